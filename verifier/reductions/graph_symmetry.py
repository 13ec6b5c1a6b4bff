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
_FIRST_CREDIT, _CREDIT_A_PLACEMENT = 500_000, 10_000  # nodes mapped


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

    What maps the start of a placement to an earlier one does so with all of it. One too many does
    no harm, so one is kept unseen if comparing would hold up the search, and with it its limits.
    """
    lowers, arrange = lowering(group), sorted if ascending else list
    nodes, credit = [0], _FIRST_CREDIT

    def suspects() -> Iterator[int]:
        yield from lowers[nodes[-1]]  # the likeliest
        yield from set[int]().union(*map(lowers.__getitem__, set(nodes))) - lowers[nodes[-1]]

    def has_earlier_image() -> bool:
        nonlocal credit
        for position in suspects() if credit > 0 else ():
            credit -= len(nodes)
            if arrange(map(group[position].get, nodes, nodes)) < nodes:
                return True
        return False

    while nodes:
        if nodes[-1] == n:
            nodes.pop()
        elif not has_earlier_image():
            if len(nodes) < k:
                nodes.append(nodes[-1] if ascending else 0)
                continue
            credit = min(credit + _CREDIT_A_PLACEMENT, _FIRST_CREDIT)
            yield tuple(nodes)
        if nodes:
            nodes[-1] += 1
