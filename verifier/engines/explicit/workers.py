"""The copies of a compiled model, one for each thread, and what they have found."""

import time
from collections import defaultdict
from ctypes import CDLL, byref
from dataclasses import dataclass
from itertools import islice
from typing import Self

from verifier.engines.explicit.binding import ARRIVAL, IDLE, NONE, Instance, int_array, load
from verifier.engines.explicit.compilation.libraries import library
from verifier.engines.explicit.generation.program import Network, source_of
from verifier.engines.explicit.instance import Asked, record_of
from verifier.engines.explicit.setup import Setup
from verifier.limits.budget import Budget, memory_in_use

SECONDS_BEFORE_OPTIMISING = 0.1
_seconds_run: defaultdict[str, float] = defaultdict(float)  # by source


@dataclass(frozen=True, order=True)
class Witness:
    length: int
    link: int


@dataclass(frozen=True)
class Description:
    """One outcome of a stored state, with the robots numbered as that state has them."""

    newcomer: int | None  # the node on which the solo adversary first docks one
    rules: dict[int, str | None]  # of the robots that have a turn; None for an arrival
    winners: tuple[int, ...]
    disabled: tuple[int, ...]  # if fairness is watched
    renaming: tuple[int, ...]  # each robot's number in the state that follows
    ports: tuple[tuple[int, ...], ...]  # afterwards, if they are chosen; NONE where still open


class Workers:
    def __init__(
        self, setup: Setup, asked: Asked, instance: Instance, count: int, budget: Budget
    ) -> None:
        self.setup, self.instance, self._budget = setup, instance, budget
        self._source = source_of(setup.program)
        self.code = load(library(self._source, optimised=False), budget)
        self._last_look = time.monotonic()
        self.is_optimising = self.is_optimised = False
        room = (budget.max_memory - memory_in_use()) // self.code.worker_size()
        self.handles: list[int] = []
        for _ in range(min(count, room)):
            if handle := self.code.worker_new(byref(instance)):
                self.handles.append(handle)
        if not self.handles:
            raise budget.out_of_memory()
        self._clauses = [self.code.worker_clauses(handle) for handle in self.handles]
        for index in range(len(setup.program.clauses)):
            record = record_of(setup, asked.get(index))
            for clauses in self._clauses:
                clauses[index] = record
        ports = 0 if setup.program.network is Network.GIVEN else instance.n * (instance.delta + 1)
        self._description = int_array([0] * (2 + 4 * instance.k + ports))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for handle in self.handles:
            self.code.worker_free(handle)

    def fastest_code(self) -> CDLL:
        """Optimising takes longer than most searches, so it starts once a model has run a while."""
        before, self._last_look = self._last_look, time.monotonic()
        _seconds_run[self._source] += self._last_look - before
        if _seconds_run[self._source] >= SECONDS_BEFORE_OPTIMISING:
            compiling = library(self._source, optimised=True)
            self.is_optimised = compiling.done()
            self.is_optimising = not self.is_optimised
            if self.is_optimised:
                self.code = load(compiling, self._budget)
        return self.code

    def witness(self, index: int) -> Witness | None:
        records = (clauses[index] for clauses in self._clauses)
        found = (Witness(r.witness_length, r.witness) for r in records if r.witness_length != NONE)
        return min(found, default=None)

    def worst(self, index: int) -> int:
        return max(int(clauses[index].worst) for clauses in self._clauses)

    def rules_fired(self) -> frozenset[str]:
        tables = [self.code.worker_fired(handle) for handle in self.handles]
        rules = enumerate(self.setup.job.model.rules)
        return frozenset(rule.name for i, rule in rules if any(fired[i] for fired in tables))

    def outgrown(self) -> int | None:
        """The fewest steps after which a grown graph needed more nodes than it may get."""
        return min(filter(None, map(self.code.worker_outgrown, self.handles)), default=None)

    def rule_name(self, rule: int) -> str | None:
        return None if rule == ARRIVAL else self.setup.job.model.rules[rule].name

    def describe(self, source: int | tuple[int, ...], ordinal: int) -> Description:
        """The source is the address of a record, or a placement. Witnesses are void afterwards."""
        place = (source, None) if isinstance(source, int) else (None, int_array(source))
        if not self.code.model_describe(self.handles[0], *place, ordinal, self._description):
            raise self._budget.out_of_memory()
        values = iter(self._description[:])
        newcomer = next(values)
        rules, wins, options, renaming = zip(
            *(list(islice(values, 4)) for _ in range(self.instance.k)), strict=True
        )
        return Description(
            None if newcomer == NONE else newcomer,
            {robot: self.rule_name(rule) for robot, rule in enumerate(rules) if rule != IDLE},
            tuple(robot for robot, won in enumerate(wins) if won),
            tuple(robot for robot, count in enumerate(options) if not count),
            renaming,
            tuple(tuple(islice(values, next(values))) for _ in range(next(values))),
        )
