"""Lays out styled lines of text. A style is kept beside its text, so text is never markup."""

import textwrap
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from verifier.text import one_line

FILE_WIDTH = 100  # of text in a file or a pipe, and the most on a terminal


class Span(NamedTuple):
    text: str
    style: str = ""  # as rich names styles


Line = Sequence[Span]


def plain(lines: Iterable[Line]) -> str:
    return "\n".join("".join(one_line(span.text) for span in line).rstrip() for line in lines)


def columns(rows: Sequence[Line], indent: int = 0, right: Collection[int] = ()) -> Iterator[Line]:
    """Rows of equal length. The columns numbered in `right` are aligned to the right."""
    widths = [max(_width(cell.text) for cell in column) for column in zip(*rows, strict=True)]
    for row in rows:
        line = [Span(" " * indent)]
        for index, (cell, width) in enumerate(zip(row, widths, strict=True)):
            if width:
                gap = Span(" " * (width - _width(cell.text)))
                line += [gap, cell, Span("  ")] if index in right else [cell, gap, Span("  ")]
        while line and not line[-1].text.strip():
            line.pop()
        yield line


def hanging(label: Span, text: Span, width: int) -> Iterator[Line]:
    """The text wrapped to the width, with the label before its first line."""
    room = max(width - len(label.text), 30)
    pieces = textwrap.wrap(text.text, room, break_long_words=False, break_on_hyphens=False)
    for index, piece in enumerate(pieces):
        yield [Span(" " * len(label.text)) if index else label, Span(piece, text.style)]


def _width(text: str) -> int:
    return sum(
        0 if unicodedata.combining(each) else 1 + (unicodedata.east_asian_width(each) in "WF")
        for each in one_line(text)
    )
