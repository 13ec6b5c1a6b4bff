"""Runs many instances: here, on a pool of processes once that pays, or on a cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from verifier.analysis.reductions import time_apart
from verifier.checking import task as engines
from verifier.checking.report import Report
from verifier.checking.task import EngineName, Task
from verifier.checking.work_queue import Advance, WorkQueue, stop_reason
from verifier.environment.budget import Budget, memory_in_use
from verifier.environment.frozen import dataclass

if TYPE_CHECKING:
    from verifier.checking.hunting.hunt import MakeExecutor
    from verifier.checking.resume import Journal

_POOL_PAYS_AFTER = 1.5  # seconds of work ahead; starting a pool costs about a third of that
_WEIGHT_OF_LATEST = 0.2
_LEAST_WORKER_MEMORY = 256 * 2**20
_PREPARED_AHEAD = 16


@dataclass(frozen=True)
class Sweeper:
    budget: Budget
    advance: Advance = lambda done, total, title: None
    journal: "Journal | None" = None
    cluster: Callable[[WorkQueue], str | None] | None = None  # says what broke it off, if anything

    def run(self, tasks: Sequence[Task], first: bool = False) -> Report:
        """With `first`, the report ends at the earliest task that is violated."""
        work = WorkQueue(tasks, first, self.journal, self.advance)
        broken_off = None
        if self.cluster:
            broken_off = self.cluster(work)
        else:
            self._work_here(work, may_pool=True)
            self._work_here(work, may_pool=False)  # what outgrew a worker's share of memory
        return work.report(broken_off or stop_reason(self.budget) or "it was not checked")

    def _work_here(self, work: WorkQueue, may_pool: bool) -> None:
        ahead = [work.tasks[index] for index in islice(work.wanted(), _PREPARED_AHEAD)]
        if explicit := [task.job for task in ahead if task.engine is EngineName.EXPLICIT]:
            # Lazily, so that the first model compiles while the others are analysed.
            engines.prepare(part for job in explicit for part in time_apart(job))
        compiled: set[str] = set()
        pace = 0.0  # in seconds an instance, with more weight on the latest
        for index in work.wanted():
            if stop_reason(self.budget):
                return
            self.budget.release_freed_memory()
            task = work.tasks[index]
            if may_pool and (workers := self._workers_for(work, task, pace)) > 1:
                from verifier.checking.pool import work_through

                work_through(work, self.budget, workers)
                return
            result = work.begin(index).run(self.budget)
            work.record(index, result)
            # A model's first instance waits for the compiler, and says nothing about the rest.
            if result.engine != EngineName.EXPLICIT.value or result.model in compiled:
                pace += (result.seconds - pace) * (_WEIGHT_OF_LATEST if pace else 1)
            compiled.add(result.model)

    def _workers_for(self, work: WorkQueue, task: Task, pace: float) -> int:
        threads = self.budget.threads
        if pace * work.remaining < _POOL_PAYS_AFTER:
            return 1
        # The explicit engine uses all cores by itself, and a few large searches need all memory.
        is_parallel = engines.available(task.engine) is EngineName.EXPLICIT
        if is_parallel and not task.second_engine and work.remaining < 4 * threads:
            return 1
        room = (self.budget.max_memory - memory_in_use()) // _LEAST_WORKER_MEMORY
        return min(threads, work.remaining, room)


@contextmanager
def open_sweeper(
    budget: Budget,
    notify: Callable[[str], None],
    advance: Advance,
    resume: Path | None,
    cluster: str | None,
) -> Iterator[Sweeper]:
    with ExitStack() as stack:
        journal = None
        if resume:
            from verifier.checking.resume import Journal

            journal = stack.enter_context(Journal.open(resume, notify))
        if cluster is None:
            yield Sweeper(budget, advance, journal)
            return
        from verifier.checking.cluster import ClusterSweep, connect

        scheduler = stack.enter_context(connect(cluster))

        def work_through(work: WorkQueue) -> str | None:
            return ClusterSweep(scheduler, budget, notify).work_through(work)

        yield Sweeper(budget, advance, journal, work_through)


@contextmanager
def executors(cluster: str | None, notify: Callable[[str], None]) -> Iterator["MakeExecutor"]:
    if cluster is None:
        from verifier.checking.hunting.search import Threads

        yield Threads
        return
    from verifier.checking.cluster import ClusterHunt, connect

    with connect(cluster) as scheduler:
        if scheduler.mismatch:
            notify(scheduler.mismatch)
        yield lambda budget: ClusterHunt(scheduler, budget, notify)
