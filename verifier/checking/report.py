"""The results of all the instances, and their summaries by model and by property."""

import math
from functools import cached_property

from verifier.checking.growth import Growth, WorstAtK, fit_of
from verifier.checking.result import PASSING, GraphSummary, PropertyResult, Result, Source, overall
from verifier.environment.frozen import dataclass
from verifier.ir.job import Verdict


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
