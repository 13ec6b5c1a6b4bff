"""One run under a seeded scheduler, in compiled code."""

from collections.abc import Iterator
from ctypes import byref
from itertools import islice, takewhile

from verifier.engines.explicit.binding import NONE, Stride, Totals, int_array
from verifier.engines.explicit.generation.program import Program, Room
from verifier.engines.explicit.instance import instance_of
from verifier.engines.explicit.setup import Setup, clauses_of
from verifier.engines.explicit.workers import Workers
from verifier.engines.interface import STEP_LIMIT, Job, ScheduleKind, Walk, sizes_of
from verifier.engines.run import Run, Step, step_of
from verifier.graphs.graph import Graph
from verifier.ir.ranges import MAX_STORED
from verifier.limits.budget import Budget, LimitReached

_ROBOT_STEPS_AT_ONCE = 1 << 20


def simulate(
    job: Job, kind: ScheduleKind, seed: int, max_steps: int, keep_run: bool, budget: Budget
) -> Walk:
    graph, placement = job.graph, job.placement
    assert isinstance(graph, Graph) and isinstance(placement, tuple)
    sizes = sizes_of(graph, job.k)
    setup = Setup(job, sizes, Program(job.model, clauses_of(job), Room.of(job.model, sizes), None))
    asked = dict(enumerate(setup.program.clauses))
    instance = instance_of(setup, asked)
    instance.moves_cap = instance.rounds_cap = MAX_STORED
    totals, unfinished = Totals(), None
    steps: list[Step] = []
    with Workers(setup, asked, instance, 1, budget) as workers:
        in_turn = kind is ScheduleKind.ROUND_ROBIN
        if not workers.code.walk_start(workers.handles[0], int_array(placement), seed, in_turn):
            raise budget.out_of_memory()
        try:
            for recorded in _strides(workers, totals, min(max_steps, MAX_STORED), keep_run, budget):
                steps += recorded
        except LimitReached as limit:
            unfinished = str(limit)
        lengths = _witness_lengths(workers)
    run = Run(graph, placement, tuple(steps)) if keep_run else None
    counts = totals.steps, totals.moves, totals.rounds, totals.bits, totals.docked
    return Walk(*counts, lengths, unfinished, run)


def _strides(
    workers: Workers, totals: Totals, max_steps: int, keep_run: bool, budget: Budget
) -> Iterator[Iterator[Step]]:
    k = workers.instance.k
    stride = max(1, _ROBOT_STEPS_AT_ONCE // k)
    choices = int_array([0] * (min(stride, max_steps) * (3 * k + 1))) if keep_run else None
    while True:
        before, code = totals.steps, workers.fastest_code()
        limit = min(before + stride, max_steps)
        outcome = code.walk_advance(workers.handles[0], limit, byref(totals), choices)
        if outcome == Stride.STARVED:
            raise budget.out_of_memory()
        if choices:
            yield islice(_recorded(workers, iter(choices)), totals.steps - before)
        if outcome != Stride.STEPPED:
            return
        if totals.steps == max_steps:
            raise LimitReached(STEP_LIMIT)
        budget.progress(f"{totals.steps:,} steps")
        budget.check()


def _recorded(workers: Workers, values: Iterator[int]) -> Iterator[Step]:
    while True:
        robots = takewhile(lambda robot: robot != NONE, values)
        acts = [(robot, *islice(values, 2)) for robot in robots]
        rules = {robot: workers.rule_name(rule) for robot, rule, _ in acts}
        yield step_of(workers.setup.job.system, rules, (robot for robot, _, wins in acts if wins))


def _witness_lengths(workers: Workers) -> dict[str, int]:
    lengths: dict[str, int] = {}
    names = (claim.name for claim in workers.setup.job.properties for _ in claim.clauses)
    for index, name in enumerate(names):
        if found := workers.witness(index):
            lengths[name] = min(found.length, lengths.get(name, found.length))
    return lengths
