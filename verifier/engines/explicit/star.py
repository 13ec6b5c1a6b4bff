"""Runs the kernel of the decoupled search, kernel/decoupled.c."""

from concurrent.futures import ThreadPoolExecutor, wait
from ctypes import Array, Structure, addressof
from functools import partial
from typing import Self

from verifier.engines.explicit.binding import c, int_array, load
from verifier.engines.explicit.compiler import star_kernel
from verifier.engines.explicit.search import run_cancellably
from verifier.engines.explicit.workers import Workers
from verifier.environment.budget import Budget
from verifier.ir.job import Placements

_BYTES_FOR_A_THREAD = 32 << 20  # with less room, it would crowd out the search


class SetTooLarge(Exception):
    """One robot has more states at one centre than a record can hold."""


class Star:
    def __init__(
        self,
        workers: Workers,
        budget: Budget,
        most_moves: int | None,
        *,
        goals: bool,
        timed: bool = False,
    ) -> None:
        self.workers, self.most_moves, self._budget = workers, most_moves, budget
        self._kernel = load(star_kernel(), budget)
        job, sizes, code = workers.plan.job, workers.plan.sizes, workers.code
        question = c.Question(sizes.k, sizes.n, watch_goals=goals, timed=timed)
        question.crashes = min(job.system.crashes, sizes.k)
        question.hosts_rest = not any(rule.docked for rule in job.model.rules)
        question.most_moves = c.NONE if most_moves is None else most_moves
        self._given = int_array(job.placement) if isinstance(job.placement, tuple) else None
        question.given = self._given
        question.starts = sizes.n if job.placement is Placements.ROOTED else 1
        question.width = self.width = sizes.n if job.placement is Placements.ALL else 1
        room = min(budget.room(), 1 << 62)
        self._threads = max(1, min(budget.threads, room // _BYTES_FOR_A_THREAD))
        self._handle = self._kernel.star_new(
            question,
            self._threads,
            room,
            workers.handles[0],
            code.model_place,
            code.model_meet,
        )
        if not self._handle:
            raise budget.out_of_memory()
        self.report = self._kernel.star_report(self._handle).contents

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._kernel.star_free(self._handle)

    @property
    def states(self) -> int:
        return int(self._kernel.star_states(self._handle))

    def run(self) -> bool:
        """Whether it covered every state. Raises LimitReached or SetTooLarge."""
        cancel = partial(self._kernel.star_cancel, self._handle)
        progress = run_cancellably(
            self._search, self._threads, self._budget, lambda: self.states, cancel
        )
        if self.report.allowance.interruption == c.TOO_MANY_OUTCOMES:
            raise SetTooLarge
        if progress == c.STOPPED:
            raise self._budget.out_of_memory()
        return bool(progress == c.FINISHED)

    def _search(self, pool: ThreadPoolExecutor) -> int:
        search_groups = partial(self._kernel.star_search_groups, self._handle)
        while groups := self._kernel.star_next_layer(self._handle):
            helpers = [pool.submit(search_groups, i) for i in range(1, min(self._threads, groups))]
            search_groups(0)
            wait(helpers)
        return int(self.report.progress)

    def transitions(self) -> "Array[Structure]":
        """In the kernel's memory, which lasts as long as this search."""
        count = self._kernel.star_transition_count(self._handle)
        first = self._kernel.star_transitions(self._handle).contents
        listed: Array[Structure] = (c.Transition * count).from_address(addressof(first))
        return listed

    def first_placement(self) -> tuple[int, ...]:
        return tuple(self._given or [0] * self.workers.plan.job.k)

    def way_to(self, last: Structure) -> list[Structure]:
        """The branches from a start up to this one."""
        way, branches = [last], self._kernel.star_branches(self._handle)
        while way[-1].parent != c.NONE:
            way.append(branches[way[-1].parent])
        return way[::-1]
