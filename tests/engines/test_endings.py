"""A run does not end while the adversary could still wake an honest robot."""

import pytest

from tests.engines.explicit.test_simulation import same_walk
from tests.jobs import answers, job
from verifier.checking.task import EngineName, load
from verifier.environment.budget import Budget
from verifier.ir.job import ScheduleKind

slow = pytest.mark.slow
HEAD = "model m\ntiming sync\nmutex none\nbyzantine 1\n{}\nvar x: 0..3 = 0\n"
# Robot 1 waits. The first that it sees of a change decides between x = 2 and x = 3.
SENTRY = """rule rest when me == 1 and x == 0 and {calm} {{ x := 1 }}
rule wake when x == 1 and {alarm} {{ x := if {company} then 3 else 2 }}
"""
SPEC = """spec s
invariant never_3: forall r in robots: r.x != 3
bound lasts: rounds <= 6
"""
FEWER = "(count j in everyone: true) < 3"
BESIDE_3 = "exists j in here: j == 3"
ALONE = "(count j in here: true) == 0"
NEAR = "(exists p in ports: exists j in beyond(p): j == {})"
GLOBAL, SIGHT = "communication global", "sight neighbours"
PAIR = "path:3", (0, 2), 1

# The headers; calm, alarm and company; the graph, the placement and the crashes allowed.
WOKEN = {
    # Robot 3 walks over unnoticed, and only then does robot 2 crash.
    "a crash far away": (GLOBAL, f"not {FEWER}", FEWER, BESIDE_3, "path:4", (0, 3, 3), 1),
    "a crash next door": (
        *(SIGHT, NEAR.format(2), f"not {NEAR.format(2)}", BESIDE_3),
        *("path:5", (0, 1, 4), 1),
    ),
    "two crashes": (GLOBAL, f"not {FEWER}", FEWER, BESIDE_3, "path:4", (0, 3, 3, 3), 2),
    "a walk and a missing edge": (
        *(f"{SIGHT}\nmissing 1", ALONE, f"not open(0) and ({BESIDE_3})", "true"),
        *("ring:6", (0, 3, 3), 0),
    ),
    "a walk and new numbers": (
        *(f"{SIGHT}\nports relabelled", ALONE, "(exists j in beyond(1): j == 3)", "true"),
        *("path:5", (1, 4, 4), 0),
    ),
    "a walk and a toss": (
        *("", ALONE, f"({BESIDE_3})", "random(0, 1) == 1"),
        *("path:4", (0, 3, 3), 0),
    ),
}
# No crash that is allowed wakes robot 1, but that of the only Byzantine robot.
AT_REST = {
    "too few crashes": (*WOKEN["two crashes"][:-1], 1),
    "no liar is left": (GLOBAL, "true", "(count j in everyone: true) < 2", "false", *PAIR),
}


def question(headers, calm, alarm, company, graph, placement, crashes):
    model = HEAD.format(headers) + SENTRY.format(calm=calm, alarm=alarm, company=company)
    return job(model, graph, len(placement), [SPEC], placement=placement, crashes=crashes)


def on_both_engines(asked):
    found = [
        answers(asked, load(engine)(asked, Budget(threads=1)))
        for engine in (EngineName.REFERENCE, EngineName.EXPLICIT)
    ]
    assert found[0] == found[1]
    return found[0]


@pytest.mark.parametrize(
    "name", [pytest.param(it, marks=() if it == "a crash far away" else slow) for it in WOKEN]
)
def test_byzantine_robots_may_take_their_places_before_a_robot_wakes(name):
    found = on_both_engines(question(*WOKEN[name]))
    assert found["never_3"] == found["lasts"] == ("violated", None)


@slow
@pytest.mark.parametrize("name", AT_REST)
def test_a_run_ends_if_no_walk_can_matter(name):
    found = on_both_engines(question(*AT_REST[name]))
    assert (found["never_3"][0], found["lasts"][0]) == ("holds", "holds")


@slow
def test_random_runs_go_on_alike():
    for seed in range(8):
        same_walk(question(*WOKEN["a crash far away"]), ScheduleKind.RANDOM, seed, 12)
