"""Checks and lowers expressions, as far as models and specs have them in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from typing import ClassVar, assert_never

from verifier.ir import expressions as e
from verifier.ir.source_map import Quote
from verifier.ir.walk import is_static, walk
from verifier.language import operators
from verifier.language import syntax as s
from verifier.language.errors import Mistake, did_you_mean, nearest_or_all, one_of
from verifier.language.names import LITERALS, SIZES, Names
from verifier.language.scope import Scope
from verifier.language.values import (
    BOOL,
    INT,
    NODE,
    ROBOT,
    Type,
    Value,
    common_type,
    convert,
    type_of,
)

_STATIC_FUNCTIONS = "min", "max", "log2"
_DOMAINS = "a robot can go through `here` and `robots`, and a spec through `robots` and `nodes`"
_SHAPES = {e.Shape.SINGLE: "a single value", e.Shape.ARRAY: "an array", e.Shape.STACK: "a stack"}


class Expressions(ABC):
    """A subclass says what can be seen: one robot's surroundings, or everything."""

    DOMAINS: ClassVar[tuple[e.Domain, ...]]
    NAMING: ClassVar[str]  # how to introduce a name
    WORDS: ClassVar[tuple[str, ...]]
    FUNCTIONS: ClassVar[tuple[str, ...]] = (*_STATIC_FUNCTIONS, "top", "depth")

    def __init__(self, names: Names) -> None:
        self.names = names

    @abstractmethod
    def _size(self, name: s.Word) -> e.Size: ...

    @abstractmethod
    def _other_word(self, name: s.Word, scope: Scope) -> Value: ...

    @abstractmethod
    def _other_call(self, call: s.Call, scope: Scope) -> Value: ...

    @abstractmethod
    def _owner(self, node: s.Expr, scope: Scope) -> e.Expr: ...

    @abstractmethod
    def _own_place(self, name: s.Word, scope: Scope) -> e.Place: ...

    def typed(self, node: s.Expr, wanted: Type, scope: Scope) -> e.Expr:
        return convert(self.value(node, scope), wanted, node.at)

    def static(self, node: s.Expr, wanted: Type | None, what: str, scope: Scope) -> Value:
        value = self.value(node, replace(scope, static=scope.static or what))
        if wanted:
            value = Value(convert(value, wanted, node.at), wanted)
        if not is_static(value.expr):
            raise _not_static(node, what)
        return value

    def value(self, node: s.Expr, scope: Scope) -> Value:
        siblings, self.names.quotes = self.names.quotes, []
        value = self._lower(node, scope)
        at, type, parts = node.at, value.type, tuple(self.names.quotes)
        siblings.append(Quote(at.start, at.end, value.expr, type.kind, type.names, parts))
        self.names.quotes = siblings
        return value

    def _lower(self, node: s.Expr, scope: Scope) -> Value:
        self.names.spend(node.at)
        scope = scope.deeper(node.at)
        if scope.static and isinstance(node, s.Member | s.Index | s.Quantified):
            raise _not_static(node, scope.static)
        match node:
            case s.Number(_, number):
                return Value(e.Literal(number), INT)
            case s.Word():
                return self._word(node, scope)
            case s.Call():
                return self._call(node, scope)
            case s.Member(_, owner, s.Word(text="entry")):
                return Value(e.Entry(self._owner(owner, scope)), INT)
            case s.Member() | s.Index():
                return read(self.place(node, scope), node)
            case s.Unary(_, s.Word(text="not"), operand):
                return Value(e.Unary(e.UnaryOp.NOT, self.typed(operand, BOOL, scope)), BOOL)
            case s.Unary(_, _, s.Number(_, number)):
                return Value(e.Literal(-number), INT)
            case s.Unary(_, _, operand):
                return Value(e.Unary(e.UnaryOp.NEGATE, self.typed(operand, INT, scope)), INT)
            case s.Binary():
                return self._binary(node, scope)
            case s.Conditional():
                return self._conditional(node, scope)
            case s.Quantified():
                return self._quantified(node, scope)
            case _:
                assert_never(node)

    def place(self, node: s.Expr, scope: Scope) -> e.Place:
        match node:
            case s.Word():
                return self._own_place(node, scope)
            case s.Member(_, owner, name):
                robot = self._owner(owner, scope)
                if name.text not in self.names.variables:
                    hint = nearest_or_all(name.text, self.names.variables, "variables")
                    raise Mistake(name.at, f"the model has no variable `{name.text}`", hint)
                return e.Place(robot, self.names.variables[name.text])
            case s.Index(_, array, index):
                place = self.container(array, e.Shape.ARRAY, scope.deeper(node.at))
                return replace(place, index=self.typed(index, ROBOT, scope))
        raise Mistake(
            node.at, "expected a variable", "write its name, as in `x`, `host.x` or `x[j]`"
        )

    def container(self, node: s.Expr, shape: e.Shape, scope: Scope) -> e.Place:
        place = self.place(node, scope)
        actual = e.Shape.SINGLE if place.index else place.variable.shape
        if actual is not shape:
            problem = f"expected {_SHAPES[shape]}, but this is {_SHAPES[actual]}"
            hint = "an array takes one `[robot]`; a stack takes `push`, `pop`, `top` and `depth`"
            raise Mistake(node.at, problem, hint)
        return place

    def member_of(self, name: s.Word, domain: s.Word, scope: Scope) -> tuple[e.Local, Scope]:
        """The variable of a loop or a quantifier, and the scope of its body."""
        allowed = [each.value for each in self.DOMAINS]
        if domain.text not in allowed:
            problem = f"expected {one_of(allowed)}, found `{domain.text}`"
            raise Mistake(domain.at, problem, did_you_mean(domain.text, allowed) or _DOMAINS)
        self.names.check_free(name, scope)
        type = NODE if domain.text == e.Domain.NODES.value else ROBOT
        local = self.names.fresh(name.text, type.kind)
        member = Value(local, type, is_near=domain.text == e.Domain.HERE.value)
        return local, scope.in_loop(name.at).bind(name.text, member)

    def unknown(self, name: s.Word, scope: Scope) -> Mistake:
        text, names = name.text, self.names
        if text in self.FUNCTIONS:
            return Mistake(name.at, f"`{text}` is a function", f"write `{text}(...)`")
        known = *scope.locals, *names.declared, *names.enum_values, *self.WORDS, *LITERALS, *SIZES
        return Mistake(name.at, f"unknown name `{text}`", did_you_mean(text, known) or self.NAMING)

    def _word(self, name: s.Word, scope: Scope) -> Value:
        if name.text in SIZES:
            return Value(self._size(name), INT)
        if constant := self.names.constants.get(name.text):
            return self.static(constant.value, None, "a const", scope.inside(name, "const"))
        if name.text in scope.locals:
            if scope.static:
                raise _not_static(name, scope.static)
            return scope.locals[name.text]
        if scope.static and (name.text in self.WORDS or self._is_variable(name.text)):
            raise _not_static(name, scope.static)
        literal = LITERALS.get(name.text) or self.names.enum_values.get(name.text)
        return literal or self._other_word(name, scope)

    def _is_variable(self, name: str) -> bool:
        return name in self.names.declared and name not in self.names.enum_values

    def _call(self, call: s.Call, scope: Scope) -> Value:
        name = call.name.text
        if scope.static and name in self.FUNCTIONS and name not in _STATIC_FUNCTIONS:
            raise _not_static(call, scope.static)
        match name:
            case "min" | "max":
                left, right = (self.value(each, scope) for each in arguments(call, "a", "b"))
                value = operators.extreme(call, left, right)
                if value.type == ROBOT:  # each operand stands in it twice
                    self.names.spend(call.at, sum(1 for _ in walk(value.expr)))
                return value
            case "log2":
                (operand,) = arguments(call, "number")
                number = self.static(operand, INT, "the operand of `log2`", scope)
                return Value(e.Unary(e.UnaryOp.LOG2, number.expr), INT)
            case "top" | "depth":
                (operand,) = arguments(call, "stack")
                stack = self.container(operand, e.Shape.STACK, scope)
                if name == "depth":
                    return Value(e.Depth(stack), INT)
                return Value(e.Top(stack), type_of(stack.variable.element))
        return self._other_call(call, scope)

    def _binary(self, node: s.Binary, scope: Scope) -> Value:
        left = self.value(node.left, scope)
        if node.op.text in operators.CONNECTIVES:
            scope = scope.barring_mutex(f"on the right of `{node.op.text}`")
        return operators.binary(node, left, self.value(node.right, scope))

    def _conditional(self, node: s.Conditional, scope: Scope) -> Value:
        condition = self.typed(node.condition, BOOL, scope)
        scope = scope.barring_mutex("after `then` or `else`")
        then, otherwise = self.value(node.then, scope), self.value(node.otherwise, scope)
        type = common_type(then, otherwise)
        branches = convert(then, type, node.then.at), convert(otherwise, type, node.otherwise.at)
        return Value(e.Conditional(condition, *branches), type)

    def _quantified(self, node: s.Quantified, scope: Scope) -> Value:
        quantifier = e.Quantifier(node.quantifier.text)
        is_count = quantifier is e.Quantifier.COUNT
        if is_count and node.names[1:]:
            hint = "count one at a time, as in `count i in robots: exists j in robots: ...`"
            raise Mistake(node.names[1].at, "`count` takes one name", hint)
        scope = scope.barring_mutex(f"inside `{quantifier.value}`")
        members = []
        for name in node.names:
            local, scope = self.member_of(name, node.domain, scope)
            members.append(local)
        body = self.typed(node.body, BOOL, scope)
        for local in reversed(members):
            body = e.Quantified(quantifier, local, e.Domain(node.domain.text), body)
        return Value(body, INT if is_count else BOOL)


def read(place: e.Place, node: s.Expr) -> Value:
    variable = place.variable
    if variable.shape is e.Shape.STACK:
        hint = "read it with `top(...)` or `depth(...)`"
        raise Mistake(node.at, f"`{variable.name}` is a stack, not a single value", hint)
    if variable.shape is e.Shape.ARRAY and not place.index:
        hint = f"read one robot's cell, as in `{variable.name}[j]`"
        raise Mistake(node.at, f"`{variable.name}` is an array, not a single value", hint)
    return Value(e.Read(place), type_of(variable.element))


def arguments(call: s.Call, *parameters: str) -> tuple[s.Expr, ...]:
    if len(call.arguments) != len(parameters):
        name, wanted = call.name.text, len(parameters)
        problem = (
            f"`{name}` takes {wanted} argument{'s' * (wanted != 1)}, not {len(call.arguments)}"
        )
        raise Mistake(call.at, problem, f"write `{name}({', '.join(parameters)})`")
    return call.arguments


def unknown_function(name: s.Word, functions: Iterable[str]) -> Mistake:
    hint = nearest_or_all(name.text, functions, "functions")
    return Mistake(name.at, f"unknown function `{name.text}`", hint)


def not_a_variable(name: s.Word) -> Mistake:
    hint = "only what `var` declares can be changed, indexed or used as a stack"
    return Mistake(name.at, f"`{name.text}` is not a variable", hint)


def _not_static(node: s.Expr, what: str) -> Mistake:
    return Mistake(
        node.at,
        f"{what} must be known before a run starts, and this is not",
        "use numbers, consts, `k`, `n`, `m` and `Δ`",
    )
