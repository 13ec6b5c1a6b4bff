"""SPIN, on an export, gives the verdicts and worst cases that our engines give."""

from dataclasses import replace
from pathlib import Path
from random import Random

import pytest

from tests.engines.promela.spin import as_a_referee, commands, shell, spin_answers
from tests.fuzz.allowances import budget_of_checks
from tests.fuzz.generators import systems
from tests.fuzz.generators.profiles import PROFILES, Aim, semi_synchronous
from tests.fuzz.instances import dumps, generate_instance, suited
from tests.jobs import answers, job
from tests.language.test_cases import read_cases
from tests.mutants import MUTANTS
from verifier.analysis.support import require_support
from verifier.checking.task import EngineName, load
from verifier.engines.promela import text
from verifier.engines.promela.export import promela
from verifier.environment.budget import Budget
from verifier.environment.errors import InputError
from verifier.ir.job import Placements, Ports, Reduce
from verifier.ir.limits import resolved
from verifier.ir.system import MutexPolicy
from verifier.language.library import shipped_models

slow, exhaustive = pytest.mark.slow, pytest.mark.exhaustive
FUZZED = [
    *dict.fromkeys(it for it in PROFILES if it is not semi_synchronous),
    *(systems.whiteboards, systems.extended, systems.global_communication, systems.sight),
]


def ours(asked, engine=EngineName.REFERENCE):
    return answers(asked, load(engine)(asked, Budget(threads=1)))


def is_supported(asked):
    try:
        require_support("the Promela export", replace(asked.system, merged_moves=False))
    except InputError:
        return False
    return not any(each.is_expectation for each in asked.properties)


def every(stride, index):
    """CI runs every so-manyth."""
    return exhaustive if index % stride else slow


@pytest.mark.parametrize(
    ("model", "graph", "k", "specs", "options"),
    [
        ("independent-async", "path:3", 2, ["dispersion", "steps", "epochs"], {"crashes": 1}),
        ("helping-sync", "path:3", 3, None, {"ports": Ports.ALL, "placement": (0, 0, 2)}),
        *(
            pytest.param(*each, marks=slow)
            for each in (
                ("helping-async", "path:3", 3, ["dispersion", "epochs"], {"ports": Ports.ALL}),
                ("helping-sync", "path:3", 3, None, {"crashes": 2, "placement": (0, 0, 0)}),
                ("independent-sync", "ring:4", 3, None, {"mutex": MutexPolicy.LOWEST_PORT}),
                ("independent-sync", "paw", 3, None, {"mutex": MutexPolicy.LOWEST_LABEL}),
                ("independent-async", "paw", 3, None, {"starts": 2}),
            )
        ),
    ],
)
def test_the_options_of_a_check(model, graph, k, specs, options, tmp_path):
    asked = job(model, graph, k, specs, **options)
    assert spin_answers(asked, tmp_path) == ours(asked, EngineName.EXPLICIT)


RACER = """\
model racer
timing {timing}
allows k > n
var lost: 0..2 = 0
rule race when lost < {races} {{
  if mutex() == me {{ dock }} else {{ lost := lost + 1; move (entry + 1) % degree }}
}}
docked rule leave when lost == 0 {{ lost := 1; undock; move 0 }}
docked rule stop when lost == 1 {{ halt }}
"""


@pytest.mark.parametrize(
    ("timing", "races", "graph", "k", "options"),
    [
        ("async", 1, "path:2", 2, {"crashes": 2}),
        *(
            pytest.param(*each, marks=slow)
            for each in (
                ("async", 2, "path:2", 3, {"crashes": 1, "placement": (0, 0, 0)}),
                ("sync", 1, "paw", 2, {"ports": Ports.ALL, "placement": Placements.ROOTED}),
                ("sync", 1, "path:3", 3, {"starts": 2, "crashes": 1}),
                ("sync", 2, "path:3", 3, {"mutex": MutexPolicy.LOWEST_PORT}),
                ("sync", 2, "path:3", 3, {"mutex": MutexPolicy.LOWEST_LABEL}),
            )
        ),
    ],
)
def test_the_adversary_has_each_of_its_choices(timing, races, graph, k, options, tmp_path):
    asked = job(RACER.format(timing=timing, races=races), graph, k, ["dispersion"], **options)
    assert spin_answers(asked, tmp_path, same_steps=True) == ours(asked)


@slow
def test_values_at_the_ends_of_each_of_promelas_types(tmp_path):
    """A store at an end of its range keeps its value, and one just outside is an error."""
    model = "model m\ntiming async\n"
    for n, (low, high) in enumerate([(0, 255), (0, 256), (-1, 1), (0, 2**15), (-(2**15) - 1, 0)]):
        model += f"var x{n}: {low}..{high} = 0\n"
        for at, value in enumerate((low - 1, low, high, high + 1)):
            model += f"rule store{n}_{at} {{ x{n} := x{n} + {value}; halt }}\n"
    found = spin_answers(job(model, "path:2", 1, []), tmp_path, same_steps=True)
    assert found == {"no_faults": ("violated", None)}


@slow
def test_division_with_each_sign(tmp_path):
    model = "model m\ntiming sync\nvar a: -7..7 = -7\nvar q: array[-3..3] of -7..7 = 0\n"
    model += "var r: array[-3..3] of -7..7 = 0\nrule go when a < 7 { a := a + 1\n"
    model += "for b in -3..3 where b != 0 { q[b] := a / b; r[b] := a % b } }\n"
    found = spin_answers(job(model, "path:2", 1, []), tmp_path, same_steps=True)
    assert found == {"no_faults": ("holds", None)}


def shipped():
    for name in shipped_models():
        if name == "rooted-async":  # its export has over 30,000 lines
            yield pytest.param(name, "paw", 3, marks=exhaustive)
        else:
            yield pytest.param(name, "paw", 3, marks=slow)
            yield pytest.param(name, "diamond", 4, marks=exhaustive)


@pytest.mark.parametrize(("model", "graph", "k"), list(shipped()))
def test_a_shipped_model(model, graph, k, tmp_path):
    asked = resolved(job(model, graph, k))
    if is_supported(asked):
        assert spin_answers(asked, tmp_path) == ours(asked, EngineName.EXPLICIT)
    else:
        with pytest.raises(InputError, match="the Promela export does not support"):
            promela(asked)


@pytest.mark.parametrize(
    "mutant", [pytest.param(it, marks=every(12, n)) for n, it in enumerate(MUTANTS)], ids=str
)
def test_a_broken_model(mutant, tmp_path):
    """From the placement of our counterexample, since all of them take SPIN minutes."""
    asked, broken = resolved(job(mutant.source, mutant.graph, mutant.k)), mutant.violates[0]
    run = load(EngineName.EXPLICIT)(asked, Budget(threads=1)).findings[broken].run
    asked = replace(asked, placement=run.placement)
    found = spin_answers(asked, tmp_path)
    assert found[broken] == ("violated", None)
    assert found == ours(asked, EngineName.EXPLICIT)


def cases():
    """The quick ones tell weak fairness from none, and from strong fairness."""
    quick = "fairness-is-weak-1", "lasting-goal-needs-fairness-1"
    paths = sorted((Path(__file__).parents[2] / "language" / "cases").iterdir())
    for index, case in enumerate(case for path in paths for case in read_cases(path)):
        marks = () if case.name in quick else every(11, index)
        yield pytest.param(case, id=case.name, marks=marks)


@pytest.mark.parametrize("case", list(cases()))
def test_a_case_of_the_semantics(case, tmp_path):
    asked = case.job(Reduce.NONE)
    if is_supported(asked) and not case.name.startswith("large-numbers"):
        assert spin_answers(asked, tmp_path, same_steps=True) == case.expected(asked)
    else:
        with pytest.raises(InputError, match="Promela"):
            promela(asked)


def fuzzed(number):
    """The largest of a few instances that the interpreter soon decides, with its answers."""
    random = Random(f"promela/{number}")
    while True:
        sources, found = FUZZED[number % len(FUZZED)](random), []
        ports, may_crash = random.choice(("given", "given", "all")), random.random() < 0.3
        drawn = (generate_instance(random, sources, Aim(), ports, may_crash) for _ in range(12))
        for instance in [it for each in drawn if (it := suited(random, each)).size < 150][:2]:
            asked = instance.job()
            asked = replace(asked, system=replace(asked.system, merged_moves=False))
            if is_supported(asked):
                outcome = load(EngineName.REFERENCE)(asked, budget_of_checks(40))
                if outcome.rules_fired and outcome.states > 3:
                    found.append((outcome.states, instance, asked, answers(asked, outcome)))
        if found:
            return max(found, key=lambda it: it[0])[1:]


@pytest.mark.parametrize(
    "number", [pytest.param(n, marks=slow if n < len(FUZZED) else exhaustive) for n in range(300)]
)
def test_a_fuzzed_model(number, tmp_path):
    instance, asked, expected = fuzzed(number)
    try:
        found = spin_answers(asked, tmp_path, same_steps=True)
    except InputError as refusal:
        assert "32 bits" in str(refusal)
        pytest.skip(str(refusal))
    assert found == expected, dumps(instance, "")


@pytest.mark.parametrize("model", ["independent-async", pytest.param("helping-sync", marks=slow)])
def test_code_that_is_too_long_for_a_d_step(model, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "LINES_IN_D_STEP", 14)
    asked = job(model, "path:3", 3, placement=(1, 1, 1))
    assert "\nint who;" in promela(asked)
    assert spin_answers(asked, tmp_path) == ours(asked)


@slow
@pytest.mark.parametrize("timing", ["async", "sync"])
def test_a_guard_that_is_too_long_for_an_inline(timing, tmp_path):
    name = "x" * 60
    model = f"model m\ntiming {timing}\nvar {name}: 0..3 = 0\n"
    model += f"function ten = {' + '.join([name] * 10)}\n"
    model += f"function test(i: int) = ({' + '.join(['ten'] * 4)}) / 40 < i\n"
    guard = " and ".join(f"test({limit})" for limit in range(2, 27))
    model += f"rule go when {guard} {{ {name} := {name} + 1 }}\n"
    asked = job(model, "path:2", 1, [f"spec s\nbound most: r.{name} <= 3\n"], crashes=1)
    assert spin_answers(asked, tmp_path) == {"most": ("holds", 2), "no_faults": ("holds", None)}


@slow
def test_a_property_with_more_goals_than_a_formula_has_room_for(tmp_path):
    model = "model m\ntiming async\nvar x: 0..40 = 0\nrule go { x := (x + 1) % 40 }\n"
    spec = "spec s\n"
    for name, count in ("met" * 20, 40), ("unmet" * 12, 41):
        spec += "".join(
            f"eventually {name}: exists r in robots: r.x == {x}\n" for x in range(count)
        )
    found = spin_answers(job(model, "path:2", 1, [spec], placement=(0,)), tmp_path)
    assert (found["met" * 20][0], found["unmet" * 12][0]) == ("holds", "violated")


def test_a_static_range_may_be_empty(tmp_path):
    model = "model m\ntiming async\nvar x: 0..9 = 0\n"
    model += "rule go { for i in 2..k { x := 9 }; x := x + 1 + (sum i in 5 % 3..1: 4); halt }\n"
    asked = job(model, "path:2", 1, ["spec s\nbound most: r.x <= 9\n"])
    assert spin_answers(asked, tmp_path) == {"most": ("holds", 1), "no_faults": ("holds", None)}


PACER = """\
model pacer
timing async
var left: 0..3 = 3
rule go when left > 0 { left := left - 1; assert early: left > 0; move 0 }
"""
PACING = """\
spec pacing
invariant counts_down: forall r in robots: r.left <= 3
bound steps: moves(r) <= 5
eventually always rests: forall r in robots: r.left == 0
eventually starts: forall r in robots: r.left < 3
reachable halfway: exists r in robots: r.left == 1
measure epochs: time
"""


@slow
def test_the_header_gives_a_verdict_on_each_property(tmp_path):
    asked = job(PACER, "path:2", 2, [PACING])
    exported = promela(asked)
    found = {
        prop.name: as_a_referee(exported, index, prop, tmp_path)
        for index, prop in enumerate(asked.properties)
    }
    assert found == {
        **dict.fromkeys(("counts_down", "halfway"), ("holds", None)),
        **dict.fromkeys(("rests", "starts", "early", "no_faults"), ("violated", None)),
        "steps": ("holds", 2),
        "epochs": ("holds", 2),  # each epoch has a whole move of each robot
    }


@slow
@pytest.mark.parametrize(
    ("statement", "spec"),
    [
        ("", "invariant few: forall r in robots: moves(r) < 3"),
        ("", "eventually always few: rounds < 3"),
        ("assert few: rounds < 3", "faultless few_errors"),
        ("", "bound few: total moves <= 3"),
    ],
)
def test_a_property_on_its_own_has_the_counters_that_it_reads(statement, spec, tmp_path):
    model = f"model m\ntiming sync\nrule go {{ move 0; {statement} }}\n"
    asked = job(model, "path:2", 1, [f"spec s\n{spec}\n"])
    assert as_a_referee(promela(asked), 0, asked.properties[0], tmp_path) == ("violated", None)


def test_a_bound_is_violated_just_below_its_worst_case(tmp_path):
    asked = job(PACER, "path:2", 2, [PACING])
    arguments = promela(asked), 1, asked.properties[1], tmp_path
    assert as_a_referee(*arguments, "-DLIMIT=2") == ("holds", 2)
    assert as_a_referee(*arguments, "-DLIMIT=1") == ("violated", None)
    cut_off = shell(f"{commands(arguments[0])[1][2]} -m5", tmp_path)
    assert "depth limit reached" in cut_off and "errors: 0" not in cut_off


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("", "give spin -DPROPERTY=n with n in 1..8"),
        ("-DPROPERTY=rests", "give spin -DPROPERTY=n with n in 1..8"),
        ("-DPROPERTY=9", "give spin -DPROPERTY=n with n in 1..8"),
        ("-DPROPERTY=1 -DLIMIT=1", "LIMIT is only for a PROPERTY that is a bound"),
        ("-DPROPERTY=2 -DLIMIT=2147483647", "LIMIT passes the 32 bits"),  # no move would count
    ],
)
def test_spin_refuses_a_question_that_pan_would_misread(options, said, tmp_path):
    (tmp_path / "model.pml").write_text(promela(job(PACER, "path:2", 2, [PACING])))
    assert said in shell(f"! spin {options} -a model.pml 2>&1", tmp_path)


def test_fairness_forces_no_crash(tmp_path):
    model = "model m\ntiming async\nvar x: bool = false\nrule flip { x := not x }\n"
    spec = "spec s\neventually gone: exists r in robots: crashed(r)\n"
    asked = job(model, "path:2", 2, [spec], crashes=1)
    assert as_a_referee(promela(asked), 0, asked.properties[0], tmp_path) == ("violated", None)


@slow
def test_fairness_covers_more_processes_than_pan_does_by_default(tmp_path):
    model = "model m\ntiming async\nallows k > n\nvar x: bool = false\n"
    model += "rule flip when me == 1 { x := not x }\n"
    model += "rule stop when me == k { halt }\n"
    spec = "spec s\neventually stops: exists r in robots: halted(r)\n"
    asked = job(model, "path:2", 13, [spec], placement=(0,) * 13)
    assert as_a_referee(promela(asked), 0, asked.properties[0], tmp_path) == ("holds", None)


@slow
def test_a_table_that_is_too_long_for_a_list_of_values(tmp_path):
    model = "model m\ntiming sync\nrule go { move if entry < 0 then 0 else 1 - entry }\n"
    spec = "spec s\nreachable far: exists v, w in nodes: distance(v, w) == 36\n"
    spec += "reachable farther: exists v, w in nodes: distance(v, w) == 37\n"
    found = spin_answers(job(model, "ring:72", 1, [spec], placement=(71,)), tmp_path)
    assert (found["far"][0], found["farther"][0]) == ("holds", "violated")


def test_names_and_comments_stay_text(tmp_path):
    model = """\
model proctype # */ #error /* ??/
timing sync
var od: {skip, linux, K, NONE, len} = linux # ends in a backslash, Δ \\
var now: -300..70000 = -7
var x: 0..1 = 0
var x_: 0..1 = 1
rule init when od == linux { # *\\
  let errno = now / 2 # /
  now := errno * 1000 % 70001; od := len
}
rule d_step when od == len and now / -3 == -22000 { od := NONE; halt }
"""
    spec = (
        "spec s\nbound unix: r.now <= 70000 # */\nreachable never: exists r in robots: halted(r)\n"
    )
    asked = job(model, "path:2", 1, [spec])
    graph = replace(asked.graph, name="a*/b\n#error", node_names=("*/", "*\\\n/"))
    found = spin_answers(replace(asked, graph=graph, placement=(1,)), tmp_path)
    assert found == {
        "unix": ("holds", 66001),
        "never": ("holds", None),
        "no_faults": ("holds", None),
    }
