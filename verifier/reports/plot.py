"""Plots the worst cases of a check, or the records of a hunt, beside their bounds."""

from __future__ import annotations

import io
import math
import textwrap
from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from verifier.checking.hunting.result import Approach, Hunt, HuntedProperty, HuntReport
from verifier.checking.report import PropertySummary, Report, by_model
from verifier.checking.result import Result
from verifier.environment.errors import InputError
from verifier.environment.text import counted, one_line
from verifier.reports import phrases
from verifier.traces.files import write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_SUFFIXES = ".png", ".svg", ".pdf"
_MARKERS = "osD^vP"
# A bound is a pale band, which still shows under a worst case that meets it.
_BAND: dict[str, Any] = {"linewidth": 7, "alpha": 0.25, "zorder": 1}


def check_can_plot(path: Path) -> None:
    """Call this before the search, so that no one waits for a plot that cannot be made."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"a plot's name must end in {', '.join(_SUFFIXES)}, not `{path.name}`")
    if find_spec("matplotlib") is None:
        raise InputError("a plot needs the `plot` extra: `pip install matplotlib`")


def write_plot(report: Report | HuntReport, path: Path) -> None:
    import matplotlib

    # Names stay text, whatever dollar signs they hold and whatever a matplotlibrc says.
    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}):
        drawn = _hunt_figure(report) if isinstance(report, HuntReport) else figure(report)
        drawn.savefig(image := io.BytesIO(), dpi=150, format=path.suffix[1:].lower())
    write_atomically(path, image.getvalue())


def figure(report: Report) -> Figure:
    """One panel for each bound. A series keeps its colour and marker in all of them."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    measures = {
        each.name: phrases.unit_of(each)
        for result in report.results
        for each in result.properties
        if each.figure not in (None, math.inf)
    }
    if not measures:
        raise InputError("there is nothing to plot: no bound was found to hold")
    concrete = all(each.graph.n is not None for each in report.results)
    over_k = len(set(map(_graph_name, report.results))) == 1 or not concrete
    # Against the bound, neither a measure nor a graph that depends on k would show its growth.
    over_k |= any(map(phrases.family_by_k, report.results))
    over_k |= any(each.is_measure for result in report.results for each in result.properties)
    drawn = Figure(figsize=(max(5 * len(measures), 7), 4.8), layout="constrained")
    panels = dict(zip(measures, drawn.subplots(1, len(measures), squeeze=False)[0], strict=True))
    legend = []
    for index, (label, results) in enumerate(_series(report, over_k).items()):
        style: dict[str, Any] = {
            "color": f"C{index % 10}",
            "marker": _MARKERS[index % len(_MARKERS)],
            "markersize": max(10 - 2 * index, 4),  # nested, for models often agree
            "markerfacecolor": "none",
        }
        legend.append(Line2D([], [], ls="", label=_wrapped([label], 45), **style))
        for name in (each.name for each in results[0].properties if each.name in panels):
            (_draw_over_k if over_k else _draw_over_family)(panels[name], results, name, style)
    for name, axes in panels.items():
        if not over_k:
            axes.axline((0, 0), slope=1, color="grey", **_BAND)
        _frame(axes, f"worst {measures[name]}", over_k)
        axes.set_title(name)
    if any(each.bound is not None for result in report.results for each in result.properties):
        legend.append(Line2D([], [], color="grey", label="bound", **_BAND))
    drawn.legend(handles=legend, loc="outside lower center", ncols=3, frameon=False)
    drawn.suptitle(_title(report), fontsize="medium")
    return drawn


def _title(report: Report) -> str:
    results = report.results
    lines = [f"{'; '.join(phrases.graphs_of(results))}; {phrases.ks_of(r.k for r in results)}"]
    models = by_model(report)
    if common := phrases.common_quantification(models):
        lines.append(common)
    else:
        lines += [f"{each.name}: {phrases.quantification_of(each.results)}" for each in models]
    lines += [f"{it.name}: {sentence}" for it in models for sentence in phrases.cut_runs_of(it)]
    if not report:
        lines.append(f"{report.verdict.value.upper()}: only the bounds that hold have a worst case")
    return _wrapped(lines, 90)


def _series(report: Report, over_k: bool) -> dict[str, list[Result]]:
    """By their labels: one for each model, or over k, for each model on each graph."""
    by_graph = over_k and len(set(map(_graph_name, report.results))) > 1
    by_graph &= not phrases.has_family(report.results)
    series: dict[str, list[Result]] = {}
    for result in report.results:
        label = phrases.model_of(result) + (f" on {_graph_name(result)}" if by_graph else "")
        series.setdefault(label, []).append(result)
    return series


def _graph_name(result: Result) -> str:
    return phrases.family_by_k(result) or result.graph.name


def _draw_over_k(axes: Axes, results: list[Result], name: str, style: dict[str, Any]) -> None:
    """Of several graphs, each k has the worst."""
    by_k = PropertySummary(name, tuple(results)).by_k
    ks, found = list(by_k), [(it.worst_instance or it.example)[name] for it in by_k.values()]
    worst = [math.nan if it.worst in (None, math.inf) else it.worst for it in by_k.values()]
    bound = [math.nan if each.bound is None else each.bound for each in found]
    axes.plot(ks, worst, linewidth=1, **style)
    lone = "s" if len(ks) == 1 else ""  # a line through one point is invisible
    axes.plot(ks, bound, color=style["color"], marker=lone, markersize=14, **_BAND)


def _draw_over_family(axes: Axes, results: list[Result], name: str, style: dict[str, Any]) -> None:
    found = (each[name] for each in results)
    points = sorted(
        {(f.bound, f.figure) for f in found if f.bound is not None and f.figure is not None}
    )
    axes.plot([bound for bound, _ in points], [worst for _, worst in points], ls="", **style)


def _hunt_figure(report: HuntReport) -> Figure:
    """A row for each bound. A bound varies with the graph, so each record has its own beside it."""
    from matplotlib.figure import Figure

    bounds = [(hunt, it) for hunt in report.hunts for it in hunt.properties if it.greatest_by_k]
    drawn = Figure(figsize=(10, 0.6 + 3.6 * len(bounds)), layout="constrained")
    rows = drawn.subfigures(len(bounds), 1, squeeze=False)[:, 0]
    for row, (hunt, found) in zip(rows, bounds, strict=True):
        row.suptitle(_hunt_title(hunt, found), fontsize="medium")
        panels = row.subplots(1, 1 + bool(found.nearest_by_k), squeeze=False)[0]
        unit = phrases.unit_of(found)
        if found.nearest_by_k:
            _draw_records(panels[0], found.nearest_by_k, unit, "the run nearest to its bound")
        _draw_records(panels[-1], found.greatest_by_k, unit, "the greatest run")
    return drawn


def _hunt_title(hunt: Hunt, found: HuntedProperty) -> str:
    covered = ", ".join([phrases.ks_of(hunt.tried.ks), *phrases.other_coverage(hunt.tried)])
    outcome = f"{counted(hunt.tried.runs, 'run')} with {covered}, drawn from {hunt.drawn}"
    if shown := found.counterexample:
        outcome += f"; {found.verdict.value.upper()} with k={shown.shrunk.k}"
    return _wrapped([f"{found.name} of {phrases.model_of(hunt)}", outcome], 110)


def _draw_records(axes: Axes, points: Sequence[Approach], unit: str, title: str) -> None:
    ks, lone = [each.k for each in points], "s" * (len(points) == 1)
    axes.plot(ks, [it.at_least for it in points], "o-", markersize=4, lw=1, label="at least")
    if bounds := [each.bound for each in points if each.bound is not None]:
        axes.plot(ks, bounds, color="grey", marker=lone, label="the bound on its instance", **_BAND)
    _frame(axes, unit)
    axes.set_ylim(
        min(0, *(it.at_least for it in points)),
        1.1 * max(0, *(bounds or [it.at_least for it in points])) + 1,
    )
    axes.set_title(title, fontsize="medium")
    axes.legend(frameon=False, loc="best")


def _frame(axes: Axes, ylabel: str, over_k: bool = True) -> None:
    """The labels, and a grid at whole numbers, since both axes count."""
    from matplotlib.ticker import MaxNLocator

    axes.set(xlabel="robots, k" if over_k else "the instance's bound", ylabel=ylabel)
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.grid(alpha=0.25)


def _wrapped(lines: Iterable[str], width: int) -> str:
    return "\n".join(textwrap.fill(one_line(line), width) for line in lines)
