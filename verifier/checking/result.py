"""What a check found out, for each instance and over all of them."""

import hashlib
import math
from collections.abc import Container, Iterable
from dataclasses import field
from enum import Enum
from functools import cached_property, lru_cache
from pathlib import Path

from verifier.checking.growth import Growth, WorstAtK, fit_of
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


@dataclass(frozen=True)
class LeftOut:
    """An instance that is too small for its model's declarations, and so was not checked."""

    model: str
    graph: GraphSummary
    k: int
    reason: str


@dataclass(frozen=True)
class Report:
    """One result for each model, graph and k."""

    results: tuple[Result, ...]
    skipped: int = 0  # the instances after the failure at which `first` stopped
    abandoned: str | None = None  # the limit met before the instances were even known
    left_out: tuple[LeftOut, ...] = ()

    @property
    def verdict(self) -> Verdict:
        return overall(each.verdict for each in self.results)

    @property
    def reason(self) -> str | None:
        """Why the verdict is inconclusive, if it is."""
        if self.verdict is not Verdict.INCONCLUSIVE:
            return None
        return next((each.reason for each in self.results if each.reason), self.abandoned)

    @property
    def sources(self) -> tuple[Source, ...]:
        return tuple(dict.fromkeys(each for result in self.results for each in result.sources))

    @property
    def growth(self) -> tuple[Growth, ...]:
        """For each bound and measure that has a worst case, if there are several k."""
        if self.skipped:  # any k may have its worst graph among those
            return ()
        found = (each.growth for model in by_model(self) for each in model.properties)
        return tuple(each for each in found if each and len(each.by_k) > 1)

    def rows(self) -> list[dict[str, str | float | None]]:
        """One for each property of each instance, with the keys in COLUMNS, for pandas."""
        return [_row(result, found) for result in self.results for found in result.properties]

    def __bool__(self) -> bool:
        """True only if everything holds, so that `assert check(...)` cannot pass by mistake."""
        return self.verdict is Verdict.HOLDS


COLUMNS = (
    *("model", "note", "graph", "n", "m", "max_degree", "k", "placement", "ports", "mutex"),
    *("engine", "states", "seconds", "property", "verdict", "measure", "worst", "bound"),
    *("reason", "trace", "crashes", "cut_runs", "consts", "expected", "with_probability_1"),
    *("timing", "starts", "boards", "communication", "sight", "missing", "oriented", "byzantine"),
)


def _row(result: Result, found: PropertyResult) -> dict[str, str | float | None]:
    graph, start = result.graph, result.placement
    cells = (
        *(result.model, result.note, graph.name, graph.n, graph.m, graph.max_degree, result.k),
        *(start if isinstance(start, str) else ",".join(start), result.ports, result.mutex),
        *(result.engine, result.states, result.seconds),
        *(found.name, found.verdict.value, found.measure, found.worst, found.bound, found.reason),
        str(found.saved_as) if found.saved_as else None,
        result.crashes,
        found.cut_runs,
        "; ".join(result.consts) or None,
        found.expected,
        found.with_probability_1,
        *(result.timing, result.starts, result.boards, result.communication, result.sight),
        *(result.missing, result.oriented, result.byzantine),
    )
    return dict(zip(COLUMNS, cells, strict=True))


def size_of(graph: GraphSummary, k: int) -> tuple[float, int, int]:
    """The order in which an instance is called smaller: by nodes, then edges, then robots."""
    return (math.inf, graph.max_degree, k) if graph.n is None else (graph.n, graph.m or 0, k)


class AskedOf(Enum):
    EACH = "each"
    SOME = "some"


def is_pooled(found: PropertyResult) -> bool:
    return found.asked_of == AskedOf.SOME.value


@dataclass(frozen=True)
class PropertySummary:
    name: str
    results: tuple[Result, ...]  # smallest first

    @property
    def verdict(self) -> Verdict:
        seen = {each[self.name].verdict for each in self.results}
        if (verdict := overall(seen)) is not Verdict.HOLDS:
            return verdict
        return Verdict.UNBOUNDED if Verdict.UNBOUNDED in seen else seen.pop()

    def having(self, verdict: Verdict) -> list[Result]:
        return [each for each in self.results if each[self.name].verdict is verdict]

    @property
    def worst(self) -> float | None:
        """Over all the instances, so only if it is known for each."""
        known = [worst for each in self.results if (worst := each[self.name].figure) is not None]
        return max(known) if len(known) == len(self.results) or math.inf in known else None

    @cached_property
    def by_k(self) -> dict[int, "PropertySummary"]:
        groups: dict[int, list[Result]] = {}
        for result in self.results:
            groups.setdefault(result.k, []).append(result)
        return {k: PropertySummary(self.name, tuple(groups[k])) for k in sorted(groups)}

    @property
    def worst_instance(self) -> Result | None:
        """The smallest that has the worst case, if that is known."""
        if (worst := self.worst) is None:
            return None
        return next(each for each in self.results if each[self.name].figure == worst)

    @cached_property
    def growth(self) -> Growth | None:
        """None if no k has a worst case."""
        by_k, first = [], self.results[0]
        for k, own in self.by_k.items() if first[self.name].measure else ():
            where, is_endless = own.worst_instance, own.worst == math.inf
            graph = where.graph.name if where else None
            by_k.append(WorstAtK(k, None if is_endless else own.worst, graph, is_endless))
        if not any(each.graph for each in by_k):
            return None
        return Growth(first.model, first.case, self.name, tuple(by_k), fit_of(by_k))

    @property
    def cut_runs(self) -> bool | None:
        """Whether the verdict rests on cut runs. None if that is not known."""
        backing = self.results if self.verdict in PASSING else self.having(self.verdict)
        marks = {each[self.name].cut_runs for each in backing}
        return True if True in marks else None if None in marks else False

    @property
    def example(self) -> Result:
        """The smallest instance that has the verdict; of a bound that holds, the worst."""
        candidates = self.having(self.verdict)
        if self.verdict not in PASSING:
            return candidates[0]
        candidates = [
            each for each in candidates if not each[self.name].reason
        ]  # in their own right
        return min(candidates, key=lambda it: (-(it[self.name].figure or 0), self._slack(it)))

    @property
    def tightest(self) -> Result:
        """Of a bound that holds: the instance whose worst case is nearest to it."""
        return min(self.results, key=self._slack)

    @cached_property
    def bound_varies(self) -> bool:
        """Within one instance, as over any:D. Then the greatest worst case counts as tightest."""
        return any(each[self.name].bound is None for each in self.results)

    def _slack(self, result: Result) -> tuple[bool, float, float]:
        """A worst case of 0 comes last: a lone robot meets a bound of 0, which tells nothing."""
        found = result[self.name]
        worst = found.figure or 0
        return worst == 0, 0 if self.bound_varies else (found.bound or 0) - worst, -worst


@dataclass(frozen=True)
class ModelSummary:
    results: tuple[Result, ...]  # of one model in one case, smallest first

    @property
    def name(self) -> str:
        return self.results[0].title

    @property
    def verdict(self) -> Verdict:
        return overall(each.verdict for each in self.results)

    @cached_property
    def properties(self) -> list[PropertySummary]:
        return [PropertySummary(each.name, self.results) for each in self.results[0].properties]

    @property
    def exhibits(self) -> list[tuple[Result, list[str]]]:
        """The failures and witnesses to tell of: an instance, and what one run of it shows."""
        exhibits: list[tuple[Result, list[str]]] = []
        for summary in self.properties:
            example = summary.example
            found = example[summary.name]
            for result, names in exhibits:
                if result is example and found.repeats(result[names[0]]):
                    names.append(found.name)
                    break
            else:
                if found.verdict is Verdict.VIOLATED or found.witness:
                    exhibits.append((example, [found.name]))
        return exhibits

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.results[0].warnings

    @property
    def rules_never_fired(self) -> tuple[str, ...] | None:
        """On any instance. None if a search that was cut short might have fired one of them."""
        known = [each.rules_never_fired for each in self.results]
        lists = [each for each in known if each is not None]
        if not lists:
            return None
        never = tuple(rule for rule in lists[0] if all(rule in each for each in lists))
        return None if never and None in known else never


def by_model(report: Report) -> list[ModelSummary]:
    groups: dict[str, list[Result]] = {}
    for result in report.results:
        groups.setdefault(result.title, []).append(result)
    return [
        ModelSummary(tuple(sorted(results, key=lambda each: size_of(each.graph, each.k))))
        for results in groups.values()
    ]
