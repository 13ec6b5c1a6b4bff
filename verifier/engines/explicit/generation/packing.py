"""C that packs what is live of a robot into bits, unpacks it, and gives it a fingerprint."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

from verifier.analysis.dead_variables import Keep, Kept, Liveness
from verifier.engines.explicit.generation.expressions import IN_MODEL, field_of, function, type_of
from verifier.environment.frozen import dataclass
from verifier.ir.expressions import Kind, Literal, Role, Shape, Variable
from verifier.ir.model import Model
from verifier.ir.sizes import bits_for

_LIVING = "w->instance.k - crashed_count(w)"
_CELLS = {  # from and to, as places in `w->order`
    Keep.UNDOCKED_CELLS: ("w->docked_count", _LIVING),
    Keep.LIVING_CELLS: ("0", _LIVING),
    Keep.ALL: ("0", "w->instance.k"),
}


@dataclass(frozen=True)
class _Item:
    """One stored value, or one for each turn of a loop."""

    place: str
    width: str
    low: str = "0"
    is_robot: bool = False
    loop: str = ""
    cells: str = ""  # the array and the range of the loop, for `put_cells`


def packing(model: Model, live: Liveness, *, solo: bool, renames: bool) -> Iterator[str]:
    """`renames` says whether stored labels are renamed with the robots."""
    for name, kept in vars(live).items():
        items = list(_items(model, kept, renames, newcomer=solo and name == "docked"))
        yield from _pair(name, "Robot", items, _cleared(model, kept))
        if name != "crashed":
            yield from function(
                f"ALWAYS_INLINE bool {name}_refers(const Worker *w, const Robot *self)",
                ["value found = 0;", *_references(items), "return found;"],
            )
    whole = ((board, Keep.ALL) for board in model.boards)
    yield from _pair("board", "Board", list(_memory(whole, renames)))
    for name, terms in (
        ("rough", _single_terms(model, live.undocked, renames)),
        ("fine", _repeated_terms(model, live, renames)),
        ("crashed", _single_terms(model, live.crashed, renames)),
    ):
        start = "const Robot *self = &w->robot[me];", "uint64_t print = 0;"
        yield from function(
            f"ALWAYS_INLINE uint64_t {name}_fingerprint(Worker *w, int me)",
            [*start, *terms, "return print;"],
        )


def _pair(name: str, owner: str, items: list[_Item], last: Iterable[str] = ()) -> Iterator[str]:
    puts = map(_put, items)
    gets = (f"{each.loop}{each.place} = get(in, {each.width}) + {each.low};" for each in items)
    yield from function(
        f"ALWAYS_INLINE void pack_{name}(Worker *w, const {owner} *self, Writer *out)", puts
    )
    yield from function(
        f"ALWAYS_INLINE void unpack_{name}(Worker *w, {owner} *self, Reader *in)", [*gets, *last]
    )


def _items(model: Model, kept: Kept, renames: bool, *, newcomer: bool = False) -> Iterator[_Item]:
    if kept.node:
        yield _Item("self->node", "w->node_width")
    yield _Item("self->halted", "1", loop="if (HALTS) ")
    yield _Item("self->won", "1", loop="if (MUTEX_LASTS) ")
    yield _Item("self->in_transit", "1", loop="if (TRANSIT) ")
    yield _Item("self->owed", "1", loop="if (TIMED && !ALL_FIRE) ")
    yield _Item("self->blocked", "1", loop="if (READS_BLOCKED) ")
    yield _Item("self->byzantine", "1", loop="if (BYZANTINE) ")
    if kept.entry:
        yield _Item("self->entry", "w->port_width", "NONE")
    if kept.moves:
        yield _Item("self->moves", "w->moves_width")
    yield from _memory(zip(model.variables, kept.variables, strict=True), renames, newcomer)


def _memory(
    levels: Iterable[tuple[Variable, Keep]], renames: bool, newcomer: bool = False
) -> Iterator[_Item]:
    for variable, level in levels:
        field = f"self->memory.{field_of(variable)}"
        cell = partial(_cell, variable, renames)
        if level is Keep.NOTHING or variable.role is Role.LOCAL:
            continue
        if variable.shape is Shape.SINGLE:
            yield cell(field)
        elif variable.shape is Shape.STACK:
            yield _Item(f"{field}.depth", f"{type_of(variable)}.depth_width")
            yield cell(f"{field}.cell[i]", f"for (int i = 0; i < {field}.depth; i++) ")
        elif variable.shape is Shape.PORT_ARRAY:
            yield cell(f"{field}[i]", "for (int i = 0; i < w->instance.delta; i++) ")
        elif variable.shape is Shape.TABLE:
            yield cell(f"{field}[i]", f"for (int i = 0; i < {type_of(variable)}.capacity; i++) ")
        elif newcomer:
            yield cell(f"{field}[0]")  # only the followed robot ever visits it
        else:
            first, end = _CELLS[level]
            item = cell(f"{field}[w->order[i]]", f"for (int i = {first}; i < {end}; i++) ")
            yield replace(item, cells=f"{field}, {first}, {end}")


def _cell(variable: Variable, renames: bool, place: str, loop: str = "") -> _Item:
    low, high = variable.element.low, variable.element.high
    width, lowest = f"{type_of(variable)}.width", f"{type_of(variable)}.low"
    if isinstance(low, Literal):  # constants make for faster code
        lowest = IN_MODEL.value(low)
        if isinstance(high, Literal):
            width = str(bits_for(high.value - low.value + 1))
    return _Item(place, width, lowest, renames and variable.element.kind is Kind.ROBOT, loop)


def _put(item: _Item) -> str:
    if item.cells and item.width.isdigit() and not item.is_robot:
        return f"put_cells(w, out, {item.cells}, {item.low}, {item.width});"
    stored = f"rename_robot(w, {item.place})" if item.is_robot else item.place
    return f"{item.loop}put(out, {stored} - {item.low}, {item.width});"


def _references(items: list[_Item]) -> Iterator[str]:
    """To undocked robots, while robots are numbered as in their record."""
    for item in items:
        if item.is_robot:
            yield f"{item.loop}found |= {item.place} >= w->docked_count;"
        if item.cells:
            yield f"FOR_UNDOCKED(i) found |= {item.place};"


def _cleared(model: Model, kept: Kept) -> Iterator[str]:
    """A dead variable is never read, except by the measures, which must not see another state's."""
    if not kept.node:
        yield "self->node = 0;"
    if not kept.moves:
        yield "self->moves = 0;"
    for variable, level in zip(model.variables, kept.variables, strict=True):
        if variable.shape is Shape.STACK and level is Keep.NOTHING:
            yield f"self->memory.{field_of(variable)}.depth = 0;"


def _seen(place: str, is_robot: bool) -> str:
    return f"anonymous(w, me, {place})" if is_robot else place


def _mixed(item: _Item) -> str:
    return f"{item.loop}print = mix(print, {_seen(item.place, item.is_robot)});"


def _single_terms(model: Model, kept: Kept, renames: bool) -> Iterator[str]:
    """These mostly tell robots apart, and take no loop."""
    items = _items(model, kept, renames)
    return (_mixed(each) for each in items if not each.loop.lower().startswith("for"))


def _repeated_terms(model: Model, live: Liveness, renames: bool) -> Iterator[str]:
    """The rest of its live memory, and what docked robots hold about it, once they are ranked."""
    items = _items(model, live.undocked, renames)
    yield from (_mixed(each) for each in items if each.loop[:3] == "for")
    levels = zip(model.variables, live.undocked.variables, live.docked.variables, strict=True)
    for variable, undocked, docked in levels:
        if variable.role is Role.LOCAL:
            continue
        field = f"memory.{field_of(variable)}"
        is_robot = renames and variable.element.kind is Kind.ROBOT
        theirs = f"w->robot[w->order[i]].{field}"
        if variable.shape is Shape.ARRAY and undocked:
            cell = _seen(f"self->{field}[w->order[i]]", is_robot)
            if undocked >= Keep.LIVING_CELLS:
                yield f"FOR_DOCKED(i) print = mix(print, {cell});"
            yield f"FOR_UNDOCKED(i) print += unordered(w, me, w->order[i], {cell});"
        if variable.shape is Shape.ARRAY and docked:
            yield f"FOR_DOCKED(i) print = mix(print, {_seen(f'{theirs}[me]', is_robot)});"
        if variable.shape is Shape.SINGLE and docked and is_robot:
            yield f"FOR_DOCKED(i) print = mix(print, {theirs} == me);"
