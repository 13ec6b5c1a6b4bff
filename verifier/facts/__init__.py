"""One pass finds the facts of a job. Reductions, and the report's `assumes` line, rest on them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from verifier.engines.interface import Job, Placements, Ports
from verifier.facts import conditions, constructs, hosts, labels, loops
from verifier.facts.fact import Breach, Fact
from verifier.graphs.graph import Graph
from verifier.ir.model import Model
from verifier.ir.spec import Spec
from verifier.ir.system import System

__all__ = ["Breach", "Fact", "Facts", "facts_of"]


@dataclass(frozen=True)
class Facts:
    breaches: tuple[Breach, ...]

    def __contains__(self, fact: Fact) -> bool:
        return self.obstacle(fact) is None

    def obstacle(self, *needed: Fact) -> str | None:
        """What breaks the first of these that is not shown. An unknown construct breaks all."""
        found = (each for fact in (Fact.KNOWN_CONSTRUCTS, *needed) for each in self.against(fact))
        return next((each.why for each in found), None)

    def against(self, fact: Fact) -> list[Breach]:
        return [each for each in self.breaches if each.fact is fact]


def facts_of(job: Job) -> Facts:
    return Facts((*_of_program(job.model, job.specs, job.system), *_of_instance(job)))


@lru_cache(maxsize=64)  # a sweep asks for each graph and k
def _of_program(model: Model, specs: tuple[Spec, ...], system: System) -> tuple[Breach, ...]:
    found = tuple(constructs.breaches(model, specs, system))
    if Fact.KNOWN_CONSTRUCTS not in Facts(found):
        return found
    found += *loops.breaches(model, system), *hosts.breaches(model), *labels.breaches(model, specs)
    undocks = Fact.NO_UNDOCKING not in Facts(found)
    return *found, *conditions.breaches(model, specs, undocks=undocks, crashes=system.crashes > 0)


def _of_instance(job: Job) -> Iterator[Breach]:
    if job.placement is not Placements.ALL:
        yield Breach(Fact.EVERY_PLACEMENT, "it needs `--placement all`")
    if isinstance(job.graph, Graph) and job.k > job.graph.n:
        yield Breach(Fact.ROOM_FOR_ALL, "there are more robots than nodes")
    if job.ports is not Ports.GIVEN or not isinstance(job.graph, Graph):
        yield Breach(Fact.GIVEN_PORTS, "it needs one graph with `--ports given`")
