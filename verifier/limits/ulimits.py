"""Reads the limits that `ulimit` sets on this process, which the system enforces without mercy."""

import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

_RESERVE = 16 << 20  # for growth between two checks, and for the report
_USUAL_STACK = 8 << 20
_M_ARENA_MAX = -8  # of glibc's malloc.h


@dataclass(frozen=True, order=True)
class Room:
    """What is left under one limit on memory."""

    size: int
    limit: str


def rooms() -> Iterator[Room]:
    for resource, column, name in (
        ("RLIMIT_AS", 0, "address-space limit (ulimit -v)"),
        ("RLIMIT_DATA", 5, "data limit (ulimit -d)"),
    ):
        if (most := _soft_limit(resource)) is not None and sys.platform == "linux":
            from mmap import PAGESIZE

            with suppress(OSError), open("/proc/self/statm", "rb", buffering=0) as pages:
                used = int(pages.read(256).split()[column]) * PAGESIZE
                yield Room(most - _RESERVE - used, f"{name} of {most >> 20:,} MB")


def threads() -> Iterator[int]:
    """Each thread's whole stack counts against these limits. Stacks get a quarter of the room."""
    stack = _soft_limit("RLIMIT_STACK") or _USUAL_STACK
    return (max(room.size // (4 * stack), 1) for room in rooms())


def is_cpu_time_spent() -> bool:
    """Leaves a second or a twentieth, to report in."""
    most = _soft_limit("RLIMIT_CPU")
    return most is not None and time.process_time() > most - min(max(1, most / 20), most / 2)


def spare_address_space() -> None:
    """Or glibc would reserve 64 MB for each thread. Only a command may do this to its process."""
    if any(rooms()):
        from ctypes import CDLL

        with suppress(AttributeError):
            CDLL(None).mallopt(_M_ARENA_MAX, 1)


def _soft_limit(name: str) -> int | None:
    if sys.platform == "win32":
        return None
    import resource

    most = resource.getrlimit(getattr(resource, name))[0]
    return None if most == resource.RLIM_INFINITY else most
