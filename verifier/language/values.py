"""Typed values, and the conversions between their types."""

from dataclasses import dataclass

from verifier.ir import expressions as e
from verifier.language.errors import Mistake
from verifier.language.syntax import Span


@dataclass(frozen=True)
class Type:
    """Ranges are no part of it: they are checked when a value is stored."""

    kind: e.Kind
    names: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.kind is e.Kind.ENUM:
            more = ", ..." if self.names[8:] else ""
            return f"one of {{{', '.join(self.names[:8])}{more}}}"
        return "a number" if self.kind is e.Kind.INT else f"a {self.kind.value}"


BOOL, INT, ROBOT, NODE = map(Type, (e.Kind.BOOL, e.Kind.INT, e.Kind.ROBOT, e.Kind.NODE))


def type_of(scalar: e.Scalar) -> Type:
    return Type(scalar.kind, scalar.names)


@dataclass(frozen=True)
class Value:
    expr: e.Expr
    type: Type
    is_near: bool = False  # a robot that is known to be on the acting robot's node


def convert(value: Value, wanted: Type, at: Span) -> e.Expr:
    """The one conversion is from a robot to its label."""
    if value.type == wanted:
        return value.expr
    if (value.type, wanted) == (ROBOT, INT):
        return e.Label(value.expr)
    raise Mistake(at, f"expected {wanted}, but this is {value.type}", _hint(value, wanted))


def common_type(first: Value, second: Value) -> Type:
    """The type in which two values meet. Robots stay robots, as labels would end their symmetry."""
    return INT if {first.type, second.type} == {ROBOT, INT} else first.type


def _hint(value: Value, wanted: Type) -> str:
    if (value.type, wanted) == (INT, ROBOT):
        return "a number cannot name a robot; loop over `robots` to find the one with a label"
    if (value.type, wanted) == (BOOL, INT):
        return "to count it, write `if c then 1 else 0`; to compare a `count`, put it in brackets"
    if (value.type, wanted) == (INT, BOOL) and isinstance(value.expr, e.Literal):
        return "a bool is `true` or `false`"
    if value.expr is e.Sense.HOST and wanted == BOOL:
        return "`occupied` says whether there is a host"
    if wanted == BOOL:
        return "compare it with something; around a `count` or an `if`, put brackets first"
    if NODE in (value.type, wanted):
        return "a node can only be compared with a node, by `==` or `!=`, or given to `degree`"
    if wanted == ROBOT:
        return "a robot is `none`, `me`, `host`, `mutex()`, a member of a loop, or a stored one"
    return "an enum's values have no order or number, and meet only those of the same enum"
