"""Turns an engine's run into a trace, once the reference interpreter agrees on what it shows."""

from contextlib import suppress
from dataclasses import replace

from verifier.engines.interface import Finding, Job, Placements, Ports, Verdict
from verifier.engines.reference.state import IllegalStep
from verifier.engines.run import Run
from verifier.errors import InputError, InternalError
from verifier.graphs.convert import from_ports
from verifier.graphs.graph import AnyGraph, Graph
from verifier.ir.spec import Bound, Property, Reachable
from verifier.limits.budget import Budget
from verifier.traces.playback import evidence, play_ending
from verifier.traces.shrinking import likely_core, shrink
from verifier.traces.trace import Shows, Trace


def confirm(
    job: Job, claim: Property, finding: Finding, budget: Budget | None = None
) -> Trace | None:
    """None if there is no run to show. A budget that is spent cuts only the shrinking short."""

    def contradiction(problem: str) -> InternalError:
        instance = f"{job.model.name} on {job.graph.name} with k={job.k}"
        return InternalError(f"{instance}: the engine's run for {claim.name} {problem}")

    clause, violated = claim.clauses[0], finding.verdict is Verdict.VIOLATED
    if finding.run is None or finding.verdict is Verdict.INCONCLUSIVE:
        if violated and not isinstance(clause, Reachable):
            raise contradiction("is missing")
        return None
    if problem := _outside(job, finding.run):
        raise contradiction(problem)

    sought = Shows.WORST_CASE if isinstance(clause, Bound) else Shows.WITNESS
    shows = Shows.VIOLATION if violated else sought
    specs = tuple(spec for spec in job.specs if claim in spec.properties)
    worst = finding.worst if shows is Shows.WORST_CASE else None
    trace = Trace(job.model, specs, job.system, finding.run, shows, claim.name, "", worst)
    shown = None
    if core := likely_core(trace):
        with suppress(IllegalStep):
            if shown := evidence(core, play_ending(core)):
                trace = core
    try:
        shown = shown or evidence(trace, play_ending(trace))
    except IllegalStep as illegal:
        raise contradiction(f"cannot be replayed: {illegal}") from None
    if shown is None:
        raise contradiction(f"is no {shows.value} on the reference interpreter")
    trace, shown = shrink(trace, shown, budget)
    return replace(trace, summary=shown.sentence)


def _outside(job: Job, run: Run) -> str | None:
    """Why the run is none of those that the job asks about."""
    if not _covers(job, run.graph):
        return "is on another graph or port labelling"
    nodes = set(run.placement)
    if (
        len(run.placement) != job.k
        or not nodes <= set(range(run.graph.n))
        or (job.placement is Placements.ROOTED and len(nodes) > 1)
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
    arrange = sorted if job.ports is Ports.ALL else list
    same_ports = [*map(arrange, graph.ports)] == [*map(arrange, job.graph.ports)]
    return same_ports and graph.node_names == job.graph.node_names
