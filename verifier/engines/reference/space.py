"""Every state of a job, found on demand, with the counters left out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import permutations, product

from verifier.engines.interface import Job, Placements, Ports
from verifier.engines.reference.epochs import Tick
from verifier.engines.reference.interpreter import Interpreter
from verifier.engines.reference.state import Counters, Fault, Robot, State
from verifier.engines.run import Crash, Step
from verifier.graphs.graph import Graph


def labellings(graph: Graph, ports: Ports) -> Iterator[Graph]:
    if ports is Ports.GIVEN:
        yield graph
        return
    for rows in product(*map(permutations, graph.ports)):
        yield replace(graph, ports=rows)


def placements(job: Job, n: int) -> Iterator[tuple[int, ...]]:
    if isinstance(job.placement, tuple):
        yield job.placement
    elif job.placement is Placements.ROOTED:
        yield from ((node,) * job.k for node in range(n))
    else:
        yield from product(range(n), repeat=job.k)


@dataclass(frozen=True, slots=True)
class Transition:
    step: Step
    target: int | None  # None if the step faults
    counted: Counters  # what the step adds
    tick: Tick | None = None  # if the interpreter is timed


def may_end(transitions: list[Transition]) -> bool:
    return all(isinstance(each.step, Crash) for each in transitions)


class Space:
    """States are numbered as they are met, so that searches need not hash them again."""

    def __init__(self, interpreter: Interpreter) -> None:
        self.interpreter = interpreter
        self.robots: list[tuple[Robot, ...]] = []
        self.zero = Counters((0,) * interpreter.setting.k)
        self._numbers: dict[tuple[Robot, ...], int] = {}
        self._transitions: dict[int, list[Transition]] = {}

    def number(self, state: State) -> int:
        number = self._numbers.setdefault(state.robots, len(self.robots))
        if number == len(self.robots):
            self.robots.append(state.robots)
        return number

    def transitions(self, number: int) -> list[Transition]:
        if number not in self._transitions:
            state = State(self.robots[number], self.zero)
            steps = *self.interpreter.choices(state), *self.interpreter.crashes(state)
            self._transitions[number] = [self._take(state, step) for step in steps]
        return self._transitions[number]

    def _take(self, state: State, step: Step) -> Transition:
        try:
            after = self.interpreter.apply_chosen(state, step)
        except Fault:
            return Transition(step, None, self.zero)
        tick = self.interpreter.tick(state, step, after) if self.interpreter.timed else None
        return Transition(step, self.number(after), after.counters, tick)
