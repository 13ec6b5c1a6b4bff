"""What a procedure keeps between turns: its program counter, and the names that it still needs."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import count

from verifier.environment.frozen import dataclass
from verifier.ir import expressions as e
from verifier.ir import model as ir
from verifier.language import flow as f
from verifier.language.errors import Mistake
from verifier.language.names import Names
from verifier.language.spans import Span, folded, hull
from verifier.language.syntax import Span as Position
from verifier.language.values import Type

ONE = e.Literal(1)
TRUTH = e.Scalar(e.Kind.BOOL, e.Literal(0), ONE)


@dataclass(frozen=True)
class Slot:
    """The variable for a `let` or a parameter. All calls of its procedure share it."""

    name: str
    title: str
    at: Position
    type: Type
    span: Span


@dataclass(frozen=True)
class Turns:
    rules: tuple[ir.Rule, ...] = ()
    variables: tuple[e.Variable, ...] = ()
    labels: ir.Labels = ()


@dataclass
class Program:
    flow: f.Flow
    slots: Mapping[e.Local, Slot]
    types: Mapping[e.Local, tuple[Type, Span]]
    names: Names
    starts: list[f.Node | None]  # by the program counter's value
    docks_freely: bool  # whether a robot may be docked, or not, wherever it is
    is_global: bool  # whether a robot can read one on another node

    def __post_init__(self) -> None:
        self.numbers = {start: index for index, start in enumerate(self.starts)}
        seen: Counter[str] = Counter()
        titles = []
        for title in map(self.title, self.starts):
            seen[title] += 1
            titles.append(title if seen[title] == 1 else f"{title} ({seen[title]})")
        values = e.Scalar(e.Kind.ENUM, e.Literal(0), e.Literal(len(titles) - 1), tuple(titles))
        line = self.flow.main.at.line
        counter = e.Variable(ir.PROGRAM_COUNTER, values, e.Shape.SINGLE, values.low, ONE, line)
        self.counter = e.Place(e.Sense.ME, replace(counter, shown_as="at"))
        self.kept = self._kept()

    def title(self, start: f.Node | None) -> str:
        if start is None:
            return "done"
        calls = [each for each in self.flow.around[start] if isinstance(each, f.Call)]
        lines = [*(each.at.line for each in calls[1:]), start.at.line]
        places = (f"{call.name}:{line}" for call, line in zip(calls, lines, strict=False))
        return " < ".join(reversed(list(places)))

    def live(self, start: f.Node | None) -> list[e.Local]:
        live = self.flow.live_at(self.flow.beginning(start), self.flow.live)
        return [local for local in self.slots if local in live]

    def _kept(self) -> dict[e.Local, e.Place]:
        """One that only ghost code reads later is a ghost."""
        beside: dict[e.Local, set[e.Local]] = defaultdict(set)
        for live in map(self.live, self.starts):
            for local in live:
                beside[local].update(live)
        # In `add(x, add(y, z))` two calls need their first parameter at once.
        sharing: dict[tuple[str, int], list[e.Local]] = defaultdict(list)
        for local, others in beside.items():
            groups = (sharing[self.slots[local].name, copy] for copy in count())
            next(filter(others.isdisjoint, groups)).append(local)
        beginnings = map(self.flow.beginning, self.starts)
        real = set[f.Name]().union(
            *(self.flow.live_at(it, self.flow.live_for_robots) for it in beginnings)
        )
        kept: dict[e.Local, e.Place] = {}
        for (_, copy), locals in sharing.items():
            slot = self.slots[locals[0]]
            if copy:
                slot = replace(slot, name=f"{slot.name}x{copy}", title=f"{slot.title} ({copy + 1})")
            variable = local_variable(
                slot.name, slot.type, hull(*(self.slots[it].span for it in locals))
            )
            role = e.Role.MEMORY if real.intersection(locals) else e.Role.GHOST
            variable = replace(variable, role=role, line=slot.at.line, shown_as=slot.title)
            kept |= dict.fromkeys(locals, e.Place(e.Sense.ME, variable))
        return kept

    def variables(self) -> tuple[e.Variable, ...]:
        return self.counter.variable, *dict.fromkeys(it.variable for it in self.kept.values())

    def labels(self) -> ir.Labels:
        found: dict[str, dict[int, None]] = defaultdict(dict)
        marks = [node for node in self.flow.next if isinstance(node, f.Label)]
        for start, number in self.numbers.items() if marks else ():
            places = self.flow.leading(start)
            if not self.flow.awaited(start):  # or else ghost code may come before the label
                places = places[: places.index(self.flow.beginning(start)) + 1]
            for mark in marks:
                if self.flow.place(mark) in places:
                    found[mark.name][number] = None
        for mark in marks:
            if mark.name not in found:
                hint = "put it right after a `move` or a `wait`, or before an `await`"
                raise Mistake(mark.at, f"no turn begins at the label `{mark.name}`", hint)
        return tuple((name, tuple(numbers)) for name, numbers in found.items())


def local_variable(name: str, type: Type, span: Span) -> e.Variable:
    low, high = span
    if type.kind is e.Kind.ENUM:
        low, high = e.Literal(0), e.Literal(len(type.names) - 1)
    elif type.kind is e.Kind.BOOL:
        low, high = TRUTH.low, TRUTH.high
    elif type.kind is e.Kind.ROBOT:  # so that renaming robots keeps a value in its type
        low = e.Literal(0 if isinstance(low, e.Literal) and low.value >= 0 else e.NONE)
        high = folded(e.BinaryOp.SUBTRACT, e.Size.K, ONE)
    else:
        high = folded(e.BinaryOp.MAX, low, high)
    initial = low
    if type.kind is e.Kind.ROBOT:  # no robot is singled out
        initial = e.Sense.ME if low == e.Literal(0) else e.Literal(e.NONE, e.Kind.ROBOT)
    scalar = e.Scalar(type.kind, low, high, type.names)
    return e.Variable(name, scalar, e.Shape.SINGLE, initial, ONE, 0, e.Role.LOCAL)
