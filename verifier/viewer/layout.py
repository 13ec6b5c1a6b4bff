"""Lays a graph out in pixels, as small as it can be with all its robots and ports legible."""

import cmath
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from math import pi, sin, tau

import networkx as nx

from verifier.errors import InputError
from verifier.graphs.graph import Graph
from verifier.viewer.positions import Positions, proposals

MOST_NODES = 400
MOST_SEATS = 19  # the last seat of a fuller node shows how many more there are
ROBOT_RADIUS = 11
NAME_SIZE = 15
_LONGEST_NAME = 16
_SEAT = ROBOT_RADIUS + 1.5
_PORT_ROOM = 15
_ARROW_ROOM = 22
_ASPECT = 1.4
_MOST_EDGES_TO_INSPECT = 150
_MOST_STRETCH = 4

Edge = tuple[int, int]


@dataclass(frozen=True)
class Site:
    centre: complex
    radius: float
    name: str  # shortened, if need be
    name_centre: complex


@dataclass(frozen=True)
class Layout:
    """Everything lies between 0 and `size`, with y downwards."""

    sites: Mapping[int, Site]
    ports: Mapping[Edge, complex]  # where the number of the port from one node to the other goes
    size: complex


@cache
def seats(count: int) -> tuple[complex, ...]:
    """Where so many robots sit, relative to the centre of their node."""
    if count < 2:
        return (0j,) * count
    inner = seats(0 if count < 7 else 1 if count < 10 else max(count - 12, (count - 6) // 2))
    outer = count - len(inner)
    radius = max([_SEAT / sin(pi / outer), *(abs(seat) + 2 * _SEAT for seat in inner)])
    return *inner, *(cmath.rect(radius, pi + tau * i / outer) for i in range(outer))


def lay_out(graph: Graph, crowds: Mapping[int, int]) -> Layout:
    """`crowds` has the most robots ever on each visited node. A large graph is cut to those."""
    shown = _part_to_show(graph, crowds)
    radii = {
        v: max(map(abs, seats(min(crowds.get(v, 1), MOST_SEATS)))) + ROBOT_RADIUS + 7 for v in shown
    }
    fitted = [each for each in (_fit(shown, radii, at) for at in proposals(shown)) if each]
    _, at = min(fitted, key=lambda each: each[0])

    names = {v: shorten(graph.node_names[v], _LONGEST_NAME) for v in shown}
    halves = {v: complex(0.31 * NAME_SIZE * len(names[v]), NAME_SIZE / 2) for v in shown}
    name_at = {v: at[v] + _name_offset(shown, at, v, radii[v], halves[v]) for v in shown}
    boxes = [(at[v], radii[v] * (1 + 1j)) for v in shown] + [(name_at[v], halves[v]) for v in shown]
    low, high = _bounds(
        centre + side * (half + 8 + 8j) for centre, half in boxes for side in (-1, 1)
    )
    return Layout(
        {v: Site(at[v] - low, radii[v], names[v], name_at[v] - low) for v in shown},
        {
            (v, w): at[v] + reach * unit(at[w] - at[v]) - low
            for (v, w), reach in _port_reaches(shown, radii, at).items()
        },
        high - low,
    )


def shorten(text: str, longest: int) -> str:
    """Names often differ only at their ends, so the middle goes."""
    keep = (longest - 1) // 2
    return text if len(text) <= longest else f"{text[:keep]}…{text[-keep:]}"


def unit(vector: complex) -> complex:
    return vector / abs(vector)


def _part_to_show(graph: Graph, visited: Iterable[int]) -> "nx.Graph[int]":
    whole = nx.Graph({v: list(row) for v, row in enumerate(graph.ports)})
    if graph.n <= MOST_NODES:
        return whole
    nodes = set(visited)
    if len(nodes) <= MOST_NODES:
        ways = nx.shortest_path(whole, min(nodes))
        for piece in list(nx.connected_components(whole.subgraph(nodes))):
            nodes.update(ways[min(piece)])
    if len(nodes) > MOST_NODES:
        raise InputError(f"the run spreads over more than the {MOST_NODES} nodes that can be drawn")
    with_rim = nodes | nx.node_boundary(whole, nodes)
    return whole.subgraph(with_rim if len(with_rim) <= MOST_NODES else nodes).copy()


def _fit(
    graph: "nx.Graph[int]", radii: Mapping[int, float], at: Positions
) -> tuple[float, Positions] | None:
    """The positions scaled and turned, after a figure of how poor the picture is."""
    if any(abs(at[a] - at[b]) < 1e-6 for a, b in combinations(graph, 2)):
        return None
    reach = _port_reaches(graph, radii, at)

    def room(a: int, b: int) -> float:
        if (a, b) in reach:
            return reach[a, b] + reach[b, a] + _PORT_ROOM + _ARROW_ROOM
        return radii[a] + radii[b] + 2 * _PORT_ROOM

    scale = max((room(a, b) / abs(at[a] - at[b]) for a, b in combinations(graph, 2)), default=1)
    edges = list(graph.edges)
    sample = edges[:: len(edges) // _MOST_EDGES_TO_INSPECT + 1]
    needs = [
        (radii[v] + _PORT_ROOM) / max(_distance(at[v], at[a], at[b]), 1e-9)
        for a, b in sample
        for v in graph
        if v not in (a, b)
    ]
    scale = max([scale, *(need for need in needs if need < _MOST_STRETCH * scale)])
    hidden = sum(need > scale for need in needs)
    crossings = sum(
        _crosses(at[a], at[b], at[c], at[d])
        for (a, b), (c, d) in combinations(sample, 2)
        if len({a, b, c, d}) == 4
    )

    def extent(turn: complex) -> float:
        low, high = _bounds(point * turn for point in at.values())
        return round(scale * max((high - low).real / _ASPECT, (high - low).imag), 3)

    turn = min([1, *(unit(at[b] - at[a]).conjugate() for a, b in sample)], key=extent)
    if len(graph) <= 5 and graph.number_of_edges() < len(graph):
        crossings += sum(abs((unit(at[b] - at[a]) * turn).imag) for a, b in edges) * 8
    poorness = (extent(turn) + 200) * (1 + hidden) * (1 + 1.5 * crossings / (len(sample) + 1))
    return poorness, {v: at[v] * turn * scale for v in graph}


def _port_reaches(
    graph: "nx.Graph[int]", radii: Mapping[int, float], at: Positions
) -> dict[Edge, float]:
    """How far along its edge each port number goes: further where edges leave close together."""
    reaches = {}
    for v in graph:
        ways = sorted(graph[v], key=lambda w: cmath.phase(at[w] - at[v]))
        units = [unit(at[w] - at[v]) for w in ways]
        for i, w in enumerate(ways):
            beside = {(i - 1) % len(ways), (i + 1) % len(ways)} - {i}
            apart = min((abs(units[i] - units[j]) for j in beside), default=2)
            nearest = radii[v] + 0.7 * _PORT_ROOM
            reaches[v, w] = max(nearest, min(_PORT_ROOM / max(apart, 1e-9), nearest + 60))
    return reaches


def _name_offset(
    graph: "nx.Graph[int]", at: Positions, node: int, radius: float, half: complex
) -> complex:
    """Just outside the node, in the direction that is furthest from its edges; upwards if equal."""
    ways = [unit(at[w] - at[node]) for w in graph[node]]
    outwards = at[node] - sum(at.values()) / len(at)

    def merit(way: complex) -> float:
        clearance = min([1.3, *(abs(way - other) for other in ways)])
        return (
            clearance - 0.04 * way.imag + 0.1 * (way / unit(outwards or -1j)).real * (len(ways) > 2)
        )

    way = max((cmath.rect(1, tau * i / 24) for i in range(24)), key=merit)
    return way * (radius + 4 + abs(way.real) * half.real + abs(way.imag) * half.imag)


def _bounds(points: Iterable[complex]) -> tuple[complex, complex]:
    xs, ys = zip(*((point.real, point.imag) for point in points), strict=True)
    return complex(min(xs), min(ys)), complex(max(xs), max(ys))


def _distance(point: complex, start: complex, end: complex) -> float:
    along = min(max(((point - start) / (end - start)).real, 0), 1)
    return abs(point - start - along * (end - start))


def _crosses(a: complex, b: complex, c: complex, d: complex) -> bool:
    def parts(start: complex, end: complex, one: complex, other: complex) -> bool:
        return ((one - start) / (end - start)).imag * ((other - start) / (end - start)).imag < -1e-9

    return parts(a, b, c, d) and parts(c, d, a, b)
