"""Finds the shortest fair lasso in a graph of states."""

from collections import deque
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

Node = TypeVar("Node", bound=Hashable)
Label = TypeVar("Label")


@dataclass(frozen=True, slots=True)
class Edge(Generic[Node, Label]):
    target: Node
    served: int  # a bit for each robot that takes this step, or is not enabled before it
    label: Label


def shortest_fair_loop(
    edges: Mapping[Node, Sequence[Edge[Node, Label]]],
    depth: Callable[[Node], int],
    everyone: int,
    check_limits: Callable[[], None],
    *,
    any_will_do: bool = False,
) -> tuple[Node, list[Label]] | None:
    """The start and labels of a loop that serves everyone, with the least depth plus length."""
    component_of = _fair_components(edges, everyone, check_limits)
    best: tuple[Node, list[Label]] | None = None
    for start in sorted(component_of, key=depth):
        room = None if best is None else depth(best[0]) + len(best[1]) - depth(start) - 1
        if room is not None and (any_will_do or room < 1):
            break
        if loop := _loop_from(start, edges, component_of, everyone, room, check_limits):
            best = start, loop
        del component_of[start]  # a shorter lasso through it would have started there
    return best


def _fair_components(
    edges: Mapping[Node, Sequence[Edge[Node, Label]]],
    everyone: int,
    check_limits: Callable[[], None],
) -> dict[Node, int]:
    """Numbers the strongly connected components whose edges together serve everyone."""
    if not edges:
        return {}
    import networkx as nx

    graph: nx.DiGraph[Node] = nx.DiGraph()
    for count, (source, out) in enumerate(edges.items()):
        if count % 1024 == 0:
            check_limits()
        graph.add_edges_from((source, edge.target) for edge in out)
    numbers: dict[Node, int] = {}
    for number, members in enumerate(nx.strongly_connected_components(graph)):
        if number % 1024 == 0:
            check_limits()
        served = 0
        for source in members:
            for edge in edges.get(source, ()):
                served |= edge.served if edge.target in members else 0
        if served == everyone:
            numbers |= dict.fromkeys(members, number)
    return {node: numbers[node] for node in edges if node in numbers}  # in a repeatable order


def _loop_from(
    start: Node,
    edges: Mapping[Node, Sequence[Edge[Node, Label]]],
    component_of: Mapping[Node, int],
    everyone: int,
    room: int | None,
    check_limits: Callable[[], None],
) -> list[Label] | None:
    """Breadth-first search over pairs of a state and the robots served on the way to it."""
    origin, goal = (start, 0), (start, everyone)
    parents: dict[tuple[Node, int], tuple[tuple[Node, int], Label]] = {}
    queue = deque([(origin, 0)])
    while queue and goal not in parents:
        if len(parents) % 1024 == 0:
            check_limits()
        pair, length = queue.popleft()
        if length == room:
            break
        for edge in edges[pair[0]]:
            after = edge.target, pair[1] | edge.served
            inside = component_of.get(edge.target) == component_of[start]
            if inside and after != origin and after not in parents:
                parents[after] = pair, edge.label
                queue.append((after, length + 1))
    labels = []
    while goal in parents:
        goal, label = parents[goal]
        labels.append(label)
    return labels[::-1] or None
