"""What a spec sees in one state."""

from typing import assert_never

from verifier.engines.reference.evaluation import Evaluator
from verifier.engines.reference.state import Fault, Setting, State
from verifier.ir.expressions import Attribute, Expr
from verifier.ir.spec import Measure


def holds(setting: Setting, state: State, condition: Expr) -> bool:
    try:
        return bool(Evaluator(setting, state).value(condition))
    except Fault:
        return False


def measures(setting: Setting, state: State, measure: Measure) -> list[int]:
    """The measure of each robot."""
    match measure:
        case Measure.ROUNDS:
            return [state.counters.rounds] * setting.k
        case Measure.TIME:
            assert state.counters.clock, "the interpreter must be timed"
            return [state.counters.clock.time] * setting.k
        case Measure.MOVES:
            return list(state.counters.moves)
        case Measure.BITS:
            evaluator = Evaluator(setting, state)
            return [evaluator.observe(Attribute.BITS, robot) for robot in range(setting.k)]
        case _:
            assert_never(measure)
