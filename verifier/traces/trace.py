"""A run with all that is needed to execute it again."""

from dataclasses import dataclass
from enum import Enum

from verifier.engines.interface import Job
from verifier.engines.run import Run
from verifier.ir.model import Model
from verifier.ir.spec import Property, Spec
from verifier.ir.system import System


class Shows(Enum):
    VIOLATION = "violation"
    WORST_CASE = "worst-case"
    WITNESS = "witness"  # of a `reachable` property
    SIMULATION = "simulation"  # that violated nothing


@dataclass(frozen=True)
class Trace:
    model: Model
    specs: tuple[Spec, ...]
    system: System
    run: Run
    shows: Shows
    property_name: str | None  # None only for a simulation
    summary: str  # one plain sentence
    worst: int | None = None  # of a worst case

    @property
    def job(self) -> Job:
        """The one instance that the run belongs to."""
        placement = self.run.placement
        return Job(self.model, self.specs, self.run.graph, len(placement), self.system, placement)

    @property
    def subject(self) -> Property | None:
        return next((each for each in self.job.properties if each.name == self.property_name), None)

    @property
    def unit(self) -> str:
        """What a step of this model is called."""
        return self.system.step_name
