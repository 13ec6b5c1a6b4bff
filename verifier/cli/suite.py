"""`verify suite FILE`: runs a file of checks, and passes only if each turns out as expected."""

import json
from argparse import ArgumentParser, Namespace
from functools import partial
from itertools import islice
from pathlib import Path

from verifier.cli import options
from verifier.cli.status import Status
from verifier.cli.terminal import complain, notify, progress_bar, show, show_lines, width


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a TOML file of [[check]] tables")
    options.add_limit_options(parser)
    options.add_sweep_options(parser)
    group = parser.add_argument_group("output")
    options.add_output_options(group)
    group.add_argument("--junit", type=Path, metavar="FILE", help="write JUnit XML")
    group.add_argument("--markdown", type=Path, metavar="FILE", help="write a Markdown summary")


def run(args: Namespace) -> int:
    from verifier.checking.expectation import Grade, grade
    from verifier.checking.result import Report
    from verifier.checking.suite import load_suite
    from verifier.cli.limits import Abandoned, abandoned_at_limits, budget_for, sweeper_for
    from verifier.reports import gate
    from verifier.reports.saving import refuse_overwrites, save_traces, write_all
    from verifier.traces.files import write_atomically

    outputs = {name: getattr(args, name) for name in ("resume", "junit", "markdown")}
    refuse_overwrites(outputs, [args.file])
    with progress_bar() as progress, budget_for(args, progress) as budget:
        try:
            with abandoned_at_limits(budget):
                checks = load_suite(args.file, notify)
        except Abandoned as limit:
            complain(f"inconclusive: nothing was checked: {limit}")
            return Status.INCONCLUSIVE
        with sweeper_for(args, budget, progress) as sweeper:
            report = sweeper.run([task for check in checks for task in check.tasks])
    report, failure = save_traces(report, args.out)
    results = iter(report.results)
    graded = [grade(check, Report(tuple(islice(results, len(check.tasks))))) for check in checks]
    if args.json:
        show(json.dumps(gate.gate_document(graded), indent=2))
    else:
        show_lines(gate.gate_lines(graded, width()))
    wanted = (args.junit, gate.junit), (args.markdown, gate.markdown)
    texts = [(path, render(graded, args.file.name)) for path, render in wanted if path]
    write_all([partial(write_atomically, path, text) for path, text in texts], failure)
    statuses = {Grade.PASSED: Status.OK, Grade.FAILED: Status.VIOLATED}
    return statuses.get(gate.overall_grade(graded), Status.INCONCLUSIVE)
