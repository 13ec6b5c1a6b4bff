"""Checks a model's procedures, and writes out their calls as one control flow from `main`."""

from dataclasses import dataclass, replace

from verifier.ir import expressions as e
from verifier.ir import model as ir
from verifier.ir.sizes import Sizes
from verifier.ir.walk import is_static, walk
from verifier.language import flow as f
from verifier.language import syntax as s
from verifier.language.errors import Mistake
from verifier.language.expressions import arguments
from verifier.language.names import Scope
from verifier.language.quantifiers import members
from verifier.language.robot_view import RobotView
from verifier.language.spans import Span, folded, hull, members_span, span_of
from verifier.language.statements import Statements
from verifier.language.turn_state import Slot, Turns
from verifier.language.values import BOOL, INT, NONE, Reach, Type, Value, convert

_RESULT = " result"  # a name that no file can have


@dataclass
class _Activation:
    """One call of a procedure, while its body is being written out."""

    call: f.Call
    loops: list[f.Block]
    type: Type | None = None  # of what it returns
    reach: Reach = Reach.HERE


class Procedures(Statements):
    def __init__(self, view: RobotView) -> None:
        super().__init__(view)
        self._stack: list[_Activation] = []
        self._spans: dict[e.Local, Span] = {}
        self._types: dict[e.Local, Type] = {}  # for an enum's names
        self._slots: dict[e.Local, Slot] = {}  # where each would be kept, if it outlives a turn

    def turns(self, rules: tuple[ir.Rule, ...]) -> Turns:
        """`rules` stand beside the procedures."""
        procedures = self._names.procedures
        if not procedures:
            return Turns()
        if "main" not in procedures:
            first = next(iter(procedures.values())).name
            raise Mistake(first.at, "no procedure is named `main`", "each robot starts in `main`")
        from verifier.language.turns import lower_turns  # most models start sooner without it

        nodes: list[f.Node] = []
        name = procedures["main"].name
        if procedures["main"].parameters:
            raise Mistake(name.at, "`main` takes no parameters", "use a `const`")
        self._invoke(s.Call(name.at, name, ()), Scope(), nodes)
        assertions, called = dict(self.assertions), set(self._called)
        for unused in (each for title, each in procedures.items() if title not in called):
            self._body(unused, self._with_any_arguments(unused, "procedure"), unused.name.at)
        self.assertions = assertions
        (main,) = nodes
        assert isinstance(main, f.Call)
        types = {it: (self._types.get(it, Type(it.kind)), span) for it, span in self._spans.items()}
        return lower_turns(main, self._slots, types, self._names, rules, self._view.is_global)

    def _with_any_arguments(self, action: s.Action, what: str) -> Scope:
        scope = super()._with_any_arguments(action, what)
        for value in scope.locals.values():
            if isinstance(value, Value) and isinstance(value.expr, e.Local):
                self._spans[value.expr] = e.Literal(0), e.Literal(0)
        return scope

    def _nodes(self, block: s.Block | None, scope: Scope) -> list[f.Node]:
        out: list[f.Node] = []
        for statement in block.statements if block else ():
            self._names.spend(statement.at)
            if isinstance(statement, s.Let):
                value = self._result(statement.value, scope, out)
                scope = self._name(statement.name, value, scope, out)
            elif isinstance(statement, s.LocalVariable):
                initial, inner = self._hoisted(statement.initial, scope, out)
                plain: list[ir.Statement] = []
                inner = self._declare(replace(statement, initial=initial), inner, plain)
                variable = inner.locals[statement.name.text]
                assert isinstance(variable, e.Variable)
                self._add(plain[:-1], statement.at, out)
                out.append(f.Do(statement.at, plain[-1], variable))
                scope = scope.bind(statement.name.text, variable)
            else:
                self._node(statement, scope.deeper(statement.at), out)
        return out

    def _node(self, node: s.Simple, scope: Scope, out: list[f.Node]) -> None:
        at, plain = node.at, list[ir.Statement]()
        match node:
            case s.Control():
                self._control(node, scope, out)
            case s.If(_, test, then, otherwise):
                condition = convert(self._result(test, scope, out), BOOL, test.at)
                branches = self._nodes(then, scope), self._nodes(otherwise, scope)
                blocks = [_plain(each) for each in branches]
                if blocks[0] is None or blocks[1] is None:
                    out.append(f.Branch(at, condition, *branches))
                else:
                    out.append(f.Do(at, ir.If(condition, blocks[0], blocks[1], at.line)))
            case s.For():
                self._each(node, scope, out)
            case s.Call(_, name) if name.text in self._names.procedures:
                self._invoke(node, scope, out)
            case s.Assign(_, _, value) | s.Move(_, value):
                value, scope = self._hoisted(value, scope, out)
                node = (
                    replace(node, value=value) if isinstance(node, s.Assign) else s.Move(at, value)
                )
                self._statement(node, scope, plain)
            case _:
                self._statement(node, scope, plain)
        self._add_until_turn_ends(tuple(plain), at, out)

    def _add_until_turn_ends(self, block: ir.Block, at: s.Span, out: list[f.Node]) -> None:
        """An action that moves or halts runs to its end first."""
        if not any(isinstance(each, ir.Move | ir.Halt) for each in walk(block)):
            self._add(block, at, out)
        elif _always(block, (ir.Move, ir.Halt)):
            self._add(block, at, out)
            out.append(f.Stop(at) if _always(block, (ir.Halt,)) else f.EndTurn(at))
        else:
            truth, name = e.Scalar(e.Kind.BOOL, e.Literal(0), e.Literal(1)), f"_moved_{at.start}"
            ends = e.Variable(name, truth, e.Shape.SINGLE, truth.low, e.Literal(1), at.line)
            place = e.Place(e.Sense.ME, replace(ends, role=e.Role.LOCAL))
            self._add(_noting(block, ir.Assign(place, e.TRUE, at.line)), at, out)
            out.append(f.Branch(at, e.Read(place), [f.EndTurn(at)], []))

    def _add(self, block: list[ir.Statement] | ir.Block, at: s.Span, out: list[f.Node]) -> None:
        for statement in block:
            if isinstance(statement, ir.Let):
                self._spans[statement.local] = span_of(statement.value, self._spans)
            elif isinstance(statement, ir.CallMutex):
                self._spans[statement.winner] = span_of(e.Sense.ME, {})
            elif isinstance(statement, ir.Toss):
                outcomes = e.Interval(statement.low, statement.high)
                self._spans[statement.local] = members_span(outcomes, self._spans)
            out.append(f.Do(at, statement))

    def _each(self, node: s.For, scope: Scope, out: list[f.Node]) -> None:
        if others := node.members.names[1:]:
            raise Mistake(others[0].at, "`for` takes one name", "put one loop inside another")
        over, line = members(self._view, node.members, scope), node.at.line
        loop = f.Each(node.at, over.locals[0], over.domain)
        self._spans[loop.local] = members_span(loop.domain, self._spans)
        loop.body = self._loop_body(loop, node.body, over.scope)
        if ending := next((it for it in f.every(loop.body) if _may_end_turn(it)), None):
            hint = "count in a variable, and go round with `while`"
            raise Mistake(ending.at, "a turn cannot end inside a `for`", hint)
        body = _plain(loop.body, docking=True)
        if over.condition != e.TRUE:
            loop.body = [f.Branch(node.at, over.condition, loop.body, [])]
            body = None if body is None else (ir.If(over.condition, body, (), line),)
        out.append(
            loop if body is None else f.Do(node.at, ir.For(loop.local, loop.domain, body, line))
        )

    def _loop_body(self, loop: f.Block, block: s.Block | None, scope: Scope) -> list[f.Node]:
        self._stack[-1].loops.append(loop)
        body = self._nodes(block, scope)
        self._stack[-1].loops.pop()
        return body

    def _control(self, node: s.Control, scope: Scope, out: list[f.Node]) -> None:
        at, here = node.at, self._stack[-1]

        def condition() -> e.Expr:
            assert node.value
            barred = scope.barring_mutex(f"in the condition of `{node.keyword}`")
            return self._view.typed(node.value, BOOL, barred)

        match node.keyword, node.value:
            case "wait", None:
                out.append(f.EndTurn(at))
            case "wait", s.Node() as turns:
                self._wait(convert(self._result(turns, scope, out), INT, turns.at), at, out)
            case "await", _:
                out.append(f.Await(at, condition()))
            case "abort", _:
                out.append(f.Abort(at, condition(), body=self._nodes(node.body, scope)))
            case "while", _:
                out.append(loop := f.While(at, condition()))
                loop.body = self._loop_body(loop, node.body, scope)
                if None in f.exits(loop.body, in_one_turn=True):
                    hint = (
                        "let each way through it pass a `move` or a `wait`, of a known number of "
                        "turns; to loop within a turn, use `for`"
                    )
                    raise Mistake(at, "this loop can go round without ending its turn", hint)
            case "break", _:
                if not here.loops:
                    raise Mistake(
                        at, "`break` is not inside a loop", "to leave a procedure, `return`"
                    )
                out.append(f.Leave(at, here.loops[-1]))
            case "label", s.Word(_, name):
                out.append(f.Label(at, name))
            case _:
                self._return(node, scope, out)

    def _wait(self, turns: e.Expr, at: s.Span, out: list[f.Node]) -> None:
        fixed = _fixed(turns)
        if fixed == 1:
            out.append(f.EndTurn(at))
            return
        left, one = self._names.fresh("turns", e.Kind.INT), e.Literal(1)
        self._add([ir.Let(left, turns, at.line)], at, out)
        most = folded(e.BinaryOp.SUBTRACT, self._spans[left][1], one)
        title = f"{self._stack[-1].call.name}.wait:{at.line}"
        self._slots[left] = Slot(f"_wait_{at.start}", title, at, INT, (one, most))
        out.append(f.Wait(at, left, is_sure=fixed is not None and fixed > 0))

    def _return(self, node: s.Control, scope: Scope, out: list[f.Node]) -> None:
        here, expr = self._stack[-1], None
        if node.value:
            value = self._result(node.value, scope, out)
            here.type = here.type or value.type
            here.reach = here.reach if value == NONE else min(here.reach, value.reach)
            expr = convert(value, here.type, node.value.at)
            result = here.call.result = here.call.result or self._names.fresh(
                "result", here.type.kind
            )
            self._types[result], span = here.type, span_of(expr, self._spans)
            self._spans[result] = hull(self._spans.get(result, span), span)
        out.append(f.Leave(node.at, here.call, expr))

    def _called_by(self, node: s.Expr) -> s.Call | None:
        call = s.Call(node.at, node, ()) if isinstance(node, s.Word) else node
        return (
            call if isinstance(call, s.Call) and call.name.text in self._names.procedures else None
        )

    def _hoisted(self, node: s.Expr, scope: Scope, out: list[f.Node]) -> tuple[s.Expr, Scope]:
        """If it is a call of a procedure, or the `not` of one, that runs first."""
        if isinstance(node, s.Unary) and node.op.text == "not":
            operand, scope = self._hoisted(node.operand, scope, out)
            return replace(node, operand=operand), scope
        if not (call := self._called_by(node)):
            return node, scope
        if not (value := self._invoke(call, scope, out)):
            hint = "end each way through it with `return` and a value"
            raise Mistake(call.at, f"the procedure `{call.name.text}` gives no value", hint)
        return s.Word(node.at, _RESULT), scope.bind(_RESULT, value)

    def _result(self, node: s.Expr, scope: Scope, out: list[f.Node]) -> Value:
        calls: list[ir.Statement] = []
        value = self._value(*self._hoisted(node, scope, out), calls)
        self._add(calls, node.at, out)
        return value

    def _name(
        self, name: s.Word, value: Value, scope: Scope, out: list[f.Node], owner: str = ""
    ) -> Scope:
        if is_static(value.expr) and not {e.BinaryOp.DIVIDE, e.BinaryOp.MODULO} & {
            *walk(value.expr)
        }:
            self._names.check_free(name, scope)
            return scope.bind(name.text, value)  # which needs no memory
        lets: list[ir.Statement] = []
        scope = self._bind(name, value, name.at, scope, lets)
        self._add(lets, name.at, out)
        bound = scope.locals[name.text]
        if isinstance(bound, Value) and isinstance(local := bound.expr, e.Local):
            title = f"{owner or self._stack[-1].call.name}.{name.text}"
            slot = Slot(
                f"_{name.text}_{name.at.start}", title, name.at, value.type, self._spans[local]
            )
            self._slots.setdefault(local, slot)
            self._types[local] = value.type
        return scope

    def _invoke(self, call: s.Call, scope: Scope, out: list[f.Node]) -> Value | None:
        procedure = self._names.procedures[call.name.text]
        self._called.add(call.name.text)
        inner = replace(scope.inside(call.name, "procedure"), call=call.name)
        given = arguments(call, *(each.name.text for each in procedure.parameters))
        for parameter, argument in zip(procedure.parameters, given, strict=True):
            type = self._view.parameter_type(parameter, scope)
            value = self._result(argument, scope, out)
            value = Value(convert(value, type, argument.at), type, value.reach)
            first = len(out)
            inner = self._name(parameter.name, value, inner, out, call.name.text)
            for each in out[first:]:
                each.at = call.at  # a turn that begins here is in the caller
        done = self._body(procedure, inner, call.at)
        out.append(done.call)
        if done.call.result and done.type:
            return Value(done.call.result, done.type, done.reach)
        return None

    def _body(self, procedure: s.Action, scope: Scope, at: s.Span) -> _Activation:
        name = procedure.name
        self._stack.append(here := _Activation(f.Call(at, name.text), []))
        here.call.body = body = self._nodes(procedure.body, scope)
        self._stack.pop()
        returns = (it for it in f.every(body) if isinstance(it, f.Leave) and it.target is here.call)
        is_partial = any(each.value is None for each in returns)
        if here.type and (is_partial or None in f.exits(body, in_one_turn=False)):
            hint = "end each way through it with `return` and a value"
            raise Mistake(name.at, f"`{name.text}` can end without its value", hint)
        return here


def _may_end_turn(node: f.Node) -> bool:
    return f.ends_turn(node) or isinstance(node, f.Stop)


def _plain(nodes: list[f.Node], *, docking: bool = False) -> ir.Block | None:
    """None if they need more than a rule has. A branch that docks is followed by itself."""
    block = tuple(node.statement for node in nodes if isinstance(node, f.Do))
    docks = not docking and any(isinstance(each, ir.Dock) for each in walk(block))
    return None if docks or len(block) < len(nodes) else block


def _fixed(number: e.Expr) -> int | None:
    if not is_static(number) or any(isinstance(each, e.Size) for each in walk(number)):
        return None
    try:
        return Sizes(0, 0, 0, 0).value(number)
    except ZeroDivisionError:
        return None


def _always(block: ir.Block, kinds: tuple[type, ...]) -> bool:
    return any(
        _always(it.then, kinds) and _always(it.otherwise, kinds)
        if isinstance(it, ir.If)
        else isinstance(it, kinds)
        for it in block
    )


def _noting(block: ir.Block, note: ir.Statement) -> ir.Block:
    """With the note after each move and halt."""
    out: list[ir.Statement] = []
    for each in block:
        if isinstance(each, ir.If):
            each = replace(
                each, then=_noting(each.then, note), otherwise=_noting(each.otherwise, note)
            )
        elif isinstance(each, ir.For):
            each = replace(each, body=_noting(each.body, note))
        out += (each, note) if isinstance(each, ir.Move | ir.Halt) else (each,)
    return tuple(out)
