"""What a release recorded is reused, unless a fix has changed its answer."""

from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.cli.running import verify
from tests.released.documents import differences, read
from tests.released.later import v0_3
from tests.released.later.releases import files_of, for_each, kept
from tests.released.later.v0_2 import CHECKS, ONE_STEP_MOVES
from verifier.checking import plan
from verifier.checking.task import Task

RESUME = "--threads 1 --json --resume sweeps/sweep.jsonl"


@for_each("line", lambda it: it.SWEEPS)
def test_a_record_is_reused_with_its_traces(release, line, searched):
    done = verify(f"{line} {RESUME}")
    assert not searched and "checked again" not in done.err
    released = kept(release, "sweeps/reports.json")[line]
    assert not list(differences(released, done.json, free=release.FREE))
    records = Path("sweeps/sweep.jsonl")
    assert records.read_bytes() == (files_of(release) / records).read_bytes()
    traces = [each["trace"] for result in done.results for each in result["properties"]]
    assert {verify("replay", path).status for path in traces if path} <= {1}


@pytest.mark.parametrize("name", ONE_STEP_MOVES)
def test_a_time_bound_that_took_a_move_as_one_step_is_checked_again_once(name, searched):
    first, second = (verify(f"{ONE_STEP_MOVES[name]} {RESUME}") for _ in range(2))
    assert len(searched) == 1 and first.results == second.results
    assert "bound on `time`" in first.err and "checked again" in first.err
    assert "checked again" not in second.err


def test_the_wrong_holds_does_not_come_back(stored):
    assert read("0.2.0/reports/time-wrong-holds.json")["report"]["verdict"] == "holds"
    assert verify(f"{ONE_STEP_MOVES['time-wrong-holds']} {RESUME}").json["verdict"] == "violated"


@pytest.mark.parametrize(
    "change", ["--crashes 2", "--placement rooted", "--reduce none", "--engine reference"]
)
def test_a_record_does_not_answer_another_question(change, searched):
    verify(f"{CHECKS['crashes']} {change} {RESUME}")
    assert len(searched) == 1


@pytest.mark.slow
@pytest.mark.parametrize("release", [v0_3], ids=["0.3.0"])
@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("limits", "--starts 2"),
        ("timing", "--timing sync"),
        ("global", "--missing 0"),
        ("global", "--ports given"),
        ("byzantine", "--byzantine 0"),
    ],
)
def test_a_record_does_not_answer_for_another_system_model(release, name, change, searched):
    verify(f"{release.CHECKS[name]} {change} {RESUME}")
    assert len(searched) == 1


@pytest.mark.parametrize(("patience", "searches"), [(0, 0), (1, 1)])
def test_a_new_option_finds_old_records_only_at_its_default(
    patience, searches, searched, monkeypatch
):
    @dataclass(frozen=True)
    class Later(Task):
        patience: int = 0

    monkeypatch.setattr(plan, "Task", lambda *it, **named: Later(*it, **named, patience=patience))
    verify(f"{CHECKS['crashes']} {RESUME}")
    assert len(searched) == searches
