"""Makes graphs from Python values: networkx graphs, edge lists and port tables."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from verifier.errors import InputError
from verifier.graphs.draft import Check, Draft, Notify, require_connected, unlimited
from verifier.graphs.graph import Graph
from verifier.graphs.limits import check_size
from verifier.graphs.node_names import quoted
from verifier.text import one_line

if TYPE_CHECKING:
    import networkx


def from_networkx(
    source: "networkx.Graph[Any]", name: str, notify: Notify = lambda _: None
) -> Graph:
    """Any kind of networkx graph, made simple and undirected. A node's name is its `str`."""
    draft = Draft(name, notify)
    numbers = {}
    for node in source:
        if str(node) in draft.nodes:
            raise draft.error(None, f"two nodes are both written {quoted(str(node))}; rename one")
        numbers[node] = draft.add_node(str(node))
    directed = source.is_directed()
    for near, far in source.edges():
        draft.add_edge(numbers[near], numbers[far], directed)
    return draft.finish(name)


def from_edges(
    name: str, n: int, edges: Iterable[tuple[int, int]], check_budget: Check = unlimited
) -> Graph:
    """The graph on nodes 0..n-1 in which port p leads to the p-th smallest neighbour."""
    draft = Draft(name, lambda _: None, check_budget)
    draft.add_numbered_nodes(n)
    for near, far in edges:
        draft.add_edge(near, far)
    return draft.finish(name)


def from_ports(
    name: str, ports: Sequence[Sequence[int]], node_names: Sequence[str] | None = None
) -> Graph:
    """Exactly this port table, or an InputError: nothing is dropped, added or reordered."""
    name = one_line(name)
    if not _is_list(ports) or not ports or not all(map(_is_list, ports)):
        raise InputError(f"{name}: the ports must be one list of neighbours for each node")
    n = len(ports)
    check_size(n, sum(map(len, ports)) // 2, name)
    if node_names is None:
        node_names = [str(node) for node in range(n)]
    if not _is_list(node_names) or not all(isinstance(each, str) for each in node_names):
        raise InputError(f"{name}: the node names must be a list of strings")
    names = tuple(map(one_line, node_names))
    if len(names) != n or len(set(names)) != n:
        raise InputError(f"{name}: {n} nodes need {n} different names")

    def wrong(node: int, cause: str) -> InputError:
        return InputError(f"{name}: node {quoted(names[node])} {cause}")

    for node, row in enumerate(ports):
        if not all(type(far) is int and 0 <= far < n for far in row):
            raise wrong(node, f"has a port that leads to none of the nodes 0..{n - 1}")
    neighbours = [set(row) for row in ports]
    for node, row in enumerate(ports):
        if node in neighbours[node]:
            raise wrong(node, "has a port that leads to itself")
        if len(neighbours[node]) < len(row):
            raise wrong(node, "has two ports that lead to the same node")
        for far in row:
            if node not in neighbours[far]:
                raise wrong(node, f"has a port to {quoted(names[far])}, which has none back")
    rows = tuple(map(tuple, ports))
    require_connected(rows, names, name)
    return Graph(name, rows, names)


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple)
