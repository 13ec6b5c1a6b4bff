"""A suite's outcome: for a terminal, as JSON, as JUnit XML and as Markdown."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree import ElementTree

from verifier.checking.expectation import Grade, Graded, worst_grade
from verifier.checking.result import Report
from verifier.checking.summary import by_model
from verifier.engines.interface import Verdict
from verifier.reports import phrases
from verifier.reports.document import FORMAT, report_document
from verifier.reports.lines import FILE_WIDTH, Line, Span, hanging, plain
from verifier.reports.table import table
from verifier.text import counted, one_line

_STYLES = {Grade.PASSED: "green", Grade.FAILED: "bold red", Grade.INCONCLUSIVE: "yellow"}


def overall_grade(checks: Sequence[Graded]) -> Grade:
    return worst_grade({check.grade for check in checks})


def not_run(why: str) -> list[Graded]:
    """Stands in for the checks of a suite that gave no outcome, so that no report looks green."""
    return [Graded("the suite", Report((), abandoned=why), Grade.INCONCLUSIVE, (why,))]


def gate_lines(checks: Sequence[Graded], width: int) -> Iterator[Line]:
    column = max(len(check.grade.value) for check in checks) + 2
    margin = Span(" " * column)
    for check in checks:
        instances = counted(len(check.report.results), "instance")
        size = f"  ({instances}, {_seconds(check):.1f} s)"
        label = Span(check.grade.value.ljust(column), _STYLES[check.grade])
        yield [label, Span(check.name, "bold"), Span(size, "dim")]
        for problem in check.problems:
            yield from hanging(margin, Span(problem, _STYLES[check.grade]), width)
        for remark, command in _remarks(check):
            yield from hanging(margin, Span(remark, "dim"), width)
            if command:
                yield [margin, Span(f"  {command}", "cyan")]
    overall = overall_grade(checks)
    yield []
    for note in _notes(checks):
        yield from hanging(Span("note: ", "dim"), Span(note, "dim"), width)
    yield [Span(overall.value.upper(), f"bold {_STYLES[overall]}"), Span(f"  {_tally(checks)}")]


def gate_document(checks: Sequence[Graded]) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "grade": overall_grade(checks).value,
        "checks": [
            {
                "name": check.name,
                "grade": check.grade.value,
                "problems": check.problems,
                "report": report_document(check.report),
            }
            for check in checks
        ],
    }


def junit(checks: Sequence[Graded], suite_name: str) -> str:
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
        traces = [[Span(command)] for command in _every_replay(check)]
        listing = [[], [Span("traces:")], *traces] if traces else []
        output = plain([*table(check.report, FILE_WIDTH), *listing])
        ElementTree.SubElement(case, "system-out").text = output
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def markdown(checks: Sequence[Graded], suite_name: str) -> str:
    lines = [f"## {_escaped(suite_name)}: {overall_grade(checks).value}", "", _tally(checks), ""]
    lines += ["| check | outcome | verdict | instances | details |", "|---|---|---|--:|---|"]
    for check in checks:
        details = [f"**{_escaped(problem)}**" for problem in check.problems]
        for remark, command in _remarks(check):
            details += [_escaped(remark), *([f"<code>{_escaped(command)}</code>"] * bool(command))]
        outcome = "passed" if check.grade is Grade.PASSED else f"**{check.grade.value}**"
        found = check.report.verdict.value, str(len(check.report.results)), "<br>".join(details)
        lines.append(f"| {' | '.join([_escaped(check.name), outcome, *found])} |")
    lines += [f"\nNote on {_escaped(note)}." for note in _notes(checks)]
    return "\n".join(lines) + "\n"


def _escaped(text: str) -> str:
    """As character references, which neither Markdown nor HTML reads as anything but text."""
    special = r"[\\`*\[\]<>|&~$@]|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(special, lambda found: f"&#{ord(found[0])};", one_line(text))


def _remarks(check: Graded) -> Iterator[tuple[str, str]]:
    """What qualifies the check, and each violation's smallest instance with its replay command."""
    for model in by_model(check.report):
        yield from ((f"warning: {each}", "") for each in model.warnings)
        if left_out := [each for each in check.report.left_out if each.model == model.name]:
            yield f"{model.name}: skipped {phrases.left_out_of(left_out)}", ""
        for result, names in model.exhibits:
            if (found := result[names[0]]).verdict is Verdict.VIOLATED:
                command = phrases.replay_command(found.saved_as) if found.saved_as else ""
                where = phrases.instance_of(result)
                yield f"{model.name} violates {', '.join(names)} on {where}", command


def _notes(checks: Sequence[Graded]) -> list[str]:
    models: dict[str, set[str]] = {}
    for result in (each for check in checks for each in check.report.results):
        if result.note:
            models.setdefault(result.note, set()).add(result.model)
    return [f"{', '.join(sorted(names))}: {note}" for note, names in models.items()]


def _every_replay(check: Graded) -> list[str]:
    paths = (each.saved_as for result in check.report.results for each in result.properties)
    return [phrases.replay_command(path) for path in dict.fromkeys(paths) if path]


def _seconds(check: Graded) -> float:
    return sum(result.seconds for result in check.report.results)


def _tally(checks: Sequence[Graded]) -> str:
    tally = Counter(check.grade for check in checks)
    parts = ", ".join(f"{tally[grade]} {grade.value}" for grade in Grade if tally[grade])
    return f"{counted(len(checks), 'check')}: {parts}"
