"""Probability 1 and expected rounds, in reports, records and suites."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest

from tests.cli.running import verify
from tests.cli.writing import suite, written
from tests.released.documents import schema_errors
from verifier.engines.reference import engine as reference

# It needs 5/2 rounds on a node of degree 2, and 5 on one of degree 1.
TRYING = "mutex none\nrule try { if random(1, 5) <= degree { dock } }"
DOCKS = "eventually docks: forall r in robots: docked(r)\n"
MEAN = "bound mean: expected rounds <= {}\n"


def trying(spec, body=TRYING):
    return f"{written(body, spec, 'sync')} --k 1"


def test_the_figure_and_the_verdict_are_in_every_report_and_record():
    line = f"{trying(DOCKS + MEAN.format(3))} --graph path:3 --placement 1"
    for _ in "searched", "resumed":
        done = verify(f"{line} --json --csv out.csv --resume sweep.jsonl")
        assert done.status == 0 and not schema_errors("report", done.json)
        docks, mean, no_faults = done.results[0]["properties"]
        assert docks["with_probability_1"] and "with_probability_1" not in no_faults
        assert (mean["worst"], mean["expected"], mean["worst_placement"]) == (None, 2.5, ["1"])
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert (rows[0]["with_probability_1"], rows[1]["expected"]) == ("True", "2.5")
    words = verify(line).words
    assert "docks holds with probability 1 mean holds 2.500000 3 expected rounds" in words
    assert words.endswith("every property; docks with probability 1")


def test_a_mean_above_its_limit_names_the_worst_placement():
    done = verify(f"{trying(MEAN.format(4))} --graph star:3")
    assert done.status == 1
    assert "From the placement 1, the expected number of rounds is 5, which passes" in done.words
    assert verify(f"{trying(MEAN.format(5))} --graph star:3").status == 0


def test_an_infinite_mean_has_a_trace_that_replays():
    line = f"{trying(MEAN.format(9))} --graph path:1 --json"
    mean = verify(line).results[0]["properties"][0]
    assert (mean["verdict"], mean["expected"]) == ("violated", None)
    assert "infinite" in mean["reason"]
    assert "infinite" in verify("replay", mean["trace"]).words


@pytest.mark.parametrize(
    "graph, figure", [("ring:3", "measured 2.500000"), ("path:1", "unbounded ∞")]
)
def test_it_is_measured_with_no_limit(graph, figure):
    done = verify(f"{trying('measure mean: expected rounds')} --graph {graph}")
    assert done.status == 0 and f"mean {figure}" in done.words


@pytest.mark.parametrize(
    "worst, status, says",
    [
        ("mean = 2.5", 0, "1 passed"),
        ("mean = 2.50001", 1, "the worst case of mean is 2.5"),
        ("few = 0.5", 2, "must be a whole number for few"),
    ],
)
def test_a_suite_pins_it_to_six_places(worst, status, says):
    trying(MEAN.format(3) + "bound few: moves(r) <= 1")
    done = suite(f'graph = "ring:3"\nk = 1\nspec = "mine.spec"\nworst = {{ {worst} }}')
    assert done.status == status and says in done.words + done.err


def test_a_cross_check_compares_the_means(monkeypatch):
    line = f"{trying(DOCKS + MEAN.format(3))} --graph ring:3 --cross-check"
    assert "explicit agrees on 3 of 3 verdicts" in verify(line).words
    check = reference.check

    def a_little_off(job, budget):
        outcome = check(job, budget)
        found = outcome.findings["mean"]
        found = replace(found, expected=replace(found.expected, high=2.50001))
        return replace(outcome, findings={**outcome.findings, "mean": found})

    monkeypatch.setattr(reference, "check", a_little_off)
    assert "disagree on the expected rounds of mean" in verify(line).err


def test_an_unlucky_simulation_is_no_violation():
    unlikely = "mutex none\nrule try { if random(1, 60000) == 1 { dock } }"
    done = verify(
        f"simulate {trying(DOCKS + MEAN.format(3), unlikely)} --graph path:1 --max-steps 50"
    )
    assert "no violation was shown" in done.words
