"""Runs an instance as the commands do: check, hunt, simulate, and export for SPIN.

Each gives an Outcome, in which a `measure` is the bound that `Instance.job` makes of it. A random
run leaves open what it has not seen, and gives as `worst` the most that it has.
"""

import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from random import Random

from tests.engines.explicit.test_simulation import same_walk
from tests.engines.promela.spin import spin_answers
from tests.fuzz.instances import TRIAL, with_bounds
from verifier.checking.hunting.instances import plan_hunt
from verifier.checking.hunting.runs import confirmed
from verifier.checking.hunting.search import BatchRunner, RandomSearch, Threads
from verifier.checking.measuring import only
from verifier.checking.options import HuntRequest
from verifier.checking.task import EngineName, Task, load
from verifier.engines.explicit.batches import Aim
from verifier.ir.job import Finding, Outcome, Placements, Ports, Reduce, ScheduleKind, Verdict
from verifier.traces.confirm import Unconfirmed

CHECK, HUNT, SIMULATION, SPIN = "check", "hunt", "simulate", "SPIN"
_OPEN = Finding(Verdict.INCONCLUSIVE, reason="not seen")
_HUNTED_RUNS, _SIMULATED_STEPS = 100, 40


def _check(instance, budget):
    """With the search for each measure's limit, and the confirming and shrinking of each run."""
    job = instance.requested_job("auto")
    result, findings = Task(job, EngineName.EXPLICIT).run(budget), {}
    for prop, found in zip(job.properties, result.properties, strict=True):
        finding = Finding(found.verdict, worst=found.worst)
        if prop.is_expectation:
            finding = _OPEN
        elif found.verdict is Verdict.MEASURED and found.worst <= TRIAL:
            finding = Finding(Verdict.HOLDS, worst=found.worst)
        elif found.verdict in (Verdict.MEASURED, Verdict.UNBOUNDED):
            _hold_large_measure(job, found, budget)
            finding = Finding(Verdict.VIOLATED)
        findings[prop.name] = finding
    return Outcome(findings, reductions=result.reductions)


def _hold_large_measure(job, found, budget):
    """The plain search must attain it as a bound, or pass a higher bound if it is unbounded."""
    alone = with_bounds(only(job, found.name.__eq__), found.worst or 3 * TRIAL)
    plain = load(EngineName.EXPLICIT)(replace(alone, reduce=Reduce.NONE), budget)
    if (bounded := plain.findings[found.name]).verdict is not Verdict.INCONCLUSIVE:
        assert bounded.worst == found.worst, (found.name, found.worst, bounded.worst)


def _hunt(instance, budget):
    (space,) = plan_hunt(instance.request(HuntRequest, runs=_HUNTED_RUNS), print)
    names = [prop.name for prop, _ in space.clauses]
    search, findings = RandomSearch(replace(space, wanted=frozenset(names))), {}
    for violations in BatchRunner(search, Threads(budget), budget).violations():
        for clause, violation in violations.items():
            with suppress(Unconfirmed):
                confirmed(space, clause, violation, budget)
                findings[names[clause]] = Finding(Verdict.VIOLATED)
    findings |= {names[clause]: Finding(Verdict.HOLDS) for clause in search.reached}
    for clause, name in enumerate(names):
        record = search.records.get((clause, Aim.GREATEST, instance.k))
        findings.setdefault(name, replace(_OPEN, worst=record and record.amount))
    return Outcome(findings)


def _simulate(instance, budget):
    """`same_walk` also holds the compiled run against the interpreter's."""
    job, random = instance.job(), Random(repr(instance))
    placement, nodes = job.placement, range(job.graph.n)
    if not isinstance(placement, tuple):
        most = 1 if placement is Placements.ROOTED else job.starts or job.k
        placement = tuple(random.choices(random.choices(nodes, k=most), k=job.k))
    job = replace(job, placement=placement, ports=Ports.GIVEN)
    kind, seed = random.choice(list(ScheduleKind)), random.getrandbits(64)
    walk = same_walk(job, kind, seed, _SIMULATED_STEPS)
    return Outcome(
        {
            prop.name: Finding(Verdict.HOLDS if prop.is_existential else Verdict.VIOLATED)
            if prop.name in walk.decided_at
            else replace(_OPEN, worst=walk.worst.get(prop.name))
            for prop in job.properties
        }
    )


def _spin(instance, budget):
    with tempfile.TemporaryDirectory() as folder:
        found = spin_answers(instance.job(), Path(folder))
    return Outcome({name: Finding(Verdict(it), worst=worst) for name, (it, worst) in found.items()})


COMMANDS = {CHECK: _check, HUNT: _hunt, SIMULATION: _simulate, SPIN: _spin}
