"""The Python API, whose names `verifier` exports."""

from __future__ import annotations

import os
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from verifier.checking.caveats import warnings_of
from verifier.checking.hunting.result import Hunt
from verifier.checking.hunting.result import HuntReport as HuntReport
from verifier.checking.options import HuntRequest, ProofRequest, Request
from verifier.checking.proving import ProofReport as ProofReport
from verifier.checking.proving import ProofResult
from verifier.checking.report import Report as Report
from verifier.checking.result import PropertyResult as PropertyResult
from verifier.checking.result import Result as Result
from verifier.driver import Driver, budget_of
from verifier.environment.errors import InputError as InputError
from verifier.environment.errors import InternalError as InternalError
from verifier.environment.text import choose_file
from verifier.graphs.draft import from_networkx
from verifier.graphs.graph import Graph
from verifier.ir.job import Job
from verifier.ir.job import Verdict as Verdict
from verifier.ir.model import Model as Model
from verifier.language import library
from verifier.reports import notebook
from verifier.reports.table import failure_message
from verifier.traces import files
from verifier.traces.narration import narrate
from verifier.traces.replay import Replay, to_its_end
from verifier.traces.replay import replay as replay_trace
from verifier.traces.selection import parse_steps, without_quiet
from verifier.traces.trace import Trace as Trace

if TYPE_CHECKING:
    import networkx

_Name: TypeAlias = str | os.PathLike[str]
_Graph: TypeAlias = "_Name | networkx.Graph[Any]"


class _Unasked(str):
    """A default that gives way to the header `ports relabelled`, as a left-out option does."""


_GIVEN: Any = _Unasked("given")
_ALL: Any = _Unasked("all")


def load_model(name: _Name) -> Model:
    """Compiles a shipped model, a file or the text of a model. Raises InputError if it is wrong."""
    given = library.resolve(name, "model", _warn) if isinstance(name, str) else Path(name)
    return library.load_model(given)


def check(
    graph: _Graph | Iterable[_Graph],
    k: int | range | str,
    model: Model | _Name | Iterable[Model | _Name] = (),
    *,
    spec: _Name | Iterable[_Name] = (),
    placement: str | Sequence[Hashable] | None = None,
    starts: int | range | None = None,
    ports: Literal["given", "all", "relabelled"] = _GIVEN,
    const: Mapping[str, bool | int | range | str] | None = None,
    timing: Literal["async", "sync", "ssync"] | None = None,
    mutex: Literal["any", "lowest-label", "lowest-port"] | None = None,
    crashes: int | range | None = None,
    missing: int | range | Literal["any"] | None = None,
    byzantine: int | range | None = None,
    reachable: Literal["each", "some"] = "each",
    engine: Literal["explicit", "z3", "reference"] = "explicit",
    reduce: Literal["auto", "symmetry", "none"] = "auto",
    depth: int | None = None,
    cross_check: bool = False,
    first: bool = False,
    save_worst: bool = False,
    threads: int | None = None,
    max_seconds: float | None = None,
    max_memory: int | str | None = None,
    out: _Name | None = None,
) -> Report:
    """Checks each model on each graph with each k, as the command's options of these names do.

    A graph is a networkx graph, a built-in name or a file. With no model, the paper's four are
    checked. Traces are written only if `out` names a folder. Notices come as warnings.
    """
    given = dict(locals())  # the arguments, by their options' names
    with _driving(given) as driver:
        return driver.check(Request.of(given | {"ports": None if ports is _GIVEN else ports}))


def hunt(
    model: Model | _Name | Iterable[Model | _Name] = (),
    *,
    graph: _Graph | Iterable[_Graph] = (),
    k: int | range | str | None = None,
    spec: _Name | Iterable[_Name] = (),
    placement: str | Sequence[Hashable] | None = None,
    starts: int | None = None,
    ports: Literal["all", "given", "relabelled"] = _ALL,
    const: Mapping[str, bool | int | str] | None = None,
    timing: Literal["async", "sync", "ssync"] | None = None,
    mutex: Literal["any", "lowest-label", "lowest-port"] | None = None,
    crashes: int | None = None,
    missing: int | Literal["any"] | None = None,
    byzantine: int | None = None,
    seed: int = 0,
    runs: int | None = None,
    keep_going: bool = False,
    shrink_graph: bool = False,
    save_worst: bool = False,
    threads: int | None = None,
    max_seconds: float | None = None,
    max_memory: int | str | None = None,
    out: _Name | None = None,
) -> HuntReport:
    """Searches random runs for a violation, as `verify hunt` does with the options of these names.

    With neither `runs` nor `max_seconds`, it takes 60 s. Ctrl-C is raised unless it would cost a
    finding. Traces are written only if `out` names a folder. Notices come as warnings.
    """
    given = dict(locals())
    with _driving(given) as driver:
        report = driver.hunt(HuntRequest.of(given | {"ports": None if ports is _ALL else ports}))
        if driver.budget.interrupted.is_set() and not report.violations:
            raise KeyboardInterrupt
        return report


def prove(
    model: Model | _Name | Iterable[Model | _Name] = (),
    *,
    spec: _Name | Iterable[_Name] = (),
    proof: _Name | None = None,
    const: Mapping[str, bool | int | str] | None = None,
    placement: Literal["all", "rooted"] | None = None,
    timing: Literal["async", "sync"] | None = None,
    mutex: Literal["any", "lowest-label", "lowest-port"] | None = None,
    crashes: Literal[0] | None = None,
    seed: int = 0,
    threads: int | None = None,
    max_seconds: float | None = None,
    max_memory: int | str | None = None,
    out: _Name | None = None,
) -> ProofReport:
    """Proves properties for every graph and k, as `verify prove` does with these options.

    The report is true only if everything is proved. Traces are written only if there is an `out`.
    """
    given = dict(locals(), graph=(), proof=None if proof is None else _name("proof", proof))
    with _driving(given) as driver:
        return driver.prove(ProofRequest.of(given))


def assert_holds(report: Report) -> None:
    """Raises AssertionError unless everything holds. Its message tells the counterexample."""
    __tracebackhide__ = True  # pytest then points at the caller
    if not report:
        raise AssertionError(failure_message(report))


@dataclass(frozen=True)
class Replayed:
    """What a trace showed when it ran again."""

    violation: str | None  # a sentence on what went wrong, if anything did
    cut_short: bool  # another model's run was given up before it ended, so it shows nothing
    text: str  # the run step by step, as `verify replay` prints it


def replay(trace: Trace | _Name, model: Model | _Name | None = None) -> Replayed:
    """Executes a trace, a trace file or a shipped counterexample, on its own model or another."""
    result = _replayed(trace, model)
    return Replayed(result.violation, result.cut_short, "\n".join(narrate(result)))


def draw(
    trace: Trace | _Name,
    format: Literal["tikz", "svg"] = "tikz",
    *,
    steps: Iterable[int] | str | None = None,
    skip_quiet: bool = False,
    route: int | None = None,
    legend: bool = True,
    width: float = 229,
    columns: int | None = None,
) -> str:
    """The text of a figure of a trace, as `verify replay` writes it with these options."""
    from verifier.reports.viewer import figure, shapes

    if format not in ("tikz", "svg"):
        raise InputError(f"a figure's format is `tikz` or `svg`, not {format!r:.60}")
    result = to_its_end(_replayed(trace, None))
    chosen = None if steps is None else ",".join(map(str, _several(steps)))
    shown = parse_steps(chosen, len(result.trace.run.steps))
    shown = without_quiet(result.playback, shown) if skip_quiet else shown
    arranged = figure.arrange(result, shown, figure.Options(route, legend, width, columns))
    for notice in figure.advice(arranged):
        _warn(notice)
    return shapes.to_svg(arranged) if format == "svg" else shapes.to_tikz(arranged)


def _replayed(trace: Trace | _Name, model: Model | _Name | None) -> Replay:
    origin = "this"
    if not isinstance(trace, Trace):
        origin = _name("trace", trace)
        if origin in files.shipped_traces():
            choose_file(origin, "shipped counterexample", False, _warn)
        trace = files.load(origin)
    other = model if model is None or isinstance(model, Model) else load_model(model)
    return replay_trace(trace, other, origin)


notebook.display(Report, notebook.show_report)
notebook.display(Result, lambda result: notebook.show_report(Report((result,))))
notebook.display(HuntReport, notebook.show_hunt)
notebook.display(Hunt, lambda one: notebook.show_hunt(HuntReport((one,))))
notebook.display(ProofReport, notebook.show_proof)
notebook.display(ProofResult, lambda result: notebook.show_proof(ProofReport((result,))))
notebook.display(Trace, notebook.show_trace)
notebook.display(Replayed, lambda replayed: {"text/plain": replayed.text})
notebook.display(Model, lambda model: {"text/plain": model.source.strip("\n")})


def _warn(notice: str) -> None:
    warnings.warn(notice, stacklevel=2)


@contextmanager
def _driving(given: dict[str, Any]) -> Iterator[Driver]:
    """Makes lists of the given graphs, models and specs. Warnings point at the user's call."""
    budget = budget_of(given)
    notices: list[str] = []
    given["graph"] = _graphs(given["graph"], notices)
    given["model"] = [
        it if isinstance(it, Model) else _name("model", it) for it in _several(given["model"])
    ]
    given["spec"] = [_name("spec", each) for each in _several(given["spec"])]

    def warn(jobs: Sequence[Job]) -> None:
        for job in {job.model.name: job for job in jobs}.values():
            notices.extend(warnings_of(job))
        for notice in dict.fromkeys(notices):
            warnings.warn(notice, stacklevel=4)

    out = None if given["out"] is None else Path(given["out"])
    driver = Driver(budget, notices.append, out, before_running=warn)
    yield driver
    if driver.failure:  # the verdicts stand, and the traces are still in the report
        warnings.warn(str(driver.failure), stacklevel=4)


def _several(value: Any) -> list[Any]:
    is_one = isinstance(value, str | bytes) or not isinstance(value, Iterable)
    return [value] if is_one else list(value)


def _name(what: str, value: object) -> str:
    """A path is always a file, even one that is called like something built in."""
    if isinstance(value, os.PathLike):
        path = os.fsdecode(value)
        return path if os.path.dirname(path) or Path(path).suffix else os.path.join(".", path)
    if not isinstance(value, str):
        raise InputError(f"a {what} is given by its name or path, not by {value!r:.60}")
    return value


def _graphs(given: object, notices: list[str]) -> list[str | Graph]:
    import networkx

    graphs: list[str | Graph] = []
    each_given = [given] if isinstance(given, networkx.Graph) else _several(given)
    for number, each in enumerate(each_given, 1):
        if isinstance(each, networkx.Graph):
            name = str(each.name) or ("G" if len(each_given) == 1 else f"G{number}")
            graphs.append(from_networkx(each, name, notices.append))
        elif isinstance(each, str | os.PathLike):
            graphs.append(_name("graph", each))
        else:
            raise InputError(f"a graph is a networkx graph, a name or a path, not {each!r:.60}")
    return graphs
