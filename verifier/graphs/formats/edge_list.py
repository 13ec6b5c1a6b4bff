"""Reads edge lists: one edge to a row, in two columns among any others."""

from itertools import takewhile

from verifier.graphs.formats import doubts as doubt
from verifier.graphs.formats.doubts import Doubts
from verifier.graphs.formats.heading import heading_of
from verifier.graphs.formats.table import Row, Table, filled
from verifier.graphs.node_names import quoted

_DIRECTED_BY_ARROW = {"--": False, "-": False, "–": False, "<->": False, "->": True, "→": True}


def read(table: Table, doubts: Doubts, may_be_adjacency: bool) -> None:
    draft = doubts.draft
    rows = table.rows
    directed = any(text.startswith("# Directed graph") for _, text in table.lines.comments)
    if not table.splitter.delimiter:
        rows = [row if len(row[1]) < 3 else _without_comment(row, table) for row in rows]
        if rows and len(last := rows[-1][1]) > 2 and (arrow := last[1]) in _DIRECTED_BY_ARROW:
            directed = _DIRECTED_BY_ARROW[arrow]
            rows = [_without_arrow(row) for row in rows]
    heading = heading_of(rows, doubts)
    rows = [row for row in rows[heading.height :] if row[1] != heading.header]
    if not rows:
        advice = "; a name that starts with # needs quotes" if table.lines.comments else ""
        raise draft.error(None, f"there is no graph here: found no edges{advice}")
    near, far = heading.ends
    for line, cells in rows:
        if len(cells) <= max(near, far) or not cells[near] or not cells[far]:
            raise draft.error(
                line,
                f"an edge needs two ends, but this line has {quoted(' '.join(filled(cells)))}: it "
                "is cut short, or needs a # first, or this is no edge list (see --graph-format)",
            )
        draft.add_edge(draft.add_node(cells[near]), draft.add_node(cells[far]), directed)
    _check_widths(table, rows, heading.header, doubts)
    if heading.header is None:
        doubt.about_columns(table, rows, doubts, may_be_adjacency)
        if len(rows) > 1:
            draft.advice_if_disconnected = _header_advice(rows)
    for column, word in enumerate(heading.header or ["", "", "weight"]):
        if word.lower() in ("weight", "w", "value"):
            doubt.about_weights(rows, column, doubts)
    doubt.about_names(table, rows, heading.ends, doubts)
    doubt.about_comments(table, len(rows), doubts)


def _without_comment(row: Row, table: Table) -> Row:
    line, cells = row
    quoted_cells = table.splitter.quoted_cells
    rest = takewhile(lambda cell: not cell.startswith("#") or cell in quoted_cells, cells[2:])
    return line, [*cells[:2], *rest]


def _without_arrow(row: Row) -> Row:
    line, cells = row
    return (line, [cells[0], *cells[2:]]) if cells[1:] and cells[1] in _DIRECTED_BY_ARROW else row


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
