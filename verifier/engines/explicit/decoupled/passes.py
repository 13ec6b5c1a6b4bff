"""Decides properties by decoupled search. Each search stops at a hit, and the next goes without."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from verifier.engines.explicit.binding import c
from verifier.engines.explicit.binding.instance import instance_of
from verifier.engines.explicit.binding.workers import Workers
from verifier.engines.explicit.decoupled.runs import run_to_hit
from verifier.engines.explicit.decoupled.star import SetTooLarge, Star
from verifier.engines.explicit.plan import Plan
from verifier.engines.interface import Finding, Verdict
from verifier.engines.reference.judge import judge
from verifier.engines.run import Run
from verifier.errors import InternalError
from verifier.graphs.graph import Graph
from verifier.ir.expressions import Literal
from verifier.ir.spec import Eventually, EventuallyAlways, Measure, Property
from verifier.limits.budget import Budget


@dataclass(frozen=True)
class _Explored:
    finished: bool
    hit: list[Property]
    run: Run | None  # to the hit
    doubted: list[Property]
    worst: dict[str, int]


class DecoupledPasses:
    """What has been found stays here if a limit cuts `decide` short."""

    endings = None

    def __init__(self, plan: Plan, graph: Graph, budget: Budget) -> None:
        self._plan, self._graph, self._budget = plan, graph, budget
        self.findings: dict[str, Finding] = {}
        self.states = 0
        self.rules_fired: frozenset[str] | None = None
        self.doubt = "some run may stop or go on for ever short of the goal"

    def decide(self, props: Sequence[Property]) -> None:
        """A property that is in doubt is left without a finding."""
        try:
            self._decide(props)
        except SetTooLarge:
            self.doubt = "one robot can be in too many states while the hosts stay as they are"

    def _decide(self, props: Sequence[Property]) -> None:
        while props:
            explored = self._explore(props)
            for prop in explored.hit:
                assert explored.run
                if prop.is_existential:
                    self.findings[prop.name] = Finding(Verdict.HOLDS, explored.run)
                elif not _has_goal(prop) or judge(self._plan.job, prop, explored.run):
                    self.findings[prop.name] = Finding(Verdict.VIOLATED, explored.run)
            props = [prop for prop in props if prop not in explored.hit + explored.doubted]
            if explored.finished:
                self._conclude(props, explored.worst)
                return
            if not explored.hit + explored.doubted:
                raise InternalError("the decoupled search stopped for no reason")

    def _conclude(self, props: Sequence[Property], worst: dict[str, int]) -> None:
        for prop in props:
            verdict = Verdict.VIOLATED if prop.is_existential else Verdict.HOLDS
            self.findings[prop.name] = Finding(verdict, worst=worst.get(prop.name))
        for prop in props if self._plan.job.worst_runs else ():
            if bound := prop.bound:
                tighter = replace(bound, limit=Literal(worst[prop.name] - 1))
                run = self._explore([replace(prop, clauses=(tighter,))]).run
                self.findings[prop.name] = replace(self.findings[prop.name], run=run)

    def _explore(self, props: Sequence[Property]) -> _Explored:
        plan, budget = self._plan, self._budget
        limits = {
            prop.name: plan.sizes.value(prop.bound.limit)
            for prop in props
            if prop.bound and prop.bound.measure is Measure.MOVES
        }
        most_moves = max(min(limits.values()), 0) if limits else None
        # The kernel counts moves beside a leaf. They are part of it only if a condition reads them.
        instance = instance_of(plan, plan.asked([p for p in props if not p.bound]))
        goals = list(filter(_has_goal, props))
        with (
            Workers(plan, plan.asked(props), instance, 1, budget) as workers,
            Star(workers, budget, most_moves, bool(goals)) as star,
        ):
            try:
                finished = star.run()
            finally:
                self.states = max(self.states, star.states)
            if finished:
                self.rules_fired = workers.rules_fired()
            hit, worst = [], {}
            for prop in props:
                indices, moves = plan.asked([prop]), star.report.worst_moves
                if any(map(workers.hit, indices)) or moves > limits.get(prop.name, moves):
                    hit.append(prop)
                if prop.bound:
                    worst[prop.name] = moves if prop.name in limits else workers.worst(*indices)
            if star.report.doubt == c.STANDSTILL:
                hit = goals
            run = run_to_hit(star, self._graph, budget) if hit else None
            return _Explored(finished, hit, run, goals if star.report.doubt else [], worst)


def _has_goal(prop: Property) -> bool:
    return any(isinstance(clause, Eventually | EventuallyAlways) for clause in prop.clauses)
