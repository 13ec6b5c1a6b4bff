"""The measure `time`: the epochs of a run, as terms."""

from verifier.engines.smt.numbers import at_most, choose, constant, of_truth, total
from verifier.engines.smt.state import Setting
from verifier.engines.smt.terms import FALSE, any_of, ite
from verifier.engines.smt.transition import Transition


class Clock:
    """It needs single steps, or whole rounds."""

    def __init__(self, setting: Setting) -> None:
        self._definitions, self._cap = setting.definitions, setting.caps.time
        self._begun = self.time = constant(0)
        self._owed = [FALSE] * setting.sizes.k  # a turn, in the latest epoch

    def extend(self, step: Transition) -> None:
        still_owed = [owed & able for owed, able in zip(self._owed, step.able, strict=True)]
        begins = ~any_of(still_owed) & any_of(step.able)
        begun = at_most(total([self._begun, of_truth(begins)]), self._cap)
        self._begun = begun.named(self._definitions)
        self.time = choose(step.ends_move, self._begun, self.time).named(self._definitions)
        self._owed = [
            self._definitions.name(ite(begins, able, owed) & ~done)
            for able, owed, done in zip(step.able, still_owed, step.ends_turn, strict=True)
        ]
