"""Turns proposed positions into pixels, with room for every node, port number and arrow."""

import cmath
from collections.abc import Iterable, Mapping
from itertools import combinations

import networkx as nx

from verifier.viewer.positions import Positions

_PORT_ROOM = 16
_ARROW_ROOM = 16
_EDGE_CLEARANCE = 14  # between a node and an edge that passes it
_ASPECT = 1.15
_MOST_EDGES_TO_INSPECT = 150
_LARGEST_LEGIBLE = 720  # as a height: on a laptop such a picture is shown at three quarters
_MOST_NODES_TO_PACK = 80
_PACKED_PROPOSALS = 3
_SQUEEZES, _EASINGS = 50, 30

Edge = tuple[int, int]
Radii = Mapping[int, float]


def best_fit(graph: "nx.Graph[int]", radii: Radii, proposals: Iterable[Positions]) -> Positions:
    fits = [_fit(graph, radii, at) for at in proposals if _distinct(at)]
    _, best = min(fits, key=lambda fit: fit[0])
    if _extent(best.values()) <= _LARGEST_LEGIBLE or len(graph) > _MOST_NODES_TO_PACK:
        return best
    # Scaling alone lets one tight spot make the whole picture huge, and so its text tiny.
    untangled = sorted((at for _, at in fits), key=lambda at: _crossings(_sample(graph), at))
    packed = (_pack(graph, radii, at) for at in untangled[:_PACKED_PROPOSALS])
    fits += [_fit(graph, radii, at) for at in packed if _distinct(at)]
    return min(fits, key=lambda fit: fit[0])[1]


def port_reaches(graph: "nx.Graph[int]", radii: Radii, at: Positions) -> dict[Edge, float]:
    """How far along its edge each port number goes: further where edges leave close together."""
    reaches = {}
    for v in graph:
        ways = sorted(graph[v], key=lambda w: cmath.phase(at[w] - at[v]))
        units = [unit(at[w] - at[v]) for w in ways]
        for i, w in enumerate(ways):
            beside = {(i - 1) % len(ways), (i + 1) % len(ways)} - {i}
            apart = min((abs(units[i] - units[j]) for j in beside), default=2)
            nearest = radii[v] + 0.6 * _PORT_ROOM
            reaches[v, w] = max(nearest, min(_PORT_ROOM / max(apart, 1e-9), nearest + 60))
    return reaches


def unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 1


def offset(point: complex, start: complex, end: complex) -> complex:
    """From the nearest point of a segment to this one."""
    along = min(max(((point - start) / (end - start or 1)).real, 0), 1)
    return point - start - along * (end - start)


def bounds(points: Iterable[complex]) -> tuple[complex, complex]:
    xs, ys = zip(*((point.real, point.imag) for point in points), strict=True)
    return complex(min(xs), min(ys)), complex(max(xs), max(ys))


def _extent(points: Iterable[complex]) -> float:
    low, high = bounds(points)
    return round(max((high - low).real / _ASPECT, (high - low).imag), 3)


def _distinct(at: Positions) -> bool:
    return all(abs(a - b) > 1e-6 for a, b in combinations(at.values(), 2))


def _sample(graph: "nx.Graph[int]") -> list[Edge]:
    return list(graph.edges)[:: graph.number_of_edges() // _MOST_EDGES_TO_INSPECT + 1]


def _rooms(graph: "nx.Graph[int]", radii: Radii, at: Positions) -> dict[Edge, float]:
    """How far apart each two nodes must be."""
    reach = port_reaches(graph, radii, at)
    return {
        (a, b): reach[a, b] + reach[b, a] + _PORT_ROOM + _ARROW_ROOM
        if (a, b) in reach
        else radii[a] + radii[b] + 2 * _PORT_ROOM
        for a, b in combinations(graph, 2)
    }


def _fit(graph: "nx.Graph[int]", radii: Radii, at: Positions) -> tuple[float, Positions]:
    """The positions scaled and turned, after a figure of how poor the picture is."""
    rooms, edges = _rooms(graph, radii, at), _sample(graph)
    least = max((room / abs(at[a] - at[b]) for (a, b), room in rooms.items()), default=1)
    # The scale at which an edge no longer runs through a node that it passes.
    clear = sorted(
        (radii[v] + _EDGE_CLEARANCE / 2) / max(abs(offset(at[v], at[a], at[b])), 1e-9)
        for a, b in edges
        for v in graph
        if v not in (a, b)
    )

    def extent(turn: complex) -> float:
        return _extent(point * turn * least for point in at.values())

    turn = min([1, *(unit(at[b] - at[a]).conjugate() for a, b in edges)], key=extent)
    size, blemishes = extent(turn), 1.5 * _crossings(edges, at)
    if len(graph) <= 5 and len(edges) < len(graph):  # a small tree looks best lying down
        blemishes += 12 * sum(abs((unit(at[b] - at[a]) * turn).imag) for a, b in edges)
    scales = [least, *(each for each in clear if each > least)]
    poorness, scale = min(
        ((size * scale / least + 200) * (1 + (blemishes + 8 * hidden) / (len(edges) + 1)), scale)
        for hidden, scale in enumerate(reversed(scales))
    )
    return poorness, {v: at[v] * turn * scale for v in graph}


def _pack(graph: "nx.Graph[int]", radii: Radii, start: Positions) -> Positions:
    """Squeezes the picture again and again, while what comes too close pushes apart."""
    at, edges = dict(start), _sample(graph)
    for sweep in range(_SQUEEZES + _EASINGS):
        if sweep < _SQUEEZES and _extent(at.values()) > 0.9 * _LARGEST_LEGIBLE:
            low, high = bounds(at.values())
            wide = (high - low).real > _ASPECT * (high - low).imag
            across, down = (0.95, 0.98) if wide else (0.98, 0.95)
            at = {v: complex(p.real * across, p.imag * down) for v, p in at.items()}
        for (a, b), room in _rooms(graph, radii, at).items():
            if (lack := room - abs(gap := at[a] - at[b])) > 0:
                at[a] += unit(gap) * lack / 2
                at[b] -= unit(gap) * lack / 2
        for a, b in edges:
            for v in graph:
                away = offset(at[v], at[a], at[b])
                if v not in (a, b) and (lack := radii[v] + _EDGE_CLEARANCE - abs(away)) > 0:
                    at[v] += unit(away) * lack / 2
                    at[a] -= unit(away) * lack / 4
                    at[b] -= unit(away) * lack / 4
    return at


def _crossings(edges: list[Edge], at: Positions) -> int:
    def parts(start: int, end: int, one: int, other: int) -> bool:
        sides = (((at[v] - at[start]) / (at[end] - at[start])).imag for v in (one, other))
        return next(sides) * next(sides) < -1e-9

    return sum(parts(a, b, c, d) and parts(c, d, a, b) for (a, b), (c, d) in combinations(edges, 2))
