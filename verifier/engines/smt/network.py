"""The graph as terms: where the robots start, and where each port leads."""

from dataclasses import replace
from functools import cache, partial

import networkx as nx

from verifier.engines.interface import Job, Placements, Ports
from verifier.engines.smt.numbers import Number, constant, of_cases, of_options
from verifier.engines.smt.solver import Solver
from verifier.engines.smt.terms import TRUE, Term, all_of, any_of, exactly_one, unknown
from verifier.graphs.graph import Graph


class Network:
    """`leads[v][p][w]` says that port p of node v leads to w."""

    def __init__(self, job: Job, graph: Graph) -> None:
        self.graph = graph
        self.topology = nx.from_dict_of_lists(dict(enumerate(graph.ports)))
        self._distances = cache(partial(nx.single_source_shortest_path_length, self.topology))
        self._rules: list[Term] = []
        self.placement = self._place(job)
        self.leads = [self._label(row, job.ports) for row in graph.ports]
        self.valid = all_of(self._rules)

    def degree(self, node: Number) -> Number:
        return of_options((self.graph.degree(v), there) for v, there in node.options())

    def distance(self, source: Number, target: Number) -> Number:
        return of_options(
            (self._distances(u)[v], here & there)
            for u, here in source.options()
            for v, there in target.options()
        )

    def cross(self, node: Number, port: Number) -> tuple[Number, Number]:
        """The node behind a port that exists, and the port by which a robot enters it."""
        destinations, entries = [], []
        for near, there in node.options():
            for far in self.graph.ports[near]:
                exits = self._ports_towards(near, far)
                crosses = there & any_of(port.equals(p) & leads for p, leads in exits)
                destinations.append((far, crosses))
                entries += [(p, crosses & leads) for p, leads in self._ports_towards(far, near)]
        return of_options(destinations), of_options(entries)

    def labelled(self, solution: Solver) -> Graph:
        def behind(port: dict[int, Term]) -> int:
            return next(far for far, leads in port.items() if solution.is_true(leads))

        return replace(self.graph, ports=tuple(tuple(map(behind, row)) for row in self.leads))

    def _ports_towards(self, near: int, far: int) -> list[tuple[int, Term]]:
        return [(p, port[far]) for p, port in enumerate(self.leads[near]) if far in port]

    def _place(self, job: Job) -> tuple[Number, ...]:
        if isinstance(job.placement, tuple):
            return tuple(map(constant, job.placement))
        if job.placement is Placements.ROOTED:
            return (self._any_node(),) * job.k
        return tuple(self._any_node() for _ in range(job.k))

    def _any_node(self) -> Number:
        cases = {node: unknown() for node in range(self.graph.n)}
        self._rules.append(exactly_one(cases.values()))
        return of_cases(cases)

    def _label(self, neighbours: tuple[int, ...], ports: Ports) -> list[dict[int, Term]]:
        if ports is Ports.GIVEN or len(neighbours) == 1:
            return [{far: TRUE} for far in neighbours]
        row = [{far: unknown() for far in neighbours} for _ in neighbours]
        self._rules += [exactly_one(port.values()) for port in row]
        self._rules += [exactly_one(port[far] for port in row) for far in neighbours]
        return row
