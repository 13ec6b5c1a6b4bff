"""One instance to compare the engines on: how it is drawn, and the file that keeps it."""

import json
import tomllib
from dataclasses import asdict, astuple, dataclass, replace
from functools import cached_property, lru_cache
from math import factorial, prod
from pathlib import Path

import networkx as nx

from tests.fuzz.generators.profiles import Sources
from verifier.analysis.reductions import merge_moves
from verifier.checking.options import Request
from verifier.checking.overrides import Overrides
from verifier.checking.plan import plan
from verifier.graphs.graph import Graph, Lattice
from verifier.graphs.load import load_graphs
from verifier.ir.expressions import Literal
from verifier.ir.job import Placements, Ports
from verifier.ir.limits import resolved
from verifier.ir.system import ANY_NUMBER, MutexPolicy
from verifier.language import compile_model

FOUND = Path(__file__).with_name("found")
_SYMMETRIC = (
    *map(nx.cycle_graph, (3, 4, 5, 6)),
    *map(nx.complete_graph, (4, 4, 5)),
    *map(nx.star_graph, (3, 4)),
    *(nx.complete_bipartite_graph(each, 3) for each in (2, 3)),
    *(nx.path_graph(5), nx.diamond_graph(), nx.bull_graph(), nx.windmill_graph(2, 3)),
    *(nx.circular_ladder_graph(3), nx.balanced_tree(2, 2), nx.wheel_graph(5)),
)
_LATTICES = "ring:3", "ring:3", "ring:4", "ring:4", "ring:5", "grid:2x2", "grid:2x2", "grid:2x3"
_LATTICES += "grid:3x2", "grid:1x3", "grid:3x1", "grid:3x3", "torus:3x3"
_MOST_CHANGING_EDGES = 7
TRIAL = 5  # the limit under which the engines are asked about a `measure`


@dataclass(frozen=True)
class Instance:
    sources: Sources
    graph: tuple[tuple[int, ...], ...]  # each node's neighbours, by port
    k: int
    placement: str | tuple[int, ...] = "all"
    ports: str = "given"  # or all, or relabelled; a model's `ports relabelled` comes first
    mutex: str = ""  # instead of the model's policy
    worst_runs: bool = False
    crashes: int = 0  # instead of the model's number, unless 0
    as_if_large: bool = False  # whether the engine takes the ways that it keeps for long runs
    changes: tuple[tuple[str, str], ...] = ()  # for a metamorphic test; `job` ignores them
    lattice: tuple[int, ...] = ()  # the fields of the graph's Lattice, for an oriented model
    missing: int = 0  # these two replace the model's numbers, unless 0
    byzantine: int = 0
    starts: int = 0  # unless 0, the most nodes that a placement uses
    timing: str = ""  # only a request has these two, which a metamorphic change sets
    consts: tuple[str, ...] = ()

    @property
    def _graph(self):
        names = tuple(map(str, range(len(self.graph))))
        return Graph("drawn", self.graph, names, Lattice(*self.lattice) if self.lattice else None)

    @property
    def _ports(self):
        return "relabelled" if "\nports relabelled" in self.sources.model else self.ports

    def job(self):
        graph, given = self._graph, isinstance(self.placement, tuple)
        ports = Ports.ALL if self._ports == "all" else Ports.GIVEN
        job = self.sources.job(
            graph,
            self.k,
            placement=self.placement if given else Placements(self.placement),
            ports=ports,
            worst_runs=self.worst_runs,
            starts=self.starts or None,
        )
        chosen = Overrides(
            MutexPolicy(self.mutex) if self.mutex else None,
            self.crashes or None,
            missing=self.missing or None,
            byzantine=self.byzantine or None,
            ports=ports,
            relabels=self._ports == "relabelled",
        )
        job = replace(job, system=chosen.system(job.model, graph, self.k))
        return merge_moves(with_bounds(resolved(job)))

    def request(self, kind, **options):
        return kind(
            graphs=[self._graph],
            k=self.k,
            models=[compiled_model(self.sources.model)],
            specs=self.sources.specs,
            placement=self.placement,
            ports=self._ports,
            missing="any" if self.missing == ANY_NUMBER else self.missing or None,
            byzantine=self.byzantine or None,
            starts=self.starts or None,
            mutex=self.mutex or None,
            crashes=self.crashes or None,
            timing=self.timing or None,
            const=self.consts,
            **options,
        )

    def requested_job(self, reduce):
        """Made as a user's check is, which is slower than `job`."""
        request = self.request(Request, reduce=reduce, save_worst=self.worst_runs)
        (task,) = plan(request, notify=print).tasks
        return task.job

    @cached_property
    def size(self):
        """A guess at the number of states, up to a factor that depends on the model."""
        n = len(self.graph)
        starts = {"all": n**self.k, "rooted": n}.get(self.placement, 1)
        labellings = prod(factorial(len(row)) for row in self.graph) if self.ports == "all" else 1
        return starts**0.7 * labellings**0.6 * (n + 1) ** (self.k - 1) * 3**self.crashes


def with_bounds(job, limit=TRIAL):
    """Engines know only bounds, so each `measure` becomes one."""
    return replace(job, specs=tuple(_bounded(each, each.properties, limit) for each in job.specs))


@lru_cache(maxsize=64)  # the analyses remember a spec by its identity
def _bounded(spec, properties, limit):
    def bounded(prop):
        return replace(prop, clauses=(replace(prop.bound, limit=Literal(limit), is_open=False),))

    return replace(
        spec, properties=tuple(bounded(it) if it.is_measure else it for it in properties)
    )


@lru_cache(maxsize=8)
def compiled_model(source):
    return compile_model(source, "test.model")


def generate_graph(random, n, densities=(0, 0.3, 0.8)):
    """A tree with some more edges, under any labelling."""
    density = random.choice(densities)
    rows = [[] for _ in range(n)]
    for node in range(1, n):
        parent = random.randrange(node)
        for other in range(node):
            if other == parent or random.random() < density:
                rows[node].append(other)
                rows[other].append(node)
    return tuple(tuple(random.sample(row, len(row))) for row in rows)


def _generate_symmetric_graph(random):
    shape = random.choice(_SYMMETRIC)
    nodes = random.sample(list(shape), len(shape))
    return tuple(
        tuple(map(nodes.index, random.sample(list(shape[node]), len(shape[node]))))
        for node in nodes
    )


def generate_instance(random, sources, aim, ports, may_crash):
    n = random.choice((2, *[3] * 4, *[4] * 5, *[5] * 3, 6, 7))
    graph = None
    if random.random() < (0.5 if ports == "all" else 0.1):
        graph = _generate_symmetric_graph(random)
        n = len(graph)
    k = min(n, random.choice(aim.robots))
    if "allows k > n" in sources.model and random.random() < 0.5:
        graph, n = None, random.choice((1, 2, 2, 2, 2, 3, 3))
        k = n + random.choice((1, 1, 1, 2))
    if random.random() < 0.005:
        graph, n, k = None, random.randint(1, 4), 1
    crowded = tuple(random.choices(random.choices(range(n), k=2), k=k))
    scattered = tuple(random.choices(range(n), k=k))
    placement = random.choice(("all", "all", "rooted", "rooted", crowded, crowded, scattered))
    if random.random() < aim.all_placements:
        placement = "all"
    chooses = "timing async" not in sources.model and "mutex()" in sources.model
    mutex = random.choice(("", "", "any", "lowest-label", "lowest-port")) if chooses else ""
    crashes = min(k, random.choice((1, 1, 1, 2, 3))) if may_crash else 0
    graph = graph or generate_graph(random, n)
    worst_runs, as_if_large = random.random() < 0.1, random.random() < 0.5
    return Instance(sources, graph, k, placement, ports, mutex, worst_runs, crashes, as_if_large)


def generate_overrides(random, sources):
    """Options that give a model another system model. Each is a compilation of its own."""
    model = compiled_model(sources.model)
    if "timing async" in sources.model or random.random() < 0.85:
        return {}
    missing = random.choice((1, 1, 2, ANY_NUMBER))
    options = [{"missing": missing}, {"missing": missing, "ports": "relabelled"}]
    options += [{"ports": "relabelled"}, *[{"byzantine": 2}] * 3 * _has("byzantine", model)]
    return random.choice(options)


def _has(header, model):
    return f"\n{header}" in model.source


def suited(random, instance):
    """With a graph and options that its system model allows, and on which that can be seen."""
    model, graph, lattice = compiled_model(instance.sources.model), instance.graph, ()
    changes_edges = instance.missing or _has("missing", model) or instance._ports == "relabelled"
    if model.oriented:
        names = _LATTICES[: -2 if changes_edges or instance.ports == "all" else None]
        (named,) = load_graphs(random.choice(names), notify=print)
        graph = tuple(tuple(random.sample(row, len(row))) for row in named.ports)
        lattice = astuple(named.lattice)
    elif changes_edges and len(graph) > 2:
        # No edge of a tree can be missing, and a dense graph has too many numberings.
        nodes = min(len(graph), random.choice((3, 4, 4, 5)))
        graph = generate_graph(random, nodes, (0.3, 0.6, 1))
        while sum(map(len, graph)) > 2 * _MOST_CHANGING_EDGES:
            graph = generate_graph(random, nodes, (0.3,))
    elif len(graph) == 1 and "port = 0" in model.source:  # which that graph does not have
        graph = (1,), (0,)
    k = instance.k if graph is instance.graph else min(instance.k, len(graph))
    placement, starts = instance.placement, 0
    if isinstance(placement, tuple):
        placement = tuple(node % len(graph) for node in placement[:k])
    elif placement == "all" and k > 1 and random.random() < 0.1:
        starts = random.randint(1, k - 1)
    return replace(
        instance,
        graph=graph,
        lattice=lattice,
        k=k,
        placement=placement,
        starts=starts,
        crashes=min(instance.crashes, k),
        byzantine=min(instance.byzantine, k),
        mutex="" if model.anonymous and instance.mutex == "lowest-label" else instance.mutex,
    )


def dumps(instance, comment):
    settings = asdict(instance)
    model, specs = settings.pop("sources").values()
    texts = (f"'''\n{each}'''" if "\n" in each else json.dumps(each) for each in specs)
    return "".join(
        f"{line}\n"
        for line in (
            *(f"# {each}".rstrip() for each in comment.splitlines()),
            *(f"{name} = {json.dumps(value)}" for name, value in settings.items()),
            f"model = '''\n{model}'''",
            f"specs = [{', '.join(texts)}]",
        )
    )


def loads(text):
    def frozen(value):
        return tuple(map(frozen, value)) if isinstance(value, list) else value

    settings = {name: frozen(value) for name, value in tomllib.loads(text).items()}
    return Instance(Sources(settings.pop("model"), settings.pop("specs")), **settings)
