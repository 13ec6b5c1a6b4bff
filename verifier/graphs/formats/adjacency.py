"""Reads adjacency lists, `2: 3 0 1` or `2 3 0 1`, whose order gives the ports.

networkx's reader loses that order, and takes `2:` and `2` for two nodes.
"""

import re

from verifier.graphs.draft import Draft, is_symmetric
from verifier.graphs.formats.table import QUOTED, Lines, Row, Splitter, Table, delimiter_of
from verifier.graphs.node_names import quoted

# A name may hold colons, so long as no space follows them.
_HEAD = re.compile(rf"\s*+(?:({QUOTED})\s*+:|([^{{]+?):(?=\s|$)|([^:{{]++):(?=[^:]*+$))")


def has_colons(lines: Lines) -> bool:
    sample = [text for _, text in lines.content[-200:]]
    having = sum(":" in text and bool(_HEAD.match(text)) for text in sample)
    return having > 0 and 2 * having >= len(sample)


def looks_like(table: Table) -> bool:
    """Whether rows with no colons list every edge from both ends, or as networkx does: once."""
    if all(len(cells) <= 2 for _, cells in table.rows):
        return False
    position: dict[str, int] = {}
    if any(position.setdefault(cells[0], line) != line for line, cells in table.rows):
        return False
    lists = {cells[0]: set(filter(None, cells[1:])) for _, cells in table.rows}
    arcs = [(near, far) for near, fars in lists.items() for far in fars]
    return all(near != far and near in lists.get(far, ()) for near, far in arcs) or all(
        position[near] < position.get(far, 0) for near, far in arcs
    )


def read_with_colons(lines: Lines, draft: Draft) -> None:
    heads, tails = [], []
    for line, text in lines.content:
        if head := _HEAD.match(text):
            heads.append((line, head[1][1:-1] if head[1] else (head[2] or head[3]).strip()))
            tail = text[head.end() :].strip().rstrip(",;")
            tails.append(tail[1:-1] if tail[:1] + tail[-1:] in ("[]", "{}") else tail)
        elif heads:
            raise draft.error(line, f"expected `NODE: NEIGHBOURS`, not {quoted(text.strip())}")
        else:
            draft.notice(f"skipped line {line}, {quoted(text.strip())}, as a title")
    spaced = Splitter(None, draft)
    names = {name for _, name in heads}
    rows = []
    for (line, name), tail in zip(heads, tails, strict=True):
        if tail in names:
            cells = [tail]
        elif re.search("[,;\t]", tail) and (delimiter := delimiter_of([tail])):
            cells = Splitter(delimiter, draft).cells(line, tail)
        else:
            cells = spaced.cells(line, tail)
        if not names.issuperset(cells) and names.issuperset(tail.split()):
            cells = tail.split()  # tabs and spaces, mixed
        rows.append((line, [name, *cells]))
    _read(rows, lines, draft, promises_ports=True)


def read_plain(table: Table, draft: Draft) -> None:
    _read(table.rows, table.lines, draft, promises_ports=False)


def _read(rows: list[Row], lines: Lines, draft: Draft, promises_ports: bool) -> None:
    for line, cells in rows:
        if cells[0] in draft.nodes:
            raise draft.error(line, f"node {quoted(cells[0])} has a second line; join the two")
        if not cells[0]:
            raise draft.error(line, "this line does not start with a node")
        draft.add_node(cells[0])
    commented = {re.split(r"[\s:,;]", text)[0] for _, text in lines.comments} - {"#"}
    lists = [_neighbours(row, commented, draft) for row in rows]
    doubtful = [] if is_symmetric(lists) else lists
    arcs = {(near, far) for near, fars in enumerate(doubtful) for far in fars if near != far}
    unanswered = [(near, far) for near, far in arcs if (far, near) not in arcs]
    if promises_ports and 0 < len(unanswered) < len(arcs):
        near, far = min(unanswered)
        one, other = quoted(rows[near][1][0]), quoted(rows[far][1][0])
        raise draft.error(
            rows[far][0],
            f"node {other} does not list {one}, though line {rows[near][0]} joins them, so that "
            f"edge has no port at {other}; list it on both lines or on neither",
        )
    if unanswered:
        draft.notice("not every edge is listed from both ends, so ports follow the sorted names")
    for near, fars in enumerate(lists):
        for port, far in enumerate(fars):
            if not unanswered:
                draft.set_port(near, port, far, rows[near][0])
            if unanswered or near <= far:
                draft.add_edge(near, far, directed=bool(unanswered))


def _neighbours(row: Row, commented: set[str], draft: Draft) -> list[int]:
    line, cells = row
    fars = []
    for name in filter(None, cells[1:]):
        if name in draft.nodes:
            fars.append(draft.nodes[name])
        elif name in commented:
            raise draft.error(line, f"the line of {quoted(name)} is a comment; quote that name")
        elif name.startswith("#"):
            break
        else:
            raise draft.error(
                line,
                f"node {quoted(name)} has no line of its own: the file is cut short, or that name "
                "is misspelt or needs a line",
            )
    return fars
