"""Deepens the unrolling, and asks the solver every open question at each depth."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from verifier.engine.budget import Budget, LimitReached
from verifier.engine.interface import Job
from verifier.engine.run import Run
from verifier.ir.spec import Bound, Clause, Measure, Property
from verifier.smt.solver import Solver
from verifier.smt.terms import Term, any_of
from verifier.smt.unrolling import Unrolling

# No depth covers a model that cycles, so the search goes on for only so long after the first cycle.
_STEPS_AFTER_CYCLE = 24
_CONFLICTS_AFTER_CYCLE = 50_000
_MAX_REPEATED_STEPS = 100_000


@dataclass(frozen=True)
class Worst:
    value: int = -1
    run: Run | None = None


@dataclass(frozen=True)
class _Patience:
    depth: int
    conflicts: int


class Search:
    """What `run` has found stays valid when a limit stops it."""

    def __init__(self, job: Job, budget: Budget) -> None:
        self._job = job
        self._budget = budget
        self.shown: dict[str, Run] = {}  # counterexamples, and the witnesses of Reachables
        self.worst: dict[str, Worst] = {}
        self.fired: set[str] = set()
        self.covered: int | None = None  # the depth to which every question has been asked
        self.complete = False  # whether no run outlasts the unrolling
        self._patience: _Patience | None = None
        self._repeated: dict[str, Run] = {}

    def run(self) -> None:
        """Returns when every property is decided, or else raises LimitReached."""
        self._unrolling = unrolling = Unrolling(self._job, self._budget.check)
        self._solver = Solver(self._budget)
        self._add(unrolling.start)
        try:
            while True:
                self._ask_about_state()
                self._ask_about_loops()
                self.covered = len(unrolling.steps)
                if not self._open() or not self._deepen():
                    return
                self._ask_about_step()
        finally:
            self.shown = self._repeated | self.shown

    def _open(self) -> list[Property]:
        return [claim for claim in self._job.properties if claim.name not in self.shown]

    def _add(self, fact: Term) -> None:
        self._solver.add(self._unrolling.setting.definitions.take())
        self._solver.add(fact)

    def _solve_unmarked(self, goal: Term) -> bool:
        return self._solver.solve(goal & ~self._unrolling.loop.marked)

    def _deepen(self) -> bool:
        """Whether some run has one more step. Shorter ones are done with, and are dropped."""
        unrolling, limit = self._unrolling, self._job.depth
        depth = len(unrolling.steps)
        self._budget.progress(f"depth {depth + 1}")
        self._add(unrolling.extend())
        if self._patience is None and not self._solver.solve(~unrolling.loop.marked):
            self.complete = True
            return False
        if self._patience and (
            depth == limit or (limit is None and self._is_tired(self._patience))
        ):
            raise LimitReached("some run goes on for ever, so no depth covers them all")
        if depth == limit:
            raise LimitReached("some run is longer")
        return True

    def _is_tired(self, patience: _Patience) -> bool:
        depth = len(self._unrolling.steps)
        return depth > patience.depth or self._solver.conflicts > patience.conflicts

    def _ask_about_step(self) -> None:
        step = self._unrolling.steps[-1]
        self._find(self._unrolling.shown_by_fault)
        while self._patience is None:
            idle = {
                r.name: step.fired(r.name)
                for r in self._job.model.rules
                if r.name not in self.fired
            }
            if not self._solve_unmarked(any_of(idle.values())):
                break
            self.fired |= {name for name, fires in idle.items() if self._solver.is_true(fires)}
        self._add(~step.faults)

    def _ask_about_state(self) -> None:
        for name, bound in self._open_bounds():
            self._raise_worst(name, bound)
        self._find(self._unrolling.shown_by_state, skip=Bound)

    def _open_bounds(self) -> list[tuple[str, Bound]]:
        return [(c.name, c.clauses[0]) for c in self._open() if isinstance(c.clauses[0], Bound)]

    def _raise_worst(self, name: str, bound: Bound) -> None:
        unrolling, solver = self._unrolling, self._solver
        limit = unrolling.setting.sizes.value(bound.limit)
        worst = self.worst.get(name, Worst())
        while self._solve_unmarked(unrolling.exceeds(bound.measure, worst.value)):
            run = unrolling.run(solver)
            worst = Worst(max(map(solver.value, unrolling.measures(bound.measure))), run)
            if worst.value > limit:
                self.shown[name] = run
                return
            self.worst[name] = worst

    def _find(self, shown_by: Callable[[Clause], Term], *, lasso: bool = False, skip=()) -> None:
        for claim in self._open():
            goal = any_of(shown_by(c) for c in claim.clauses if not isinstance(c, skip))
            if self._solver.solve(goal) if lasso else self._solve_unmarked(goal):
                self.shown[claim.name] = self._unrolling.run(self._solver, lasso=lasso)

    def _ask_about_loops(self) -> None:
        unrolling, solver = self._unrolling, self._solver
        if self._patience is None:
            if not self._open() or not solver.solve(unrolling.cycles()):
                return
            depth, conflicts = len(unrolling.steps), solver.conflicts
            self._patience = _Patience(
                depth + _STEPS_AFTER_CYCLE, 2 * conflicts + _CONFLICTS_AFTER_CYCLE
            )
        self._find(unrolling.shown_by_loop, lasso=True)
        for name, bound in self._open_bounds():
            if name not in self._repeated and bound.measure is not Measure.BITS:
                self._repeat_loop(name, bound)

    def _repeat_loop(self, name: str, bound: Bound) -> None:
        """Going round a loop often enough breaks any bound on what it adds to, however deep."""
        unrolling, solver = self._unrolling, self._solver
        limit = unrolling.setting.sizes.value(bound.limit)
        counts_moves = bound.measure is Measure.MOVES
        goal = unrolling.cycles()
        if limit >= _MAX_REPEATED_STEPS or not solver.solve(
            goal & unrolling.loop.has_move if counts_moves else goal
        ):
            return
        lasso = unrolling.run(solver, lasso=True)
        gains = [
            [solver.is_true(moves) or not counts_moves for moves in step.moves]
            for step in unrolling.steps
        ]
        steps, counts, at = [], [0] * self._job.k, 0
        while max(counts) <= limit:
            steps.append(lasso.steps[at])
            counts = [count + gain for count, gain in zip(counts, gains[at], strict=True)]
            at = at + 1 if at + 1 < len(gains) else lasso.loop or 0
        self._repeated[name] = replace(lasso, steps=tuple(steps), loop=None)
