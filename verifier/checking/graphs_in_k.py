"""Works out a graph whose parameters depend on k, such as `lollipop:k-1,1`."""

import ast
import os
import re
from typing import TypeGuard

from verifier.environment.errors import InputError
from verifier.graphs.graph import quoted
from verifier.graphs.named import SHAPES, kind_of
from verifier.ir.expressions import BinaryOp, UnaryOp
from verifier.ir.sizes import apply_binary, apply_unary

_OPERATORS = {
    ast.Add: BinaryOp.ADD,
    ast.Sub: BinaryOp.SUBTRACT,
    ast.Mult: BinaryOp.MULTIPLY,
    ast.Div: BinaryOp.DIVIDE,
    ast.Mod: BinaryOp.MODULO,
    ast.Pow: BinaryOp.POWER,
}
_LONGEST_FORMULA = 200


def depends_on_k(name: str) -> bool:
    kind = kind_of(name)
    return kind in (*SHAPES, "connected", "trees", "any") and "k" in name.partition(":")[2]


def is_family_in_k(given: object) -> TypeGuard[str]:
    """A file of that name comes first."""
    return isinstance(given, str) and depends_on_k(given) and not os.path.isfile(given)


def graph_for(name: str, k: int) -> str:
    """A name such as `lollipop:k-1,1`, with its parameters worked out as a model would."""

    def value(node: ast.expr) -> int:
        match node:
            case ast.Name("k"):
                return k
            case ast.Constant(number) if type(number) is int:
                return number
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return apply_binary(_OPERATORS[type(op)], value(left), value(right))
            case ast.Call(ast.Name("sqrt" | "log2" as unary), [operand], []):
                return apply_unary(UnaryOp(unary), value(operand))
            case ast.Call(ast.Name("min" | "max" as binary), [left, right], []):
                return apply_binary(BinaryOp(binary), value(left), value(right))
        raise SyntaxError

    kind, _, formula = name.partition(":")
    text = re.sub(r"(?<!ma)[xX×]", ",", formula.strip()).replace("^", "**")
    text = re.sub(r"(?<![a-z0-9])([0-9]+)\s*(?=[a-z(])", r"\1*", text)  # 2k is 2*k
    try:
        if len(text) > _LONGEST_FORMULA or re.search(r"[^a-z0-9+*/%(), -]", text):
            raise SyntaxError
        parsed = ast.parse(text, mode="eval").body
        numbers = list(map(value, parsed.elts if isinstance(parsed, ast.Tuple) else [parsed]))
    except SyntaxError:
        raise InputError(
            f"{quoted(name)}: a parameter is made of k, whole numbers, + - * / % ^, sqrt, log2, "
            "min and max, as in lollipop:k-1,1"
        ) from None
    except ZeroDivisionError:
        raise InputError(f"{quoted(name)} divides by 0 with k={k}") from None
    return f"{kind}:{','.join(map(str, numbers))}"
