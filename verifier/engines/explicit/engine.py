"""The explicit engine's entry points: on one graph, or on all graphs up to a degree."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from verifier.analysis.any_graph import growth_obstacle, reads_graph_size
from verifier.analysis.reductions import DEADLINES, DECOUPLED, LAZY_PORTS, SOLO
from verifier.analysis.support import require_support
from verifier.engines.explicit.compiler import kernel, library, star_kernel
from verifier.engines.explicit.generation import source_of
from verifier.engines.explicit.passes import Passes
from verifier.engines.explicit.plan import SearchPlan, plan_for
from verifier.engines.reference.concretisation import docking_rules
from verifier.environment.budget import Budget, LimitReached
from verifier.environment.errors import InputError
from verifier.graphs.graph import AnyGraph, Graph
from verifier.graphs.partial import OPEN, complete_graph
from verifier.ir.job import (
    Finding,
    Job,
    Outcome,
    Placements,
    Ports,
    Reduction,
    Verdict,
    sizes_of,
    weightier,
)
from verifier.ir.sizes import Sizes
from verifier.ir.spec import Property

if TYPE_CHECKING:  # most checks start sooner without these
    from verifier.engines.explicit.deadlines import DeadlinePasses
    from verifier.engines.explicit.decoupled import DecoupledPasses


def prepare(jobs: Iterable[Job]) -> None:
    """Starts compiling in the background what these jobs are likely to need."""
    seen = set()
    for job in jobs:
        if (kind := (job.model.source, job.system, job.k)) in seen:
            continue
        seen.add(kind)
        with suppress(InputError):  # `check` reports it
            require_support("the explicit engine", job.system)
            if isinstance(job.graph, Graph):
                plan = _deadline_plan(job, job.graph)[0]
                plan = plan or plan_for(job, sizes_of(job.graph, job.k))
            else:
                plan = grown_plans(job, job.graph)[0]
            _compile(plan)


def _compile(plan: SearchPlan) -> None:
    if plan.program.decoupled:
        star_kernel()
    else:
        kernel()
    library(source_of(plan.program), optimised=False)
    if plan.looks_long:
        library(source_of(plan.program), optimised=True, lightly=True)


def check(job: Job, budget: Budget) -> Outcome:
    require_support("the explicit engine", job.system)
    if not isinstance(job.graph, Graph):
        kernel()
        return check_grown(job, job.graph, budget)
    if job.ports is Ports.ALL and LAZY_PORTS.obstacle(job):
        return _check_each_labelling(job, job.graph, budget)
    return _check_on(job, job.graph, budget)


def _check_each_labelling(job: Job, graph: Graph, budget: Budget) -> Outcome:
    from verifier.engines.reference.engine import labellings

    findings: dict[str, Finding] = {}
    states, fired = 0, set[frozenset[str] | None]()
    for labelled in labellings(graph, Ports.ALL):
        last = _check_on(replace(job, graph=labelled, ports=Ports.GIVEN), labelled, budget)
        for prop in job.properties:
            found = last.findings[prop.name]
            findings[prop.name] = weightier(prop, findings.get(prop.name, found), found)
        states += last.states or 0
        fired.add(last.rules_fired)
        if any(each.verdict is Verdict.INCONCLUSIVE for each in last.findings.values()):
            # The other labellings are not covered, so only what one run settles can stand.
            unknown = Finding(Verdict.INCONCLUSIVE, reason="a limit came before the last labelling")
            findings = {p.name: weightier(p, findings[p.name], unknown) for p in job.properties}
            fired.add(None)
            break
    rules = None if None in fired else frozenset[str]().union(*filter(None, fired))
    return Outcome(findings, states, rules, None, (*last.reductions, LAZY_PORTS.decide(job)))


def _check_on(job: Job, graph: Graph, budget: Budget) -> Outcome:
    timed, ruled_out = _deadline_plan(job, graph)
    plan = timed or _exact_plan(job, graph)
    _compile(plan)
    first: Passes | DecoupledPasses | DeadlinePasses = Passes(plan, budget)
    if timed:
        from verifier.engines.explicit import deadlines

        first = deadlines.DeadlinePasses(job, plan, graph, budget)
    elif plan.program.decoupled:
        from verifier.engines.explicit import decoupled

        first = decoupled.DecoupledPasses(plan, graph, budget)
    attempts, reductions, reason = [first], plan.reductions + ruled_out, None
    try:
        first.decide(job.properties)
        if undecided := [p for p in job.properties if p.name not in first.findings]:
            names = ", ".join(prop.name for prop in undecided)
            rule, obstacle = SOLO, "a robot alone may get stuck"
            if not isinstance(first, Passes):
                rule, obstacle = DEADLINES if timed else DECOUPLED, first.obstacle
            why = f"not for {names}: {obstacle}, so the full search decides"
            full = plan_for(job, plan.sizes, why, full=True)
            reductions += tuple(r for r in full.reductions if r.used and r not in reductions)
            reductions += (Reduction(rule.name, False, why),)
            _compile(full)
            attempts.append(Passes(full, budget))
            attempts[1].decide(undecided)
    except LimitReached as limit:
        reason = str(limit)
    findings = {}
    for prop in job.properties:
        given = (each.findings[prop.name] for each in attempts if prop.name in each.findings)
        found = next(given, Finding(Verdict.INCONCLUSIVE, reason=reason))
        bound = plan.sizes.value(prop.bound.limit) if prop.bound else None
        findings[prop.name] = replace(found, bound=bound)
    states = sum(each.states for each in attempts)
    fired = next((each.rules_fired for each in attempts if each.rules_fired is not None), None)
    return Outcome(findings, states, fired, first.endings, reductions)


def _deadline_plan(job: Job, graph: Graph) -> tuple[SearchPlan | None, tuple[Reduction, ...]]:
    if not job.is_timed:
        return None, ()
    from verifier.engines.explicit.deadlines import deadline_plan

    return deadline_plan(job, graph)


def _exact_plan(job: Job, graph: Graph) -> SearchPlan:
    """The solo adversary's newcomers are real robots only if a fresh one can dock anywhere."""
    plan = plan_for(job, sizes_of(graph, job.k))
    node_of_degree = {graph.degree(node): node for node in range(graph.n)}
    for degree, node in sorted(node_of_degree.items()) if plan.program.solo else ():
        if not docking_rules(job, graph, node):
            why = f"a fresh robot alone on a free node of degree {degree} cannot dock there"
            return plan_for(job, plan.sizes, why)
    return plan


_UNCONFIRMED = "a run on a partly known graph may break it, but not on that graph when completed"
_STUCK = "not for all properties: a robot alone may get stuck, so the full search decides"
_SPARE_NODES = 6


def grown_plans(job: Job, family: AnyGraph) -> list[SearchPlan]:
    """Raises InputError if the job cannot be checked in this way."""
    require_support("`any:D`", job.system)
    plans, alone = [], SOLO.obstacle(job) is None
    for delta in range(min(job.k - 1, 2), family.max_degree + 1):
        nodes = job.k + max(job.k, _SPARE_NODES, 0 if alone else _most_neighbours(job, delta))
        sizes = Sizes(job.k, nodes, nodes * delta // 2, delta)
        if obstacle := growth_obstacle(job, sizes):
            raise InputError(f"{job.model.name} cannot be checked on {family.name}: {obstacle}")
        plans.append(plan_for(job, sizes, _docking_obstacle(job, delta) if alone else None))
    if not plans:
        raise InputError(f"no connected graph in {family.name} has room for {job.k} robots")
    return plans


def check_grown(job: Job, family: AnyGraph, budget: Budget) -> Outcome:
    plans = grown_plans(job, family)
    found: dict[str, list[Finding]] = {prop.name: [] for prop in job.properties}
    fired, states, reason = [], 0, None
    # A greater Δ has all the degrees of a lesser one, and so all its obstacles.
    reductions = plans[-1].reductions
    for plan in plans:
        props = [prop for prop in job.properties if not _violation(found[prop.name])]
        passes = Passes(plan, budget)
        # A bound that is broken only as far as the graph is known may still break on a real one.
        retry = Passes(replace(plan, as_completed=True), budget)
        together = Passes(plan_for(job, plan.sizes, _STUCK), budget)
        try:
            passes.decide(props)
            undecided = [prop for prop in props if prop.name not in passes.findings]
            retry.decide([prop for prop in undecided if prop.bound])
            together.decide([prop for prop in undecided if not prop.bound])
        except LimitReached as limit:
            reason = str(limit)
        for prop in props:
            unsettled = Finding(Verdict.INCONCLUSIVE, reason=reason or _UNCONFIRMED)
            late = _violation([retry.findings.get(prop.name, unsettled)])
            decided = {**together.findings, **passes.findings}.get(prop.name)
            found[prop.name].append(decided or late or unsettled)
        if together.states:
            reductions = (*plans[-1].reductions, Reduction(SOLO.name, False, _STUCK))
        states += passes.states + together.states
        fired += [] if passes.rules_fired is None else [passes.rules_fired]
        if reason:
            break
    findings = {p.name: _over_all(job, p, found[p.name], plans, reason) for p in job.properties}
    covered = frozenset[str]().union(*fired) if len(fired) == len(plans) else None
    return Outcome(findings, states, covered, None, reductions)


def _most_neighbours(job: Job, delta: int) -> int:
    """Of the k nodes on which robots dock. Probing reaches those, and is not yet wandering."""
    return job.k * (delta - 2) + 2 if job.placement is Placements.ROOTED else job.k * delta


def _docking_obstacle(job: Job, delta: int) -> str | None:
    for degree in range(1, delta + 1) if job.k > 1 else ():
        if not docking_rules(job, complete_graph("", [[OPEN] * degree], job.k, delta), 0):
            return f"a fresh robot alone on a free node of degree {degree} cannot dock there"
    return None


def _violation(findings: list[Finding]) -> Finding | None:
    return next((each for each in findings if each.verdict is Verdict.VIOLATED), None)


def _over_all(
    job: Job, prop: Property, findings: list[Finding], plans: list[SearchPlan], reason: str | None
) -> Finding:
    bound, violation = prop.bound, _violation(findings)
    if violation and violation.run:
        sizes = sizes_of(violation.run.graph, job.k)
        return replace(violation, bound=sizes.value(bound.limit) if bound else None)
    undecided = [each for each in findings if each.verdict is Verdict.INCONCLUSIVE]
    if len(findings) < len(plans):
        undecided.append(Finding(Verdict.INCONCLUSIVE, reason=reason))
    found = undecided[0] if undecided else max(findings, key=lambda each: each.worst or 0)
    if not bound or reads_graph_size(bound.limit):
        return found
    limits = {plan.sizes.value(bound.limit) for plan in plans}
    return replace(found, bound=limits.pop() if len(limits) == 1 else None)
