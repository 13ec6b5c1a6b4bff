"""Judges a suite's check against what was expected of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum

from verifier.checking.reachability import pooled
from verifier.checking.result import Report, Result
from verifier.checking.suite import Check
from verifier.checking.summary import ModelSummary, by_model
from verifier.engines.interface import Verdict


class Grade(Enum):
    PASSED = "passed"
    FAILED = "failed"
    INCONCLUSIVE = "inconclusive"


@dataclass(frozen=True)
class Graded:
    name: str
    report: Report
    grade: Grade
    problems: tuple[str, ...]


def worst_grade(grades: set[Grade]) -> Grade:
    return next((g for g in (Grade.FAILED, Grade.INCONCLUSIVE) if g in grades), Grade.PASSED)


def grade(check: Check, results: tuple[Result, ...]) -> Graded:
    report = pooled(Report(results, left_out=check.left_out))
    problems = [
        (kind, f"{model.name}: {text}")
        for model in by_model(report)
        for kind, text in _problems(check, model)
    ]
    overall = worst_grade({kind for kind, _ in problems})
    return Graded(check.name, report, overall, tuple(dict.fromkeys(text for _, text in problems)))


def _problems(check: Check, model: ModelSummary) -> Iterator[tuple[Grade, str]]:
    properties = {each.name: each for each in model.properties}
    if undecided := [each for each in model.results if each.verdict is Verdict.INCONCLUSIVE]:
        first = undecided[0]
        yield Grade.INCONCLUSIVE, f"no verdict on {first.graph.name}, k={first.k}: {first.reason}"
    violated = [name for name, each in properties.items() if each.verdict is Verdict.VIOLATED]
    if check.expect is Verdict.HOLDS and violated:
        yield Grade.FAILED, f"expected to hold, but violates {', '.join(violated)}"
    if check.expect is Verdict.VIOLATED and model.verdict is Verdict.HOLDS:
        yield Grade.FAILED, "expected a violation, but everything holds"
        return

    for name in check.violates:
        if properties[name].verdict is Verdict.HOLDS:
            yield Grade.FAILED, f"expected to violate {name}, but that holds"
    for name, expected in check.worst.items():
        if name in violated:
            yield Grade.FAILED, f"expected a worst case of {expected} for {name}, which is violated"
        elif (worst := properties[name].worst) not in (None, expected):
            yield Grade.FAILED, f"the worst case of {name} is {worst}, not {expected}"
    for name in (*check.violates, *check.worst):
        if properties[name].verdict is Verdict.INCONCLUSIVE and not undecided:
            yield (
                Grade.INCONCLUSIVE,
                f"no verdict on {name}: {properties[name].example[name].reason}",
            )

    if check.every_rule_fires:
        if never := model.rules_never_fired:
            yield Grade.FAILED, f"these rules never fired: {', '.join(never)}"
        elif never is None and not undecided:
            yield Grade.INCONCLUSIVE, "the search did not establish which rules fire"
    if not undecided:
        yield from _unconfirmed(model)


def _unconfirmed(model: ModelSummary) -> Iterator[tuple[Grade, str]]:
    """A cross-check that the second engine gave up on has checked nothing."""
    for result in model.results:
        if not (second := result.cross_check):
            continue
        backing = {each.name for each in result.properties if each.verdict is result.verdict}
        missing = backing - set(second.agreed)
        if missing == backing or (missing and result.verdict is Verdict.HOLDS):
            where = f"{', '.join(sorted(missing))} on {result.graph.name}, k={result.k}"
            yield Grade.INCONCLUSIVE, f"only one engine decided {where}"
            return
