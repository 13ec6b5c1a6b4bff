"""Parses text into declarations, with lark's LALR parser and the tokens of tokens.py."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal

import lark

from verifier.errors import InputError
from verifier.language import tokens
from verifier.language.building import Builder
from verifier.language.limits import MAX_SOURCE_BYTES
from verifier.language.syntax import Declaration
from verifier.language.syntax_hints import explain
from verifier.text import plain_punctuation, printable


@dataclass(frozen=True)
class _Grammar:
    parser: lark.Lark
    terminals: dict[str, str]  # lark's name for each kind of token
    kinds: dict[str, str]  # the other way round


@cache
def _grammar() -> _Grammar:
    text = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    parser = lark.Lark(
        text, parser="lalr", lexer="basic", start=["model", "spec"], transformer=Builder()
    )
    declared = tokens.NAME, tokens.TITLE, tokens.NUMBER, tokens.STRING, tokens.END
    terminals = {each.pattern.value: each.name for each in parser.terminals}
    terminals |= {kind: kind for kind in (*declared, tokens.END_OF_FILE)}
    return _Grammar(parser, terminals, {name: kind for kind, name in terminals.items()})


def tidy(source: str, origin: str) -> str:
    """The source as it is kept and shown: only \\n ends a line, and nothing steers a terminal."""
    source = source.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    source = printable(source.replace("\f", " "))
    if len(source) > MAX_SOURCE_BYTES:
        limit = f"{MAX_SOURCE_BYTES:,} characters"
        raise InputError(printable(f"{origin} is longer than the limit of {limit}"))
    return source


def parse(source: str, start: Literal["model", "spec"]) -> tuple[Declaration, ...]:
    grammar = _grammar()
    parser: Any = grammar.parser.parse_interactive("", start)  # lark leaves its methods untyped

    def expects() -> set[str]:
        return {grammar.kinds[name] for name in parser.choices() if name in grammar.kinds}

    scanner = tokens.Scanner(plain_punctuation(source), expects)
    result: tuple[Declaration, ...] = ()
    for token in scanner:
        try:
            result = parser.feed_token(lark.Token(grammar.terminals.get(token.kind, "?"), token))
        except lark.UnexpectedToken:
            raise explain(scanner, {grammar.kinds[name] for name in parser.accepts()}) from None
    return result
