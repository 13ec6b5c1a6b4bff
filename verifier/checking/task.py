"""Checks one instance, and trusts no run that the reference interpreter has not confirmed."""

import math
import time
from collections.abc import Iterable
from dataclasses import replace
from enum import Enum
from functools import cache, partial
from importlib import import_module

from verifier.analysis.reductions import DEADLINES, merged_moves, time_apart
from verifier.checking import caveats
from verifier.checking.caveats import with_cut_runs
from verifier.checking.measuring import measured
from verifier.checking.result import (
    AskedOf,
    CrossCheck,
    GraphSummary,
    PropertyResult,
    Result,
    bounded_variable,
    figure_of,
    is_near,
    never_fired,
    sources_of,
)
from verifier.engines.reference.playback import play
from verifier.environment.budget import Budget, LimitReached, enforced
from verifier.environment.errors import InternalError
from verifier.environment.frozen import dataclass
from verifier.graphs.graph import Graph
from verifier.graphs.named import name_by_ports
from verifier.ir.job import (
    ENDLESS,
    Engine,
    Expectation,
    Finding,
    Job,
    Outcome,
    Placements,
    Reduce,
    Verdict,
    sizes_of,
)
from verifier.ir.model import spelled
from verifier.ir.spec import NO_FAULTS, Bound, Property, Reachable
from verifier.ir.system import ANY_NUMBER, MutexPolicy
from verifier.traces.confirm import Unconfirmed, confirm
from verifier.traces.shrinking import is_huge


class EngineName(Enum):
    EXPLICIT = "explicit"
    Z3 = "z3"
    REFERENCE = "reference"


_PACKAGES = {
    EngineName.EXPLICIT: "explicit",
    EngineName.Z3: "smt",
    EngineName.REFERENCE: "reference",
}

NO_COMPILER = "found no C compiler (set $CC, install cc, or `pip install ziglang`)"


@cache
def available(name: EngineName) -> EngineName:
    """The engine that stands in for this one on this machine."""
    if name is not EngineName.EXPLICIT:
        return name
    from verifier.engines.explicit.compiler import find_compilers

    return name if find_compilers() else EngineName.REFERENCE


def load(name: EngineName) -> Engine:
    check: Engine = import_module(f"verifier.engines.{_PACKAGES[name]}.engine").check
    return check


def prepare(jobs: Iterable[Job]) -> None:
    """Starts compiling in the background what the explicit engine will need for these jobs."""
    if available(EngineName.EXPLICIT) is EngineName.EXPLICIT:
        from verifier.engines.explicit import engine

        engine.prepare(jobs)


@dataclass(frozen=True)
class Task:
    """One instance and who checks it. It stands alone, so any process can run it."""

    job: Job
    engine: EngineName
    second_engine: EngineName | None = None
    asked_of: AskedOf = AskedOf.EACH
    case: tuple[str, ...] = ()  # as in a Result, and so is the next
    family: str | None = None

    @property
    def title(self) -> str:
        job = self.job
        return ", ".join([f"{job.model.name} on {job.graph.name}, k={job.k}", *self.case])

    @property
    def graph(self) -> GraphSummary:
        graph = self.job.graph
        n, m = (graph.n, graph.m) if isinstance(graph, Graph) else (None, None)
        return GraphSummary(graph.name, n, m, graph.max_degree)

    def annotate(self, result: Result) -> Result:
        """Adds what takes no search, and so is not taken from a sweep's record either."""
        job, system = self.job, self.job.system
        properties = (
            replace(found, asked_of=self.asked_of.value)
            if stated.is_existential
            else replace(found, variable=bounded_variable(stated))
            for stated, found in zip(job.properties, result.properties, strict=True)
        )
        result = replace(
            result,
            properties=tuple(properties),
            warnings=caveats.warnings_of(job),
            assumes=caveats.assumptions_of(job),
            any_labels=caveats.only_compares_labels(job),
            bits_leave_out=caveats.left_out_of_bits(job),
            sources=sources_of(job.model, job.specs),
            case=self.case,
            family=self.family,
            starts=job.starts,
            boards=system.boards,
            communication=system.communication.value,
            sight=system.sight.value,
            missing="any" if system.missing >= ANY_NUMBER else system.missing,
            oriented=system.oriented,
            byzantine=system.byzantine,
        )
        return with_cut_runs(job, result)

    def run(self, budget: Budget) -> Result:
        result = self._run_on(self.engine, budget)
        if self.second_engine:
            return self.annotate(self._compare(result, self._run_on(self.second_engine, budget)))
        return result

    def give_up(self, reason: str) -> Result:
        return self._result(self.engine, _nothing_found(self.job, reason), None)

    def _run_on(self, wanted: EngineName, budget: Budget) -> Result:
        engine, started = available(wanted), time.perf_counter()
        job = replace(self.job, cross_checked=self.second_engine is not None)
        searching = partial(search, engine, budget=budget)
        outcome = measured(job, searching, budget, steps_cost=engine is EngineName.Z3)
        try:
            result = self._result(engine, outcome, budget)
        except MemoryError:  # a run that is not confirmed is no verdict
            result = self.give_up(str(budget.out_of_memory()))
        return replace(result, seconds=round(time.perf_counter() - started, 3))

    def _result(self, engine: EngineName, outcome: Outcome, budget: Budget | None) -> Result:
        job, model, fired = self.job, self.job.model, outcome.rules_fired
        has_policy = not job.system.mutex_lasts or job.system.mutex is MutexPolicy.NONE
        found = [self._confirmed(it, outcome.findings[it.name], budget) for it in job.properties]
        result = Result(
            model=model.name,
            note=model.note,
            timing=job.system.timing.value,
            knows=tuple(size.value for size in model.knows),
            graph=self.graph,
            k=job.k,
            placement=_placement_names(job),
            ports="relabelled" if job.system.relabelled else job.ports.value,
            mutex=job.system.mutex.value if has_policy else None,
            engine=engine.value,
            properties=tuple(_with_shared_fault(each, found) for each in found),
            seconds=0.0,
            states=outcome.states,
            rules_never_fired=None if fired is None else never_fired(model, fired),
            final_configurations=outcome.final_configurations,
            reductions=outcome.reductions,
            crashes=job.system.crashes,
            consts=spelled(job.consts),
        )
        return self.annotate(result)

    def _confirmed(self, prop: Property, found: Finding, budget: Budget | None) -> PropertyResult:
        job, clause = self.job, prop.clauses[0]
        result = PropertyResult(prop.name, found.verdict)
        if isinstance(clause, Bound):
            bound = found.bound
            if isinstance(job.graph, Graph):
                bound = sizes_of(job.graph, job.k).value(clause.limit)
            result = replace(result, measure=clause.measure.value, bound=bound)
        if prop.is_measure:
            result = replace(result, bound=None, is_measure=True)
        if found.verdict is Verdict.INCONCLUSIVE:
            return replace(result, reason=found.reason)
        if prop.is_measure and found.verdict is Verdict.HOLDS:
            result = replace(result, verdict=Verdict.MEASURED)
        if found.expected and found.expected != ENDLESS:
            return self._with_expectation(result, found.expected, found.reason)
        try:
            trace = confirm(job, prop, found, budget)
        except Unconfirmed as limit:
            lead = limit.trace if found.verdict is Verdict.VIOLATED else None
            return replace(result, verdict=Verdict.INCONCLUSIVE, reason=str(limit), trace=lead)
        if trace is None and (found.verdict is Verdict.HOLDS) == isinstance(clause, Reachable):
            raise InternalError(f"{self.title}: no run backs the verdict on {prop.name}")
        if found.verdict is Verdict.VIOLATED and prop.is_measure:
            return replace(result, verdict=Verdict.UNBOUNDED, witness=trace)
        if found.verdict is Verdict.VIOLATED:
            reason = trace.summary if trace else "No run reaches a state that meets the condition."
            return replace(result, reason=reason, trace=trace)
        if result.bound is not None and (found.worst is None or found.worst > result.bound):
            raise InternalError(f"{self.title}: {prop.name} holds with worst case {found.worst}")
        result = replace(result, with_probability_1=job.system.coins and prop.has_goal)
        return replace(result, worst=found.worst, witness=trace if job.worst_runs else None)

    def _with_expectation(
        self, result: PropertyResult, found: Expectation, stopped: str | None
    ) -> PropertyResult:
        """No one run attains a mean, so there is none to confirm."""
        assert found.start and isinstance(self.job.graph, Graph)
        graph, mean = found.start.graph, round((found.low + found.high) / 2, 6)
        names = tuple(graph.node_names[node] for node in found.start.placement)
        result = replace(result, expected=mean, worst_placement=names)
        if result.verdict is not Verdict.VIOLATED:
            return result
        ports = "" if graph == self.job.graph else f" on {name_by_ports(graph.ports)}"
        by_little = " by less than 10^-6" if mean == result.bound else ""
        reason = (
            f"From the placement {','.join(names)}{ports}, the expected number of rounds is "
            f"{figure_of(mean)}, which passes the bound of {result.bound}{by_little}."
        )
        if stopped:
            reason += f" The worst case is not known: {stopped}."
            result = replace(result, expected=None, worst_placement=None)
        return replace(result, reason=reason)

    def _compare(self, first: Result, second: Result) -> Result:
        """Each property as the first engine that decided it has it."""

        def insist(what: str, one: object, other: object) -> None:
            if one is not None and other is not None and one != other:
                raise InternalError(
                    f"the engines disagree on {what} for {self.title}: "
                    f"{first.engine} says {one}, {second.engine} says {other}"
                )

        properties, agreed = [], []
        for one, other in zip(first.properties, second.properties, strict=True):
            properties.append(other if _is_decided(other) and not _is_decided(one) else one)
            if _is_decided(one) and _is_decided(other):
                insist(one.name, one.verdict.value, other.verdict.value)
                insist(f"the worst case of {one.name}", one.worst, other.worst)
                mine, theirs = (math.inf if it.trace else it.expected for it in (one, other))
                if mine is not None and theirs is not None and not is_near(mine, theirs):
                    insist(f"the expected rounds of {one.name}", mine, theirs)
                agreed.append(one.name)
        insist("the rules never fired", first.rules_never_fired, second.rules_never_fired)
        insist("final configurations", first.final_configurations, second.final_configurations)
        return replace(
            first,
            properties=tuple(properties),
            seconds=round(first.seconds + second.seconds, 3),
            cross_check=CrossCheck(second.engine, tuple(agreed)),
        )


def search(engine: EngineName, job: Job, budget: Budget) -> Outcome:
    """A bound on asynchronous `time` gets a search of its own."""
    others, *rest = (_search_part(engine, part, budget) for part in time_apart(job))
    if not rest:
        return others
    timed, used = rest[0], {each.name for each in others.reductions if each.used}
    names = ", ".join(prop.name for prop in job.properties if prop.is_timed)
    lost = (each for each in timed.reductions if not each.used and each.name in used)
    reductions = *others.reductions, *(replace(r, why=f"not for {names}: {r.why}") for r in lost)
    reductions += tuple(each for each in timed.reductions if each.name == DEADLINES.name)
    findings = {**timed.findings, **others.findings}
    states = None if others.states is None else others.states + (timed.states or 0)
    return replace(others, findings=findings, states=states, reductions=reductions)


def _search_part(engine: EngineName, job: Job, budget: Budget) -> Outcome:
    try:
        budget.check()
        with enforced(budget):
            outcome = load(engine)(job, budget)
    except LimitReached as limit:
        return _nothing_found(job, str(limit))
    merging = merged_moves(job)
    if merging.used or not (job.system.writes_together or job.reduce is Reduce.NONE):
        return replace(outcome, reductions=(*outcome.reductions, merging))
    return outcome


def _with_shared_fault(result: PropertyResult, others: list[PropertyResult]) -> PropertyResult:
    """`no_faults` takes the run of another violation that ends in the same fault, if no longer."""
    own = result.trace
    if not own or own.subject != NO_FAULTS or result.verdict is not Verdict.VIOLATED:
        return result
    if is_huge(own.run) or any(result.repeats(each) for each in others if each is not result):
        return result
    for other in others:
        if other is result or other.verdict is not Verdict.VIOLATED or not other.trace:
            continue
        if len(other.trace.run.steps) <= len(own.run.steps):
            mine, theirs = (play(each.job, each.run).fault for each in (own, other.trace))
            if mine and theirs and mine.line == theirs.line:
                trace = replace(own.of(other.trace.run), summary=other.trace.summary)
                return replace(result, reason=trace.summary, trace=trace)
    return result


def _is_decided(result: PropertyResult) -> bool:
    return result.verdict is not Verdict.INCONCLUSIVE


def _nothing_found(job: Job, reason: str) -> Outcome:
    return Outcome(
        {each.name: Finding(Verdict.INCONCLUSIVE, reason=reason) for each in job.properties}
    )


def _placement_names(job: Job) -> str | tuple[str, ...]:
    if isinstance(job.placement, Placements):
        return job.placement.value
    assert isinstance(job.graph, Graph)
    return tuple(job.graph.node_names[node] for node in job.placement)
