"""The reference engine: one plain search for each clause and each labelling."""

from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import chain, combinations, count, permutations, product
from operator import add, sub
from typing import assert_never

from verifier.engines.lassos import Edge, shortest_fair_loop
from verifier.engines.reference.adversary import Pick, every_way
from verifier.engines.reference.end_components import maximal_components
from verifier.engines.reference.evaluation import holds, measures
from verifier.engines.reference.interpreter import CERTAIN, Interpreter
from verifier.engines.reference.state import Clock, Counters, Fault, Robot, State, Tick, WorkMeter
from verifier.environment.budget import Budget, LimitReached
from verifier.environment.errors import InputError
from verifier.graphs.graph import Graph
from verifier.ir.job import (
    ENDLESS,
    Finding,
    Job,
    Outcome,
    Placements,
    Ports,
    Reduce,
    Verdict,
    sizes_of,
    weightier,
)
from verifier.ir.run import Crash, Run, Step, rules_of
from verifier.ir.sizes import counter_caps
from verifier.ir.spec import (
    Asserted,
    Bound,
    Clause,
    Eventually,
    EventuallyAlways,
    Faultless,
    Invariant,
    Measure,
    Property,
    Reachable,
    is_expectation,
)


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
    elif job.starts is None:
        yield from product(range(n), repeat=job.k)
    else:
        yield from every_way(partial(_placement, n, job.k, job.starts))


def _placement(n: int, k: int, most_nodes: int, pick: Pick) -> tuple[int, ...]:
    nodes: list[int] = []
    for _ in range(k):
        options = range(n) if len(used := set(nodes)) < most_nodes else sorted(used)
        nodes.append(options[pick(len(options))])
    return tuple(nodes)


def first_states(job: Job, interpreter: Interpreter) -> Iterator[State]:
    for size in range(job.system.byzantine + 1):
        for byzantine in combinations(range(job.k), size):
            for placement in placements(job, interpreter.setting.graph.n):
                yield interpreter.initial(placement, byzantine)


@dataclass(frozen=True, slots=True)
class Transition:
    step: Step
    target: int | None  # None if the step faults
    counted: Counters  # what the step adds
    tick: Tick | None = None  # if the interpreter is timed
    failed: tuple[str, ...] = ()  # the assertions
    served: int = 0  # a bit for each robot that has a turn, or is not enabled
    probability: Fraction = CERTAIN  # given the adversary's choice

    @property
    def result(self) -> Hashable:
        """All that a search can tell of it."""
        fired = frozenset(rules_of(self.step).values())
        parts = self.target, self.counted, self.tick, self.failed, self.served, self.probability
        return isinstance(self.step, Crash), fired, *parts


def may_end(transitions: list[Transition]) -> bool:
    return all(isinstance(each.step, Crash) for each in transitions)


class Space:
    """States are numbered as they are met, so that searches need not hash them again.

    A state has its counters only as far as the model's ghost code can tell them apart.
    """

    def __init__(self, interpreter: Interpreter) -> None:
        self.interpreter = interpreter
        self.robots: list[tuple[Robot, ...]] = []
        self.zero = Counters((0,) * interpreter.setting.k)
        self._caps = counter_caps(interpreter.setting.model, interpreter.setting.sizes, ())
        self.states: list[State] = []
        self._numbers: dict[State, int] = {}
        self._choices: dict[int, list[list[Transition]]] = {}

    def number(self, state: State) -> int:
        state = state.capped(self._caps)
        number = self._numbers.setdefault(state, len(self.robots))
        if number == len(self.robots):
            self.states.append(state)
            self.robots.append(state.robots)
        return number

    def choices(self, number: int) -> list[list[Transition]]:
        """For each choice of the adversary, crashes too, each way in which the coins can fall."""
        if number not in self._choices:
            interpreter, state = self.interpreter, self.states[number]
            distinct: dict[Hashable, list[Transition]] = {}
            for choice in chain(interpreter.choices(state), interpreter.crashes(state)):
                outcomes = [self.take(state, *it) for it in interpreter.outcomes(state, choice)]
                # Most scenes have the very results of an earlier one, and need not be kept.
                key = tuple(it.result for it in outcomes) if interpreter.system.may_idle else choice
                distinct.setdefault(key, outcomes)
            self._choices[number] = list(distinct.values())
        return self._choices[number]

    def transitions(self, number: int) -> list[Transition]:
        return [each for outcomes in self.choices(number) for each in outcomes]

    def take(self, state: State, step: Step, probability: Fraction = CERTAIN) -> Transition:
        """The step must be legal."""
        try:
            after, tick = self.interpreter.effect(state, step)
        except Fault as fault:
            failed = tuple(filter(fault.of_assertion, self.interpreter.setting.model.assertions))
            return Transition(step, None, self.zero, None, failed, 0, probability)
        moves = tuple(map(sub, after.counters.moves, state.counters.moves))
        counted = Counters(moves, after.counters.rounds - state.counters.rounds)
        served = self.interpreter.served(state, step)
        return Transition(step, self.number(after), counted, tick, (), served, probability)


Visit = tuple[int, Counters]  # a state's number, and its counters as far as the clause can tell


class ClauseSearch:
    def __init__(self, space: Space, clause: Clause, check_limits: Callable[[], None]) -> None:
        self._space = space
        self._clause = clause
        self._check_limits = check_limits
        self._setting = space.interpreter.setting
        self._caps = counter_caps(self._setting.model, self._setting.sizes, [clause])
        self._robots = (1 << self._setting.k) - 1
        # A loop must also pass a state in which the goal is unmet, which counts as one more robot.
        self._unmet = 1 << self._setting.k if isinstance(clause, EventuallyAlways) else 0
        self._parents: dict[Visit, tuple[Visit, Step] | None] = {}
        self._choices: dict[Visit, list[list[Edge[Visit, Step]]]] = {}  # that cannot fail
        self._worst: tuple[int, Visit] | None = None

    def run(self, starts: Sequence[int]) -> Finding:
        zero = replace(self._space.zero, clock=Clock()).capped(self._caps)
        self._parents = dict.fromkeys((start, zero) for start in starts)
        found = self._search()
        if isinstance(self._clause, Reachable):
            return Finding(Verdict.HOLDS, found) if found else Finding(Verdict.VIOLATED)
        is_mean = is_expectation(self._clause)
        if found := found or self._fair_lasso():
            return Finding(Verdict.VIOLATED, found, expected=ENDLESS if is_mean else None)
        if is_mean:
            return self._expected_rounds(starts, zero)
        if self._worst:
            return Finding(Verdict.HOLDS, self._run_to(self._worst[1]), worst=self._worst[0])
        return Finding(Verdict.HOLDS)

    def _search(self) -> Run | None:
        """A run that breaks the clause and ends, or that meets a Reachable."""
        clause, queue = self._clause, deque[Visit | Run](self._parents)
        awaiting = isinstance(clause, Eventually | EventuallyAlways) or is_expectation(clause)
        while queue:
            self._check_limits()
            visit = queue.popleft()
            if isinstance(visit, Run):
                return visit
            state = self._space.states[visit[0]].counting(visit[1])
            if self._is_sought(visit, state):
                return self._run_to(visit)
            unmet = isinstance(clause, Eventually | EventuallyAlways) and not holds(
                self._setting, state, clause.condition
            )
            if isinstance(clause, Eventually) and not unmet:
                continue
            if unmet and may_end(self._space.transitions(visit[0])):
                return self._run_to(visit)
            for outcomes in self._space.choices(visit[0]):
                edges = []
                for each in outcomes:
                    if each.target is None:
                        if unmet or self._is_broken_by(each):
                            queue.append(self._run_to(visit, each.step))  # a shorter may yet end
                        continue
                    after = each.target, self._count(visit[1], each)
                    if awaiting:
                        edges.append(Edge(after, each.served | self._unmet * unmet, each.step))
                    if after not in self._parents:
                        self._parents[after] = visit, each.step
                        queue.append(after)
                if len(edges) == len(outcomes):
                    self._choices.setdefault(visit, []).append(edges)
        return None

    def _is_broken_by(self, faulting: Transition) -> bool:
        if isinstance(self._clause, Asserted):
            return self._clause.name in faulting.failed
        return isinstance(self._clause, Faultless)

    def _is_sought(self, visit: Visit, state: State) -> bool:
        match self._clause:
            case Invariant(condition):
                return not holds(self._setting, state, condition)
            case Reachable(condition):
                return holds(self._setting, state, condition)
            case Bound(Measure.EXPECTED_ROUNDS):
                return False
            case Bound(measure, limit, _, variable):
                most = max(measures(self._setting, state, measure, variable))
                if self._worst is None or most > self._worst[0]:
                    self._worst = most, visit
                return most > self._setting.sizes.value(limit)
            case Eventually() | EventuallyAlways() | Faultless() | Asserted():
                return False
            case _:
                assert_never(self._clause)

    def _count(self, before: Counters, step: Transition) -> Counters:
        moves = tuple(map(add, before.moves, step.counted.moves))
        clock = before.clock.after(step.tick) if before.clock and step.tick else None
        total_moves = before.total_moves + sum(step.counted.moves)
        rounds = before.rounds + step.counted.rounds
        return Counters(moves, rounds, clock, total_moves).capped(self._caps)

    def _fair_lasso(self) -> Run | None:
        """With coins, only by choices that keep to an end component however the coins fall."""
        choices = self._choices
        if self._space.interpreter.system.coins:
            targets = {at: [[it.target for it in each] for each in choices[at]] for at in choices}
            components = maximal_components(targets, self._check_limits)
            choices = {at: [choices[at][i] for i in each[at]] for each in components for at in each}
        edges = {visit: list(chain.from_iterable(each)) for visit, each in choices.items()}
        depths: dict[Visit, int] = {}
        for visit, parent in self._parents.items() if edges else ():  # parents come first
            depths[visit] = depths[parent[0]] + 1 if parent else 0
        depth = depths.__getitem__
        found = shortest_fair_loop(edges, depth, self._robots | self._unmet, self._check_limits)
        return found and self._run_to(found[0], *found[1], loop=depth(found[0]))

    def _expected_rounds(self, starts: Sequence[int], zero: Counters) -> Finding:
        """Once it is known that every run ends with probability 1."""
        from verifier.engines.expectation import Process, judge_expectation

        space, bound = self._space, self._clause
        assert isinstance(bound, Bound)

        def choices_of(number: int) -> Iterator[tuple[bool, list[tuple[int, int, int]]]]:
            self._check_limits()
            if may_end(space.transitions(number)):
                yield False, []
            for each in space.choices(number):
                ways = Counter((it.target, it.probability.denominator) for it in each)
                branches = [(to, n, odds) for (to, odds), n in ways.items() if to is not None]
                yield not isinstance(each[0].step, Crash), branches

        states = (list(choices_of(number)) for number in range(len(space.states)))
        process = Process.of(states, space.interpreter.system.crashes)
        limit = None if bound.is_open else self._setting.sizes.value(bound.limit)
        found, worst = judge_expectation(process, starts, limit, self._check_limits)
        start = self._run_to((starts[worst], zero))
        return replace(found, expected=found.expected and replace(found.expected, start=start))

    def _run_to(self, visit: Visit, *more: Step, loop: int | None = None) -> Run:
        steps = []
        while parent := self._parents[visit]:
            visit, step = parent
            steps.append(step)
        start = self._space.states[visit[0]]
        placement = tuple(robot.node for robot in start.robots)
        return Run(self._setting.graph, placement, (*reversed(steps), *more), loop, start.byzantine)


def check(job: Job, budget: Budget) -> Outcome:
    if not isinstance(job.graph, Graph):
        raise InputError(f"{job.graph.name} needs the explicit engine, and so a C compiler")
    coverage = _Coverage(job, budget)
    reason = None
    try:
        for graph in labellings(job.graph, job.ports):
            coverage.cover(graph)
    except LimitReached as limit:
        reason = str(limit)
    findings = {each.name: coverage.finding(each, job.graph, reason) for each in job.properties}
    if reason:
        return Outcome(findings, coverage.states)
    endings = len(coverage.endings) if job.reduce is Reduce.NONE else None
    return Outcome(findings, coverage.states, frozenset(coverage.fired), endings)


class _Coverage:
    def __init__(self, job: Job, budget: Budget) -> None:
        self._job = job
        self._budget = budget
        self._ticks = count()
        self._found: dict[str, Finding] = {}
        self.states = 0
        self.fired: set[str] = set()
        self.endings: set[tuple[int, ...]] = set()

    def cover(self, graph: Graph) -> None:
        job = self._job
        # There, one state can have more steps than any budget allows.
        meter = WorkMeter(self._budget) if job.system.may_idle or job.system.coins else None
        space = Space(Interpreter(job.model, graph, job.k, job.system, job.is_timed, meter))

        def check_limits() -> None:
            if next(self._ticks) % 64 == 0:
                self._budget.progress(f"{self.states + len(space.robots):,} states")
                self._budget.check()

        try:
            starts = []
            for state in first_states(job, space.interpreter):
                check_limits()
                starts.append(space.number(state))
            for prop in job.properties:
                for clause in prop.clauses:
                    found = ClauseSearch(space, clause, check_limits).run(starts)
                    earlier = self._found.get(prop.name, found)
                    self._found[prop.name] = weightier(prop, earlier, found)
            for number, robots in enumerate(space.robots):  # the list grows meanwhile
                check_limits()
                transitions = space.transitions(number)
                self.fired |= {r for each in transitions for r in rules_of(each.step).values() if r}
                if may_end(transitions) or any(each.target is None for each in transitions):
                    self.endings.add(tuple(robot.node for robot in robots))
        finally:
            self.states += len(space.robots)

    def finding(self, prop: Property, graph: Graph, reason: str | None) -> Finding:
        clause, found = prop.clauses[0], self._found.get(prop.name)
        if found is None or reason:
            unknown = Finding(Verdict.INCONCLUSIVE, reason=reason)
            found = weightier(prop, found or unknown, unknown)
        if not isinstance(clause, Bound):
            return found
        wanted = self._job.worst_runs or found.verdict is Verdict.VIOLATED
        bound = sizes_of(graph, self._job.k).value(clause.limit)
        return replace(found, bound=bound, run=found.run if wanted else None)
