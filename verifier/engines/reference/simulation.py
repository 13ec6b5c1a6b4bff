"""One run under a seeded scheduler. explicit/runtime/simulation.h samples the same choices."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from verifier.engines.reference.adversary import shuffled
from verifier.engines.reference.evaluation import measures
from verifier.engines.reference.interpreter import Interpreter
from verifier.engines.reference.playback import Playback, decides
from verifier.engines.reference.state import Link, State, WorkMeter
from verifier.environment.budget import Budget, LimitReached
from verifier.graphs.graph import Graph
from verifier.ir.job import STEP_LIMIT, Job, ScheduleKind, Walk
from verifier.ir.run import NO_CHOICE, Firing, Round, Step
from verifier.ir.spec import Measure

Item = TypeVar("Item")
_WORD = 2**64
_GAMMA = 0x9E3779B97F4A7C15


class _Scheduler:
    def __init__(self, interpreter: Interpreter, kind: ScheduleKind, seed: int) -> None:
        self._interpreter, self._kind, self._random = interpreter, kind, seed
        self._coins = _scramble(seed + _GAMMA)
        self._lively = list(range(interpreter.setting.k))  # those that may ever act again
        self._turn, self._has_acted = 0, False

    def byzantine(self) -> list[int]:
        """As many as are allowed, but one robot is left to measure."""
        k, most = self._interpreter.setting.k, self._interpreter.system.byzantine
        return sorted(shuffled(range(k), self._pick, min(most, k - 1)))

    def next_step(self, state: State, number: int) -> Step:
        """The run must not have ended. `number` counts the steps so far."""

        def coin(firing: Firing, values: int) -> int:
            """Apart from the scheduler's numbers, so that the order of firings does not matter."""
            toss = (firing.robot << 32) + len(firing.tosses)
            return _scramble(_scramble(self._coins + number) + toss) % values

        choice, interpreter = self._choice(state), self._interpreter
        return interpreter.tossed(state, choice, coin)[0] if interpreter.system.coins else choice

    def _choice(self, state: State) -> Step:
        interpreter, k = self._interpreter, self._interpreter.setting.k
        self._retire(state)
        # The crashes allowed are spread over a run of the usual length.
        usual_length = 2 * k if interpreter.system.writes_together else k * (k + 4) // 2
        odds = 2 + usual_length // (interpreter.system.crashes + 1)
        if (crashes := interpreter.crashes(state)) and self._sample(range(odds)) == 0:
            return self._sample(crashes)
        if interpreter.system.writes_together:
            return self._round(state)
        return self._sample(interpreter.turns(state, self._actor(state)))

    def _retire(self, state: State) -> None:
        """Passes over the robot that last had a turn from now on, if it can have no other."""
        if self._has_acted:
            self._has_acted = False
            last = state.robots[self._lively[self._turn - 1]]
            busy_hosts = any(rule.docked for rule in self._interpreter.setting.model.rules)
            if last.halted or (last.docked and not busy_hosts):
                self._turn -= 1
                del self._lively[self._turn]

    def _round(self, state: State) -> Round:
        """Unless all fire, one robot is woken as if for a turn, and each other by a coin."""
        interpreter, scene = self._interpreter, NO_CHOICE
        if interpreter.system.may_idle:
            near = self._near(state)
            scene = interpreter.scenes.picked(state, self._missing(near), self._pick, near)
            if not interpreter.enabled(state := interpreter.seen(state, scene)):
                return Round((), scene)
        first = None if interpreter.system.all_fire else self._actor(state)

        def wakes(me: int) -> bool:
            is_random = self._kind is ScheduleKind.RANDOM
            return first in (None, me) or (is_random and self._sample((False, True)))

        options = ((me, interpreter.firings(state, me)) for me in range(interpreter.setting.k))
        firings = tuple(self._sample(each) for me, each in options if each and wakes(me))
        winners = map(self._sample, interpreter.contenders(state, firings).values())
        return Round(firings, replace(scene, winners=tuple(sorted(winners))))

    def _near(self, state: State) -> set[int]:
        """The nodes whose edges a robot can notice: under relabelling `entry` tells of the next."""
        nodes, graph = {robot.node for robot in state.robots}, self._interpreter.setting.graph
        if not self._interpreter.system.relabelled:
            return nodes
        return nodes.union(*(graph.ports[node] for node in nodes))

    def _missing(self, near: set[int]) -> list[Link]:
        """Some of those edges that a random spanning tree leaves out, so any legal set may come."""
        scenes, spare = self._interpreter.scenes, []
        if not (count := self._pick(scenes.most_missing + 1)):
            return []
        parents = list(range(self._interpreter.setting.graph.n))

        def root(node: int) -> int:
            while parents[node] != node:
                parents[node] = parents[parents[node]]
                node = parents[node]
            return node

        edges = scenes.edges()
        noticed = shuffled([edge for edge in edges if not near.isdisjoint(edge)], self._pick)
        for edge in *filter(near.isdisjoint, edges), *noticed:
            one, other = map(root, edge)
            if one == other and not near.isdisjoint(edge):
                spare.append(edge)
            parents[one] = other
        return spare[:count]

    def _actor(self, state: State) -> int:
        """The first enabled robot, counting from a random one or from the next in turn."""
        places = range(len(self._lively))
        first = self._sample(places) if self._kind is ScheduleKind.RANDOM else self._turn
        ordered = ((first + offset) % len(places) for offset in places)
        place = next(it for it in ordered if self._interpreter.turns(state, self._lively[it]))
        self._turn, self._has_acted = place + 1, True
        return self._lively[place]

    def _sample(self, items: Sequence[Item]) -> Item:
        return items[self._pick(len(items))]

    def _pick(self, count: int) -> int:
        if count == 1:
            return 0
        self._random = (self._random + _GAMMA) % _WORD
        return _scramble(self._random) % count


def _scramble(z: int) -> int:
    """SplitMix64, as a function of its counter."""
    z %= _WORD
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % _WORD
    z = (z ^ z >> 27) * 0x94D049BB133111EB % _WORD
    return z ^ z >> 31


def simulate(
    job: Job, kind: ScheduleKind, seed: int, max_steps: int, keep_run: bool, budget: Budget
) -> Walk:
    graph, placement = job.graph, job.placement
    assert isinstance(graph, Graph) and isinstance(placement, tuple)
    meter = WorkMeter(budget) if job.system.may_idle else None  # to see if a run ends can take long
    interpreter = Interpreter(job.model, graph, job.k, job.system, job.is_timed, meter)
    scheduler = _Scheduler(interpreter, kind, seed)
    start = interpreter.initial(placement, scheduler.byzantine())
    playback = Playback(interpreter, start, [start])
    steps = playback.steps
    bits, unfinished = 0, None
    decided_at: dict[str, int] = {}
    worst: dict[str, int] = {}
    try:
        while True:
            bits = max(bits, *measures(playback.setting, playback.state, Measure.BITS))
            for prop in job.properties:
                if (bound := prop.bound) and bound.measure is not Measure.EXPECTED_ROUNDS:
                    now = measures(playback.setting, playback.state, bound.measure, bound.variable)
                    worst[prop.name] = max(worst.get(prop.name, now[0]), *now)
                if prop.name not in decided_at and any(decides(playback, c) for c in prop.clauses):
                    decided_at[prop.name] = len(steps)
            budget.progress(f"{len(steps):,} steps")
            budget.check()
            if playback.has_ended:
                break
            if len(steps) == max_steps:
                raise LimitReached(STEP_LIMIT)
            playback.take(scheduler.next_step(playback.state, len(steps)), known_legal=True)
            playback.forget()
    except LimitReached as limit:
        unfinished = str(limit)
    robots, counters = playback.state.robots, playback.state.counters
    return Walk(
        len(steps),
        max(counters.moves),
        counters.rounds,
        bits,
        sum(robot.docked for robot in robots),
        decided_at,
        unfinished,
        playback.run if keep_run else None,
        counters.clock.time if counters.clock else 0,
        sum(robot.crashed for robot in robots),
        worst,
    )
