"""The table's lines on the reductions: which were used, and why the others were not."""

from collections import Counter
from collections.abc import Iterator, Sequence

from verifier.checking.result import Result
from verifier.reports.lines import Line, Span, hanging
from verifier.reports.phrases import share_of

_RENAMED = {"dead memory": "dead variables"}  # JSON keeps the names that were released


def reduction_facts(results: Sequence[Result]) -> Iterator[tuple[str, Span]]:
    """Those used are only named here, since the legend says once why they are sound."""
    searched = sum(bool(each.reductions) for each in results)

    def named(name: str, times: int) -> str:
        return name if times == searched else name + share_of(times, len(results))

    if used := _tally(results, used=True):
        yield "reduced by", Span(", ".join(named(name, it.total()) for name, it in used.items()))
    for index, (name, whys) in enumerate(_tally(results, used=False).items()):
        text = f"{named(name, whys.total())}: {whys.most_common(1)[0][0]}"
        yield "" if index else "ruled out", Span(text)


def legend(results: Sequence[Result], width: int) -> Iterator[Line]:
    if used := _tally(results, used=True):
        yield [Span("The reductions change no verdict and no worst case:", "dim")]
        for name, whys in used.items():
            yield from hanging(Span(f"  {name}: ", "dim"), Span("; ".join(whys), "dim"), width)
        yield []


def _tally(results: Sequence[Result], used: bool) -> dict[str, Counter[str]]:
    """For each reduction by name, how often each reason was given."""
    whys: dict[str, Counter[str]] = {}
    for reduction in (each for result in results for each in result.reductions):
        if reduction.used is used:
            name = _RENAMED.get(reduction.name, reduction.name)
            whys.setdefault(name, Counter())[reduction.why] += 1
    return whys
