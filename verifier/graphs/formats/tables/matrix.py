"""Reads adjacency matrices, with or without names along the top and the side."""

import re
from itertools import compress, product

from verifier.graphs.formats.tables.reading import Reading
from verifier.graphs.formats.tables.table import MOST_TITLES, Row, Table, filled
from verifier.graphs.node_names import NUMBER, quoted
from verifier.text import counted

_NO_EDGE = ("", ".", "⋅", "false", "inf", "infinity", "+infinity", "∞")


def read(table: Table, reading: Reading) -> bool:
    rows = table.rows
    if len(rows[-1][1]) == 1:  # a row may be written without gaps, as `0110`
        rows = [(at, [*c[0]] if re.fullmatch("[01]{2,}", " ".join(c)) else c) for at, c in rows]
    for start, side in product(reversed(range(min(MOST_TITLES, len(rows)))), (0, 1)):
        width = len(rows) - start + side
        square = all(len(cells) >= width and not any(cells[width:]) for _, cells in rows[start:])
        if square and _read_square(rows[:start], rows[start:], side, reading):
            return True
    width = max(len(cells) for _, cells in rows[-3:])
    inner = (cell for _, cells in rows[max(1, len(table.titles)) :] for cell in cells[1:])
    if reading.forced or (min(width, len(rows)) > 2 and all(_value(c) in (0, 1) for c in inner)):
        line, cells = next((row for row in rows[1:] if len(row[1]) != width), rows[-1])
        shape = f"{counted(len(rows), 'row')} for {counted(width, 'column')}"
        cause = shape if len(cells) == width else f"this row has {len(cells)} of {width} cells"
        raise reading.damaged(line, f"{cause}: it is cut short, lacks a name, or is no matrix")
    return False


def _read_square(above: list[Row], body: list[Row], side: int, reading: Reading) -> bool:
    n = len(body)
    header = filled(above[-1][1]) if above else []
    top = header[-n:] if 1 < n <= len(header) <= n + side else []
    numbered_corner = len(header) > n and header[0] and _value(header[0]) is not None
    if len(set(top)) < n or not all(top) or (numbered_corner and top[1:3] != ["2", "3"]):
        top = []
    titles = above[:-1] if top else above
    names = [cells[0] for _, cells in body] if side else top or list(map(str, range(n)))
    if len(set(names)) < n or not all(names) or not all(_is_title(c, n) for _, c in titles):
        return False
    agree = bool(side) and sorted(top) == sorted(names)
    if agree:
        names, body = top, list(map(dict(zip(names, body, strict=True)).__getitem__, top))
    value_of = {cell: _value(cell) for cell in set().union(*(c[side:] for _, c in body))}
    values = [tuple(map(value_of.get, c[side : side + n])) for _, c in reading.paced(body, n)]
    binary = set(value_of.values()) <= {0, 1}
    hollow = all(row[i] == 0 for i, row in enumerate(values))
    # Numbers beside the rows, or other names than on top, may belong to another kind of table.
    numbered_top = top and all(re.search(r"\d", name) for name in top)  # as R's V1, V2, ...
    plain = not side or numbered_top or not (top or NUMBER.fullmatch(names[0]))
    symmetric = values == list(zip(*values, strict=True))
    regular = (hollow or symmetric) if n > 2 else (hollow and binary and n > 1)
    fits = agree or regular or (binary and bool(plain) and n > 2) or (reading.forced and n > side)
    fits &= binary or not (top and numbered_corner)
    if not fits or sum(row.count(None) for row in values) > n * (agree or reading.forced):
        return False
    if top and numbered_corner:
        cause = "this may be names, or weights; empty the first cell, or name the nodes"
        reading.refusal = reading.error(above[-1][0], cause)
    reading.certain = (binary and n > 2) or (hollow and (agree + symmetric + (n > 2) > 1))
    reading.skip(titles, "a title or the size")
    if side and top and not agree:
        moved = any(name in top and name != own for name, own in zip(names, top, strict=True))
        if moved and not all(map(str.isdecimal, names + top)):
            raise reading.error(body[0][0], "the rows and the columns have different names")
        reading.notice("the columns are taken to be in the order of the rows, whose names are used")
    reading.add_nodes(names)
    for near, ((line, cells), row) in enumerate(zip(body, values, strict=True)):
        if None in row or min(filter(None, row), default=0) < 0:
            cell = cells[side + next(i for i, each in enumerate(row) if each is None or each < 0)]
            raise reading.error(line, f"{quoted(cell)} is no entry: write 0, or more for an edge")
        for far in compress(range(n), row):
            reading.add_edge(near, far, directed=True)
    if not (hollow or binary or agree):
        reading.doubt(body[0][0], "the diagonal is not 0", "write 0 there")
    if not binary or any("inf" in cell.lower() for cell in value_of):
        reading.notice("read as a matrix in which every finite entry above 0 is one edge")
    return True


def _is_title(cells: list[str], n: int) -> bool:
    """Words, or the size: `n`, `n n` or `n m`."""
    cells = filled(cells)
    numbers = [cell for cell in cells if _value(cell) is not None]
    if len(numbers) == len(cells):
        return cells[0] == str(n) and len(cells) <= min(2, n - 1)
    return len(numbers) < max(2, n - 1)


def _value(cell: str) -> float | None:
    if (word := cell.lower()) in _NO_EDGE or word == "true":
        return float(word == "true")
    if word in ("na", "nan", "n/a", "-"):
        return -1  # in a matrix, but no entry
    number = cell.replace(",", ".")
    return float(number) if NUMBER.fullmatch(number) else None
