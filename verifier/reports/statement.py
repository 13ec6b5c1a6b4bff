"""The paragraph of a paper that says what was checked or proved, and no more, in LaTeX."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence

from verifier import __version__
from verifier.checking.growth import Fit
from verifier.checking.proving import ProofResult, ProofVerdict
from verifier.checking.report import ModelSummary, PropertySummary, Report
from verifier.checking.result import PASSING, Result, Source, is_pooled
from verifier.environment.text import counted, one_line
from verifier.graphs.named import kind_of
from verifier.ir.job import Verdict
from verifier.reports import phrases
from verifier.reports.tex import tex

_FAMILIES = {
    "connected": "every connected graph of up to {} nodes",
    "trees": "every tree of up to {} nodes",
    "any": "every connected graph of degree at most {}",
}
_SYMBOLS = {
    "²": "^2",
    "³": "^3",
    "⁴": "^4",
    "ᵏ": "^k",
    "√k": r"\sqrt{k}",
    "log": r"\log",
    "·": r"\cdot ",
}
_SIZES = re.compile(r"(?<![\w`])([kmnΔ])(?:( ?[=≤≥] ?)([0-9]+(?:\.\.[0-9]+)?|[kn]))?(?![\w`])")
_DIGEST_SHOWN = 12


def code(name: str) -> str:
    return rf"\texttt{{{_breakable(name)}}}"


def _breakable(name: str) -> str:
    """A long path must not run into the margin."""
    pieces = re.findall(r"[^/,]{0,20}[/,]|[^/,]{1,20}", one_line(name))
    return (r"\allowbreak{}" if len(name) > 20 else "").join(map(tex, pieces))


def formula(text: str) -> str:
    """A fit, for math mode."""
    text = re.sub("|".join(_SYMBOLS), lambda found: _SYMBOLS[found[0]], text)
    return re.sub(r"e\+?(-?)0*([0-9]+)", r" \\cdot 10^{\1\2}", text)


def prose(text: str) -> str:
    """A phrase of the terminal's report. Its sizes become mathematics, and `this` becomes code."""

    def spelled(found: re.Match[str]) -> str:
        relation = {"≤": r"\le", "≥": r"\ge"}.get(sign := (found[2] or "").strip(), sign)
        size = found[1].replace("Δ", r"\Delta")
        return f"${size} {relation} {found[3]}$" if sign else f"${size}$"

    parts, done = list[str](), 0
    for found in re.finditer(rf"`(?P<code>[^`]*)`|{_SIZES.pattern}", text):
        size = _SIZES.fullmatch(found[0])
        parts += tex(text[done : found.start()]), spelled(size) if size else code(found["code"])
        done = found.end()
    return "".join([*parts, tex(text[done:])])


def _listed(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def _paragraph(sentences: Iterable[str]) -> str:
    text = textwrap.fill(" ".join(sentences), 100, break_long_words=False, break_on_hyphens=False)
    return f"\\begin{{sloppypar}}\n{text}\n\\end{{sloppypar}}"


def _subject(result: Result | ProofResult) -> str:
    def named(source: Source) -> str:
        return f"{code(source.name)} ({code(source.sha256[:_DIGEST_SHOWN])})"

    model, *specs = result.sources
    text = f"the model {named(model)}" + (f", {tex(result.note)}," if result.note else "")
    if specs:
        text += f" against the specification{'s' * (len(specs) > 1)} {_listed(map(named, specs))}"
    return text.removesuffix(",")


def _see(labels: Sequence[str]) -> str:
    first, last = (rf"\ref{{{each}}}" for each in (labels[0], labels[-1]))
    return (
        f"Table~{first} has the results."
        if first == last
        else f"Tables~{first}--{last} have the results."
    )


def _setting(consts: Sequence[str], knows: Sequence[str], assumes: Iterable[str]) -> Iterator[str]:
    if consts:
        yield f"The constants were set to {_listed(map(code, consts))}."
    known = [prose(f"robots know {_listed(knows)}")] if knows else []
    if assumed := [*known, *map(prose, dict.fromkeys(assumes))]:
        yield f"The results rest on these assumptions: {'; '.join(assumed)}."


def checked(cases: Sequence[ModelSummary], report: Report, labels: Sequence[str]) -> str:
    """Of one model, in each of its cases."""
    results = [each for case in cases for each in case.results]
    first = results[0]
    engines = _listed(dict.fromkeys(each.engine for each in results))
    did = "began to check" if report.skipped else "checked"
    sentences = [
        rf"With \texttt{{verify}}~{__version__} and its {engines} engine we {did} "
        f"{_subject(first)}, on {_graphs(results)}, for {_robots(results)}.",
        *_left_out(report, first.model),
        f"Robots are {prose(phrases.timing_of(first))}.",
        *_coverage(cases),
        *_setting(
            [each for each in first.consts if each not in first.case],
            first.knows,
            (each for result in results for each in result.assumes),
        ),
    ]
    if all(each.any_labels for each in results):
        sentences.append("Labels are only compared, so any distinct labels give the same verdicts.")
    if first.bits_leave_out:
        left_out = prose(", nor ".join(results[-1].bits_leave_out))
        sentences.append(f"Bits count a robot's variables, with labels $1..k$, and not {left_out}.")
    told: dict[tuple[str, ...], list[str]] = {}
    for case in cases:
        told.setdefault(tuple(_findings(case, report.skipped > 0)), []).append(
            ", ".join(case.results[0].case)
        )
    for findings, which in told.items():
        lead = f"With {_listed(map(code, which))}:" if len(told) > 1 else "In each case:"
        sentences += [lead] * (len(cases) > 1) + list(findings)
    return _paragraph([*sentences, _see(labels), "Nothing is claimed of any other instance."])


def _graphs(results: Sequence[Result]) -> str:
    by_name: dict[str, list[Result]] = {}
    for each in results:
        by_name.setdefault(each.family or each.graph.name, []).append(each)

    def described(name: str, own: Sequence[Result]) -> str:
        graphs = list(dict.fromkeys(each.graph for each in own))
        sizes = prose(phrases.sizes_of(graphs)) if graphs[0].n else ""
        if words := _FAMILIES.get(kind_of(name) or ""):
            return words.format(tex(name.partition(":")[2].strip()))
        if own[0].family and not phrases.family_by_k(own[0]):
            return f"the graphs of {code(name)}{sizes}"
        return code(name) + sizes

    return _listed(described(name, own) for name, own in by_name.items())


def _robots(results: Sequence[Result]) -> str:
    ks = prose(phrases.ks_of(each.k for each in results))
    if phrases.has_family(results) or not all(map(phrases.family_by_k, results)):
        if len({each.k for each in results}) > 1 and all(it.k == it.graph.n for it in results):
            return f"$k = n$ robots ({ks})"
        has_room = all(each.graph.n is None or each.k <= each.graph.n for each in results)
        if has_room and (len({it.graph for it in results}) > 1 or not results[0].graph.n):
            return rf"{ks} robots wherever $k \le n$"
    return f"{ks} robots"


def _left_out(report: Report, model: str) -> Iterator[str]:
    if own := [each for each in report.left_out if each.model == model]:
        yield f"We skipped {tex(phrases.left_out_of(own))}."
    if report.skipped:
        left = counted(report.skipped, "instance")
        yield f"The check went from small to large, and stopped at a violation with {left} left."
        yield "Verdicts and figures say nothing of those, and no fit is given."


def _coverage(cases: Sequence[ModelSummary]) -> Iterator[str]:
    def covered(case: ModelSummary) -> str:
        return tex(phrases.quantification_of(case.results))

    texts = dict.fromkeys(map(covered, cases))
    if len(texts) == 1:
        yield f"A verdict is over {covered(cases[0])}."
    if len(cases) > 1 or cases[0].results[0].case:
        settings = zip(*(case.results[0].case for case in cases), strict=True)
        ranges = (f"{it[0]}..{it[-1].partition('=')[2]}" for it in settings)
        yield f"Each value of {_listed(map(code, ranges))} is a case of its own."
    if len(texts) > 1:
        yield f"In the last, a verdict is over {covered(cases[-1])}."


def _findings(case: ModelSummary, stopped: bool) -> Iterator[str]:
    total, groups = len(case.results), dict[str, list[str]]()
    for each in case.properties:
        groups.setdefault(_finding(each, total), []).append(code(each.name))
    for finding, names in groups.items():
        one, _, many = finding.partition("|")
        yield f"{_listed(names)} {many if names[1:] else one}."
    for sentence in phrases.cut_runs_of(case):
        yield f"A{tex(sentence[1:])}."
    if never := case.rules_never_fired:
        yield f"These rules never fired, and so are not tested: {_listed(map(code, never))}."
    if checks := [each.cross_check for each in case.results if each.cross_check]:
        agreed, asked = sum(len(it.agreed) for it in checks), total * len(case.properties)
        yield f"The {checks[0].engine} engine confirmed {agreed} of the {asked} verdicts."
    fits: dict[Fit, list[str]] = {}
    for each in case.properties if _has_one_series(case) and not stopped else ():
        if each.growth and each.growth.fit:
            fits.setdefault(each.growth.fit, []).append(code(each.name))
    for fit, names in fits.items():
        span, fitted = f"$k = {fit.least_k}..{fit.most_k}$", formula(fit.estimate or fit.formula)
        how = "exactly" if fit.exact else f"to within {fit.error:g}"
        base = " (logarithms to base 2)" * ("log" in fit.formula)
        yield f"For {span}, ${fitted}$ fits the worst case of {_listed(names)} {how}{base}."


def _has_one_series(case: ModelSummary) -> bool:
    """Otherwise the table has a fit for each graph, and one over all would be another."""
    names = {phrases.family_by_k(each) or each.graph.name for each in case.results}
    return len(names) == 1 or phrases.has_family(case.results)


def _finding(summary: PropertySummary, total: int) -> str:
    """What is said of one property, then a bar, and what is said of several."""
    example, verdict = summary.example, summary.verdict
    found, some = example[summary.name], len(summary.having(verdict))
    share = phrases.share_of(some, total) if total > 1 else ""
    smallest = f"{code(example.graph.name)} with $k = {example.k}$"
    verbs, rest = ("holds", "hold"), " with probability~1" * found.with_probability_1 + share
    if verdict not in PASSING:
        verbs, rest = ("is", "are"), f" violated{share}"
        if verdict is Verdict.INCONCLUSIVE:
            rest = f" undecided{share} ({tex(found.reason or '')})"
        elif undecided := len(summary.having(Verdict.INCONCLUSIVE)):
            rest += f" and undecided on {undecided}"
        if total > 1:
            rest += f", the smallest being {smallest}"
    elif verdict is Verdict.UNBOUNDED:
        verbs, rest = ("is", "are"), f" unbounded, first on {smallest}"
    elif verdict is Verdict.MEASURED:
        verbs, rest = ("is", "are"), " measured, with no bound claimed"
    elif is_pooled(found):
        verbs, rest = ("is", "are"), f" reached on some instance, first on {smallest}"
    return "|".join(verb + rest for verb in verbs)


def proved(result: ProofResult, labels: Sequence[str]) -> str:
    def having(verdict: ProofVerdict) -> list[str]:
        return [code(each.name) for each in result.properties if each.verdict is verdict]

    sentences = [rf"We ran the prover of \texttt{{verify}}~{__version__} on {_subject(result)}."]
    if names := having(ProofVerdict.PROVED):
        how = f"the proof {code(result.proof)}" if result.proof else "no proof file"
        sentences.append(f"With {how}, it proved {_listed(names)} for {prose(result.covers)}.")
        trusted = ["Z3", "the prover's encoding"]
        axioms = [each.partition(":")[0] for each in result.axioms]
        for what, used in ("axioms", axioms), ("lemma schemas", result.schemas):
            if used:
                trusted.append(f"its {what} ({', '.join(map(code, used))})")
        sentences.append(f"This trusts {_listed(trusted)}.")
    if names := having(ProofVerdict.UNPROVED):
        sentences.append(f"It neither proved nor refuted {_listed(names)}.")
    for each in result.properties:
        if each.graph:
            where = f"{code(each.graph)} with $k = {each.k}$"
            sentences.append(f"{code(each.name)} is violated on {where}.")
    setting = _setting(result.consts, result.knows, result.assumes)
    return _paragraph([*sentences, *setting, _see(labels)])


def reproduction(command: str) -> str:
    words = " ".join(map(_breakable, one_line(command).split(" ")))
    return (
        "The digits after a name are the start of its text's SHA-256. The command was:\n"
        f"\\begin{{flushleft}}\\small\\ttfamily\n{words}\n\\end{{flushleft}}"
    )
