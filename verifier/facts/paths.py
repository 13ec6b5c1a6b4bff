"""The ways through a rule, told apart by the MUTEX, docking, halting and array contents."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import assert_never

from verifier.facts.references import Definitions
from verifier.ir import expressions as e
from verifier.ir import model as m
from verifier.ir.walk import is_static


@dataclass(frozen=True)
class Path:
    filled: e.Expr | None  # the constant in every cell of the watched array, if that is known
    wins: bool | None = None  # None until mutex() is called
    docks: bool = False
    halts: bool = False


def paths(rule: m.Rule, array: e.Variable | None = None, filled: e.Expr | None = None) -> set[Path]:
    """Covers every execution of an undocked robot that has not won before, and maybe more."""
    return _Explorer(rule, array).block(rule.body, {Path(filled)})


class _Explorer:
    def __init__(self, rule: m.Rule, array: e.Variable | None) -> None:
        self._array = array
        self._names = Definitions(rule)
        self._winners: set[e.Expr] = set()  # a call comes before each use of its winner

    def block(self, block: m.Block, paths: set[Path]) -> set[Path]:
        for statement in block:
            paths = set(self._statement(statement, paths))
        return paths

    def _statement(self, statement: m.Statement, paths: set[Path]) -> Iterable[Path]:
        match statement:
            case m.CallMutex():
                self._winners.add(statement.winner)
                outcomes = True, False
                return (replace(p, wins=w) for p in paths for w in outcomes if p.wins in (None, w))
            case m.Dock():
                return (replace(path, docks=True) for path in paths)
            case m.Halt():
                return (replace(path, halts=True) for path in paths)
            case m.If(condition, then, otherwise):
                taken = {p for p in paths if self._truth(condition, p) is not False}
                skipped = {p for p in paths if self._truth(condition, p) is not True}
                return self.block(then, taken) | self.block(otherwise, skipped)
            case m.For(local, e.Domain.ROBOTS, (m.Assign(place, value),)) if (
                self._is_watched(place) and place.index == local and is_static(value)
            ):
                return (replace(path, filled=value) for path in paths)
            case m.For(_, _, body):
                while more := self.block(body, paths) - paths:
                    paths = paths | more
                return paths
            case m.Assign(place, value):
                if not self._is_watched(place):
                    return paths
                return (p if p.filled == value else replace(p, filled=None) for p in paths)
            case m.Let() | m.Push() | m.Pop() | m.Move() | m.Undock():
                return paths
            case _:
                assert_never(statement)

    def _is_watched(self, place: e.Place) -> bool:
        return place.variable == self._array and self._names.is_me(place.owner)

    def _truth(self, condition: e.Expr, path: Path) -> bool | None:
        match self._names.resolve(condition):
            case e.Binary(e.BinaryOp.EQUAL | e.BinaryOp.UNEQUAL as op, left, right):
                sides = {self._names.resolve(left), self._names.resolve(right)}
                if e.Sense.ME in sides and sides & self._winners and path.wins is not None:
                    return path.wins == (op is e.BinaryOp.EQUAL)
            case e.Unary(e.UnaryOp.NOT, operand):
                inner = self._truth(operand, path)
                return None if inner is None else not inner
            case e.Binary(e.BinaryOp.AND | e.BinaryOp.OR as op, left, right):
                truths = {self._truth(left, path), self._truth(right, path)}
                decisive = op is e.BinaryOp.OR
                return decisive if decisive in truths else None if None in truths else not decisive
        return None
