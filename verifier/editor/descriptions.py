"""Describes a declared name: how it was declared, its type, and the bits that it takes."""

from typing import assert_never

from verifier.editor.document import Document
from verifier.editor.symbols import Symbol
from verifier.ir.model import Model
from verifier.language import syntax as s
from verifier.language.values import Type

_BITS = {"bool": "1", "port": "log2(Δ + 1)", "robot": "log2(k)", "robot?": "log2(k + 1)"}
_MEMBERS = {"nodes": "a node", "ports": "a number"}


def heading(symbol: Symbol, document: Document) -> str:
    """The declaration on one line, without its body."""
    node, name = symbol.node, symbol.name
    match node:
        case s.Parameter(_, type):
            return document.quote(name.at.start, type.at.end)
        case s.Let(at, _, value):
            return document.quote(at.start, value.at.end)
        case s.EnumType(at):
            return document.quote(at.start, at.end)
        case s.Members(_, domain):
            return f"{name.text} in {domain.text}"
        case s.Action() | s.Rule():
            text = document.quote(symbol.extent.start, symbol.extent.stop)
            brace = text.find("{", text.find(")") + 1 if _has_parameters(node) else 0)
            return text if brace < 0 else text[:brace].rstrip()
        case s.Header() | s.Clause() | s.Constant() | s.Function() | s.Variable():
            return document.quote(symbol.extent.start, symbol.extent.stop)
        case _:
            assert_never(node)


def _has_parameters(node: s.Action | s.Rule) -> bool:
    return isinstance(node, s.Action) and bool(node.parameters)


def remark(symbol: Symbol, document: Document) -> str:
    """What the heading does not say."""
    match symbol.node:
        case s.Variable(_, type):
            bits = bits_of(type, document)
            is_stack = (
                isinstance(type, s.ContainerType) and _text(type.container, document) == "stack"
            )
            limit = ", when it is full" if is_stack else ""
            return (
                f"`{bits}` {'bit' if bits == '1' else 'bits'} in each robot{limit}." if bits else ""
            )
        case s.EnumType():
            return "A value of this enum."
        case s.Members(_, domain):
            return f"{_MEMBERS.get(domain.text, 'a robot').capitalize()}. It takes no memory."
        case s.Let(_, _, value) | s.Constant(_, value):
            return f"{_type_of(value, document)}It takes no memory."
        case s.Parameter():
            return "A parameter. It takes no memory."
    return ""


def bits_of(type: s.Type, document: Document) -> str | None:
    """At most, as an expression that a spec could bound `bits(r)` by."""
    match type:
        case s.Word(_, text):
            return _BITS.get(text)
        case s.EnumType(_, values):
            return str((len(values) - 1).bit_length())
        case s.RangeType(_, s.Number(_, low), s.Number(_, high)):
            return str(max(high - low, 0).bit_length())
        case s.RangeType(_, s.Number(_, 0), high):
            return f"log2({_text(high, document)} + 1)"
        case s.RangeType(_, low, high):
            return f"log2({_text(high, document)} - {_factor(low, document)} + 1)"
        case s.ContainerType(_, container, size, element):
            cells = _factor(size, document)
            if _text(container, document) == "array":
                cells = "Δ" if cells == "port" else "k"
            bits = bits_of(element, document)
            return bits and (cells if bits == "1" else f"{cells} * {bits}")
        case _:
            assert_never(type)


def _text(node: s.Expr, document: Document) -> str:
    text = document.quote(node.at.start, node.at.end)
    return f"({text})" if isinstance(node, s.Conditional) and text[0] != "(" else text


def _factor(node: s.Expr, document: Document) -> str:
    text = _text(node, document)
    return f"({text})" if isinstance(node, s.Binary | s.Unary) else text


def _type_of(value: s.Expr, document: Document) -> str:
    """As the type checker found it, if the model compiles."""
    model = document.model if document.kind == "model" else None
    quotes = list(model.source_map.values) if isinstance(model, Model) else []
    for quote in quotes:
        if (quote.start, quote.end) == (value.at.start, value.at.end):
            text = str(Type(quote.kind, quote.names))
            return f"{text[0].upper()}{text[1:]}. "
        quotes += quote.parts
    return ""
