"""The commands that give verdicts: hands their options to the driver, and writes its reports."""

from __future__ import annotations

import json
import os
import signal
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

from verifier.checking.options import (
    OPTIONS,
    HuntRequest,
    Option,
    ProofRequest,
    Request,
    SimulationRequest,
)
from verifier.cli.terminal import (
    Status,
    complain,
    notify,
    progress_bar,
    release_signals,
    show,
    show_lines,
    when_asked_to_stop,
    width,
)
from verifier.environment.errors import InputError
from verifier.environment.text import one_line

if TYPE_CHECKING:
    from verifier.checking.hunting.result import HuntReport
    from verifier.checking.proving import ProofReport
    from verifier.checking.report import Report
    from verifier.cli.terminal import Progress
    from verifier.driver import Driver
    from verifier.environment.budget import Budget
    from verifier.ir.job import Job
    from verifier.reports.lines import Line
    from verifier.reports.suite import Entry

_NEVER_HOLDS = "exit status: 1 violated, 2 bad input, 3 no violation seen, 4 internal error"
_PROOF_STATUSES = "exit status: 0 proved, 1 violated, 2 bad input, 3 unproved, 4 internal error"


def add_arguments(parser: ArgumentParser) -> None:
    command = parser.get_default("command")
    if command in ("hunt", "simulate"):
        parser.epilog = _NEVER_HOLDS
    if command == "prove":
        parser.epilog = _PROOF_STATUSES
    if command == "suite":
        what = "a TOML file of checks and hunts, or `gate`, the shipped one"
        parser.add_argument("file", metavar="FILE", help=what)
    add_options(parser, OPTIONS[command])


def add_options(parser: ArgumentParser, groups: Mapping[str, Sequence[Option]]) -> None:
    for title, options in groups.items():
        group = parser.add_argument_group(title)
        for option in options:
            group.add_argument(f"--{option.name}", help=option.help, **_parsing_of(option))


def _parsing_of(option: Option) -> dict[str, Any]:
    if option.metavar is None:
        return {"action": "store_true"}
    return {
        "action": "append" if option.repeats else "store",
        "default": [] if option.repeats else option.default,
        "type": Path if option.is_path else None,
        "metavar": option.metavar,
        "required": option.required,
    }


def run(args: Namespace) -> int:
    commands = {"check": _check, "hunt": _hunt, "simulate": _simulate, "suite": _suite}
    return (commands | {"prove": _prove})[args.command](args)


def _check(args: Namespace) -> Status:
    if args.engine == "explicit" and not args.cluster:
        from verifier.engines.explicit.compiler import kernel

        kernel()  # it compiles while the rest is imported and read
    from verifier.reports.saving import spreadsheet, write_all
    from verifier.reports.table import table
    from verifier.traces.files import write_atomically

    _clear_outputs(args, "csv", "plot", "latex", "smtlib")
    with _driving(args) as (driver, progress):
        if args.smtlib:
            driver.before_running = partial(_write_query, args.smtlib, driver.budget)
        report = driver.check(Request.of(vars(args)))
        progress.finish()
        lines = partial(table, reductions=args.show_reductions)
        writes = [_printing(args, _document, lines, report)]
        if args.csv:
            writes.append(partial(write_atomically, args.csv, spreadsheet(report)))
        if args.plot:
            writes.append(partial(_write_plot, report, args.plot))
        write_all([*writes, partial(_write_latex, args, [report])], driver.failure)
    return Status.OK if report else Status[report.verdict.name]


def _hunt(args: Namespace) -> Status:
    from verifier.reports.hunt import hunt_table
    from verifier.reports.saving import spreadsheet, write_all
    from verifier.traces.files import write_atomically

    _clear_outputs(args, "csv", "plot")
    with _driving(args) as (driver, progress):
        report = driver.hunt(HuntRequest.of(vars(args)))
        progress.finish()
        writes = [_printing(args, _document, hunt_table, report)]
        if args.csv:
            writes.append(partial(write_atomically, args.csv, spreadsheet(report)))
        if args.plot and any(it.greatest_by_k for hunt in report.hunts for it in hunt.properties):
            writes.append(partial(_write_plot, report, args.plot))
        elif args.plot:  # no error, whose status would hide that of a violation in the first run
            notify(f"{args.plot} was not written: no run was measured within a bound")
        write_all(writes, driver.failure)
    return Status[report.verdict.name]


def _prove(args: Namespace) -> Status:
    from verifier.checking.proving import ProofVerdict
    from verifier.reports.proof import proof_table
    from verifier.reports.saving import write_all

    _clear_outputs(args, "latex")
    with _driving(args) as (driver, progress):
        report = driver.prove(ProofRequest.of(vars(args)), args.smt2)
        progress.finish()
        tell = _printing(args, _document, proof_table, report)
        write_all([tell, partial(_write_latex, args, [report])], driver.failure)
    statuses = {ProofVerdict.PROVED: Status.OK, ProofVerdict.VIOLATED: Status.VIOLATED}
    return statuses.get(report.verdict, Status.INCONCLUSIVE)


def _simulate(args: Namespace) -> Status:
    if args.engine == "explicit":
        from verifier.checking.task import prepare

        prepare([])
    from verifier.checking.simulation import Simulator
    from verifier.reports.saving import write_all
    from verifier.reports.simulation import report_of, simulation_document, simulation_table

    request = SimulationRequest.of(vars(args))
    with _driving(args) as (driver, _):
        simulator = Simulator.of(request, driver.budget)
        simulations, abandoned = driver.simulate(simulator, request)
    tell = _printing(args, simulation_document, simulation_table, simulator, simulations, abandoned)
    write_all([tell], driver.failure)
    return Status[report_of(simulations).verdict.name]


def _suite(args: Namespace) -> Status:
    from verifier.checking.hunting.result import GradedHunt
    from verifier.checking.result import Grade
    from verifier.checking.suite import find_suite
    from verifier.environment.budget import LimitReached
    from verifier.reports.saving import discard, refuse_overwrites, write_all
    from verifier.reports.suite import gate_document, gate_lines, overall_grade

    path = find_suite(args.file, notify)
    outputs = {name: getattr(args, name) for name in ("resume", "junit", "markdown", "latex")}
    refuse_overwrites(outputs, [path])
    discard([args.latex])
    _write_no_outcome(args, "it was ended before it had finished", for_now=True)
    graded = None
    try:
        with _driving(args) as (driver, progress):
            graded = driver.suite(path)
            progress.finish()
            tell = _printing(args, gate_document, gate_lines, graded)
            reports = [each.report for each in graded if not isinstance(each, GradedHunt)]
            writes = [tell, *(write for _, write in _files(graded, args))]
            write_all([*writes, partial(_write_latex, args, reports)], driver.failure)
    except LimitReached as limit:
        _write_no_outcome(args, str(limit))
        complain(f"inconclusive: nothing was checked: {one_line(str(limit))}")
        return Status.INCONCLUSIVE
    except Exception as error:
        if graded is None:
            _write_no_outcome(args, str(error) or repr(error))
        raise
    statuses = {Grade.PASSED: Status.OK, Grade.FAILED: Status.VIOLATED}
    return statuses.get(overall_grade(graded), Status.INCONCLUSIVE)


@contextmanager
def _driving(args: Namespace) -> Iterator[tuple[Driver, Progress]]:
    """Within the block, a signal asks the search to stop, and then Ctrl-C ends the process.

    A second SIGTERM does not, since `timeout` sends two at once.
    """
    from verifier.driver import Driver, budget_of

    def interrupt() -> None:
        budget.interrupted.set()
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    given = vars(args)
    with progress_bar() as progress:
        budget = replace(budget_of(given), progress=progress.detail)
        resume, cluster = given.get("resume"), given.get("cluster")
        with when_asked_to_stop(interrupt):
            release_signals()
            yield Driver(budget, notify, args.out, progress.advance, resume, cluster), progress


def _printing(
    args: Namespace,
    document: Callable[..., dict[str, Any]],
    table: Callable[..., Iterable[Line]],
    *report: object,
) -> Callable[[], None]:
    if args.json:
        whole = document(*report) | {"command": args.command_line}
        return partial(show, json.dumps(whole, indent=2))
    return partial(show_lines, table(*report, width()))


def _clear_outputs(args: Namespace, *names: str) -> None:
    from verifier.reports.saving import discard, refuse_overwrites

    outputs = {name: getattr(args, name) for name in names}
    given = vars(args)
    inputs = [*given.get("graph", ()), *args.model, *args.spec, given.get("proof") or ""]
    refuse_overwrites({"resume": given.get("resume")} | outputs, inputs)
    if given.get("plot"):
        from verifier.reports.plot import check_can_plot

        check_can_plot(args.plot)
    discard(outputs.values())


def _document(report: Report | HuntReport | ProofReport) -> dict[str, Any]:
    from verifier.checking.document import report_document

    return report_document(report)


def _write_plot(report: Report | HuntReport, path: Path) -> None:
    from verifier.reports.plot import write_plot

    write_plot(report, path)


def _write_latex(args: Namespace, reports: Sequence[Report | ProofReport]) -> None:
    if args.latex:
        from verifier.reports.latex import latex
        from verifier.traces.files import write_atomically

        write_atomically(args.latex, latex(reports, args.command_line, args.latex.stem))


def _write_query(path: Path, budget: Budget, jobs: Sequence[Job]) -> None:
    from verifier.checking.measuring import only
    from verifier.environment.budget import LimitReached, enforced
    from verifier.graphs.graph import Graph
    from verifier.traces.files import write_atomically

    if len(jobs) != 1 or not isinstance(jobs[0].graph, Graph):
        raise InputError("--smtlib writes one query, so it needs one model, one graph and one k")
    try:
        with enforced(budget):
            from verifier.engines.smt.smtlib import query

            claims = {each.name for each in jobs[0].properties if not each.is_measure}
            text = query(only(jobs[0], claims.__contains__), budget)
        write_atomically(path, text)
    except LimitReached as limit:
        notify(f"{path} was not written: {limit}")


def suite_refused(words: Sequence[str], why: str) -> None:
    """A command line that cannot be parsed may still name the files of an earlier run."""
    words = [
        part for word in words for part in (word.split("=", 1) if word[:2] == "--" else [word])
    ]
    # A file that is named twice may be an input too.
    named = {key: Path(it) for key, it in pairwise(words) if words.count(it) == 1 and it[:1] != "-"}
    args = Namespace(file="suite", junit=named.get("--junit"), markdown=named.get("--markdown"))
    _write_no_outcome(args, why)


def _files(graded: Sequence[Entry], args: Namespace) -> list[tuple[Path, Callable[[], None]]]:
    from verifier.reports import suite
    from verifier.traces.files import write_atomically

    return [
        (path, partial(write_atomically, path, render(graded, Path(args.file).name)))
        for path, render in ((args.junit, suite.junit), (args.markdown, suite.markdown))
        if path
    ]


def _write_no_outcome(args: Namespace, why: str, for_now: bool = False) -> None:
    """An earlier run's files must not pass for this one's, even if this one is killed."""
    from verifier.reports import suite
    from verifier.reports.saving import SOURCES, discard

    for path, write in _files(suite.not_run(why), args):
        is_stream = os.path.exists(path) and not os.path.isfile(path)  # it takes nothing back
        if not (for_now and is_stream) and path.suffix.lower() not in SOURCES:
            try:
                write()
            except InputError:
                discard([path])
