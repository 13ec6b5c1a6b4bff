"""Turns C into loaded libraries in the background, by whichever compiler and folder will serve."""

import atexit
import os
import shlex
import sys
from concurrent.futures import CancelledError, Future, wait
from contextlib import suppress
from ctypes import CDLL
from pathlib import Path
from threading import Event, Thread
from typing import TYPE_CHECKING

from verifier.engines.explicit.compilation.cache import folders, load_from
from verifier.engines.explicit.compilation.compiler import CompilerFailed, find_compilers
from verifier.errors import InputError

if TYPE_CHECKING:
    from verifier.limits.budget import Budget

KERNEL = '#include "kernel/search.c"\n'

_POLL_SECONDS = 0.02
_exiting = Event()


class Build(Future[CDLL]):
    max_memory = sys.maxsize  # for the compiler, until somebody with a budget waits for it

    def within(self, budget: "Budget") -> CDLL:
        """Waits for the compiler. Raises LimitReached, MemoryError or InputError."""
        self.max_memory = budget.max_memory
        while not self.done():
            budget.progress("compiling")
            budget.check()
            wait([self], _POLL_SECONDS)
        return self.result()

    def run(self, source: str, optimised: bool) -> None:
        try:
            if optimised:
                with suppress(InputError, MemoryError):  # slow code gives the same verdict
                    return self.set_result(self._load(source, "O2"))
            self.set_result(self._load(source, "O0"))
        except Exception as problem:
            self.set_exception(problem)

    def _load(self, source: str, level: str) -> CDLL:
        causes = []
        for compiler in find_compilers():
            for folder in folders(compiler, source):
                try:
                    with folder() as path:
                        return load_from(Path(path), compiler, source, level, self._watch)
                except CompilerFailed as cause:
                    failure = f"the C compiler {shlex.join(compiler)} failed ({cause})"
                except OSError as cause:
                    failure = f"what {shlex.join(compiler)} builds cannot be kept or run ({cause})"
            causes.append(failure)
        raise InputError(
            f"{'; '.join(causes) or 'there is no C compiler'}. Set $CC to gcc or clang, and "
            "$VERIFY_CACHE to a folder that has room and may hold programs (not noexec); "
            "or use `--engine reference`"
        )

    def _watch(self, held: int) -> None:
        if _exiting.is_set():
            raise CancelledError
        if held > self.max_memory:
            raise MemoryError


_builds: dict[tuple[str, bool], Build] = {}
os.register_at_fork(after_in_child=_builds.clear)  # the threads stay with the parent


def library(source: str, *, optimised: bool) -> Build:
    """Starts compiling, unless that has begun. An optimised build serves for both kinds."""
    build = _builds.get((source, optimised))
    # What failed is tried again, as a later call may have more memory, or a mended setting.
    if build is None or (build.done() and build.exception()):
        build = _builds[source, optimised] = Build()
        thread = Thread(target=build.run, args=(source, optimised), name="compiler", daemon=True)
        try:
            thread.start()
            atexit.register(_abandon, thread)
        except RuntimeError:  # the system has no thread to spare
            build.run(source, optimised)
    return build


def kernel() -> Build:
    return library(KERNEL, optimised=True)


def _abandon(thread: Thread) -> None:
    _exiting.set()
    thread.join()
