"""Where a piece of source stands: the names it can see, and what it may not do there."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from verifier.language.errors import Mistake
from verifier.language.limits import MAX_DEPTH, MAX_LOOP_DEPTH
from verifier.language.syntax import Expr, Span, Word
from verifier.language.values import Type, Value


@dataclass(frozen=True)
class Argument:
    """What a function was given. It is written out wherever the parameter stands."""

    node: Expr
    type: Type
    scope: Scope  # of the call


@dataclass(frozen=True)
class Scope:
    locals: Mapping[str, Value | Argument] = field(default_factory=dict)
    static: str | None = None  # what must be known before a run, as in "a const"
    no_mutex: str | None = None  # where this is, if `mutex()` is barred, as in "in a guard"
    expanding: tuple[str, ...] = ()  # the consts, functions and actions that are being written out
    call: Word | None = None  # where the action or function that this is part of was called
    depth: int = 0
    loops: int = 0

    def bind(self, name: str, value: Value | Argument) -> Scope:
        return replace(self, locals={**self.locals, name: value})

    def barring_mutex(self, where: str) -> Scope:
        return replace(self, no_mutex=self.no_mutex or where)

    def deeper(self, at: Span) -> Scope:
        if self.depth == MAX_DEPTH:
            raise Mistake(
                at,
                f"this nests deeper than the limit of {MAX_DEPTH}",
                "each operator of a chain, `else if`, const, function and action counts as a "
                "level; split it with `let`, brackets or more rules",
            )
        return replace(self, depth=self.depth + 1)

    def in_loop(self, at: Span) -> Scope:
        if self.loops == MAX_LOOP_DEPTH:
            problem = f"loops and quantifiers nest deeper than the limit of {MAX_LOOP_DEPTH}"
            raise Mistake(at, problem, "keep what an inner loop finds in a variable or a `let`")
        return replace(self, loops=self.loops + 1)

    def inside(self, name: Word, what: str) -> Scope:
        """The scope of the body of a declaration, which sees none of its user's locals."""
        key = f"{what} `{name.text}`"
        if key in self.expanding:
            hint = f"{what}s are written out where they are used, so there is no recursion"
            raise Mistake(name.at, f"the {key} is used inside itself", hint)
        return replace(self, locals={}, expanding=(*self.expanding, key))
