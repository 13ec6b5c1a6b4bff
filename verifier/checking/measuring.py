"""Finds the worst case of a `measure`, which has no limit, with engines that know only bounds.

The engine is given a trial limit. If that holds, its worst case is the answer. If a run passes it,
the run either has a loop that raises the measure without end, or the limit is raised.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

from verifier.engines.reference.playback import play
from verifier.engines.reference.state import IllegalStep
from verifier.environment.budget import Budget, LimitReached
from verifier.environment.errors import InternalError
from verifier.graphs.graph import Graph
from verifier.ir.expressions import Literal
from verifier.ir.job import Finding, Job, Outcome, Verdict
from verifier.ir.limits import with_limit
from verifier.ir.sizes import MAX_STORED
from verifier.ir.spec import Measure, Property
from verifier.traces.confirm import as_trace, lenient_meter
from verifier.traces.shrinking import is_huge
from verifier.traces.trace import Shows
from verifier.traces.unbounded import raising_loop

_LOWEST = 4
_HIGHEST = MAX_STORED - 1
_FINITE = Measure.BITS, Measure.BOARD_BITS, Measure.VARIABLE  # their types bound them


def measured(
    job: Job, search: Callable[[Job], Outcome], budget: Budget, steps_cost: bool
) -> Outcome:
    """VIOLATED means unbounded. With `steps_cost`, long runs are slow to find."""
    asked = {each.name: each for each in job.properties if each.is_measure}
    trials = {name: _first_trial(job, each, steps_cost) for name, each in asked.items()}
    outcome = latest = search(with_trials(job, trials) if trials else job)
    findings = dict(outcome.findings)
    while trials:
        passed, trials = trials, {}
        for name, limit in passed.items():
            found = findings[name] = latest.findings[name]
            if found.verdict is not Verdict.VIOLATED or asked[name].is_expectation:
                continue
            if final := _settled(job, asked[name], found, limit, budget):
                findings[name] = final
            else:
                trials[name] = min(2 * limit, _HIGHEST)
        if trials:
            latest = search(with_trials(only(job, trials.__contains__), trials))
            if outcome.states is not None:
                outcome = replace(outcome, states=max(outcome.states, latest.states or 0))
    return replace(outcome, findings=findings)


def with_trials(job: Job, trials: Mapping[str, int] | None = None) -> Job:
    """With no trial limits, each measure gets one that no run reaches."""

    def limited(prop: Property) -> Property:
        limit = Literal(trials[prop.name] if trials and prop.is_measure else _HIGHEST)
        return with_limit(prop, limit) if prop.is_measure else prop

    specs = (replace(it, properties=tuple(map(limited, it.properties))) for it in job.specs)
    return replace(job, specs=tuple(specs))


def only(job: Job, is_kept: Callable[[str], bool]) -> Job:
    """With those of the specs' properties whose names are kept."""
    specs = (
        replace(spec, properties=tuple(it for it in spec.properties if is_kept(it.name)))
        for spec in job.specs
    )
    return replace(job, specs=tuple(specs))


def _first_trial(job: Job, prop: Property, steps_cost: bool) -> int:
    """Where robots' counters can drift apart they multiply the states, so there it starts low."""
    assert prop.bound
    if prop.bound.measure in _FINITE:
        return _HIGHEST
    system = job.system
    if system.coins or system.may_idle:
        return _LOWEST
    if steps_cost or not system.all_fire or not isinstance(job.graph, Graph):
        return 2 * job.k
    robots = job.k if prop.bound.measure is Measure.TOTAL_MOVES else 1
    return min(8 * (job.graph.m + job.k) * robots, _HIGHEST)


def _settled(
    job: Job, prop: Property, found: Finding, limit: int, budget: Budget
) -> Finding | None:
    """What a run that passes the trial limit shows. None if it is only that the limit is low."""
    if found.run is None or prop.bound is None:
        raise InternalError(f"no run backs the worst case of {prop.name}")
    trace = as_trace(job, prop, found.run, Shows.UNBOUNDED)
    run = trace.run
    try:
        loop = raising_loop(play(trace.job, run, is_huge(run), lenient_meter(budget)), prop.bound)
    except IllegalStep as illegal:
        raise InternalError(f"the run for {prop.name} cannot be replayed: {illegal}") from None
    except (LimitReached, MemoryError) as reached:
        return Finding(Verdict.INCONCLUSIVE, reason=str(reached) or str(budget.out_of_memory()))
    if loop:
        return Finding(Verdict.VIOLATED, replace(run, steps=run.steps[: loop.shown]))
    if limit == _HIGHEST:
        return Finding(Verdict.INCONCLUSIVE, reason="it reaches 2^30, which is too much to count")
    return None
