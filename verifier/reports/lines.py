"""Styled lines, and the blocks of them from which every report is built."""

import textwrap
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from verifier.environment.text import one_line
from verifier.ir.job import Verdict

FILE_WIDTH = 100  # of text in a file or a pipe, and the most on a terminal
STYLES = {
    Verdict.HOLDS: "green",
    Verdict.VIOLATED: "bold red",
    Verdict.INCONCLUSIVE: "yellow",
    Verdict.MEASURED: "green",
    Verdict.UNBOUNDED: "yellow",
}
COMMAND = "cyan"  # the style of a command, which is never wrapped, so that it can be copied


class Span(NamedTuple):
    text: str
    style: str = ""  # as rich names styles


Line = Sequence[Span]
Fact = tuple[str, str] | tuple[str, str, str]  # a label, a text, and perhaps the text's style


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
    for index, piece in enumerate([text.text] if pieces and text.style == COMMAND else pieces):
        yield [Span(" " * len(label.text)) if index else label, Span(piece, text.style)]


def _width(text: str) -> int:
    return sum(
        0 if unicodedata.combining(each) else 1 + (unicodedata.east_asian_width(each) in "WF")
        for each in one_line(text)
    )


def heading(model: str, rest: Line, note: str | None, width: int) -> Iterator[Line]:
    yield [Span(model, "bold"), *rest]
    yield from hanging(Span("  "), Span(note or "", "italic"), width)


def labelled(facts: Iterable[Fact], width: int, indent: int = 2, start: int = 15) -> Iterator[Line]:
    """Each text begins in column `start`. A fact with no text is left out."""
    for label, *text in facts:
        yield from hanging(Span((" " * indent + label).ljust(start), "dim"), Span(*text), width)


def listed(label: str, texts: Iterable[str], style: str = "") -> list[Fact]:
    """Several facts under one label."""
    return [("" if index else label, text, style) for index, text in enumerate(texts)]


def never_fired(rules: Sequence[str] | None, search: str) -> Fact:
    if rules:
        return "never fired", f"{', '.join(rules)} (so not tested by this {search})", "yellow"
    return "never fired", "not known" if rules is None else "none"


def warnings(texts: Iterable[str]) -> list[Fact]:
    return [("warning", text, "yellow") for text in texts]


def finding(
    names: Iterable[str], verdict: Verdict, sentence: str, width: int, where: str = ""
) -> Iterator[Line]:
    """A violation, a witness or the reason for no verdict, under the properties that share it."""
    yield []
    yield [Span(f"  {', '.join(names)}", STYLES[verdict]), Span(f"{where}:")]
    yield from hanging(Span("    "), Span(sentence), width)


def closing(verdict: Verdict, text: str, width: int) -> Iterator[Line]:
    return hanging(Span(f"{verdict.value.upper()}  ", f"bold {STYLES[verdict]}"), Span(text), width)
