"""Plots each bound's worst case against the bound, over k or over a family of graphs."""

from __future__ import annotations

import math
import textwrap
from importlib.util import find_spec
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING

from verifier.checking.result import Report
from verifier.checking.summary import PropertySummary, by_model
from verifier.errors import InputError
from verifier.reports import phrases
from verifier.reports.lines import one_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SUFFIXES = ".png", ".svg", ".pdf"


def check_can_plot(path: Path) -> None:
    """Call this before the search, so that no one waits for a plot that cannot be made."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"a plot's name must end in {', '.join(_SUFFIXES)}, not `{path.name}`")
    if find_spec("matplotlib") is None:
        raise InputError("a plot needs the `plot` extra: `pip install matplotlib`")


def write_plot(report: Report, path: Path) -> None:
    import matplotlib

    # Names stay text, whatever dollar signs they hold and whatever a matplotlibrc says.
    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}):
        drawn = figure(report)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            drawn.savefig(path, dpi=150)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None


def figure(report: Report) -> Figure:
    """One panel for each bound. A model keeps its colour and marker in all of them."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.ticker import MaxNLocator

    measures = {
        each.name: each.measure
        for result in report.results
        for each in result.properties
        if each.worst is not None
    }
    if not measures:
        raise InputError("there is nothing to plot: no bound was found to hold")
    concrete = all(each.graph.n is not None for each in report.results)
    over_k = len({each.graph for each in report.results}) == 1 or not concrete
    drawn = Figure(figsize=(max(5 * len(measures), 7), 4.8), layout="constrained")
    panels = dict(zip(measures, drawn.subplots(1, len(measures), squeeze=False)[0], strict=True))
    legend = []
    for index, (model, marker) in enumerate(zip(by_model(report), cycle("osD^vP"))):
        colour, size = f"C{index % 10}", max(10 - 2 * index, 3)  # nested, for models often agree
        label = textwrap.fill(one_line(phrases.model_of(model.results[0])), 50)
        legend.append(Line2D([], [], color=colour, marker=marker, mfc="none", ls="", label=label))
        for summary in model.properties:
            if summary.name in panels:
                draw = _draw_over_k if over_k else _draw_over_family
                draw(panels[summary.name], summary, colour, marker, size)
    for name, axes in panels.items():
        axes.set(title=name, ylabel=f"worst {measures[name]}")
        axes.set_xlabel("robots, k" if over_k else "the instance's bound")
        for axis in axes.xaxis, axes.yaxis:
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        if not over_k:
            axes.axline((0, 0), slope=1, color="grey", ls="--", lw=1)
        axes.grid(alpha=0.25)
    legend.append(Line2D([], [], color="grey", ls="--", label="bound"))
    drawn.legend(handles=legend, loc="outside lower center", ncols=3, frameon=False)
    title = [*phrases.graphs_of(report.results), phrases.quantification_of(report.results)]
    drawn.suptitle(textwrap.fill(one_line("; ".join(title)), 90), fontsize="medium")
    return drawn


def _draw_over_k(axes: Axes, summary: PropertySummary, colour: str, marker: str, size: int) -> None:
    for graph in dict.fromkeys(each.graph for each in summary.results):
        results = [each for each in summary.results if each.graph == graph]
        ks, found = [each.k for each in results], [each[summary.name] for each in results]
        worst = [math.nan if each.worst is None else each.worst for each in found]
        bound = [math.nan if each.bound is None else each.bound for each in found]
        axes.plot(ks, worst, color=colour, marker=marker, ms=size, mfc="none", lw=1)
        axes.plot(ks, bound, color=colour, marker="_", ls="--", lw=1)


def _draw_over_family(
    axes: Axes, summary: PropertySummary, colour: str, marker: str, size: int
) -> None:
    found = (each[summary.name] for each in summary.results)
    points = sorted(
        {(f.bound, f.worst) for f in found if f.bound is not None and f.worst is not None}
    )
    bounds, worst = [x for x, _ in points], [y for _, y in points]
    axes.plot(bounds, worst, color=colour, marker=marker, ms=size, mfc="none", ls="")
