"""Turns an engine's run into a short trace, once the interpreter agrees on what it shows."""

from contextlib import suppress
from dataclasses import replace

from verifier.analysis.reductions import merge_moves, without_arrivals
from verifier.engines.reference.playback import Playback, play
from verifier.engines.reference.state import IllegalStep, Meter, WorkMeter
from verifier.environment.budget import Budget, LimitReached
from verifier.environment.errors import InputError, InternalError
from verifier.environment.text import counted
from verifier.graphs.draft import from_ports
from verifier.graphs.graph import AnyGraph, Graph
from verifier.ir.job import ENDLESS, Finding, Job, Placements, Ports, Reduce, Verdict
from verifier.ir.run import Run
from verifier.ir.spec import Clause, Property
from verifier.ir.system import System
from verifier.traces.shrinking import is_huge, likely_core, shrink
from verifier.traces.summary import summary
from verifier.traces.trace import Shows, Trace
from verifier.traces.unbounded import raising_loop

# A search that a limit has stopped may still have found a violation, and most are short.
_WORK_PAST_A_LIMIT = 200_000


class Unconfirmed(LimitReached):
    """A limit came before the run had been executed. Replaying `trace` would settle it."""

    def __init__(self, limit: str, trace: Trace) -> None:
        length = counted(len(trace.run.steps), trace.unit)
        found = f"a {trace.shows.value} of {length} was found, but not confirmed"
        super().__init__(f"{found}: {limit}")
        self.trace = replace(trace.of(trace.run), summary=f"Not confirmed: {limit}.")


def confirm(
    job: Job, prop: Property, finding: Finding, budget: Budget | None = None
) -> Trace | None:
    """None if there is no run to show. Once it is confirmed, a limit only ends the shrinking."""

    def contradiction(problem: str) -> InternalError:
        instance = f"{job.model.name} on {job.graph.name} with k={job.k}"
        return InternalError(f"{instance}: the engine's run for {prop.name} {problem}")

    violated = finding.verdict is Verdict.VIOLATED
    if finding.run is None or finding.verdict is Verdict.INCONCLUSIVE:
        is_a_mean = finding.expected not in (None, ENDLESS)  # which no single run shows
        if violated and not (prop.is_existential or is_a_mean):
            raise contradiction("is missing")
        return None
    if problem := _outside(job, finding.run):
        raise contradiction(problem)

    shows = Shows.VIOLATION if violated else Shows.WORST_CASE if prop.bound else Shows.WITNESS
    if violated and prop.is_measure:
        shows = Shows.UNBOUNDED
    worst = finding.worst if shows is Shows.WORST_CASE else None
    trace = replace(as_trace(job, prop, finding.run, shows), worst=worst)
    meter = lenient_meter(budget)
    try:
        playback, clause = _execute(trace, meter)
    except IllegalStep as illegal:
        raise contradiction(f"cannot be replayed: {illegal}") from None
    except (LimitReached, MemoryError) as limit:
        raise Unconfirmed(str(limit) or "the memory ran out", trace) from None
    if clause is None:
        raise contradiction(f"is no {shows.value} on the reference interpreter")
    playback = shrink(trace, playback, clause, meter.done)
    if shows is Shows.UNBOUNDED and prop.bound and not prop.is_expectation:
        loop = raising_loop(playback, prop.bound)
        if loop and loop.end == len(playback.steps):
            playback.close(loop.start)
    return replace(trace.of(playback.run), summary=summary(trace, playback, clause))


def as_trace(job: Job, prop: Property, run: Run, shows: Shows) -> Trace:
    """An engine's run in the form that the interpreter executes. Nothing is confirmed yet."""
    specs = tuple(spec for spec in job.specs if prop in spec.properties)
    system = _system_shown(job, prop)
    run = without_arrivals(run) if system.merged_moves and job.system.transit else run
    return Trace(job.model, specs, system, run, shows, prop.name, "")


def _system_shown(job: Job, prop: Property) -> System:
    """A trace has arrivals only if they matter, whatever the search did about them."""
    specs = tuple(
        replace(spec, properties=(prop,)) for spec in job.specs if prop in spec.properties
    )
    return merge_moves(replace(job, specs=specs, reduce=Reduce.AUTO)).system


def _execute(trace: Trace, meter: Meter) -> tuple[Playback, Clause | None]:
    """The run, or a part of it that will do, and the clause that it is evidence on."""
    if core := likely_core(trace):
        with suppress(IllegalStep):
            playback = play(trace.job, core, is_huge(core), meter)
            if clause := trace.evidence(playback):
                return playback, clause
    playback = play(trace.job, trace.run, is_huge(trace.run), meter)
    return playback, trace.evidence(playback)


def lenient_meter(budget: Budget | None) -> WorkMeter:
    return WorkMeter(budget, _WORK_PAST_A_LIMIT)


def _outside(job: Job, run: Run) -> str | None:
    """Why the run is none of those that the job asks about."""
    if not _covers(job, run.graph):
        return "is on another graph or port labelling"
    nodes = set(run.placement)
    if (
        len(run.placement) != job.k
        or not nodes <= set(range(run.graph.n))
        or (job.placement is Placements.ROOTED and len(nodes) > 1)
        or len(nodes) > (job.starts or job.k)
        or (isinstance(job.placement, tuple) and run.placement != job.placement)
    ):
        return "starts from another placement"
    if run.loop is not None and not 0 <= run.loop < len(run.steps):
        return "has a loop outside its steps"
    return None


def _covers(job: Job, graph: Graph) -> bool:
    if isinstance(job.graph, AnyGraph):
        try:
            from_ports(graph.name, graph.ports, graph.node_names)
        except InputError:
            return False
        return graph.max_degree <= job.graph.max_degree and graph.n >= job.k
    if job.system.oriented and graph.lattice != job.graph.lattice:
        return False
    arrange = sorted if job.ports is Ports.ALL else list
    same_ports = [*map(arrange, graph.ports)] == [*map(arrange, job.graph.ports)]
    return same_ports and graph.node_names == job.graph.node_names
