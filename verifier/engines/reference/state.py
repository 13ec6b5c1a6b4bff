"""The state of all robots, its clock, what a round shows them, and what is fixed in a run."""

from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import field, is_dataclass, replace
from functools import cached_property
from typing import Any

from verifier.environment.budget import Budget
from verifier.environment.frozen import dataclass
from verifier.graphs.graph import Graph
from verifier.ir import expressions as e
from verifier.ir.expressions import Extreme, Quantified, Variable
from verifier.ir.job import sizes_of
from verifier.ir.model import Assert, Model, Rule, Statement
from verifier.ir.run import NO_CHOICE, Adversary, Firing
from verifier.ir.sizes import Caps, Sizes
from verifier.ir.walk import walk


@dataclass(frozen=True, slots=True)
class Tick:
    """What a step means for time. A set of robots has one bit for each."""

    able: int  # those that could act in it
    waiting: int  # those that had no turn in it, and may still be owed one
    ends_move: bool
    docks: bool = False


@dataclass(frozen=True, slots=True)
class Clock:
    epochs: int = 0  # finished
    time: int = 0  # the number of the epoch in which a move last ended
    owed: int = 0  # the robots to which this epoch still owes a turn; none between two epochs
    docking_time: int = 0  # the number of the epoch in which a robot last docked

    def after(self, tick: Tick) -> "Clock":
        still = self.owed & tick.able  # fewer only if this round's edges disable some
        finished = self.epochs + (bool(self.owed) and not still)
        before = still or tick.able
        owed = before & tick.waiting
        return Clock(
            finished + (bool(before) and not owed),
            finished + 1 if tick.ends_move else self.time,
            owed,
            finished + 1 if tick.docks else self.docking_time,
        )

    def capped(self, caps: Caps) -> "Clock | None":
        if not (cap := max(caps.time, caps.docking_time)):
            return None
        time, docking_time = min(self.time, caps.time), min(self.docking_time, caps.docking_time)
        return Clock(min(self.epochs, cap - 1), time, self.owed, docking_time)


@dataclass(frozen=True)
class Inputs:
    """All that a quantifier's value depends on, but for the state and the node it is seen from."""

    expr: e.Quantified | e.Extreme
    form: str  # the same for two expressions only if they differ in nothing but their locals' names
    locals: tuple[e.Local, ...]  # those bound outside it, in order of first use
    variables: frozenset[e.Variable]  # a rule sees its own earlier writes to these
    reads_me: bool  # if not, all the robots present on a node get the same value

    @staticmethod
    def of(expr: e.Quantified | e.Extreme) -> "Inputs":
        parts = [part for part in walk(expr) if not isinstance(part, str)]  # a local's name
        bound = {part.local for part in parts if isinstance(part, e.Quantified | e.Extreme)}
        bound |= {part.viewer for part in parts if isinstance(part, e.AsSeenBy)}
        locals = list(dict.fromkeys(part for part in parts if isinstance(part, e.Local)))
        return Inputs(
            expr,
            " ".join(_word(part, locals) for part in parts),
            tuple(local for local in locals if local not in bound),
            frozenset(part for part in parts if isinstance(part, e.Variable)),
            _reads_me(expr),
        )


def _reads_me(expr: e.Expr) -> bool:
    """The body of an AsSeenBy is about another robot, and gets at this one only as its viewer."""
    return any(
        _reads_me(part.robot) or part.viewer in walk(part.body)
        if isinstance(part, e.AsSeenBy)
        else part in (e.Sense.ME, e.Sense.BLOCKED, e.Domain.HERE)
        for part in walk(expr, (e.AsSeenBy,))
    )


@dataclass
class Memo:
    """What has been worked out in one state."""

    values: dict[tuple[object, ...], int] = field(default_factory=dict)  # of quantifiers
    hosts: dict[int, list[int]] = field(default_factory=dict)  # of each node
    firings: dict[int, tuple[Firing, ...]] = field(default_factory=dict)  # of each robot
    may_end: bool | None = None


def _word(part: object, locals: list[e.Local]) -> str:
    """Prefix notation needs no brackets, as each kind of node has a fixed number of parts."""
    match part:
        case e.Local():
            return f"${locals.index(part)}"
        case e.Variable():
            return f".{part.name}"
        case e.Literal():
            return str(part.value)
    return type(part).__name__ if is_dataclass(part) else repr(part)


Cells = tuple[int, ...]  # a variable's one value, an array's k cells, or a stack from the bottom
Meter = Callable[[int], None]  # is told of work, in expressions evaluated, and may raise to stop it
Link = tuple[int, int]  # an edge, the lower node first

_WORK_BETWEEN_CHECKS = 2_000


class WorkMeter:
    """A `Meter` that counts the work, and keeps to a budget once more than `grace` is done."""

    def __init__(self, budget: Budget | None, grace: int = _WORK_BETWEEN_CHECKS) -> None:
        self.done, self._due, self._budget = 0, grace, budget

    def __call__(self, work: int) -> None:
        self.done += work
        if self.done > self._due and self._budget:
            self._due = self.done + _WORK_BETWEEN_CHECKS
            self._budget.check()


def link(node: int, far: int) -> Link:
    return (node, far) if node < far else (far, node)


class View:
    """The edges, their numbers and the Byzantine robots' values, in one round from one state."""

    def __init__(
        self, graph: Graph, adversary: Adversary = NO_CHOICE, relabelled: bool = False
    ) -> None:
        self.graph, self.missing, self.memo = graph, set(adversary.missing), Memo()
        self._shown = {(it.robot, it.variable): it.cells for it in adversary.shown}
        self._rows = dict(adversary.ports)
        for node in {node for edge in self.missing for node in edge} if relabelled else ():
            present = (far for far in graph.ports[node] if link(node, far) not in self.missing)
            self._rows.setdefault(node, tuple(present))

    def row(self, node: int) -> Sequence[int]:
        """The neighbour behind each port. It has the missing edges too, unless `relabelled`."""
        return self._rows.get(node) or self.graph.ports[node]

    def degree(self, node: int) -> int:
        return len(self.row(node))

    def far(self, node: int, port: int) -> int:
        return self.row(node)[port]

    def is_open(self, node: int, far: int) -> bool:
        return link(node, far) not in self.missing

    def cross(self, node: int, port: int) -> tuple[int, int]:
        """As `Graph.cross`, under this round's numbers."""
        if not self._rows:
            return self.graph.cross(node, port)
        far = self.far(node, port)
        return far, self.row(far).index(node)

    def shown(self, robot: int, variable: Variable, index: int | None) -> Cells | None:
        """What a Byzantine robot shows there, or None for the initial value."""
        cells = self._shown.get((robot, variable.name))
        return cells if cells is None or index is None else (cells[index],)


@dataclass(frozen=True, slots=True)
class Robot:
    node: int
    memory: tuple[Cells, ...]  # in the order of the model's variables
    entry: int = -1
    docked: bool = False
    halted: bool = False
    won: bool = False  # the asynchronous MUTEX of its node
    in_transit: bool = False  # on its way to `node`
    crashed: bool = False
    blocked: bool = False  # its last move met a missing edge
    byzantine: bool = False

    @property
    def lies(self) -> bool:
        """Whether the adversary chooses what it shows and where it goes."""
        return self.byzantine and not self.crashed

    @property
    def is_present(self) -> bool:
        """Whether it is seen in `here` and, if it is honest, can fire a rule."""
        return not (self.halted or self.in_transit or self.crashed)


@dataclass(frozen=True, slots=True)
class Counters:
    """Kept apart from the robots, since they make every state differ from its earlier self."""

    moves: tuple[int, ...]
    rounds: int = 0
    clock: Clock | None = None  # None where epochs are not counted
    total_moves: int = 0  # the sum of `moves`, which their caps would lose

    def capped(self, caps: Caps) -> "Counters":
        moves = tuple(min(count, caps.moves) for count in self.moves)
        clock = self.clock and self.clock.capped(caps)
        total_moves = min(self.total_moves, caps.total_moves)
        return Counters(moves, min(self.rounds, caps.rounds), clock, total_moves)


@dataclass(frozen=True, slots=True)
class State:
    robots: tuple[Robot, ...]
    counters: Counters
    # In order, the nodes whose board is not as at the start. Its cells are as a robot's memory.
    boards: tuple[tuple[int, tuple[Cells, ...]], ...] = ()
    view: View | None = None  # only within a round, and only if that differs from the plain one

    def counting(self, counters: Counters) -> "State":
        return State(self.robots, counters, self.boards)

    def capped(self, caps: Caps) -> "State":
        return self.counting(self.counters.capped(caps))

    def under(self, view: View | None) -> "State":
        return State(self.robots, self.counters, self.boards, view) if view else self

    def changed(self, me: int, **flags: Any) -> "State":
        robot = replace(self.robots[me], **flags)
        return State((*self.robots[:me], robot, *self.robots[me + 1 :]), self.counters, self.boards)

    @property
    def byzantine(self) -> tuple[int, ...]:
        return tuple(me for me, robot in enumerate(self.robots) if robot.byzantine)

    def hosts_of(self, node: int) -> list[int]:
        return [j for j, robot in enumerate(self.robots) if robot.node == node and robot.docked]

    @property
    def crowded(self) -> bool:
        """Whether two robots are docked on one node, which ends a run."""
        docks = [robot.node for robot in self.robots if robot.docked]
        return len(set(docks)) < len(docks)


@dataclass(frozen=True)
class Instance:
    model: Model
    graph: Graph
    k: int
    meter: Meter | None = None

    @cached_property
    def sizes(self) -> Sizes:
        return sizes_of(self.graph, self.k)

    @cached_property
    def position(self) -> dict[Variable, int]:
        """In a robot's memory, or on a board."""
        memories = self.model.variables, self.model.boards
        return {variable: index for each in memories for index, variable in enumerate(each)}

    @cached_property
    def plain_view(self) -> View:
        return View(self.graph)

    def spend(self, work: int) -> None:
        if self.meter:
            self.meter(work)

    def first_cells(self, variable: Variable, me: int, node: int) -> Cells:
        if variable.shape is e.Shape.STACK:
            return ()
        own, sizes = {e.Sense.ME: me, e.START: node}, self.sizes
        value = own[variable.initial] if variable.initial in own else sizes.value(variable.initial)
        return (value,) * sizes.value(variable.capacity)

    @cached_property
    def first_board(self) -> tuple[Cells, ...]:
        return tuple(self.first_cells(each, e.NONE, e.NONE) for each in self.model.boards)

    def board(self, state: State, node: int) -> tuple[Cells, ...]:
        at = bisect_left(state.boards, (node,))
        is_written = at < len(state.boards) and state.boards[at][0] == node
        return state.boards[at][1] if is_written else self.first_board

    def bits(self, variables: Sequence[Variable], memory: Sequence[Cells]) -> int:
        """Of a robot's memory, or of a board."""
        return sum(
            len(cells) * self.sizes.width(variable.element)
            for variable, cells in zip(variables, memory, strict=True)
            if variable.role in (e.Role.MEMORY, e.Role.BOARD)
        )

    @cached_property
    def _inputs(self) -> dict[int, Inputs]:
        return {}

    def inputs(self, expr: Quantified | Extreme) -> Inputs:
        """Kept by identity, since an expression is too deep to hash each time."""
        known = self._inputs.get(id(expr))
        if known is None or known.expr is not expr:
            known = self._inputs[id(expr)] = Inputs.of(expr)
        return known

    @cached_property
    def _memos(self) -> deque[tuple[State, Memo]]:
        return deque(maxlen=2)  # the states before and after a step

    def memo(self, state: State) -> Memo:
        if state.view:
            return state.view.memo
        for known, memo in self._memos:
            if known is state:
                return memo
        self._memos.appendleft((state, memo := Memo()))
        return memo

    @cached_property
    def _distances(self) -> dict[int, dict[int, int]]:
        return {}

    def distance(self, source: int, target: int) -> int:
        if source not in self._distances:
            found, queue = {source: 0}, [source]
            for node in queue:
                fresh = [far for far in self.graph.ports[node] if far not in found]
                found |= dict.fromkeys(fresh, found[node] + 1)
                queue += fresh
            self._distances[source] = found
        return self._distances[source][target]


FAILED_ASSERTION = "fails the assertion"  # in each sentence on one


class Fault(Exception):
    """A step broke the system model. The firing fills in who did it, and where."""

    def __init__(self, problem: str, robot: int = 0, at: Statement | Rule | None = None) -> None:
        super().__init__(problem, robot, at)
        self.problem, self.robot, self.at, self.line = problem, robot, at, at.line if at else 0
        self.others: tuple[Fault, ...] = ()  # of the later firings of its round

    def of_assertion(self, name: str) -> "Fault | None":
        """The first fault of this step at an Assert of that name."""
        faults = self, *self.others
        return next((it for it in faults if isinstance(it.at, Assert) and it.at.name == name), None)

    def __str__(self) -> str:
        return f"robot {self.robot + 1} {self.problem} (line {self.line})"


class IllegalStep(Exception):
    """The scheduler cannot make this choice in this state. The message says why."""
