"""A `measure`: its exact worst case with no limit, and when it is called unbounded."""

import csv
import json
from pathlib import Path

import pytest

from tests.cli.running import verify
from tests.cli.writing import suite, written
from tests.released.documents import schema_errors

ALL = "measure each: moves(r)\nmeasure all: total moves\nmeasure late: time\nmeasure most: r.left"
ONE = "--graph path:2 --k 1 --placement 0"
ENDLESS = "rule go { move 0 }"
# It may wait for as long as it likes, and only then docks.
DAWDLER = "var tick: bool = false\nrule rest { tick := not tick }\nrule settle { dock }"
# It comes back to the same node with the same memory, but the ghost's count stops the run.
STOPPED = "rule go {\nassert brief: moves(me) < 9\nmove 0\n}"


def walker(moves):
    return f"var left: 0..{moves} = {moves}\nrule go when left > 0 {{\nleft := left - 1\nmove 0\n}}"


def measures(line):
    done = verify(f"{line} --json")
    assert not schema_errors("report", done.json)
    return {each["name"]: each for each in done.results[0]["properties"] if "is_measure" in each}


@pytest.mark.parametrize(
    ("engine", "timing", "moves"),
    [
        ("reference", "async", 9),
        ("reference", "sync", 70),
        ("explicit", "sync", 70),
        ("z3", "sync", 5),
    ],
)
def test_a_worst_case_beyond_the_first_trials_is_exact(engine, timing, moves):
    model = written(walker(moves), ALL, timing)
    found = measures(f"{model} --engine {engine} --graph path:2 --k 2 --placement 0")
    assert {(it["verdict"], it["bound"]) for it in found.values()} == {("measured", None)}
    worst = {name: each["worst"] for name, each in found.items()}
    late = worst.pop("late")
    assert worst == {"each": moves, "all": 2 * moves, "most": moves}
    assert late == moves if timing == "sync" else late >= moves


@pytest.mark.parametrize("engine", ["reference", "explicit", "z3"])
@pytest.mark.parametrize(("body", "measure"), [(ENDLESS, "moves(r)"), (DAWDLER, "docking time")])
def test_a_loop_that_raises_it_makes_it_unbounded(engine, body, measure):
    model = written(body, f"measure cost: {measure}", "sync")
    found = measures(f"{model} --engine {engine} {ONE}")["cost"]
    assert (found["verdict"], found["worst"], found["bound"]) == ("unbounded", None, None)
    replayed = verify("replay", found["witness"])
    assert replayed.status == 0 and "cost is unbounded" in replayed.words
    assert "can be repeated any number of times" in replayed.words


def test_coins_may_give_a_finite_mean_and_no_worst_case():
    body = "rule go {\nif random(0, 1) == 0 { halt } else { move 0 }\n}"
    model = written(body, "measure mean: expected rounds\nmeasure cost: moves(r)", "sync")
    found = measures(f"{model} {ONE}")
    assert (found["mean"]["expected"], found["mean"]["bound"]) == (2, None)
    assert (found["mean"]["verdict"], found["cost"]["verdict"]) == ("measured", "unbounded")
    model = written(body.replace("halt", "move 0"), "measure mean: expected rounds", "sync")
    found = measures(f"{model} {ONE}")["mean"]
    assert (found["verdict"], found["expected"]) == ("unbounded", None)
    assert verify("replay", found["witness"]).status == 0


def test_a_run_without_its_loop_shows_nothing():
    model = written(ENDLESS, "measure cost: moves(r)", "sync")
    path = Path(measures(f"{model} {ONE}")["cost"]["witness"])
    trace = json.loads(path.read_text())
    assert not schema_errors("trace", trace)
    path.write_text(json.dumps(trace | {"steps": trace["steps"][:1], "loop": None}))
    done = verify("replay", path)
    assert done.status == 2 and "damaged trace" in done.err


@pytest.mark.parametrize(
    ("body", "worst"),
    [(STOPPED, 9), (f"{walker(9)}\nrule rest when left > 0 {{ left := left }}", 9)],
    ids=["a loop that a ghost ends", "a loop with no move"],
)
def test_other_loops_leave_it_bounded(body, worst):
    found = measures(f"{written(body, 'measure cost: moves(r)')} {ONE}")["cost"]
    assert (found["verdict"], found["worst"]) == ("measured", worst)


def test_it_shows_no_limit_and_is_not_said_to_hold():
    model = written(walker(5), "measure cost: moves(r)")
    done = verify(f"{model} {ONE} --save-worst")
    assert done.status == 0 and "cost measured 5 moves" in done.words
    assert "Robot 1 takes 5 moves. verify replay" in done.words
    assert done.words.endswith("HOLDS only no_faults was checked; measured cost")
    (trace,) = Path("counterexamples").iterdir()
    for replayed in verify("replay", trace), verify("replay", trace, "--model", "mine.model"):
        assert replayed.status == 0 and "bound" not in replayed.out


def test_one_unbounded_instance_is_named_and_nothing_says_that_it_holds():
    body = "rule go when k > 1 { move 0 }"
    line = f"{written(body, 'measure cost: moves(r)', 'sync')} --graph path:2 --k 1..2"
    done = verify(f"{line} --csv cost.csv")
    assert done.status == 0
    assert "cost unbounded ∞ moves on 1 instance; smallest: path:2, k=2" in done.words
    assert done.words.endswith("on both instances; unbounded: cost")
    rows = csv.DictReader(Path("cost.csv").read_text(encoding="utf-8").splitlines())
    assert [it["verdict"] for it in rows if it["property"] == "cost"] == ["measured", "unbounded"]


def test_an_unbounded_one_fails_no_gate_and_is_resumed():
    written(ENDLESS, "measure cost: moves(r)")
    keys = 'spec = "mine.spec"\ngraph = "path:2"\nk = 1\n'
    assert suite(keys, "--resume done.jsonl").status == 0
    again = suite(keys + 'worst = { cost = ["unbounded"] }', "--resume done.jsonl")
    assert again.status == 0 and "has 1 finished instance" in again.err
    assert "is unbounded, not 7" in suite(keys + "worst = { cost = 7 }").words


@pytest.mark.parametrize("engine", ["reference", "explicit"])
def test_a_simulation_gives_what_its_run_reached(engine):
    line = f"simulate {written(walker(70), ALL, 'sync')} --engine {engine} --graph path:2 --k 2"
    found = measures(line)
    assert [each["at_least"] for each in found.values()] == [70, 140, 70, 70]
    assert {(it["verdict"], it["worst"]) for it in found.values()} == {("inconclusive", None)}
    assert "all reached 140 in this run" in verify(f"{line} --save").words
    (trace,) = Path("counterexamples").iterdir()
    assert verify("replay", trace).status == 0
