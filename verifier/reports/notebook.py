"""How a report and a trace show in a notebook. Users' text is escaped, so it is never markup."""

from collections.abc import Callable
from html import escape
from typing import TypeVar

from verifier.checking.hunting.result import HuntReport
from verifier.checking.proving import ProofReport
from verifier.checking.report import Report
from verifier.environment.errors import InputError
from verifier.environment.text import one_line
from verifier.reports.hunt import hunt_table
from verifier.reports.lines import FILE_WIDTH, Line, Span, plain
from verifier.reports.proof import proof_table
from verifier.reports.table import table
from verifier.traces.replay import replay, to_its_end
from verifier.traces.trace import Trace

T = TypeVar("T")

# Each colour can be read on a light page and on a dark one.
_MOST_FIRINGS = 100_000  # a cell shows a trace unasked, so it must not take minutes
_CSS = {
    "bold": "font-weight:bold",
    "italic": "font-style:italic",
    "dim": "opacity:0.7",
    "green": "color:#2e9147",
    "red": "color:#e03e3e",
    "yellow": "color:#b07d00",
    "cyan": "color:#1b8ca8",
}


def display(kind: type[T], show: Callable[[T], dict[str, str]]) -> None:
    """Gives a class the method that notebooks ask for. The classes lie below this layer."""
    kind._repr_mimebundle_ = lambda value, **_: show(value)  # type: ignore[attr-defined]


def show_report(report: Report) -> dict[str, str]:
    return _shown(list(table(report, FILE_WIDTH)))


def show_hunt(report: HuntReport) -> dict[str, str]:
    return _shown(list(hunt_table(report, FILE_WIDTH)))


def show_proof(report: ProofReport) -> dict[str, str]:
    return _shown(list(proof_table(report, FILE_WIDTH)))


def _shown(lines: list[Line]) -> dict[str, str]:
    """The command's own table, so that no caveat is lost. MathJax leaves a `pre` alone."""
    body = "\n".join("".join(map(_styled, line)) for line in lines)
    html = f'<pre style="white-space:pre;overflow-x:auto;line-height:1.35">{body}</pre>'
    return {"text/plain": plain(lines), "text/html": html}


def _styled(span: Span) -> str:
    text = escape(one_line(span.text))
    css = ";".join(_CSS[word] for word in span.style.split() if word in _CSS)
    return f'<span style="{css}">{text}</span>' if css else text


def show_trace(trace: Trace) -> dict[str, str]:
    """The viewer in a frame of its own, so that several share neither keys nor element ids."""
    from verifier.reports.viewer.page import firings, to_html

    steps = range(len(trace.run.steps) + 1)
    try:
        if sum(firings(trace, steps)) > _MOST_FIRINGS:
            raise InputError(f"a notebook shows at most {_MOST_FIRINGS:,} firings")
        again = to_its_end(replay(trace))
        page = to_html(again, range(len(again.trace.run.steps) + 1))
    except InputError as error:
        return {"text/plain": f"{trace.summary}\nSave it for `verify replay`: {error}"}
    frame = 'sandbox="allow-scripts" title="A run" style="width:100%;height:680px;border:0"'
    html = f'<iframe {frame} srcdoc="{escape(page)}"></iframe>'
    return {"text/plain": trace.summary, "text/html": html}
