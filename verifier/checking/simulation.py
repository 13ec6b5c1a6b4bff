"""Follows one seeded run of an instance, which can show a violation but never that none exists."""

import random
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Self

from verifier.analysis.reductions import merge_moves
from verifier.checking import task as engines
from verifier.checking.measuring import with_trials
from verifier.checking.options import SimulationRequest
from verifier.checking.plan import Notify, plan
from verifier.checking.result import Result
from verifier.checking.task import EngineName, Task
from verifier.checking.values import parse_choice, parse_count, parse_placement, parse_seed
from verifier.environment.budget import Budget, LimitReached
from verifier.environment.errors import InputError
from verifier.environment.frozen import dataclass
from verifier.graphs.graph import AnyGraph, Graph
from verifier.ir.job import Finding, Job, Placements, Ports, ScheduleKind, Verdict, Walk
from verifier.ir.run import Run
from verifier.ir.spec import Property
from verifier.traces.confirm import confirm
from verifier.traces.trace import Shows, Trace

MOST_SAVED_FIRINGS = 2_000_000
_FIRINGS_PAST_A_LIMIT = 20_000  # a run this short is recorded even when the budget is spent


@dataclass(frozen=True)
class Simulation:
    result: Result
    walk: Walk
    saved_as: Path | None = None  # the file of the whole run, once written


@dataclass(frozen=True)
class Simulator:
    schedule: ScheduleKind
    seed: int
    max_steps: int | None
    budget: Budget

    @classmethod
    def of(cls, request: SimulationRequest, budget: Budget) -> Self:
        schedule = parse_choice("schedule", request.schedule, ScheduleKind)
        seed, steps = parse_seed(request.seed), request.max_steps
        limit = None if steps is None else parse_count("max-steps", steps, 10**9)
        if request.engine == "z3":
            raise InputError(
                "Z3 does not simulate; use `--engine explicit` or `--engine reference`"
            )
        return cls(schedule, seed, limit, budget)

    def plan(self, request: SimulationRequest, notify: Notify, budget: Budget) -> list[Task]:
        if request.ports == Ports.ALL.value:
            raise InputError("ports cannot be `all` in a simulation, which follows one run")
        tasks, left_out = plan(request, notify, budget, _placement)
        for each in left_out:
            notify(f"skipped {each.graph.name}, k={each.k}: {each.reason}")
        return [replace(task, job=merge_moves(self._placed(task.job))) for task in tasks]

    def _placed(self, job: Job) -> Job:
        """The seed picks for `all` and `rooted`."""
        if not isinstance(job.placement, Placements):
            return job
        assert isinstance(job.graph, Graph)
        chance = random.Random(self.seed)  # only random() is the same in every Python

        def sample(nodes: Sequence[int], count: int) -> tuple[int, ...]:
            return tuple(nodes[int(chance.random() * len(nodes))] for _ in range(count))

        starts = 1 if job.placement is Placements.ROOTED else min(job.starts or job.k, job.k)
        nodes = sample(range(job.graph.n), starts)
        return replace(job, placement=nodes + sample(nodes, job.k - starts))

    def run(self, task: Task) -> Simulation:
        """Every verdict is inconclusive as yet: `confirmed` makes violations of what was seen."""
        started = time.perf_counter()
        walk = self._walk(task, keep_run=False)
        blank = task.give_up("")
        result = replace(
            blank,
            engine=engines.available(task.engine).value,
            properties=tuple(
                replace(
                    blank[prop.name], reason=_reason(task, prop, walk), at_least=_in_run(prop, walk)
                )
                for prop in task.job.properties
            ),
            seconds=round(time.perf_counter() - started, 3),
        )
        return Simulation(result, walk)

    def confirmed(self, task: Task, simulation: Simulation) -> Simulation:
        """A violation that a limit leaves unconfirmed stays inconclusive, and says where it is."""
        properties = list(simulation.result.properties)
        for index, prop in enumerate(task.job.properties):
            steps = simulation.walk.decided_at.get(prop.name)
            if steps is None or prop.is_existential or not _fits(task, steps):
                continue
            self.budget.progress(f"confirming a violation of {prop.name}")
            limited = _firings(task, steps) > _FIRINGS_PAST_A_LIMIT
            with suppress(LimitReached):
                run = self._record(task, steps, limited)
                trace = confirm(task.job, prop, Finding(Verdict.VIOLATED, run), self.budget)
                assert trace is not None
                properties[index] = replace(
                    properties[index], verdict=Verdict.VIOLATED, reason=trace.summary, trace=trace
                )
        return replace(simulation, result=replace(simulation.result, properties=tuple(properties)))

    def whole_run(self, task: Task, walk: Walk) -> Trace:
        if not _fits(task, walk.steps):
            raise InputError(
                f"the run of {task.title} is not saved, since a trace holds at most "
                f"{MOST_SAVED_FIRINGS:,} firings; `--max-steps` saves the start of it"
            )
        try:  # a limit that stopped the run must not stop its recording as well
            job, run = task.job, self._record(task, walk.steps, limited=False)
        except LimitReached as limit:
            raise InputError(f"the run of {task.title} is not saved: {limit}") from None
        summary = f"One run under the {self.schedule.value} schedule, with seed {self.seed}."
        return Trace(job.model, job.specs, job.system, run, Shows.SIMULATION, None, summary).of(run)

    def _record(self, task: Task, steps: int, limited: bool) -> Run:
        """The same seed gives the same run, so it is recorded only once its size is known."""
        budget = self.budget if limited else Budget(progress=self.budget.progress)
        walk = replace(self, max_steps=steps, budget=budget)._walk(task, keep_run=True)
        if walk.run is None or len(walk.run.steps) != steps:
            raise LimitReached(walk.unfinished)
        return walk.run

    def _walk(self, task: Task, keep_run: bool) -> Walk:
        if engines.available(task.engine) is EngineName.EXPLICIT:
            from verifier.engines.explicit.simulation import simulate
        else:
            from verifier.engines.reference.simulation import simulate
        limit = _patience(task) if self.max_steps is None else self.max_steps
        try:
            return simulate(
                with_trials(task.job), self.schedule, self.seed, limit, keep_run, self.budget
            )
        except LimitReached as reached:
            return Walk(0, 0, 0, 0, 0, {}, str(reached), None)


def _placement(value: object, graph: Graph | AnyGraph, k: int) -> Placements | tuple[int, ...]:
    """One node's name puts every robot there, even if it reads as a list."""
    if not isinstance(graph, Graph):
        raise InputError(f"{graph.name} stands for many graphs, and a simulation needs one")
    if isinstance(value, str) and "," in value and value in graph.node_names:
        return (graph.node_names.index(value),) * k
    return parse_placement(value, graph, k)


def _firings(task: Task, steps: int) -> int:
    return steps * (task.job.k if task.job.system.writes_together else 1)


def _fits(task: Task, steps: int) -> bool:
    return _firings(task, steps) <= MOST_SAVED_FIRINGS


def _in_run(prop: Property, walk: Walk) -> int | None:
    return walk.worst.get(prop.name) if prop.is_measure and not prop.is_expectation else None


def _reason(task: Task, prop: Property, walk: Walk) -> str:
    steps = walk.decided_at.get(prop.name)
    when = "before the run was cut short" if walk.unfinished else "in this run"
    if prop.is_measure:
        amount = _in_run(prop, walk)
        return "not measured by one run" if amount is None else f"reached {amount:,} {when}"
    if prop.is_existential:
        return f"{'not met' if steps is None else 'met'} in this run"
    if steps is not None:
        why = "stopped before that was confirmed" if _fits(task, steps) else "too late to confirm"
        return f"seen to fail at step {steps:,}, but {why}"
    return f"not violated {when}"


def _patience(task: Task) -> int:
    """For each robot, four times the 4m moves of a whole depth-first search."""
    turns = 1 if task.job.system.all_fire else task.job.k
    return max(16 * (task.graph.m or 0) * turns, 10_000)
