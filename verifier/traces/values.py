"""Robots, their variables and the changes to those, as the model's author would write them."""

from collections.abc import Iterable, Iterator

from verifier.engines.reference.state import Cells, Robot
from verifier.ir.expressions import NONE, Kind, Scalar, Shape, Variable
from verifier.ir.model import Model

_MOST_LISTED = 30


def listed(noun: str, names: list[str]) -> str:
    if len(names) > _MOST_LISTED:
        names = [*names[: _MOST_LISTED - 1], f"{len(names) - _MOST_LISTED + 1:,} more"]
    *others, last = names
    return f"{noun}s {', '.join(others)} and {last}" if others else f"{noun} {last}"


def robots_text(robots: Iterable[int]) -> str:
    return listed("robot", [str(robot + 1) for robot in robots])


def scalar_text(scalar: Scalar, value: int) -> str:
    match scalar.kind:
        case Kind.BOOL:
            return "true" if value else "false"
        case Kind.ENUM:
            return scalar.names[value]
        case Kind.ROBOT:
            return "none" if value == NONE else str(value + 1)
    return str(value)


def cells_text(variable: Variable, cells: Cells) -> str:
    text = ", ".join(scalar_text(variable.element, value) for value in cells)
    return text if variable.shape is Shape.SINGLE else f"[{text}]"


def changes(model: Model, before: Robot, after: Robot) -> Iterator[str]:
    """Such as `count = 2` or `seen[3] = true`."""
    for variable, old, new in zip(model.variables, before.memory, after.memory, strict=True):
        if old is new or old == new:
            continue
        if variable.shape in (Shape.SINGLE, Shape.STACK):
            yield f"{variable.name} = {cells_text(variable, new)}"
            continue
        first = 1 if variable.shape is Shape.ARRAY else 0  # labels count from 1, and ports from 0
        for index, value in enumerate(new):
            if value != old[index]:
                yield f"{variable.name}[{index + first}] = {scalar_text(variable.element, value)}"
