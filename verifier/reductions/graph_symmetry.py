"""Graph symmetry: an automorphism maps runs to runs, if the ports go along with it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from verifier.engines.interface import Job, Ports, Reduce, Reduction
from verifier.graphs.automorphisms import MOST_EDGES, Automorphism, automorphisms
from verifier.graphs.graph import Graph
from verifier.reductions.technique import Technique

GRAPH_SYMMETRY = Technique(
    "graph symmetry", (), "nodes are told apart only by their degrees and distances"
)
_EXPLICIT = replace(GRAPH_SYMMETRY, levels=(Reduce.AUTO,))


def graph_symmetry(job: Job) -> Reduction:
    """For Z3, which orders whole placements and labellings."""
    against = "the placement is given" if isinstance(job.placement, tuple) else None
    return GRAPH_SYMMETRY.decide(job, against if job.ports is Ports.ALL else "the ports are given")


def usable_automorphisms(job: Job) -> tuple[tuple[Automorphism, ...], tuple[Reduction, ...]]:
    """For the explicit engine, with what to report: nothing, where the question does not arise."""
    graph = job.graph
    if job.ports is Ports.GIVEN or not isinstance(graph, Graph) or job.reduce is not Reduce.AUTO:
        return (), ()
    if graph.m > MOST_EDGES:
        return (), (_EXPLICIT.decide(job, f"the graph has more than {MOST_EDGES:,} edges"),)
    found = automorphisms(graph.ports)
    reduction = _EXPLICIT.decide(job, None if found else "no automorphism of the graph was found")
    return found if reduction.used else (), (reduction,)


def lowering(group: Sequence[Automorphism]) -> dict[int, set[int]]:
    """For each node, the positions of the automorphisms that map it to a lower one."""
    positions = defaultdict(set)
    for position, images in enumerate(group):
        for node in (node for node, image in images.items() if image < node):
            positions[node].add(position)
    return positions


def least_placements(
    group: Sequence[Automorphism], n: int, k: int, *, ascending: bool
) -> Iterator[tuple[int, ...]]:
    """Those that no automorphism maps to an earlier one; if `ascending`, once it is sorted again.

    What maps the start of a placement to an earlier one does so with all of it.
    """
    lowers, arrange = lowering(group), sorted if ascending else list
    nodes = [0]
    while nodes:
        if nodes[-1] == n:
            nodes.pop()
        else:
            suspects = set[int]().union(*(lowers[node] for node in set(nodes)))
            images = (arrange(map(group[each].get, nodes, nodes)) for each in suspects)
            if not any(image < nodes for image in images):
                if len(nodes) < k:
                    nodes.append(nodes[-1] if ascending else 0)
                    continue
                yield tuple(nodes)
        if nodes:
            nodes[-1] += 1
