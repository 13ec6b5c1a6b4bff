"""Types the binary operators, and lowers them to the few that the IR has."""

from verifier.ir import expressions as e
from verifier.language import syntax as s
from verifier.language.values import BOOL, INT, ROBOT, Value, common_type, convert

CONNECTIVES = "and", "or", "implies"
COMPARISONS = "==", "!=", "<", "<=", ">", ">="
_MIRRORED = {">": e.BinaryOp.LESS, ">=": e.BinaryOp.AT_MOST}


def binary(node: s.Binary, left: Value, right: Value) -> Value:
    op = node.op.text
    if op in ("==", "!="):
        operands = common_type(left, right)
    else:
        operands = BOOL if op in CONNECTIVES else INT
    first, second = convert(left, operands, node.left.at), convert(right, operands, node.right.at)
    if op == "implies":
        return Value(e.Binary(e.BinaryOp.OR, e.Unary(e.UnaryOp.NOT, first), second), BOOL)
    if op in _MIRRORED:
        return Value(e.Binary(_MIRRORED[op], second, first), BOOL)
    return Value(e.Binary(e.BinaryOp(op), first, second), BOOL if op in COMPARISONS else operands)


def extreme(call: s.Call, left: Value, right: Value) -> Value:
    """`min` or `max`. Of two robots it is a robot, so that it can be stored as one."""
    op = e.BinaryOp(call.name.text)
    first = convert(left, INT, call.arguments[0].at)
    second = convert(right, INT, call.arguments[1].at)
    if left.type == right.type == ROBOT:
        lower, higher = (left, right) if op is e.BinaryOp.MIN else (right, left)
        in_order = e.Binary(e.BinaryOp.LESS, first, second)
        return Value(e.Conditional(in_order, lower.expr, higher.expr), ROBOT)
    return Value(e.Binary(op, first, second), INT)
