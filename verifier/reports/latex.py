"""Tables for a paper, and under them a paragraph that says what was checked or proved."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, zip_longest
from typing import NamedTuple

from verifier import __version__
from verifier.checking.growth import Growth
from verifier.checking.proving import ProofReport, ProofResult
from verifier.checking.report import PropertySummary, Report, by_model
from verifier.checking.result import PASSING, Result, figure_of, is_pooled
from verifier.ir.job import Verdict
from verifier.reports import phrases
from verifier.reports.statement import checked, code, formula, prose, proved, reproduction
from verifier.reports.tex import tex

# In points, at \footnotesize. They are those of a plain article, which has the least room.
_COLUMN, _PAGE, _LETTER, _GAP = 229, 340, 4.4, 8
_MOST_ROWS = 40
_LONGEST_NAME = 24


class _Cell(NamedTuple):
    latex: str
    length: int  # in characters, as it is printed


def _text(text: str) -> _Cell:
    return _Cell(f"{{{tex(text)}}}" if text[:1] in "[*" and text else tex(text), len(text))


def _name(name: str) -> _Cell:
    """The paragraph has it in full."""
    if len(name) > _LONGEST_NAME:
        name = f"{name[: _LONGEST_NAME // 2 - 1]}…{name[-_LONGEST_NAME // 2 :]}"
    spelled = tex(name)
    return _Cell(rf"\texttt{{{spelled}}}", len(name) + 7 * spelled.count("[U+"))


@dataclass
class _Column:
    align: str
    titles: list[_Cell]  # one above the other
    cells: list[_Cell]

    @property
    def width(self) -> float:
        return _GAP + _LETTER * max(each.length for each in (*self.titles, *self.cells))


class _Row(NamedTuple):
    results: tuple[Result, ...]  # of one k, or of all k in the row of a fit
    graph: str
    k: int | None


_EMPTY, _K = _Cell("", 0), _Cell("$k$", 1)


def latex(reports: Sequence[Report | ProofReport], command: str, label: str) -> str:
    """The tables are labelled tab:LABEL, tab:LABEL-2 and so on."""
    stem = re.sub(r"[^A-Za-z0-9]+", "-", label).strip("-") or "verify"
    labels = (f"tab:{stem}" + f"-{number}" * (number > 1) for number in count(1))
    parts = [f"% Written by verify {__version__}. It needs \\usepackage{{booktabs}}."]
    for report in reports:
        if isinstance(report, ProofReport):
            parts += (it for each in report.results for it in _of_proof(each, labels))
        else:
            for model in dict.fromkeys(each.model for each in report.results):
                parts += _of_check(report, model, labels)
        if not report.results:
            parts.append(f"Nothing was checked: {tex(report.abandoned or '')}.")
    return "\n\n".join([*parts, reproduction(command)]) + "\n"


def _of_proof(result: ProofResult, labels: Iterator[str]) -> list[str]:
    found = result.properties
    names = _Column("l", [_text("property")], [_name(each.name) for each in found])
    verdicts = _Column("l", [_text("verdict")], [_text(it.verdict.value) for it in found])
    caption = f"{code(result.model)}: what is proved for {prose(result.covers)}."
    table = _table([names, verdicts], range(len(found)), set(), caption, label := next(labels))
    return [table, proved(result, [label])]


def _of_check(report: Report, model: str, labels: Iterator[str]) -> list[str]:
    cases = [each for each in by_model(report) if each.results[0].model == model]
    groups = [rows for case in cases for rows in _groups(case.results, report.skipped > 0)]
    rows = [row for group in groups for row in group]
    # A rule stands above each group and each fit, unless there is one row to a group.
    firsts = {id(group[0]) for group in groups if len(rows) > len(groups)}
    ruled = {index for index, row in enumerate(rows) if id(row) in firsts or row.k is None}
    keys = _keys(rows)
    blocks: list[list[_Column]] = [[]]
    for own in _properties(rows):
        if blocks[-1] and sum(each.width for each in (*keys, *blocks[-1], *own)) > _PAGE:
            blocks.append([])
        blocks[-1] += own
    tables: dict[str, str] = {}
    pages = -(-len(rows) // _MOST_ROWS)
    for block in blocks:
        for page in range(pages):
            span = range(len(rows) * page // pages, len(rows) * (page + 1) // pages)
            shown = [row for row in span if any(each.cells[row].length for each in block)]
            caption = f"{code(model)}, continued." if tables else _caption(rows)
            label = next(labels)
            tables[label] = _table([*keys, *block], shown, ruled, caption, label)
    return [*tables.values(), checked(cases, report, list(tables))]


def _groups(results: Sequence[Result], stopped: bool) -> Iterator[list[_Row]]:
    """Each graph that was named has rows of its own. With a family, all share them."""
    has_family = phrases.has_family(results)
    by_graph: dict[str, list[Result]] = {}
    for each in results:
        name = "" if has_family else phrases.family_by_k(each) or each.graph.name
        by_graph.setdefault(name, []).append(each)
    for graph, own in by_graph.items():
        summaries = [PropertySummary(each.name, tuple(own)) for each in own[0].properties]
        rows = [_Row(each.results, graph, k) for k, each in summaries[0].by_k.items()]
        has_fit = not stopped and any(each.growth and each.growth.fit for each in summaries)
        yield rows + [_Row(tuple(own), graph, None)] * has_fit


def _keys(rows: Sequence[_Row]) -> list[_Column]:
    """What varied."""
    keys = []
    for index, setting in enumerate(rows[0].results[0].case):
        cells = [_text(row.results[0].case[index].partition("=")[2]) for row in rows]
        keys.append(_Column("r", [_name(setting.partition("=")[0])], cells))
    if len({row.graph for row in rows}) > 1:
        keys.append(_Column("l", [_text("graph")], [_name(row.graph) for row in rows]))
    keys.append(_Column("r", [_K], [_text(str(row.k or "fit")) for row in rows]))
    if not rows[0].graph:
        counts = [_text(str(len(row.results)) if row.k else "") for row in rows]
        keys.append(_Column("r", [_text("graphs")], counts))
    return keys


def _properties(rows: Sequence[_Row]) -> list[list[_Column]]:
    """The columns of each. Those with no figures share one, as far as their verdicts agree."""
    found = rows[0].results[0].properties
    shared: dict[tuple[_Cell, ...], _Column] = {}
    for each in (each for each in found if not each.measure):
        (own,) = _columns_of(each.name, rows)
        shared.setdefault(tuple(own.cells), replace(own, titles=[])).titles.append(own.titles[0])
    bounds = [_columns_of(each.name, rows) for each in found if each.measure]
    return [[each] for each in shared.values()] + bounds


def _columns_of(name: str, rows: Sequence[_Row]) -> list[_Column]:
    first = rows[0].results[0][name]
    summaries = [(row.k, PropertySummary(name, row.results)) for row in rows]
    cells = [_outcome(it) if k else _fit(it.growth) for k, it in summaries]
    own = _Column(
        "r" if first.measure else "l", [_name(name), _text(phrases.unit_of(first))], cells
    )
    if rows[0].graph or not first.measure:
        return [own]
    worst = (each.worst_instance if k else None for k, each in summaries)
    graphs = [_name(each.graph.name) if each else _EMPTY for each in worst]
    return [own, _Column("l", [_EMPTY, _text("worst on")], graphs)]


def _outcome(summary: PropertySummary) -> _Cell:
    text, marks = summary.verdict.value, ""
    found = [each[summary.name] for each in summary.results]
    if summary.verdict is Verdict.HOLDS and is_pooled(found[0]):
        # Each instance has its family's verdict, and a reason unless it reaches the condition.
        return _text("elsewhere" if all(each.reason for each in found) else "reached")
    if where := summary.worst_instance if summary.verdict in PASSING else None:
        limit = where[summary.name].bound
        text = figure_of(summary.worst) + ("" if limit is None else f" ({limit})")
    if summary.example[summary.name].with_probability_1:
        marks += "*"
    if summary.cut_runs:
        marks += r"\dagger"
    return _Cell(tex(text) + f"$^{{{marks}}}$" * bool(marks), len(text) + bool(marks))


def _fit(growth: Growth | None) -> _Cell:
    if not (growth and (fit := growth.fit)):
        return _EMPTY
    shown = formula(fit.formula)
    return _Cell(f"${shown}$" if fit.exact else rf"$\sim {shown}$", len(fit.formula) + 2)


def _caption(rows: Sequence[_Row]) -> str:
    found = [each for row in rows for result in row.results for each in result.properties]
    graphs = {row.graph for row in rows}
    where = f" on {code(rows[0].graph)}" if len(graphs) == 1 and rows[0].graph else ""
    sentences = [f"{code(rows[0].results[0].model)}{where}."]
    if any(each.figure is not None for each in found):
        over = "all runs" if rows[0].graph else "all runs on the graphs that were checked"
        has_limits = any(each.bound is not None for each in found)
        limits = ", with the bound claimed for that instance in brackets" * has_limits
        sentences.append(f"Each figure is the exact worst case over {over}{limits}.")
    if any(each.expected is not None for each in found):
        sentences.append(
            "Expected rounds are instead a mean over the coins, for the worst placement and "
            "adversary, rounded to six places."
        )
    if any(is_pooled(each) and each.verdict is Verdict.HOLDS and each.reason for each in found):
        sentences.append("``Elsewhere'' means that only another row is known to reach it.")
    if any(row.k is None for row in rows):
        sentences.append(
            r"A fit describes these figures, exactly unless marked $\sim$, and proves nothing."
        )
    if any(each.with_probability_1 for each in found):
        sentences.append("$^*$With probability~1.")
    if any(each.cut_runs for each in found):
        sentences.append(r"$^\dagger$Only as far as the runs go, since some are cut off.")
    return " ".join(sentences)


def _table(
    columns: Sequence[_Column], rows: Sequence[int], ruled: set[int], caption: str, label: str
) -> str:
    def line(cells: Iterable[_Cell]) -> str:
        return "    " + " & ".join(each.latex for each in cells) + r" \\"

    kind = "table*" if sum(each.width for each in columns) > _COLUMN else "table"
    titles = zip_longest(*(each.titles for each in columns), fillvalue=_EMPTY)
    body = [r"    \toprule", *map(line, titles)]
    for row in rows:
        body += [r"    \midrule"] * (row in ruled or row == rows[0])
        body.append(line(each.cells[row] for each in columns))
    return "\n".join(
        [
            rf"\begin{{{kind}}}",
            r"  \centering",
            rf"  \caption{{{caption}}}",
            rf"  \label{{{label}}}",
            r"  \smallskip\footnotesize\setlength{\tabcolsep}{4pt}",
            rf"  \begin{{tabular}}{{{''.join(each.align for each in columns)}}}",
            *body,
            r"    \bottomrule",
            r"  \end{tabular}",
            rf"\end{{{kind}}}",
        ]
    )
