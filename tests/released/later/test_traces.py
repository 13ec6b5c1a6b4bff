"""Traces that a release saved still open, replay, export and fit the published schema."""

import json

import pytest

import verifier
from tests.cli.running import verify
from tests.released.documents import read, schema_errors
from tests.released.later.releases import files_of, for_each, kept
from tests.released.later.v0_2 import FILES
from tests.released.test_traces import steps_in

REPLAYS = read("0.2.0/replays.json")


@for_each("name", lambda it: kept(it, "replays.json"))
def test_a_trace_shows_what_it_did(release, name):
    status, told = kept(release, "replays.json")[name]
    done = verify("replay", files_of(release) / "traces" / name)
    assert (done.status, done.err) == (status, "")
    assert steps_in(done.out) == steps_in(told)
    assert not schema_errors("trace", kept(release, f"traces/{name}"))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("crash-in-a-round-0.json", "crash"),
        ("crash-as-a-step-0.json", "crash"),
        ("run-async-crashes-0.json", "crash"),
        ("undocking-0.json", "undock"),
        ("run-undocking-0.json", "undock"),
        ("time-violated-0.json", "epoch 2"),
        ("time-worst-case-0.json", "epoch"),
        ("hunt-violated-0.json", "the loop starts here"),
    ],
)
def test_each_kind_of_trace_is_told_and_exported(name, words, stored):
    trace = FILES / "traces" / name
    assert words in REPLAYS[name][1] and words in verifier.replay(trace).text
    exports = [word for kind in ("html", "svg", "itf") for word in (f"--{kind}", kind)]
    assert verify("replay", trace, *exports).status == REPLAYS[name][0]
    assert all((stored / each).stat().st_size for each in exports[1::2])
    assert len(json.loads((stored / "itf").read_bytes())["states"]) > 1
