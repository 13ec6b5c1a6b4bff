"""One instance to compare the engines on: how it is drawn, and the file that keeps it."""

import json
import tomllib
from dataclasses import asdict, dataclass
from functools import cached_property
from math import factorial, prod
from pathlib import Path

from tests.fuzz.drawing.profiles import Sources
from verifier.engines.interface import Placements, Ports
from verifier.graphs.graph import Graph
from verifier.ir.system import MutexPolicy

FOUND = Path(__file__).with_name("found")


@dataclass(frozen=True)
class Instance:
    sources: Sources
    graph: tuple[tuple[int, ...], ...]  # each node's neighbours, by port
    k: int
    placement: str | tuple[int, ...] = "all"
    ports: str = "given"
    mutex: str = ""  # instead of the model's policy
    worst_runs: bool = False
    crashes: int = 0

    def job(self):
        graph = Graph("drawn", self.graph, tuple(map(str, range(len(self.graph)))))
        given = isinstance(self.placement, tuple)
        return self.sources.job(
            graph,
            self.k,
            placement=self.placement if given else Placements(self.placement),
            ports=Ports(self.ports),
            crashes=self.crashes,
            worst_runs=self.worst_runs,
            **({"mutex": MutexPolicy(self.mutex)} if self.mutex else {}),
        )

    @cached_property
    def size(self):
        """A guess at the number of states, up to a factor that depends on the model."""
        n = len(self.graph)
        starts = {"all": n**self.k, "rooted": n}.get(self.placement, 1)
        labellings = prod(factorial(len(row)) for row in self.graph) if self.ports == "all" else 1
        return starts**0.7 * labellings * (n + 1) ** (self.k - 1) * 3**self.crashes


def draw_graph(random, n):
    """A tree with some more edges, under any labelling."""
    density = random.choice((0, 0.3, 0.8))
    rows = [[] for _ in range(n)]
    for node in range(1, n):
        parent = random.randrange(node)
        for other in range(node):
            if other == parent or random.random() < density:
                rows[node].append(other)
                rows[other].append(node)
    return tuple(tuple(random.sample(row, len(row))) for row in rows)


def draw_instance(random, sources, ports, may_crash=False, mostly_all_placements=False):
    n = random.choice((2, *[3] * 4, *[4] * 5, *[5] * 3, 6, 7))
    k = min(n, random.choice((2, 2, 2, 2, 3, 3, 3, 3, 4, 4, 5)))
    if "allows k > n" in sources.model and random.random() < 0.5:
        n = random.choice((1, 2, 2, 2, 2, 3, 3))
        k = n + random.choice((1, 1, 1, 2))
    if random.random() < 0.01:
        n, k = random.randint(1, 4), 1
    crowded = tuple(random.choices(random.choices(range(n), k=2), k=k))
    scattered = tuple(random.choices(range(n), k=k))
    placement = random.choice(("all", "all", "rooted", "rooted", crowded, crowded, scattered))
    if mostly_all_placements and random.random() < 0.7:
        placement = "all"
    chooses = "timing sync" in sources.model and "mutex()" in sources.model
    mutex = random.choice(("", "", "any", "lowest-label", "lowest-port")) if chooses else ""
    crashes = min(k, random.choice((1, 1, 1, 2, 3))) if may_crash else 0
    graph = draw_graph(random, n)
    return Instance(sources, graph, k, placement, ports, mutex, random.random() < 0.2, crashes)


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
