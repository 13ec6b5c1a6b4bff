"""Judges each entry of a suite against what is expected of it."""

from collections.abc import Iterable, Mapping, Sequence

from verifier.checking.hunting.result import GradedHunt, Hunt, HuntReport
from verifier.checking.proving import (
    GradedProof,
    ProofReport,
    ProofResult,
    ProofVerdict,
    violated_on,
)
from verifier.checking.report import ModelSummary, PropertySummary, Report, by_model
from verifier.checking.result import Grade, Result, figure_of, is_near, overall
from verifier.checking.suite import Entry
from verifier.environment.frozen import dataclass
from verifier.environment.text import (
    counted,
)
from verifier.ir.job import Verdict

_Problems = Iterable[tuple[Grade, str]]


@dataclass(frozen=True)
class Graded:
    name: str
    report: Report
    grade: Grade
    problems: tuple[str, ...]


def worst_grade(grades: set[Grade]) -> Grade:
    return next((g for g in (Grade.FAILED, Grade.INCONCLUSIVE) if g in grades), Grade.PASSED)


def grade_check(entry: Entry, report: Report) -> Graded:
    problems = {it.name: dict.fromkeys(_check_problems(entry, it)) for it in by_model(report)}
    return Graded(entry.name, report, *_judged(problems))


def grade_hunt(entry: Entry, report: HuntReport) -> GradedHunt:
    problems = {it.model: _hunt_problems(entry, it) for it in report.hunts}
    return GradedHunt(entry.name, report, *_judged(problems))


def grade_proof(entry: Entry, report: ProofReport) -> GradedProof:
    problems = {it.model: _proof_problems(entry, it) for it in report.results}
    return GradedProof(entry.name, report, *_judged(problems))


def _proof_problems(entry: Entry, result: ProofResult) -> _Problems:
    if result.verdict.value == entry.table["expect"]:
        return
    if result.verdict is ProofVerdict.PROVED:
        yield Grade.FAILED, "expected a violation, but everything is proved"
    for each in result.properties:
        if each.verdict is ProofVerdict.VIOLATED:
            yield Grade.FAILED, f"expected a proof, but violates {each.name} on {violated_on(each)}"
        elif each.verdict is ProofVerdict.UNPROVED:
            yield Grade.INCONCLUSIVE, f"{each.name} is unproved: {each.reason}"


def _judged(problems: Mapping[str, _Problems]) -> tuple[Grade, tuple[str, ...]]:
    """The worst grade of any model, and each problem with its model's name."""
    named = [(grade, f"{model}: {text}") for model, own in problems.items() for grade, text in own]
    return worst_grade({grade for grade, _ in named}), tuple(text for _, text in named)


def _check_problems(entry: Entry, model: ModelSummary) -> _Problems:
    properties = {each.name: each for each in model.properties}
    if undecided := [each for each in model.results if each.verdict is Verdict.INCONCLUSIVE]:
        first = undecided[0]
        yield Grade.INCONCLUSIVE, f"no verdict on {_instance(first)}: {first.reason}"
    violated = [name for name, each in properties.items() if each.verdict is Verdict.VIOLATED]
    if not entry.expects_violation and violated:
        yield Grade.FAILED, f"expected to hold, but violates {', '.join(violated)}"
    if entry.expects_violation and model.verdict is Verdict.HOLDS:
        yield Grade.FAILED, "expected a violation, but everything holds"
        return

    for name in entry.names("violates"):
        if properties[name].verdict is Verdict.HOLDS:
            yield Grade.FAILED, f"expected to violate {name}, but that holds"
    for name in entry.names("holds") if entry.expects_violation else ():
        if name in violated:
            where = _instance(properties[name].example)
            yield Grade.FAILED, f"expected {name} to hold, but it is violated on {where}"
    for name, pin in entry.worst.items():
        if not isinstance(pin, list):
            yield from _unlike(properties[name], name, pin)
            continue
        for (k, own), expected in zip(properties[name].by_k.items(), pin, strict=True):
            yield from _unlike(own, f"{name} at k={k}", expected)
    for name in (*entry.names("violates"), *entry.names("holds"), *entry.worst):
        if properties[name].verdict is Verdict.INCONCLUSIVE and not undecided:
            yield (
                Grade.INCONCLUSIVE,
                f"no verdict on {name}: {properties[name].example[name].reason}",
            )

    yield from _unfired(entry, model.rules_never_fired)
    if not undecided:
        if entry.table.get("every-rule-fires") and model.rules_never_fired is None:
            yield Grade.INCONCLUSIVE, "the search did not establish which rules fire"
        yield from _unconfirmed(model)


def _instance(result: Result) -> str:
    return f"{result.graph.name}, k={result.k}"


def _unlike(found: PropertySummary, what: str, expected: float) -> _Problems:
    wanted = figure_of(expected)
    if found.verdict is Verdict.VIOLATED:
        yield Grade.FAILED, f"expected a worst case of {wanted} for {what}, which is violated"
    elif found.worst is not None and not is_near(found.worst, expected):
        yield Grade.FAILED, f"the worst case of {what} is {figure_of(found.worst)}, not {wanted}"


def _unconfirmed(model: ModelSummary) -> _Problems:
    """A cross-check that the second engine gave up on has checked nothing."""
    for result in model.results:
        if not (second := result.cross_check):
            continue
        backing = {it.name for it in result.properties if overall([it.verdict]) is result.verdict}
        missing = backing - set(second.agreed)
        if missing == backing or (missing and result.verdict is Verdict.HOLDS):
            where = f"{', '.join(sorted(missing))} on {_instance(result)}"
            yield Grade.INCONCLUSIVE, f"only one engine decided {where}"
            return


def _hunt_problems(entry: Entry, hunt: Hunt) -> _Problems:
    violated, runs = [each.name for each in hunt.violations], counted(hunt.tried.runs, "run")
    seen = (each for each in hunt.properties if each.counterexample)
    reasons = [each.reason for each in seen if each.verdict is not Verdict.VIOLATED]
    if hunt.stopped:
        reasons.append(f"stopped after {runs}: {hunt.stopped}")
    missing = sorted(set(entry.names("violates")).difference(violated))
    if violated and not entry.expects_violation:
        yield Grade.FAILED, f"expected no violation, but violates {', '.join(violated)}"
    elif violated and not missing:
        return
    elif reasons:
        yield from ((Grade.INCONCLUSIVE, each) for each in reasons)
    elif entry.expects_violation:
        what = f"a violation of {', '.join(missing)}" if missing else "a violation"
        yield Grade.FAILED, f"expected {what}, but {runs} showed none"
    else:
        yield from _unfired(entry, hunt.rules_never_fired)


def _unfired(entry: Entry, rules: Sequence[str] | None) -> _Problems:
    if entry.table.get("every-rule-fires") and rules:
        yield Grade.FAILED, f"these rules never fired: {', '.join(rules)}"
