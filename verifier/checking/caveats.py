"""What a verdict rests on, and what its model and specs may not mean."""

from verifier.engines.interface import Job
from verifier.facts import Fact, Facts, facts_of
from verifier.ir.system import MutexPolicy

_LABELS = Fact.LABELS_NOT_NUMBERS, Fact.SPEC_LABELS_NOT_NUMBERS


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
    return tuple(found)


def assumptions_of(job: Job) -> tuple[str, ...]:
    """What these robots are given that those of a paper may not be."""
    facts, found = facts_of(job), []
    if lines := _lines(facts, Fact.K_UNREAD):
        found.append(f"robots know k ({lines})")
    if lines := _lines(facts, Fact.LABELS_NOT_NUMBERS):
        found.append(f"labels are exactly 1..k, since one is used as a number ({lines})")
    elif in_specs := facts.against(Fact.SPEC_LABELS_NOT_NUMBERS):
        found.append(f"labels are exactly 1..k, since {in_specs[0].why}")
    if job.system.mutex is MutexPolicy.NONE:
        found.append("looking and docking are one atomic step, since there is no MUTEX")
    return tuple(found)


def only_compares_labels(job: Job) -> bool:
    return facts_of(job).obstacle(*_LABELS) is None


def _lines(facts: Facts, fact: Fact) -> str | None:
    lines = sorted({each.line for each in facts.against(fact) if each.line})
    return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines))}" if lines else None
