"""What a hunt found and tried. No verdict here is ever HOLDS."""

from pathlib import Path
from typing import NoReturn

from verifier.checking.growth import Fit
from verifier.checking.result import Grade, Source
from verifier.environment.frozen import dataclass
from verifier.ir.job import Verdict
from verifier.traces.trace import Trace

RECORD_COLUMNS = (
    *("model", "property", "measure", "record", "k", "n", "m", "at_least", "bound"),
    *("graph", "placement", "trace"),
)


@dataclass(frozen=True)
class RunSize:
    k: int
    n: int
    m: int
    steps: int


@dataclass(frozen=True)
class Approach:
    """What one run measured for a bound. The worst case of its instance is at least that."""

    k: int
    n: int
    m: int
    at_least: int
    bound: int | None  # None for a `measure`
    graph: str = ""  # as `--graph` takes it; a given graph's ports may have been changed
    placement: tuple[str, ...] = ()
    trace: Trace | None = None  # only on request
    saved_as: Path | None = None

    @property
    def cells(self) -> tuple[str | int | None, ...]:
        path = str(self.saved_as) if self.saved_as else None
        figures = self.k, self.n, self.m, self.at_least, self.bound
        return *figures, self.graph, ",".join(self.placement), path


@dataclass(frozen=True)
class Counterexample:
    trace: Trace
    run_number: int  # of the run that first showed the violation
    seconds: float  # into the hunt, at that run
    found: RunSize
    shrunk: RunSize
    cut_short: str | None  # the limit that ended the shrinking
    command: str  # checks the shrunk instance on every schedule
    saved_as: Path | None = None


@dataclass(frozen=True)
class HuntedProperty:
    name: str
    verdict: Verdict
    reason: str  # what went wrong, or else what was seen
    measure: str | None = None  # of a bound
    nearest: Approach | None = None  # the nearest that any run came to its bound
    nearest_by_k: tuple[Approach, ...] = ()
    greatest_by_k: tuple[Approach, ...] = ()
    counterexample: Counterexample | None = None  # inconclusive only if a limit left it unconfirmed
    variable: str | None = None  # of a bound on one
    fit: Fit | None = None  # of `greatest_by_k`


@dataclass(frozen=True)
class Tried:
    runs: int
    steps: int
    unfinished: int  # runs that were given up, having neither ended nor closed a loop
    misfits: int  # instances that were skipped, since a declaration or a bound did not fit
    least_k: int
    most_k: int
    least_nodes: int
    most_nodes: int
    most_edges: int
    max_degree: int
    ks: tuple[int, ...] = ()  # each k that had a run
    most_crashes: int | None = None  # in one run; None if robots may not crash
    given_graphs: int = 0
    given_graphs_run: int = 0
    most_missing: int | None = None  # edges, in one round; None if none may be
    most_byzantine: int | None = None  # robots, in one run; likewise


@dataclass(frozen=True)
class Hunt:
    """Of one model. `hunt["step_bound"]` is a property, by name."""

    model: str
    note: str | None
    drawn: str  # a phrase on what could be drawn; `tried` has what was
    seed: int
    properties: tuple[HuntedProperty, ...]
    tried: Tried
    rules_never_fired: tuple[str, ...]
    seconds: float
    stopped: str | None  # the limit that ended the search
    warnings: tuple[str, ...]
    consts: tuple[str, ...] = ()  # that were replaced, each as NAME=VALUE
    sources: tuple[Source, ...] = ()  # the model and its specs

    @property
    def violations(self) -> list[HuntedProperty]:
        return [each for each in self.properties if each.verdict is Verdict.VIOLATED]

    @property
    def verdict(self) -> Verdict:
        return Verdict.VIOLATED if self.violations else Verdict.INCONCLUSIVE

    def __getitem__(self, name: str) -> HuntedProperty:
        return {each.name: each for each in self.properties}[name]


def exhibits(hunt: Hunt) -> list[tuple[list[HuntedProperty], Counterexample]]:
    """Each run that was found, with the properties for which it shows the same."""
    groups: dict[object, tuple[list[HuntedProperty], Counterexample]] = {}
    for each in hunt.properties:
        if found := each.counterexample:
            key = each.reason, found.trace.run
            groups[key] = [*groups.get(key, [[]])[0], each], found
    return list(groups.values())


@dataclass(frozen=True)
class HuntReport:
    """One hunt for each model."""

    hunts: tuple[Hunt, ...]
    abandoned: str | None = None  # the limit met before anything could be drawn

    @property
    def violations(self) -> list[HuntedProperty]:
        return [each for hunt in self.hunts for each in hunt.violations]

    @property
    def verdict(self) -> Verdict:
        return Verdict.VIOLATED if self.violations else Verdict.INCONCLUSIVE

    @property
    def sources(self) -> tuple[Source, ...]:
        return tuple(dict.fromkeys(each for hunt in self.hunts for each in hunt.sources))

    def rows(self) -> list[dict[str, str | int | None]]:
        """One for each bound, k and record, for pandas."""
        return [
            dict(
                zip(
                    RECORD_COLUMNS,
                    (hunt.model, it.name, it.measure, kind, *approach.cells),
                    strict=True,
                )
            )
            for hunt in self.hunts
            for it in hunt.properties
            for kind, by_k in (("nearest", it.nearest_by_k), ("greatest", it.greatest_by_k))
            for approach in by_k
        ]

    def __bool__(self) -> NoReturn:
        raise TypeError("a hunt proves nothing, so it is neither true nor false; ask `.violations`")


@dataclass(frozen=True)
class GradedHunt:
    """A suite's hunt, judged against what was expected of it."""

    name: str
    report: HuntReport
    grade: Grade
    problems: tuple[str, ...]
