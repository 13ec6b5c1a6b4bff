"""Graphs of which only the ports that were crossed are known. An open port is -1."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

from verifier.graphs.graph import Graph

OPEN = -1


def complete_labelling(graph: Graph, known: Sequence[Sequence[int]]) -> Graph:
    rows = []
    for neighbours, row in zip(graph.ports, known, strict=True):
        unused = iter([far for far in neighbours if far not in row])
        rows.append(tuple(next(unused) if far == OPEN else far for far in row))
    return replace(graph, ports=tuple(rows))


def start_nodes(
    robots: int, degree: int, *, rooted: bool, symmetric: bool
) -> Iterator[tuple[int, ...]]:
    """All that is known at first: each robot's node, and then the degree of each robot's node.

    Nodes are numbered in the order of their first robots. If `symmetric`, starts that differ only
    in which robot is which are given once.
    """
    degrees = range(min(degree, 1), degree + 1)
    if symmetric and not rooted:
        for crowds in _sorted_crowds(robots, degrees):
            seats = [(node, its) for node, (size, its) in enumerate(crowds) for _ in range(size)]
            yield *(node for node, _ in seats), *(its for _, its in seats)
        return
    for nodes in [(0,) * robots] if rooted else _groupings(robots):
        for chosen in product(degrees, repeat=max(nodes) + 1):
            yield *nodes, *(chosen[node] for node in nodes)


def _sorted_crowds(robots: int, degrees: range) -> Iterator[tuple[tuple[int, int], ...]]:
    """Each node's robots and degree. No try is in vain, since limits are heeded between starts."""
    pending: list[tuple[int, tuple[tuple[int, int], ...]]] = [(robots, ())]
    while pending:
        left, crowds = pending.pop()
        if not left:
            yield crowds
            continue
        for crowd in product([*range(1, left // 2 + 1), left], reversed(degrees)):
            if not crowds or crowd >= crowds[-1]:
                pending.append((left - crowd[0], (*crowds, crowd)))


def _groupings(robots: int) -> Iterator[tuple[int, ...]]:
    pending: list[tuple[int, ...]] = [(0,)]
    while pending:
        nodes = pending.pop()
        if len(nodes) == robots:
            yield nodes
        else:
            pending += [(*nodes, node) for node in range(max(nodes) + 1, -1, -1)]


def complete_graph(name: str, known: Sequence[Sequence[int]], nodes: int, degree: int) -> Graph:
    """Joins the known parts in a tree, with what new nodes it takes to reach these two sizes.

    Each open port that is left over gets a leaf. `add_completion`, in runtime/grown_graph.h of the
    explicit engine, counts the same.
    """
    rows = [list(row) for row in known]
    parts = list(_open_ports_by_part(rows))

    def add_node(ports: int) -> None:
        parts.append([(len(rows), port) for port in range(ports)])
        rows.append([OPEN] * ports)

    def left_over() -> int:
        return sum(map(len, parts)) - 2 * (len(parts) - 1)

    if max(map(len, rows)) < degree:
        add_node(degree)
    while left_over() < 0 and degree > 2:
        add_node(min(degree, 2 - left_over()))
    while len(rows) + left_over() < nodes:
        add_node(2)
    while left_over() > 0:
        add_node(1)
    # The parts with the most open ports go first, so that the tree never runs out of them.
    ends, *others = sorted(parts, key=len, reverse=True)
    for (far, back), *onward in others:
        near, port = ends.pop()
        rows[near][port], rows[far][back] = far, near
        ends += onward
    return Graph(name, tuple(map(tuple, rows)), tuple(map(str, range(len(rows)))))


def _open_ports_by_part(rows: Sequence[Sequence[int]]) -> Iterator[list[tuple[int, int]]]:
    seen = {OPEN}
    for root in range(len(rows)):
        if root in seen:
            continue
        part = [root]
        seen.add(root)
        for node in part:
            part += [far for far in rows[node] if far not in seen]
            seen.update(rows[node])
        yield [(node, port) for node in part for port, far in enumerate(rows[node]) if far == OPEN]
