"""Packing from the source's bits. The tests' builds also compare each such record with `pack`'s."""

from dataclasses import replace

import pytest

from tests.engines.agreement import assert_agreement
from tests.jobs import answers, job
from verifier.engines.explicit import generation
from verifier.engines.explicit.engine import check
from verifier.environment.budget import Budget
from verifier.ir.job import Ports, Reduce

# Each rule can take a robot out of what repacking covers, and the last brings it back.
MIXED = """model mixed
timing async
var turns: 0..2 = 0
var friend: robot? = none
var met: array[robot] of bool = false
var log: stack[4] of 0..1000000
rule point when turns < 2 {
  for j in here { met[j] := true }
  turns := turns + 1
}
rule ask when turns < 2 {
  friend := mutex()
  if friend == me { dock } else { move 0 }
  turns := turns + 1
}
rule note when turns < 2 { push(log, degree); turns := turns + 1 }
rule fill when turns == 0 { push(log, 1); push(log, 2); push(log, 3); turns := 1 }
rule claim when turns < 2 { if mutex() == me { dock } else { push(log, 7) }; turns := turns + 1 }
rule forget when turns == 2 and friend != none and not met[friend] { friend := none }
docked rule recall when turns == 1 and (friend == me or met[me]) { turns := 2 }
rule read when turns == 2 and depth(log) > 0 and top(log) > 0 { pop(log) }
"""


def with_and_without(question, monkeypatch):
    lines, switched = generation._lines, []

    def without(program):
        for line in lines(program):
            switched.append(line == "#define REPACKS 1")
            yield "#define REPACKS 0" if switched[-1] else line

    repacked = check(question, Budget())
    monkeypatch.setattr(generation, "_lines", without)
    packed = check(replace(question, model=replace(question.model, name="packed")), Budget())
    assert any(switched)
    return [(it.states, it.rules_fired, answers(question, it)) for it in (repacked, packed)]


def test_it_changes_no_state_and_no_verdict(monkeypatch):
    question = job(MIXED, "path:2", 3, ["steps"], reduce=Reduce.SYMMETRY)
    repacked, packed = with_and_without(question, monkeypatch)
    assert repacked == packed
    assert len(packed[1]) == len(question.model.rules)


@pytest.mark.slow
def test_nor_under_lazy_ports(monkeypatch):
    question = job("independent-async", "paw", 4, reduce=Reduce.SYMMETRY, ports=Ports.ALL)
    repacked, packed = with_and_without(question, monkeypatch)
    assert repacked == packed


@pytest.mark.slow
def test_its_runs_are_as_short_as_the_interpreters():
    spec = "spec s\nreachable all: forall r in robots: r.turns == 2\nbound few: moves(r) <= 1"
    assert_agreement(job(MIXED, "path:2", 2, [spec], reduce=Reduce.SYMMETRY))


@pytest.mark.slow
def test_a_robot_that_docks_may_tell_two_equal_ones_apart(monkeypatch):
    """A ghost that nothing reads may depend on a loop's order, and `j.occupied` keeps it stored."""
    model = """model singling
timing async
ghost var last: robot? = none
ghost var spare: robot? = none
var marks: array[port] of 0..3 = 2
rule settle when not occupied { ghost { for j in here { last := j } }; if mutex() == me { dock } }
rule leave when occupied { assert met: forall j in here: j.occupied; move 0 }
"""
    spec = "spec s\nbound few: moves(r) <= 2"
    question = job(model, "path:3", 3, [spec], reduce=Reduce.SYMMETRY)
    repacked, packed = with_and_without(question, monkeypatch)
    assert repacked == packed
