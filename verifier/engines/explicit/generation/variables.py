"""A model's variables as C: their types, their first values and their size in bits."""

from collections.abc import Iterator, Mapping

from verifier.engines.explicit.generation.expressions import IN_MODEL, field_of, identifier, type_of
from verifier.engines.explicit.generation.layout import block, function
from verifier.ir.expressions import Expr, Shape, Variable
from verifier.ir.model import Model

_FIELDS = {
    Shape.SINGLE: "value {};",
    Shape.ARRAY: "value {}[MAX_ROBOTS];",
    Shape.PORT_ARRAY: "value {}[MAX_CELLS];",
    Shape.STACK: "Stack {};",
}


def memory(model: Model) -> Iterator[str]:
    fields = [f"{_FIELDS[v.shape].format(field_of(v))} // line {v.line}" for v in model.variables]
    yield from block("typedef struct", fields or ["value unused;"], "} Memory;")
    names = [identifier("TYPE", variable.name) for variable in model.variables]
    yield f"enum {{ {', '.join([*names, 'VARIABLES'])} }};"


def declarations(model: Model, host_cells: Mapping[Variable, Expr | None]) -> Iterator[str]:
    value, variables = IN_MODEL.value, model.variables
    types = (
        f"{type_of(v)} = type_of({value(v.element.low)}, {value(v.element.high)}, "
        f"{value(v.capacity)});"
        for v in variables
    )
    yield from function("void declare(Worker *w)", types)
    yield from function(
        "void initialise(Worker *w, Robot *self, int me)",
        (_fill(variable, variable.initial) for variable in variables),
    )
    yield from function(
        "inline void initialise_host(Worker *w, Robot *self)",
        (_fill(array, cell) for array, cell in host_cells.items() if cell is not None),
    )
    sizes = (f"bits += (number){_cells_held(v)} * {type_of(v)}.width;" for v in variables)
    yield from function(
        "inline number bits_of(const Worker *w, const Robot *self)",
        ["number bits = 0;", *sizes, "return bits;"],
    )


def _fill(variable: Variable, value: Expr) -> str:
    field = f"self->memory.{field_of(variable)}"
    if variable.shape is Shape.STACK:
        return f"{field}.depth = 0;"
    loops = {Shape.ARRAY: "FOR_ROBOTS", Shape.PORT_ARRAY: "FOR_PORTS"}
    cell = f"{loops[variable.shape]}(j) {field}[j]" if variable.shape in loops else field
    return f"{cell} = {IN_MODEL.value(value)};"


def _cells_held(variable: Variable) -> str:
    if variable.shape is Shape.STACK:
        return f"self->memory.{field_of(variable)}.depth"
    return IN_MODEL.value(variable.capacity)
