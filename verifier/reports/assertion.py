"""The message of a failed `assert_holds`: the table, then the smallest counterexample in full."""

from verifier.checking.result import Report, size_of
from verifier.reports.lines import FILE_WIDTH, plain
from verifier.reports.phrases import instance_of
from verifier.reports.table import table
from verifier.traces.narration import narrate
from verifier.traces.replay import replay


def failure_message(report: Report) -> str:
    """Its first line stands alone, since pytest's summary shows no more."""
    summary = plain(table(report, FILE_WIDTH))
    for result in sorted(report.results, key=lambda each: size_of(each.graph, each.k)):
        for found in result.violations:
            headline = f"{result.model} violates {found.name} on {instance_of(result)}"
            run = ["\n".join(narrate(replay(found.trace)))] if found.trace else []
            return "\n\n".join([f"{headline}: {found.reason}", summary, *run])
    return f"inconclusive: {report.reason}\n\n{summary}"
