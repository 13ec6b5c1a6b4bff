"""One decoupled search, within a budget."""

from concurrent.futures import ThreadPoolExecutor, wait
from ctypes import Array, Structure, addressof
from typing import Self

from verifier.engines.explicit.binding import POLL_SECONDS, c, int_array, load
from verifier.engines.explicit.binding.workers import Workers
from verifier.engines.explicit.compilation.libraries import Build, library
from verifier.engines.explicit.search.driver import join
from verifier.engines.interface import Placements
from verifier.limits.budget import Budget


class SetTooLarge(Exception):
    """One robot has more states at one centre than a record can hold."""


def star_kernel() -> Build:
    return library('#include "kernel/decoupled.c"\n', optimised=True)


class Star:
    def __init__(self, workers: Workers, budget: Budget, most_moves: int | None, goals: bool):
        self.workers, self.most_moves, self._budget = workers, most_moves, budget
        self._kernel = load(star_kernel(), budget)
        job, sizes, code = workers.plan.job, workers.plan.sizes, workers.code
        question = c.Question(sizes.k, sizes.n, watch_goals=goals)
        question.hosts_rest = not any(rule.docked for rule in job.model.rules)
        question.most_moves = c.NONE if most_moves is None else most_moves
        self._handle = self._kernel.star_new(
            question,
            min(budget.room(), 1 << 62),
            workers.handles[0],
            code.model_place,
            code.model_meet,
        )
        if not self._handle:
            raise budget.out_of_memory()
        self.report = self._kernel.star_report(self._handle).contents
        # See star_search. One start stands for every placement.
        self._given = int_array(job.placement) if isinstance(job.placement, tuple) else None
        self._starts = sizes.n if job.placement is Placements.ROOTED else 1
        self.width = sizes.n if job.placement is Placements.ALL else 1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._kernel.star_free(self._handle)

    @property
    def states(self) -> int:
        return int(self._kernel.star_states(self._handle))

    def run(self) -> bool:
        """Whether it covered every state. Raises LimitReached or SetTooLarge."""
        starts = self._given, self._starts, self.width
        # This thread stays out of C, so that it can handle Ctrl-C and the limits.
        pool = ThreadPoolExecutor(1, "search")
        try:
            self._budget.check()
            search = pool.submit(self._kernel.star_search, self._handle, *starts)
            while not wait([search], POLL_SECONDS).done:
                self._budget.progress(f"{self.states:,} states")
                self._budget.check()
        except BaseException:
            self._kernel.star_cancel(self._handle)
            raise
        finally:
            join(pool)
        if self.report.allowance.interruption == c.TOO_MANY_OUTCOMES:
            raise SetTooLarge
        if search.result() == c.STOPPED:
            raise self._budget.out_of_memory()
        return bool(search.result() == c.FINISHED)

    def transitions(self) -> "Array[Structure]":
        """In the kernel's memory, which lasts as long as this search."""
        count = self._kernel.star_transition_count(self._handle)
        first = self._kernel.star_transitions(self._handle).contents
        listed: Array[Structure] = (c.Transition * count).from_address(addressof(first))
        return listed

    def way_to_hit(self) -> list[Structure]:
        """The branches from a start, and then the hit."""
        way, branches = [self.report.hit], self._kernel.star_branches(self._handle)
        while way[-1].parent != c.NONE:
            way.append(branches[way[-1].parent])
        return way[::-1]
