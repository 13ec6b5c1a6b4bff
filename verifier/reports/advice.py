"""What would help a check that was left inconclusive."""

import re
from collections.abc import Iterator

from verifier.checking.result import Result
from verifier.checking.summary import ModelSummary
from verifier.engines.interface import Verdict

# Both are read from the wording, since that is all that a sweep's record keeps.
_TOO_LARGE = re.compile(r"\blimit\b.* was reached$|^interrupted$")
_NAMES_A_LINE = re.compile(r"\bline \d+ of\b")


def advice(model: ModelSummary) -> Iterator[tuple[str, str]]:
    """Labelled sentences on the smallest instance that was left open, of those searched if any."""
    unfinished = [each for each in model.results if not _is_finished(each)]
    if not unfinished:
        return
    stuck = next((each for each in unfinished if each.states), unfinished[0])
    lesser = [each for each in model.results if each.graph == stuck.graph and each.k < stuck.k]
    too_large = any(_TOO_LARGE.search(each.reason or "") for each in stuck.properties)
    if finished := [each for each in lesser if _is_finished(each)]:
        best, name = finished[-1], stuck.graph.name
        yield "finished", f"k={best.k} on {name}, in {best.seconds:.1f} s, but not k={stuck.k}"
    elif too_large and stuck.k > 1 and not lesser and isinstance(stuck.placement, str):
        yield "try", f"`--k 1..{stuck.k}`, to find the largest k that can be finished"
    obstacles: dict[str, list[str]] = {}
    for each in stuck.reductions if too_large else ():
        if not each.used and _NAMES_A_LINE.search(each.why):
            obstacles.setdefault(each.why, []).append(each.name)
    for index, (why, names) in enumerate(obstacles.items()):
        yield "" if index else "ruled out", f"{', '.join(names)}: {why}"


def _is_finished(result: Result) -> bool:
    return all(each.verdict is not Verdict.INCONCLUSIVE for each in result.properties)
