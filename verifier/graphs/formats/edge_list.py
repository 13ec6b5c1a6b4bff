"""Reads edge lists: one edge to a row, in two columns among any others.

networkx's reader takes a header for an edge, cuts a name at its #, and skips a line with one end.
"""

from itertools import takewhile

from verifier.graphs.formats import doubts as doubt
from verifier.graphs.formats.doubts import Doubts
from verifier.graphs.formats.heading import heading_of
from verifier.graphs.formats.table import Row, Table, filled
from verifier.graphs.node_names import quoted

_ARROWS = ("--", "-", "–", "<->", "->", "→")
_SAYS_DIRECTED = ("# Directed graph", "% asym ")  # SNAP and KONECT


def read(table: Table, doubts: Doubts, may_be_adjacency: bool) -> None:
    draft = doubts.draft
    rows = table.rows
    directed = any(text.startswith(_SAYS_DIRECTED) for _, text in table.lines.comments)
    one_way: set[int] = set()  # lines
    if not table.splitter.delimiter:
        rows = [row if len(row[1]) < 3 else _without_comment(row, table) for row in rows]
        if rows and len(last := rows[-1][1]) > 2 and last[1] in _ARROWS:
            one_way = {line for line, cells in rows if cells[1:2] in (["->"], ["→"])}
            rows = [_without_arrow(row) for row in rows]
    if rows and all(len(cells) == 1 for _, cells in rows):
        raise draft.error(
            rows[-1][0],
            f"{quoted(rows[-1][1][0])} is in no format that is read; the two ends of an edge need "
            "a space, a tab, a comma or a semicolon between them",
        )
    heading = heading_of(rows, doubts)
    rows = [row for row in rows[heading.height :] if row[1] != heading.header]
    if not rows:
        advice = "; a name that starts with # needs quotes" if table.lines.comments else ""
        raise draft.error(None, f"there is no graph here: found no edges{advice}")
    near, far = heading.ends
    if heading.header and "Type" in heading.header:  # Gephi
        kind = heading.header.index("Type")
        one_way = {line for line, cells in rows if cells[kind : kind + 1] == ["Directed"]}
    for line, cells in rows:
        if len(cells) <= max(near, far) or not cells[near] or not cells[far]:
            raise draft.error(
                line,
                f"an edge needs two ends, but this line has {quoted(' '.join(filled(cells)))}: it "
                "is cut short, or needs a # first, or this is no edge list (see --graph-format)",
            )
    ends = iter(draft.add_nodes([cells[end] for _, cells in rows for end in heading.ends]))
    for (line, _), tail, head in zip(rows, ends, ends, strict=True):
        draft.add_edge(tail, head, directed or line in one_way)
    _check_widths(table, rows, heading.header, doubts)
    if heading.header is None:
        doubt.about_columns(table, rows, doubts, may_be_adjacency)
        if len(rows) > 1:
            draft.advice_if_disconnected = _header_advice(rows)
    for column, word in enumerate(heading.header or ["", "", "weight"]):
        if word.lower() in ("weight", "w", "value"):
            doubt.about_weights(rows, column, doubts)
    doubt.about_names(table, rows, heading.ends, doubts)
    doubt.about_first_row(table, rows, doubts)
    doubt.about_comments(table, rows, doubts)


def _without_comment(row: Row, table: Table) -> Row:
    line, cells = row
    quoted_cells = table.splitter.quoted_cells
    rest = takewhile(lambda cell: not cell.startswith("#") or cell in quoted_cells, cells[2:])
    return line, [*cells[:2], *rest]


def _without_arrow(row: Row) -> Row:
    line, cells = row
    return (line, [cells[0], *cells[2:]]) if cells[1:] and cells[1] in _ARROWS else row


def _check_widths(table: Table, rows: list[Row], header: list[str] | None, doubts: Doubts) -> None:
    line, last = rows[-1]
    may_be_cut = table.lines.ends_in_mid_line and len(rows) > 1
    if may_be_cut and all(len(cells) > len(last) for _, cells in rows[:-1]):
        doubts.add(line, "the file seems to be cut short in this line", "complete the line")
    if header is None:
        return
    # A separator inside a name shifts the cells that follow it.
    for line, cells in rows:
        if any(cells[len(header) :]):
            doubts.add(
                line,
                "this line has more cells than the header",
                "name every column, and quote names",
            )
            return


def _header_advice(rows: list[Row]) -> str:
    line, first = rows[0]
    words = first[:2]
    if any(map(str.isdecimal, words)) or any(c[0] in words or c[1] in words for _, c in rows[1:]):
        return ""
    return f"if line {line} is a header, put # before it"
