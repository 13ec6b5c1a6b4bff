"""The C that refuses a hunt's instance as `check_fits` would, and works out its limits."""

from collections.abc import Iterator, Sequence

from verifier.engines.explicit.generation.expressions import (
    Expressions,
    block,
    field_of,
    function,
    type_of,
)
from verifier.ir import expressions as e
from verifier.ir.model import Model, Rule
from verifier.ir.sizes import MAX_MEMBERS, MAX_STORED, Ranges, Sizes, counter_of
from verifier.ir.spec import (
    Bound,
    Clause,
    Measure,
)
from verifier.ir.walk import is_static, walk

_ROUGHLY = {
    e.BinaryOp.ADD: "(double){} + {}",
    e.BinaryOp.SUBTRACT: "(double){} - {}",
    e.BinaryOp.MULTIPLY: "(double){} * {}",
    e.BinaryOp.POWER: "rough_power({}, {})",
}
_IN_LIMITS = {e.Size.L: "starts", e.Size.F: "w->instance.crashes", e.Size.D: "diameter"}


class _Static(Expressions):
    def value(self, expr: e.Expr) -> str:
        return _IN_LIMITS[expr] if expr in e.LIMIT_SIZES else super().value(expr)


_value = _Static(in_spec=False).value


def fitting(model: Model, clauses: Sequence[Clause], largest: Sizes) -> Iterator[str]:
    variables = *model.variables, *model.boards
    declared = tuple((v.element, v.initial, v.capacity, v.dimensions) for v in variables)
    body = [
        f"number diameter = {'diameter_of(w)' if e.Size.D in walk(tuple(clauses)) else 0};",
        "w->fault = false;",
        *_header("crashes", model.crashes, "w->instance.k"),
        *_header("missing", model.missing, "MOST"),
        *_header("byzantine", model.byzantine, "w->instance.k"),
        "if (w->fault) return false;",
        *dict.fromkeys(_overflows((declared, model.rules, tuple(clauses)))),
        "*caps = (Caps){0};",
        *(line for each in (*clauses, *model.rules) for line in _caps(model, each, largest)),
        "w->fault = false;",
        *(line for variable in variables for line in _declaration(variable)),
        *(line for index, each in enumerate(clauses) for line in _limit(index, each)),
        "return !w->fault;",
    ]
    yield from function("bool fit(Worker *w, Caps *caps, number starts)", body)
    yield from function(
        "void clear_stacks(const Worker *w, Robot *self)",
        (
            f"memset(self->memory.{field_of(v)}.cell, 0, {type_of(v)}.capacity * sizeof(value));"
            for v in model.variables
            if v.shape is e.Shape.STACK
        ),
    )


def _header(name: str, declared: e.Expr, most: str) -> Iterator[str]:
    """What the model says, unless an option has replaced it."""
    count = f"w->instance.{name}"
    body = [
        *dict.fromkeys(_overflows(declared)),
        f"if ({_value(declared)} < 0) return false;",
        f"{count} = least({_value(declared)}, MOST);",
    ]
    yield from block(f"if ({count} == NONE)", body)
    yield f"{count} = least({count}, {most});"


def _overflows(root: object) -> Iterator[str]:
    for node in walk(root):
        if isinstance(node, e.Binary) and node.op in _ROUGHLY and is_static(node):
            rough = _ROUGHLY[node.op].format(_value(node.left), _value(node.right))
            yield f"if (is_too_large({rough})) return false;"
        if isinstance(node, e.Interval) and is_static(node.low) and is_static(node.high):
            span = f"(double){_value(node.high)} - {_value(node.low)}"
            yield f"if ({span} >= {MAX_MEMBERS}) return false;"


def _declaration(variable: e.Variable) -> Iterator[str]:
    low, high = _value(variable.element.low), _value(variable.element.high)
    problems = [f"{low} <= -MOST", f"{high} >= MOST", f"{low} > {high}"]
    if variable.shape in (e.Shape.STACK, e.Shape.PORT_ARRAY):
        problems += [f"{_value(variable.capacity)} {test}" for test in ("< 0", "> MAX_CELLS")]
    if variable.shape is e.Shape.TABLE:
        owner = "board" if variable.role is e.Role.BOARD else "robot"
        room = f"(number)(sizeof w->{owner}->memory.{field_of(variable)} / sizeof(value))"
        problems += [f"{_value(variable.capacity)} {test}" for test in ("< 0", f"> {room}")]
    if variable.shape is not e.Shape.STACK and is_static(variable.initial):
        problems += [f"{_value(variable.initial)} {test}" for test in (f"< {low}", f"> {high}")]
    yield f"if ({' || '.join(problems)}) return false; // line {variable.line}"


def _limit(index: int, clause: Clause) -> Iterator[str]:
    if isinstance(clause, Bound) and clause.is_open:
        yield f"w->clause[{index}].limit = NO_LIMIT;"
    elif isinstance(clause, Bound):
        yield f"w->clause[{index}].limit = {_value(clause.limit)};"
        if clause.measure not in (Measure.BITS, Measure.BOARD_BITS, Measure.VARIABLE):
            yield f"if (w->clause[{index}].limit >= MOST) return false;"


def _caps(model: Model, scope: Clause | Rule, largest: Sizes) -> Iterator[str]:
    for node in walk(scope):
        if isinstance(node, e.Binary) and node.op in e.COMPARISONS:
            for side, other in (node.left, node.right), (node.right, node.left):
                if counter := counter_of(side):
                    highest = min(Ranges(model, largest, scope).of(other)[1], MAX_STORED)
                    cap = f"caps->{counter.value}"
                    above = f"least({_value(other) if is_static(other) else highest}, MOST) + 1"
                    yield f"{cap} = greatest({cap}, {above});"
