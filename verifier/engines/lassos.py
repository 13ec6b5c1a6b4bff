"""Finds a short fair lasso in a graph of states, in polynomial time.

To find the very shortest is NP-hard, as it holds the travelling salesman's problem. So the exact
search has an allowance of work, and beyond that the loop serves the nearest waiting robot in turn.
"""

from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, TypeVar

Node = TypeVar("Node", bound=Hashable)
Label = TypeVar("Label")

# The edges that the exact search may follow: a fixed number, and so many for each in the graph.
_EXACT_WORK, _HASTY_WORK, _WORK_PER_EDGE = 500_000, 20_000, 32


@dataclass(frozen=True, slots=True)
class Edge(Generic[Node, Label]):
    target: Node
    served: int  # a bit for each robot that takes this step, or is not enabled before it
    label: Label
    renaming: tuple[int, ...] = ()  # each robot's number in the target, if symmetry changes it

    def carry(self, served: int) -> int:
        """Who has been served after this edge, as the target numbers them."""
        return self.renamed(served | self.served)

    def renamed(self, robots: int) -> int:
        """Bits beyond the robots' stay, so they can stand for other things that a loop must do."""
        if not (count := len(self.renaming)):
            return robots
        moved = sum(1 << new for old, new in enumerate(self.renaming) if robots >> old & 1)
        return robots >> count << count | moved


class _WorkSpent(Exception):
    pass


def shortest_fair_loop(
    edges: Mapping[Node, Sequence[Edge[Node, Label]]],
    depth: Callable[[Node], int],
    everyone: int,
    check_limits: Callable[[], None],
    *,
    any_will_do: bool = False,
) -> tuple[Node, list[Label]] | None:
    """The start and labels of a loop that serves everyone, or None only if there is none.

    Within the allowance and with no renaming, it has the least depth plus length. `check_limits`
    is called very often, so it should mostly do nothing.
    """
    component_of = _fair_components(edges, everyone, check_limits)
    if not component_of:
        return None
    starts = sorted(component_of, key=depth)
    ways_in = Counter(edge.target for node in component_of for edge in edges[node])
    work = (_HASTY_WORK if any_will_do else _EXACT_WORK) + _WORK_PER_EDGE * ways_in.total()

    def within_component(node: Node) -> list[Edge[Node, Label]]:
        check_limits()
        return [edge for edge in edges[node] if component_of.get(edge.target) == component_of[node]]

    def within_allowance(node: Node) -> list[Edge[Node, Label]]:
        nonlocal work
        if (work := work - len(edges[node])) < 0:
            raise _WorkSpent
        return within_component(node)

    best: tuple[Node, list[Label]] | None = None
    with suppress(_WorkSpent):
        for start in filter(component_of.__contains__, starts):
            room = None if best is None else depth(best[0]) + len(best[1]) - depth(start) - 1
            if room is not None and (any_will_do or room < 1):
                break
            if loop := _shortest_loop(start, within_allowance, everyone, room):
                best = start, loop
            # A shorter lasso through it would start there, so it goes, with what only it led to.
            spent = [start]
            for node in spent:
                if component_of.pop(node, None) is not None:
                    ways_in.subtract(edge.target for edge in edges[node])
                    spent += (edge.target for edge in edges[node] if not ways_in[edge.target])
    return best or (starts[0], _greedy_loop(starts[0], within_component, everyone))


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


def _shortest_loop(
    start: Node,
    edges_from: Callable[[Node], list[Edge[Node, Label]]],
    everyone: int,
    room: int | None,
) -> list[Label] | None:
    """Breadth-first search over pairs of a state and the robots served on the way to it."""
    origin, goal = (start, 0), (start, everyone)
    parents: dict[tuple[Node, int], tuple[tuple[Node, int], Label]] = {}
    queue = deque([(origin, 0)])
    while queue and goal not in parents:
        pair, length = queue.popleft()
        if length == room:
            break
        for edge in edges_from(pair[0]):
            after = edge.target, edge.carry(pair[1])
            if after != origin and after not in parents:
                parents[after] = pair, edge.label
                queue.append((after, length + 1))
    labels = []
    while goal in parents:
        goal, label = parents[goal]
        labels.append(label)
    return labels[::-1] or None


def _greedy_loop(
    start: Node, edges_from: Callable[[Node], list[Edge[Node, Label]]], everyone: int
) -> list[Label]:
    """Goes to the nearest edge that serves somebody new until all are served, and then home."""
    loop: list[Edge[Node, Label]] = []
    at, served = start, 0
    while served != everyone:
        way = _way(at, everyone & ~served, edges_from, lambda edge, robots: edge.served & robots)
        for edge in way:
            at, served = edge.target, edge.carry(served)
        loop += way
    if at != start:
        loop += _way(at, everyone, edges_from, lambda edge, _: edge.target == start)
    return [edge.label for edge in loop]


def _way(
    start: Node,
    robots: int,
    edges_from: Callable[[Node], list[Edge[Node, Label]]],
    is_last: Callable[[Edge[Node, Label], int], int],
) -> list[Edge[Node, Label]]:
    """Breadth-first search that follows robots through renamings, to each state once for each.

    In a fair component it cannot fail. Renamings are permutations, so going round a cycle often
    enough undoes them: a robot that can come from a step that serves it can also get back there.
    """
    seen, visits = {start: robots}, [(start, robots)]
    parents: dict[int, tuple[int, Edge[Node, Label]]] = {}
    for number, (node, followed) in enumerate(visits):  # the list grows meanwhile
        for edge in edges_from(node):
            if is_last(edge, followed):
                way = [edge]
                while number:
                    number, earlier = parents[number]
                    way.append(earlier)
                return way[::-1]
            if new := edge.renamed(followed) & ~seen.get(edge.target, 0):
                seen[edge.target] = seen.get(edge.target, 0) | new
                parents[len(visits)] = number, edge
                visits.append((edge.target, new))
    raise AssertionError("a fair component has no fair loop")
