"""Finds the C compilers, and runs one in a way that can be stopped."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.util import find_spec

from verifier.errors import InputError

Compiler = tuple[str, ...]

# Unless it is told otherwise, zig links a sanitizer into code that it does not optimise.
_ZIG = sys.executable, "-m", "ziglang", "cc", "-fno-sanitize=undefined"
_NO_MEMORY = re.compile(r"out ?of ?memory|memory exhausted|cannot allocate|failed to map", re.I)
_POLL_SECONDS, _WEIGHING_SECONDS = 0.02, 0.25


class CompilerFailed(Exception):
    """The message is the cause."""


def find_compilers() -> list[Compiler]:
    """In the order to try them. One that $CC names stands alone: its flags may matter."""
    name, *flags = _chosen() or [""]
    if path := shutil.which(name):
        return [(path, *flags)]
    found: dict[str, Compiler] = {}
    for path in filter(None, map(shutil.which, ("cc", "gcc", "clang"))):
        found.setdefault(os.path.realpath(path), (path,))
    return [*found.values(), *([_ZIG] if find_spec("ziglang") else [])]


def missing_choice() -> str | None:
    """The program that $CC names, if there is no such."""
    return next((name for name in _chosen()[:1] if not shutil.which(name)), None)


def _chosen() -> list[str]:
    try:
        words = shlex.split(os.environ.get("CC", ""))
    except ValueError as problem:
        raise InputError(f"cannot read $CC: {problem}") from None
    return [*map(os.path.expanduser, words[:1]), *words[1:]]


def run_compiler(command: Sequence[str], scratch: str, watch: Callable[[int], None]) -> None:
    """`watch` is told again and again how many bytes the compiler holds, and raises to stop it."""
    try:
        # In a process group of its own, so that Ctrl-C reaches the search and not the compiler.
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
            env=os.environ | {"TMPDIR": scratch, "LC_ALL": "C"},
            start_new_session=True,
        )
    except OSError as problem:
        raise CompilerFailed(problem.strerror) from None
    with process:
        try:
            output = _output_of(process, watch)
        except BaseException:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            raise
    if process.returncode and _NO_MEMORY.search(output):
        raise MemoryError
    if process.returncode:
        said = (line for line in output.splitlines() if "error" in line.lower())
        raise CompilerFailed(next(said, f"exit status {process.returncode}"))


def _output_of(process: "subprocess.Popen[str]", watch: Callable[[int], None]) -> str:
    held, weighed = 0, time.monotonic()
    while True:
        if time.monotonic() - weighed > _WEIGHING_SECONDS:
            held, weighed = _memory_of(process.pid), time.monotonic()
        watch(held)
        with suppress(subprocess.TimeoutExpired):
            return process.communicate(timeout=_POLL_SECONDS)[0]


def _memory_of(pid: int) -> int:
    import psutil

    try:
        driver = psutil.Process(pid)
        return sum(each.memory_info().rss for each in (driver, *driver.children(recursive=True)))
    except psutil.Error:  # one has just ended
        return 0
