"""The steps that a scheduler may choose in a state, and the state that each leads to."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, islice, product
from typing import assert_never

from verifier.analysis.support import require_support
from verifier.engines.reference.adversary import Pick, Scenes, every_way
from verifier.engines.reference.evaluation import Evaluator
from verifier.engines.reference.execution import (
    Execution,
    UndecidedMutex,
    UndecidedToss,
    take_effect,
)
from verifier.engines.reference.state import (
    Clock,
    Counters,
    Fault,
    IllegalStep,
    Instance,
    Meter,
    Robot,
    State,
    Tick,
    View,
)
from verifier.environment.errors import InputError
from verifier.graphs.graph import Graph
from verifier.ir.model import CallMutex, Model, Rule
from verifier.ir.run import (
    NO_CHOICE,
    Adversary,
    Arrival,
    Crash,
    Firing,
    Round,
    Step,
    Turn,
    rules_of,
)
from verifier.ir.system import Communication, MutexPolicy, System
from verifier.ir.walk import nodes_in

Coin = Callable[[Firing, int], int]  # picks among so many values, given the tosses so far
CERTAIN = Fraction(1)


def with_winners(state: State, step: Step) -> list[tuple[Firing, int | None]]:
    """Each firing of the step, with what mutex() gives it."""
    robots = state.robots
    if isinstance(step, Round):
        on = {robots[j].node: j for j in step.adversary.winners}
        return [(each, on.get(robots[each.robot].node)) for each in step.firings]
    if not isinstance(step, Firing):
        return []
    node = robots[step.robot].node
    won = (j for j, each in enumerate(robots) if each.won and each.node == node)
    return [(step, next(won, step.robot))]


class Interpreter:
    def __init__(
        self,
        model: Model,
        graph: Graph,
        k: int,
        system: System,
        timed: bool = False,
        meter: Meter | None = None,
    ) -> None:
        """If `timed`, states carry a clock, which costs a look at every robot in each step."""
        require_support("the reference engine", system)
        if system.oriented and not graph.lattice:
            raise InputError(f"`oriented` needs a ring, a grid or a torus, and not {graph.name}")
        self.timed = timed
        self.setting = Instance(model, graph, k, meter)
        self.system = system
        self.scenes = Scenes(self.setting, system)
        self._rules = {rule.name: rule for rule in model.rules}
        self._calling_mutex = {rule.name for rule in model.rules if nodes_in(rule, (CallMutex,))}
        self._last_seen: tuple[State, object, State] | None = None

    def initial(self, placement: Sequence[int], byzantine: Sequence[int] = ()) -> State:
        """Raises IllegalStep if those robots cannot be the Byzantine ones."""
        if len(liars := set(byzantine)) > self.system.byzantine:
            raise IllegalStep(f"more robots are Byzantine than the {self.system.byzantine} allowed")
        if list(byzantine) != [me for me in range(len(placement)) if me in liars]:
            raise IllegalStep("the Byzantine robots must be robots of the run, in order")
        variables, first = self.setting.model.variables, self.setting.first_cells
        robots = tuple(
            Robot(node, tuple(first(it, me, node) for it in variables), byzantine=me in liars)
            for me, node in enumerate(placement)
        )
        return State(robots, Counters((0,) * len(robots), 0, Clock() if self.timed else None))

    def seen(self, state: State, step: Step | Adversary) -> State:
        """The state as the robots see it in this step: `firings` and `contenders` ask for that."""
        scene = step.adversary if isinstance(step, Round) else step
        if not isinstance(scene, Adversary) or not (scene.missing or scene.ports or scene.shown):
            return state
        key, last = (scene.missing, scene.ports, scene.shown), self._last_seen
        if not (last and last[0] is state and last[1] == key):  # the view keeps what is worked out
            view = View(self.setting.graph, scene, self.system.relabelled)
            last = self._last_seen = state, key, state.under(view)
        return last[2]

    def firings(self, state: State, me: int) -> list[Firing]:
        rules, known = self.setting.model.rules, self.setting.memo(state).firings
        if me not in known:
            known[me] = tuple(Firing(me, r.name) for r in rules if self._enabled(state, me, r))
        return list(known[me])

    def turns(self, state: State, me: int) -> Sequence[Turn]:
        """What one robot can do. It is enabled if there is anything."""
        return [Arrival(me)] if state.robots[me].in_transit else self.firings(state, me)

    def enabled(self, state: State) -> int:
        """A bit for each robot."""
        return sum(1 << me for me in range(self.setting.k) if self.turns(state, me))

    def could_act(self, state: State, me: int) -> bool:
        """Whether some choice of edges, numbers and shown values enables the robot."""
        if not self.system.may_idle:
            return bool(self.turns(state, me))
        return self.scenes.any_view(state, lambda seen: bool(self.firings(seen, me)))

    def could_be_approached(self, state: State, me: int) -> bool:
        """Whether the Byzantine robots could enable it, after walking wherever they like.

        They may walk before a crash as well as after it, so the crashes to spare are tried too.
        """
        looked_at: set[int] = set()
        if self._is_enabled_by_a_walk(state, me, looked_at):
            return True
        if not looked_at:
            return False
        robot = state.robots[me]
        near = robot.node, *self.setting.graph.ports[robot.node]
        sees_all = self.system.communication is Communication.GLOBAL
        noticed = [
            j
            for j, other in enumerate(state.robots)
            if j != me and other.is_present and (sees_all or other.lies or other.node in near)
        ]
        spare = self.system.crashes - sum(other.crashed for other in state.robots)
        for count in range(1, spare + 1):
            for victims in combinations(noticed, count):
                after = state
                for j in victims:
                    after = after.changed(j, crashed=True, docked=False)
                if self._is_enabled_by_a_walk(after, me, set()):
                    return True
        return False

    def _is_enabled_by_a_walk(self, state: State, me: int, looked_at: set[int]) -> bool:
        """Each liar is tried on the nodes at which the guards look, and on one for all the rest."""
        if not (liars := [j for j, robot in enumerate(state.robots) if robot.lies]):
            return False

        def is_enabled(seen: State) -> bool:
            rules = self.setting.model.rules
            return any(self._enabled(seen, me, rule, looked_at) for rule in rules)

        while True:
            near, robots = sorted(looked_at), list(state.robots)
            away = islice((it for it in range(self.setting.graph.n) if it not in near), 1)
            for nodes in product([*near, *away], repeat=len(liars)):
                for j, node in zip(liars, nodes, strict=True):
                    robots[j] = replace(robots[j], node=node)
                if self.scenes.any_view(replace(state, robots=tuple(robots)), is_enabled):
                    return True
            if len(looked_at) == len(near):
                return False

    def may_end(self, state: State) -> bool:
        """Whether `choices` has nothing. A robot may still crash, but none has to."""
        if (known := self.setting.memo(state).may_end) is None:
            robots = range(self.setting.k)
            known = self.setting.memo(state).may_end = state.crowded or not (
                any(self.turns(state, me) for me in robots)  # the plain round mostly settles it
                or any(self.could_act(state, me) for me in robots)
                or any(self.could_be_approached(state, me) for me in robots)
            )
        return known

    def choices(self, state: State) -> Iterator[Step]:
        """Every step that the robots can take next, without its tosses: `outcomes` adds those."""
        if state.crowded:
            return
        if not self.system.writes_together:
            yield from (turn for me in range(self.setting.k) for turn in self.turns(state, me))
        elif not self.system.may_idle:
            yield from self._rounds(state, NO_CHOICE)
        # Not `may_end`, so that each can be tested against the other.
        elif any(self.enabled(self.seen(state, scene)) for scene in self.scenes.all(state)) or any(
            self.could_be_approached(state, me) for me in range(self.setting.k)
        ):
            for scene in self.scenes.all(state):
                yield from self._rounds(self.seen(state, scene), scene)

    def _rounds(self, seen: State, scene: Adversary) -> Iterator[Round]:
        asleep = [] if self.system.all_fire else [None]
        robots = range(self.setting.k)
        options = [[*each, *asleep] for me in robots if (each := self.firings(seen, me))]
        if not options and self.system.may_idle:
            yield Round((), scene)
        for chosen in product(*options):
            if not (firings := tuple(filter(None, chosen))):
                continue
            for winners in product(*self.contenders(seen, firings).values()):
                yield Round(firings, replace(scene, winners=tuple(sorted(winners))))

    def outcomes(self, state: State, choice: Step) -> Iterator[tuple[Step, Fraction]]:
        """The choice with each way in which its coins can fall, and the probability of that."""
        if not self.system.coins:
            return iter([(choice, CERTAIN)])

        def fall(pick: Pick) -> tuple[Step, Fraction]:
            return self.tossed(state, choice, lambda _, values: pick(values))

        return every_way(fall)

    def decisions(self, state: State) -> Iterator[list[tuple[Step, Fraction]]]:
        """The outcomes of each choice."""
        return (list(self.outcomes(state, choice)) for choice in self.choices(state))

    def tossed(self, state: State, choice: Step, coin: Coin) -> tuple[Step, Fraction]:
        """The choice with the tosses that the coin gives, in place of any that it has."""
        seen, ways = self.seen(state, choice), 1

        def complete(firing: Firing, winner: int | None) -> Firing:
            nonlocal ways
            firing = Firing(firing.robot, firing.rule)
            while True:
                try:
                    self._execute(seen, firing, winner)
                except UndecidedToss as toss:
                    value = toss.values[coin(firing, len(toss.values))]
                    firing = Firing(firing.robot, firing.rule, (*firing.tosses, value))
                    ways *= len(toss.values)
                    continue
                except Fault:
                    pass
                return firing

        firings = tuple(complete(*each) for each in with_winners(state, choice))
        if isinstance(choice, Round):
            return Round(firings, choice.adversary), Fraction(1, ways)
        return firings[0] if firings else choice, Fraction(1, ways)

    def crashes(self, state: State) -> list[Crash]:
        """Every step that the adversary can take next."""
        if not self.system.crashes or state.crowded:
            return []
        alive = [Crash(me) for me, robot in enumerate(state.robots) if not robot.crashed]
        return alive if self.setting.k - len(alive) < self.system.crashes else []

    def contenders(self, state: State, firings: Sequence[Firing]) -> dict[int, list[int]]:
        """For each node on which this round calls mutex(), the robots that may win."""
        callers: dict[int, list[int]] = {}
        for firing in firings:
            if firing.rule not in self._calling_mutex:
                continue
            try:
                self._execute(state, Firing(firing.robot, firing.rule), None)
            except UndecidedMutex:
                callers.setdefault(state.robots[firing.robot].node, []).append(firing.robot)
            except (Fault, UndecidedToss):  # no call comes after a toss
                continue
        return {node: self._eligible(state, robots) for node, robots in callers.items()}

    def apply(self, state: State, step: Step) -> State:
        """Raises Fault, or IllegalStep unless the step is an outcome of a choice, or a crash."""
        self._check_legal(state, step)
        return self.apply_chosen(state, step)

    def apply_chosen(self, state: State, step: Step) -> State:
        """`apply`, for a step that is known to be legal."""
        after, tick = self.effect(state, step)
        if not (tick and (clock := state.counters.clock)):
            return after
        return after.counting(replace(after.counters, clock=clock.after(tick)))

    def effect(self, state: State, step: Step) -> tuple[State, Tick | None]:
        """The state after a legal step, without its clock, and what the step means for time."""
        done: list[Execution] = []
        match step:
            case Crash(me):
                after = state.changed(me, crashed=True, docked=False, won=False, in_transit=False)
            case Arrival(me):
                after = state.changed(me, in_transit=False)
            case Firing() | Round():
                done = self._executions(state, step)
                crossings = step.adversary.crossings if isinstance(step, Round) else ()
                after = take_effect(self.setting, self.system, state, done, crossings)
            case _:
                assert_never(step)
        return after, self._tick(state, step, done, after) if self.timed else None

    def served(self, state: State, step: Step) -> int:
        """A bit for each robot that has a turn in this step, or is not enabled in it."""
        waiting = self.enabled(self.seen(state, step)) & ~sum(1 << me for me in rules_of(step))
        return (1 << self.setting.k) - 1 & ~waiting

    def _tick(self, before: State, step: Step, done: list[Execution], after: State) -> Tick:
        idles = isinstance(step, Round) and not step.firings
        moves = any(it.port is not None and not after.robots[it.me].in_transit for it in done)
        ends_move = moves or idles or isinstance(step, Arrival)
        docks = any(after.robots[it.me].docked > before.robots[it.me].docked for it in done)
        if self.system.all_fire or idles:
            # The round is an epoch by itself, as if it served a robot that nothing else does.
            able = 0 if isinstance(step, Crash) else 1 << self.setting.k
            return Tick(able, 0, ends_move, docks)
        served = sum(1 << me for me in rules_of(step) if not after.robots[me].in_transit)
        if not self.system.may_idle:
            return Tick(self.enabled(before), self.enabled(after) & ~served, ends_move, docks)
        # Who can act after this step is known only once the next has its edges.
        if isinstance(step, Crash):
            able = sum(1 << me for me in range(self.setting.k) if self.could_act(before, me))
            return Tick(able, able & ~(1 << step.robot), False)
        able = self.enabled(self.seen(before, step))
        return Tick(able, able & ~served, ends_move, docks)

    def _executions(self, state: State, step: Step) -> list[Execution]:
        seen, done, faults = self.seen(state, step), [], []
        for firing, winner in with_winners(state, step):
            try:
                done.append(self._execute(seen, firing, winner))
            except Fault as fault:
                faults.append(fault)
        if faults:
            faults[0].others = tuple(faults[1:])
            raise faults[0]
        return done

    def _enabled(
        self, state: State, me: int, rule: Rule, looked_at: set[int] | None = None
    ) -> bool:
        robot = state.robots[me]
        if not robot.is_present or robot.byzantine or rule.docked != robot.docked:
            return False
        evaluator = Evaluator(self.setting, state, me)
        evaluator.looked_at = looked_at
        try:
            return bool(evaluator.value(rule.guard))
        except Fault:
            return True

    def _eligible(self, state: State, callers: list[int]) -> list[int]:
        match self.system.mutex:
            case MutexPolicy.ANY | MutexPolicy.NONE:
                return callers
            case MutexPolicy.LOWEST_LABEL:
                return [min(callers)]
            case MutexPolicy.LOWEST_PORT:
                lowest = min(state.robots[j].entry for j in callers)
                return [j for j in callers if state.robots[j].entry == lowest]
            case _:
                assert_never(self.system.mutex)

    def _execute(self, state: State, firing: Firing, winner: int | None) -> Execution:
        execution = Execution(self.setting, state, firing.robot, winner, firing.tosses)
        return execution.run(self._rules[firing.rule])

    def _check_legal(self, state: State, step: Step) -> None:
        if state.crowded:
            raise IllegalStep("the run has ended, with two robots docked on one node")
        if isinstance(step, Round):
            self.scenes.check(state, step.adversary)
        seen = self.seen(state, step)
        for me, rule in rules_of(step).items():
            if not 0 <= me < self.setting.k:
                raise IllegalStep(f"there is no robot {me + 1}")
            if (Arrival(me) if rule is None else Firing(me, rule)) not in self.turns(seen, me):
                raise IllegalStep(f"robot {me + 1} cannot {f'fire `{rule}`' if rule else 'arrive'}")
        match step:
            case Firing() | Arrival():
                if self.system.writes_together:
                    raise IllegalStep("a step of a synchronous model is a whole round")
            case Crash(me):
                if step not in self.crashes(state):
                    raise IllegalStep(f"robot {me + 1} cannot crash")
            case Round():
                self._check_round(state, seen, step)
            case _:
                assert_never(step)

    def _check_round(self, state: State, seen: State, step: Round) -> None:
        if not self.system.writes_together:
            raise IllegalStep("an asynchronous step is one firing, with no choice of winner")
        enabled = [me for me in range(self.setting.k) if self.firings(seen, me)]
        awake = [firing.robot for firing in step.firings]
        idles = self.system.may_idle and not enabled
        if idles and self.may_end(state):
            raise IllegalStep("the run has ended, as no choice of the adversary enables a robot")
        if self.system.all_fire and not idles and (not enabled or awake != enabled):
            raise IllegalStep("in a round, each robot that has an enabled rule fires one")
        if not (awake or idles) or awake != sorted(set(awake)):
            raise IllegalStep("in a round, at least one robot fires, and none fires twice")
        races = self.contenders(seen, step.firings).values()
        winners = step.adversary.winners
        won = [[j for j in winners if j in eligible] for eligible in races]
        if len(winners) != len(races) or any(len(each) != 1 for each in won):
            raise IllegalStep("each node's MUTEX has one winner, of the callers that may win")
