"""The threads, time and memory that a check may use, and how they are enforced."""

import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import field, replace

from verifier.environment import system_limits
from verifier.environment.errors import InputError, InternalError
from verifier.environment.frozen import dataclass

_SHARE_OF_FREE_MEMORY = 0.8
_GROWTH_WORTH_RELEASING = 1.05  # or a sweep near its limit would collect before each instance

_in_use_after_release = 0


class LimitReached(BaseException):
    """The work must stop. The message is the reason that the report gives.

    Not an Exception, so that no reader of files mistakes it for a damaged file.
    """


def all_cores() -> int:
    """Those that this process may run on, as far as its container and `ulimit` let it use them."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *system_limits.cores(), *system_limits.threads()])


def memory_in_use() -> int:
    with suppress(OSError):
        return system_limits.process_memory(system_limits.RESIDENT)
    import psutil  # where Linux's files are there, a check starts sooner without it

    return psutil.Process().memory_info().rss


def _available_memory() -> int:
    with suppress(OSError), open("/proc/meminfo", "rb") as lines:
        for name, size, *_ in map(bytes.split, lines):
            if name == b"MemAvailable:" and int(size):
                return int(size) << 10
    import psutil

    return psutil.virtual_memory().available


def memory_ceiling() -> int:
    """What this process may grow to, short of what the machine or its container can give."""
    free = min([_available_memory(), *system_limits.free_memory()])
    return memory_in_use() + int(free * _SHARE_OF_FREE_MEMORY)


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
    # For each worker of a cluster: the limit as it was given, since this machine's is not theirs.
    worker_memory: int = sys.maxsize
    max_states: int = sys.maxsize  # a compiled search stops soon after it has more

    def check(self) -> None:
        if self.interrupted.is_set():
            raise LimitReached("interrupted")
        if self.deadline is not None and time.monotonic() >= self.deadline:
            raise LimitReached("the time limit was reached")
        if system_limits.is_cpu_time_spent():
            raise LimitReached("the CPU-time limit (ulimit -t) was reached")
        if self.room() < 0:
            raise self.out_of_memory()

    def release_freed_memory(self) -> None:
        """Call it between two searches. What Z3 frees stays resident, and so counts as in use."""
        global _in_use_after_release
        in_use = memory_in_use()
        _in_use_after_release = min(_in_use_after_release, in_use)
        if in_use > max(self.max_memory / 2, _in_use_after_release * _GROWTH_WORTH_RELEASING):
            gc.collect()
            with suppress(AttributeError, ImportError, OSError):  # only glibc has it
                from ctypes import CDLL

                CDLL(None).malloc_trim(0)
            _in_use_after_release = memory_in_use()

    def room(self) -> int:
        """The bytes that may still be allocated."""
        return self._tightest().size

    def out_of_memory(self) -> LimitReached:
        return LimitReached(f"the {self._tightest().limit} was reached")

    def _tightest(self) -> system_limits.Headroom:
        name = f"memory limit of {self.max_memory >> 20:,} MB"
        return min(
            [
                system_limits.Headroom(self.max_memory - memory_in_use(), name),
                *system_limits.rooms(),
            ]
        )


_TICK_SECONDS = 0.05
_TICKS_OF_GRACE = 5  # work that does check its budget stops by itself, and keeps more
_LARGEST_LIBRARY = 64 << 20
_GRACE_SECONDS, _GRACE_BYTES = 1, 64 << 20


@contextmanager
def enforced(budget: Budget) -> Iterator[None]:
    """The block raises LimitReached soon after a limit is passed, whatever it is doing."""
    try:
        with _ticking(budget) if _is_alarm_free() else nullcontext():
            yield
    except (InputError, InternalError):
        raise
    except Exception as problem:
        # Libraries that cannot be mapped, and threads that get no stack, fail in their own words.
        is_cramped = any(room.size < _LARGEST_LIBRARY for room in system_limits.rooms())
        if isinstance(problem, MemoryError) or is_cramped:
            raise budget.out_of_memory() from None
        if isinstance(problem, RuntimeError) and "can't start new thread" in str(problem):
            raise LimitReached("the system allows no more threads; lower --threads") from None
        raise


@contextmanager
def enforced_with_grace(budget: Budget) -> Iterator[Budget]:
    """For what a report needs: even a tiny limit leaves enough to list the instances."""
    lenient = replace(
        budget,
        deadline=budget.deadline and max(budget.deadline, time.monotonic()) + _GRACE_SECONDS,
        max_memory=max(budget.max_memory, min(memory_in_use() + _GRACE_BYTES, memory_ceiling())),
    )
    with enforced(lenient):
        yield lenient


def _is_alarm_free() -> bool:
    """Only the main thread gets signals, and a program that calls us may have its own alarm."""
    return (
        hasattr(signal, "setitimer")
        and threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGALRM) == signal.SIG_DFL
        and not signal.getitimer(signal.ITIMER_REAL)[0]
    )


@contextmanager
def _ticking(budget: Budget) -> Iterator[None]:
    overdue = 0

    def tick(*_: object) -> None:
        nonlocal overdue
        if isinstance(sys.exception(), LimitReached | KeyboardInterrupt):  # let it clear up
            overdue = 0
            return
        try:
            budget.check()
        except LimitReached:
            overdue = (overdue + 1) % _TICKS_OF_GRACE
            if not overdue:
                raise

    signal.signal(signal.SIGALRM, tick)
    try:
        signal.setitimer(signal.ITIMER_REAL, _TICK_SECONDS, _TICK_SECONDS)
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
