"""Finds a C compiler, and runs it in a way that can be stopped."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib.util import find_spec
from threading import Event

from verifier.errors import InputError

# Unless it is told otherwise, zig links a sanitizer into code that it does not optimise.
_ZIG = sys.executable, "-m", "ziglang", "cc", "-fno-sanitize=undefined"


def find_compiler() -> tuple[str, ...] | None:
    try:
        chosen = shlex.split(os.environ.get("CC", ""))
    except ValueError as problem:
        raise InputError(f"cannot read $CC: {problem}") from None
    for name, *flags in filter(None, (chosen, ["cc"])):
        if path := shutil.which(name):
            return path, *flags
    return _ZIG if find_spec("ziglang") else None


def run_compiler(command: Sequence[str], scratch: str, abandoned: Event) -> None:
    # In a process group of its own, so that Ctrl-C reaches the search and not the compiler.
    with subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
        env=os.environ | {"TMPDIR": scratch},
        start_new_session=True,
    ) as process:
        output = None
        while output is None:
            if abandoned.is_set():
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
            with suppress(subprocess.TimeoutExpired):
                output = process.communicate(timeout=0.02)[0]
    if process.returncode:
        said = [line for line in output.splitlines() if "error" in line.lower()]
        cause = said[0] if said else f"exit status {process.returncode}"
        advice = "set $CC to another, or use `--engine reference`"
        raise InputError(f"the C compiler {command[0]} failed ({cause}): {advice}")
