"""Chooses the reductions for a job, and with them the program to compile and its first states."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations_with_replacement, product

from verifier.analyses.dead_memory import Liveness, everything, liveness, solo_liveness
from verifier.analyses.solo import solo_obstacle
from verifier.analyses.symmetry import symmetry_obstacle
from verifier.engines.explicit.generation.program import Network, Program, Room
from verifier.engines.interface import Job, Placements, Ports, Reduce, Reduction
from verifier.graphs.graph import AnyGraph
from verifier.ir.sizes import Sizes
from verifier.ir.spec import Clause

SOLO = "solo"

_WHY_SYMMETRIC = "the model and the spec only compare labels, and index by them"
_WHY_DEAD = "what can never be read again is not stored"
_WHY_SWEPT = "robots never undock and counters never fall, so finished layers are freed"
_WHY_SOLO = (
    "robots see each other only as hosts that appear, "
    "so one robot is followed while newcomers dock ahead of it"
)
_WHY_LAZY = "the edge behind a port is chosen when it is first crossed"


@dataclass(frozen=True)
class Plan:
    """For a grown graph, `sizes` has its Δ, and the most nodes and edges that it may get."""

    job: Job
    sizes: Sizes
    program: Program
    symmetric: bool = False
    reductions: tuple[Reduction, ...] = ()
    sweep_line: bool = False
    as_completed: bool = False  # see Instance, in binding/model.h

    def starts(self) -> Iterator[tuple[int, ...]]:
        job, nodes = self.job, range(self.sizes.n)
        if self.program.network is Network.GROWN:
            return product(range(min(self.sizes.delta, 1), self.sizes.delta + 1))
        if self.program.solo:
            return product(nodes)
        if isinstance(job.placement, tuple):
            return iter([job.placement])
        if job.placement is Placements.ROOTED:
            return ((node,) * job.k for node in nodes)
        if self.symmetric:
            return combinations_with_replacement(nodes, job.k)
        return product(nodes, repeat=job.k)


def clauses_of(job: Job) -> tuple[Clause, ...]:
    return tuple(clause for prop in job.properties for clause in prop.clauses)


def plan_for(job: Job, sizes: Sizes, against_solo: str | None = None) -> Plan:
    network = Network.OPEN_PORTS if job.ports is Ports.ALL else Network.GIVEN
    if isinstance(job.graph, AnyGraph):
        network = Network.GROWN
    # No analysis reads the graph or k, so a sweep needs each only once.
    live, symmetric, solo, reductions = _analyse(replace(job, graph=AnyGraph(0), k=0), against_solo)
    if network is not Network.GIVEN:
        reductions += (Reduction("lazy ports", True, _WHY_LAZY),)
    room, plain = Room.of(job.model, sizes), job.reduce is Reduce.NONE
    program = Program(job.model, clauses_of(job), room, live, network, solo, plain)
    return Plan(job, sizes, program, symmetric, reductions, sweep_line=not plain)


@lru_cache(maxsize=64)
def _analyse(
    job: Job, against_solo: str | None
) -> tuple[Liveness, bool, bool, tuple[Reduction, ...]]:
    if job.reduce is Reduce.NONE:
        return everything(job.model), False, False, ()
    obstacle = symmetry_obstacle(job)
    reductions = (
        Reduction("robot symmetry", not obstacle, obstacle or _WHY_SYMMETRIC),
        Reduction("dead memory", True, _WHY_DEAD),
        Reduction("sweep line", True, _WHY_SWEPT),
    )
    live = liveness(job.model, job.system, job.properties)
    if job.reduce is Reduce.SYMMETRY:
        return live, not obstacle, False, reductions
    if against_solo := against_solo or solo_obstacle(job):
        return live, not obstacle, False, (*reductions, Reduction(SOLO, False, against_solo))
    live = solo_liveness(job.model, live)
    return live, False, True, (*reductions, Reduction(SOLO, True, _WHY_SOLO))
