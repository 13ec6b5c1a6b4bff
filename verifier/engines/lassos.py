"""Finds the shortest fair lasso in a graph of states."""

from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

Node = TypeVar("Node", bound=Hashable)
Label = TypeVar("Label")


@dataclass(frozen=True, slots=True)
class Edge(Generic[Node, Label]):
    target: Node
    served: int  # a bit for each robot that takes this step, or is not enabled before it
    label: Label
    renaming: tuple[int, ...] = ()  # each robot's number in the target, if symmetry changes it

    def carry(self, served: int) -> int:
        """Who has been served after this edge, as the target numbers them."""
        served |= self.served
        if not self.renaming:
            return served
        return sum(1 << new for old, new in enumerate(self.renaming) if served >> old & 1)


def shortest_fair_loop(
    edges: Mapping[Node, Sequence[Edge[Node, Label]]],
    depth: Callable[[Node], int],
    everyone: int,
    check_limits: Callable[[], None],
    *,
    any_will_do: bool = False,
) -> tuple[Node, list[Label]] | None:
    """The start and labels of a loop that serves everyone, with the least depth plus length.

    `check_limits` is called very often, so it should mostly do nothing.
    """
    component_of = _fair_components(edges, everyone, check_limits)
    best: tuple[Node, list[Label]] | None = None
    ways_in = Counter(edge.target for node in component_of for edge in edges[node])
    for start in sorted(component_of, key=depth):
        if start not in component_of:
            continue
        room = None if best is None else depth(best[0]) + len(best[1]) - depth(start) - 1
        if room is not None and (any_will_do or room < 1):
            break
        if loop := _loop_from(start, edges, component_of, everyone, room, check_limits):
            best = start, loop
        # A shorter lasso through it would have started there, so it goes, with what only it led to.
        spent = [start]
        for node in spent:
            if component_of.pop(node, None) is not None:
                ways_in.subtract(edge.target for edge in edges[node])
                spent += (edge.target for edge in edges[node] if not ways_in[edge.target])
    return best


def cyclic_components(
    arcs: Iterable[tuple[Node, Node]], check_limits: Callable[[], None]
) -> Iterator[set[Node]]:
    """The strongly connected components that have an arc inside them."""
    import networkx as nx

    graph: nx.DiGraph[Node] = nx.DiGraph()
    for arc in arcs:
        check_limits()
        graph.add_edge(*arc)
    for members in nx.strongly_connected_components(graph):
        check_limits()
        if len(members) > 1 or graph.has_edge(*members, *members):
            yield members


def _fair_components(
    edges: Mapping[Node, Sequence[Edge[Node, Label]]],
    everyone: int,
    check_limits: Callable[[], None],
) -> dict[Node, int]:
    """Numbers the components within which each robot can be served."""
    if not edges:
        return {}
    arcs = ((source, edge.target) for source, out in edges.items() for edge in out)
    numbers: dict[Node, int] = {}
    for number, members in enumerate(cyclic_components(arcs, check_limits)):
        served, changed = dict.fromkeys(members, 0), list(members)
        while changed and everyone != served[changed[-1]]:
            check_limits()
            source = changed.pop()
            for edge in edges[source]:
                if edge.target in members and edge.carry(served[source]) & ~served[edge.target]:
                    served[edge.target] |= edge.carry(served[source])
                    changed.append(edge.target)
        if changed:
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
        check_limits()
        pair, length = queue.popleft()
        if length == room:
            break
        for edge in edges[pair[0]]:
            after = edge.target, edge.carry(pair[1])
            inside = component_of.get(edge.target) == component_of[start]
            if inside and after != origin and after not in parents:
                parents[after] = pair, edge.label
                queue.append((after, length + 1))
    labels = []
    while goal in parents:
        goal, label = parents[goal]
        labels.append(label)
    return labels[::-1] or None
