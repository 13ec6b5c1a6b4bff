"""The report on a check: what was asked, a block for each model, and the verdict."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from verifier.analysis.reductions import FORCED_ROUNDS
from verifier.checking.growth import Growth
from verifier.checking.report import ModelSummary, PropertySummary, Report, by_model, size_of
from verifier.checking.result import PASSING, PropertyResult, Result, figure_of, is_pooled
from verifier.environment.text import counted
from verifier.ir.job import Verdict
from verifier.ir.spec import NO_FAULTS, Measure
from verifier.reports import lines, phrases
from verifier.reports.lines import COMMAND, FILE_WIDTH, STYLES, Fact, Line, Span, labelled, listed
from verifier.reports.phrases import instance_of, share_of
from verifier.traces.trace import Trace


def table(report: Report, width: int, reductions: bool = False) -> Iterator[Line]:
    if results := report.results:
        models = by_model(report)
        common = phrases.common_quantification(models)
        label = "graph" if len({each.graph for each in results}) == 1 else "graphs"
        facts = listed(label, phrases.graphs_of(results))
        facts += [("robots", phrases.ks_of(each.k for each in results)), ("for", common or "")]
        yield from labelled(facts, width, indent=0, start=8)
        for model in models:
            yield []
            yield from _model(model, report, width, reductions, common is None)
        yield []
        if reductions:
            yield from _legend(results, width)
    yield from lines.closing(report.verdict, _conclusion(report), width)


def _conclusion(report: Report) -> str:
    if not report.results:
        return f"nothing was checked: {report.abandoned}"
    results, verdict = report.results, report.verdict
    found = [each for result in results for each in result.properties]
    endless = dict.fromkeys(each.name for each in found if each.verdict is Verdict.UNBOUNDED)
    measures = dict.fromkeys(it.name for it in found if it.is_measure and it.name not in endless)
    if verdict is Verdict.HOLDS:
        found = [each for each in found if not each.is_measure]
    names = ", ".join(dict.fromkeys(each.name for each in found if each.verdict is verdict))
    claimless = dict.fromkeys(
        each.model for each in results if sum(not it.is_measure for it in each.properties) == 1
    )
    text = names
    if verdict is Verdict.HOLDS:
        text = f"only {names} was checked" if len(found) == len(results) else "every property"
    if len(results) > 1:
        text += "," + share_of(sum(each.verdict is verdict for each in results), len(results))
    by_chance = dict.fromkeys(each.name for each in found if each.with_probability_1)
    if verdict is Verdict.HOLDS and by_chance:
        text += f"; {', '.join(by_chance)} with probability 1"
    if verdict is Verdict.HOLDS and claimless and len(found) > len(results):
        text += f"; of {', '.join(claimless)}, only {NO_FAULTS.name} was checked"
    if verdict is Verdict.HOLDS and measures:
        text += f"; measured {', '.join(measures)}"
    if verdict is Verdict.HOLDS and endless:
        text += f"; unbounded: {', '.join(endless)}"
    undecided = sum(each.verdict is Verdict.INCONCLUSIVE for each in results)
    if verdict is Verdict.VIOLATED and undecided:
        text += f"; {undecided:,} more inconclusive"
    if report.skipped:
        text += f"; stopped at the first failure, with {report.skipped:,} not checked"
    if report.left_out:
        text += f"; {len(report.left_out):,} more skipped as too small"
    return text


def _model(
    model: ModelSummary, report: Report, width: int, reductions: bool, with_quantification: bool
) -> Iterator[Line]:
    results, verdict = model.results, model.verdict
    many = len(results) > 1
    scope = share_of(sum(each.verdict is verdict for each in results), len(results)) if many else ""
    if report.skipped and verdict is Verdict.HOLDS:
        scope = f" on the {counted(len(results), 'instance')} checked before the stop"
    outcome = [Span(": "), Span(verdict.value, STYLES[verdict]), Span(scope)]
    yield from lines.heading(model.name, outcome, results[0].note, width)
    has_bounds = any(each.measure for each in results[0].properties)
    titles = ["property", "verdict", *(("worst", "bound") if has_bounds else ("", "")), "", ""]
    rows = [_row(each, many) for each in model.properties]
    yield from lines.columns([[Span(it, "dim") for it in titles], *rows], indent=2, right=(2, 3))
    facts = [*_facts(model, report.skipped > 0), *(_reduction_facts(results) if reductions else ())]
    if with_quantification:
        facts.insert(0, ("for", phrases.quantification_of(results)))
    if left_out := [each for each in report.left_out if each.model == results[0].model]:
        facts.append(("skipped", phrases.left_out_of(left_out), "yellow"))
    yield from labelled(facts + lines.warnings(model.warnings), width)
    yield from evidence(model, width)
    yield from _reasons(model, width)
    yield from labelled(_advice(model), width, indent=4)


def _row(summary: PropertySummary, many: bool) -> Line:
    verdict, example = summary.verdict, summary.example
    found = example[summary.name]
    worst = bound = where = ""
    if found.measure:
        worst = "∞" if found.verdict is Verdict.UNBOUNDED else figure_of(found.figure)
        bound = "" if found.is_measure else "varies" if found.bound is None else str(found.bound)
    if many and verdict not in (Verdict.HOLDS, Verdict.MEASURED):
        where = f"on {counted(len(summary.having(verdict)), 'instance')}; "
        where += f"smallest: {instance_of(example)}"
    elif many and is_pooled(found):
        reaching = sum(not each[summary.name].reason for each in summary.results)
        where = f"reached on {counted(reaching, 'instance')}; smallest: {instance_of(example)}"
    elif many and found.measure:
        tightest = summary.tightest
        where = f"greatest: {instance_of(example)}"
        if tightest is not example:
            figures = f"{figure_of(tightest[found.name].figure)} of {tightest[found.name].bound}"
            where += f"; tightest: {figures} on {instance_of(tightest)}"
        elif not summary.bound_varies:
            where = f"tightest: {instance_of(example)}"
    return [
        Span(summary.name),
        Span(phrases.verdict_of(summary), "yellow" if summary.cut_runs else STYLES[verdict]),
        Span(worst, "bold"),
        Span(bound),
        Span(phrases.unit_of(found), "dim"),
        Span(where),
    ]


def _facts(model: ModelSummary, stopped: bool) -> Iterator[Fact]:
    results = model.results
    yield from listed("cut runs", phrases.cut_runs_of(model), "yellow")
    yield from _growth(model, stopped)
    for found in results[0].properties if len(results) == 1 else ():
        if found.worst_placement and found.verdict in PASSING:
            yield "worst from", f"{found.name}: the placement {','.join(found.worst_placement)}"
    yield lines.never_fired(model.rules_never_fired, "check")
    yield "timing", phrases.timing_of(results[0])
    yield "consts", ", ".join(results[0].consts)
    yield "knows", ", ".join(results[0].knows)
    yield from listed("assumes", _assumptions(model))
    if left_out := results[0].bits_leave_out:
        yield "bits", f"count a robot's variables, and not {', nor '.join(left_out)}"
    for each in model.properties:
        if (
            each.example[each.name].asked_of
            and each.having(Verdict.HOLDS)
            and each.having(Verdict.VIOLATED)
        ):
            yield "hint", f"`--reachable some` asks {each.name} of some instance, not of each"
    if len(results) == 1 and (endings := results[0].final_configurations) is not None:
        yield "runs end in", counted(endings, "final configuration")
    yield "searched", _effort(results)
    if checks := [each.cross_check for each in results if each.cross_check]:
        agreed = sum(len(each.agreed) for each in checks)
        total = sum(len(each.properties) for each in results)
        rest = "" if agreed == total else "; one of the two left the rest undecided"
        yield "cross-check", f"{checks[0].engine} agrees on {agreed} of {total} verdicts{rest}"


def _assumptions(model: ModelSummary) -> Iterator[str]:
    result = model.results[0]
    yield from result.assumes
    if result.any_labels:
        stands = "holds" if model.verdict is Verdict.HOLDS else "stands"
        counts_bits = any(each.measure == Measure.BITS.value for each in result.properties)
        but = " (bits are for 1..k)" if counts_bits else ""
        yield f"labels are only compared, so the verdict {stands} for any labels{but}"


def _growth(model: ModelSummary, stopped: bool) -> Iterator[Fact]:
    found = [it.growth for it in model.properties if it.growth and model.results[1:]]
    if stopped:
        yield "worst by k", "not given, nor a fit, since `--first` stopped the check" * bool(found)
        return
    yield from listed("worst by k", map(_worst_by_k, found))
    ks = {each.k for each in model.results}
    if 1 < len(ks) < len(model.results):  # some k has several graphs
        yield from listed("worst on", map(_worst_graphs, found))
    yield from listed("fit", (f"{it.name}: {it.fit.phrase}" for it in found if it.fit))


def _worst_by_k(growth: Growth) -> str:
    figures = " ".join("∞" if it.unbounded else figure_of(it.worst) for it in growth.by_k)
    return f"{growth.name}, {phrases.ks_of(each.k for each in growth.by_k)}: {figures}"


def _worst_graphs(growth: Growth) -> str:
    groups = groupby(growth.by_k, lambda each: each.graph)
    named = (f"{graph} (k={phrases.span_of(it.k for it in own)})" for graph, own in groups if graph)
    return f"{growth.name}: {', '.join(named)}"


def _effort(results: Sequence[Result]) -> str:
    counts = [each.states for each in results if each.states is not None]
    skips = any(it.used and it.name == FORCED_ROUNDS.name for r in results for it in r.reductions)
    but = " (rounds without a choice are run, but not counted)" * skips
    states = f"{counted(sum(counts), 'state')}{but} in " if counts else ""
    engines = " and ".join(dict.fromkeys(each.engine for each in results))
    return f"{states}{sum(each.seconds for each in results):.1f} s, {engines} engine"


def evidence(model: ModelSummary, width: int) -> Iterator[Line]:
    """What each counterexample and witness shows, and how to see it again."""
    for result, names in model.exhibits:
        found = result[names[0]]
        sentence = found.witness.summary if found.witness else found.reason
        where = f" on {phrases.graph_of(result.graph)}, k={result.k}" if model.results[1:] else ""
        yield from lines.finding(names, found.verdict, sentence or "", width, where)
        yield from _replay_command(found, width)


def _replay_command(found: PropertyResult, width: int) -> Iterator[Line]:
    return lines.hanging(Span("    "), Span(phrases.replay_command(found.saved_as), COMMAND), width)


def _reasons(model: ModelSummary, width: int) -> Iterator[Line]:
    """The reason given for each property's smallest inconclusive instance."""
    reasons: dict[str | None, list[PropertyResult]] = {}
    for summary in model.properties:
        for result in summary.having(Verdict.INCONCLUSIVE)[:1]:
            reasons.setdefault(result[summary.name].reason, []).append(result[summary.name])
    for reason, which in reasons.items():
        names = [each.name for each in which]
        yield from lines.finding(names, Verdict.INCONCLUSIVE, f"inconclusive: {reason}", width)
        for each in which:  # a replay can settle it
            yield from _replay_command(each, width)


_RENAMED = {"dead memory": "dead variables"}  # JSON keeps the names that were released


def _reduction_facts(results: Sequence[Result]) -> Iterator[Fact]:
    """Those used are only named here, since the legend says once why they are sound."""
    searched = sum(bool(each.reductions) for each in results)

    def named(name: str, times: int) -> str:
        return name if times == searched else name + share_of(times, len(results))

    used, unused = _tally(results, used=True).items(), _tally(results, used=False).items()
    yield "reduced by", ", ".join(named(name, whys.total()) for name, whys in used)
    reasons = (f"{named(name, whys.total())}: {whys.most_common(1)[0][0]}" for name, whys in unused)
    yield from listed("ruled out", reasons)


def _legend(results: Sequence[Result], width: int) -> Iterator[Line]:
    if used := _tally(results, used=True):
        yield [Span("The reductions change no verdict and no worst case:", "dim")]
        for name, whys in used.items():
            yield from labelled([(f"{name}: ", "; ".join(whys), "dim")], width, start=0)
        yield []


def _tally(results: Sequence[Result], used: bool) -> dict[str, Counter[str]]:
    """For each reduction by name, how often each reason was given."""
    whys: dict[str, Counter[str]] = {}
    for reduction in (each for result in results for each in result.reductions):
        if reduction.used is used:
            name = _RENAMED.get(reduction.name, reduction.name)
            whys.setdefault(name, Counter())[reduction.why] += 1
    return whys


# Both are read from the wording, since that is all that a sweep's record keeps.
_TOO_LARGE = re.compile(r"\blimit\b.* was reached$|^interrupted$")
_NAMES_A_LINE = re.compile(r"\bline \d+ of\b")


def _advice(model: ModelSummary) -> Iterator[Fact]:
    """Labelled sentences on the smallest instance that was left open, of those searched if any."""
    unfinished = [each for each in model.results if not _is_finished(each)]
    if not unfinished:
        return
    stuck = next((each for each in unfinished if each.states), unfinished[0])
    lesser = [each for each in model.results if each.graph == stuck.graph and each.k < stuck.k]
    too_large = any(_TOO_LARGE.search(each.reason or "") for each in stuck.properties)
    if finished := [each for each in lesser if _is_finished(each)]:
        best, name = finished[-1], stuck.graph.name
        yield "finished", f"k={best.k} on {name}, in {best.seconds:.1f} s, but not k={stuck.k}"
    elif too_large and stuck.k > 1 and not lesser and isinstance(stuck.placement, str):
        yield "try", f"`--k 1..{stuck.k}`, to find the largest k that can be finished"
    obstacles: dict[str, list[str]] = {}
    for each in stuck.reductions if too_large else ():
        if not each.used and _NAMES_A_LINE.search(each.why):
            obstacles.setdefault(each.why, []).append(each.name)
    yield from listed("ruled out", (f"{', '.join(it)}: {why}" for why, it in obstacles.items()))


def _is_finished(result: Result) -> bool:
    return all(each.verdict is not Verdict.INCONCLUSIVE for each in result.properties)


def failure_message(report: Report) -> str:
    """Its first line stands alone, since pytest's summary shows no more."""
    summary = lines.plain(table(report, FILE_WIDTH))
    for result in sorted(report.results, key=lambda each: size_of(each.graph, each.k)):
        for found in result.violations:
            headline = f"{result.model} violates {found.name} on {instance_of(result)}"
            run = [_narration(found.trace)] if found.trace else []
            return "\n\n".join([f"{headline}: {found.reason}", summary, *run])
    return f"inconclusive: {report.reason}\n\n{summary}"


def _narration(trace: Trace) -> str:
    from verifier.traces.narration import narrate
    from verifier.traces.replay import replay

    return "\n".join(narrate(replay(trace)))
