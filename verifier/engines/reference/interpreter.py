"""The steps that a scheduler may choose in a state, and the state that each leads to."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

from verifier.engines.reference.evaluation import Address, Evaluator
from verifier.engines.reference.execution import Execution, UndecidedMutex
from verifier.engines.reference.state import (
    Cells,
    Counters,
    Fault,
    IllegalStep,
    Robot,
    Setting,
    State,
)
from verifier.engines.run import Firing, Step
from verifier.graphs.graph import Graph
from verifier.ir.expressions import Sense, Shape, Variable
from verifier.ir.model import Model, MutexPolicy, Rule, Timing
from verifier.ir.walk import has_transit


class Interpreter:
    def __init__(self, model: Model, graph: Graph, k: int, mutex: MutexPolicy) -> None:
        self.setting = Setting(model, graph, k)
        self.synchronous = model.timing is Timing.SYNC
        self._mutex = mutex
        self._transit = has_transit(model)
        self._rules = {rule.name: rule for rule in model.rules}

    def initial(self, placement: Sequence[int]) -> State:
        variables = self.setting.model.variables
        robots = tuple(
            Robot(node, tuple(self._first_cells(variable, me) for variable in variables))
            for me, node in enumerate(placement)
        )
        return State(robots, Counters((0,) * len(robots)))

    def firings(self, state: State, me: int) -> list[Firing]:
        """What one robot can do. It is enabled if there is anything."""
        robot = state.robots[me]
        if robot.in_transit:
            return [Firing(me, None)]
        rules = self.setting.model.rules
        return [Firing(me, rule.name) for rule in rules if self._enabled(state, me, rule)]

    def choices(self, state: State) -> Iterator[Step]:
        """Every step that can come next. There is none where a run ends."""
        if state.crowded:
            return
        options = [each for me in range(self.setting.k) if (each := self.firings(state, me))]
        if not self.synchronous:
            yield from (Step((firing,)) for each in options for firing in each)
        elif options:
            for firings in product(*options):
                for winners in product(*self.contenders(state, firings).values()):
                    yield Step(firings, tuple(sorted(winners)))

    def contenders(self, state: State, firings: Sequence[Firing]) -> dict[int, list[int]]:
        """For each node on which this round calls mutex(), the robots that may win."""
        callers: dict[int, list[int]] = {}
        for firing in firings:
            try:
                self._execute(state, firing, None)
            except UndecidedMutex:
                callers.setdefault(state.robots[firing.robot].node, []).append(firing.robot)
            except Fault:
                continue
        return {node: self._eligible(state, robots) for node, robots in callers.items()}

    def apply(self, state: State, step: Step) -> State:
        """Raises IllegalStep unless the step is one of `choices`, and Fault if it faults."""
        self._check_legal(state, step)
        return self.apply_chosen(state, step)

    def apply_chosen(self, state: State, step: Step) -> State:
        """`apply`, for a step that came from `choices`."""
        first = step.firings[0]
        if first.rule is None:
            robots = list(state.robots)
            robots[first.robot] = replace(robots[first.robot], in_transit=False)
            return State(tuple(robots), state.counters)
        if self.synchronous:
            winners = {state.robots[j].node: j for j in step.winners}
        else:
            winners = {state.robots[first.robot].node: first.robot}
            winners |= {robot.node: j for j, robot in enumerate(state.robots) if robot.won}
        executions = [
            self._execute(state, firing, winners.get(state.robots[firing.robot].node))
            for firing in step.firings
        ]
        return self._land(state, executions)

    def _first_cells(self, variable: Variable, me: int) -> Cells:
        if variable.shape is Shape.STACK:
            return ()
        sizes = self.setting.sizes
        value = me if variable.initial is Sense.ME else sizes.value(variable.initial)
        return (value,) * sizes.value(variable.capacity)

    def _enabled(self, state: State, me: int, rule: Rule) -> bool:
        robot = state.robots[me]
        if robot.halted or robot.in_transit or rule.docked != robot.docked:
            return False
        try:
            return bool(Evaluator(self.setting, state, me).value(rule.guard))
        except Fault:
            return True

    def _eligible(self, state: State, callers: list[int]) -> list[int]:
        if self._mutex is MutexPolicy.LOWEST_LABEL:
            return [min(callers)]
        if self._mutex is MutexPolicy.LOWEST_PORT:
            lowest = min(state.robots[j].entry for j in callers)
            return [j for j in callers if state.robots[j].entry == lowest]
        return callers

    def _execute(self, state: State, firing: Firing, winner: int | None) -> Execution:
        assert firing.rule is not None
        return Execution(self.setting, state, firing.robot, winner).run(self._rules[firing.rule])

    def _check_legal(self, state: State, step: Step) -> None:
        if state.crowded:
            raise IllegalStep("the run has ended, with two robots docked on one node")
        for firing in step.firings:
            if not 0 <= firing.robot < self.setting.k:
                raise IllegalStep(f"there is no robot {firing.robot + 1}")
            if firing not in self.firings(state, firing.robot):
                action = "arrive" if firing.rule is None else f"fire `{firing.rule}`"
                raise IllegalStep(f"robot {firing.robot + 1} cannot {action}")
        if not self.synchronous:
            if len(step.firings) != 1 or step.winners:
                raise IllegalStep("an asynchronous step is one firing, with no choice of winner")
            return
        enabled = [me for me in range(self.setting.k) if self.firings(state, me)]
        if not enabled or [firing.robot for firing in step.firings] != enabled:
            raise IllegalStep("in a round, each robot that has an enabled rule fires one")
        races = self.contenders(state, step.firings).values()
        won = [[j for j in step.winners if j in eligible] for eligible in races]
        if len(step.winners) != len(races) or any(len(each) != 1 for each in won):
            raise IllegalStep("each node's MUTEX has one winner, of the callers that may win")

    def _land(self, state: State, executions: list[Execution]) -> State:
        robots, moves = list(state.robots), list(state.counters.moves)
        for (owner, variable, index), cells in _merge_writes(executions).items():
            memory, position = list(robots[owner].memory), self.setting.position[variable]
            old = memory[position]
            memory[position] = cells if index is None else old[:index] + cells + old[index + 1 :]
            robots[owner] = replace(robots[owner], memory=tuple(memory))
        for each in executions:
            robot = robots[each.me]
            node, entry = robot.node, robot.entry
            if each.port is not None:
                node, entry = self.setting.graph.cross(node, each.port)
                moves[each.me] += 1
            robots[each.me] = Robot(
                node,
                robot.memory,
                entry,
                docked=robot.docked or each.docks,
                halted=each.halts,
                won=not self.synchronous and (robot.won or each.wins),
                in_transit=self._transit and each.port is not None and not each.halts,
            )
        rounds = state.counters.rounds + self.synchronous
        return State(tuple(robots), Counters(tuple(moves), rounds))


def _merge_writes(executions: list[Execution]) -> dict[Address, Cells]:
    merged: dict[Address, Cells] = {}
    for each in executions:
        for address, cells in each.writes.items():
            if merged.setdefault(address, cells) != cells:
                owner, variable, _ = address
                target = f"`{variable.name}` of robot {owner + 1}"
                problem = f"and another write different values to {target} in one round"
                raise Fault(problem, each.me, each.write_lines[variable])
    return merged
