"""The port-labelled graph on which robots run."""

from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Graph:
    """A simple connected graph on nodes 0..n-1. Port p of node v leads to `ports[v][p]`."""

    name: str
    ports: tuple[tuple[int, ...], ...]
    node_names: tuple[str, ...]

    @property
    def n(self) -> int:
        return len(self.ports)

    @cached_property
    def m(self) -> int:
        return sum(map(len, self.ports)) // 2

    @cached_property
    def max_degree(self) -> int:
        return max(map(len, self.ports))

    def degree(self, node: int) -> int:
        return len(self.ports[node])

    def cross(self, node: int, port: int) -> tuple[int, int]:
        """The node behind a port, and the port by which a robot enters it."""
        far = self.ports[node][port]
        return far, self._port_towards[far][node]

    @cached_property
    def _port_towards(self) -> list[dict[int, int]]:
        return [{far: port for port, far in enumerate(row)} for row in self.ports]


@dataclass(frozen=True)
class AnyGraph:
    """Every connected graph of at least k nodes and at most this degree, under every labelling."""

    max_degree: int

    @property
    def name(self) -> str:
        return f"any:{self.max_degree}"
