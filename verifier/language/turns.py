"""Lowers the control flow of procedures to rules: one for each place where a turn can begin.

A rule's body is all that can happen from there until the turn ends. Where ways part and meet again,
what follows is written out for each if they are two, and otherwise once, behind a local flag.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from functools import reduce
from itertools import chain, takewhile
from operator import is_
from typing import Any

from verifier.environment.frozen import dataclass
from verifier.ir import expressions as e
from verifier.ir import model as ir
from verifier.ir.walk import walk, written_place
from verifier.language import flow as f
from verifier.language.errors import Mistake
from verifier.language.names import Names
from verifier.language.spans import Span
from verifier.language.statements import resets, without_ghost_code
from verifier.language.syntax import Span as Position
from verifier.language.turn_state import ONE, TRUTH, Program, Slot, Turns, local_variable
from verifier.language.values import Type, both

MAX_LOWERED_TERMS = 400_000
_FALSE = e.Literal(0, e.Kind.BOOL)


def lower_turns(
    main: f.Call,
    slots: Mapping[e.Local, Slot],
    types: Mapping[e.Local, tuple[Type, Span]],
    names: Names,
    beside: tuple[ir.Rule, ...],
    is_global: bool,
) -> Turns:
    flow = f.Flow(main)
    statements = tuple(node.statement for node in flow.next if isinstance(node, f.Do))
    docks_elsewhere = any(isinstance(node, ir.Dock) for node in walk(beside))
    undocks = any(isinstance(node, ir.Undock) for node in walk((beside, statements)))
    # The first pass finds where turns begin, which the variables' types depend on.
    docks_freely = docks_elsewhere or undocks
    everywhere = Program(flow, slots, types, names, [None, *flow.next], docks_freely, is_global)
    starts = list(dict.fromkeys(start for start, _ in _bodies(everywhere)))
    order = {node: index for index, node in enumerate([*flow.next, None])}
    starts[1:] = sorted(starts[1:], key=order.__getitem__)
    program = replace(everywhere, starts=starts)
    names.warnings += _about_leading_ghost_code(flow, starts, (beside, statements))
    return Turns(_rules(program), program.variables(), program.labels())


def _about_leading_ghost_code(
    flow: f.Flow, starts: list[f.Node | None], code: object
) -> Iterator[Mistake]:
    """It runs with the rest of its turn, which may be late; and if it is all, it makes a turn."""
    places = filter(None, map(written_place, walk(code)))
    shared = {it.variable for it in places if it.owner is not e.Sense.ME}
    said: dict[Position, Mistake] = {}
    for start in starts:
        *before, last = flow.leading(start)
        for each in (it for it in before if isinstance(it, f.Do)):
            if last is None or (isinstance(last, f.Await) and not flow.awaited(start)):
                problem = "this ghost code takes a turn of its own, which counts in rounds and time"
                said[each.at] = Mistake(
                    each.at, problem, "put it before the turn ends, or in a spec"
                )
            elif flow.awaited(start) and any(
                _may_change(it, shared) for it in walk(each.statement)
            ):
                problem = (
                    f"this runs only once the `await` of line {last.at.line} lets the robot go on"
                )
                hint = (
                    "what it reads may have changed by then; put it after the `await`, or in a spec"
                )
                said[each.at] = Mistake(each.at, problem, hint)
    return iter(said.values())


def _may_change(node: object, shared: set[e.Variable]) -> bool:
    """While the robot stays where it is, and does nothing."""
    match node:
        case e.Place(owner, variable):
            return owner is not e.Sense.ME or variable in shared
        case e.Observe(_, robot) | e.Entry(robot):
            return robot is not e.Sense.ME
    others = e.Sense.OCCUPIED, e.Sense.HOST, e.Domain.EVERYONE, *e.ON_THIS_NODE
    return isinstance(node, e.Rounds | e.AsSeenBy | e.Beyond | e.Open) or node in others


def _bodies(program: Program) -> dict[tuple[f.Node | None, bool], _Turn | None]:
    """For each place where a turn can begin, and whether the robot is then docked."""
    found: dict[tuple[f.Node | None, bool], _Turn | None] = {}
    pending = [(program.flow.place(program.flow.main), False)]
    for start, docked in pending:  # the list grows meanwhile
        if (start, docked) not in found:
            first = program.flow.beginning(start)
            turn = found[start, docked] = _Turn(program, start, first, docked) if first else None
            pending += turn.targets if turn else ()
            pending += [(start, not docked)] * program.docks_freely
    return found


def _rules(program: Program) -> tuple[ir.Rule, ...]:
    rules, bodies, terms = [], _bodies(program), 0
    for start, docked in sorted(bodies, key=lambda it: (program.numbers[it[0]], it[1])):
        if not (start and (turn := bodies[start, docked])):
            continue
        title, line = program.counter.variable.element.names[program.numbers[start]], start.at.line
        name = f"{title}, docked" if docked and (start, False) in bodies else title
        body = _frozen(turn.body)
        body += resets(body, program.names, line)
        if (terms := terms + sum(1 for _ in walk(body))) > MAX_LOWERED_TERMS:
            problem = f"the procedures pass the limit of {MAX_LOWERED_TERMS:,} terms here"
            raise Mistake(start.at, problem, "call a long procedure from fewer places")
        place = program.title(start).split(" < ")[0]
        rules.append(ir.Rule(name, docked, turn.guard, body, line, line, place))
    return tuple(rules)


@dataclass
class _Open:
    """An `if` or a `for` whose blocks are still being written."""

    head: ir.If | ir.For
    blocks: tuple[_Code, ...]


_Code = list[ir.Statement | _Open]


def _frozen(code: _Code) -> ir.Block:
    def closed(each: _Open) -> ir.Statement:
        first, *rest = map(_frozen, each.blocks)
        if isinstance(each.head, ir.For):
            return replace(each.head, body=first)
        return replace(each.head, then=first, otherwise=rest[0])

    return tuple(closed(each) if isinstance(each, _Open) else each for each in code)


@dataclass
class _Way:
    """One way through the turn so far."""

    trail: tuple[_Code, ...]  # the blocks that it is in, outermost first
    values: dict[e.Local, e.Expr]  # what stands for each name
    docked: set[bool]  # after this step
    may_undock: bool = False

    def add(self, statement: ir.Statement | _Open) -> None:
        self.trail[-1].append(statement)

    def into(self, code: _Code) -> _Way:
        return _Way((*self.trail, code), dict(self.values), set(self.docked), self.may_undock)

    def fork(self, condition: e.Expr, line: int) -> tuple[_Way, _Way]:
        self.add(branch := _Open(ir.If(condition, (), (), line), ([], [])))
        return self.into(branch.blocks[0]), self.into(branch.blocks[1])


def _may_undock(block: ir.Block, before: bool, at: Position) -> bool:
    for each in block:
        match each:
            case ir.Undock():
                before = True
            case ir.Dock() if before:
                hint = "both take effect when the turn ends; put a `move` or a `wait` between them"
                raise Mistake(at, "this `dock` can follow an `undock` in the same turn", hint)
            case ir.If(_, then, otherwise):
                before = _may_undock(then, before, at) | _may_undock(otherwise, before, at)
            case ir.For(_, _, body):
                before = _may_undock(body * 2, before, at)
    return before


class _Turn:
    """Goes through the whole flow with no way, until it comes to where the turn begins."""

    def __init__(self, program: Program, place: f.Node | None, start: f.Node, docked: bool) -> None:
        self._program, self._flow, self._names = program, program.flow, program.names
        self._place, self._start, self._has_begun = place, start, False
        self._awaited = self._flow.awaited(start)
        self._exits: dict[f.Block, list[_Way]] = defaultdict(list)
        self._flags = 0
        self.body: _Code = []
        self.targets: list[tuple[f.Node | None, bool]] = []
        values: dict[e.Local, e.Expr] = {it: e.Read(program.kept[it]) for it in program.live(start)}
        self._first = _Way((self.body,), values, {docked})
        self._gone: set[object] = set(values.values())  # robots that may be elsewhere now
        self.guard = self._guard()
        for way in self._block([self._flow.main], []):
            self._end(way, None)

    def _guard(self) -> e.Expr:
        number = e.Literal(self._program.numbers[self._place], e.Kind.ENUM)
        here = e.Binary(e.BinaryOp.EQUAL, e.Read(self._program.counter), number)
        if not self._awaited:
            return here
        tests = [self._in(self._first, it.condition, it) for it in self._flow.aborts(self._start)]
        tests.append(self._in(self._first, self._awaited.condition, self._awaited))
        return both(here, reduce(lambda a, b: e.Binary(e.BinaryOp.OR, a, b), tests))

    def _begin(self) -> list[_Way]:
        self._has_begun, way = True, self._first
        for abort in self._flow.aborts(self._start):
            aborted, way = way.fork(self._in(way, abort.condition, abort), abort.at.line)
            self._exits[abort].append(aborted)
        return [way]

    def _block(self, nodes: list[f.Node], ways: list[_Way]) -> list[_Way]:
        for node in nodes:
            begins = node is self._start and not self._has_begun
            ways = self._begin() if begins else ways
            if len(ways) > 2 and not isinstance(node, f.EndTurn | f.Stop | f.Leave):
                ways = [self._joined(ways, node)]
            if ways or not self._has_begun:
                ways = self._node(node, ways, begins)
        return ways

    def _node(self, node: f.Node, ways: list[_Way], begins: bool) -> list[_Way]:
        match node:
            case f.Do(_, statement):
                for way in ways:
                    self._do(way, statement, node)
                return ways
            case f.Branch(_, condition, then, otherwise):
                true, false = self._forks(ways, condition, node)
                return self._block(then, true) + self._block(otherwise, false)
            case f.While():
                return self._while(node, ways)
            case f.Each():
                return self._each(node, self._joined(ways, node)) if ways else []
            case f.Call() | f.Abort():
                return self._block(node.body, ways) + self._exits.pop(node, [])
            case f.Leave(at, target, value):
                for way in ways:
                    if value is not None and isinstance(target, f.Call) and target.result:
                        self._do(way, ir.Let(target.result, value, at.line), node)
                    self._exits[target].append(way)
            case f.Await(_, condition):
                if node is self._awaited and self._has_begun:  # the guard has tested it
                    self._awaited = None
                    return ways
                true, false = self._forks(ways, condition, node)
                for way in false:
                    self._end(way, node)
                return true
            case f.Wait():
                return [it for way in ways for it in self._wait(node, way, begins or node.is_sure)]
            case f.EndTurn() | f.Stop():
                following = self._flow.next[node] if isinstance(node, f.EndTurn) else None
                for way in ways:
                    self._end(way, self._flow.place(following))
            case _:
                return ways
        return []

    def _forks(self, ways: list[_Way], test: e.Expr, node: f.Node) -> tuple[list[_Way], list[_Way]]:
        if test == e.TRUE:
            return ways, []
        pairs = [way.fork(self._in(way, test, node), node.at.line) for way in ways]
        return [true for true, _ in pairs], [false for _, false in pairs]

    def _while(self, node: f.While, ways: list[_Way]) -> list[_Way]:
        """A turn that begins inside may come to the head once. From there no way comes round."""
        left: list[_Way] = []
        ways = ways or self._block(node.body, [])
        if ways:
            true, left = self._forks(
                [self._joined(ways, node)] if ways[2:] else ways, node.condition, node
            )
            again = self._block(node.body, true)
            assert not again
        return left + self._exits.pop(node, [])

    def _wait(self, node: f.Wait, way: _Way, is_sure: bool) -> list[_Way]:
        turns, line = way.values[node.turns], node.at.line
        longer, way = way.fork(e.Binary(e.BinaryOp.LESS, ONE, turns), line)
        longer.values[node.turns] = e.Binary(e.BinaryOp.SUBTRACT, turns, ONE)
        self._end(longer, node)
        last, *none = [way] if is_sure else way.fork(e.Binary(e.BinaryOp.EQUAL, turns, ONE), line)
        self._end(last, self._flow.place(self._flow.next[node]))
        return none

    def _each(self, node: f.Each, way: _Way) -> list[_Way]:
        """A jump out of it raises a flag, which skips the other members and is followed later."""
        line, outer, self._exits = node.at.line, self._exits, defaultdict(list)
        member, body = self._names.fresh("member", node.local.kind), list[ir.Statement | _Open]()
        inside = way.into(body)
        inside.values[node.local] = member
        finished = self._block(node.body, [inside])
        jumps, self._exits = self._exits, outer
        way.docked = way.docked.union(
            *(it.docked for it in finished), *(it.docked for each in jumps.values() for it in each)
        )
        way.may_undock |= any(it.may_undock for it in chain(finished, *jumps.values()))
        flags = {target: self._flag() for target in jumps}
        guarded: _Code = body
        for flag in flags.values():
            way.add(ir.Assign(flag, _FALSE, line))
            guarded = [_Open(ir.If(e.Read(flag), (), (), line), ([], guarded))]
        way.add(_Open(ir.For(member, self._in(way, node.domain, node), (), line), (guarded,)))
        for target, flag in flags.items():
            for each in jumps[target]:
                each.add(ir.Assign(flag, e.TRUE, line))
            if target is not node:
                jumped, way = way.fork(e.Read(flag), line)
                if isinstance(target, f.Call) and target.result:
                    jumped.values[target.result] = self._shared(target.result, jumps[target], line)
                self._exits[target].append(jumped)
        return [way]

    def _joined(self, ways: list[_Way], node: f.Node) -> _Way:
        """One way for all, which goes on after the innermost block that holds them."""
        if len(ways) == 1:
            return ways[0]
        levels = zip(*(way.trail for way in ways), strict=False)
        trail = tuple(
            it[0] for it in takewhile(lambda it: all(each is it[0] for each in it), levels)
        )
        line, flag, values = node.at.line, self._flag(), {}
        live = self._flow.live_at(node, self._flow.live)
        for local in (each for each in ways[0].values if each in live):
            is_same = len({way.values[local] for way in ways}) == 1
            values[local] = ways[0].values[local] if is_same else self._shared(local, ways, line)
        for way in ways:
            way.add(ir.Assign(flag, e.TRUE, line))
        docked = set[bool]().union(*(way.docked for way in ways))
        may_undock = any(way.may_undock for way in ways)
        joined, _ = _Way(trail, values, docked, may_undock).fork(e.Read(flag), line)
        joined.add(ir.Assign(flag, _FALSE, line))
        return joined

    def _shared(self, local: e.Local, ways: list[_Way], line: int) -> e.Expr:
        """A name that each of these ways has defined for itself."""
        type, span = self._program.types[local]
        place = e.Place(e.Sense.ME, local_variable(f"_{local.name}_shared", type, span))
        for way in ways:
            way.add(ir.Assign(place, way.values[local], line))
        fresh = e.Read(place)
        if any(self._is_gone(way.values[local]) for way in ways):
            self._gone.add(fresh)
        return fresh

    def _flag(self) -> e.Place:
        self._flags += 1
        flag = local_variable(f"_way_{self._flags}", Type(e.Kind.BOOL), (TRUTH.low, TRUTH.high))
        return e.Place(e.Sense.ME, flag)

    def _do(self, way: _Way, statement: ir.Statement, node: f.Node) -> None:
        way.add(self._in(way, statement, node))
        way.may_undock = _may_undock((statement,), way.may_undock, node.at)
        if isinstance(statement, ir.Dock):
            way.docked = {True}
        elif any(isinstance(each, ir.Dock) for each in walk(statement)):
            way.docked.add(True)

    def _end(self, way: _Way, target: f.Node | None) -> None:
        """What is no longer needed goes back to its first value, so that like states are equal."""
        program, line = self._program, self._start.at.line
        for name in self._flow.live_at(self._flow.beginning(target), self._flow.live):
            if isinstance(name, e.Variable) and target:
                problem = f"the local variable `{name.title}` is used after its turn has ended"
                hint = "name its value with `let`, or declare it outside the procedure"
                raise Mistake(target.at, problem, hint)
        stores = {
            program.kept[it]: program.kept[it].variable.initial for it in program.live(self._start)
        }
        stores |= {program.kept[it]: way.values[it] for it in program.live(target)}
        stores[program.counter] = e.Literal(program.numbers[target], e.Kind.ENUM)
        for place, value in stores.items():
            if value != e.Read(place) and not (place is program.counter and target is self._place):
                store = ir.Assign(place, value, line)
                way.add(ir.Ghost((store,), line) if place.variable.role is e.Role.GHOST else store)
        self.targets += ((target, docked) for docked in sorted(way.docked))

    def _in(self, way: _Way, root: Any, node: f.Node) -> Any:
        """With the names of this way. What it defines gets a new name, as a rule needs."""
        result = self._substituted(root, way.values)
        for part in without_ghost_code(result):
            if isinstance(part, ir.Let) and self._is_gone(part.value):
                self._gone.add(part.local)
            elif (robot := self._needed_here(part)) and self._is_gone(robot):
                problem = "this asks a robot from an earlier turn, which may be out of reach now"
                hint = "find it again, as in `for j in here where j == friend { ... }`"
                raise Mistake(node.at, problem, hint)
        return result

    def _needed_here(self, part: object) -> e.Expr | None:
        match written_place(part) if self._program.is_global else part:
            case e.Place(robot) | e.Entry(robot) | e.Observe(_, robot) | e.AsSeenBy(robot):
                return robot
        return None

    def _is_gone(self, robot: e.Expr) -> bool:
        match robot:
            case e.AsSeenBy(asked, _, body):
                return self._is_gone(asked) or self._is_gone(body)
            case e.Conditional(_, then, otherwise):
                return self._is_gone(then) or self._is_gone(otherwise)
            case e.Extreme(body=body, otherwise=fallback):
                return any(self._is_gone(each) for each in (body, fallback) if each)
            case e.Label(inner):
                return self._is_gone(inner)
        return robot in self._gone

    def _substituted(self, node: Any, values: dict[e.Local, e.Expr]) -> Any:
        if isinstance(node, e.Local):
            return values.get(node, node)
        if isinstance(node, tuple):
            parts = tuple(self._substituted(each, values) for each in node)
            return node if all(map(is_, parts, node)) else parts
        if not is_dataclass(node) or isinstance(node, type | e.Variable | e.Literal):
            return node
        if isinstance(node, ir.Let | ir.CallMutex | ir.Toss | ir.For):
            local = node.winner if isinstance(node, ir.CallMutex) else node.local
            values[local] = self._names.fresh(local.name.rpartition("_")[0], local.kind)
        changed = {
            it.name: self._substituted(getattr(node, it.name), values) for it in fields(node)
        }
        is_same = all(part is getattr(node, name) for name, part in changed.items())
        return node if is_same else replace(node, **changed)
