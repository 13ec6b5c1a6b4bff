"""The wording that several reports share."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

from verifier.checking.graphs_in_k import depends_on_k
from verifier.checking.report import LeftOut, ModelSummary, PropertySummary
from verifier.checking.result import GraphSummary, PropertyResult, Result
from verifier.environment.text import counted
from verifier.ir.spec import Measure
from verifier.ir.system import MutexPolicy, System, Timing

if TYPE_CHECKING:
    from verifier.checking.hunting.result import Hunt, HuntedProperty, Tried

_GRAPHS_LISTED = _SPANS_LISTED = 6
_UNITS = {
    Measure.TIME.value: "epochs",
    Measure.DOCKING_TIME.value: "epochs to dock",
    Measure.BOARD_BITS.value: "board bits",
}


def model_of(result: Result | Hunt) -> str:
    name = result.title if isinstance(result, Result) else result.model
    return f"{name} ({result.note})" if result.note else name


def instance_of(result: Result | LeftOut) -> str:
    return f"{result.graph.name}, k={result.k}"


def share_of(some: int, total: int) -> str:
    if some == total:
        return " on both instances" if total == 2 else f" on all {total:,} instances"
    return f" on {some:,} of {total:,} instances"


def left_out_of(instances: Sequence[LeftOut]) -> str:
    first, which = instances[0], "such as " * (len(instances) > 1)
    size = counted(len(instances), "instance")
    return f"{size} too small for the model, {which}{instance_of(first)} ({first.reason})"


def replay_command(path: Path | None) -> str:
    """Empty if the trace was not saved."""
    name = f"./{path}" if str(path).startswith("-") else str(path)
    return f"verify replay {shlex.quote(name)}" if path else ""


def nothing_shown(runs: int, abandoned: str | None) -> str:
    """How a hunt or a simulation ends if it has no violation to name."""
    if abandoned:
        return f"nothing was run: {abandoned}"
    return f"no violation was shown in {counted(runs, 'run')}, which says nothing about other runs"


def span_of(numbers: Iterable[int]) -> str:
    ordered = sorted(numbers)
    return str(ordered[0]) if ordered[0] == ordered[-1] else f"{ordered[0]}..{ordered[-1]}"


def ks_of(ks: Iterable[int]) -> str:
    """A range is named only if none of it is missing."""
    ordered = sorted(set(ks))
    groups = groupby(enumerate(ordered), lambda pair: pair[1] - pair[0])
    spans = [span_of(k for _, k in group) for _, group in groups]
    if len(spans) > _SPANS_LISTED:
        return f"{len(ordered):,} values of k in {span_of(ordered)}"
    return f"k={','.join(spans)}" if spans else "no k"


def graphs_of(results: Sequence[Result]) -> list[str]:
    by_k: dict[str, list[GraphSummary]] = {}
    for each in results:
        by_k.setdefault(family_by_k(each) or "", []).append(each.graph)
    graphs = list(dict.fromkeys(by_k.pop("", ())))
    return [*(name + sizes_of(own) for name, own in by_k.items()), *_listed(graphs)]


def family_by_k(result: Result) -> str | None:
    """The name of the result's graph as it was written, if that depends on k."""
    return result.family if result.family and depends_on_k(result.family) else None


def has_family(results: Sequence[Result]) -> bool:
    """Whether one name or file gave several graphs for the same k."""
    graphs: dict[tuple[str, int], GraphSummary] = {}
    return any(
        it.family
        and (not family_by_k(it) or graphs.setdefault((it.family, it.k), it.graph) != it.graph)
        for it in results
    )


def sizes_of(graphs: Sequence[GraphSummary]) -> str:
    degree = f"Δ={span_of(each.max_degree for each in graphs)}"
    if graphs[0].n is None:
        return f" (every connected graph with n ≥ k, up to {degree})"
    n, m = span_of(each.n or 0 for each in graphs), span_of(each.m or 0 for each in graphs)
    return f" (n={n}, m={m}, {degree})"


def _listed(graphs: Sequence[GraphSummary]) -> list[str]:
    concrete = [each for each in graphs if each.n is not None]
    if len(concrete) <= _GRAPHS_LISTED:
        return list(map(graph_of, graphs))
    family = f"{len(concrete):,} graphs{sizes_of(concrete)}"
    return [family, *(graph_of(each) for each in graphs if each.n is None)]


def graph_of(graph: GraphSummary) -> str:
    if graph.n is None:
        return f"{graph.name} (every connected graph with n ≥ k and Δ ≤ {graph.max_degree})"
    return f"{graph.name} (n={graph.n}, m={graph.m}, Δ={graph.max_degree})"


def common_quantification(models: Iterable[ModelSummary]) -> str | None:
    """None if the models' headers make it differ."""
    phrases = {quantification_of(each.results) for each in models}
    return phrases.pop() if len(phrases) == 1 else None


def quantification_of(results: Sequence[Result]) -> str:
    """Of one model's results."""
    placement = results[0].placement
    if isinstance(placement, str):
        start = "every placement" if placement == "all" else "every placement on one node"
        if placement == "all" and (starts := results[0].starts):
            start += f" on at most {counted(starts, 'node')}"
    elif len({each.k for each in results}) > 1:  # only one node for all robots suits several k
        start = f"all robots on node {placement[0]}"
    else:
        start = f"the placement {','.join(placement)}"
    ports = "the given ports"
    if labelled := [each.graph.name for each in results if each.ports == "all"]:
        ports = "every port labelling"
        if len(labelled) < len(results):
            ports = f"the given ports, and {ports} of {', '.join(dict.fromkeys(labelled))}"
    fixed = [] if results[0].ports == "relabelled" else [ports]
    crashes = _up_to([each.crashes for each in results], "crash", "crashes")
    return ", ".join([start, "every schedule", *fixed, *adversary_of(results), *crashes])


def adversary_of(results: Sequence[Result]) -> list[str]:
    """What it may do to the graph, and through Byzantine robots."""
    found = ["any port labelling in each round"] * (results[0].ports == "relabelled")
    if counts := [each.missing for each in results if isinstance(each.missing, int)]:
        found += _up_to(counts, "missing edge in each round", "missing edges in each round")
    else:
        found.append("any missing edges in each round")
    return found + _up_to([it.byzantine for it in results], "Byzantine robot", "Byzantine robots")


def _up_to(counts: Sequence[int], one: str, many: str) -> list[str]:
    fewer = " (fewer on some instances)" * (min(counts) < max(counts))
    return [f"up to {counted(max(counts), one, many)}{fewer}"] if max(counts) else []


def cut_runs_of(model: ModelSummary) -> Iterator[str]:
    """Which of the model's verdicts rest on runs that were cut off, and which may."""
    for mark, cuts in (True, "cuts some runs off"), (None, "would cut a run off"):
        which = [each for each in model.properties if each.cut_runs is mark]
        results = [it for it in model.results if any(it[p.name].cut_runs is mark for p in which)]
        causes = {cause for it in results for cause in (it.cut_by if mark else it.maybe_cut_by)}
        if which:
            cause, names = " or a ".join(sorted(causes)), ", ".join(each.name for each in which)
            caveat = "" if mark else ", and was not ruled out"
            yield f"a {cause} {cuts}{caveat}; nothing after it is covered by {names}"


def unit_of(found: PropertyResult | HuntedProperty) -> str:
    """A variable is its own unit, as in `3 probes`."""
    return found.variable or _UNITS.get(found.measure or "", found.measure or "")


def verdict_of(summary: PropertySummary) -> str:
    found = summary.example[summary.name]
    said = summary.verdict.value + " with probability 1" * found.with_probability_1
    return said + " on cut runs" * bool(summary.cut_runs)


def in_rounds(result: Result) -> bool:
    return System(Timing(result.timing)).writes_together


def timing_of(result: Result) -> str:
    adjective = System(Timing(result.timing)).adjective
    if result.mutex is None:
        return adjective
    if result.mutex == MutexPolicy.NONE.value:
        return f"{adjective}; no MUTEX"
    winner = "any caller may win" if result.mutex == "any" else f"the {result.mutex} caller wins"
    return f"{adjective}; {winner} a MUTEX"


def other_coverage(tried: Tried) -> Iterator[str]:
    """What the runs had of the given graphs and of the crashes that were allowed."""
    if tried.given_graphs > 1 or tried.given_graphs_run < tried.given_graphs:
        yield f"{tried.given_graphs_run:,} of {counted(tried.given_graphs, 'given graph')}"
    if crashes := tried.most_crashes:
        yield f"at most {counted(crashes, 'crash', 'crashes')} in a run"
    elif crashes == 0:
        yield "no crash in any run"
