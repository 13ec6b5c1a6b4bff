"""Checks the types of variables, and the values that variables start with."""

from verifier.ir import expressions as e
from verifier.language import syntax as s
from verifier.language.errors import Mistake
from verifier.language.expressions import Expressions
from verifier.language.names import LITERALS, Names
from verifier.language.scope import Scope
from verifier.language.values import INT, enum_type, type_of
from verifier.text import did_you_mean


def _one_below(size: e.Size) -> e.Expr:
    return e.Binary(e.BinaryOp.SUBTRACT, size, e.Literal(1))


_SCALARS = {
    "bool": e.Scalar(e.Kind.BOOL, e.Literal(0), e.Literal(1)),
    "port": e.Scalar(e.Kind.INT, e.Literal(-1), _one_below(e.Size.DELTA)),
    "robot": e.Scalar(e.Kind.ROBOT, e.Literal(0), _one_below(e.Size.K)),
    "robot?": e.Scalar(e.Kind.ROBOT, e.Literal(e.NONE), _one_below(e.Size.K)),
}

_NOT_TYPES = {
    **dict.fromkeys(("int", "integer", "nat"), "memory is measured, so give a range, as in `0..k`"),
    "node": "nodes are anonymous: a robot cannot store one",
    "array": "write `array[robot] of bool`",
    "stack": "write `stack[k - 1] of port`",
}
_CONTAINERS = "write `array[robot] of bool` or `stack[k - 1] of port`"
_ALL_TYPES = "there are `bool`, `port`, `robot`, `robot?`, `0..k`, `{a, b}`, arrays and stacks"


def declare_enum(node: s.Type, names: Names) -> None:
    """Enums that list the same values in the same order are one type."""
    if isinstance(node, s.ContainerType):
        node = node.element
    if not isinstance(node, s.EnumType):
        return
    type = enum_type(node)
    if (known := names.enum_values.get(type.names[0])) and known.type == type:
        return
    for value in node.values:
        if value.text == "rounds":  # specs see enum values, and have a `rounds` of their own
            raise Mistake(value.at, "`rounds` is a built-in name", "choose another name")
        if other := names.enum_values.get(value.text):
            hint = "rename it, or list the same values in the same order to share the type"
            raise Mistake(value.at, f"`{value.text}` is already {other.type}", hint)
        names.declare(value)
    names.add_enum(type)


def lower_variable(node: s.Variable, view: Expressions) -> e.Variable:
    shape, capacity, element = _shape(node.type, view)
    scalar = _scalar(element, view)
    if shape is not e.Shape.STACK:
        initial = _initial(node, scalar, view)
    elif node.initial:
        raise Mistake(node.initial.at, "a stack starts empty", "leave out the `=` and the value")
    else:
        initial = scalar.low
    return e.Variable(node.name.text, scalar, shape, initial, capacity, node.name.at.line)


def _shape(node: s.Type, view: Expressions) -> tuple[e.Shape, e.Expr, s.Type]:
    match node:
        case s.ContainerType(_, s.Word(text="array"), s.Word(text="robot"), element):
            return e.Shape.ARRAY, e.Size.K, element
        case s.ContainerType(_, s.Word(text="array"), s.Word(text="port"), element):
            return e.Shape.PORT_ARRAY, e.Size.DELTA, element
        case s.ContainerType(_, s.Word(text="array"), size):
            problem = "an array has one cell for each robot, or for each port"
            raise Mistake(size.at, problem, "write `array[robot]` or `array[port]`")
        case s.ContainerType(_, s.Word(text="stack"), size, element):
            capacity = view.static(size, INT, "the size of a stack", Scope())
            return e.Shape.STACK, capacity.expr, element
        case s.ContainerType(_, container):
            raise Mistake(container.at, "expected `array` or `stack`", _CONTAINERS)
    return e.Shape.SINGLE, e.Literal(1), node


def _scalar(node: s.Type, view: Expressions) -> e.Scalar:
    if isinstance(node, s.ContainerType):
        problem = "an array or a stack holds single values, not arrays or stacks"
        raise Mistake(node.at, problem, _CONTAINERS)
    if isinstance(node, s.EnumType):
        names = enum_type(node).names
        return e.Scalar(e.Kind.ENUM, e.Literal(0), e.Literal(len(names) - 1), names)
    if isinstance(node, s.RangeType):
        low, high = (view.static(end, INT, "a range", Scope()) for end in (node.low, node.high))
        return e.Scalar(e.Kind.INT, low.expr, high.expr)
    if node.text not in _SCALARS:
        hint = _NOT_TYPES.get(node.text) or did_you_mean(node.text, _SCALARS) or _ALL_TYPES
        raise Mistake(node.at, f"`{node.text}` is not a type for a variable", hint)
    return _SCALARS[node.text]


def _initial(node: s.Variable, scalar: e.Scalar, view: Expressions) -> e.Expr:
    match node.initial:
        case None:
            hint = "add `=` and the value that every robot starts with"
            raise Mistake(node.name.at, f"`{node.name.text}` has no initial value", hint)
        case s.Word(at, "me"):
            if scalar.kind is not e.Kind.ROBOT:
                problem = "only a variable of type `robot` or `robot?` can start as `me`"
                raise Mistake(at, problem, "make it a `robot`: one can be read as its label")
            return e.Sense.ME
        case s.Word(at, "none") if scalar == _SCALARS["port"]:
            raise Mistake(at, "`none` is a robot, not a port", "for no port, write `-1`")
    initial = view.static(node.initial, type_of(scalar), "an initial value", Scope()).expr
    if scalar == _SCALARS["robot"] and initial == LITERALS["none"].expr:
        raise Mistake(node.initial.at, "a `robot` cannot be `none`", "make the type `robot?`")
    return initial
