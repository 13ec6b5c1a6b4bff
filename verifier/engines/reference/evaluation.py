"""The value of an expression, as one robot or a spec sees it."""

from collections.abc import Sequence
from typing import assert_never

from verifier.engines.reference.state import Cells, Fault, Instance, State
from verifier.ir import expressions as e
from verifier.ir.expressions import Expr
from verifier.ir.sizes import apply_binary, apply_unary, decides
from verifier.ir.spec import Measure

Address = tuple[int, e.Variable, int | None]  # a robot or a board's node, and an array's index
_ROBOTS_AN_EXPRESSION = 20  # looking for a host among so many costs as much as one expression


class Evaluator:
    """`me` is the acting robot, or NONE for a spec. `writes` lie over the state."""

    def __init__(self, setting: Instance, state: State, me: int = e.NONE) -> None:
        self.setting = setting
        self.state = state
        self.view = state.view or setting.plain_view
        self.me = me
        self.locals: dict[e.Local, int] = {}
        self.writes: dict[Address, Cells] = {}
        self.sees_all = me == e.NONE  # as a spec does, and ghost code
        self.looked_at: set[int] | None = None  # if given, collects the nodes searched for robots
        self._memo = setting.memo(state)
        if setting.meter:
            setting.meter(1 + setting.k // _ROBOTS_AN_EXPRESSION)

    def value(self, expr: e.Expr) -> int:
        match expr:
            case e.Binary():
                op, first = expr.op, self.value(expr.left)
                try:
                    if decides(op, first):
                        return first
                    return apply_binary(op, first, self.value(expr.right))
                except ZeroDivisionError:
                    raise Fault(f"computes {first} {op.value} 0") from None
            case e.Literal():
                return expr.value
            case e.Read():
                return self.load(self.address(expr.place))[0]
            case e.Local():
                return self.locals[expr]
            case e.Sense():
                return self._sense(expr)
            case e.Label():
                return self.value(expr.robot) + 1
            case e.Quantified() | e.Extreme():
                return self._once(expr)
            case e.Size():
                return self.setting.sizes.value(expr)
            case e.Top(place):
                if stack := self.load(self.address(place)):
                    return stack[-1]
                raise Fault(f"reads the top of `{place.variable.title}`, which is empty")
            case e.Depth(place):
                return len(self.load(self.address(place)))
            case e.Entry(robot):
                return self.state.robots[self._owner(robot)].entry
            case e.Unary(unary, operand):
                return apply_unary(unary, self.value(operand))
            case e.Conditional(condition, then, otherwise):
                return self.value(then if self.value(condition) else otherwise)
            case e.Observe(attribute, robot):
                return self.observe(attribute, self._owner(robot))
            case e.Rounds():
                return self.state.counters.rounds
            case e.NodeDegree(node):
                return self.setting.graph.degree(self._node(node))
            case e.Distance(source, target):
                return self.setting.distance(self._node(source), self._node(target))
            case e.AsSeenBy():
                return self._as_seen_by(expr)
            case e.Open(port):
                return int(self.view.is_open(*self._edge(port, "asks about")))
            case e.Heading(port):
                assert self.setting.graph.lattice
                return self.setting.graph.lattice.heading(*self._edge(port, "asks the heading of"))
            case _:
                assert_never(expr)

    def address(self, place: e.Place) -> Address:
        is_board = place.variable.role is e.Role.BOARD
        owner = self._node(place.owner) if is_board else self._owner(place.owner)
        index = None if place.index is None else self.value(place.index)
        if index is not None and place.variable.shape is e.Shape.PORT_ARRAY:
            if not 0 <= index < self.setting.sizes.delta:
                raise Fault(f"indexes `{place.variable.title}` with {index}, which is no port")
        elif index is not None and place.variable.shape is e.Shape.TABLE:
            if not 0 <= index < self.setting.sizes.value(place.variable.capacity):
                raise Fault(f"indexes `{place.variable.title}` outside its range")
        elif index == e.NONE:
            raise Fault(f"indexes `{place.variable.title}` with none")
        return owner, place.variable, index

    def load(self, address: Address) -> Cells:
        if self.writes and address in self.writes:  # a guard has none, and hashing is slow
            return self.writes[address]
        owner, variable, index = address
        if variable.role is e.Role.BOARD:
            memory = self.setting.board(self.state, owner)
        else:
            robot = self.state.robots[owner]
            lies = robot.lies and variable.role is e.Role.MEMORY
            if lies and (shown := self.view.shown(*address)) is not None:
                return shown
            memory = robot.memory
        cells = memory[self.setting.position[variable]]
        return cells if index is None else (cells[index],)

    def members(self, domain: e.AnyDomain) -> Sequence[int]:
        if isinstance(domain, e.Interval):
            numbers = range(self.value(domain.low), self.value(domain.high) + 1)
            if self.setting.meter:
                self.setting.meter(len(numbers))
            return numbers
        if self.setting.meter:
            self.setting.meter(self.setting.k)
        match domain:
            case e.Domain.HERE:
                return self._others_on(self.state.robots[self.me].node)
            case e.Beyond(port):
                node, far = self._edge(port, "looks through")
                return self._others_on(far) if self.view.is_open(node, far) else []
            case e.Domain.EVERYONE:
                self._look_at(self.state.robots[self.me].node)
                robots = enumerate(self.state.robots)
                return [j for j, other in robots if not (other.halted or other.crashed)]
            case e.Domain.GROUP:
                return sorted([self.me, *self.members(e.Domain.HERE)])
            case e.Domain.PORTS:
                return range(self.setting.sizes.delta)
            case e.Domain.ROBOTS:
                return range(self.setting.k)
            case e.Domain.NODES:
                return range(self.setting.graph.n)
            case _:
                assert_never(domain)

    def observe(self, attribute: e.Attribute, index: int) -> int:
        robot = self.state.robots[index]
        match attribute:
            case e.Attribute.DOCKED:
                return int(robot.docked)
            case e.Attribute.HALTED:
                return int(robot.halted)
            case e.Attribute.CRASHED:
                return int(robot.crashed)
            case e.Attribute.HONEST:
                return int(not robot.byzantine)
            case e.Attribute.NODE:
                return robot.node
            case e.Attribute.MOVES:
                return self.state.counters.moves[index]
            case e.Attribute.BITS:
                return self.setting.bits(self.setting.model.variables, robot.memory)
            case _:
                assert_never(attribute)

    def _look_at(self, node: int) -> None:
        """Asking a robot afar counts as a look at the asker's node, since a crash would show."""
        if self.looked_at is not None:
            self.looked_at.add(node)

    def _others_on(self, node: int) -> list[int]:
        self._look_at(node)
        robots = enumerate(self.state.robots)
        return [j for j, it in robots if it.node == node and j != self.me and it.is_present]

    def _edge(self, port: Expr, deed: str) -> tuple[int, int]:
        """This node, and the one behind the port."""
        number, node = self.value(port), self.state.robots[self.me].node
        degree = self.view.degree(node)
        if not 0 <= number < degree:
            raise Fault(f"{deed} port {number} of a node of degree {degree}")
        return node, self.view.far(node, number)

    def _as_seen_by(self, expr: e.AsSeenBy) -> int:
        viewer, other = self.me, self._owner(expr.robot)
        self.locals[expr.viewer], self.me = viewer, other
        try:
            return self.value(expr.body)
        finally:
            self.me = viewer

    def _sense(self, sense: e.Sense) -> int:
        node = self.state.robots[self.me].node
        match sense:
            case e.Sense.ME:
                return self.me
            case e.Sense.DEGREE:
                return self.view.degree(node)
            case e.Sense.BLOCKED:
                return int(self.state.robots[self.me].blocked)
            case e.Sense.BOARD:
                return node
            case e.Sense.OCCUPIED:
                return int(bool(self._hosts(node)))
            case e.Sense.HOST:
                hosts = self._hosts(node)
                if not hosts:
                    raise Fault("asks for the host of a node that has none")
                return self._answering(hosts[0])
            case _:
                assert_never(sense)

    def _hosts(self, node: int) -> list[int]:
        if node not in self._memo.hosts:
            self._memo.hosts[node] = self.state.hosts_of(node)
        return self._memo.hosts[node]

    def _owner(self, expr: e.Expr) -> int:
        owner = self.value(expr)
        if owner == e.NONE:
            raise Fault("asks about the robot none")
        return owner if self.sees_all else self._answering(owner)

    def _node(self, expr: e.Expr) -> int:
        node = self.value(expr)
        if node == e.NONE:
            raise Fault("asks about the node none")
        return node

    def _answering(self, robot: int) -> int:
        if robot != self.me:
            self._look_at(self.state.robots[self.me].node)
        if self.state.robots[robot].halted:
            raise Fault(f"asks robot {robot + 1}, which has halted")
        if self.state.robots[robot].crashed:
            raise Fault(f"asks robot {robot + 1}, which has crashed")
        return robot

    def _once(self, expr: e.Quantified | e.Extreme) -> int:
        """A function is written out at each use, so its quantifiers recur inside others."""
        inputs = self.setting.inputs(expr)
        key = (
            inputs.form,
            self.sees_all,
            self._viewpoint(inputs.reads_me),
            *[self.locals.get(local) for local in inputs.locals],
            *[(at, cells) for at, cells in self.writes.items() if at[1] in inputs.variables],
        )
        values = self._memo.values
        if key not in values:
            values[key] = (
                self._extreme(expr) if isinstance(expr, e.Extreme) else self._quantify(expr)
            )
        return values[key]

    def _viewpoint(self, reads_me: bool) -> tuple[str, int]:
        """But for `me` and `here`, the robots present on one node all perceive the same."""
        if reads_me or self.me == e.NONE or not self.state.robots[self.me].is_present:
            return "robot", self.me
        return "node", self.state.robots[self.me].node

    def _extreme(self, expr: e.Extreme) -> int:
        values = []
        for member in self.members(expr.domain):
            self.locals[expr.local] = member
            if self.value(expr.condition):
                values.append(self.value(expr.body))
        if values:
            best = min(values) if expr.op is e.BinaryOp.MIN else max(values)
            return best - 1 if expr.kind is e.Kind.ROBOT else best
        if expr.otherwise is None:
            raise Fault(f"takes the `{expr.op.value}` of nothing")
        return self.value(expr.otherwise)

    def _quantify(self, expr: e.Quantified) -> int:
        values = []
        for member in self.members(expr.domain):
            self.locals[expr.local] = member
            values.append(self.value(expr.body))
        match expr.quantifier:
            case e.Quantifier.FORALL:
                return int(all(values))
            case e.Quantifier.EXISTS:
                return int(any(values))
            case e.Quantifier.COUNT | e.Quantifier.SUM:
                return sum(values)
            case _:
                assert_never(expr.quantifier)


def holds(setting: Instance, state: State, condition: Expr) -> bool:
    try:
        return bool(Evaluator(setting, state).value(condition))
    except Fault:
        return False


def measures(
    setting: Instance, state: State, measure: Measure, variable: e.Variable | None = None
) -> list[int]:
    """The measure of each robot, or the least there is if it is Byzantine.

    `variable` is a Bound's. A measure of the whole system, or of its boards, is every robot's.
    """
    match measure:
        case Measure.VARIABLE:
            assert variable is not None
            at, least = setting.position[variable], setting.sizes.span(variable.element)[0]
            if variable.role is e.Role.BOARD:
                return [max(board[at][0] for board in _boards(setting, state))] * setting.k
            if variable.role is e.Role.GLOBAL:
                return [state.robots[0].memory[at][0]] * setting.k
            return [least if it.byzantine else it.memory[at][0] for it in state.robots]
        case Measure.ROUNDS:
            return [state.counters.rounds] * setting.k
        case Measure.TIME | Measure.DOCKING_TIME:
            clock = state.counters.clock
            assert clock, "the interpreter must be timed"
            return [clock.time if measure is Measure.TIME else clock.docking_time] * setting.k
        case Measure.TOTAL_MOVES:
            return [state.counters.total_moves] * setting.k
        case Measure.MOVES:
            return list(state.counters.moves)
        case Measure.BITS:
            variables = setting.model.variables
            return [
                0 if it.byzantine else setting.bits(variables, it.memory) for it in state.robots
            ]
        case Measure.BOARD_BITS:
            bits = (setting.bits(setting.model.boards, each) for each in _boards(setting, state))
            return [max(bits)] * setting.k
        case Measure.EXPECTED_ROUNDS:
            raise AssertionError("no state has an expected number of rounds")
        case _:
            assert_never(measure)


def _boards(setting: Instance, state: State) -> list[tuple[Cells, ...]]:
    """Each board that some node has."""
    written = [board for _, board in state.boards]
    return written if len(written) == setting.graph.n else [*written, setting.first_board]
