"""What a spec sees in one state."""

from verifier.engines.reference.evaluation import Evaluator
from verifier.engines.reference.state import Fault, Setting, State
from verifier.ir.expressions import Expr, Fact
from verifier.ir.spec import Measure


def holds(setting: Setting, state: State, condition: Expr) -> bool:
    try:
        return bool(Evaluator(setting, state).value(condition))
    except Fault:
        return False


def measures(setting: Setting, state: State, measure: Measure) -> list[int]:
    """The measure of each robot."""
    if measure is Measure.ROUNDS:
        return [state.counters.rounds] * setting.k
    fact = Fact.MOVES if measure is Measure.MOVES else Fact.BITS
    evaluator = Evaluator(setting, state)
    return [evaluator.observe(fact, robot) for robot in range(setting.k)]
