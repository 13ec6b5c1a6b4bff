"""Stable goals: `eventually always c` is `eventually c` if no step makes c false again."""

from verifier.engines.interface import Job, Reduce
from verifier.facts import Fact, facts_of
from verifier.facts.conditions import is_stable
from verifier.ir.spec import Clause, Eventually, EventuallyAlways


def simplest_form(job: Job, clause: Clause) -> Clause:
    """A clause that the same runs violate, and whose search ends where the goal is first met."""
    if not isinstance(clause, EventuallyAlways) or job.reduce is Reduce.NONE:
        return clause
    facts = facts_of(job)
    stable = Fact.KNOWN_CONSTRUCTS in facts and is_stable(
        clause.condition, undocks=Fact.NO_UNDOCKING not in facts, crashes=job.system.crashes > 0
    )
    return Eventually(clause.condition, clause.line) if stable else clause
