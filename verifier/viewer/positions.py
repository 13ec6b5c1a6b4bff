"""Proposes positions for a graph's nodes, at no particular scale. A point is a complex number."""

import cmath
import random
from collections.abc import Iterator, Mapping
from itertools import combinations
from math import isqrt, tau

import networkx as nx

Positions = Mapping[int, complex]

_SWEEPS = 30
_MOST_STARTS = 8
_PAIRS_TO_SPEND = 8000  # over all starts, so that large graphs get a single one
_MOST_NODES_IN_SHELLS = 20


def proposals(graph: "nx.Graph[int]") -> Iterator[Positions]:
    """No one method suits paths, grids and cliques alike, so the caller picks among these."""
    order = list(nx.dfs_preorder_nodes(graph, min(graph, key=graph.degree)))
    yield _ring(order, 1)
    yield _snake(order)
    if len(graph) <= _MOST_NODES_IN_SHELLS:
        yield from _shells(graph)
    distance = dict(nx.all_pairs_shortest_path_length(graph))
    pairs = [(a, b, distance[a][b]) for a, b in combinations(graph, 2)]
    for seed in range(max(1, min(_MOST_STARTS, _PAIRS_TO_SPEND // len(graph) ** 2))):
        yield _least_stress(order, pairs, random.Random(seed))


def _ring(order: list[int], radius: float) -> dict[int, complex]:
    return {v: cmath.rect(radius, tau * (i / len(order) - 0.25)) for i, v in enumerate(order)}


def _snake(order: list[int]) -> Positions:
    width = isqrt(len(order) * 3 // 2) + 1
    places = (divmod(i, width) for i in range(len(order)))
    return {
        v: complex(width - 1 - column if row % 2 else column, row)
        for v, (row, column) in zip(order, places, strict=True)
    }


def _shells(graph: "nx.Graph[int]") -> Iterator[Positions]:
    """A cycle with each other node just inside its neighbours on it, as Petersen's is drawn."""
    for cycle in nx.cycle_basis(graph):
        outer = _ring(cycle, 1)
        anchors = {v: [outer[w] for w in graph[v] if w in outer] for v in graph if v not in outer}
        if all(anchors.values()):
            yield outer | {v: 0.52 * sum(near) / len(near) for v, near in anchors.items()}


def _least_stress(
    nodes: list[int], pairs: list[tuple[int, int, int]], chance: random.Random
) -> Positions:
    """Pulls each pair towards its distance in the graph, ever more gently."""
    at = {v: complex(chance.random(), chance.random()) for v in nodes}
    first_pull, last_pull = max((far for *_, far in pairs), default=1) ** 2, 0.02
    for sweep in range(_SWEEPS):
        pull = first_pull * (last_pull / first_pull) ** (sweep / (_SWEEPS - 1))
        chance.shuffle(pairs)
        for a, b, far in pairs:
            gap = at[a] - at[b] or 1e-6
            shift = gap * (1 - far / abs(gap)) * min(1, pull / far**2) / 2
            at[a] -= shift
            at[b] += shift
    return at
