"""The threads, time and memory that a check may use, and the way to stop it."""

import os
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import psutil

_CGROUP_ROOT = Path("/sys/fs/cgroup")
_SHARE_OF_FREE_MEMORY = 0.8


class LimitReached(Exception):
    """A search must stop. The message is the reason that the report gives."""


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def memory_in_use() -> int:
    return _process(os.getpid()).memory_info().rss


_process = cache(psutil.Process)  # making one takes longer than asking it


def memory_ceiling() -> int:
    """What this process may grow to, short of what the machine or its container can give."""
    free = min([psutil.virtual_memory().available, *_container_headroom()])
    return memory_in_use() + int(free * _SHARE_OF_FREE_MEMORY)


def _container_headroom(membership: Path = Path("/proc/self/cgroup")) -> list[int]:
    """The room left under each limit of this process's control groups and their ancestors."""
    try:
        groups = [line.split(":", 2) for line in membership.read_text().splitlines()]
    except OSError:
        return []
    room = []
    for _, controllers, group in groups:
        if not controllers:
            root, limit, anonymous = _CGROUP_ROOT, "memory.max", "anon"
        elif "memory" in controllers.split(","):
            root, limit, anonymous = _CGROUP_ROOT / "memory", "memory.limit_in_bytes", "total_rss"
        else:
            continue
        inner = Path(group.lstrip("/"))
        for folder in (root / each for each in (inner, *inner.parents)):
            try:
                # The page cache counts as used too, but is given back on demand.
                used = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                room.append(int((folder / limit).read_text()) - int(used[anonymous]))
            except (OSError, ValueError, KeyError):
                continue  # no limit at this level
    return room


def _ignore(_: str) -> None:
    pass


@dataclass(frozen=True)
class Budget:
    """Engines call `check` many times a second. A Ctrl-C handler only has to set `interrupted`."""

    threads: int = field(default_factory=all_cores)
    deadline: float | None = None  # on the clock of time.monotonic
    max_memory: int = field(default_factory=memory_ceiling)  # bytes, for the whole process
    interrupted: threading.Event = field(default_factory=threading.Event)
    progress: Callable[[str], None] = _ignore  # given a phrase such as "1,200 states"

    def check(self) -> None:
        if self.interrupted.is_set():
            raise LimitReached("interrupted")
        if self.deadline is not None and time.monotonic() >= self.deadline:
            raise LimitReached("the time limit was reached")
        if memory_in_use() > self.max_memory:
            raise self.out_of_memory()

    def out_of_memory(self) -> LimitReached:
        return LimitReached(f"the memory limit of {self.max_memory >> 20:,} MB was reached")
