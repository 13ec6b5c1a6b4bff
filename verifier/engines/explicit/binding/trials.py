"""A hunt's trial in Python: all that decides one run. binding/hunt.h says what each part means."""

import ctypes
from array import array
from collections.abc import Sequence
from ctypes import Structure
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, chain, pairwise
from typing import NamedTuple

from verifier.engines.explicit.binding import c, int_array


class Habit(NamedTuple):
    node: int
    seed: int = 0
    wakes: int = 0
    pace: int = 0
    pause_at: int = c.NONE
    pause: int = 0
    crash_at: int = c.NONE


@dataclass(frozen=True)
class Trial:
    """The graph stays packed, since most trials only pass from one batch to another."""

    first_port: bytes = b""
    neighbour: bytes = b""
    habits: tuple[Habit, ...] = ()
    member: int = c.NONE
    rhythm: int = 0
    stubborn: int = 0
    patience: int = 0

    def on(self, ports: Sequence[Sequence[int]]) -> "Trial":
        first_port = array("i", accumulate(map(len, ports), initial=0))
        neighbour = array("i", chain.from_iterable(ports))
        return replace(self, first_port=first_port.tobytes(), neighbour=neighbour.tobytes())

    @cached_property
    def ports(self) -> tuple[tuple[int, ...], ...]:
        far = array("i", self.neighbour)
        return tuple(tuple(far[start:end]) for start, end in pairwise(array("i", self.first_port)))

    @property
    def k(self) -> int:
        return len(self.habits)

    @property
    def n(self) -> int:
        return len(self.first_port) // 4 - 1

    @property
    def m(self) -> int:
        return len(self.neighbour) // 8

    @property
    def placement(self) -> tuple[int, ...]:
        return tuple(each.node for each in self.habits)


def to_c(trial: Trial) -> Structure:
    manner = trial.member, trial.rhythm, trial.stubborn, trial.patience
    tables = int_array(trial.first_port), int_array(trial.neighbour)
    packed: Structure = c.Trial(trial.k, trial.n, *manner, *tables)
    packed.habits = (c.Habit * trial.k)(*trial.habits)
    return packed


def room_for_trial(k: int, nodes: int, ports: int) -> Structure:
    tables = (ctypes.c_int32 * (nodes + 1))(), (ctypes.c_int32 * ports)()
    room: Structure = c.Trial(first_port=tables[0], neighbour=tables[1], habits=(c.Habit * k)())
    return room


def from_c(packed: Structure) -> Trial:
    first_port = ctypes.string_at(packed.first_port, 4 * (packed.n + 1))
    neighbour = ctypes.string_at(packed.neighbour, 4 * packed.first_port[packed.n])
    width = len(Habit._fields)
    numbers = array("i", ctypes.string_at(packed.habits, 4 * width * packed.k))
    habits = tuple(Habit(*numbers[width * r : width * (r + 1)]) for r in range(packed.k))
    manner = packed.member, packed.rhythm, packed.stubborn, packed.patience
    return Trial(first_port, neighbour, habits, *manner)
