"""The question put to an engine, and its answer."""

from collections.abc import Callable, Mapping
from dataclasses import field, replace
from enum import Enum

from verifier.environment.budget import Budget
from verifier.environment.frozen import dataclass
from verifier.graphs.graph import AnyGraph, Graph
from verifier.ir.model import Consts, Model
from verifier.ir.run import Run
from verifier.ir.sizes import Sizes
from verifier.ir.spec import NO_FAULTS, Asserted, Property, Spec
from verifier.ir.system import System


class Placements(Enum):
    ALL = "all"
    ROOTED = "rooted"


class Ports(Enum):
    GIVEN = "given"
    ALL = "all"


class Reduce(Enum):
    AUTO = "auto"
    SYMMETRY = "symmetry"
    NONE = "none"


@dataclass(frozen=True)
class Job:
    """One model on one graph with one k. Property names are distinct, and `check_fits` passed."""

    model: Model
    specs: tuple[Spec, ...]
    graph: Graph | AnyGraph  # only the explicit engine takes AnyGraph
    k: int
    system: System
    placement: Placements | tuple[int, ...] = Placements.ALL
    ports: Ports = Ports.GIVEN
    reduce: Reduce = Reduce.AUTO
    depth: int | None = None
    worst_runs: bool = False  # whether a bound that holds needs a run that attains its worst case
    cross_checked: bool = False  # whether another engine answers too; set only while it is run
    starts: int | None = None  # the most nodes that a placement may use

    @property
    def properties(self) -> tuple[Property, ...]:
        asserted = (Property(name, (Asserted(name, 0),)) for name in self.model.assertions)
        return *(each for spec in self.specs for each in spec.properties), *asserted, NO_FAULTS

    @property
    def consts(self) -> Consts:
        """Those that were replaced in the model or a spec."""
        return tuple(
            sorted({*self.model.consts, *(it for each in self.specs for it in each.consts)})
        )

    @property
    def is_timed(self) -> bool:
        """Whether epochs must be counted."""
        return any(each.is_timed for each in self.properties)

    def is_probabilistic(self, prop: Property) -> bool:
        """Whether it is about how likely runs are, and not only about which there are."""
        return prop.is_expectation or (self.system.coins and prop.has_goal)


def sizes_of(graph: Graph, k: int) -> Sizes:
    return Sizes(k, graph.n, graph.m, graph.max_degree)


class Verdict(Enum):
    HOLDS = "holds"
    VIOLATED = "violated"
    INCONCLUSIVE = "inconclusive"
    # A report has these in place of the first two for a `measure`. No engine gives them.
    MEASURED = "measured"
    UNBOUNDED = "unbounded"


@dataclass(frozen=True)
class Expectation:
    """The expected rounds against the worst adversary lie between these two, ends included."""

    low: float
    high: float
    start: Run | None = None  # of no steps: a worst placement, on its labelling


ENDLESS = Expectation(float("inf"), float("inf"))


@dataclass(frozen=True)
class Finding:
    """What an engine found out about one property.

    The run is the counterexample if violated, and only a Reachable or a finite expectation has
    none. If the property holds, it is the witness of a Reachable, or ends in a Bound's worst case.
    """

    verdict: Verdict
    run: Run | None = None
    bound: int | None = None  # of a Bound, unless it varies over an AnyGraph
    worst: int | None = None  # of a Bound that holds
    reason: str | None = None  # why it is inconclusive, or why `expected` may not be the worst
    expected: Expectation | None = None  # in place of `worst`, also if it is violated


def weightier(prop: Property, one: Finding, other: Finding) -> Finding:
    """What stands for two sets of runs together, given the finding on each."""
    settled = Verdict.HOLDS if prop.is_existential else Verdict.VIOLATED

    def weight(found: Finding) -> tuple[bool, bool, float, bool, int]:
        """What one run settles, then no verdict, the worse, the run that ends, and the shorter."""
        run, is_open = found.run, found.verdict is Verdict.INCONCLUSIVE
        ends, length = run is not None and run.loop is None, len(run.steps) if run else 0
        worst = found.expected.high if found.expected else found.worst or 0
        return found.verdict is settled, is_open, worst, ends, -length

    found = max(one, other, key=weight)
    if found.expected and found.expected != ENDLESS:  # the runs not covered may have a greater mean
        return replace(found, reason=one.reason or other.reason)
    return found


@dataclass(frozen=True)
class Reduction:
    name: str
    used: bool
    why: str  # a plain clause: why it is sound here, or what ruled it out


@dataclass(frozen=True)
class Outcome:
    findings: Mapping[str, Finding]  # by property name
    states: int | None = None  # stored, or covered so far
    rules_fired: frozenset[str] | None = None  # None unless all runs were covered
    final_configurations: int | None = None
    reductions: tuple[Reduction, ...] = ()


Engine = Callable[[Job, Budget], Outcome]


class ScheduleKind(Enum):
    RANDOM = "random"
    ROUND_ROBIN = "round-robin"


STEP_LIMIT = "the step limit was reached"


@dataclass(frozen=True)
class Walk:
    """One simulated run of a job with a fixed placement."""

    steps: int
    moves: int  # the most of any robot
    rounds: int
    bits: int  # the most of any robot, at any time
    docked: int
    decided_at: Mapping[str, int]  # the steps until each property was violated, or a Reachable met
    unfinished: str | None  # the limit that cut the run short
    run: Run | None  # all of it, if asked for
    time: int = 0  # counted only if the job is timed
    crashed: int = 0
    worst: Mapping[str, int] = field(default_factory=dict)  # the most that each Bound measured
