"""One run under a seeded scheduler, in compiled code."""

from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import byref
from itertools import islice, takewhile

from verifier.engine.budget import Budget, LimitReached
from verifier.engine.interface import STEP_LIMIT, Job, ScheduleKind, Walk, sizes_of
from verifier.engine.run import Run, Step
from verifier.explicit.binding import NONE, Stride, Totals, int_array
from verifier.explicit.generation.program import Program, Room
from verifier.explicit.instance import instance_of
from verifier.explicit.setup import Setup, clauses_of
from verifier.explicit.workers import Workers
from verifier.graphs.graph import Graph
from verifier.ir.ranges import MAX_STORED

_ROBOT_STEPS_AT_ONCE = 1 << 20


def simulate(
    job: Job, kind: ScheduleKind, seed: int, max_steps: int, keep_run: bool, budget: Budget
) -> Walk:
    graph, placement = job.graph, job.placement
    assert isinstance(graph, Graph) and isinstance(placement, tuple)
    sizes = sizes_of(graph, job.k)
    setup = Setup(job, sizes, Program(job.model, clauses_of(job), Room.of(job.model, sizes), None))
    stride = max(1, _ROBOT_STEPS_AT_ONCE // job.k)
    max_steps = min(max_steps, MAX_STORED)  # where the counters stop

    @contextmanager
    def started(budget: Budget) -> Iterator[Workers]:
        asked = dict(enumerate(setup.program.clauses))
        instance = instance_of(setup, asked)
        instance.moves_cap = instance.rounds_cap = MAX_STORED
        with Workers(setup, asked, instance, 1, budget) as workers:
            in_turn = kind is ScheduleKind.ROUND_ROBIN
            nodes = int_array(placement)
            if not workers.code.walk_start(workers.handles[0], nodes, seed, in_turn):
                raise budget.out_of_memory()
            yield workers

    totals, unfinished = Totals(), None
    lengths: dict[str, int] = {}
    try:
        with started(budget) as workers:
            try:
                _advance(workers, totals, stride, max_steps, budget)
            finally:
                lengths = _witness_lengths(workers)
    except LimitReached as limit:
        unfinished = str(limit)

    # Most runs are never looked at, so the choices are recorded only when it is run again.
    steps: list[Step] = []
    if wanted := totals.steps if keep_run else max(lengths.values(), default=0):
        with started(Budget()) as workers:
            steps += _recorded(workers, stride, wanted)
    return Walk(
        *(totals.steps, totals.moves, totals.rounds, totals.bits, totals.docked),
        {name: Run(graph, placement, tuple(steps[:length])) for name, length in lengths.items()},
        unfinished,
        Run(graph, placement, tuple(steps)) if keep_run else None,
    )


def _advance(workers: Workers, totals: Totals, stride: int, max_steps: int, budget: Budget) -> None:
    while True:
        limit = min(totals.steps + stride, max_steps)
        outcome = workers.fastest_code().walk_advance(
            workers.handles[0], limit, byref(totals), None
        )
        if outcome == Stride.STARVED:
            raise budget.out_of_memory()
        if outcome != Stride.STEPPED:
            return
        if totals.steps == max_steps:
            raise LimitReached(STEP_LIMIT)
        budget.progress(f"{totals.steps:,} steps")
        budget.check()


def _witness_lengths(workers: Workers) -> dict[str, int]:
    lengths: dict[str, int] = {}
    names = (claim.name for claim in workers.setup.job.properties for _ in claim.clauses)
    for index, name in enumerate(names):
        if found := workers.witness(index):
            lengths[name] = min(found.length, lengths.get(name, found.length))
    return lengths


def _recorded(workers: Workers, stride: int, wanted: int) -> Iterator[Step]:
    totals, choices = Totals(), int_array([0] * (stride * (3 * workers.instance.k + 1)))
    for done in range(0, wanted, stride):
        limit = min(done + stride, wanted)
        workers.code.walk_advance(workers.handles[0], limit, byref(totals), choices)
        values = iter(choices)
        for _ in range(done, totals.steps):
            robots = takewhile(lambda robot: robot != NONE, values)
            acts = [(robot, *islice(values, 2)) for robot in robots]
            firings = tuple(workers.firing(robot, rule) for robot, rule, _ in acts)
            yield Step(firings, tuple(robot for robot, _, wins in acts if wins))
