"""Reads the limits that `ulimit` and Linux's control groups set on this process."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from math import ceil
from pathlib import Path

_RESERVE = 16 << 20  # for growth between two checks, and for the report
_USUAL_STACK = 8 << 20
_M_ARENA_MAX = -8  # of glibc's malloc.h


@dataclass(frozen=True, order=True)
class Headroom:
    """What is left under one limit on memory."""

    size: int
    limit: str


MAPPED, RESIDENT, DATA = 0, 1, 5  # columns of statm


def process_memory(column: int) -> int:
    """In bytes. Raises OSError on other systems than Linux."""
    with open("/proc/self/statm", "rb", buffering=0) as pages:
        return int(pages.read(256).split()[column]) * os.sysconf("SC_PAGE_SIZE")


def rooms() -> Iterator[Headroom]:
    for resource, column, name in (
        ("RLIMIT_AS", MAPPED, "address-space limit (ulimit -v)"),
        ("RLIMIT_DATA", DATA, "data limit (ulimit -d)"),
    ):
        if (most := _soft_limit(resource)) is not None and sys.platform == "linux":
            with suppress(OSError):
                used = process_memory(column)
                yield Headroom(most - _RESERVE - used, f"{name} of {most >> 20:,} MB")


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


MEMBERSHIP = Path("/proc/self/cgroup")
ROOT = Path("/sys/fs/cgroup")

# Past memory.high nothing is killed, but without swap the process all but stops.
_MEMORY_LIMITS = "memory.max", "memory.high", "memory.limit_in_bytes"
# In version 1, the least limit of a group and its ancestors, whose folders a container may not see.
_INHERITED_LIMIT = "hierarchical_memory_limit"
# The rest of what is charged is page cache, which is given back on demand.
_HELD = "anon", "shmem", "total_rss", "total_shmem"
_CPU_QUOTAS = ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]


def free_memory() -> Iterator[int]:
    """The bytes left under each limit."""
    for folder in _groups("memory"):
        counts = _memory_counts(folder)
        held = sum(counts.get(name, 0) for name in (_HELD[:2] if "anon" in counts else _HELD[2:]))
        for limit in _MEMORY_LIMITS:
            with suppress(OSError, ValueError):  # no such limit at this level
                yield max(int((folder / limit).read_text()) - held, 0)
        if _INHERITED_LIMIT in counts:
            yield max(counts[_INHERITED_LIMIT] - held, 0)


def cores() -> Iterator[int]:
    """The cores that each quota keeps busy."""
    for folder in _groups("cpu"):
        for files in _CPU_QUOTAS:
            with suppress(OSError, ValueError):
                words = " ".join((folder / name).read_text() for name in files).split()
                quota, period = map(int, words)
                if quota > 0 and period > 0:
                    yield ceil(quota / period)


def _memory_counts(folder: Path) -> dict[str, int]:
    try:
        lines = (folder / "memory.stat").read_text().splitlines()
        return {name: int(count) for name, count in map(str.split, lines)}
    except (OSError, ValueError):  # some sandboxes give only the limit
        return {}


def _groups(controller: str) -> Iterator[Path]:
    """This process's groups and their ancestors. A container may see its own group as the root."""
    with suppress(OSError, ValueError):
        for line in MEMBERSHIP.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                root, inner = ROOT / controller if controllers else ROOT, Path(group.lstrip("/"))
                yield from (root / each for each in (inner, *inner.parents))
