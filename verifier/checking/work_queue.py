"""Keeps track of which instances of a sweep are done, and which are still wanted."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from verifier.checking.report import Report
from verifier.checking.result import Result, is_pooled
from verifier.checking.task import Task
from verifier.environment.budget import Budget, LimitReached

if TYPE_CHECKING:
    from verifier.checking.resume import Journal

Advance = Callable[[int, int, str], None]  # given the instances done, all of them, and a title


class WorkQueue:
    """Results arrive in any order, and the report does not depend on it."""

    def __init__(
        self, tasks: Sequence[Task], first: bool, journal: Journal | None, advance: Advance
    ) -> None:
        self.tasks = tasks
        self._first = first
        self._journal = journal
        self._advance = advance
        self._results: dict[int, Result] = {}
        self._horizon = len(tasks)  # with `first`, just past the earliest failure so far
        if journal:
            for index in self.wanted():
                if result := journal.recall(tasks[index]):
                    self._keep(index, result)

    @property
    def remaining(self) -> int:
        return self._horizon - len(self._results)

    def wants(self, index: int) -> bool:
        return index < self._horizon and index not in self._results

    def wanted(self) -> Iterator[int]:
        """Lazily, so that it leaves out whatever has been settled meanwhile."""
        return filter(self.wants, range(self._horizon))

    def begin(self, index: int) -> Task:
        self._advance(len(self._results), self._horizon, self.tasks[index].title)
        return self.tasks[index]

    def record(self, index: int, result: Result) -> None:
        if self._journal:
            self._journal.record(self.tasks[index], result)
        if self.wants(index):
            self._keep(index, result)

    def _keep(self, index: int, result: Result) -> None:
        self._results[index] = result
        if self._first and not all(map(is_pooled, result.violations)):
            self._horizon = index + 1
            self._results = {i: each for i, each in self._results.items() if i <= index}

    def report(self, reason: str) -> Report:
        """What has no result by now is inconclusive, for this reason."""
        results = (
            self._results.get(index) or self.tasks[index].give_up(reason)
            for index in range(self._horizon)
        )
        return Report(tuple(results), skipped=len(self.tasks) - self._horizon)


def stop_reason(budget: Budget) -> str | None:
    """Why no further instance may start. Memory is no reason: the next one may need less."""
    try:
        replace(budget, max_memory=sys.maxsize).check()
    except LimitReached as limit:
        return str(limit)
    return None
