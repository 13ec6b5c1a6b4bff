"""Whom a rule refers to, and on which lines."""

from collections.abc import Iterator
from functools import cached_property

from verifier.ir.expressions import Expr, Local, Place, Sense, Variable
from verifier.ir.model import Assign, Let, Model, Pop, Push, Rule
from verifier.ir.spec import Clause
from verifier.ir.walk import walk


class Definitions:
    """Sees through the `let` names of one rule, which inlined actions make many of."""

    def __init__(self, rule: Rule | Clause) -> None:
        self._rule = rule

    @cached_property
    def _values(self) -> dict[Local, Expr]:
        return {node.local: node.value for node in walk(self._rule) if isinstance(node, Let)}

    def resolve(self, expr: Expr | None) -> Expr | None:
        """Only what no statement can change may be compared with the result."""
        while isinstance(expr, Local) and expr in self._values:
            expr = self._values[expr]
        return expr

    def is_me(self, expr: Expr | None) -> bool:
        return self.resolve(expr) is Sense.ME


def located(root: object) -> Iterator[tuple[int, object]]:
    """Every node, with the line of the statement, guard or clause that it is part of."""
    line = 0
    for node in walk(root):
        if not isinstance(node, Variable):
            line = getattr(node, "line", line)
        yield line, node


def written_place(node: object) -> Place | None:
    match node:
        case Assign(place) | Push(place) | Pop(place):
            return place
    return None


def written_by_others(model: Model) -> frozenset[Variable]:
    """The variables that one robot may change in another."""
    shared = set()
    for rule in model.rules:
        names = Definitions(rule)
        places = filter(None, map(written_place, walk(rule)))
        shared |= {place.variable for place in places if not names.is_me(place.owner)}
    return frozenset(shared)
