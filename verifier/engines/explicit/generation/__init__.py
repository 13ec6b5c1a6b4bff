"""Puts together the whole C file for one model, one spec and one way to explore them."""

from collections.abc import Iterator
from enum import Enum
from functools import lru_cache
from typing import assert_never

from verifier.analysis.dead_variables import Liveness
from verifier.analysis.fact import written_by_others
from verifier.analysis.hosts import host_cells
from verifier.analysis.support import require_support
from verifier.engines.explicit.generation.clauses import observation
from verifier.engines.explicit.generation.packing import packing
from verifier.engines.explicit.generation.rules import declarations, memory, rules
from verifier.environment.frozen import dataclass
from verifier.ir import spec as s
from verifier.ir.expressions import Beyond, Distance, Sense, Shape, Variable
from verifier.ir.model import Halt, Model, Toss, Undock
from verifier.ir.sizes import MAX_STORED, Sizes
from verifier.ir.system import Communication, System
from verifier.ir.walk import reads_here, walk

_SMALLEST_ROOM = 16
_IGNORED_WARNINGS = (
    *("pragmas", "unknown-warning-option"),  # gcc and clang do not know all of each other's
    *("unused-parameter", "unused-variable"),  # a rule need not use all that it is given,
    *("tautological-compare", "bool-compare"),  # and may ask what has only one answer
    "array-bounds",  # gcc takes a comparison of `me` with `none` to mean that it can be
)


class Network(Enum):
    GIVEN = "given"
    OPEN_PORTS = "open ports"  # the edge behind a port is chosen when it is first crossed
    GROWN = "grown"  # and so are the nodes


@dataclass(frozen=True)
class ArrayLengths:
    """The lengths of C arrays, rounded up so that one compilation serves many instances."""

    robots: int
    cells: int  # of a stack or a port array
    tables: tuple[tuple[Variable, int], ...] = ()  # each has a length of its own

    @staticmethod
    def of(model: Model, sizes: Sizes, most_cells: int = MAX_STORED) -> "ArrayLengths":
        def cells(variable: Variable) -> int:
            try:
                return _rounded(min(sizes.value(variable.capacity), most_cells))
            except ZeroDivisionError:  # on a hunt's largest instance, but maybe not on others
                return most_cells

        variables = *model.variables, *model.boards
        alike = [cells(v) for v in variables if v.shape in (Shape.STACK, Shape.PORT_ARRAY)]
        tables = tuple((v, cells(v)) for v in variables if v.shape is Shape.TABLE)
        return ArrayLengths(_rounded(sizes.k), max(alike, default=_SMALLEST_ROOM), tables)


def _rounded(length: int) -> int:
    return 1 << (max(length, _SMALLEST_ROOM) - 1).bit_length()


@dataclass(frozen=True)
class Program:
    model: Model
    system: System
    clauses: tuple[s.Clause, ...]
    room: ArrayLengths
    live: Liveness | None  # None for a simulation, which stores no state
    network: Network = Network.GIVEN
    solo: bool = False
    plain: bool = False  # relies on no analysis
    scheduler: str | None = None  # the header that makes the choices of a random run
    labels_as_data: bool = False
    decoupled: bool = False
    anonymous: bool = False  # whether a decoupled search leaves out which robot a part is


@lru_cache(maxsize=64)
def source_of(program: Program) -> str:
    return "\n".join(_lines(program)) + "\n"


def _lines(program: Program) -> Iterator[str]:
    model, system = program.model, program.system
    require_support("the explicit engine" if program.live else "a random run", system)
    shared = frozenset(model.variables) if program.plain else written_by_others(model)
    if program.decoupled:
        shared = frozenset()  # it judges a host after each visit
    shared |= frozenset(model.boards)
    constructs = set(map(type, walk((model.rules, program.clauses))))
    measures = {each.measure for each in program.clauses if isinstance(each, s.Bound)}
    blocks = system.missing > 0 and not system.relabelled
    has_goal = not constructs.isdisjoint((s.Eventually, s.EventuallyAlways))
    is_probabilistic = s.Measure.EXPECTED_ROUNDS in measures or (system.coins and has_goal)
    builds_mdp = is_probabilistic and program.live is not None
    # Whether a step can change other robots too, if only by ending an epoch or by a crash.
    wide = system.writes_together or shared or system.crashes or not measures.isdisjoint(s.TIMED)
    settings = {
        "MAX_ROBOTS": program.room.robots,
        "MAX_CELLS": program.room.cells,
        "CLAUSES": len(program.clauses),
        "RULES": len(model.rules),
        "ALL_FIRE": system.all_fire,
        "WRITES_TOGETHER": system.writes_together,
        "ALWAYS_FAIR": system.always_fair,
        "MUTEX_LASTS": system.mutex_lasts,
        "SOLO": program.solo,
        "ANONYMOUS": program.anonymous,
        "OPEN_PORTS": program.network is not Network.GIVEN,
        "GROWN_GRAPH": program.network is Network.GROWN,
        "READS_HERE": reads_here(model.rules) or Beyond in constructs,
        "TRANSIT": system.transit,
        "HALTS": Halt in constructs,
        "UNDOCKS": Undock in constructs,
        "DISTANCES": Distance in constructs,
        "CRASHES": system.crashes > 0,
        "BOARDS": bool(model.boards),
        "GLOBAL": system.communication is Communication.GLOBAL,
        "MISSING": system.missing > 0,
        "RELABELLED": system.relabelled,
        "BYZANTINE": system.byzantine > 0,
        "MAY_IDLE": system.may_idle,
        "COINS": Toss in constructs,
        "BUILDS_MDP": builds_mdp,
        "READS_ENTRY": system.relabelled and (not program.live or program.live.undocked.entry),
        "READS_BLOCKED": blocks and (program.plain or Sense.BLOCKED in walk(model.rules)),
        "TIMED": not measures.isdisjoint(s.TIMED),
        "DOCKING_TIMED": s.Measure.DOCKING_TIME in measures,
        "TOTAL_MOVES": s.Measure.TOTAL_MOVES in measures,
        "SHARED_WRITES": bool(shared),
        "SHARED_STACKS": any(variable.shape is Shape.STACK for variable in shared),
        "REPACKS": bool(program.live) and not (wide or program.solo or program.decoupled),
        "DOCKED_RULES": any(rule.docked for rule in model.rules),
    }
    yield from (f"#define {name} {value:d}" for name, value in settings.items())
    yield f"#define CLAUSE_KINDS {', '.join(map(_kind, program.clauses))}"
    yield from _include("values")
    yield from memory(model, dict(program.room.tables))
    yield from _include("successors" if program.live else "random_run")
    yield from _include("mdp") if builds_mdp else ()
    yield from _include("meetings") if program.decoupled else ()
    yield from (f'#pragma GCC diagnostic ignored "-W{each}"' for each in _IGNORED_WARNINGS)
    yield from declarations(model, host_cells(model) if program.solo else {}, system)
    asserted = {it.name: i for i, it in enumerate(program.clauses) if isinstance(it, s.Asserted)}
    yield from rules(model, asserted, system)
    singly = program.solo or program.decoupled
    yield from observation(model, program.clauses, shared, solo=singly, plain=program.plain)
    yield from _include(program.scheduler) if program.scheduler else ()
    if program.live:
        yield from packing(
            model, program.live, solo=program.solo, renames=not program.labels_as_data
        )


def _kind(clause: s.Clause) -> str:
    match clause:
        case s.Eventually():
            return "EVENTUALLY"
        case s.EventuallyAlways():
            return "EVENTUALLY_ALWAYS"
        case s.Faultless():
            return "FAULTLESS"
        case s.Asserted():
            return "ASSERTED"
        case s.Invariant() | s.Reachable() | s.Bound():
            return "OTHER_CLAUSE"
        case _:
            assert_never(clause)


def _include(header: str) -> list[str]:
    return ["", f'#include "runtime/{header}.h"', ""]
