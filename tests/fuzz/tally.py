"""Counts what the comparisons have covered, so that a generator that misses something is seen."""

from enum import Enum

from tests.fuzz.commands import HUNT, SIMULATION
from tests.fuzz.comparison import ANY_GRAPH
from verifier.ir.expressions import Domain, Quantified
from verifier.ir.job import Verdict
from verifier.ir.spec import (
    Asserted,
    Bound,
    Eventually,
    EventuallyAlways,
    Faultless,
    Invariant,
    Reachable,
)
from verifier.ir.system import Communication, Sight
from verifier.ir.walk import walk

# The first three count instances, the next two checks, and the rest the properties of those checks.
COLUMNS = "instances", "crashes", "threads", "on", "saved"
COLUMNS += "holds", "violated", "deadlock", "loop", "tight", "pairs", "passed on"
_GOALS = Eventually, EventuallyAlways
VERDICTS = (
    *(
        f"{kind.__name__}: {verdict}"
        for kind in (Invariant, Reachable, Bound, Faultless, Asserted, *_GOALS)
        for verdict in ("holds", "violated")
    ),
    *(f"{kind.__name__}: violated, {way}" for kind in _GOALS for way in ("deadlock", "loop")),
    "Bound: holds, tight",
)


def tally(comparison, counts):
    instance, job = comparison.instance, comparison.job
    counts["totals", "instances"] += 1
    counts.update(
        ("instances", each)
        for each in (
            f"baseline {comparison.baseline.engine}",
            f"states of {len(str(comparison.states))} digits",
            f"placement {instance.placement if isinstance(instance.placement, str) else 'given'}",
            f"ports {instance.ports}, degree {job.graph.max_degree}",
            f"k = {job.k}",
            f"k {'>' if job.k > job.graph.n else '<='} n",
            f"crashes {job.system.crashes}",
            *["starts"] * bool(job.starts),
        )
    )
    traits = {claim.name: _traits(comparison, claim) for claim in job.properties}
    for claim in job.properties:
        kinds = " + ".join(sorted({type(clause).__name__ for clause in claim.clauses}))
        verdict = comparison.truth.findings[claim.name].verdict.value
        counts["verdicts", f"{kinds}: {', '.join((verdict, *traits[claim.name]))}"] += 1
        traits[claim.name] += ["pairs"] * _relates_two_robots(claim)
    once = set()
    for variant, outcome in comparison.outcomes.items():
        counts.update(("reductions", each) for each in _reductions(comparison, variant, traits))
        if not _is_compared(comparison, variant):
            continue
        once |= {("systems", (it, variant.engine)) for it in system_names(vars(job.system))}
        columns = ["instances", *["crashes"] * (job.system.crashes > 0)]
        columns += ["threads"] * (variant.threads > 1)
        rows = [f"{variant.engine}: {name}" for name in _used(outcome)]
        once |= {("reductions", (row, column)) for row in rows for column in columns}
    counts.update(once)


def system_names(values):
    """The rows of the table of system models that these fields of a System count in."""
    yield "all"
    for name, value in values.items():
        if value and value not in (Communication.LOCAL, Sight.NODE) and name != "merged_moves":
            yield f"{name} {value.value}" if isinstance(value, Enum) else name


def _is_compared(comparison, variant):
    """Whether it and the baseline decided some property. A random run need decide none."""
    found, is_random = comparison.outcomes[variant].findings, variant.engine in (HUNT, SIMULATION)
    return any(
        expected.verdict is not Verdict.INCONCLUSIVE
        and (is_random or found[name].verdict is not Verdict.INCONCLUSIVE)
        for name, expected in comparison.truth.findings.items()
    )


def _traits(comparison, claim):
    """What makes its verdict a hard one for a reduction."""
    found = comparison.truth.findings[claim.name]
    if found.worst is not None and found.worst == found.bound:
        return ["tight"]
    if found.verdict is not Verdict.VIOLATED or not found.run:
        return []
    if found.run.loop is not None:
        return ["loop"]
    played = comparison.playbacks[claim.name, found]
    is_goal = any(isinstance(clause, _GOALS) for clause in claim.clauses)
    waiting = any(not (r.docked or r.halted or r.crashed) for r in played.state.robots)
    return ["deadlock"] * (is_goal and waiting and not played.fault and played.has_ended)


def _relates_two_robots(claim):
    def binders(root):
        return [n for n in walk(root) if isinstance(n, Quantified) and n.domain is Domain.ROBOTS]

    return claim.name.startswith("p") and any(binders(b.body) for b in binders(claim.clauses))


def _reductions(comparison, variant, traits):
    """A property counts only if the baseline has decided it too."""
    outcome = comparison.outcomes[variant]
    for name in _used(outcome):
        row = f"{variant.engine}: {name}"
        yield row, "on"
        without = [
            other.states
            for each, other in comparison.outcomes.items()
            if each.engine == variant.engine and other.states and name not in _used(other)
        ]
        if without and outcome.states and outcome.states < min(without):
            yield row, "saved"
        left_out = {
            claim
            for each in outcome.reductions
            if each.name == name and each.why.startswith("not for ")
            for claim in each.why.removeprefix("not for ").partition(":")[0].split(", ")
        }
        for claim, found in outcome.findings.items():
            if claim in left_out:
                yield row, "passed on"
            elif comparison.truth.findings[claim].verdict is found.verdict or (
                variant.engine == ANY_GRAPH and found.verdict is Verdict.VIOLATED
            ):
                yield from ((row, column) for column in (found.verdict.value, *traits[claim]))


def _used(outcome):
    return {each.name for each in outcome.reductions if each.used}
