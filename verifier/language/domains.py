"""Checks and lowers what ranges over a domain: quantifiers, `sum`, `min`, `max` and loops."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING

from verifier.ir import expressions as e
from verifier.language import operators
from verifier.language import syntax as s
from verifier.language.errors import Mistake, one_of
from verifier.language.scope import Scope
from verifier.language.values import BOOL, INT, NODE, NONE, ROBOT, Value, common_type, convert, near
from verifier.text import did_you_mean

if TYPE_CHECKING:
    from verifier.language.expressions import Expressions

_MEMBERS = {e.Domain.NODES: NODE, e.Domain.PORTS: INT}
_WHO_SEES_WHAT = (
    "a robot can go through `here`, `group`, `robots` and `ports`, "
    "and a spec through `robots`, `nodes` and `ports`"
)


@dataclass(frozen=True)
class Members:
    """The members of a domain that meet a condition, and the scope in which they have names."""

    locals: tuple[e.Local, ...]
    domain: e.Domain
    condition: e.Expr
    scope: Scope

    def only(self, body: e.Expr, otherwise: e.Expr) -> e.Expr:
        """The body for a member that meets the condition."""
        return body if self.condition == e.TRUE else e.Conditional(self.condition, body, otherwise)


def members(view: Expressions, node: s.Members, scope: Scope) -> Members:
    allowed, written = [each.value for each in view.DOMAINS], node.domain
    if written.text not in allowed:
        problem = f"expected {one_of(allowed)}, found `{written.text}`"
        raise Mistake(written.at, problem, did_you_mean(written.text, allowed) or _WHO_SEES_WHAT)
    domain = e.Domain(written.text)
    type, locals = _MEMBERS.get(domain, ROBOT), []
    for name in node.names:
        view.names.check_free(name, scope)
        locals.append(view.names.fresh(name.text, type.kind))
        member = Value(locals[-1], type, is_near=domain in e.ON_THIS_NODE)
        scope = scope.in_loop(name.at).bind(name.text, member)
    conditions: list[e.Expr] = []
    if domain is e.Domain.PORTS and "degree" in view.WORDS:  # a spec is on no node, and has all Δ
        conditions += (e.Binary(e.BinaryOp.LESS, each, e.Sense.DEGREE) for each in locals)
    if node.where:
        conditions.append(view.typed(node.where, BOOL, scope.barring_mutex("after `where`")))
    return Members(tuple(locals), domain, reduce(operators.both, conditions or [e.TRUE]), scope)


def quantified(view: Expressions, node: s.Quantified, scope: Scope) -> Value:
    word = node.quantifier.text
    if node.members.names[1:] and word not in ("forall", "exists"):
        hint = f"take one at a time, as in `{word} i in robots: ... j in robots: ...`"
        raise Mistake(node.members.names[1].at, f"`{word}` takes one name", hint)
    scope = scope.barring_mutex(f"inside `{word}`")
    if word in ("min", "max"):
        return _extreme(view, node, scope)
    over, quantifier = members(view, node.members, scope), e.Quantifier(word)
    body = view.typed(node.body, INT if word == "sum" else BOOL, over.scope)
    if word == "sum":
        body = over.only(body, e.Literal(0))
    elif over.condition != e.TRUE:
        body = (operators.implies if word == "forall" else operators.both)(over.condition, body)
    for local in reversed(over.locals):
        body = e.Quantified(quantifier, local, over.domain, body)
    return Value(body, BOOL if word in ("forall", "exists") else INT)


def _extreme(view: Expressions, node: s.Quantified, scope: Scope) -> Value:
    """Of robots it is a robot, so that it can be stored and asked."""
    word, over = node.quantifier.text, members(view, node.members, scope)
    body = view.value(node.body, over.scope)
    if body.type == BOOL:
        problem = f"`{word}` takes numbers or robots, but this is a bool"
        hint = f"a condition on the members goes after `where`; to compare a `{word}`, bracket it"
        raise Mistake(node.body.at, problem, hint)
    number = convert(body, INT, node.body.at)
    type, is_near, otherwise = body.type, body.is_near, None
    if node.otherwise:
        other = view.value(node.otherwise, scope)
        if other == NONE and type != ROBOT:
            problem = f"this `{word}` is a number, and `none` is a robot"
            raise Mistake(node.otherwise.at, problem, "for no port, write `-1`")
        type, is_near = common_type(body, other), near(body, other)
        otherwise = convert(other, type, node.otherwise.at)
    (local,), op = over.locals, e.BinaryOp(word)
    chosen = e.Extreme(op, local, over.domain, over.condition, number, otherwise, type.kind)
    return Value(chosen, type, is_near)
