"""Splits lines into cells, for edge lists, adjacency lists and matrices alike."""

import re
from dataclasses import dataclass, field
from functools import cache

from verifier.graphs.draft import Draft
from verifier.graphs.limits import check_size

Line = tuple[int, str]
Row = tuple[int, list[str]]

QUOTED = r""""(?:[^"]|"")*+"|“[^“”]*+”|„[^„“”]*+[“”]|‘[^‘’]*+’|'[^']*+'"""
_QUOTED_CELL = re.compile(rf"(?<![^\s,;|:\[])(?:{QUOTED})(?![^\s,;|:\]])")
_REMARK = re.compile(rf"{_QUOTED_CELL.pattern}|(?P<cut>\s(?:#|//|%)(?:\s|$)|\s\{{['\"}}])")
_HAS_QUOTE = re.compile("[\"'“„‘]")
_INVISIBLE = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u200b": "", "\u2060": ""})


@dataclass(frozen=True)
class Lines:
    """The lines that say something, by their numbers, apart from the comment lines."""

    content: list[Line]
    comments: list[Line]
    ends_in_mid_line: bool


@dataclass(frozen=True)
class Splitter:
    delimiter: str | None  # None for any run of white space
    draft: Draft
    quoted_cells: set[str] = field(default_factory=set)

    def cells(self, line: int, text: str) -> list[str]:
        if _HAS_QUOTE.search(text):
            return self._cells_with_quotes(line, text)
        if self.delimiter:
            return [cell.strip() for cell in text.split(self.delimiter)]
        return text.rstrip(" \t,;").split()

    def _cells_with_quotes(self, line: int, text: str) -> list[str]:
        text = text if self.delimiter else text.rstrip(" \t,;")
        cells = []
        for in_quotes, bare, gap in _cell_pattern(self.delimiter).findall(text):
            if in_quotes:
                cells.append(in_quotes[1:-1].replace('""', '"').strip())
                self.quoted_cells.add(cells[-1])
            elif bare.startswith(('"', "“")):
                raise self.draft.error(line, "a quote is not closed at the end of its cell")
            else:
                cells.append(bare.strip())
            if not gap:
                break
        return cells


@cache
def _cell_pattern(delimiter: str | None) -> re.Pattern[str]:
    if not delimiter:
        return re.compile(rf"\s*+(?:({QUOTED})|(\S++))(\s|$)")
    gap = re.escape(delimiter)
    space = f"[^\\S{gap}]*+"
    return re.compile(f"{space}(?:({QUOTED}){space}|([^{gap}]*+))({gap}|$)")


@dataclass(frozen=True)
class Table:
    lines: Lines
    splitter: Splitter
    rows: list[Row]


def lines_of(text: str, draft: Draft) -> Lines:
    check_size(0, text.count("\n") // 4, draft.origin)  # both directions, and blank lines
    if not text.isascii():
        text = text.translate(_INVISIBLE)
    has_remarks = re.search(r"[ \t](?:#|//|%|\{)", text)
    content, comments = [], []
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith(("#", "%", "//")):
            comments.append((number, line.strip()))
        elif line.strip():
            content.append((number, _without_remark(line) if has_remarks else line))
    ends_in_mid_line = bool(content) and content[-1][0] == number
    return Lines(content, comments, ends_in_mid_line)


def _without_remark(line: str) -> str:
    """Cuts off a comment, or the attributes in braces that networkx writes after an edge."""
    for found in _REMARK.finditer(line):
        if found["cut"]:
            return line[: found.start()]
    return line


def table_of(lines: Lines, draft: Draft) -> Table:
    splitter = Splitter(delimiter_of([text for _, text in lines.content]), draft)
    rows = [
        (line, cells) for line, text in lines.content if any(cells := splitter.cells(line, text))
    ]
    if splitter.delimiter and rows:
        # A spreadsheet's margin.
        margin = min(next(i for i, cell in enumerate(cells) if cell) for _, cells in rows[:50])
        if margin and not any(any(cells[:margin]) for _, cells in rows):
            rows = [(line, cells[margin:]) for line, cells in rows]
    return Table(lines, splitter, rows)


def delimiter_of(texts: list[str]) -> str | None:
    """Told from the last lines, which are no titles. A semicolon goes before a decimal comma."""
    bare = [_QUOTED_CELL.sub("_", text).strip(" \t,;") for text in texts[-200:]]
    sample = [re.sub(r"(?<!\s)\s*+([,;])\s*+", r"\1", text) for text in bare if text]
    for delimiter in "\t;,|":
        having = sum(delimiter in text for text in sample)
        if having and 2 * having >= len(sample):
            if delimiter == "\t" and having < len(sample) and _tabs_are_spaces(texts):
                return None
            return delimiter
    return None


def _tabs_are_spaces(texts: list[str]) -> bool:
    """Whether splitting at any white space changes none of the lines that have tabs."""
    return all(text.rstrip().split("\t") == text.split() for text in texts if "\t" in text)


def filled(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]
