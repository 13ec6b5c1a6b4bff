"""Lassos: the solver marks where a loop starts, and the state there is carried along."""

from verifier.engines.smt.numbers import calculate, constant, equal, of_truth
from verifier.engines.smt.solver import Solver
from verifier.engines.smt.soundness import latched_variables
from verifier.engines.smt.state import Cells, Setting, State, choose_cells, equal_cells
from verifier.engines.smt.terms import FALSE, Term, all_of, any_of, unknown
from verifier.engines.smt.transition import Options, Transition
from verifier.ir.expressions import BinaryOp
from verifier.ir.ranges import Caps


class Loop:
    """The steps from the mark to the end of the unrolling. Its size is linear in the depth."""

    def __init__(self, setting: Setting, start: State) -> None:
        self._definitions = setting.definitions
        self._latched = latched_variables(setting.model)
        self._marks: list[Term] = []  # for each step, whether it is in the loop
        self._saved = self._revocable(start)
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

        self._saved = list(map(carried, self._saved, self._revocable(before)))
        self._counters = carried(self._counters, _counters(before))
        self.marked = name(earlier | unknown())
        self._marks.append(self.marked)
        self._served = [
            name(served | self.marked & (acts | ~enabled))
            for served, acts, enabled in zip(self._served, step.acts, options.enabled, strict=True)
        ]
        self.has_move = name(self.has_move | self.marked & any_of(step.moves))
        self.begins = self.marked & ~earlier
        kept = map(equal_cells, self._irrevocable(before), self._irrevocable(step.after))
        return ~self.marked | all_of(kept)

    def closes(self, state: State) -> Term:
        """Whether the state is the one at the mark, counters apart."""
        return self.marked & all_of(map(equal_cells, self._saved, self._revocable(state)))

    def is_fair(self) -> Term:
        """Whether each robot steps in the loop, or is not enabled in one of its states."""
        return all_of(self._served)

    def keeps_counters(self, state: State, caps: Caps) -> Term:
        limits = [constant(caps.rounds), *(constant(caps.moves) for _ in state.robots)]
        return all_of(
            equal(calculate(BinaryOp.MIN, then, cap), calculate(BinaryOp.MIN, now, cap))
            for then, now, cap in zip(self._counters, _counters(state), limits, strict=True)
        )

    def start(self, solution: Solver) -> int:
        return next(t for t, marked in enumerate(self._marks) if solution.is_true(marked))

    def _revocable(self, state: State) -> list[Cells]:
        memory = (cells for at, cells in state.memory.items() if at[1] not in self._latched)
        return [*((r.node, r.entry, of_truth(r.in_transit)) for r in state.robots), *memory]

    def _irrevocable(self, state: State) -> list[Cells]:
        memory = (cells for at, cells in state.memory.items() if at[1] in self._latched)
        return [*(tuple(map(of_truth, (r.docked, r.halted, r.won))) for r in state.robots), *memory]


def _counters(state: State) -> Cells:
    return constant(state.rounds), *(robot.moves for robot in state.robots)
