"""One step from a symbolic state: the scheduler's choices, and the state that they lead to."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

from verifier.engines.smt.execution import Execution
from verifier.engines.smt.numbers import Number, calculate, choose, constant, less, of_cases, select
from verifier.engines.smt.solver import Solver
from verifier.engines.smt.state import (
    Address,
    Cells,
    Robot,
    Setting,
    State,
    choose_cells,
    equal_cells,
)
from verifier.engines.smt.terms import (
    FALSE,
    Term,
    all_of,
    any_of,
    at_most_one,
    ite,
    truth,
    unknown,
)
from verifier.ir.expressions import BinaryOp
from verifier.ir.system import MutexPolicy


class Options:
    """What each robot can do in a state."""

    def __init__(self, setting: Setting, state: State) -> None:
        self.rules: list[list[Execution]] = []
        self.enabled: list[Term] = []
        for me, robot in enumerate(state.robots):
            guarded = (Execution(setting, state, me, rule) for rule in setting.model.rules)
            self.rules.append([each for each in guarded if each.enabled is not FALSE])
            self.enabled.append(robot.in_transit | any_of(each.enabled for each in self.rules[me]))
        self.ended = state.crowded | ~any_of(self.enabled)


@dataclass(frozen=True)
class Turn:
    """One robot's part in a step."""

    fires: dict[Execution, Term]
    arrives: Term

    def does(self, what: Callable[[Execution], Term]) -> Term:
        return any_of(fires & what(rule) for rule, fires in self.fires.items())

    @property
    def choices(self) -> list[Term]:
        return [*self.fires.values(), self.arrives]


class Transition:
    """The unknowns make a step where `legal` holds. It leads to `after` unless it `faults`."""

    def __init__(self, setting: Setting, state: State, options: Options) -> None:
        self._setting = setting
        self._state = state
        self._synchronous = setting.system.in_rounds
        self._transit = truth(setting.system.transit)
        self.turns = [
            Turn({rule: unknown() for rule in rules}, _unknown_if(robot.in_transit is not FALSE))
            for robot, rules in zip(state.robots, options.rules, strict=True)
        ]
        self.acts = [any_of(turn.choices) for turn in self.turns]
        self._favoured = [_unknown_if(self._synchronous) for _ in self.turns]
        self._winners = [self._winner(me) for me in range(len(self.turns))]
        for turn, winner in zip(self.turns, self._winners, strict=True):
            for rule in turn.fires:
                rule.run(winner)
        self._calls = [turn.does(lambda rule: rule.calls) for turn in self.turns]
        self.wins = [calls & self._winners[me].equals(me) for me, calls in enumerate(self._calls)]
        self.moves = [turn.does(lambda rule: rule.moves) for turn in self.turns]
        self.legal = ~options.ended & self._scheduled(options) & self._races_decided()
        memory, conflicts = self._merge_writes()
        self.faults = conflicts | any_of(
            turn.does(lambda rule: any_of(rule.faults)) for turn in self.turns
        )
        robots = tuple(map(self._land, range(len(self.turns))))
        self.after = State(robots, memory, state.rounds + self._synchronous)

    def fired(self, name: str) -> Term:
        return any_of(turn.does(lambda rule: truth(rule.rule.name == name)) for turn in self.turns)

    def chosen(self, solution: Solver) -> tuple[dict[int, str | None], list[int]]:
        """Who has a turn, with which rule or None for an arrival, and who wins a MUTEX."""
        rules: dict[int, str | None] = {}
        for me, turn in enumerate(self.turns):
            if solution.is_true(turn.arrives):
                rules[me] = None
            for rule, fires in turn.fires.items():
                if solution.is_true(fires):
                    rules[me] = rule.rule.name
        return rules, [me for me, wins in enumerate(self._favoured) if solution.is_true(wins)]

    def _winner(self, me: int) -> Number:
        """What mutex() gives, if this robot calls it."""
        rivals = {
            j: near & (self._favoured[j] if self._synchronous else other.won)
            for j, other, near in self._state.others(me)
        }
        return of_cases({**rivals, me: ~any_of(rivals.values())})

    def _scheduled(self, options: Options) -> Term:
        rules = []
        for robot, turn in zip(self._state.robots, self.turns, strict=True):
            rules += [~fires | rule.enabled for rule, fires in turn.fires.items()]
            rules += [~turn.arrives | robot.in_transit, at_most_one(turn.choices)]
        if not self._synchronous:
            return all_of([*rules, any_of(self.acts)])
        rules += [acts | ~enabled for acts, enabled in zip(self.acts, options.enabled, strict=True)]
        return all_of(rules)

    def _races_decided(self) -> Term:
        """That in a round each node with callers has one winner, whom the policy allows.

        A robot's first call comes before it can know the winner, so there always is one.
        """
        if not self._synchronous:
            return truth(True)
        rules, calls = [], self._calls
        for me, wins in enumerate(self._favoured):
            others = list(self._state.others(me))
            beaten = any_of(near & self._favoured[j] for j, _, near in others)
            outranked = any_of(near & calls[j] & self._outranks(j, me) for j, _, near in others)
            rules.append(ite(wins, calls[me] & ~beaten & ~outranked, ~calls[me] | beaten))
        return all_of(rules)

    def _outranks(self, one: int, other: int) -> Term:
        if self._setting.system.mutex is MutexPolicy.LOWEST_PORT:
            return less(self._state.robots[one].entry, self._state.robots[other].entry)
        return truth(self._setting.system.mutex is MutexPolicy.LOWEST_LABEL and one < other)

    def _merge_writes(self) -> tuple[dict[Address, Cells], Term]:
        """The memory after the step, and whether two robots disagree about it."""
        writers: dict[Address, list[tuple[int, Term, Cells]]] = defaultdict(list)
        for me, turn in enumerate(self.turns):
            for rule, fires in turn.fires.items():
                for address, write in rule.writes.items():
                    writers[address].append((me, fires & write.happens, write.cells))
        memory, conflicts = dict(self._state.memory), []
        for address, writes in writers.items():
            cells = memory[address]
            for _, happens, written in writes:
                cells = choose_cells(happens, written, cells)
            memory[address] = tuple(each.named(self._setting.definitions) for each in cells)
            if self._synchronous:
                conflicts += [
                    first & second & ~equal_cells(left, right)
                    for (one, first, left), (other, second, right) in combinations(writes, 2)
                    if one != other
                ]
        return memory, any_of(conflicts)

    def _land(self, me: int) -> Robot:
        robot, turn, moves = self._state.robots[me], self.turns[me], self.moves[me]
        definitions = self._setting.definitions
        movers = ((on, rule.port) for rule, on in turn.fires.items() if rule.moves is not FALSE)
        node, entry = self._setting.network.cross(robot.node, select(movers))
        one_more = calculate(BinaryOp.ADD, robot.moves, constant(1))
        count = calculate(BinaryOp.MIN, one_more, constant(self._setting.caps.moves))
        halts = turn.does(lambda rule: rule.halts)
        return Robot(
            choose(moves, node, robot.node).named(definitions),
            choose(moves, entry, robot.entry).named(definitions),
            choose(moves, count, robot.moves).named(definitions),
            docked=definitions.name(robot.docked | turn.does(lambda rule: rule.docks)),
            halted=definitions.name(robot.halted | halts),
            won=FALSE if self._synchronous else definitions.name(robot.won | self.wins[me]),
            in_transit=definitions.name(
                self._transit & (moves & ~halts | robot.in_transit & ~turn.arrives)
            ),
        )


def _unknown_if(possible: bool) -> Term:
    return unknown() if possible else FALSE
