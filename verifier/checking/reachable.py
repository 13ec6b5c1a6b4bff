"""`--reachable some`: asks a `reachable` of a model's instances together."""

from dataclasses import replace

from verifier.checking.report import Report, size_of
from verifier.checking.result import PropertyResult, Result, is_pooled
from verifier.ir.job import Verdict


def pooled(report: Report) -> Report:
    """Every instance gets the verdict of its model's whole family, and a reason that says so."""
    reached: dict[tuple[str, str], Result] = {}
    reasons: dict[tuple[str, str], str | None] = {}
    asking = [each for each in report.results if any(map(is_pooled, each.properties))]
    for result in sorted(asking, key=lambda each: size_of(each.graph, each.k)):
        for found in filter(is_pooled, result.properties):
            if found.verdict is Verdict.HOLDS:
                reached.setdefault((result.title, found.name), result)
            elif found.verdict is Verdict.INCONCLUSIVE:
                reasons.setdefault((result.title, found.name), found.reason)

    def decided(model: str, found: PropertyResult) -> PropertyResult:
        key = model, found.name
        if not is_pooled(found) or found.verdict is Verdict.HOLDS:
            return found
        here = "not reached here" if found.verdict is Verdict.VIOLATED else "not decided here"
        if where := reached.get(key):
            reason = f"{here}, but reached on {where.graph.name}, k={where.k}"
            return replace(found, verdict=Verdict.HOLDS, reason=reason, cut_runs=False)
        if found.verdict is Verdict.VIOLATED and (key in reasons or report.skipped):
            why = reasons.get(key, "the check stopped at the first failure")
            reason = f"{here}; elsewhere, {why}"
            return replace(found, verdict=Verdict.INCONCLUSIVE, reason=reason, cut_runs=False)
        return found

    results = (
        replace(result, properties=tuple(decided(result.title, it) for it in result.properties))
        for result in report.results
    )
    return replace(report, results=tuple(results)) if asking else report
