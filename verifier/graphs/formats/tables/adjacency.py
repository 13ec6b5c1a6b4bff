"""Reads lists of neighbours, whose order gives the ports: `2: 3 0 1`, `2 3 0 1` and METIS."""

import re
from itertools import islice

from verifier.graphs.draft import is_symmetric
from verifier.graphs.formats.tables.reading import Reading
from verifier.graphs.formats.tables.table import Row, Table, filled
from verifier.graphs.node_names import quoted, whole_number
from verifier.text import counted

_METIS_SIZE = r"(\d{1,9}) (\d{1,12})(?: ([01]{1,3})(?: (\d{1,3}))?)?"


def read(table: Table, reading: Reading) -> bool:
    stated = reading.named or table.has_colons
    titles = table.titles if not table.has_colons and table.rows[-1][1][0].isdecimal() else []
    rows = table.rows[len(titles) :]
    if not stated and not any(any(cells[2:]) for _, cells in rows):
        return False
    lenient = reading.forced and not table.has_colons  # Gephi's rows: any node, any neighbours
    for line, cells in rows:
        if not cells[0] or (cells[0] in reading.nodes and not lenient):
            if not stated:
                return False
            cause = "has a second line; join the two" if cells[0] else "is no name"
            raise reading.damaged(line, f"node {quoted(cells[0])} {cause}")
        reading.add_node(cells[0])
    reading.skip(titles, "a title")
    heads = len(reading.nodes)
    commented = {re.split(r"[\s:,;]", text)[0] for _, text in table.comments} - {"#"}
    lists: list[list[int]] = [[] for _ in range(heads)]
    unlisted = None
    for line, cells in reading.paced(rows):
        near = reading.nodes[cells[0]]
        for name in filter(None, cells[1:]):
            if (far := reading.nodes.get(name)) is None:
                if name in commented:
                    raise reading.damaged(line, f"{quoted(name)} starts a comment; quote it")
                if name.startswith("#"):
                    break
                far = reading.add_node(name)
                unlisted = unlisted or (line, f"node {quoted(name)} has no line of its own")
            lists[near].append(far)
    if not stated and not (_starts_symmetric(lists) if unlisted else _is_simple(lists)):
        return False
    if unlisted:
        reading.whole = False
        if table.has_colons:
            raise reading.error(unlisted[0], f"{unlisted[1]}: the file is cut short, or needs one")
        reading.doubt(*unlisted, "fetch the whole file if it is cut short")
        lists += [[] for _ in range(heads, len(reading.nodes))]
    if one_way := not is_symmetric(lists):
        if table.has_colons:
            _refuse_half_answered(lists, rows, reading)
        reading.notice("not every edge is listed from both ends, so ports follow the sorted names")
    _add(lists, reading, one_way)
    if not stated:
        reading.notice("read as an adjacency list: a node, and then its neighbours")
        # networkx lists an edge once, at its earlier end.
        if one_way and any(near > min(fars, default=near) for near, fars in enumerate(lists)):
            reading.whole &= not titles
            reading.doubt(rows[0][0], "these may be lists of neighbours", "list each edge twice")
    return True


def read_metis(table: Table, reading: Reading) -> bool:
    """The size line is `NODES EDGES [FLAGS [WEIGHTS]]`. It may be missing, or in a comment."""
    titles = table.titles
    rows = table.rows[len(titles) :]
    reading.skip(titles, "a title")
    sizes = [(line, text.lstrip("#%/").split()) for line, text in table.comments[:20]]
    attempts = [(rows[0], rows[1:]), *((size, rows) for size in sizes if size[0] < rows[0][0])]
    problem = None
    for (line, size), body in [*attempts, ((0, [str(len(rows)), "0"]), rows)]:
        if not (form := re.fullmatch(_METIS_SIZE, " ".join(filled(size)))):
            continue
        n, m, flags = int(form[1]), int(form[2]), (form[3] or "").zfill(3)
        skipped = int(flags[0]) + int(flags[1]) * int(form[4] or 1)
        lists = _numbered(body, slice(skipped, None, 1 + int(flags[2])), n, first=1)
        first = 1 if lists or line else 0
        if not (lists := lists or _numbered(body, slice(None), n * (not line), first=0)):
            continue
        ends = sum(map(len, lists))
        if len(lists) == n and (not line or ends in (2 * m, m)) and is_symmetric(lists):
            reading.add_numbered_nodes(n, first)
            _add(lists, reading)
            if "1" in flags:
                reading.notice("left out the weights")
            return True
        ragged = any(len(filled(cells)) != 2 for _, cells in body)
        agrees = (len(lists), ends) == (n, 2 * m)
        if line and (reading.named or (ragged and (agrees or _starts_symmetric(lists)))):
            cause = f"this line announces {counted(n, 'node')} and {counted(m, 'edge')}, but "
            found = f"{counted(len(lists), 'row')} follow, with {counted(ends, 'edge end')}"
            problem = problem or (line, cause + ("one is at one end only" if agrees else found))
    if problem or reading.named:
        expected = rows[0][0], "expected METIS: `NODES EDGES`, and a row of numbers for each node"
        in_comment = problem and problem[0] < rows[0][0]  # so the line cannot be an edge
        raise (reading.error if in_comment else reading.damaged)(*problem or expected)
    return False


def read_degrees_first(table: Table, reading: Reading) -> bool:
    """Row i has the degree of node i and then its neighbours. The number of nodes may be above."""
    rows = table.rows[table.rows[0][1] == [str(len(table.rows) - 1)] :]
    for first in (1, 0) if all(c[0] == str(len(filled(c)) - 1) for _, c in rows) else ():
        if (lists := _numbered(rows, slice(1, None), len(rows), first)) and is_symmetric(lists):
            reading.add_numbered_nodes(len(rows), first)
            _add(lists, reading)
            return True
    return False


def _numbered(rows: list[Row], ends: slice, n: int, first: int) -> list[list[int]] | None:
    """The neighbours in each row, if all are other nodes among the n."""
    lists: list[list[int]] = []
    for near, (_, cells) in enumerate(rows):
        fars = [(whole_number(cell) or -(cell != "0")) - first for cell in filled(cells)[ends]]
        if near >= n or near in fars or not all(0 <= far < n for far in fars):
            return None
        lists.append(fars)
    return lists


def read_multiline(table: Table, reading: Reading) -> bool:
    """`NODE COUNT`, and then that many lines with one neighbour each."""
    rows = iter(table.rows)
    for _, cells in rows:
        if len(cells) != 2 or (count := whole_number(cells[1])) is None:
            return False
        fars = list(islice(rows, min(count, len(table.rows))))
        if len(fars) < count or any(len(filled(far)) != 1 for _, far in fars):
            return False
        near = reading.add_node(cells[0])
        for _, far in fars:
            reading.add_edge(near, reading.add_node(far[0]))
    return reading.forced or any(len(filled(cells)) == 1 for _, cells in table.rows)


def _starts_symmetric(lists: list[list[int]]) -> bool:
    """Whether the nodes that have a row list each other, as at the start of a longer file."""
    inner = [[far for far in fars if far < len(lists)] for fars in lists]
    return any(inner) and _is_simple(lists) and is_symmetric(inner)


def _is_simple(lists: list[list[int]]) -> bool:
    return all(len({near, *fars}) > len(fars) for near, fars in enumerate(lists))


def _refuse_half_answered(lists: list[list[int]], rows: list[Row], reading: Reading) -> None:
    arcs = {(near, far) for near, fars in enumerate(lists) for far in fars if near != far}
    unanswered = [(near, far) for near, far in arcs if (far, near) not in arcs]
    if len(unanswered) < len(arcs):
        near, far = min(unanswered)
        one, other = reading.quoted(near), reading.quoted(far)
        cause = f"node {other} does not list {one}, though line {rows[near][0]} joins them"
        raise reading.error(rows[far][0], f"{cause}; list the edge on both lines or on neither")


def _add(lists: list[list[int]], reading: Reading, one_way: bool = False) -> None:
    for near, fars in enumerate(lists):
        for port, far in enumerate(fars):
            if not one_way:
                reading.set_port(near, port, far, line=0)  # these ports cannot be at fault
            if one_way or near <= far:
                reading.add_edge(near, far, directed=one_way)
