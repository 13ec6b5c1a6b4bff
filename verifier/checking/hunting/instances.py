"""Turns a request for a hunt into what may be drawn, and refuses what makes no sense."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property
from itertools import starmap

from verifier.analysis.reductions import merge_moves
from verifier.checking import task, values
from verifier.checking.graphs_in_k import is_family_in_k
from verifier.checking.hunting.families import NamedStart, lattices_for, shape_of
from verifier.checking.options import HuntRequest
from verifier.checking.overrides import Overrides, parse_overrides
from verifier.checking.plan import Notify, check_starts, for_each_k, load_models, load_sources
from verifier.checking.task import EngineName
from verifier.engines.explicit.batches import (
    Aim,
    Batch,
    RobotSchedule,
    TestCase,
    role_of,
    source_for,
)
from verifier.engines.explicit.binding import c
from verifier.environment.budget import Budget
from verifier.environment.errors import InputError
from verifier.graphs.graph import MAX_NODES, AnyGraph, Graph
from verifier.graphs.load import load_graph
from verifier.graphs.named import name_by_ports
from verifier.ir.expressions import Domain, Literal
from verifier.ir.job import Job, Placements, Ports, sizes_of
from verifier.ir.limits import resolved
from verifier.ir.model import Model
from verifier.ir.sizes import Sizes, check_fits
from verifier.ir.spec import Clause, Property, Spec
from verifier.ir.walk import walk

USUAL_ROBOTS = 100
MAX_ROBOTS = 1_000
NO_LIMIT = MAX_NODES  # on the degree


@dataclass(frozen=True)
class InstanceSpace:
    """Where one model is hunted."""

    model: Model
    specs: tuple[Spec, ...]
    overrides: Overrides
    ks: Sequence[int]  # in order
    graphs: tuple[Graph, ...]  # those given, smallest first
    starts: tuple[TestCase, ...]  # each of them, with the robots on it if their nodes were given
    max_degree: int | None  # of the graphs that are drawn; None if none are
    placement: Placements | None  # None if the nodes were given
    ports: Ports
    seed: int
    runs: int | None
    wanted: frozenset[str]  # the hunt goes on until these are violated; if none, until any is
    shrinks_graph: bool  # even one that was given
    uniform: bool = False  # one plain distribution and no climbing, to compare with
    fills_graph: bool = False  # whether k is n
    own_ks: tuple[frozenset[int] | None, ...] = ()  # of each graph; None if it does not depend on k
    saves_worst: bool = False
    names_graphs: bool = True  # whether `--graph` gave the graphs

    @cached_property
    def template(self) -> Job:
        """Stands for every instance, in what depends on neither the graph nor k."""

        def one_if_any(name: str) -> int:
            given = getattr(self.overrides, name)
            return int(getattr(self.model, name) != Literal(0) if given is None else given > 0)

        crashes, missing, byzantine = map(one_if_any, ("crashes", "missing", "byzantine"))
        overrides = replace(self.overrides, crashes=crashes, missing=missing, byzantine=byzantine)
        family = AnyGraph(NO_LIMIT)
        system = overrides.system(self.model, family, 1)
        return merge_moves(Job(self.model, self.specs, family, self.ks[-1], system))

    @cached_property
    def clauses(self) -> tuple[tuple[Property, Clause], ...]:
        return clauses_by_property(self.template)

    @cached_property
    def blank(self) -> Batch:
        """What all batches share. One build serves every k up to the usual."""
        k = max(self.ks[-1], USUAL_ROBOTS)
        nodes, ports = room_for(k)
        drawn = Sizes(k, nodes, ports // 2, nodes - 1)
        sizes = [drawn, *(sizes_of(graph, k) for graph in self.graphs)]
        largest = Sizes(*map(max, zip(*(vars(each).values() for each in sizes), strict=True)))
        placements = {Placements.ALL: c.ANYWHERE, Placements.ROOTED: c.ON_ONE_NODE}
        return Batch(
            source=source_for(self.template, largest),
            roles=tuple(role_of(clause) for _, clause in self.clauses),
            rules=len(self.model.rules),
            max_degree=self.max_degree or c.NONE,
            placement=placements[self.placement] if self.placement else c.AS_GIVEN,
            keeps_ports=self.ports is Ports.GIVEN,
            allows_k_above_n=self.model.allows_k_above_n,
            crashes=_or_none(self.overrides.crashes),
            missing=_or_none(self.overrides.missing),
            byzantine=_or_none(self.overrides.byzantine),
            nesting=min(_nesting(self.model.rules), 2),
            mutex=getattr(c, f"MUTEX_{self.template.system.mutex.name}"),
            uniform=self.uniform,
            starts=self.overrides.starts or c.NONE,
            fills_graph=self.fills_graph,
        )

    def without_empty_ks(self) -> "InstanceSpace":
        """Raises InputError if no k has a graph."""
        if not self.fills_graph and not any(self.own_ks):
            return self
        if not (ks := [k for k in self.ks if self.samples_for(k) or self.starts_for(k)]):
            asked = f"k={self.ks[0]}..{self.ks[-1]}"
            raise InputError(f"no graph that is given has a node for each robot, for {asked}")
        return replace(self, ks=ks)

    def aims_of(self, clause: int) -> tuple[Aim, ...]:
        return (
            (Aim.GREATEST,) if self.clauses[clause][0].is_measure else (Aim.NEAREST, Aim.GREATEST)
        )

    def starts_for(self, k: int) -> list[TestCase]:
        """The given graphs that k robots may have, smallest first."""
        if k not in self._starts_by_k:
            self._starts_by_k[k] = [each for each in self.starts if self.suits(each, k)]
        return self._starts_by_k[k]

    @cached_property
    def _starts_by_k(self) -> dict[int, list[TestCase]]:
        return {}

    def suits(self, test_case: TestCase, k: int) -> bool:
        """Whether its graph is one for k robots, or can grow into one."""
        if test_case.member == c.NONE:
            return True
        own = self.own_ks[test_case.member]
        has_room = test_case.n >= k or self.model.allows_k_above_n
        return (test_case.n == k if self.fills_graph else has_room) and (own is None or k in own)

    def samples_for(self, k: int) -> bool:
        """Whether graphs are generated for k robots."""
        has_room = k <= 2 or (self.model.allows_k_above_n and not self.fills_graph)
        return bool(self.max_degree and (self.max_degree > 1 or has_room))

    def room(self, k: int, ceiling: int) -> tuple[int, int]:
        """The most nodes and ports of such a graph, once the hunt has got to `ceiling` robots."""
        nodes, ports = room_for(ceiling)
        return k if self.fills_graph else nodes, ports

    def with_room(self, batch: Batch, k: int) -> Batch:
        nodes, ports = self.room(k, k)
        return replace(batch, k=k, most_nodes=nodes, most_ports=ports)

    def allows(self, start: NamedStart, k: int) -> bool:
        shape, (nodes, ports) = start.shape(k), self.room(k, k)
        if not (self.max_degree and shape.exists):
            return False
        (n, m), most = (
            shape.size,
            1 if self.placement is Placements.ROOTED else self.overrides.starts,
        )
        if not k <= n <= nodes or 2 * m > ports or len(set(start.nodes(k))) > (most or k):
            return False
        return self.max_degree == NO_LIMIT or start.test_case(k).max_degree <= self.max_degree

    def graph_of(self, test_case: TestCase) -> Graph:
        if test_case.member != c.NONE:
            return replace(self.graphs[test_case.member], ports=test_case.ports)
        shape = shape_of(test_case)
        is_free = shape and all(shape.name != each.name for each in self.graphs)
        name = shape.name if shape and is_free else name_by_ports(test_case.ports)
        return Graph(name, test_case.ports, tuple(map(str, range(test_case.n))))

    def job_of(self, test_case: TestCase) -> Job:
        """Raises InputError if the model does not fit the instance."""
        return self.job_on(self.graph_of(test_case), test_case.placement)

    def fits(self, test_case: TestCase) -> bool:
        try:
            return bool(self.job_of(test_case))
        except InputError:
            return False

    def job_on(self, graph: Graph, placement: tuple[int, ...]) -> Job:
        k, starts = len(placement), self.starts_allowed(graph, placement)
        system = self.overrides.system(self.model, graph, k)
        job = resolved(Job(self.model, self.specs, graph, k, system, placement, starts=starts))
        check_fits(self.model, job.specs, sizes_of(graph, k))
        return merge_moves(job)

    def starts_allowed(self, graph: Graph, placement: tuple[int, ...]) -> int:
        """L, which is that of the hunt's placements, and not of this one alone."""
        is_any = self.placement is Placements.ALL
        return self.overrides.starts or (
            min(len(placement), graph.n) if is_any else len(set(placement))
        )

    def refuse_if_nothing_fits(self) -> None:
        refusals = []
        for graph, k in self._samples():
            try:
                self.job_on(graph, (0,) * k)
                return
            except InputError as error:
                refusals.append(error)
        raise refusals[len(refusals) // 2]

    def _samples(self) -> Iterator[tuple[Graph, int]]:
        for k in sorted({*self.ks[:16], *self.ks[::8], self.ks[-1]}):
            yield from ((graph, k) for graph in {*self.graphs[:4], *self.graphs[-4:]})
            for shape in ("path", "star") if self.max_degree else ():
                yield load_graph(f"{shape}:{max(k, 4)}"), k


def _or_none(count: int | None) -> int:
    return int(c.NONE) if count is None else count


def _nesting(code: object) -> int:
    """How deep its loops over `everyone` go."""
    loops = (it for it in walk(code) if getattr(it, "domain", None) is Domain.EVERYONE)
    parts = ([getattr(it, each.name) for each in fields(it)] for it in loops if is_dataclass(it))
    return max((1 + _nesting(tuple(each)) for each in parts), default=0)


def clauses_by_property(job: Job) -> tuple[tuple[Property, Clause], ...]:
    return tuple((each, it) for each in job.properties for it in each.clauses)


def can_be_violated(prop: Property) -> bool:
    """By one run."""
    return not (prop.is_existential or prop.is_measure or prop.is_expectation)


def rungs_of(ks: Sequence[int]) -> list[int]:
    """The numbers of robots at which a hunt climbs: each up to 12, and then ever fewer."""
    ladder = *range(1, 13), 14, 16, 20, 25, 30, *range(40, 100, 10), *range(100, 1000, 100)
    return sorted({ks[-1], *(ks[bisect_left(ks, k)] for k in ladder if k <= ks[-1])})


def room_for(k: int) -> tuple[int, int]:
    """The most nodes and ports of a graph that is drawn for k robots: `complete:100` is within."""
    nodes = 2 * k + 6
    return nodes, min(nodes * (nodes - 1), 10_000 + 8 * nodes)


def plan_hunt(
    request: HuntRequest, notify: Notify, budget: Budget | None = None
) -> list[InstanceSpace]:
    if task.available(EngineName.EXPLICIT) is not EngineName.EXPLICIT:
        raise InputError(f"a hunt needs the explicit engine, which {task.NO_COMPILER}")
    counts = values.parse_robot_counts("all" if request.k is None else request.k)
    if counts.most and counts.most > MAX_ROBOTS:
        raise InputError(f"a hunt takes up to {MAX_ROBOTS:,} robots; `verify simulate` takes more")
    overrides = parse_overrides(request)
    seed = values.parse_seed(request.seed)
    runs = None if request.runs is None else values.parse_count("runs", request.runs, 10**15)
    loaded = load_models(request, notify)
    named = _given_graphs(request, counts, notify, budget)
    spaces = []
    for model, specs in loaded:
        given = named or (_lattices(counts) if model.oriented else {AnyGraph(NO_LIMIT): None})
        for each in given:
            values.require_lattice(model, each)
        if model.oriented and request.shrink_graph:
            raise InputError(f"{model.name} is `oriented`, so shrink-graph has no graph to go to")
        graphs = tuple(sorted((g for g in given if isinstance(g, Graph)), key=lambda g: (g.n, g.m)))
        max_degree = max((g.max_degree for g in given if isinstance(g, AnyGraph)), default=None)
        if request.ports == Ports.GIVEN.value and not graphs:
            raise InputError("only a graph that is given has given ports; name one with --graph")
        start = values.placement_for(model, request)
        placement, starts = _starts(start, graphs, bool(max_degree or not named), counts)
        for placed in starts:
            check_starts(placed.placement, overrides.starts)
        robots = len(starts[0].schedules) if starts else 0
        wanted = values.RobotCounts(robots, robots) if robots else counts
        ks = _robot_counts(wanted, model, graphs, max_degree)
        space = InstanceSpace(
            *(model, specs, overrides, ks, graphs, starts, max_degree, placement),
            *(overrides.ports_for(model, Ports.ALL), seed, runs, frozenset(), request.shrink_graph),
            fills_graph=counts.fills,
            own_ks=tuple(given[each] for each in graphs),
            saves_worst=request.save_worst,
            names_graphs=bool(named),
        )
        space = space.without_empty_ks()
        overrides.refuse_more_crashes_than(space.ks[-1])
        space.refuse_if_nothing_fits()
        every = frozenset(it.name for it in space.template.properties if can_be_violated(it))
        spaces.append(replace(space, wanted=every) if request.keep_going else space)
    return spaces


def _given_graphs(
    request: HuntRequest, counts: values.RobotCounts, notify: Notify, budget: Budget | None
) -> dict[Graph | AnyGraph, frozenset[int] | None]:
    """Each with the k for which it was asked, or None if that is any."""
    given: dict[Graph | AnyGraph, frozenset[int] | None] = {}
    for name in dict.fromkeys(request.graphs):
        if not is_family_in_k(name):
            (source,) = load_sources(replace(request, graphs=[name]), notify, budget)
            given |= dict.fromkeys(source)
            continue
        asked = replace(counts, most=USUAL_ROBOTS) if request.k is None else counts
        for graph, own, _ in for_each_k(name, asked, notify, budget):
            if isinstance(graph, AnyGraph):
                raise InputError(f"{name}: a hunt takes one limit on the degree for every k")
            if (ks := given.get(graph, frozenset())) is not None:
                given[graph] = ks | {own.least}
    return given


def _lattices(counts: values.RobotCounts) -> dict[Graph | AnyGraph, frozenset[int] | None]:
    """Smaller ones too, for a violation to shrink to."""
    sizes = {counts.least, *rungs_of(range(1, (counts.most or USUAL_ROBOTS) + 1))}
    names = dict.fromkeys(name for k in sorted(sizes) for name in lattices_for(k))
    return dict.fromkeys(map(load_graph, names))


def _starts(
    placement: object, graphs: Sequence[Graph], is_generated: bool, counts: values.RobotCounts
) -> tuple[Placements | None, tuple[TestCase, ...]]:
    starts = tuple(starmap(_test_case_on, enumerate(graphs)))
    if placement in [each.value for each in Placements]:
        return Placements(placement), starts
    if is_generated:
        if isinstance(placement, str) and placement.isalpha():
            values.parse_choice("placement", placement, Placements)
        raise InputError("a placement of named nodes needs their graph; give it with --graph")
    if counts.least != counts.most:
        raise InputError("a placement of named nodes needs one k; give it with --k")
    placed = []
    for start, graph in zip(starts, graphs, strict=True):
        nodes = values.parse_placement(placement, graph, counts.least)
        assert isinstance(nodes, tuple)
        placed.append(replace(start, schedules=tuple(map(RobotSchedule, nodes))))
    return None, tuple(placed)


def _test_case_on(index: int, graph: Graph) -> TestCase:
    test_case = TestCase(member=index).on(graph.ports)
    if not (lattice := graph.lattice):
        return test_case
    return replace(test_case, columns=lattice.columns, is_ring=lattice.is_ring)


def _robot_counts(
    counts: values.RobotCounts, model: Model, graphs: Sequence[Graph], max_degree: int | None
) -> range:
    drawn = 0 if max_degree is None else 2 if max_degree == 1 else MAX_ROBOTS
    nodes = max([drawn, *(graph.n for graph in graphs)])
    if counts.fills and not drawn and graphs[0].n <= MAX_ROBOTS:
        return range(graphs[0].n, min(nodes, MAX_ROBOTS) + 1)
    if model.allows_k_above_n and counts.most:
        return range(counts.least, counts.most + 1)
    if counts.least > nodes:
        raise InputError(
            f"k must be in 1..{nodes}, not {counts.least}: each robot needs a node of its own, and "
            f"the largest graph has {nodes}; {model.name} has no header `allows k > n`"
        )
    return range(counts.least, min(counts.most or USUAL_ROBOTS, nodes) + 1)
