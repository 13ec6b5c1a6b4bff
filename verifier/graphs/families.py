"""All small connected graphs and all small trees, each with a name that gives it again."""

from collections.abc import Sequence

from verifier.errors import InputError
from verifier.graphs.convert import from_edges
from verifier.graphs.graph import Graph

MAX_CONNECTED_NODES = 7  # where networkx's atlas ends
MAX_TREE_NODES = 16
_LAST_IN_ATLAS = 1252


def connected_graphs(most_nodes: int) -> list[Graph]:
    """By nodes, then by edges, which is the atlas's own order."""
    if most_nodes > MAX_CONNECTED_NODES:
        raise InputError(
            f"connected:N goes up to N = {MAX_CONNECTED_NODES}. For larger graphs use nauty's "
            f"geng (nauty-geng on Debian): geng -c {most_nodes} | verify --graph - ..."
        )
    import networkx

    return [
        from_edges(f"atlas:{index}", len(member), member.edges())
        for index, member in enumerate(networkx.graph_atlas_g())
        if 0 < len(member) <= most_nodes and networkx.is_connected(member)
    ]


def atlas_graph(index: int) -> Graph:
    if index > _LAST_IN_ATLAS:
        raise InputError(f"atlas:{index}: the atlas ends at atlas:{_LAST_IN_ATLAS}")
    import networkx

    member = networkx.graph_atlas(index)
    return from_edges(f"atlas:{index}", len(member), member.edges())


def trees(most_nodes: int) -> list[Graph]:
    if most_nodes > MAX_TREE_NODES:
        raise InputError(
            f"trees:N goes up to N = {MAX_TREE_NODES}. For larger trees use gentreeg, which comes "
            f"with nauty's geng: gentreeg {most_nodes} | verify --graph - ..."
        )
    import networkx

    members = [from_edges("path:1", 1, [])]
    for n in range(2, most_nodes + 1):
        # networkx numbers a tree from its root down, so a node's parent is its least neighbour.
        for member in networkx.nonisomorphic_trees(n):
            members.append(tree_of([min(member[node]) for node in range(1, n)]))
    return members


def tree_of(parents: Sequence[int]) -> Graph:
    """The tree in which node i hangs from `parents[i - 1]`."""
    name = f"tree:{','.join(map(str, parents))}"
    for node, parent in enumerate(parents, 1):
        if parent >= node:
            raise InputError(f"{name}: node {node} must hang from a smaller node, not {parent}")
    return from_edges(name, len(parents) + 1, enumerate(parents, 1))
