"""Lets asynchronous steps that commute be taken in parallel, each as early as it can be."""

from verifier.engines.interface import Job
from verifier.engines.run import Step
from verifier.engines.smt.execution import Execution
from verifier.engines.smt.solver import Solver
from verifier.engines.smt.state import Setting, State
from verifier.engines.smt.terms import TRUE, Term, all_of, any_of, at_most_one, truth
from verifier.engines.smt.transition import Transition
from verifier.ir.spec import EventuallyAlways
from verifier.reductions.step_semantics import never_falls, shared_variables


class ParallelSteps:
    """A step is visible if it may change what another robot on its node reads.

    A parallel step stands for its invisible steps followed by its visible ones. Each node has at
    most one visible step, and a host or winner steps there alone, so each sees the state before.
    A crash counts as a step of its robot.
    """

    def __init__(self, job: Job, setting: Setting) -> None:
        self._definitions = setting.definitions
        self._all_are_visible = setting.system.transit
        self._shared = shared_variables(setting.model)
        self._prompted = [TRUE] * job.k
        self._visible: dict[Transition, list[Term]] = {}
        # A fault breaks `eventually always` only while the goal is unmet, which may come late.
        self._faults_may_wait = truth(
            any(
                isinstance(clause, EventuallyAlways) and not never_falls(job, clause.condition)
                for prop in job.properties
                for clause in prop.clauses
            )
        )

    def extend(self, before: State, step: Transition, starts_loop: Term) -> Term:
        """That the steps can be taken in parallel, and none could have been taken earlier."""
        name, apart, timely = self._definitions.name, [], []
        visible = [name(self._is_visible(before, step, me)) for me in range(len(step.acts))]
        self._visible[step] = visible
        for me, (steps, robot) in enumerate(zip(step.involves, before.robots, strict=True)):
            sees = any_of(near & visible[j] for j, _, near in before.others(me))
            company = any_of(near & step.involves[j] for j, _, near in before.others(me))
            disturbed = sees | company & robot.holds_node
            apart.append(~(visible[me] & disturbed))
            timely.append(~steps | self._prompted[me] | visible[me] & company)
            self._prompted[me] = name(steps | disturbed)
        # No step can follow one that ends the run, however little they share.
        crowded = step.after.crowded
        alone = ~(step.faults | crowded) | at_most_one(step.involves)
        may_be_late = starts_loop | crowded | self._faults_may_wait & step.faults
        return all_of(apart) & alone & (all_of(timely) | may_be_late)

    def in_order(self, parallel: Transition, solution: Solver) -> list[Step]:
        visible = [solution.is_true(each) for each in self._visible[parallel]]
        steps = parallel.chosen(solution)
        return [steps[me] for me in sorted(steps, key=visible.__getitem__)]

    def _is_visible(self, before: State, step: Transition, me: int) -> Term:
        if self._all_are_visible:
            return step.involves[me]

        def writes_shared(rule: Execution) -> Term:
            return any_of(
                write.happens
                for (owner, variable, _), write in rule.writes.items()
                if owner != me and variable in self._shared
            )

        holds_node = before.robots[me].holds_node | step.after.robots[me].holds_node
        return step.involves[me] & holds_node | step.turns[me].does(writes_shared)
