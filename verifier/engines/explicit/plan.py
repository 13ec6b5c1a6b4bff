"""Chooses the reductions for a job, and with them the program to compile and its first states."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations_with_replacement, product

from verifier.engines.explicit.generation.program import Network, Program, Room
from verifier.engines.interface import Job, Placements, Ports, Reduction
from verifier.graphs.automorphisms import Automorphism
from verifier.graphs.graph import AnyGraph
from verifier.graphs.partial import start_nodes
from verifier.ir.sizes import Sizes
from verifier.ir.spec import Clause
from verifier.reductions.dead_variables import (
    DEAD_VARIABLES,
    Liveness,
    forgets_ports,
    liveness,
    solo_liveness,
)
from verifier.reductions.forced_rounds import FORCED_ROUNDS
from verifier.reductions.graph_symmetry import least_placements, usable_automorphisms
from verifier.reductions.robot_symmetry import ROBOT_SYMMETRY
from verifier.reductions.solo import SOLO
from verifier.reductions.stable_goals import simplest_form
from verifier.reductions.sweep_line import SWEEP_LINE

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
    automorphisms: tuple[Automorphism, ...] = ()
    follows_rounds: bool = False
    forgets_ports: bool = False

    def starts(self) -> Iterator[tuple[int, ...]]:
        job, n, group = self.job, self.sizes.n, self.automorphisms
        nodes = least_placements(group, n, 1, ascending=False) if group else product(range(n))
        if self.program.network is Network.GROWN:
            robots = 1 if self.program.solo else job.k
            rooted = job.placement is Placements.ROOTED
            return start_nodes(robots, self.sizes.delta, rooted=rooted, symmetric=self.symmetric)
        if self.program.solo:
            return nodes
        if isinstance(job.placement, tuple):
            return iter([job.placement])
        if job.placement is Placements.ROOTED:
            return (node * job.k for node in nodes)
        if group:
            return least_placements(group, n, job.k, ascending=self.symmetric)
        if self.symmetric:
            return combinations_with_replacement(range(n), job.k)
        return product(range(n), repeat=job.k)


def clauses_of(job: Job) -> tuple[Clause, ...]:
    return tuple(simplest_form(job, clause) for prop in job.properties for clause in prop.clauses)


def plan_for(job: Job, sizes: Sizes, against_solo: str | None = None) -> Plan:
    network = Network.OPEN_PORTS if job.ports is Ports.ALL else Network.GIVEN
    if isinstance(job.graph, AnyGraph):
        network = Network.GROWN
    found = {each: each.decide(job) for each in (ROBOT_SYMMETRY, DEAD_VARIABLES, SWEEP_LINE)}
    found[SOLO] = SOLO.decide(job, against_solo)
    if job.system.in_rounds:
        found[FORCED_ROUNDS] = FORCED_ROUNDS.decide(job)
    used = {technique for technique, reduction in found.items() if reduction.used}
    reductions = tuple(found[each] for each in found if job.reduce in each.levels)
    if network is not Network.GIVEN:
        reductions += (Reduction("lazy ports", True, _WHY_LAZY),)
    group, graph_symmetry = usable_automorphisms(job)
    reductions += graph_symmetry
    solo = SOLO in used
    # Liveness does not depend on the graph, k or the placement, so a sweep needs it only once.
    live = _liveness(replace(job, graph=AnyGraph(0), k=0, placement=(), worst_runs=False), solo)
    room, plain = Room.of(job.model, sizes), DEAD_VARIABLES not in used
    program = Program(
        job.model, clauses_of(job), room, live, network, solo, plain, job.system.crashes > 0
    )
    symmetric = ROBOT_SYMMETRY in used and not solo
    return Plan(
        job,
        sizes,
        program,
        symmetric,
        reductions,
        sweep_line=SWEEP_LINE in used,
        automorphisms=group,
        follows_rounds=FORCED_ROUNDS in used,
        forgets_ports=network is Network.OPEN_PORTS and forgets_ports(job),
    )


@lru_cache(maxsize=64)
def _liveness(job: Job, solo: bool) -> Liveness:
    return solo_liveness(job.model, liveness(job)) if solo else liveness(job)
