"""Reads edge lists: one edge to a row, in two columns among any others."""

from dataclasses import replace
from itertools import takewhile

from verifier.graphs.formats import Format
from verifier.graphs.formats.tables import doubts
from verifier.graphs.formats.tables.heading import heading_of, names_ends
from verifier.graphs.formats.tables.reading import Reading
from verifier.graphs.formats.tables.table import Row, Table, column, filled
from verifier.graphs.node_names import quoted, whole_number

_ONE_WAY = ("->", "-->", "→")
_ARROWS = ("---", "--", "-", "–", "<->", "=>", *_ONE_WAY)
_SAYS_DIRECTED = ("# Directed graph", "% asym ")  # SNAP and KONECT


def read_sized(table: Table, reading: Reading) -> bool:
    """The edges follow their size: `n`, `m`, `n m` on one line or two, or `n n m`."""
    titles = table.titles
    rows = table.rows[len(titles) :]
    lone = list(takewhile(lambda row: len(filled(row[1])) == 1, rows[:2]))
    top = lone or rows[:1]
    counts = [whole_number(cell) for _, cells in top for cell in filled(cells)]
    body = rows[len(top) :]
    if not body or len(counts) > 3 or None in counts or len(body[0][1]) < 2:
        return False
    if any(names_ends(cells) for _, cells in titles) and not lone:
        return False
    m = len(body)
    width = len(filled(body[0][1]))
    apart = lone or (m > 1 and all(len(filled(c)) == width > len(counts) for _, c in body))
    if not (apart or m in counts or m / 2 in counts or reading.named):
        return False
    n = len(column(body, 0, 1))
    distinct = len({frozenset(cells[:2]) for _, cells in body}) if m / 2 in counts else m
    if counts not in ([n], [m], [n, m], [n, distinct], [n, n, m]):
        if not (apart or reading.named):
            return False
        cause = f"this is no edge, and no count of the {n:,} nodes or {m:,} edges below it"
        raise reading.damaged(top[0][0], f"{cause}: the file is cut short, or it needs a # first")
    reading.skip(titles, "a title")
    reading.skip(top, "the graph's size")
    return read(replace(table, rows=body), reading)


def read(table: Table, reading: Reading) -> bool:
    one_way: set[int] = set()  # lines
    if not table.delimiter and any(len(cells) > 2 for _, cells in table.rows):
        one_way = {line for line, cells in table.rows if len(cells) > 2 and cells[1] in _ONE_WAY}
        has_arrows = any(cell in _ARROWS for cell in table.rows[-1][1][1:-1][:2])
        rows = [_bare(row, table, has_arrows) for row in reading.paced(table.rows)]
        table = replace(table, rows=rows)
    if all(len(cells) == 1 for _, cells in table.rows):
        line, (cell,) = table.rows[-1]
        cause = "the two ends of an edge need a space, a tab, a comma or a semicolon between them"
        raise reading.error(line, f"{quoted(cell)} is in no format that is read; {cause}")
    heading = heading_of(table, reading)
    header, (near, far) = heading.header, heading.ends
    rows = [row for row in table.rows[heading.height :] if row[1] != header]
    if not rows:
        raise reading.error(None, "there is no graph here: found no edges")
    used = {near, far}
    if header and "Type" in header:  # Gephi
        used.add(kind := header.index("Type"))
        one_way = {line for line, cells in rows if cells[kind : kind + 1] == ["Directed"]}
    for line, cells in rows:
        if len(cells) <= max(near, far) or not cells[near] or not cells[far]:
            cause = f"an edge needs two ends, but this line has {quoted(' '.join(filled(cells)))}"
            raise reading.damaged(
                line, f"{cause}; complete it, or put # first", Format.ADJACENCY_LIST
            )
    directed = any(text.startswith(_SAYS_DIRECTED) for _, text in table.comments)
    ends = iter(reading.add_nodes([cells[end] for _, cells in rows for end in (near, far)]))
    for (line, _), tail, head in zip(rows, ends, ends, strict=True):
        reading.add_edge(tail, head, directed or line in one_way)
    widths = {len(filled(cells)) for _, cells in rows if len(cells) > 2}
    if others := [str(i + 1) for i in range(max(widths, default=0)) if i not in used]:
        taken = f"columns {near + 1} and {far + 1} are the ends of the edges"
        advice = "" if header else "; a header with `source` and `target` picks other ends"
        reading.notice(f"{taken}; left out column {', '.join(others[:10])}{advice}")
    doubts.examine(replace(table, rows=rows), heading, reading)
    return True


def _bare(row: Row, table: Table, has_arrows: bool) -> Row:
    """Without a comment, and without the rest of `a -- b` or of Julia's `Edge 1 => 2`."""
    line, cells = row
    if has_arrows and cells[:1] == ["Edge"] and cells[2:3] == ["=>"]:
        cells = cells[1:]
    if has_arrows and cells[1:] and cells[1] in _ARROWS:
        cells = [cells[0], *cells[2:]]
    extra = takewhile(lambda cell: cell[:1] != "#" or cell in table.quoted_cells, cells[2:])
    return line, [*cells[:2], *extra] if "#" in "".join(cells[2:]) else cells
