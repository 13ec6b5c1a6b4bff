"""Types the binary operators, and lowers them to the few that the IR has."""

from collections.abc import Sequence

from verifier.ir import expressions as e
from verifier.language import syntax as s
from verifier.language.values import BOOL, INT, ROBOT, Value, common_type, convert, near

CONNECTIVES = "and", "or", "implies"
COMPARISONS = "==", "!=", "<", "<=", ">", ">="
_MIRRORED = {">": e.BinaryOp.LESS, ">=": e.BinaryOp.AT_MOST}

Operand = tuple[s.Expr, Value]


def binary(node: s.Binary, left: Value, right: Value) -> Value:
    op = node.op.text
    if op in ("==", "!="):
        operands = common_type(left, right)
    else:
        operands = BOOL if op in CONNECTIVES else INT
    first, second = convert(left, operands, node.left.at), convert(right, operands, node.right.at)
    if op == "implies":
        return Value(implies(first, second), BOOL)
    if op in _MIRRORED:
        return Value(e.Binary(_MIRRORED[op], second, first), BOOL)
    return Value(e.Binary(e.BinaryOp(op), first, second), BOOL if op in COMPARISONS else operands)


def both(first: e.Expr, second: e.Expr) -> e.Expr:
    return e.Binary(e.BinaryOp.AND, first, second)


def implies(first: e.Expr, second: e.Expr) -> e.Expr:
    return e.Binary(e.BinaryOp.OR, e.Unary(e.UnaryOp.NOT, first), second)


def comparison(op: s.Word, left: Sequence[Operand], right: Sequence[Operand]) -> e.Expr:
    """Of two values, or of two tuples: the first parts that differ decide."""
    (first_node, first), (second_node, second) = left[0], right[0]

    def compared(text: str) -> e.Expr:
        node = s.Binary(op.at, s.Word(op.at, text), first_node, second_node)
        return binary(node, first, second).expr

    if len(left) == 1:
        return compared(op.text)
    equal, rest = compared("=="), comparison(op, left[1:], right[1:])
    if op.text == "==":
        return both(equal, rest)
    return (
        implies(equal, rest) if op.text == "!=" else e.Conditional(equal, rest, compared(op.text))
    )


def extreme(call: s.Call, left: Value, right: Value) -> Value:
    """`min` or `max`. Of two robots it is a robot, so that it can be stored as one."""
    op = e.BinaryOp(call.name.text)
    first = convert(left, INT, call.arguments[0].at)
    second = convert(right, INT, call.arguments[1].at)
    if left.type == right.type == ROBOT:
        lower, higher = (left, right) if op is e.BinaryOp.MIN else (right, left)
        in_order = e.Binary(e.BinaryOp.LESS, first, second)
        return Value(e.Conditional(in_order, lower.expr, higher.expr), ROBOT, near(left, right))
    return Value(e.Binary(op, first, second), INT)
