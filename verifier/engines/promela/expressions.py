"""An expression as Promela: statements that come first, and then a term without side effects.

A run-time error is a `need` that fails, and jumps to the end of the rule, guard or condition.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import assert_never

from verifier.engines.promela.text import Lines, Program, branch, loop, number
from verifier.environment.errors import InputError
from verifier.ir import expressions as e
from verifier.ir.model import Model
from verifier.ir.sizes import Ranges, Sizes
from verifier.ir.walk import is_static

MAX_INT = 2**31 - 2  # so that a loop's index can pass it

_SIMPLE = re.compile(r"\w+|\(-\d+\)|(HOST|NODE)\(\w+\)")  # and no statement of a turn changes it
_MACROS = {e.BinaryOp.DIVIDE: "DIV", e.BinaryOp.MODULO: "MOD"}
_MACROS |= {e.BinaryOp.MIN: "MIN", e.BinaryOp.MAX: "MAX"}
_LAST_MEMBER = {e.Domain.NODES: "N - 1", e.Domain.PORTS: "DELTA - 1"}


def field(program: Program, variable: e.Variable) -> str:
    return program.name("v", variable.title, variable.name)


def depth_field(program: Program, stack: e.Variable) -> str:
    return program.name("depth", stack.title, stack.name)


def holder(variable: e.Variable) -> str:
    return "board" if variable.role is e.Role.BOARD else "robot"


def constant(program: Program, scalar: e.Scalar, value: int) -> str:
    """A value of this type, by its name if it has one."""
    if scalar.kind is e.Kind.ENUM and 0 <= value < len(scalar.names):
        name = program.name("is", scalar.names[value], value)
        program.constants[name] = value
        return name
    return _literal(value, scalar.kind)


def _literal(value: int, kind: e.Kind) -> str:
    if kind is e.Kind.BOOL:
        return "true" if value else "false"
    return "NONE" if value == e.NONE and kind in (e.Kind.ROBOT, e.Kind.NODE) else number(value)


class Translator:
    """For one rule, guard or clause, which is the `scope`. `me` is None for a spec."""

    def __init__(
        self, program: Program, model: Model, sizes: Sizes, scope: object, me: str | None, at: str
    ) -> None:
        self.program, self.sizes, self.at = program, sizes, at  # `at` is a file and line
        self.me, self.sees_all = me or "", me is None
        self.lines: Lines = []
        self.label = program.label()
        self.may_stop = False
        self._ranges = Ranges(model, sizes, scope)
        self._temporaries = 0
        self._viewers: dict[e.Local, str] = {}
        self._answering: set[str] = set()  # robots that are known not to have halted or crashed

    def need(self, condition: str) -> None:
        self.may_stop = True
        self.lines.append(f"need({condition}, {self.label});")

    def finished(self) -> Lines:
        return [*self.lines, f"{self.label}: skip;"] if self.may_stop else self.lines

    @contextmanager
    def nested(self) -> Iterator[Lines]:
        """Collects the statements of the block, for the caller to place."""
        outer, self.lines = self.lines, []
        yield self.lines
        self.lines = outer

    def temporary(self, term: str) -> str:
        self._temporaries += 1
        self.program.scratch[name := f"tmp_{self._temporaries}"] = None
        self.lines.append(f"{name} = {term};")
        return name

    def local(self, local: e.Local) -> str:
        self.program.scratch[name := self.program.name("let", local.name, local.kind)] = None
        return name

    def simple(self, expr: e.Expr) -> str:
        """A term that is short enough to repeat, and that keeps its value."""
        term = self.term(expr)
        return term if _SIMPLE.fullmatch(term) else self.temporary(term)

    def term(self, expr: e.Expr) -> str:
        if not isinstance(expr, e.Literal | e.Size) and is_static(expr):
            return self._static(expr)
        match expr:
            case e.Literal(value, kind):
                self._check_fits(value)
                return _literal(value, kind)
            case e.Size():
                return expr.name
            case e.Sense():
                return self._sense(expr)
            case e.Local():
                return self._viewers.get(expr) or self.local(expr)
            case e.Read(place):
                return self.cell(place)
            case e.Top(place):
                cells, depth = self.stack(place)
                self.need(f"{depth} > 0")
                return f"{cells}[{depth} - 1]"
            case e.Depth(place):
                return self.stack(place)[1]
            case e.Entry(robot):
                return f"status[{self._robot(robot)}].entry"
            case e.Label(robot):
                return f"({self.term(robot)} + 1)"
            case e.Open(port):
                self.port(port)
                return "true"
            case e.Heading():
                raise AssertionError("the support table refuses `oriented`")
            case e.AsSeenBy(robot, viewer, body):
                me, other = self.me, self._robot(robot)
                self._viewers[viewer], self.me = me, other
                term, self.me = self.term(body), me
                return term
            case e.Unary(op, operand):
                assert op in (e.UnaryOp.NOT, e.UnaryOp.NEGATE), "the others are static"
                return f"({'!' if op is e.UnaryOp.NOT else '-'}{self.term(operand)})"
            case e.Binary():
                return self._binary(expr)
            case e.Conditional(condition, then, otherwise):
                return self._conditional(condition, then, otherwise)
            case e.Quantified():
                return self._quantified(expr)
            case e.Extreme():
                return self._extreme(expr)
            case e.Observe(attribute, robot):
                owner = self._robot(robot)
                is_honest = attribute is e.Attribute.HONEST
                return "true" if is_honest else f"status[{owner}].{attribute.value}"
            case e.Rounds():
                return "rounds"
            case e.NodeDegree(node):
                return f"degree[{self._node(node)}]"
            case e.Distance(source, target):
                return f"distance[{self._node(source)} * N + {self._node(target)}]"
            case _:
                assert_never(expr)

    def cell(self, place: e.Place) -> str:
        variable = place.variable
        name = f"{self._record(place)}.{field(self.program, variable)}"
        if place.index is None:
            return name
        index = self.simple(place.index)
        self.need(f"0 <= {index} && {index} < {self.sizes.value(variable.capacity)}")
        return f"{name}[{index}]"

    def stack(self, place: e.Place) -> tuple[str, str]:
        """Its cells, and its depth."""
        record, program = self._record(place), self.program
        cells, depth = field(program, place.variable), depth_field(program, place.variable)
        return f"{record}.{cells}", f"{record}.{depth}"

    def port(self, expr: e.Expr) -> str:
        port = self.simple(expr)
        self.need(f"0 <= {port} && {port} < DEGREE({self.me})")
        return port

    def for_each(self, local: e.Local, domain: e.AnyDomain, body: Callable[[], None]) -> None:
        member, me = self.local(local), self.me
        low, high, test = "0", "K - 1", None
        match domain:
            case e.Interval():
                low, high = self.simple(domain.low), self.simple(domain.high)
                if self._ranges.of(domain.low)[1] > self._ranges.of(domain.high)[0]:
                    low = self.temporary(low)  # SPIN refuses an empty range of two constants
            case e.Beyond(port):
                test = f"PRESENT({member}) && NODE({member}) == FAR(NODE({me}), {self.port(port)})"
            case e.Domain.HERE:
                test = f"HERE({member}, {me})"
            case e.Domain.GROUP:
                test = f"{member} == {me} || HERE({member}, {me})"
            case e.Domain.EVERYONE:
                test = f"ANSWERS({member})"
            case e.Domain.ROBOTS | e.Domain.NODES | e.Domain.PORTS:
                high = _LAST_MEMBER.get(domain, high)
            case _:
                assert_never(domain)
        outer = self._answering
        if test or (domain is e.Domain.ROBOTS and self.sees_all):
            self._answering = outer | {member}
        with self.nested() as inner:
            body()
        self._answering = outer
        self.lines += loop(member, low, high, branch(test, inner) if test else inner)

    def _check_fits(self, *values: int) -> None:
        if max(map(abs, values)) > MAX_INT:
            problem = "a number here can pass the 32 bits of Promela's `int`"
            raise InputError(f"{self.at}: {problem}, so this instance cannot be exported")

    def _static(self, expr: e.Expr) -> str:
        try:
            return self.term(e.Literal(self.sizes.value(expr)))
        except ZeroDivisionError:
            self.need("false")
            return "0"

    def _record(self, place: e.Place) -> str:
        is_board = place.variable.role is e.Role.BOARD
        owner = self._node(place.owner) if is_board else self._robot(place.owner)
        return f"{holder(place.variable)}[{owner}]"

    def _robot(self, expr: e.Expr) -> str:
        robot = self.simple(expr)
        if expr in (e.Sense.ME, e.Sense.HOST) or robot in self._answering:
            return robot
        if not self.sees_all:
            self.need(f"{robot} != NONE && ANSWERS({robot})")
        elif not robot.isdecimal():
            self.need(f"{robot} != NONE")
        return robot

    def _node(self, expr: e.Expr) -> str:
        node = self.simple(expr)
        if expr is not e.Sense.BOARD:
            self.need(f"{node} != NONE")
        return node

    def _sense(self, sense: e.Sense) -> str:
        match sense:
            case e.Sense.ME:
                return self.me
            case e.Sense.DEGREE:
                return f"DEGREE({self.me})"
            case e.Sense.OCCUPIED:
                return f"OCCUPIED({self.me})"
            case e.Sense.HOST:
                self.need(f"OCCUPIED({self.me}) && ANSWERS(HOST({self.me}))")
                return f"HOST({self.me})"
            case e.Sense.BLOCKED:
                return "false"  # no edge is missing
            case e.Sense.BOARD:
                return f"NODE({self.me})"
            case _:
                assert_never(sense)

    def _binary(self, expr: e.Binary) -> str:
        op = expr.op
        assert op is not e.BinaryOp.POWER, "it is static"
        if op in (e.BinaryOp.AND, e.BinaryOp.OR):
            left = self.term(expr.left)
            with self.nested() as first:
                right = self.term(expr.right)
            if not first:
                return f"({left} {'&&' if op is e.BinaryOp.AND else '||'} {right})"
            result = self.temporary(left)
            is_open = result if op is e.BinaryOp.AND else f"!{result}"
            self.lines += branch(is_open, [*first, f"{result} = {right};"])
            return result
        self._check_fits(*self._ranges.of(expr))
        if op in _MACROS:
            left, right = self.simple(expr.left), self.simple(expr.right)
            if op in (e.BinaryOp.DIVIDE, e.BinaryOp.MODULO):
                self.need(f"{right} != 0")
                right = "1" if right == "0" else right  # never reached, and C would warn of it
            return f"{_MACROS[op]}({left}, {right})"
        left = self.term(expr.left)
        if isinstance(expr.left, e.Read) and isinstance(expr.right, e.Literal):
            scalar = expr.left.place.variable.element
            if scalar.kind is e.Kind.ENUM:
                return f"({left} {op.value} {constant(self.program, scalar, expr.right.value)})"
        return f"({left} {op.value} {self.term(expr.right)})"

    def _conditional(self, condition: e.Expr, then: e.Expr, otherwise: e.Expr) -> str:
        test = self.term(condition)
        with self.nested() as if_so:
            one = self.term(then)
        with self.nested() as if_not:
            other = self.term(otherwise)
        if not (if_so or if_not):
            return f"({test} -> {one} : {other})"
        result = self.temporary("0")
        self.lines += branch(
            test, [*if_so, f"{result} = {one};"], [*if_not, f"{result} = {other};"]
        )
        return result

    def _quantified(self, expr: e.Quantified) -> str:
        """No loop ends early, since a later member may raise a run-time error."""
        self._check_fits(*self._ranges.of(expr))
        op = {e.Quantifier.FORALL: "&&", e.Quantifier.EXISTS: "||"}.get(expr.quantifier, "+")
        result = self.temporary({"&&": "true", "||": "false", "+": "0"}[op])

        def add() -> None:
            term = self.term(expr.body)
            self.lines.append(f"{result} = {result} {op} {term};")

        self.for_each(expr.local, expr.domain, add)
        return result

    def _extreme(self, expr: e.Extreme) -> str:
        best, found = self.temporary("0"), self.temporary("false")

        def compare() -> None:
            test = self.term(expr.condition)
            with self.nested() as inner:
                value = self.simple(expr.body)
            better = f"({found} -> {_MACROS[expr.op]}({best}, {value}) : {value})"
            inner += [f"{best} = {better};", f"{found} = true;"]
            self.lines += inner if test == "true" else branch(test, inner)

        self.for_each(expr.local, expr.domain, compare)
        if expr.kind is e.Kind.ROBOT:
            self.lines.append(f"{best} = {best} - 1; /* from a label to its robot */")
        if expr.otherwise is None:
            self.need(found)
            return best
        with self.nested() as first:
            otherwise = self.term(expr.otherwise)
        self.lines += branch(f"!{found}", [*first, f"{best} = {otherwise};"])
        return best
