"""One run under a seeded scheduler. explicit/runtime/simulation.h draws the same choices."""

from collections.abc import Sequence
from typing import TypeVar

from verifier.engines.interface import STEP_LIMIT, Job, ScheduleKind, Walk
from verifier.engines.reference.conditions import holds, measures
from verifier.engines.reference.interpreter import Interpreter
from verifier.engines.reference.state import Fault, Setting, State
from verifier.engines.run import Round, Run, Step
from verifier.graphs.graph import Graph
from verifier.ir.spec import Bound, Clause, Eventually, Faultless, Invariant, Measure, Reachable
from verifier.limits.budget import Budget, LimitReached

Item = TypeVar("Item")
_WORD = 2**64


class _Scheduler:
    def __init__(self, interpreter: Interpreter, kind: ScheduleKind, seed: int) -> None:
        self._interpreter, self._kind, self._random = interpreter, kind, seed
        self._lively = list(range(interpreter.setting.k))  # those that may ever act again
        self._turn = 0

    def next_step(self, state: State) -> Step | None:
        if state.crowded:
            return None
        return self._round(state) if self._interpreter.system.in_rounds else self._firing(state)

    def _round(self, state: State) -> Step | None:
        options = (self._interpreter.firings(state, robot) for robot in self._lively)
        firings = tuple(self._draw(each) for each in options if each)
        winners = map(self._draw, self._interpreter.contenders(state, firings).values())
        return Round(firings, tuple(sorted(winners))) if firings else None

    def _firing(self, state: State) -> Step | None:
        """The first enabled robot acts, counting from a random one or from the next in turn."""
        if self._turn:
            last = state.robots[self._lively[self._turn - 1]]
            busy_hosts = any(rule.docked for rule in self._interpreter.setting.model.rules)
            if last.halted or (last.docked and not busy_hosts):
                self._turn -= 1
                del self._lively[self._turn]
        places = range(len(self._lively))
        first = self._draw(places) if places and self._kind is ScheduleKind.RANDOM else self._turn
        for place in ((first + offset) % len(places) for offset in places):
            if options := self._interpreter.turns(state, self._lively[place]):
                self._turn = place + 1
                return self._draw(options)
        return None

    def _draw(self, items: Sequence[Item]) -> Item:
        """SplitMix64."""
        if len(items) == 1:
            return items[0]
        z = self._random = (self._random + 0x9E3779B97F4A7C15) % _WORD
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % _WORD
        z = (z ^ z >> 27) * 0x94D049BB133111EB % _WORD
        return items[(z ^ z >> 31) % len(items)]


def simulate(
    job: Job, kind: ScheduleKind, seed: int, max_steps: int, keep_run: bool, budget: Budget
) -> Walk:
    graph, placement = job.graph, job.placement
    assert isinstance(graph, Graph) and isinstance(placement, tuple)
    interpreter = Interpreter(job.model, graph, job.k, job.system)
    setting, scheduler = interpreter.setting, _Scheduler(interpreter, kind, seed)
    watched = [(claim.name, clause) for claim in job.properties for clause in claim.clauses]
    state, bits, unfinished = interpreter.initial(placement), 0, None
    steps: list[Step] = []
    lengths: dict[str, int] = {}
    ending: tuple[type, ...] = ()  # the kinds of clause that the way the run ends breaks
    try:
        while not ending:
            bits = max(bits, *measures(setting, state, Measure.BITS))
            for name, clause in [each for each in watched if _shows(setting, state, each[1])]:
                watched.remove((name, clause))
                if not isinstance(clause, Eventually):
                    lengths.setdefault(name, len(steps))
            budget.progress(f"{len(steps):,} steps")
            budget.check()
            if not (step := scheduler.next_step(state)):
                ending = (Eventually,)
            elif len(steps) == max_steps:
                raise LimitReached(STEP_LIMIT)
            else:
                steps.append(step)
                state = interpreter.apply_chosen(state, step)
    except Fault:
        ending = Eventually, Faultless
    except LimitReached as limit:
        unfinished = str(limit)
    lengths = {name: len(steps) for name, each in watched if isinstance(each, ending)} | lengths
    return Walk(
        len(steps),
        max(state.counters.moves),
        state.counters.rounds,
        bits,
        sum(robot.docked for robot in state.robots),
        lengths,
        unfinished,
        Run(graph, placement, tuple(steps)) if keep_run else None,
    )


def _shows(setting: Setting, state: State, clause: Clause) -> bool:
    """Whether this state breaks the clause or, if it awaits or seeks something, meets it."""
    match clause:
        case Invariant(condition):
            return not holds(setting, state, condition)
        case Eventually(condition) | Reachable(condition):
            return holds(setting, state, condition)
        case Bound(measure, limit):
            return max(measures(setting, state, measure)) > setting.sizes.value(limit)
    return False
