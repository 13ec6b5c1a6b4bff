"""Finds why a condition is false, and where a fault came from, in the words of the source."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from textwrap import shorten

from verifier.engines.reference.evaluation import Evaluator
from verifier.engines.reference.state import Fault, Setting, State
from verifier.ir import expressions as e
from verifier.ir.model import Model
from verifier.ir.source_map import Call, Quote
from verifier.ir.spec import Spec
from verifier.ir.walk import reads_here, walk
from verifier.limits.budget import LimitReached
from verifier.traces.trace import Trace
from verifier.traces.values import scalar_text

Bindings = Mapping[e.Local, int]
_LONGEST_QUOTE = 160
_MOST_TERMS = 12
_MOST_CASES = 4


def callers(model: Model, fault: Fault) -> list[Call]:
    """The calls of actions that led to the fault, innermost first."""
    calls = model.source_map.calls
    return [call for call in calls if any(node is fault.at for node in walk(call.body))]


def wording(trace: Trace, condition: e.Expr) -> str:
    """A spec's condition as it was written."""
    return _text(*_find(trace, condition))


def culprits(setting: Setting, state: State, condition: e.Expr) -> list[int]:
    """The robots for which a spec's condition fails; if it relates several, the first such."""
    found: set[int] = set()
    with suppress(LimitReached):  # the violation stands without their names
        for bindings in _View(setting, state).refutations(condition, {}):
            robots = {value for local, value in bindings.items() if local.kind is e.Kind.ROBOT}
            found |= robots
            if len(bindings) != 1:
                break
    return sorted(found)


def why_false(
    trace: Trace, setting: Setting, state: State, condition: e.Expr, me: int = e.NONE
) -> str:
    """The false part of robot `me`'s guard, or of a spec's condition, with the values in it."""
    view, (source, quote) = _View(setting, state, me), _find(trace, condition, me)
    while _is_conjunction(quote):
        quote = next(part for part in quote.parts if not view.value(part.expr, {}))
    # A function's parameters and body would only repeat its arguments and its call.
    own = {term.expr for term in _terms(quote) if _is_within(term, quote)}
    terms = [each for each in _terms(quote) if _is_within(each, quote) or each.expr not in own]

    def facts(bindings: Bindings) -> list[str]:
        values: dict[str, str] = {}
        for term in terms:
            if term is not quote and (value := view.value(term.expr, bindings)) is not None:
                is_node = term.kind is e.Kind.NODE
                text = setting.graph.node_names[value] if is_node else scalar_text(term, value)
                values.setdefault(_text(source, term), text)
        return [f"{term} = {value}" for term, value in values.items()][:_MOST_TERMS]

    bindings = next(view.refutations(quote.expr, {}))
    common, candidates = facts(bindings), view.candidates(quote.expr)
    if not bindings and not candidates and reads_here(quote.expr):
        here = Evaluator(setting, state, me).members(e.Domain.HERE)
        common.append(f"here = {{{', '.join(str(j + 1) for j in here)}}}")
    cases = ([f for f in facts(each) if f not in common] for each in candidates[:_MOST_CASES])
    more = ["…"] if candidates[_MOST_CASES:] else []
    groups = [", ".join(group) for group in (common, *cases, more) if group]
    how = "is false" if view.value(quote.expr, {}) is not None else "faults"
    return f"`{_text(source, quote)}` {how}" + f", with {'; '.join(groups)}" * bool(groups)


class _View:
    """One state, as a robot or a spec sees it."""

    def __init__(self, setting: Setting, state: State, me: int = e.NONE) -> None:
        self._evaluator = Evaluator(setting, state, me)

    def value(self, expr: e.Expr, bindings: Bindings) -> int | None:
        """None if it faults, or has a name in it that is not bound."""
        self._evaluator.locals = dict(bindings)
        try:
            return self._evaluator.value(expr)
        except (Fault, KeyError):
            return None

    def candidates(self, expr: e.Expr) -> list[Bindings]:
        """The members that an `exists` tries."""
        match expr:
            case e.Quantified(e.Quantifier.EXISTS, local, domain):
                members = self._evaluator.members(domain)
                if domain is e.Domain.PORTS and self._evaluator.me != e.NONE:
                    members = members[: self._evaluator.value(e.Sense.DEGREE)]
                return [{local: member} for member in members]
        return []

    def refutations(self, expr: e.Expr, bindings: Bindings) -> Iterator[Bindings]:
        """Each choice of members, for the `forall`s of a condition, that makes it false."""
        match expr:
            case e.Quantified(e.Quantifier.FORALL, local, domain, body):
                for member in self._evaluator.members(domain):
                    yield from self.refutations(body, {**bindings, local: member})
            case e.Unary(e.UnaryOp.NOT, e.Quantified(e.Quantifier.EXISTS, local, domain, body)):
                never = e.Unary(e.UnaryOp.NOT, body)
                forall = e.Quantified(e.Quantifier.FORALL, local, domain, never)
                yield from self.refutations(forall, bindings)
            case e.Binary(e.BinaryOp.AND, left, right):
                yield from self.refutations(right if self.value(left, bindings) else left, bindings)
            case e.Binary(e.BinaryOp.OR, left, right) if self.value(left, bindings) == 0:
                yield from self.refutations(right, bindings)
            case _ if not self.value(expr, bindings):
                yield bindings


def _find(trace: Trace, condition: e.Expr, me: int = e.NONE) -> tuple[str, Quote]:
    programs: tuple[Model | Spec, ...] = trace.specs if me == e.NONE else (trace.model,)
    quotes = [(each.source, quote) for each in programs for quote in each.source_map.conditions]
    return next((source, quote) for source, quote in quotes if quote.expr == condition)


def _text(source: str, quote: Quote) -> str:
    text = re.sub("#.*", "", source[quote.start : quote.end])
    return shorten(text, _LONGEST_QUOTE, placeholder=" …")


def _is_conjunction(quote: Quote) -> bool:
    return quote.parts[1:] != () and quote.expr == e.Binary(
        e.BinaryOp.AND, quote.parts[0].expr, quote.parts[-1].expr
    )


def _is_within(part: Quote, whole: Quote) -> bool:
    return whole.start <= part.start < whole.end


def _terms(quote: Quote) -> Iterator[Quote]:
    """Names, calls and quantifiers: what a reader could not work out from the other terms."""
    for part in quote.parts:
        yield from _terms(part)
    is_named = not all(_is_within(part, quote) for part in quote.parts)
    if is_named or not isinstance(quote.expr, e.Literal | e.Unary | e.Binary | e.Conditional):
        yield quote
