"""What a verdict rests on, and what its model and specs may not mean."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache

from verifier.analysis.conditions import forbids_double_docks
from verifier.analysis.facts import Fact, facts_of, never_docks_twice
from verifier.analysis.hosts import entry_reads
from verifier.checking.result import PropertyResult, Result
from verifier.engines.reference.state import FAILED_ASSERTION
from verifier.ir.expressions import Attribute, Kind, Role
from verifier.ir.job import Job, Verdict
from verifier.ir.model import Halt, Model, Move
from verifier.ir.spec import NO_FAULTS, Eventually, Measure, Property, Spec
from verifier.ir.system import Communication, MutexPolicy, Sight, System
from verifier.ir.walk import walk
from verifier.traces.summary import DOUBLE_DOCK

_LABELS = Fact.LABELS_NOT_NUMBERS, Fact.SPEC_LABELS_NOT_NUMBERS, Fact.ALL_LABELS_UNREAD


def warnings_of(job: Job) -> tuple[str, ...]:
    found = [
        *map(str, job.model.warnings),
        *(str(it) for spec in job.specs for it in spec.warnings),
    ]
    if len(job.properties) == 1:
        found.append(
            f"only no_faults is checked, since nothing more is claimed of {job.model.name}; add "
            "a header such as `claims dispersion`, or name a spec, as in `--spec dispersion`"
        )
    loops = facts_of(job).against(Fact.LOOPS_COMMUTE) if job.model.anonymous else ()
    if lines := _lines({each.line for each in loops if each.line}):
        found.append(
            f"{job.model.name} says `labels none`, but a `for` takes robots in the order of their "
            f"labels, and its effect may depend on that ({lines}); use `count`, `sum` or `exists`"
        )
    reads = _entry_reads(job.model, job.specs, job.system) or {}
    if lines := _lines(line for line, of_host in reads.items() if of_host):
        found.append(
            f"{job.model.name} may read a docked robot's `entry` ({lines}), which that robot keeps "
            "as memory that `bits` does not count; to count it, copy it to a variable on docking"
        )
    return tuple(found)


def left_out_of_bits(job: Job) -> tuple[str, ...]:
    """What a robot has beside its variables. Nothing, if no spec asks about bits."""
    if (reads := _entry_reads(job.model, job.specs, job.system)) is None:
        return ()
    shared = f", which other robots read ({_lines(reads)})" if reads else ""
    later = ["`blocked`"] * bool(job.system.missing) + ["the whiteboards"] * job.system.boards
    return "its label", "whether it is docked or halted", f"its `entry`{shared}", *later


@lru_cache(maxsize=64)  # a sweep asks for each graph and k
def _entry_reads(model: Model, specs: tuple[Spec, ...], system: System) -> dict[int, bool] | None:
    """None if no spec asks about bits."""
    nodes = walk(tuple(spec.properties for spec in specs))
    asks = any(node is Measure.BITS or node is Attribute.BITS for node in nodes)
    return entry_reads(model, system) if asks else None


def assumptions_of(job: Job) -> tuple[str, ...]:
    """What these robots are given that those of a paper may not be."""
    facts, found = facts_of(job), []

    def against(fact: Fact) -> set[int]:
        return {each.line for each in facts.against(fact) if each.line}

    if lines := _lines(against(Fact.K_UNREAD) - against(Fact.ALL_LABELS_UNREAD)):
        found.append(f"robots know k ({lines})")
    if lines := _lines(against(Fact.ALL_LABELS_UNREAD)):
        found.append(f"robots know all k labels ({lines})")
    if lines := _lines(against(Fact.LABELS_NOT_NUMBERS)):
        found.append(f"labels are exactly 1..k, since one is used as a number ({lines})")
    elif in_specs := facts.against(Fact.SPEC_LABELS_NOT_NUMBERS):
        found.append(f"labels are exactly 1..k, since {in_specs[0].why}")
    if job.system.mutex is MutexPolicy.NONE:
        found.append("looking and docking are one atomic step, since there is no MUTEX")
    if job.is_timed and job.system.transit:
        parts = ((rule.line, set(map(type, walk(rule.body)))) for rule in job.model.rules)
        if lines := _lines(line for line, kinds in parts if {Move, Halt} <= kinds):
            found.append(f"a robot that moves and halts arrives in the same step ({lines})")
    return (*found, *_given_by_system(job))


def _given_by_system(job: Job) -> Iterator[str]:
    system = job.system
    if system.boards:
        yield "each node has a whiteboard"
    if system.communication is Communication.GLOBAL:
        at_once = "" if system.writes_together else ", and a turn sees all robots at one instant"
        yield f"communication is global{at_once}"
    if system.sight is Sight.NEIGHBOURS:
        yield "robots see who is on the neighbouring nodes"
    if system.oriented:
        yield "all robots agree on the direction of each edge"
    if system.missing:
        yield "the edges that are present in a round keep the graph connected"
    if system.byzantine:
        yield (
            "Byzantine robots cannot fake their labels, and show the same values to all; "
            "measures and run-time errors are those of honest robots"
        )
        halts = {each.line for each in walk(job.model.rules) if isinstance(each, Halt)}
        if lines := _lines(halts):
            yield f"a Byzantine robot cannot vanish, as an honest one does when it halts ({lines})"
    if _may_show_labels(job):
        yield "a label that a Byzantine robot shows in a variable is that of some robot"


def _may_show_labels(job: Job) -> bool:
    """With gaps among the labels, a Byzantine robot could show one that no robot has."""
    memory = (each for each in job.model.variables if each.role is Role.MEMORY)
    return job.system.byzantine > 0 and any(each.element.kind is Kind.ROBOT for each in memory)


def only_compares_labels(job: Job) -> bool:
    return facts_of(job).obstacle(*_LABELS) is None and not _may_show_labels(job)


def _lines(numbers: Iterable[int]) -> str | None:
    lines = sorted(numbers)
    return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines))}" if lines else None


# It reads only the job and the verdicts, so a result from a sweep's record gets the same marks.


def with_cut_runs(job: Job, result: Result) -> Result:
    errors, reason = result[NO_FAULTS.name].verdict, result[NO_FAULTS.name].reason or ""
    error = "failed assertion" if FAILED_ASSERTION in reason else "run-time error"
    causes = {
        error: None if errors is Verdict.INCONCLUSIVE else errors is Verdict.VIOLATED,
        "double dock": _has_double_dock(job, result),
    }
    seen = tuple(cause for cause, occurs in causes.items() if occurs)
    unknown = tuple(cause for cause, occurs in causes.items() if occurs is None)
    mark = True if seen else None if unknown else False
    properties = (
        replace(found, cut_runs=_needs_whole_runs(stated, found) and mark)
        for stated, found in zip(job.properties, result.properties, strict=True)
    )
    return replace(result, properties=tuple(properties), cut_by=seen, maybe_cut_by=unknown)


def _has_double_dock(job: Job, result: Result) -> bool | None:
    """None if neither the verdicts nor the model's text tell."""
    if any(DOUBLE_DOCK in (each.reason or "") for each in result.violations):
        return True
    holds = any(result[name].verdict is Verdict.HOLDS for name in _forbidding(job.specs))
    return False if holds or never_docks_twice(job) else None


@lru_cache(maxsize=64)  # a sweep asks for each graph and k
def _forbidding(specs: tuple[Spec, ...]) -> list[str]:
    """The properties that a double dock violates."""
    return [it.name for spec in specs for it in spec.properties if forbids_double_docks(it)]


def _needs_whole_runs(stated: Property, found: PropertyResult) -> bool:
    """Whether the verdict might be another if the runs went on."""
    if stated.is_existential:
        return found.verdict is Verdict.VIOLATED
    is_met_before_the_cut = all(isinstance(each, Eventually) for each in stated.clauses)
    return found.verdict in (Verdict.HOLDS, Verdict.MEASURED) and not is_met_before_the_cut
