"""The copies of a compiled model, one for each thread: their data, and what they have found."""

import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from ctypes import CDLL, Structure, c_uint64
from dataclasses import astuple, dataclass
from itertools import accumulate, islice
from operator import sub
from typing import Self

from verifier.analysis.any_graph import Linear, linear_forms
from verifier.analysis.graph_symmetry import lowering
from verifier.engines.explicit.binding import c, int_array, load
from verifier.engines.explicit.compiler import Build, library
from verifier.engines.explicit.descriptions import Description, rules_in, take_acts
from verifier.engines.explicit.generation import Network, source_of
from verifier.engines.explicit.plan import SearchPlan
from verifier.environment.budget import Budget, LimitReached
from verifier.graphs.graph import Graph
from verifier.ir.sizes import MAX_COMPUTED, MAX_STORED, bits_for, counter_caps
from verifier.ir.spec import TIMED, Bound, Clause, Measure

Asked = Mapping[int, Clause]  # by position in the program; a Bound may come with another limit

_MOST_LAYERS = 4096
_WIDEST = 32  # bits of any one stored value


def instance_of(plan: SearchPlan, asked: Asked) -> Structure:
    """With one layer, and nothing watched or counted."""
    sizes, graph, system = plan.sizes, plan.job.graph, plan.job.system
    caps = counter_caps(plan.job.model, sizes, asked.values())
    instance: Structure = c.Instance(sizes.k, sizes.n, sizes.m, sizes.delta, layers=1, layer_span=1)
    instance.mutex = getattr(c, f"MUTEX_{system.mutex.name}")
    instance.moves_cap, instance.rounds_cap = caps.moves, caps.rounds
    instance.time_cap, instance.total_moves_cap = (
        max(caps.time, caps.docking_time),
        caps.total_moves,
    )
    instance.crashes, instance.missing = min(system.crashes, sizes.k), min(system.missing, sizes.m)
    instance.byzantine = min(system.byzantine, sizes.k)
    instance.symmetric, instance.as_completed = plan.sorts_robots, plan.as_completed
    if isinstance(graph, Graph):
        ends = [graph.cross(v, port) for v in range(graph.n) for port in range(graph.degree(v))]
        degrees = list(map(len, graph.ports))
        if system.oriented:
            assert graph.lattice, "other graphs are refused"
            instance.columns, instance.is_ring = graph.lattice.columns, graph.lattice.is_ring
    else:
        ends, degrees = [], [sizes.delta] * sizes.n
        instance.moves_cap = max(caps.moves, _grown_cap(plan, asked, Measure.MOVES))
        instance.rounds_cap = max(caps.rounds, _grown_cap(plan, asked, Measure.ROUNDS))
        instance.time_cap = max(instance.time_cap, *(_grown_cap(plan, asked, it) for it in TIMED))
        total = _grown_cap(plan, asked, Measure.TOTAL_MOVES)
        instance.total_moves_cap = max(caps.total_moves, total)
    instance.first_port = int_array([0, *accumulate(degrees)])
    instance.neighbour = int_array([far for far, _ in ends])
    instance.entry_port = int_array([port for _, port in ends])
    instance.forgets_ports = plan.forgets_ports
    if plan.automorphisms:
        instance.automorphisms = int_array(_automorphism_table(plan))
    instance.record_words = _record_words(plan) if plan.program.live else 0
    return instance


def _automorphism_table(plan: SearchPlan) -> list[int]:
    """See Instance, in model.h. One that moves every node fixes no robot's, so it is left out."""
    n = plan.sizes.n
    useful = [images for images in plan.automorphisms if len(images) < n]
    moved, lowers = [frozenset(images) for images in useful], lowering(useful)
    rows = [{moved[position] for position in lowers[node]} for node in range(n)]
    table = list(accumulate(map(len, rows), initial=n + 1))
    distinct = list(dict.fromkeys(moved))
    starts = accumulate((len(nodes) + 1 for nodes in distinct), initial=table[-1])
    offsets = dict(zip(distinct, starts, strict=False))
    table += (offsets[nodes] for row in rows for nodes in row)
    return table + [node for nodes in distinct for node in (*nodes, c.NONE)]


def divide_into_layers(plan: SearchPlan, instance: Structure) -> None:
    """As `progress_of_packed` counts them. Fewer would be as sound, and only free less."""
    k = plan.sizes.k
    stages = k + instance.crashes + 1
    if plan.program.solo:
        layers = k + instance.moves_cap
    elif plan.job.system.writes_together:
        layers = stages + max(instance.rounds_cap, instance.time_cap)
    else:
        counted = k * instance.moves_cap + instance.time_cap
        instance.layer_span = max(1, min(counted + 1, _MOST_LAYERS // stages))
        layers = stages * instance.layer_span
    instance.layers = min(layers, _MOST_LAYERS)


def record_of(plan: SearchPlan, clause: Clause | None) -> Structure:
    record: Structure = c.Clause(active=clause is not None, witness_length=c.NONE)
    if isinstance(clause, Bound):
        forms = _forms(plan, clause)
        growing = [astuple(form) for form in forms if form.grows]
        fixed = min([MAX_COMPUTED, *(form.constant for form in forms if not form.grows)])
        record.limit, record.growing_count = max(-MAX_COMPUTED, fixed), len(growing)
        record.worst = -MAX_STORED
        record.growing = (c.Linear * len(growing))(*growing)
    return record


def _forms(plan: SearchPlan, bound: Bound) -> tuple[Linear, ...]:
    if plan.program.network is not Network.GROWN:
        return (Linear(plan.sizes.value(bound.limit)),)
    forms = linear_forms(bound.limit, plan.sizes)
    assert forms, "growth_obstacle refuses other bounds"
    return forms


def _grown_cap(plan: SearchPlan, asked: Asked, measure: Measure) -> int:
    """Above any limit that a grown graph can give: no node adds more than one of degree Δ."""
    cap, nodes, delta = 0, plan.sizes.n, plan.sizes.delta
    if plan.as_completed:
        nodes = (nodes + 1) * (delta + 1)
    for clause in asked.values():
        if isinstance(clause, Bound) and clause.measure is measure:
            limit = min(
                form.constant + nodes * (2 * form.per_node + max(delta, 1) * form.per_edge) // 2
                for form in _forms(plan, clause)
            )
            cap = max(cap, limit + 1)
    if cap > MAX_STORED:
        raise LimitReached(f"a bound on {measure.value} can pass 2^30")
    return cap


def _record_words(plan: SearchPlan) -> int:
    """At least as many as any state takes."""
    sizes, program = plan.sizes, plan.program
    bits = _WIDEST * (7 + len(program.clauses))
    bits += sizes.k * _WIDEST * (4 + len(program.model.variables))
    held = sum(sizes.value(v.capacity) * sizes.width(v.element) for v in program.model.variables)
    bits += (1 if program.solo else sizes.k) * held
    boards = (sizes.value(v.capacity) * sizes.width(v.element) for v in program.model.boards)
    bits += sizes.n * sum(_WIDEST + each for each in boards)
    if program.network is not Network.GIVEN:
        edge = 2 + bits_for(sizes.n) + bits_for(sizes.delta + 1)
        bits += (sizes.n + sizes.m + 1) * edge
    if bits > 64 * ((1 << c.LENGTH_BITS) - 1):
        raise LimitReached("one state may take more than 512 KB")
    return bits // 64 + 1


SECONDS_BEFORE_OPTIMISING = 0.1
SECONDS_BEFORE_OPTIMISING_FULLY = 8.0  # by then it would have saved about what it costs
seconds_run: defaultdict[str, float] = defaultdict(float)  # by source


def optimised_build(source: str) -> Build | None:
    """Optimising takes longer than most searches, so it starts once a model has run a while."""
    if seconds_run[source] < SECONDS_BEFORE_OPTIMISING:
        return None
    is_long = seconds_run[source] >= SECONDS_BEFORE_OPTIMISING_FULLY
    if is_long and (best := library(source, optimised=True)).done():
        return best
    return library(source, optimised=True, lightly=True)


@dataclass(frozen=True, order=True)
class Witness:
    length: int
    link: int


class Workers:
    def __init__(
        self, plan: SearchPlan, asked: Asked, instance: Structure, count: int, budget: Budget
    ) -> None:
        self.plan, self.instance, self._budget = plan, instance, budget
        self._source = source_of(plan.program)
        self.code = load(library(self._source, optimised=False), budget)
        self._last_look: tuple[float, ...] = ()  # none yet, since setting up gets no faster
        self.is_optimising = self.is_optimised = False
        room = budget.room() // self.code.worker_size()
        self.handles: list[int] = []
        for _ in range(min(count, room)):
            if handle := self.code.worker_new(instance):
                self.handles.append(handle)
        if not self.handles:
            raise budget.out_of_memory()
        self._clauses = [self.code.worker_clauses(handle) for handle in self.handles]
        # Kept here, since the workers' copies point into them.
        self._records = [record_of(plan, asked.get(i)) for i in range(len(plan.program.clauses))]
        for index, record in enumerate(self._records):
            for clauses in self._clauses:
                clauses[index] = record
        self.acts = c.Acts()  # of the first worker's descriptions and recorded steps
        self.code.worker_records(self.handles[0], self.acts)
        nodes = 0 if plan.program.network is Network.GIVEN else instance.n
        self._description = c.Description(
            turns=(c.Turn * instance.k)(),
            degree=int_array([0] * nodes),
            far=int_array([0] * instance.first_port[nodes]),
            successor=(c_uint64 * (instance.record_words + 1))(),
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for handle in self.handles:
            self.code.worker_free(handle)
        self.code.acts_free(self.acts)

    def fastest_code(self) -> CDLL:
        # Neither more threads nor waiting for a core may make a short search look long.
        before, self._last_look = self._last_look, (time.monotonic(), time.process_time())
        seconds_run[self._source] += min(map(sub, self._last_look, before), default=0.0)
        if compiling := optimised_build(self._source):
            # One slice of costly states can take the plain build longer than the compiler needs.
            self.is_optimised = compiling.done() or self.plan.has_costly_states
            self.is_optimising = not self.is_optimised
            if self.is_optimised:
                self.code = load(compiling, self._budget)
        return self.code

    def witness(self, index: int) -> Witness | None:
        records = (clauses[index] for clauses in self._clauses)
        found = (
            Witness(r.witness_length, r.witness) for r in records if r.witness_length != c.NONE
        )
        return min(found, default=None)

    def worst(self, index: int) -> int:
        return max(int(clauses[index].worst) for clauses in self._clauses)

    def rules_fired(self) -> frozenset[str]:
        tables = [self.code.worker_fired(handle) for handle in self.handles]
        rules = enumerate(self.plan.job.model.rules)
        return frozenset(rule.name for i, rule in rules if any(fired[i] for fired in tables))

    def outgrown(self) -> int | None:
        """The fewest steps after which a grown graph needed more nodes than it may get."""
        return min(filter(None, map(self.code.worker_outgrown, self.handles)), default=None)

    def describe_rounds(self, record: object, ordinal: int) -> Iterator[Description]:
        """As `follow_forced_rounds` numbers outcomes: the forced rounds, and then the one meant."""
        while ordinal:
            forced = self.describe(record, (), 0)
            if forced.outcomes > 1:
                break
            yield forced
            record, ordinal = (c_uint64 * len(forced.successor))(*forced.successor), ordinal - 1
        yield self.describe(record, (), ordinal)

    def describe(self, record: object, placement: Sequence[int], ordinal: int) -> Description:
        """An outcome of a record, or else the state of a placement. It voids the witnesses."""
        out, nodes = self._description, int_array(placement)
        if not self.code.model_describe(self.handles[0], record, nodes, ordinal, out):
            raise self._budget.out_of_memory()
        turns, degrees = out.turns[: self.instance.k], out.degree[: out.known]
        far = iter(out.far[: sum(degrees)])
        return Description(
            None if out.newcomer == c.NONE else out.newcomer,
            rules_in(self.plan.job, turns),
            tuple(turn.robot for turn in turns if turn.wins),
            tuple(take_acts(self.acts)),
            next((turn.robot for turn in turns if turn.rule == c.CRASH), None),
            bool(out.is_step),
            out.choice,
            tuple(turn.robot for turn in turns if not turn.enabled),
            tuple(turn.renamed for turn in turns),
            tuple(tuple(islice(far, degree)) for degree in degrees),
            tuple(out.successor[: out.successor[0] % (1 << c.LENGTH_BITS)]),
            out.outcomes,
        )
