"""Graph symmetry, for Z3: an automorphism maps runs to runs, if the ports go along with it."""

from verifier.engines.interface import Job, Ports, Reduction
from verifier.reductions.technique import Technique

GRAPH_SYMMETRY = Technique(
    "graph symmetry", (), "nodes are told apart only by their degrees and distances"
)


def graph_symmetry(job: Job) -> Reduction:
    against = "the placement is given" if isinstance(job.placement, tuple) else None
    return GRAPH_SYMMETRY.decide(job, against if job.ports is Ports.ALL else "the ports are given")
