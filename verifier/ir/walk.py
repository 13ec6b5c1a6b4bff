"""Visits every node beneath a piece of the IR."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from functools import lru_cache

from verifier.ir.expressions import (
    Binary,
    Conditional,
    Domain,
    Expr,
    Literal,
    Size,
    Unary,
    Variable,
)
from verifier.ir.model import Model, Timing


def walk(root: object) -> Iterator[object]:
    """A node or a tuple of nodes and all that is in it, parents first. Variables are leaves."""
    if isinstance(root, tuple):
        for item in root:
            yield from walk(item)
        return
    yield root
    if is_dataclass(root) and not isinstance(root, Variable | Literal):
        for part in fields(root):
            yield from walk(getattr(root, part.name))


def is_static(expr: Expr) -> bool:
    """Whether k and the size of the graph decide the value."""
    match expr:
        case Unary(_, operand):
            return is_static(operand)
        case Binary(_, left, right):
            return is_static(left) and is_static(right)
        case Conditional(condition, then, otherwise):
            return is_static(condition) and is_static(then) and is_static(otherwise)
    return isinstance(expr, Literal | Size)


@lru_cache(maxsize=64)
def has_transit(model: Model) -> bool:
    """Whether a move's arrival is a step of its own: only `here` can tell, and only if async."""
    return model.timing is Timing.ASYNC and Domain.HERE in walk(model.rules)
