"""Converts between an editor's positions and offsets in the text that the front end reads.

The two differ twice: an editor may count in UTF-16, and the front end spells `≤` as `<=`.
"""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from itertools import accumulate

from lsprotocol.types import Position, Range

from verifier.language.parser import tidy
from verifier.text import plain_punctuation

Units = Callable[[str], int]  # the length of a text, as the editor counts


class Positions:
    def __init__(self, written: str, units: Units) -> None:
        """Raises InputError if the text is beyond the front end's limits."""
        self.plain = _plain(written)
        self._units = units
        self._written = lines_of(written)
        self._starts = [0, *accumulate(len(line) + 1 for line in self.plain.split("\n"))]

    def offset(self, position: Position) -> int:
        if position.line >= len(self._written):
            return len(self.plain)
        line = self._written[position.line]
        index = bisect_left(
            range(len(line)), position.character, key=lambda i: self._units(line[:i])
        )
        return self._starts[position.line] + len(_plain(line[:index]))

    def range(self, start: int, end: int) -> Range:
        return Range(self._position(start), self._position(end))

    def range_of_mistake(self, line: int, column: int, width: int) -> Range:
        """From the figures of a SourceError, which count from 1 in the tidied line."""
        ends = (self._in_line(line - 1, column - 1 + each, _tidied) for each in (0, width))
        return Range(*ends)

    def _position(self, offset: int) -> Position:
        offset = min(offset, len(self.plain))
        number = bisect_right(self._starts, offset) - 1
        return self._in_line(number, offset - self._starts[number], _plain)

    def _in_line(self, number: int, column: int, spelt: Callable[[str], str]) -> Position:
        line = self._written[number]
        if line.isascii() and line.isprintable():
            return Position(number, min(column, len(line)))
        index = bisect_right(range(len(line) + 1), column, key=lambda i: len(spelt(line[:i]))) - 1
        return Position(number, self._units(line[:index]))


def lines_of(written: str) -> list[str]:
    return re.split(r"\r\n|\r|\n", written)


def _tidied(text: str) -> str:
    return tidy(text, "this file")


def _plain(text: str) -> str:
    return plain_punctuation(_tidied(text))
