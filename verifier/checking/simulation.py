"""Follows one seeded run of an instance, which can show a violation but never that none exists."""

import random
import time
from dataclasses import dataclass, replace
from pathlib import Path

from verifier.checking import engines
from verifier.checking.engines import EngineName
from verifier.checking.result import PropertyResult, Result
from verifier.checking.task import Task
from verifier.checking.values import parse_placement
from verifier.engine.budget import Budget, LimitReached
from verifier.engine.interface import Finding, Job, Placements, ScheduleKind, Verdict, Walk
from verifier.errors import InputError
from verifier.graphs.graph import Graph
from verifier.ir.model import Timing
from verifier.ir.spec import Property, Reachable
from verifier.traces.confirm import confirm
from verifier.traces.trace import Shows, Trace

MOST_SAVED_FIRINGS = 2_000_000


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

    def place(self, task: Task, placement: str) -> Task:
        """One node's name puts every robot there, and the seed picks for `all` and `rooted`."""
        graph, k = task.job.graph, task.job.k
        if not isinstance(graph, Graph):
            raise InputError(f"{graph.name} stands for many graphs, and a simulation needs one")
        if "," not in placement:
            nodes = parse_placement(placement, graph, 1)
        elif placement in graph.node_names:
            nodes = (graph.node_names.index(placement),)
        else:
            nodes = parse_placement(placement, graph, k)
        if isinstance(nodes, Placements):
            chance = random.Random(self.seed)  # only random() is the same in every Python
            count = k if nodes is Placements.ALL else 1
            nodes = tuple(int(chance.random() * graph.n) for _ in range(count))
        return replace(task, job=replace(task.job, placement=nodes * (k // len(nodes))))

    def run(self, task: Task) -> Simulation:
        started = time.perf_counter()
        walk = self._walk(task, keep_run=False)
        doubt = f"the run was cut short: {walk.unfinished}" if walk.unfinished else None
        blank = task.give_up(doubt or "not violated in this run")
        properties = tuple(
            self._judged(task.job, claim, walk, blank[claim.name]) for claim in task.job.properties
        )
        result = replace(
            blank,
            engine=engines.available(task.engine).value,
            properties=properties,
            seconds=round(time.perf_counter() - started, 3),
        )
        return Simulation(result, walk)

    def whole_run(self, task: Task, walk: Walk) -> Trace:
        """The same seed gives the same run, so it is kept only now that its size is known."""
        job = task.job
        if walk.steps * (job.k if job.model.timing is Timing.SYNC else 1) > MOST_SAVED_FIRINGS:
            raise InputError(
                f"the run of {task.title} is not saved, since a trace holds at most "
                f"{MOST_SAVED_FIRINGS:,} firings; `--max-steps` saves the start of it"
            )
        # A limit that stopped the run must not stop its saving as well.
        again = replace(self, max_steps=walk.steps, budget=Budget(progress=self.budget.progress))
        run = again._walk(task, keep_run=True).run
        if run is None or len(run.steps) != walk.steps:
            raise InputError(f"there is not enough memory to save the run of {task.title}")
        summary = f"One run under the {self.schedule.value} schedule, with seed {self.seed}."
        return Trace(job.model, job.specs, job.mutex, run, Shows.SIMULATION, None, summary)

    def _walk(self, task: Task, keep_run: bool) -> Walk:
        if engines.available(task.engine) is EngineName.EXPLICIT:
            from verifier.explicit.simulation import simulate
        else:
            from verifier.reference.simulation import simulate
        limit = _patience(task) if self.max_steps is None else self.max_steps
        try:
            return simulate(task.job, self.schedule, self.seed, limit, keep_run, self.budget)
        except LimitReached as reached:
            return Walk(0, 0, 0, 0, 0, {}, str(reached), None)

    def _judged(
        self, job: Job, claim: Property, walk: Walk, blank: PropertyResult
    ) -> PropertyResult:
        run = walk.witnessed.get(claim.name)
        if isinstance(claim.clauses[0], Reachable):
            return replace(blank, reason=f"{'met' if run else 'not met'} in this run")
        if run is None:
            return blank
        trace = confirm(job, claim, Finding(Verdict.VIOLATED, run), self.budget)
        assert trace is not None
        return replace(blank, verdict=Verdict.VIOLATED, reason=trace.summary, trace=trace)


def _patience(task: Task) -> int:
    """Ten times the 4m moves of a whole depth-first search, for each robot."""
    turns = 1 if task.job.model.timing is Timing.SYNC else task.job.k
    return max(40 * (task.graph.m or 0) * turns, 10_000)
