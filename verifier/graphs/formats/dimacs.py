"""Reads the formats that state their size and then list numbered edges: DIMACS, PACE and .mtx."""

import re
from typing import NamedTuple

from verifier.errors import InputError
from verifier.graphs.draft import Draft, Line
from verifier.graphs.limits import check_size
from verifier.graphs.node_names import NUMBER, quoted, whole_number
from verifier.text import counted


class _Size(NamedTuple):
    line: int
    nodes: int
    edges: int


def read(text: str, draft: Draft) -> None:
    size = None
    edges = []
    tagged = False
    for line, content in draft.lines(text):
        words = content.partition("#")[0].lower().split()
        if not words or words[0][0] in "c%":
            continue
        if words[0] == "p":
            if size:
                raise draft.error(line, "a second `p` line: keep one graph in a file")
            sizes = words[2:] if words[1:2] != ["cnf"] else []
            n, m = _numbers(sizes, 2, "`p edge NODES EDGES`", (line, content), draft)
            check_size(n, m // 2, f"{draft.origin}, line {line}")
            size = _Size(line, n, m)
        elif not size:
            raise draft.error(line, "expected a comment, or the line `p edge NODES EDGES`")
        elif words[0] not in ("n", "v", "d", "x"):  # weights and places of nodes
            tagged = words[0] in ("e", "a")
            ends = words[1:3] if tagged else words[:2]
            if not all(map(NUMBER.fullmatch, words[2 + tagged :])) or len(words) > 3 + 2 * tagged:
                ends = []
            near, far = _numbers(ends, 2, "an edge, as two node numbers", (line, content), draft)
            edges.append((line, near, far, words[0] == "a"))
    if not size:
        raise draft.error(None, "the line `p edge NODES EDGES` is missing")
    if len(edges) != size.edges:
        distinct = len({(min(near, far), max(near, far)) for _, near, far, _ in edges})
        if tagged and size.edges == 2 * distinct == 2 * len(edges):
            taken = f"line {size.line} is taken to count each of {distinct:,} edges twice"
            draft.notice(f"{taken}; if it does not, half the file is missing")
        elif size.edges != distinct:
            raise _miscounted(size, len(edges), draft)
    _add(size, edges, draft)


def read_matrix_market(text: str, draft: Draft) -> None:
    banner = re.match(r"(?i)\s*%%?MatrixMarket\s+matrix\s+coordinate\s+\w+\s+(\S+)", text)
    if not banner:
        raise draft.error(1, "expected `%%MatrixMarket matrix coordinate ...`")
    directed = banner[1].lower() == "general"
    size = None
    edges = []
    entries = 0
    for line, content in draft.lines(text):
        words = content.split()
        if not words or words[0][0] in "%#":
            continue
        if not size:
            n, columns, m = _numbers(words, 3, "`ROWS COLUMNS ENTRIES`", (line, content), draft)
            if n != columns:
                raise draft.error(line, f"an adjacency matrix is square, not {n} by {columns}")
            check_size(n, m // 2, f"{draft.origin}, line {line}")
            size = _Size(line, n, m)
            continue
        ends = words[:2] if all(map(NUMBER.fullmatch, words[2:])) else []
        near, far = _numbers(ends, 2, "an entry, as `ROW COLUMN VALUE`", (line, content), draft)
        entries += 1
        if not words[2:] or any(map(float, words[2:])):
            edges.append((line, near, far, directed))
    if not size:
        raise draft.error(None, "the line `ROWS COLUMNS ENTRIES` is missing")
    if entries != size.edges:
        raise _miscounted(size, entries, draft)
    _add(size, edges, draft)


def _numbers(words: list[str], count: int, expected: str, at: Line, draft: Draft) -> list[int]:
    numbers = [number for number in map(whole_number, words) if number is not None]
    if not len(numbers) == len(words) == count:
        raise draft.error(at[0], f"expected {expected}, but found {quoted(at[1].strip())}")
    return numbers


def _miscounted(size: _Size, found: int, draft: Draft) -> InputError:
    cause = f"this line announces {counted(size.edges, 'edge')}, but the file has {found:,}"
    cut = "it is cut short, or " if found < size.edges else ""
    return draft.error(size.line, f"{cause}: {cut}the count needs correcting")


def _add(size: _Size, edges: list[tuple[int, int, int, bool]], draft: Draft) -> None:
    # These formats count from 1, but some writers count from 0.
    first = 0 if any(not (near and far) for _, near, far, _ in edges) else 1
    draft.add_numbered_nodes(size.nodes, first)
    for line, near, far, directed in edges:
        if max(near, far) >= first + size.nodes:
            nodes = f"{counted(size.nodes, 'node')}, and the file numbers them from {first}"
            cause = f"there is no node {max(near, far)}: line {size.line} announces {nodes}"
            raise draft.error(line, cause)
        draft.add_edge(near - first, far - first, directed)
