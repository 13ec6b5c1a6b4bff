"""Goes round a lasso that the solver has found, until a measure passes its limit."""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import chain, cycle
from typing import assert_never

from verifier.engines.smt.solver import Solver
from verifier.engines.smt.unrolling import Unrolling
from verifier.ir.spec import Measure


def laps(unrolling: Unrolling, solution: Solver, measure: Measure, limit: int) -> Iterator[int]:
    """The depths in turn. The solution must meet `unrolling.outgrows(measure)`."""
    start, steps = unrolling.loop.start(solution), unrolling.steps

    @cache
    def events(depth: int) -> tuple[set[int], ...]:
        it = steps[depth]
        listed = it.able, it.ends_turn, it.moves, [it.ends_move]
        return tuple(set(solution.true_among(each)) for each in listed)

    epoch, owed, moves = 0, set[int](), Counter[int]()
    for depth in chain(range(start), cycle(range(start, len(steps)))):
        yield depth
        able, done, movers, ends_move = events(depth)
        if able and not owed & able:
            epoch, owed = epoch + 1, able
        owed = owed & able - done
        moves.update(movers)
        match measure:
            case Measure.MOVES:
                value = max(moves.values(), default=0)
            case Measure.ROUNDS:
                value = epoch
            case Measure.TIME:
                value = epoch if ends_move else 0
            case Measure.BITS:
                raise AssertionError("no lap adds to the memory")
            case _:
                assert_never(measure)
        if value > limit:
            return
