"""Lassos: the solver marks where a loop starts, and the state there is carried along."""

from collections import defaultdict

from verifier.engines.smt.numbers import at_most, equal, of_truth
from verifier.engines.smt.solver import Solver
from verifier.engines.smt.state import Cells, Setting, State, choose_cells, equal_cells
from verifier.engines.smt.terms import FALSE, Term, all_of, any_of, unknown
from verifier.engines.smt.transition import Options, Transition
from verifier.ir.expressions import Expr, Variable
from verifier.ir.model import Assign, Model, Undock
from verifier.ir.ranges import Caps
from verifier.ir.walk import is_static, walk


class Loop:
    """The steps from the mark to the end of the unrolling. Its size is linear in the depth."""

    def __init__(self, setting: Setting, start: State) -> None:
        self._definitions = setting.definitions
        self._latched = _latched_variables(setting.model)
        self._undocks = any(isinstance(node, Undock) for node in walk(setting.model.rules))
        self._marks: list[Term] = []  # for each step, whether it is in the loop
        self._saved = self._parts(start, lasting=False)
        self._counters = _counters(start)
        self._served = [FALSE] * len(start.robots)
        self.marked = FALSE
        self.begins = FALSE  # whether the last step is the loop's first
        self.has_move = FALSE

    def extend(self, before: State, options: Options, step: Transition) -> Term:
        """That the step, if it is in the loop, does nothing that can never be undone."""
        name, earlier = self._definitions.name, self.marked

        def carried(saved: Cells, present: Cells) -> Cells:
            cells = choose_cells(earlier, saved, present)
            return tuple(each.named(self._definitions) for each in cells)

        self._saved = list(map(carried, self._saved, self._parts(before, lasting=False)))
        self._counters = carried(self._counters, _counters(before))
        self.marked = name(earlier | unknown())
        self._marks.append(self.marked)
        self._served = [
            name(served | self.marked & (acts | ~enabled))
            for served, acts, enabled in zip(self._served, step.acts, options.enabled, strict=True)
        ]
        self.has_move = name(self.has_move | self.marked & any_of(step.moves))
        self.begins = self.marked & ~earlier
        kept = map(equal_cells, *(self._parts(it, lasting=True) for it in (before, step.after)))
        return ~self.marked | all_of(kept)

    def closes(self, state: State) -> Term:
        """Whether the state is the one at the mark, counters apart."""
        return self.marked & all_of(
            map(equal_cells, self._saved, self._parts(state, lasting=False))
        )

    def is_fair(self) -> Term:
        """Whether each robot steps in the loop, or is not enabled in one of its states."""
        return all_of(self._served)

    def keeps_counters(self, state: State, caps: Caps) -> Term:
        limits = [caps.rounds, *(caps.moves for _ in state.robots)]
        return all_of(
            equal(at_most(then, cap), at_most(now, cap))
            for then, now, cap in zip(self._counters, _counters(state), limits, strict=True)
        )

    def start(self, solution: Solver) -> int:
        return solution.true_among(self._marks)[0]

    def _parts(self, state: State, *, lasting: bool) -> list[Cells]:
        """Those that no step can change back, or else all the others."""
        parts = [c for at, c in state.memory.items() if (at[1] in self._latched) == lasting]
        for it in state.robots:
            flags = [it.halted, it.crashed] if lasting else [it.in_transit]
            flags += [it.docked, it.won] if lasting != self._undocks else []
            parts.append((*map(of_truth, flags), *(() if lasting else (it.node, it.entry))))
        return parts


def _latched_variables(model: Model) -> set[Variable]:
    """Those in which the rules only ever store one constant, so that no change is undone."""
    stored: dict[Variable, set[Expr]] = defaultdict(set)
    for node in walk(model.rules):
        if isinstance(node, Assign):
            stored[node.place.variable].add(node.value)
    return {each for each, values in stored.items() if len(values) == 1 and is_static(*values)}


def _counters(state: State) -> Cells:
    return state.rounds, *(robot.moves for robot in state.robots)
