"""The report as CSV, with one row for each property of each instance."""

import csv
import io
import unicodedata

from verifier.checking.result import Report
from verifier.text import one_line

_COLUMNS = (
    *("model", "note", "graph", "n", "m", "max_degree", "k", "placement", "ports", "mutex"),
    *("engine", "states", "seconds", "property", "verdict", "measure", "worst", "bound"),
    *("reason", "trace"),
)


def spreadsheet(report: Report) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_COLUMNS)
    for result in report.results:
        graph, start = result.graph, result.placement
        instance = (
            *(result.model, result.note, graph.name, graph.n, graph.m, graph.max_degree, result.k),
            *(start if isinstance(start, str) else ",".join(start), result.ports, result.mutex),
            *(result.engine, result.states, result.seconds),
        )
        for each in result.properties:
            found = each.name, each.verdict.value, each.measure, each.worst, each.bound, each.reason
            path = each.saved_as and str(each.saved_as)
            writer.writerow(map(_cell, (*instance, *found, path)))
    return text.getvalue()


def _cell(value: object) -> object:
    """An apostrophe keeps a spreadsheet from running text that starts like a formula."""
    if not isinstance(value, str):
        return value
    text = one_line(value)
    is_formula = unicodedata.normalize("NFKC", text).lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if is_formula else text
