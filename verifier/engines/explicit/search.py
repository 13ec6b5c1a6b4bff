"""Runs one search of the kernel on Python's threads, within a budget."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from ctypes import c_void_p
from functools import partial
from itertools import chain, count, islice, takewhile
from typing import Self

from verifier.engines.explicit.binding import POLL_SECONDS, SEED, c, int_array, load
from verifier.engines.explicit.compiler import kernel
from verifier.engines.explicit.descriptions import Description
from verifier.engines.explicit.workers import Witness, Workers
from verifier.environment.budget import Budget, LimitReached
from verifier.environment.errors import InternalError

_PLACEMENTS_AT_ONCE = 128
_SLICES_AT_ONCE = 4


def source_state(link: int) -> int:
    return int(link >> c.ORDINAL_BITS)


def run_cancellably(
    search: Callable[[ThreadPoolExecutor], int],
    threads: int,
    budget: Budget,
    states: Callable[[], int],
    cancel: Callable[[], None],
) -> int:
    """This thread stays out of C, so that it can handle Ctrl-C and the limits."""
    pool = ThreadPoolExecutor(threads, "search")
    try:
        budget.check()
        running = pool.submit(search, pool)
        while not wait([running], POLL_SECONDS).done:
            budget.progress(f"{states():,} states")
            budget.check()
            if states() > budget.max_states:
                raise LimitReached("the limit on states was reached")
        return running.result()
    except BaseException:
        cancel()
        raise
    finally:
        _join(pool)


def _join(pool: ThreadPoolExecutor) -> None:
    """Through any further Ctrl-C, since the threads are in memory that is about to be freed."""
    while True:
        with suppress(KeyboardInterrupt):
            return pool.shutdown()


class KernelSearch:
    """With `keep_links`, nothing is freed, and the way to each state can be read back.

    What is stored then, and when `enough` is asked, are the same for any number of threads.
    """

    def __init__(self, workers: Workers, budget: Budget, *, keep_links: bool) -> None:
        self.workers, self._budget = workers, budget
        self._kernel = load(kernel(), budget)
        self._threads = len(workers.handles)
        self._keeps_links = keep_links
        self._shortest: dict[int, Witness] = {}
        instance = workers.instance
        options = c.Options(self._threads, instance.layers, keep_links, instance.watch_fairness)
        options.costly_states = workers.plan.has_costly_states
        self._handle = self._kernel.search_new(
            options,
            min(budget.room(), 1 << 62),
            (c_void_p * self._threads)(*workers.handles),
        )
        if not self._handle:
            raise budget.out_of_memory()
        self.status = self._kernel.search_status(self._handle).contents

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._kernel.search_free(self._handle)

    @property
    def states(self) -> int:
        return int(self._kernel.search_states(self._handle))

    def run(self, enough: Callable[[], bool]) -> bool:
        """Whether it covered every state, and did not stop at `enough`. Raises LimitReached."""
        drive = partial(self._drive, enough)
        cancel = partial(self._kernel.search_cancel, self._handle)
        progress = run_cancellably(drive, self._threads, self._budget, lambda: self.states, cancel)
        if self.status.allowance.interruption == c.BEHIND_SWEEP_LINE:
            raise InternalError("a step led behind the sweep line, into a layer that was freed")
        if self.status.allowance.interruption == c.TOO_MANY_OUTCOMES:
            raise LimitReached(f"one state has more than 2^{c.ORDINAL_BITS} successors")
        if progress == c.STOPPED:
            raise self._budget.out_of_memory()
        return bool(progress == c.FINISHED)

    def _drive(self, enough: Callable[[], bool], pool: ThreadPoolExecutor) -> int:
        handle = self._handle
        self._seed()
        while True:
            self._use_fastest_code()
            progress: int = self._kernel.search_advance(handle)
            self._note_witnesses()
            if progress in (c.FINISHED, c.STOPPED) or enough():
                return progress
            if progress == c.NEEDS_ALL_THREADS:
                # Until the optimised build is ready, the compiler makes better use of a core.
                others = range(1, self._threads - self.workers.is_optimising)
                slices = self._slices_at_once()
                try:
                    helpers = [pool.submit(self._kernel.search_help, handle, i) for i in others]
                finally:
                    self._kernel.search_lead(handle, slices)  # helpers spin until it is done
                for helper in helpers:
                    helper.result()
                self._note_witnesses()

    def _slices_at_once(self) -> int:
        if self._keeps_links:  # then the compiler's speed must not matter
            return _SLICES_AT_ONCE if self.workers.instance.watch_fairness else 1
        return _SLICES_AT_ONCE if self.workers.is_optimised else 1

    def _note_witnesses(self) -> None:
        """Within a slice the least link comes first, so this keeps what one thread would."""
        if self._keeps_links and not self.workers.instance.watch_fairness:
            for index in range(len(self.workers.plan.program.clauses)):
                found, known = self.workers.witness(index), self._shortest.get(index)
                if found and (not known or found.length < known.length):
                    self._shortest[index] = found

    def shortest_witnesses(self, clauses: Iterable[int]) -> list[Witness]:
        """The first for each clause that has one, shortest first. For a search with links."""
        return sorted({self._shortest[index] for index in clauses if index in self._shortest})

    def _seed(self) -> None:
        starts = self.workers.plan.starts()
        if self.workers.plan.automorphisms:  # sifted, so one batch can take minutes
            starts = takewhile(lambda _: not self.status.allowance.interruption, starts)
        for first in count(0, _PLACEMENTS_AT_ONCE):
            batch = list(islice(starts, _PLACEMENTS_AT_ONCE))
            if not batch or self.status.allowance.interruption:
                return
            self._use_fastest_code()
            nodes = int_array(chain.from_iterable(batch))
            self._kernel.search_seed(self._handle, nodes, len(batch), len(batch[0]), first)

    def _use_fastest_code(self) -> None:
        code = self.workers.fastest_code()
        self._kernel.search_use(self._handle, code.model_start, code.model_expand)

    def link_to(self, state: int) -> int:
        return int(self._kernel.search_link(self._handle, state))

    def way_through(self, link: int) -> list[int]:
        """The links from a placement up to and including this one."""
        links = [link]
        while (state := source_state(links[-1])) < SEED:
            links.append(self.link_to(state))
        return links[::-1]

    def placement(self, link: int) -> tuple[int, ...]:
        return next(islice(self.workers.plan.starts(), source_state(link) - SEED, None))

    def describe(self, link: int) -> Description:
        state, ordinal = divmod(link, 1 << c.ORDINAL_BITS)
        if state >= SEED:
            return self.workers.describe(None, self.placement(link), ordinal)
        return self.workers.describe(self._kernel.search_record(self._handle, state), (), ordinal)

    def steps(self, links: Iterable[int]) -> Iterator[Description]:
        """One for each link, and one for each forced round that it stands for too."""
        for link in links:
            state, ordinal = divmod(link, 1 << c.ORDINAL_BITS)
            if state >= SEED or not self.workers.instance.follows_rounds:
                yield self.describe(link)
            else:
                record = self._kernel.search_record(self._handle, state)
                yield from self.workers.describe_rounds(record, ordinal)

    def cyclic_edges(self) -> Iterator[tuple[int, int, int]]:
        """Link, target and served set of each watched step on a fair cycle, and of some others."""
        for shard in range(1 << c.SHARD_BITS):
            words = self._kernel.search_cyclic_edges(self._handle, shard).contents
            if edges := words.used and words.at[: words.used]:
                yield from zip(edges[0::3], edges[1::3], edges[2::3], strict=True)
