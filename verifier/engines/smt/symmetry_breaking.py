"""Constraints that keep, of each class of equivalent runs, the first in one lexicographic order."""

from collections.abc import Iterable, Iterator
from itertools import islice, pairwise

import networkx as nx

from verifier.engines.interface import Job
from verifier.engines.smt.network import Network
from verifier.engines.smt.numbers import equal, less
from verifier.engines.smt.state import Setting
from verifier.engines.smt.terms import TRUE, Term, all_of, iff
from verifier.engines.smt.transition import Transition

# Any subset of a graph's automorphisms is sound, so these only limit the effort.
_MAX_AUTOMORPHISMS = 120
_MAX_SYMMETRIC_NODES = 16


class RobotOrder:
    """Robots start in the order of their nodes. Of two on one node, the lower is the first to
    win a MUTEX, act or crash when the other does not."""

    def __init__(self, job: Job, setting: Setting) -> None:
        self._definitions = setting.definitions
        nodes = setting.network.placement
        peers: dict[int, list[int]] = {}
        for robot in range(job.k):
            start = job.placement[robot] if isinstance(job.placement, tuple) else 0
            peers.setdefault(start, []).append(robot)
        pairs = [pair for group in peers.values() for pair in pairwise(group)]
        self._tied = {(low, high): equal(nodes[low], nodes[high]) for low, high in pairs}
        self.start = all_of(~less(nodes[high], nodes[low]) for low, high in pairs)

    def extend(self, step: Transition) -> Term:
        rules = []
        for (low, high), tied in self._tied.items():
            events = step.wins, step.acts, step.crashes
            rule, tied = _is_first(((it[low], it[high]) for it in events), tied)
            self._tied[low, high] = self._definitions.name(tied)
            rules.append(rule)
        return all_of(rules)


def node_order(network: Network) -> Term:
    """That no automorphism of the graph maps the placement and labelling to earlier ones."""
    if network.graph.n > _MAX_SYMMETRIC_NODES:
        return TRUE
    graph = network.topology
    automorphisms = islice(nx.vf2pp_all_isomorphisms(graph, graph), _MAX_AUTOMORPHISMS)
    return all_of(_is_first(_paired_with_image(network, each))[0] for each in automorphisms)


def _paired_with_image(network: Network, image: dict[int, int]) -> Iterator[tuple[Term, Term]]:
    for start in network.placement:
        yield from ((start.equals(v), start.equals(image[v])) for v in range(network.graph.n))
    for near, row in enumerate(network.leads):
        for port, mirrored in zip(row, network.leads[image[near]], strict=True):
            yield from ((leads, mirrored[image[far]]) for far, leads in port.items())


def _is_first(pairs: Iterable[tuple[Term, Term]], tied: Term = TRUE) -> tuple[Term, Term]:
    """That where the two sides first differ, the left one is true; and that they never do."""
    rules = []
    for left, right in pairs:
        rules.append(~tied | left | ~right)
        tied &= iff(left, right)
    return all_of(rules), tied
