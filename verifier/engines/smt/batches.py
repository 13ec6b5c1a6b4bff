"""Lets asynchronous steps that commute be taken together, each as early as it can be."""

from verifier.engines.run import Arrival, Firing, Step
from verifier.engines.smt.execution import Execution
from verifier.engines.smt.solver import Solver
from verifier.engines.smt.soundness import shared_variables
from verifier.engines.smt.state import Setting, State
from verifier.engines.smt.terms import FALSE, TRUE, Term, all_of, any_of, at_most_one
from verifier.engines.smt.transition import Transition


class Batches:
    """A step is loud if it may change what another robot on its node reads, and else quiet.

    A batch stands for its quiet steps followed by its loud ones. Each node has at most one loud
    step, and a host or winner acts there alone, so each step sees the state before the batch.
    """

    def __init__(self, setting: Setting) -> None:
        self._definitions = setting.definitions
        self._all_are_seen = setting.system.transit
        self._shared = shared_variables(setting.model)
        self._prompted = [TRUE] * setting.sizes.k
        self._loud: dict[Transition, list[Term]] = {}

    def extend(self, before: State, step: Transition, starts_loop: Term) -> Term:
        """That the robots which act make a batch, and none of them could have acted earlier."""
        name, apart, timely = self._definitions.name, [], []
        loud = self._loud[step] = [name(self._is_loud(step, me)) for me in range(len(step.acts))]
        for me, (acts, robot) in enumerate(zip(step.acts, before.robots, strict=True)):
            hears = any_of(near & loud[j] for j, _, near in before.others(me))
            company = any_of(near & step.acts[j] for j, _, near in before.others(me))
            disturbed = hears | company & (robot.docked | robot.won)
            apart.append(~(loud[me] & disturbed))
            timely.append(~acts | self._prompted[me] | loud[me] & company)
            self._prompted[me] = name(acts | disturbed)
        # No step can follow one that ends the run, however little they share.
        crowded = step.after.crowded
        alone = ~(step.faults | crowded) | at_most_one(step.acts)
        return all_of(apart) & alone & (all_of(timely) | starts_loop | crowded)

    def in_order(self, batch: Transition, solution: Solver) -> list[Step]:
        loud = [solution.is_true(each) for each in self._loud[batch]]
        rules = sorted(batch.chosen(solution)[0].items(), key=lambda turn: loud[turn[0]])
        return [Arrival(me) if rule is None else Firing(me, rule) for me, rule in rules]

    def _is_loud(self, step: Transition, me: int) -> Term:
        if self._all_are_seen:
            return step.acts[me]

        def writes_shared(rule: Execution) -> Term:
            return any_of(
                write.happens if owner != me and variable in self._shared else FALSE
                for (owner, variable, _), write in rule.writes.items()
            )

        robot = step.after.robots[me]
        return step.acts[me] & (robot.docked | robot.won) | step.turns[me].does(writes_shared)
