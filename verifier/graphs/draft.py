"""Collects nodes, edges and ports as a source gives them, and makes a simple connected graph."""

import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate, chain, pairwise
from operator import eq

from verifier.errors import InputError
from verifier.graphs.graph import Graph
from verifier.graphs.limits import MAX_EDGES, MAX_NODES, check_size
from verifier.graphs.node_names import NUMBER, quoted, sorted_positions
from verifier.text import counted, one_line

Notify = Callable[[str], None]
Rows = tuple[tuple[int, ...], ...]

_SMALL_NUMBERS = re.compile(r"(?:(?:0|[1-9][0-9]{0,6}+)\n)++")


class Draft:
    """A graph being read. Until `finish`, nodes are numbered in the order of first mention."""

    def __init__(self, origin: str, notify: Notify) -> None:
        self.origin = one_line(origin)
        self.nodes: dict[str, int] = {}
        self.labels: list[str] | None = None  # names to show instead of those that edges use
        self.advice_if_disconnected = ""
        self._notify = notify
        self._edges = array("i")  # the two ends of each, one after the other
        self._arcs = array("i")  # likewise, for edges with a direction
        self._listed = self._loops = 0
        self._ports: dict[int, dict[int, tuple[int, int]]] = {}  # node, port -> far node, line

    def error(self, line: int | None, cause: str) -> InputError:
        return InputError(f"{self.origin}{f', line {line}' if line else ''}: {cause}")

    def notice(self, text: str) -> None:
        self._notify(f"{self.origin}: {text}")

    def add_node(self, name: str) -> int:
        node = self.nodes.setdefault(name, len(self.nodes))
        if node >= MAX_NODES:
            check_size(len(self.nodes), 0, self.origin)
        return node

    def add_nodes(self, names: Sequence[str]) -> Iterable[int]:
        """`add_node` for each. Large files number their nodes, and a flat table fits the cache."""
        if not _SMALL_NUMBERS.fullmatch("\n".join(names) + "\n"):
            return array("i", map(self.add_node, names))
        values = array("i", map(int, names))
        nodes = array("i", [-1]) * (max(values) + 1)
        for value in values:
            if nodes[value] < 0:
                nodes[value] = self.add_node(str(value))
        return map(nodes.__getitem__, values)

    def declare_node(self, name: str, line: int | None) -> None:
        """For formats that list each node once, apart from the edges."""
        if name in self.nodes:
            raise self.error(line, f"there are two nodes {quoted(name)}; rename one")
        self.add_node(name)

    def declared(self, name: str, line: int) -> int:
        if name not in self.nodes:
            raise self.error(line, f"this edge ends at {quoted(name)}, but there is no such node")
        return self.nodes[name]

    def add_numbered_nodes(self, count: int, first: int = 0) -> None:
        check_size(count, 0, self.origin)
        self.nodes = {str(first + node): node for node in range(count)}

    def add_edge(self, near: int, far: int, directed: bool = False) -> None:
        if near == far:
            self._loops += 1
        else:
            ends = self._arcs if directed else self._edges
            ends.append(near)
            ends.append(far)
        self._listed += 1
        if self._listed > 2 * MAX_EDGES:  # each edge may be listed from both its ends
            check_size(0, MAX_EDGES + 1, self.origin)

    def set_port(self, node: int, port: int, far: int, line: int) -> None:
        """Says which port of `node` an added edge to `far` is behind."""
        other, _ = self._ports.setdefault(node, {}).setdefault(port, (far, line))
        if other != far:
            raise self.error(
                line,
                f"port {port} of node {self._quoted(node)} leads both to {self._quoted(other)} "
                f"and to {self._quoted(far)}; give each edge a port of its own",
            )

    def finish(self, name: str) -> Graph:
        """The graph, with its nodes sorted by name and what the source leaves of ports likewise."""
        if not self.nodes:
            raise self.error(None, "there is no graph here: found no nodes and no edges")
        names = self.labels or list(self.nodes)
        numeric_labels = self.labels and all(map(NUMBER.fullmatch, self.labels))
        order = sorted_positions(names if numeric_labels else list(self.nodes))
        rank = array("i", [0]) * len(order)
        for position, node in enumerate(order):
            rank[node] = position
        ends = array("i", map(rank.__getitem__, self._edges + self._arcs))
        rows = _sorted_neighbours(len(order), ends)
        m = sum(map(len, rows)) // 2
        check_size(len(rows), m, self.origin)
        shown = tuple(one_line(names[node]) for node in order)
        if not "".join(names).isprintable() and len(set(shown)) < len(shown):
            raise self.error(None, "two nodes' names differ only in control characters; rename one")
        require_connected(rows, shown, self.origin, self.advice_if_disconnected)
        if self._ports:
            rows = self._with_given_ports(rows, order, rank)
        self._report_simplifying(m)
        return Graph(one_line(name), rows, shown)

    def _with_given_ports(self, rows: Rows, order: list[int], rank: Sequence[int]) -> Rows:
        arranged = []
        unnumbered = closed_up = 0
        for node, row in zip(order, rows, strict=True):
            given = self._ports.get(node, {})
            behind = {port: rank[far] for port, (far, _) in given.items()}
            rest = sorted(set(row).difference(behind.values()), reverse=True)
            degree = len(behind) + len(rest)
            if (highest := max(behind, default=-1)) >= degree or min(behind, default=0) < 0:
                port = highest if highest >= degree else min(behind)
                raise self.error(
                    given[port][1],
                    f"node {self._quoted(node)} has {counted(degree, 'edge')}, so its ports must "
                    f"be 0..{degree - 1}, but one is {port}",
                )
            unnumbered += len(rest)
            closed_up += degree > len(row)
            fars = [behind[port] if port in behind else rest.pop() for port in range(degree)]
            arranged.append(tuple(far for far in dict.fromkeys(fars) if far != rank[node]))
        if unnumbered:
            self.notice(
                f"no port is given for {counted(unnumbered, 'edge end')}: "
                "the free ports lead to those neighbours in ascending order"
            )
        if closed_up:
            self.notice(f"ports after a dropped edge move down, at {counted(closed_up, 'node')}")
        return tuple(arranged)

    def _report_simplifying(self, m: int) -> None:
        repeats = (len(self._edges) + len(self._arcs)) // 2 - m
        one_way = len(self._arcs) // 2
        if repeats:
            one_way = answered = ordered_pairs = 0
            n = len(self.nodes)
            around = zip(_out_and_in(n, self._arcs), _out_and_in(n, self._edges), strict=True)
            for (heads, tails), (seconds, firsts) in around:
                one_way += len(heads - tails - seconds - firsts)
                answered += len(heads & tails)
                ordered_pairs += len(seconds)
            repeats -= answered // 2
            if not self._arcs and ordered_pairs == 2 * m:  # every edge is listed from both its ends
                repeats -= m
        if repeats:
            self.notice(f"dropped {counted(repeats, 'parallel edge')}")
        if self._loops:
            self.notice(f"dropped {counted(self._loops, 'self-loop')}")
        if one_way:
            self.notice(f"read {counted(one_way, 'one-way edge')} as undirected")

    def _quoted(self, node: int) -> str:
        return quoted(list(self.nodes)[node])


def is_symmetric(lists: Sequence[Sequence[int]]) -> bool:
    """Whether each node is listed by those that it lists. Far quicker than a set of all pairs."""
    nears = array("i", (near for near, fars in enumerate(lists) for _ in fars))
    listers = _grouped(len(lists), array("i", chain.from_iterable(lists)), nears)
    return all(map(eq, map(set, lists), listers))


def _sorted_neighbours(n: int, ends: "array[int]") -> Rows:
    nears, fars = ends[::2], ends[1::2]
    return tuple(map(tuple, map(sorted, _grouped(n, nears + fars, fars + nears))))


def _out_and_in(n: int, ends: Sequence[int]) -> Iterator[tuple[set[int], set[int]]]:
    nears, fars = ends[::2], ends[1::2]
    return zip(_grouped(n, nears, fars), _grouped(n, fars, nears), strict=True)


def _grouped(n: int, nears: Sequence[int], fars: Sequence[int]) -> Iterator[set[int]]:
    """Each node's far ends, by a counting sort. A list for each node would miss the cache."""
    degrees = array("i", [0]) * n
    for near in nears:
        degrees[near] += 1
    starts = array("i", accumulate(degrees, initial=0))
    free, in_order = starts[:], array("i", [0]) * len(fars)
    for near, far in zip(nears, fars, strict=True):
        in_order[free[near]] = far
        free[near] += 1
    return (set(in_order[start:end]) for start, end in pairwise(starts))


def require_connected(rows: Rows, names: Sequence[str], origin: str, advice: str = "") -> None:
    seen = bytearray(len(rows))
    components = []
    start = 0
    while start >= 0:
        seen[start] = True
        members = [start]
        for node in members:
            for far in rows[node]:
                if not seen[far]:
                    seen[far] = True
                    members.append(far)
        components.append((len(members), start))
        start = seen.find(False, start)
    if len(components) > 1:
        components.sort(key=lambda component: -component[0])
        sizes = ", ".join(str(size) for size, _ in components[:10])
        raise InputError(
            f"{origin}: the graph is disconnected: it has {len(components):,} components, of "
            f"{sizes}{', ...' if len(components) > 10 else ''} nodes, and no path leads from "
            f"{quoted(names[components[0][1]])} to {quoted(names[components[-1][1]])}"
            f"{f'; {advice}' if advice else ''}"
        )
