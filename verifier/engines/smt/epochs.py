"""The measure `time`: the epochs of a run, as terms."""

from verifier.engines.smt.numbers import at_most, choose, constant, of_truth, total
from verifier.engines.smt.state import Setting
from verifier.engines.smt.terms import FALSE, any_of, ite
from verifier.engines.smt.transition import Options, Transition


class Clock:
    """It needs single steps, or whole rounds."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._finished = constant(0)
        self._owed = [FALSE] * setting.sizes.k  # a turn in this epoch; to nobody between two epochs
        self.time = constant(0)

    def extend(self, before: Options, step: Transition, after: Options) -> None:
        definitions, cap = self._setting.definitions, self._setting.caps.time
        done = [
            acts & ~it.in_transit for acts, it in zip(step.acts, step.after.robots, strict=True)
        ]
        ends_move = any_of(
            done[me] & (step.moves[me] | it.arrives) for me, it in enumerate(step.turns)
        )
        present = at_most(total([self._finished, constant(1)]), cap)
        self.time = choose(ends_move, present, self.time).named(definitions)
        ends_epoch = any_of(step.acts)
        if not self._setting.system.in_rounds:
            begun = any_of(self._owed)
            owed = [ite(begun, *pair) for pair in zip(self._owed, before.enabled, strict=True)]
            self._owed = [
                definitions.name(owes & ~had_turn & enabled)
                for owes, had_turn, enabled in zip(owed, done, after.enabled, strict=True)
            ]
            ends_epoch = any_of(owed) & ~any_of(self._owed)
        self._finished = at_most(total([self._finished, of_truth(ends_epoch)]), cap).named(
            definitions
        )
