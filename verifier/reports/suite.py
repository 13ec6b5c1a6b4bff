"""A suite's outcome: for a terminal, as JSON, as JUnit XML and as Markdown."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree import ElementTree

from verifier.checking.document import FORMAT, report_document
from verifier.checking.grading import Graded, worst_grade
from verifier.checking.hunting.result import GradedHunt, Hunt, exhibits
from verifier.checking.proving import GradedProof, ProofResult, violated_on
from verifier.checking.report import Report, by_model
from verifier.checking.result import Grade, Result
from verifier.environment.text import counted, one_line
from verifier.ir.job import Verdict
from verifier.reports import phrases
from verifier.reports.hunt import hunt_table
from verifier.reports.lines import COMMAND, FILE_WIDTH, Line, Span, hanging, plain
from verifier.reports.proof import proof_table
from verifier.reports.table import table

Entry = Graded | GradedHunt | GradedProof

_STYLES = {Grade.PASSED: "green", Grade.FAILED: "bold red", Grade.INCONCLUSIVE: "yellow"}


def overall_grade(checks: Sequence[Entry]) -> Grade:
    return worst_grade({check.grade for check in checks})


def not_run(why: str) -> list[Graded]:
    """Stands in for the checks of a suite that gave no outcome, so that no report looks green."""
    return [Graded("the suite", Report((), abandoned=why), Grade.INCONCLUSIVE, (why,))]


def gate_lines(checks: Sequence[Entry], width: int) -> Iterator[Line]:
    column = max(len(check.grade.value) for check in checks) + 2
    margin = Span(" " * column)
    for check in checks:
        size = f"  ({_extent(check)}, {_seconds(check):.1f} s)"
        label = Span(check.grade.value.ljust(column), _STYLES[check.grade])
        yield [label, Span(check.name, "bold"), Span(size, "dim")]
        for problem in check.problems:
            yield from hanging(margin, Span(problem, _STYLES[check.grade]), width)
        for remark, command in _remarks(check):
            yield from hanging(margin, Span(remark, "dim"), width)
            yield from hanging(Span(f"{margin.text}  "), Span(command, COMMAND), width)
    overall = overall_grade(checks)
    yield []
    for note in _notes(checks):
        yield from hanging(Span("note: ", "dim"), Span(note, "dim"), width)
    yield [Span(overall.value.upper(), f"bold {_STYLES[overall]}"), Span(f"  {_tally(checks)}")]


def gate_document(checks: Sequence[Entry]) -> dict[str, Any]:
    def entry(check: Entry) -> dict[str, Any]:
        grade, report = check.grade.value, report_document(check.report)
        return {"name": check.name, "grade": grade, "problems": check.problems, "report": report}

    return {
        "format": FORMAT,
        "grade": overall_grade(checks).value,
        "checks": [entry(each) for each in checks if isinstance(each, Graded)],
        "hunts": [entry(each) for each in checks if isinstance(each, GradedHunt)],
        "proofs": [entry(each) for each in checks if isinstance(each, GradedProof)],
    }


def junit(checks: Sequence[Entry], suite_name: str) -> str:
    """An inconclusive check is an error. As a skip, CI would show it green."""
    tally = Counter(check.grade for check in checks)
    totals = {
        "name": one_line(suite_name),
        "tests": str(len(checks)),
        "failures": str(tally[Grade.FAILED]),
        "errors": str(tally[Grade.INCONCLUSIVE]),
        "time": f"{sum(map(_seconds, checks)):.3f}",
    }
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals, skipped="0")
    for check in checks:
        names = {"classname": totals["name"], "name": one_line(check.name)}
        case = ElementTree.SubElement(suite, "testcase", names, time=f"{_seconds(check):.3f}")
        if check.grade is not Grade.PASSED:
            tag = "failure" if check.grade is Grade.FAILED else "error"
            problems = list(map(one_line, check.problems))
            ElementTree.SubElement(case, tag, message=problems[0]).text = "\n".join(problems)
        ElementTree.SubElement(case, "system-out").text = plain(_in_full(check))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def markdown(checks: Sequence[Entry], suite_name: str) -> str:
    lines = [f"## {_escaped(suite_name)}: {overall_grade(checks).value}", "", _tally(checks), ""]
    lines += ["| check | outcome | verdict | instances | details |", "|---|---|---|--:|---|"]
    for check in checks:
        details = [f"**{_escaped(problem)}**" for problem in check.problems]
        for remark, command in _remarks(check):
            details += [_escaped(remark), *([f"<code>{_escaped(command)}</code>"] * bool(command))]
        outcome = "passed" if check.grade is Grade.PASSED else f"**{check.grade.value}**"
        found = check.report.verdict.value, _extent(check, bare=True), "<br>".join(details)
        lines.append(f"| {' | '.join([_escaped(check.name), outcome, *found])} |")
    lines += [f"\nNote on {_escaped(note)}." for note in _notes(checks)]
    return "\n".join(lines) + "\n"


def _escaped(text: str) -> str:
    """As character references, which neither Markdown nor HTML reads as anything but text."""
    special = r"[\\`*\[\]<>|&~$@]|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(special, lambda found: f"&#{ord(found[0])};", one_line(text))


def _remarks(check: Entry) -> Iterator[tuple[str, str]]:
    """What qualifies the check, and each violation's smallest instance with its replay command."""
    if isinstance(check, GradedHunt):
        yield from _hunt_remarks(check)
        return
    if isinstance(check, GradedProof):
        for proof in check.report.results:
            for each in (each for each in proof.properties if each.graph):
                command = phrases.replay_command(each.saved_as)
                yield f"{proof.model} violates {each.name} on {violated_on(each)}", command
        return
    for model in by_model(check.report):
        yield from ((f"warning: {each}", "") for each in model.warnings)
        if model.verdict is Verdict.HOLDS or any(each.cut_runs for each in model.properties):
            yield from ((f"{model.name}: {each}", "") for each in phrases.cut_runs_of(model))
        if left_out := [each for each in check.report.left_out if each.model == model.name]:
            yield f"{model.name}: skipped {phrases.left_out_of(left_out)}", ""
        for result, names in model.exhibits:
            if (found := result[names[0]]).verdict is Verdict.VIOLATED:
                command = phrases.replay_command(found.saved_as)
                where = phrases.instance_of(result)
                yield f"{model.name} violates {', '.join(names)} on {where}", command


def _hunt_remarks(check: GradedHunt) -> Iterator[tuple[str, str]]:
    for hunt in check.report.hunts:
        yield from ((f"warning: {each}", "") for each in hunt.warnings)
        own_ks = [] if _common_ks(check) else [phrases.ks_of(hunt.tried.ks)]
        if covered := [*own_ks, *phrases.other_coverage(hunt.tried)]:
            yield f"{hunt.model} ran with {', '.join(covered)}", ""
        if given_up := hunt.tried.unfinished:
            yield f"{hunt.model}: gave up {counted(given_up, 'run')} that did not end", ""
        for shown, found in exhibits(hunt):
            if shown[0].verdict is Verdict.VIOLATED:
                command = phrases.replay_command(found.saved_as)
                names, size = ", ".join(each.name for each in shown), found.shrunk
                yield f"{hunt.model} violates {names} with k={size.k}, n={size.n}", command


def _common_ks(check: GradedHunt) -> str | None:
    """None if the models did not all run with the same k."""
    ks = {each.tried.ks for each in check.report.hunts}
    return phrases.ks_of(ks.pop()) if len(ks) == 1 else None


def _extent(check: Entry, bare: bool = False) -> str:
    if isinstance(check, GradedHunt):
        runs = counted(sum(each.tried.runs for each in check.report.hunts), "run")
        return f"{runs} with {ks}" if (ks := _common_ks(check)) else runs
    if isinstance(check, GradedProof):
        return counted(sum(each.queries for each in check.report.results), "query", "queries")
    count = len(check.report.results)
    return str(count) if bare else counted(count, "instance")


def _parts(check: Entry) -> Sequence[Result | Hunt | ProofResult]:
    return check.report.hunts if isinstance(check, GradedHunt) else check.report.results


def _notes(checks: Sequence[Entry]) -> list[str]:
    models: dict[str, set[str]] = {}
    for result in (each for check in checks for each in _parts(check)):
        if result.note:
            models.setdefault(result.note, set()).add(result.model)
    return [f"{', '.join(sorted(names))}: {note}" for note, names in models.items()]


def _in_full(check: Entry) -> list[Line]:
    if isinstance(check, GradedHunt):
        return list(hunt_table(check.report, FILE_WIDTH))
    if isinstance(check, GradedProof):
        return list(proof_table(check.report, FILE_WIDTH))
    paths = (each.saved_as for result in check.report.results for each in result.properties)
    traces = [[Span(phrases.replay_command(path))] for path in dict.fromkeys(paths) if path]
    listing = [[], [Span("traces:")], *traces] if traces else []
    return [*table(check.report, FILE_WIDTH), *listing]


def _seconds(check: Entry) -> float:
    return sum(result.seconds for result in _parts(check))


def _tally(checks: Sequence[Entry]) -> str:
    tally = Counter(check.grade for check in checks)
    parts = ", ".join(f"{tally[grade]} {grade.value}" for grade in Grade if tally[grade])
    return f"{counted(len(checks), 'check')}: {parts}"
