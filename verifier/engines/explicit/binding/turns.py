"""Reads the robots' turns that the C has recorded, as steps of a run."""

from collections.abc import Iterable, Iterator
from ctypes import Structure
from itertools import takewhile

from verifier.engines.explicit.binding import c
from verifier.engines.interface import Job
from verifier.engines.run import Crash, Step, step_of


def rules_in(job: Job, turns: Iterable[Structure]) -> dict[int, str | None]:
    """Of the robots that act; None for an arrival."""
    acting = (turn for turn in turns if turn.rule not in (c.IDLE, c.CRASH))
    return {t.robot: None if t.rule == c.ARRIVAL else job.model.rules[t.rule].name for t in acting}


def recorded_steps(job: Job, turns: Iterator[Structure], count: int) -> Iterator[Step]:
    for _ in range(count):
        taken = list(takewhile(lambda turn: turn.robot != c.NONE, turns))
        if taken[0].rule == c.CRASH:
            yield Crash(taken[0].robot)
        else:
            yield step_of(job.system, rules_in(job, taken), (t.robot for t in taken if t.wins))
