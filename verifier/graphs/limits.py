"""How large a graph, and a crowd of robots on it, may be."""

from verifier.errors import InputError

MAX_NODES = 2_000_000
MAX_EDGES = 5_000_000
MAX_ROBOTS = 10_000
MAX_GRAPHS_IN_FILE = 1_000_000
MAX_NESTING = 100


def check_size(nodes: int, edges: int, where: str) -> None:
    """Call this on a size that is only claimed, before anything of that size is built."""
    for count, limit, what in (nodes, MAX_NODES, "nodes"), (edges, MAX_EDGES, "edges"):
        if count > limit:
            raise InputError(f"{where}: the graph has more than the limit of {limit:,} {what}")
