"""Ties the IR to the text that it came from, so that a trace can explain itself in its words.

No engine or reduction reads it, and no verdict rests on it.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from verifier.ir.expressions import Expr, Kind

if TYPE_CHECKING:
    from verifier.ir.model import Block


@dataclass(frozen=True)
class Quote:
    """An expression as it was written, and the expressions that were written inside it."""

    start: int
    end: int
    expr: Expr
    kind: Kind
    names: tuple[str, ...]  # of an enum's values
    parts: tuple[Quote, ...]


@dataclass(frozen=True)
class Call:
    """One call of an action. `body` has the very statements that were inlined for it."""

    action: str
    line: int
    body: Block


@dataclass(frozen=True)
class SourceMap:
    conditions: tuple[Quote, ...] = ()  # the outermost ones: guards and clauses among them
    calls: tuple[Call, ...] = ()  # an inner call comes before the one around it
    values: tuple[Quote, ...] = ()  # the outermost ones of every kind
