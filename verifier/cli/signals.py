"""Handles the signals that ask a command to stop: Ctrl-C, a CI runner's, a closed terminal's."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_REQUESTS_TO_STOP = [it for it in signal.Signals if it.name in ("SIGINT", "SIGTERM", "SIGHUP")]


@contextmanager
def when_asked_to_stop(handler: Callable[[], None]) -> Iterator[None]:
    with ExitStack() as stack:
        for number in _REQUESTS_TO_STOP:
            if number is signal.SIGINT or signal.getsignal(number) is not signal.SIG_IGN:  # nohup
                stack.enter_context(handling(number, handler))
        yield


@contextmanager
def signals_held() -> Iterator[None]:
    """They wait for `release_signals`: an exception in mid-import can be lost, or strand a lock."""
    _mask("SIG_BLOCK")
    try:
        yield
    finally:
        release_signals()


def release_signals() -> None:
    _mask("SIG_UNBLOCK")


def _mask(how: str) -> None:
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(getattr(signal, how), _REQUESTS_TO_STOP)


@contextmanager
def handling(number: signal.Signals, handler: Callable[[], None]) -> Iterator[bool]:
    """Yields whether it could: only the main thread may handle a signal."""
    if threading.current_thread() is not threading.main_thread():
        yield False
        return
    previous = signal.signal(number, lambda *_: handler())
    try:
        yield True
    finally:
        signal.signal(number, previous)
