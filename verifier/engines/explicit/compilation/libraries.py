"""Turns C into loaded libraries, in the background and through a cache on disk."""

import atexit
import hashlib
import os
import platform
import tempfile
from concurrent.futures import Future
from ctypes import CDLL
from functools import cache
from pathlib import Path
from threading import Event, Thread

from verifier.engines.explicit.compilation.compiler import find_compiler, run_compiler
from verifier.errors import InputError

KERNEL = '#include "kernel/search.c"\n'

_HERE = Path(__file__).parents[1]
_FLAGS = "-std=gnu11", "-fwrapv", "-fPIC", "-fvisibility=hidden", "-shared", "-pipe"
# $VERIFY_STRICT_C, which the tests set, keeps the assertions and makes each warning an error.
_STRICT, _LENIENT = ("-Wall", "-Wextra", "-Werror"), ("-w", "-DNDEBUG")
_exiting = Event()


@cache
def library(source: str, *, optimised: bool) -> Future[CDLL]:
    """Starts compiling, unless that has begun. An optimised build serves for both kinds."""
    future: Future[CDLL] = Future()

    def build() -> None:
        try:
            future.set_result(_load(source, optimised))
        except Exception as problem:
            future.set_exception(problem)

    thread = Thread(target=build, name="compiler", daemon=True)
    thread.start()
    atexit.register(_abandon, thread)
    return future


def kernel() -> Future[CDLL]:
    return library(KERNEL, optimised=True)


def _abandon(thread: Thread) -> None:
    _exiting.set()
    thread.join()


os.register_at_fork(after_in_child=library.cache_clear)  # the threads stay with the parent


def _load(source: str, optimised: bool) -> CDLL:
    compiler = find_compiler()
    if compiler is None:
        raise InputError("the explicit engine needs a C compiler: set $CC, or install cc")
    command = *compiler, *_FLAGS, *(_STRICT if os.environ.get("VERIFY_STRICT_C") else _LENIENT)
    identity = command, os.stat(compiler[0]).st_mtime_ns, platform.machine(), _fixed_c(), source
    name = hashlib.sha256(repr(identity).encode()).hexdigest()[:32]
    try:
        return _load_from(_cache_folder() / name, command, source, optimised)
    except OSError:  # a cache that is read-only, full, or may not hold programs
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            return _load_from(Path(folder), command, source, optimised)


def _load_from(folder: Path, command: tuple[str, ...], source: str, optimised: bool) -> CDLL:
    level = "O2" if optimised else "O0"
    for built in (*folder.glob("O2-*.so"), *folder.glob(f"{level}-*.so")):
        if built.stem[3:] == _checksum(built):  # a damaged library could crash, or answer wrongly
            return CDLL(str(built))
    folder.mkdir(parents=True, exist_ok=True)
    # Built aside and then renamed, so that a concurrent run sees all of it or nothing.
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        code, product = Path(scratch, "source.c"), Path(scratch, "product.so")
        code.write_text(source, encoding="ascii")
        arguments = f"-{level}", "-I", str(_HERE), "-o", str(product), str(code)
        run_compiler((*command, *arguments), scratch, _exiting)
        code.replace(folder / code.name)
        return CDLL(str(product.replace(folder / f"{level}-{_checksum(product)}.so")))


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]


def _cache_folder() -> Path:
    if chosen := os.environ.get("VERIFY_CACHE"):
        return Path(chosen).absolute()
    from platformdirs import user_cache_path

    return user_cache_path("dispersion-verifier")


@cache
def _fixed_c() -> list[bytes]:
    return [path.read_bytes() for path in sorted(_HERE.glob("*/*.[ch]"))]
