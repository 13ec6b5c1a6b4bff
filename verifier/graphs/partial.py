"""Completes a graph of which only the ports that were crossed are known. An open port is -1."""

from collections.abc import Sequence
from dataclasses import replace

from verifier.graphs.graph import Graph

OPEN = -1


def complete_labelling(graph: Graph, known: Sequence[Sequence[int]]) -> Graph:
    rows = []
    for neighbours, row in zip(graph.ports, known, strict=True):
        unused = iter([far for far in neighbours if far not in row])
        rows.append(tuple(next(unused) if far == OPEN else far for far in row))
    return replace(graph, ports=tuple(rows))


def complete_graph(name: str, known: Sequence[Sequence[int]], nodes: int, degree: int) -> Graph:
    """Hangs a leaf on each open port, or more where it takes that to reach these two sizes."""
    rows = [list(row) for row in known]
    ends = [
        (node, port) for node, row in enumerate(rows) for port, far in enumerate(row) if far < 0
    ]
    while ends:
        node, port = ends.pop()
        onward = int(len(rows) + 1 + len(ends) < nodes)
        if max(map(len, rows)) < degree:
            onward = degree - 1
        rows[node][port] = len(rows)
        ends += [(len(rows), 1 + more) for more in range(onward)]
        rows.append([node, *[OPEN] * onward])
    return Graph(name, tuple(map(tuple, rows)), tuple(map(str, range(len(rows)))))
