"""Arithmetic, and the values that static expressions take on one instance."""

from dataclasses import dataclass
from typing import assert_never

from verifier.ir.expressions import (
    Binary,
    BinaryOp,
    Conditional,
    Expr,
    Literal,
    Scalar,
    Size,
    Unary,
    UnaryOp,
)


def bits_for(values: int) -> int:
    """⌈log₂ values⌉, and 0 below 2."""
    return max(values - 1, 0).bit_length()


def apply_unary(op: UnaryOp, operand: int) -> int:
    match op:
        case UnaryOp.NOT:
            return int(not operand)
        case UnaryOp.NEGATE:
            return -operand
        case UnaryOp.LOG2:
            return bits_for(operand)
        case _:
            assert_never(op)


def apply_binary(op: BinaryOp, left: int, right: int) -> int:
    """Raises ZeroDivisionError for `/ 0` and `% 0`."""
    match op:
        case BinaryOp.EQUAL:
            return int(left == right)
        case BinaryOp.UNEQUAL:
            return int(left != right)
        case BinaryOp.LESS:
            return int(left < right)
        case BinaryOp.AT_MOST:
            return int(left <= right)
        case BinaryOp.AND:
            return left and right
        case BinaryOp.OR:
            return left or right
        case BinaryOp.ADD:
            return left + right
        case BinaryOp.SUBTRACT:
            return left - right
        case BinaryOp.MULTIPLY:
            return left * right
        case BinaryOp.DIVIDE:
            return (left - left % abs(right)) // right
        case BinaryOp.MODULO:
            return left % abs(right)
        case BinaryOp.POWER:
            return _power(left, max(right, 0))
        case BinaryOp.MIN:
            return min(left, right)
        case BinaryOp.MAX:
            return max(left, right)
        case _:
            assert_never(op)


def _power(base: int, exponent: int) -> int:
    """Cut off at ±2^63, beyond what any instance may have, so that it is always quick."""
    power: int = base ** min(exponent, 64 + exponent % 2)
    return max(-(2**63), min(power, 2**63))


def decides(op: BinaryOp, left: int) -> bool:
    """Whether the left side alone gives the value, so that the right is not evaluated."""
    return (op is BinaryOp.AND and not left) or (op is BinaryOp.OR and bool(left))


@dataclass(frozen=True)
class Sizes:
    k: int
    n: int
    m: int
    delta: int

    def value(self, expr: Expr) -> int:
        """The value of a static expression. Raises ZeroDivisionError."""
        match expr:
            case Literal(value):
                return value
            case Size():
                size: int = getattr(self, expr.name.lower())
                return size
            case Unary(unary, operand):
                return apply_unary(unary, self.value(operand))
            case Binary(op, left, right):
                first = self.value(left)
                return first if decides(op, first) else apply_binary(op, first, self.value(right))
            case Conditional(condition, then, otherwise):
                return self.value(then if self.value(condition) else otherwise)
        raise TypeError(f"not static: {expr}")

    def span(self, scalar: Scalar) -> tuple[int, int]:
        return self.value(scalar.low), self.value(scalar.high)

    def width(self, scalar: Scalar) -> int:
        low, high = self.span(scalar)
        return bits_for(high - low + 1)
