"""Finds a C compiler, and turns source into loaded libraries through a cache on disk."""

import ctypes
import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from verifier.errors import InputError

KERNEL = '#include "kernel/search.c"\n'

_HERE = Path(__file__).parent
_FLAGS = "-std=gnu11", "-O2", "-fwrapv", "-fPIC", "-fvisibility=hidden", "-shared", "-pipe", "-w"


def find_compiler() -> tuple[str, ...] | None:
    try:
        chosen = shlex.split(os.environ.get("CC", ""))
    except ValueError as problem:
        raise InputError(f"cannot read $CC: {problem}") from None
    for name, *flags in filter(None, (chosen, ["cc"])):
        if path := shutil.which(name):
            return path, *flags
    return (sys.executable, "-m", "ziglang", "cc") if find_spec("ziglang") else None


@cache
def library(source: str) -> Future[ctypes.CDLL]:
    """Starts compiling in the background, unless that has begun or is not needed."""
    return _pool().submit(_load, source)


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(os.cpu_count(), "compiler")


def _forget_threads() -> None:
    _pool.cache_clear()
    library.cache_clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_threads)


def _load(source: str) -> ctypes.CDLL:
    compiler = find_compiler()
    if compiler is None:
        raise InputError("the explicit engine needs a C compiler: set $CC, or install cc")
    command = *compiler, *_FLAGS
    identity = command, os.stat(compiler[0]).st_mtime_ns, platform.machine(), _fixed_c(), source
    name = hashlib.sha256(repr(identity).encode()).hexdigest()[:32]
    try:
        return _load_from(_cache_folder() / name, command, source)
    except OSError:  # a cache that is read-only, full, or may not hold programs
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            return _load_from(Path(folder, name), command, source)


def _load_from(stem: Path, command: tuple[str, ...], source: str) -> ctypes.CDLL:
    if built := _intact_build(stem):
        return ctypes.CDLL(str(built))
    stem.mkdir(parents=True, exist_ok=True)
    # Built aside and then renamed, so that a concurrent run sees all of it or nothing.
    with tempfile.TemporaryDirectory(dir=stem) as scratch:
        code, product = Path(scratch, "source.c"), Path(scratch, "product.so")
        code.write_text(source, encoding="ascii")
        _compile((*command, "-I", str(_HERE), "-o", str(product), str(code)))
        code.replace(stem / code.name)
        return ctypes.CDLL(str(product.replace(stem / _name_by_content(product))))


def _intact_build(stem: Path) -> Path | None:
    """A damaged library could crash or, worse, answer wrongly."""
    return next((path for path in stem.glob("*.so") if path.name == _name_by_content(path)), None)


def _name_by_content(path: Path) -> str:
    return f"{hashlib.sha256(path.read_bytes()).hexdigest()[:16]}.so"


def _compile(command: tuple[str, ...]) -> None:
    # In a session of its own, so that Ctrl-C reaches the search and not the compiler.
    done = subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        errors="replace",
        start_new_session=True,
        check=False,
    )
    if done.returncode:
        said = [line for line in done.stderr.splitlines() if "error" in line.lower()]
        cause = said[0] if said else f"exit status {done.returncode}"
        advice = "set $CC to another, or use `--engine reference`"
        raise InputError(f"the C compiler {command[0]} failed ({cause}): {advice}")


def _cache_folder() -> Path:
    if chosen := os.environ.get("VERIFY_CACHE"):
        return Path(chosen).absolute()
    from platformdirs import user_cache_path

    return user_cache_path("dispersion-verifier")


@cache
def _fixed_c() -> list[bytes]:
    return [path.read_bytes() for path in sorted(_HERE.glob("*/*.[ch]"))]
