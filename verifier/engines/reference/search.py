"""A breadth-first search for one clause under one labelling, with no reduction."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from operator import add
from typing import assert_never

from verifier.engines.interface import Finding, Verdict
from verifier.engines.lassos import Edge, shortest_fair_loop
from verifier.engines.reference.conditions import holds, measures
from verifier.engines.reference.epochs import Clock
from verifier.engines.reference.space import Space, Transition, may_end
from verifier.engines.reference.state import Counters, State
from verifier.engines.run import Run, Step, rules_of
from verifier.ir.ranges import counter_caps
from verifier.ir.spec import (
    Bound,
    Clause,
    Eventually,
    EventuallyAlways,
    Faultless,
    Invariant,
    Reachable,
)

Visit = tuple[int, Counters]  # a state's number, and its counters as far as the clause can tell


class ClauseSearch:
    def __init__(self, space: Space, clause: Clause, check_limits: Callable[[], None]) -> None:
        self._space = space
        self._clause = clause
        self._check_limits = check_limits
        self._setting = space.interpreter.setting
        self._caps = counter_caps(self._setting.model, self._setting.sizes, [clause])
        self._robots = (1 << self._setting.k) - 1
        # A loop must also pass a state in which the goal is unmet, which counts as one more robot.
        self._unmet = 1 << self._setting.k if isinstance(clause, EventuallyAlways) else 0
        self._parents: dict[Visit, tuple[Visit, Step] | None] = {}
        self._edges: dict[Visit, list[Edge[Visit, Step]]] = {}
        self._worst: tuple[int, Visit] | None = None

    def run(self, starts: Iterable[int]) -> Finding:
        zero = replace(self._space.zero, clock=Clock()).capped(self._caps)
        self._parents = dict.fromkeys((start, zero) for start in starts)
        found = self._search()
        if isinstance(self._clause, Reachable):
            return Finding(Verdict.HOLDS, found) if found else Finding(Verdict.VIOLATED)
        if found := found or self._fair_lasso():
            return Finding(Verdict.VIOLATED, found)
        if self._worst:
            return Finding(Verdict.HOLDS, self._run_to(self._worst[1]), worst=self._worst[0])
        return Finding(Verdict.HOLDS)

    def _search(self) -> Run | None:
        """A run that breaks the clause and ends, or that meets a Reachable."""
        clause, queue = self._clause, deque[Visit | Run](self._parents)
        awaiting = isinstance(clause, Eventually | EventuallyAlways)
        while queue:
            self._check_limits()
            visit = queue.popleft()
            if isinstance(visit, Run):
                return visit
            state = State(self._space.robots[visit[0]], visit[1])
            if self._is_sought(visit, state):
                return self._run_to(visit)
            unmet = isinstance(clause, Eventually | EventuallyAlways) and not holds(
                self._setting, state, clause.condition
            )
            if isinstance(clause, Eventually) and not unmet:
                continue
            transitions = self._space.transitions(visit[0])
            if unmet and may_end(transitions):
                return self._run_to(visit)
            served = self._robots & ~_acting(transitions) | (self._unmet if unmet else 0)
            for each in transitions:
                if each.target is None:
                    if unmet or isinstance(clause, Faultless):
                        queue.append(self._run_to(visit, each.step))  # a shorter one may yet end
                    continue
                after = each.target, self._count(visit[1], each)
                if awaiting:
                    edge = Edge(after, served | _acting([each]), each.step)
                    self._edges.setdefault(visit, []).append(edge)
                if after not in self._parents:
                    self._parents[after] = visit, each.step
                    queue.append(after)
        return None

    def _is_sought(self, visit: Visit, state: State) -> bool:
        match self._clause:
            case Invariant(condition):
                return not holds(self._setting, state, condition)
            case Reachable(condition):
                return holds(self._setting, state, condition)
            case Bound(measure, limit):
                most = max(measures(self._setting, state, measure))
                if self._worst is None or most > self._worst[0]:
                    self._worst = most, visit
                return most > self._setting.sizes.value(limit)
            case Eventually() | EventuallyAlways() | Faultless():
                return False
            case _:
                assert_never(self._clause)

    def _count(self, before: Counters, step: Transition) -> Counters:
        moves = tuple(map(add, before.moves, step.counted.moves))
        clock = before.clock.after(step.tick) if before.clock and step.tick else None
        return Counters(moves, before.rounds + step.counted.rounds, clock).capped(self._caps)

    def _fair_lasso(self) -> Run | None:
        depths: dict[Visit, int] = {}
        for visit, parent in self._parents.items() if self._edges else ():  # parents come first
            depths[visit] = depths[parent[0]] + 1 if parent else 0
        depth = depths.__getitem__
        found = shortest_fair_loop(
            self._edges, depth, self._robots | self._unmet, self._check_limits
        )
        return found and self._run_to(found[0], *found[1], loop=depth(found[0]))

    def _run_to(self, visit: Visit, *more: Step, loop: int | None = None) -> Run:
        steps = []
        while parent := self._parents[visit]:
            visit, step = parent
            steps.append(step)
        placement = tuple(robot.node for robot in self._space.robots[visit[0]])
        return Run(self._setting.graph, placement, (*reversed(steps), *more), loop)


def _acting(transitions: list[Transition]) -> int:
    return sum({1 << robot for each in transitions for robot in rules_of(each.step)})
