"""The report on a proof: each property's verdict, what it rests on, and where the proof fails."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from verifier.checking.proving import (
    WITH_AN_EDGE,
    ProofReport,
    ProofResult,
    ProofVerdict,
    violated_on,
)
from verifier.environment.text import counted
from verifier.ir.job import Verdict
from verifier.reports import lines, phrases
from verifier.reports.lines import COMMAND, Line, Span, hanging, labelled, listed

if TYPE_CHECKING:
    from verifier.engines.induction.engine import Failure
    from verifier.engines.induction.examples import Example, Table

_STYLES = {
    ProofVerdict.PROVED: lines.STYLES[Verdict.HOLDS],
    ProofVerdict.VIOLATED: lines.STYLES[Verdict.VIOLATED],
    ProofVerdict.UNPROVED: lines.STYLES[Verdict.INCONCLUSIVE],
}
_MARGIN = Span("    ")
_DOCKS = {True: ("no double dock: proved",), False: ("no double dock: unproved",), None: ()}


def proof_table(report: ProofReport, width: int) -> Iterator[Line]:
    for result in report.results:
        yield from _model(result, width)
        yield []
    found = [each for result in report.results for each in result.properties]
    verdict = report.verdict
    text = ", ".join(dict.fromkeys(each.name for each in found if each.verdict is verdict))
    if not found:
        text = f"nothing was tried: {report.abandoned}"
    elif report:
        graph = WITH_AN_EDGE if any(WITH_AN_EDGE in it.covers for it in report.results) else "graph"
        text += f", for every {graph} and every k"
    yield from hanging(
        Span(f"{verdict.value.upper()}  ", f"bold {_STYLES[verdict]}"), Span(text), width
    )


def _model(result: ProofResult, width: int) -> Iterator[Line]:
    outcome = [Span(": "), Span(result.verdict.value, _STYLES[result.verdict])]
    yield from lines.heading(result.model, outcome, result.note, width)
    rows = [
        [
            Span(each.name),
            Span(each.verdict.value, _STYLES[each.verdict]),
            Span(f"on {violated_on(each)}" if each.graph else each.reason or ""),
        ]
        for each in result.properties
    ]
    yield from lines.columns([[Span(it, "dim") for it in ("property", "verdict", "")], *rows], 2)
    missing = "none; write NAME.proof beside NAME.model, or give --proof"
    facts: list[lines.Fact] = [
        ("for", result.covers),
        *listed("assumes", result.assumes),
        ("proof", result.proof or ("inferred, and shown below" if result.inferred else missing)),
        *listed("docks", _DOCKS[result.no_double_dock]),
        *listed("axioms", result.axioms),
        ("schemas", ", ".join(result.schemas) or "none"),
        ("solved", f"{counted(result.queries, 'query', 'queries')} in {result.seconds:.1f} s"),
    ]
    yield from labelled(facts + lines.warnings(result.warnings), width)
    violations: dict[tuple[str, str, str], list[str]] = {}
    for each in (each for each in result.properties if each.graph):
        key = each.reason or "", f" on {violated_on(each)}", phrases.replay_command(each.saved_as)
        violations.setdefault(key, []).append(each.name)
    for (reason, where, command), names in violations.items():
        yield from lines.finding(names, Verdict.VIOLATED, reason, width, where)
        yield from hanging(_MARGIN, Span(command, COMMAND), width)
    for failure in result.failures:
        yield from _failure(failure, width)
    if result.inferred:
        yield []
        advice = "These lines were inferred. To go on from them, save them as NAME.proof:"
        yield from hanging(Span("  "), Span(advice), width)
        yield from ([_MARGIN, Span(each, COMMAND)] for each in result.inferred.splitlines())


def _failure(failure: Failure, width: int) -> Iterator[Line]:
    where = f" ({failure.origin}:{failure.line})" if failure.line else ", built in"
    yield []
    yield [Span(f"  {failure.name.strip('()')}", "yellow"), Span(f"{where}:")]
    yield from hanging(_MARGIN, Span(failure.text, "italic"), width)
    yield from hanging(_MARGIN, Span(f"{failure.problem[0].upper()}{failure.problem[1:]}."), width)
    if example := failure.real_example:
        steps = f"after {counted(example.steps, 'step')}" if example.steps else "at the start"
        title = f"It is false of a real run, {steps}, so correct it"
        yield from _example(title, example, width, failure.real_steps)
        return
    if failure.real_states:
        states = counted(failure.real_states, "state")
        advice = f"It is true in the {states} of real runs that were tried, "
        advice += "so it may only need an invariant."
        yield from hanging(_MARGIN, Span(advice), width)
    if failure.example:
        title = "The invariants allow this state; if no run reaches it, add one that rules it out"
        yield from _example(title, failure.example, width)
    elif failure.searched:
        advice = (
            "No small state shows this. It may take a large graph or k, a lemma, or another --seed."
        )
        yield from hanging(_MARGIN, Span(advice), width)


def _example(title: str, example: Example, width: int, steps: Sequence[str] = ()) -> Iterator[Line]:
    rounds = "" if example.rounds is None else f", rounds={example.rounds}"
    yield from hanging(
        _MARGIN, Span(f"{title} (k={example.k}, n={len(example.ports)}{rounds}):"), width
    )
    for node, row in enumerate(example.ports):
        ways = ", ".join(f"port {port} → {far}" for port, far in enumerate(row))
        yield [Span(f"      node {node}: {ways or 'no ports'}")]
    if steps:
        yield [_MARGIN, Span("the run:", "dim")]
        yield from ([Span(f"      {each}")] for each in steps)
        yield [_MARGIN, Span("its last state:", "dim")]
    if example.robot:
        yield [_MARGIN, Span(f"before the step of robot {example.robot}:", "dim")]
    yield from _state(example.before, example.before)
    if example.boards:
        yield from _state(example.boards, example.boards)
    if example.after:
        yield [_MARGIN, Span("after it:", "dim")]
        yield from _state(example.after, example.before)
    if example.boards and example.boards_after:
        yield from _state(example.boards_after, example.boards)


def _state(table: Table, before: Table) -> Iterator[Line]:
    rows = [
        [Span(new, "" if new == old else "bold") for new, old in zip(*pair, strict=True)]
        for pair in zip(table[1:], before[1:], strict=True)
    ]
    return lines.columns([[Span(each, "dim") for each in table[0]], *rows], indent=6)
