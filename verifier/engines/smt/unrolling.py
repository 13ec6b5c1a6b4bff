"""All runs of a job up to some depth as one formula, and the ways in which they can end."""

from collections.abc import Iterable
from dataclasses import replace
from typing import assert_never

from verifier.engines.interface import Job, sizes_of
from verifier.engines.run import Run, Step, step_of
from verifier.engines.smt.batches import Batches
from verifier.engines.smt.evaluation import Evaluator, holds
from verifier.engines.smt.loops import Loop
from verifier.engines.smt.network import Network
from verifier.engines.smt.numbers import Number, constant, less, of_truth, total
from verifier.engines.smt.ordering import RobotOrder, node_order
from verifier.engines.smt.solver import Solver
from verifier.engines.smt.soundness import orderings_for
from verifier.engines.smt.state import Setting, initial_state
from verifier.engines.smt.terms import FALSE, TRUE, Term, any_of, at_most_one
from verifier.engines.smt.transition import Options, Transition
from verifier.errors import InputError
from verifier.graphs.graph import Graph
from verifier.ir.expressions import Attribute
from verifier.ir.ranges import counter_caps
from verifier.ir.spec import (
    Bound,
    Clause,
    Eventually,
    EventuallyAlways,
    Faultless,
    Invariant,
    Measure,
    Reachable,
)


class Unrolling:
    """The terms are about the last state and step. They mean something only where `start` holds,
    with all that `extend` has returned, and no earlier step faults."""

    def __init__(self, job: Job) -> None:
        if not isinstance(job.graph, Graph):
            raise InputError(f"{job.graph.name} needs the explicit engine: Z3 takes one graph")
        clauses = [clause for claim in job.properties for clause in claim.clauses]
        sizes, network = sizes_of(job.graph, job.k), Network(job, job.graph)
        caps = counter_caps(job.model, sizes, clauses)
        self.setting = setting = Setting(job.model, sizes, network, job.system, caps)
        self.steps: list[Transition] = []
        self._length = constant(0)
        self._state = initial_state(setting)
        self._options = Options(setting, self._state)
        self.loop = Loop(setting, self._state)
        self._unmet_before = {each: TRUE for each in clauses if isinstance(each, Eventually)}
        self._unmet = self._still_unmet()
        orderings = orderings_for(job)
        self._robot_order = RobotOrder(job, setting) if orderings.robots.used else None
        self._batches = Batches(setting) if orderings.steps.used else None
        self.start = network.valid
        if self._robot_order:
            self.start &= self._robot_order.start
        if orderings.nodes.used:
            self.start &= node_order(network)

    def extend(self) -> Term:
        """Adds a step. The result says that the run takes it."""
        before, options = self._state, self._options
        step = Transition(self.setting, before, options)
        taken = step.legal & self.loop.extend(before, options, step)
        if self._robot_order:
            taken &= self._robot_order.extend(step)
        if self._batches:
            taken &= self._batches.extend(before, step, self.loop.begins)
        elif not self.setting.system.in_rounds:
            taken &= at_most_one(step.acts)
        self.steps.append(step)
        added = map(of_truth, step.acts) if self._batches else [constant(1)]
        self._length = total([self._length, total(added)])
        self._state = step.after
        self._options = Options(self.setting, step.after)
        self._unmet_before = self._unmet
        self._unmet = self._still_unmet()
        return taken

    def is_longer_than(self, steps: int | None) -> Term:
        return FALSE if steps is None else less(constant(steps), self._length)

    def shown_by_fault(self, clause: Clause) -> Term:
        """That the last step faults, and so breaks the clause."""
        if isinstance(clause, Eventually):
            return self.steps[-1].faults & self._unmet_before[clause]
        return self.steps[-1].faults if isinstance(clause, Faultless) else FALSE

    def shown_by_state(self, clause: Clause) -> Term:
        """That the last state breaks the clause, or meets it if it is a Reachable."""
        match clause:
            case Invariant(condition):
                return ~holds(self.setting, self._state, condition)
            case Reachable(condition):
                return holds(self.setting, self._state, condition)
            case Eventually():
                return self._options.ended & self._unmet[clause]
            case Bound(measure, limit):
                return self.exceeds(measure, self.setting.sizes.value(limit))
            case Faultless():
                return FALSE
            case EventuallyAlways():
                raise NotImplementedError
            case _:
                assert_never(clause)

    def shown_by_loop(self, clause: Clause) -> Term:
        """That the run is a fair lasso that breaks the clause."""
        if not isinstance(clause, Eventually):
            return FALSE
        caps = counter_caps(self.setting.model, self.setting.sizes, [clause])
        repeats = self.cycles() & self.loop.keeps_counters(self._state, caps)
        return repeats & self.loop.is_fair() & self._unmet[clause]

    def cycles(self) -> Term:
        """That the run is a lasso, fair or not."""
        return self.loop.closes(self._state)

    def exceeds(self, measure: Measure, value: int) -> Term:
        return any_of(less(constant(value), each) for each in self.measures(measure))

    def measures(self, measure: Measure) -> list[Number]:
        if measure is Measure.ROUNDS:
            return [constant(self._state.rounds)]
        attribute = Attribute.MOVES if measure is Measure.MOVES else Attribute.BITS
        evaluator = Evaluator(self.setting, self._state)
        return [evaluator.observe(attribute, robot) for robot in range(self.setting.sizes.k)]

    def run(self, solution: Solver, order: Iterable[int] | None = None) -> Run:
        """The run in the last solution. `order` lists the batches, if it is to go round a loop."""
        network, batches = self.setting.network, self._chosen(solution)
        return Run(
            network.labelled(solution),
            tuple(map(solution.value, network.placement)),
            tuple(step for at in order or range(len(batches)) for step in batches[at]),
        )

    def lasso(self, solution: Solver) -> Run:
        stem = self._chosen(solution)[: self.loop.start(solution)]
        return replace(self.run(solution), loop=sum(map(len, stem)))

    def _chosen(self, solution: Solver) -> list[list[Step]]:
        if self._batches:
            return [self._batches.in_order(batch, solution) for batch in self.steps]
        return [[step_of(self.setting.system, *step.chosen(solution))] for step in self.steps]

    def _still_unmet(self) -> dict[Eventually, Term]:
        name = self.setting.definitions.name
        return {
            clause: name(unmet & ~holds(self.setting, self._state, clause.condition))
            for clause, unmet in self._unmet_before.items()
        }
