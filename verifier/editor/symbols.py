"""The names that a file declares: where each stands, and where it can be seen."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, is_dataclass
from enum import Enum
from typing import assert_never

from verifier.editor.recovery import Parsed, declaration_starts
from verifier.language import syntax as s


class Sort(Enum):
    HEADER = "header"
    CONST = "const"
    FUNCTION = "function"
    VARIABLE = "var"
    ENUM_VALUE = "enum value"
    ACTION = "action"
    RULE = "rule"
    PROPERTY = "property"
    LOCAL = "local"


@dataclass(frozen=True)
class Symbol:
    name: s.Word
    sort: Sort
    node: s.Declaration | s.EnumType | s.Parameter | s.Let | s.Members
    extent: range  # of a declaration, its text; of a local, where it can be seen


def symbols_of(parsed: Sequence[Parsed], code: str) -> Iterator[Symbol]:
    heads = [_head(each.declaration, code) for each in parsed]
    borders = sorted({*(start for _, _, start in heads), *declaration_starts(code), len(code)})
    for each, (name, sort, start) in zip(parsed, heads, strict=True):
        end = next((border for border in borders if border >= name.at.end), len(code))
        extent = range(start, max(start + len(code[start:end].rstrip("; \t\n")), name.at.end))
        yield Symbol(name, sort, each.declaration, extent)
        for symbol in _inner(each, code, end):
            if symbol.name.at.end <= (each.cut or end):
                yield symbol


def _head(node: s.Declaration, code: str) -> tuple[s.Word, Sort, int]:
    match node:
        case s.Header(keyword):
            return keyword, Sort.HEADER, keyword.at.start
        case s.Clause(keyword, name):
            return name, Sort.PROPERTY, keyword.at.start
        case s.Constant():
            sort = Sort.CONST
        case s.Function():
            sort = Sort.FUNCTION
        case s.Variable():
            sort = Sort.VARIABLE
        case s.Action():
            sort = Sort.ACTION
        case s.Rule():
            sort = Sort.RULE
        case _:
            assert_never(node)
    keyword_text = "docked" if isinstance(node, s.Rule) and node.docked else sort.value
    return node.name, sort, code.rfind(keyword_text, 0, node.name.at.start)


def _inner(parsed: Parsed, code: str, end: int) -> Iterator[Symbol]:
    def local(name: s.Word, node: s.Parameter | s.Let | s.Members, first: int, last: int) -> Symbol:
        is_cut = parsed.cut is not None and last >= parsed.cut and isinstance(node, s.Members)
        return Symbol(name, Sort.LOCAL, node, range(first, (end if is_cut else last) + 1))

    for node in descendants(parsed.declaration):
        match node:
            case s.EnumType(at, values):
                extent = range(at.start, at.end)
                yield from (Symbol(each, Sort.ENUM_VALUE, node, extent) for each in values)
            case s.Parameter(name):
                yield local(name, node, name.at.end, end)
            case s.Let(_, name, value):
                yield local(name, node, value.at.end + 1, _block_end(code, name.at.end, end))
            case s.For(_, members):
                opener = code.find("{", members.domain.at.end, end)
                last = end if opener < 0 else _block_end(code, opener + 1, end)
                yield from (local(each, members, each.at.end, last) for each in members.names)
            case s.Quantified(at, _, members):
                yield from (local(each, members, each.at.end, at.end) for each in members.names)


def _block_end(code: str, inside: int, end: int) -> int:
    depth = 0
    for brace in re.finditer("[{}]", code[inside:end]):
        if (depth := depth + (1 if brace[0] == "{" else -1)) < 0:
            return inside + brace.start()
    return end


def descendants(root: object) -> Iterator[object]:
    """In the order of the text, and without recursion: a chain of operators may be very long."""
    stack = [root]
    while stack:
        if isinstance(node := stack.pop(), tuple):
            stack += reversed(node)
        elif is_dataclass(node) and not isinstance(node, s.Span):
            yield node
            stack += reversed(vars(node).values())
