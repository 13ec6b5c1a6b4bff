"""Builds the syntax tree as the parser reduces: one method for each rule of grammar.lark."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import lark

from verifier.language import syntax as s
from verifier.language.syntax import Word
from verifier.language.tokens import NAME, STRING, TITLE, Token


def _words(tokens: tuple[Any, ...], *kinds: str) -> tuple[Word, ...]:
    return tuple(each for each in tokens if isinstance(each, Token) and each.kind in kinds)


def _without_punctuation(parts: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(each for each in parts if not isinstance(each, Token))


def _unwrapped(method: Callable[..., Any], _rule: str, children: list[Any], _meta: object) -> Any:
    """Each of lark's tokens carries one of ours as its value."""
    return method(*(each.value if isinstance(each, lark.Token) else each for each in children))


@lark.v_args(wrapper=_unwrapped)
class Builder(lark.Transformer[Any, Any]):
    def model(self, *declarations: s.Declaration) -> tuple[s.Declaration, ...]:
        return declarations

    spec = model

    def header(self, keyword: Word, *rest: Any) -> s.Header:
        expression = next(iter(_without_punctuation(rest)), None)
        return s.Header(keyword, _words(rest, NAME, TITLE, STRING), expression)

    def constant(self, name: Word, value: s.Expr) -> s.Constant:
        return s.Constant(name, value)

    def variable(self, name: Word, type: s.Type, initial: s.Expr | None) -> s.Variable:
        return s.Variable(name, type, initial)

    def function(self, name: Word, *rest: Any) -> s.Function:
        return s.Function(name, rest[:-1], rest[-1])

    def action(self, name: Word, *rest: Any) -> s.Action:
        return s.Action(name, rest[:-1], rest[-1])

    def parameter(self, name: Word, type: s.Type) -> s.Parameter:
        return s.Parameter(name, type)

    def rule(
        self, docked: Word | None, _: Word, name: Word, guard: s.Expr | None, body: s.Block
    ) -> s.Rule:
        return s.Rule(name, docked is not None, guard, body)

    def guard(self, condition: s.Expr) -> s.Expr:
        return condition

    def clause(self, keyword: Word, *rest: Any) -> s.Clause:
        for always in _words(rest, "always"):
            keyword = Word(keyword.at.to(always.at), "eventually always")
        (name,) = _words(rest, TITLE)
        return s.Clause(keyword, name, next(iter(_without_punctuation(rest)), None))

    def named_type(self, name: Word, optional: Word | None) -> Word:
        return Word(name.at.to(optional.at), f"{name.text}?") if optional else name

    def enum_type(self, *tokens: Token) -> s.EnumType:
        return s.EnumType(tokens[0].at.to(tokens[-1].at), _words(tokens, NAME))

    def range_type(self, low: s.Expr, _: Word, high: s.Expr) -> s.RangeType:
        return s.RangeType(low.at.to(high.at), low, high)

    def container_type(self, *parts: Any) -> s.ContainerType:
        container, _, size, _, _, element = parts
        return s.ContainerType(container.at.to(element.at), container, size, element)

    def block(self, *parts: Any) -> s.Block:
        return s.Block(_without_punctuation(parts), parts[-1].at.line)

    def let(self, keyword: Word, name: Word, _: Word, value: s.Expr) -> s.Let:
        return s.Let(keyword.at, name, value)

    def assign(self, target: s.Expr, _: Word, value: s.Expr) -> s.Assign:
        return s.Assign(target.at, target, value)

    def loop(self, keyword: Word, members: s.Members, body: s.Block) -> s.For:
        return s.For(keyword.at, members, body)

    def move(self, keyword: Word, port: s.Expr) -> s.Move:
        return s.Move(keyword.at, port)

    def dock(self, keyword: Word) -> s.Dock:
        return s.Dock(keyword.at)

    def halt(self, keyword: Word) -> s.Halt:
        return s.Halt(keyword.at)

    def branch(self, keyword: Word, condition: s.Expr, then: s.Block, *rest: Any) -> s.If:
        otherwise = rest[-1] if rest else None
        if isinstance(otherwise, s.If):
            otherwise = s.Block((otherwise,), otherwise.then.end_line)
        return s.If(keyword.at, condition, then, otherwise)

    def binary(self, left: s.Expr, op: Word, right: s.Expr) -> s.Binary:
        return s.Binary(left.at.to(right.at), op, left, right)

    def unary(self, op: Word, operand: s.Expr) -> s.Unary:
        return s.Unary(op.at.to(operand.at), op, operand)

    def number(self, digits: Word) -> s.Number:
        return s.Number(digits.at, int(digits.text))

    def conditional(self, *parts: Any) -> s.Conditional:
        return s.Conditional(parts[0].at.to(parts[-1].at), *_without_punctuation(parts))

    def members(self, *parts: Any) -> s.Members:
        *names, domain = _words(parts, NAME)
        return s.Members(tuple(names), domain, next(iter(_without_punctuation(parts)), None))

    def quantified(self, quantifier: Word, *rest: Any) -> s.Quantified:
        return s.Quantified(quantifier.at.to(rest[-1].at), quantifier, *_without_punctuation(rest))

    def name(self, name: Word) -> Word:
        return Word(name.at, name.text)

    def call(self, name: Word, *rest: Any) -> s.Call:
        return s.Call(name.at.to((name, *rest)[-1].at), name, _without_punctuation(rest))

    def member(self, owner: s.Expr, _: Word, name: Word) -> s.Member:
        return s.Member(owner.at.to(name.at), owner, name)

    def index(self, array: s.Expr, _: Word, index: s.Expr, closer: Word) -> s.Index:
        return s.Index(array.at.to(closer.at), array, index)

    def several(self, *parts: Any) -> s.Tuple:
        return s.Tuple(parts[0].at.to(parts[-1].at), _without_punctuation(parts))

    def bracketed(self, opener: Word, inner: s.Expr, closer: Word) -> s.Expr:
        return replace(inner, at=opener.at.to(closer.at))
