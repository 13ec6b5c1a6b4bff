"""Makes a budget bind work that does not look at it, and names the limit behind a failure."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace

from verifier.errors import InputError, InternalError
from verifier.limits import ulimits
from verifier.limits.budget import Budget, LimitReached, memory_ceiling, memory_in_use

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
        is_cramped = any(room.size < _LARGEST_LIBRARY for room in ulimits.rooms())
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
