"""Parses text into declarations, with lark's LALR parser and the tokens of tokens.py."""

import unicodedata
from contextlib import suppress
from functools import cache, lru_cache
from itertools import groupby
from typing import Any, Literal

import lark

from verifier.errors import InputError
from verifier.language import tokens
from verifier.language.errors import Mistake
from verifier.language.limits import MAX_COMBINING_MARKS, MAX_SOURCE_BYTES
from verifier.language.parse_tables import load_parser
from verifier.language.syntax import Declaration
from verifier.language.syntax_hints import explain
from verifier.text import plain_punctuation, printable


@cache
def _grammar() -> tuple[lark.Lark, dict[str, str]]:
    """The parser, and its name for each kind of token."""
    parser = load_parser()
    declared = tokens.NAME, tokens.TITLE, tokens.NUMBER, tokens.STRING, tokens.END
    terminals = {each.pattern.value: each.name for each in parser.terminals}
    terminals |= {kind: kind for kind in (*declared, tokens.END_OF_FILE)}
    return parser, terminals


def tidy(source: str, origin: str) -> str:
    """The source as it is kept and shown: only \\n ends a line, and nothing steers a terminal."""
    source = source.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    source = printable(source.replace("\f", " "))
    if len(source) > MAX_SOURCE_BYTES:
        limit = f"{MAX_SOURCE_BYTES:,} characters"
        raise InputError(printable(f"{origin} is longer than the limit of {limit}"))
    for number, line in enumerate(source.split("\n"), 1):
        if not line.isascii() and _longest_run_of_marks(line) > MAX_COMBINING_MARKS:
            problem = f"more combining marks in a row than the limit of {MAX_COMBINING_MARKS}"
            raise InputError(printable(f"{origin}:{number}: {problem}"))
    return source


def _longest_run_of_marks(line: str) -> int:
    runs = groupby(unicodedata.category(each).startswith("M") for each in line)
    return max(sum(run) for _, run in runs)


@lru_cache(maxsize=16)  # several models claim one spec
def parse(source: str, start: Literal["model", "spec"]) -> tuple[Declaration, ...]:
    parser = _Parser(start)
    scanner = tokens.Scanner(plain_punctuation(source), parser.may_take)
    result: tuple[Declaration, ...] = ()
    for token in scanner:
        try:
            result = parser.feed(token)
        except lark.UnexpectedToken:
            # LALR may have closed constructs before it balked, so ask a parser that has not.
            parser = _Parser(start)
            for accepted in scanner.tokens[:-1]:
                parser.feed(accepted)
            raise explain(scanner, parser.takes()) from None
    return result


def expected_after(source: str, start: Literal["model", "spec"]) -> set[str] | None:
    """The kinds of token that may follow this text. None if it has a mistake."""
    parser, text = _Parser(start), plain_punctuation(source)
    with suppress(Mistake, lark.UnexpectedToken):
        for token in tokens.Scanner(f"{text} next", parser.may_take):
            if token.at.end > len(text):
                return parser.takes()
            parser.feed(token)
    return None


class _Parser:
    """lark's parser, in terms of our kinds of token."""

    def __init__(self, start: str) -> None:
        grammar, self._terminals = _grammar()
        self._lark: Any = grammar.parse_interactive("", start)  # lark leaves its methods untyped

    def feed(self, token: tokens.Token) -> Any:
        return self._lark.feed_token(lark.Token(self._terminals.get(token.kind, "?"), token))

    def may_take(self, kind: str) -> bool:
        """Quick, but errs towards yes."""
        return self._terminals.get(kind) in self._lark.choices()

    def takes(self) -> set[str]:
        accepted = self._lark.accepts()
        return {kind for kind, terminal in self._terminals.items() if terminal in accepted}
