"""What a check found out about one instance."""

import hashlib
import math
from collections.abc import Container, Iterable
from dataclasses import field
from enum import Enum
from functools import lru_cache
from pathlib import Path

from verifier.environment.frozen import dataclass
from verifier.ir.job import Reduction, Verdict
from verifier.ir.model import Model
from verifier.ir.spec import NO_FAULTS, Faultless, Property, Spec
from verifier.traces.trace import Trace


class Grade(Enum):
    """How an entry of a suite did against what was expected of it."""

    PASSED = "passed"
    FAILED = "failed"
    INCONCLUSIVE = "inconclusive"


def figure_of(worst: float | None) -> str:
    if worst == math.inf:
        return "unbounded"
    if isinstance(worst, float):
        return f"{worst:.6f}".removesuffix(".000000")
    return "-" if worst is None else str(worst)


def is_near(one: float, other: float) -> bool:
    """Whether two figures that are given to six places may be roundings of one value."""
    return one == other or abs(one - other) < 1.5e-6


# A measure claims nothing, so once it is decided it leaves the verdict to the other properties.
PASSING = Verdict.HOLDS, Verdict.MEASURED, Verdict.UNBOUNDED


def overall(verdicts: Iterable[Verdict]) -> Verdict:
    """A violation outweighs no verdict, and to have checked nothing is not to hold."""
    seen = set(verdicts)
    if Verdict.VIOLATED in seen:
        return Verdict.VIOLATED
    return Verdict.HOLDS if seen and seen.issubset(PASSING) else Verdict.INCONCLUSIVE


def bounded_variable(prop: Property) -> str | None:
    return prop.bound.variable.title if prop.bound and prop.bound.variable else None


def never_fired(model: Model, fired: Container[str]) -> tuple[str, ...]:
    """The rules by their names, and the turns of procedures by their places."""
    used = {rule.place or rule.name for rule in model.rules if rule.name in fired}
    names = dict.fromkeys(rule.place or rule.name for rule in model.rules)
    return tuple(name for name in names if name not in used)


@dataclass(frozen=True)
class Source:
    """A text that a report is about."""

    kind: str  # "model" or "spec"
    name: str
    origin: str  # a shipped name, or the file as it was given
    sha256: str

    @classmethod
    def of(cls, kind: str, name: str, origin: str, text: str) -> "Source":
        return cls(kind, name, origin, hashlib.sha256(text.encode(errors="replace")).hexdigest())


def sources_of(model: Model, specs: Iterable[Spec]) -> tuple[Source, ...]:
    texts: tuple[Model | Spec, ...] = model, *specs
    return _sources(*((it.name, it.origin, it.source) for it in texts))


@lru_cache(maxsize=64)  # a sweep asks for each graph and k
def _sources(model: tuple[str, str, str], *specs: tuple[str, str, str]) -> tuple[Source, ...]:
    return Source.of("model", *model), *(Source.of("spec", *each) for each in specs)


@dataclass(frozen=True)
class PropertyResult:
    """One property on one instance. A verdict's trace was re-run on the reference interpreter."""

    name: str
    verdict: Verdict
    measure: str | None = (
        None  # of a bound: "moves", "bits", "rounds", "time" or a variable's "value"
    )
    bound: int | None = None  # None too where it varies over any:D
    worst: int | None = None  # the exact worst case of a bound that holds
    reason: str | None = None  # a sentence on what went wrong, or why there is no verdict
    trace: Trace | None = None  # the counterexample; a violated `reachable` has none
    witness: Trace | None = None  # with `save_worst`: a run that attains `worst`, or reaches
    saved_as: Path | None = None  # the file of the trace or witness, once written
    asked_of: str | None = None  # of a `reachable`: "each" instance, or "some"
    cut_runs: bool | None = False  # whether the verdict rests on cut runs; None if not known
    variable: str | None = None  # of a bound on one
    expected: float | None = None  # in place of `worst`: the expected rounds, if they are finite
    worst_placement: tuple[str, ...] | None = None  # each robot's node, where `expected` is met
    with_probability_1: bool = False  # whether it holds so, and perhaps not on every fair run
    is_measure: bool = False  # it has no bound, and is MEASURED, UNBOUNDED or INCONCLUSIVE
    at_least: int | None = None  # of a measure in a simulation: the most that its one run reached

    @property
    def figure(self) -> float | None:
        """What a table shows as the worst case."""
        if self.verdict is Verdict.UNBOUNDED:
            return math.inf
        return self.worst if self.expected is None else self.expected

    def repeats(self, other: "PropertyResult") -> bool:
        """Whether the other's counterexample, on the same instance, shows this very failure."""
        if not (self.trace and other.trace and self.reason == other.reason):
            return False
        if self.verdict is not Verdict.VIOLATED:  # a run that a limit left unconfirmed
            return False
        subjects = [each for each in (self.trace.subject, other.trace.subject) if each]
        any_fault_breaks_both = NO_FAULTS in subjects and all(
            any(isinstance(clause, Faultless) for clause in each.clauses) for each in subjects
        )
        return any_fault_breaks_both or self.trace.run == other.trace.run


@dataclass(frozen=True)
class GraphSummary:
    name: str
    n: int | None  # None for any:D
    m: int | None
    max_degree: int


@dataclass(frozen=True)
class CrossCheck:
    engine: str
    agreed: tuple[str, ...]  # the properties that both engines decided


@dataclass(frozen=True)
class Result:
    """One model on one graph with one k. `result["step_bound"]` is a property, by name."""

    model: str
    note: str | None
    timing: str
    knows: tuple[str, ...]
    graph: GraphSummary
    k: int
    placement: str | tuple[str, ...]  # "all", "rooted", or each robot's node
    ports: str
    mutex: str | None  # None if asynchronous, unless it is "none"
    engine: str
    properties: tuple[PropertyResult, ...]
    seconds: float
    states: int | None
    rules_never_fired: tuple[str, ...] | None  # None unless every run was covered
    final_configurations: int | None
    reductions: tuple[Reduction, ...]
    cross_check: CrossCheck | None = None
    warnings: tuple[str, ...] = ()  # on what the model or its specs may not mean
    crashes: int = 0  # the most robots that may crash in a run
    assumes: tuple[str, ...] = ()  # what the verdict rests on
    any_labels: bool = False  # whether labels are only compared, so that they need not be 1..k
    bits_leave_out: tuple[str, ...] = ()  # what a robot has beside its variables, if bits are asked
    cut_by: tuple[str, ...] = ()  # what cuts some run off: "run-time error", "double dock", ...
    maybe_cut_by: tuple[str, ...] = ()  # those that were neither seen nor ruled out
    consts: tuple[str, ...] = ()  # that were replaced, each as NAME=VALUE
    case: tuple[str, ...] = ()  # the value of each option or const that was given a range, likewise
    family: str | None = None  # the `--graph` as it was written, if it stands for several graphs
    starts: int | None = None  # the most nodes that a placement uses, if that was limited
    boards: bool = False
    communication: str = "local"
    sight: str = "node"
    missing: int | str = 0  # the most edges that may be missing in a round, or "any"
    oriented: bool = False
    byzantine: int = 0  # the most robots that may be Byzantine
    sources: tuple[Source, ...] = field(default=(), compare=False)  # the model and its specs

    @property
    def title(self) -> str:
        """The model, in this case. Results are judged together only if they have the same."""
        return f"{self.model} with {', '.join(self.case)}" if self.case else self.model

    @property
    def verdict(self) -> Verdict:
        return overall(each.verdict for each in self.properties)

    @property
    def reason(self) -> str | None:
        """Why the verdict is inconclusive, if it is."""
        if self.verdict is not Verdict.INCONCLUSIVE:
            return None
        return next(each.reason for each in self.properties if each.verdict is self.verdict)

    @property
    def violations(self) -> list[PropertyResult]:
        return [each for each in self.properties if each.verdict is Verdict.VIOLATED]

    @property
    def decided(self) -> bool:
        """Whether more time or memory could add nothing to the verdicts."""
        second = self.cross_check
        return all(
            each.verdict is not Verdict.INCONCLUSIVE and (not second or each.name in second.agreed)
            for each in self.properties
        )

    def __getitem__(self, name: str) -> PropertyResult:
        return {each.name: each for each in self.properties}[name]


class AskedOf(Enum):
    EACH = "each"
    SOME = "some"


def is_pooled(found: PropertyResult) -> bool:
    return found.asked_of == AskedOf.SOME.value
