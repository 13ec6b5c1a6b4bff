"""Reads adjacency matrices, with or without names along the top and the side."""

import re
from dataclasses import dataclass

from verifier.graphs.draft import Draft
from verifier.graphs.formats.table import Row, Table, filled
from verifier.graphs.node_names import NUMBER, quoted
from verifier.text import counted

_WORDS = {"": 0.0, "0": 0.0, "1": 1.0, "false": 0.0, "true": 1.0}
_MOST_TITLES = 10


@dataclass(frozen=True)
class _Matrix:
    titles: list[Row]
    top: list[str] | None
    side: list[str] | None
    rows: list[Row]

    @property
    def width(self) -> int:
        return len(self.top) if self.top else len(self.rows[0][1])


def looks_like(table: Table) -> bool:
    """Whether this is a matrix or the start of one, and would make no sense as a list of edges."""
    widest = max((len(_entries(cells)) for _, cells in table.rows[: _MOST_TITLES + 2]), default=0)
    if len(table.rows) > 2 * widest + _MOST_TITLES + 1:
        return False
    matrix = _parts(table.rows)
    if matrix is None or len(matrix.rows) > 2 * matrix.width:
        return False
    width, height = matrix.width, len(matrix.rows)
    if matrix.top and matrix.side:
        return width > 1 and set(matrix.side) <= set(matrix.top)
    if width < 3:
        return width == height == 2 and all(
            len(cells) == 1 for _, cells in table.rows
        )  # 01 over 10
    values = [[_value(cell) for cell in cells] for _, cells in matrix.rows]
    if any(None in row for row in values) or (matrix.side and height != width):
        return False
    if all(value in (0, 1) for row in values for value in row):
        # Under `source,target,weight`, or beside a name, noughts and ones need not be a matrix.
        return not (matrix.top or matrix.side) or width > 3 or _hollow(values)
    # A Laplacian is no adjacency matrix, but `read` says so, where an edge list would be misread.
    is_laplacian = height == width and not any(sum(filter(None, row)) for row in values)
    return is_laplacian or (1 < height <= width and _hollow(values))


def _hollow(values: list[list[float | None]]) -> bool:
    return all(row[i : i + 1] in ([0], []) for i, row in enumerate(values))


def read(table: Table, draft: Draft) -> None:
    matrix = _parts(table.rows)
    if matrix is None:
        raise draft.error(None, "there is no matrix here: found no row of numbers")
    n = matrix.width
    _require_square(matrix, draft)
    for line, cells in matrix.titles:
        if filled(cells) not in ([str(n)], [str(n), str(n)]):
            if all(map(NUMBER.fullmatch, filled(cells))):
                raise draft.error(line, f"this is neither a row nor the size, which is {n}")
            draft.notice(f"skipped line {line}, {quoted(' '.join(filled(cells)))}, as a title")
    for name in matrix.top or matrix.side or map(str, range(n)):
        if name in draft.nodes and NUMBER.fullmatch(name):
            raise draft.error(
                None,
                f"the first cell is no number, so the matrix seems to start with names, but "
                f"{quoted(name)} is among them twice; mend the first cell, or rename a node",
            )
        draft.declare_node(name, matrix.rows[0][0])
    weights: dict[tuple[int, int], float] = {}
    for position, (line, cells) in enumerate(matrix.rows):
        near = draft.nodes[matrix.side[position]] if matrix.side else position
        for far, cell in enumerate(cells):
            if cell == "0":
                continue
            value = _value(cell)
            if value is None or value < 0:
                raise draft.error(
                    line, f"{quoted(cell)} is no entry: write 0 for no edge, and more for an edge"
                )
            if value:
                weights[near, far] = value
                draft.add_edge(near, far, directed=True)
    if any(value != 1 for value in weights.values()):
        draft.notice("read as a matrix in which every entry above 0 is one edge")


def _require_square(matrix: _Matrix, draft: Draft) -> None:
    n = matrix.width
    advice = "the matrix is cut short or damaged; for a list, give --graph-format"
    for line, cells in matrix.rows:
        if len(cells) < n or any(cells[n:]):
            raise draft.error(
                line, f"this row has {counted(len(cells), 'cell')}, not {n}: {advice}"
            )
    if len(matrix.rows) != n:
        raise draft.error(
            matrix.rows[-1][0], f"{counted(len(matrix.rows), 'row')} for {n} columns: {advice}"
        )
    if matrix.top and matrix.side and sorted(matrix.top) != sorted(matrix.side):
        raise draft.error(matrix.rows[0][0], "the rows and the columns have different names")


def _value(cell: str) -> float | None:
    if (value := _WORDS.get(cell.lower())) is not None:
        return value
    number = cell.replace(",", ".")
    return float(number) if NUMBER.fullmatch(number) else None


def _parts(rows: list[Row]) -> _Matrix | None:
    """The titles, names and entries that these rows have if they are a matrix."""
    if not rows:
        return None
    rows = [(line, _entries(cells)) for line, cells in rows]
    longest = max(len(filled(cells)) for _, cells in rows)
    if any(len(cells) > longest for _, cells in rows):
        longest = max(longest, min(len(rows), len(rows[-1][1]) - 1))
    rows = [(line, cells[:longest]) for line, cells in rows]
    for start in range(min(_MOST_TITLES, len(rows))):
        if found := _under_names(rows[:start], rows[start][1], rows[start + 1 :]):
            return found
        cells = rows[start][1]
        below = rows[start + 1][1] if start + 1 < len(rows) else cells
        is_size = len(cells) <= 2 < len(below) and len(rows) - start - 1 == len(below)
        if len(cells) > 1 and not is_size and _numeric(cells[1:]) and any(cells[1:] or cells[0]):
            body = rows[start:]
            if _numeric(cells[:1]):
                return _Matrix(rows[:start], None, None, body)
            return _Matrix(rows[:start], None, *_split_side(body))
    return _Matrix([], None, None, rows) if len(rows) == 1 and _numeric(rows[0][1]) else None


def _under_names(titles: list[Row], top: list[str], body: list[Row]) -> _Matrix | None:
    if not body or not any(top):
        return None
    if not _numeric(body[0][1][1:]) and (top[0] or body[0][1][0] not in top):
        return None
    width = len(body[0][1])
    has_corner = len(top) == width and (not top[0] or not _numeric(top[:1]))
    if has_corner or len(top) == width - 1:
        names = top[1:] if has_corner else top
        if len(names) > 1 and all(names) and body[0][1][0] in names:
            side, rows = _split_side(body)
            values = [[_value(cell) for cell in cells] for _, cells in rows]
            plain = all(value in (0, 1) for row in values for value in row)
            if not top[0] or (plain and len(rows) > 1) or _hollow(values):
                return _Matrix(titles, names, side, rows)
    counting = top in ([str(first + i) for i in range(width)] for first in (0, 1))
    named = all(top) and not any(map(NUMBER.fullmatch, top)) and not _numeric(top)
    if len(top) == width == len(body) > 2 and (counting or named) and _numeric(body[0][1]):
        return _Matrix(titles, top, None, body)
    return None


def _split_side(rows: list[Row]) -> tuple[list[str], list[Row]]:
    return [cells[0] for _, cells in rows], [(line, cells[1:]) for line, cells in rows]


def _numeric(cells: list[str]) -> bool:
    return all(_value(cell) is not None for cell in cells)


def _entries(cells: list[str]) -> list[str]:
    """A row may be written without gaps, as `0110`."""
    return list(cells[0]) if len(cells) == 1 and re.fullmatch("[01]{2,}", cells[0]) else cells
