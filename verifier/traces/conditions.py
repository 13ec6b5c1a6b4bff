"""Says why a condition is false in a state, in the words of the source."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass
from textwrap import shorten

from verifier.engines.reference.evaluation import Evaluator
from verifier.engines.reference.state import Fault, Instance, State
from verifier.environment.budget import LimitReached
from verifier.ir import expressions as e
from verifier.ir.model import Model, Quote
from verifier.ir.spec import (
    Spec,
)
from verifier.ir.walk import nodes_in, reads_here, walk
from verifier.traces.trace import Trace
from verifier.traces.variables import scalar_text

Bindings = Mapping[e.Local, int]
_LONGEST_QUOTE = 160
_MOST_TERMS = 12
_MOST_CASES = 4


def wording(trace: Trace, condition: e.Expr) -> str:
    """A spec's condition as it was written."""
    return _text(*_find(trace, condition))


def culprits(setting: Instance, state: State, condition: e.Expr) -> list[int]:
    """The robots for which a spec's condition fails; if it relates several, the first such."""
    found: set[int] = set()
    with suppress(LimitReached):  # the violation stands without their names
        for bindings in _View(Evaluator(setting, state)).refutations(condition, {}):
            robots = {value for local, value in bindings.items() if local.kind is e.Kind.ROBOT}
            found |= robots
            if len(bindings) != 1:
                break
    return sorted(found)


def why_false(
    trace: Trace, setting: Instance, state: State, condition: e.Expr, me: int = e.NONE
) -> str:
    """The false part of robot `me`'s guard, or of a spec's condition, with the values in it."""
    return _why_false(_View(Evaluator(setting, state, me)), *_find(trace, condition, me))


def why_waiting(setting: Instance, state: State, me: int, line: int, test: e.Expr) -> str | None:
    """`test` is the guard of a turn that begins at an `await`, with any `abort when` before it."""
    parts = [test, *([test.right] if isinstance(test, e.Binary) else [])]
    return why_lowered_is_false(Evaluator(setting, state, me), line, "await", parts)


def why_lowered_is_false(
    evaluator: Evaluator, line: int, keywords: str, conditions: list[e.Expr]
) -> str | None:
    """Quotes what follows the keywords, from that line on, if it became one of the conditions."""
    source, quotes = evaluator.setting.model.source, evaluator.setting.model.source_map.conditions
    start = sum(len(text) + 1 for text in source.split("\n")[: line - 1])
    if not (found := re.compile(rf"\b{keywords}([\s(]*)").search(source, start)):
        return None
    for quote in (each for each in quotes if found.start(1) <= each.start <= found.end(1)):
        for condition in conditions:
            if (names := _names_in(quote.expr, condition)) is not None:
                return _why_false(_View(evaluator, names), source, quote)
    return None


def _names_in(written: e.Expr, lowered: e.Expr) -> dict[e.Local, e.Expr] | None:
    """What stands for each free name of a condition, if that is all that lowering has changed."""
    names: dict[e.Local, e.Expr] = {}

    def matches(one: object, other: object) -> bool:
        if isinstance(one, e.Local) and isinstance(other, e.Expr):
            return names.setdefault(one, other) == other
        if type(one) is not type(other) or not is_dataclass(one) or isinstance(one, e.Variable):
            return one == other
        return all(matches(getattr(one, it.name), getattr(other, it.name)) for it in fields(one))

    if not matches(written, lowered):
        return None
    bound = {it.local for it in walk(written) if isinstance(it, e.Quantified | e.Extreme)}
    return {name: value for name, value in names.items() if name not in bound}


def _why_false(view: "_View", source: str, quote: Quote) -> str:
    while _is_conjunction(quote):
        quote = next(part for part in quote.parts if not view.value(part.expr, {}))
    # A function's parameters and body would only repeat its arguments and its call.
    own = {term.expr for term in _terms(quote) if _is_within(term, quote)}
    terms = [each for each in _terms(quote) if _is_within(each, quote) or each.expr not in own]

    def facts(bindings: Bindings) -> list[str]:
        values: dict[str, str] = {}
        for term in terms:
            if term is not quote and (value := view.value(term.expr, bindings)) is not None:
                values.setdefault(_text(source, term), scalar_text(view.setting, term, value))
        return [f"{term} = {value}" for term, value in values.items()][:_MOST_TERMS]

    bindings = next(view.refutations(quote.expr, {}))
    common, candidates = facts(bindings), view.candidates(quote.expr)
    if not bindings and not candidates and reads_here(quote.expr):
        common.append(f"here = {_set_text(view.members(e.Domain.HERE, {}))}")
    if not bindings:
        common += view.sights(quote.expr)
    cases = ([f for f in facts(each) if f not in common] for each in candidates[:_MOST_CASES])
    more = ["…"] if candidates[_MOST_CASES:] else []
    groups = [", ".join(group) for group in (common, *cases, more) if group]
    how = "is false" if view.value(quote.expr, {}) is not None else "faults"
    return f"`{_text(source, quote)}` {how}" + f", with {'; '.join(groups)}" * bool(groups)


def _set_text(robots: Sequence[int]) -> str:
    return f"{{{', '.join(str(j + 1) for j in robots)}}}"


class _View:
    """One state, as a robot or a spec sees it."""

    def __init__(self, evaluator: Evaluator, names: Mapping[e.Local, e.Expr] | None = None) -> None:
        """`names` says what stands for those that are bound outside the condition."""
        self._evaluator, self.setting = evaluator, evaluator.setting
        self._outer = dict(evaluator.locals)
        values = {name: self.value(expr, {}) for name, expr in (names or {}).items()}
        self._outer = {name: value for name, value in values.items() if value is not None}

    def value(self, expr: e.Expr, bindings: Bindings) -> int | None:
        """None if it faults, or has a name in it that is not bound."""
        self._evaluator.locals = {**self._outer, **bindings}
        try:
            return self._evaluator.value(expr)
        except (Fault, KeyError):
            return None

    def members(self, domain: e.AnyDomain, bindings: Bindings) -> Sequence[int]:
        self._evaluator.locals = {**self._outer, **bindings}
        try:
            return self._evaluator.members(domain)
        except (Fault, KeyError):
            return ()

    def sights(self, condition: e.Expr) -> list[str]:
        """Who is behind each port, if the condition looks there."""
        if self._evaluator.me == e.NONE or not nodes_in(condition, (e.Beyond,)):
            return []
        ports = range(self._evaluator.value(e.Sense.DEGREE))[:_MOST_TERMS]
        return [
            f"beyond({port}) = {_set_text(self.members(e.Beyond(e.Literal(port)), {}))}"
            if self.value(e.Open(e.Literal(port)), {})
            else f"the edge of port {port} is missing"
            for port in ports
        ]

    def candidates(self, expr: e.Expr) -> list[Bindings]:
        """The members that an `exists` tries."""
        match expr:
            case e.Quantified(e.Quantifier.EXISTS, local, domain):
                members = self.members(domain, {})
                if domain is e.Domain.PORTS and self._evaluator.me != e.NONE:
                    members = members[: self._evaluator.value(e.Sense.DEGREE)]
                return [{local: member} for member in members]
        return []

    def refutations(self, expr: e.Expr, bindings: Bindings) -> Iterator[Bindings]:
        """Each choice of members, for the `forall`s of a condition, that makes it false."""
        match expr:
            case e.Quantified(e.Quantifier.FORALL, local, domain, body) if members := self.members(
                domain, bindings
            ):
                for member in members:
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
