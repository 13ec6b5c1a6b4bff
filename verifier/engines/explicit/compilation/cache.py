"""Keeps built libraries on disk, each under a name for all that it depends on."""

import hashlib
import os
import platform
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from ctypes import CDLL
from functools import cache
from itertools import takewhile
from pathlib import Path

from verifier.cache_folder import cache_folder
from verifier.engines.explicit.compilation.compiler import Compiler, CompilerFailed, run_compiler

_INCLUDES = Path(__file__).parents[1]
_FLAGS = "-std=gnu11", "-fwrapv", "-fPIC", "-fvisibility=hidden", "-shared", "-pipe"
# $VERIFY_STRICT_C, which the tests set, keeps the assertions and makes each warning an error.
_STRICT = "-Wall", "-Wextra", "-Werror"
_LENIENT = "-w", "-DNDEBUG", "-fno-asynchronous-unwind-tables"
_PROCESSOR_FACTS = "vendor_id", "flags", "Features", "CPU part", "isa", "cpu"

Folder = Callable[[], AbstractContextManager[str]]


def folders(compiler: Compiler, source: str) -> Iterator[Folder]:
    """The cache, and then a temporary folder: the cache may be full, or may not hold programs."""

    def cached() -> AbstractContextManager[str]:
        identity = _command(compiler), os.stat(compiler[0]).st_mtime_ns, _surroundings(), source
        name = hashlib.sha256(repr(identity).encode()).hexdigest()[:32]
        return nullcontext(os.path.join(cache_folder(), name))

    yield cached
    yield lambda: tempfile.TemporaryDirectory(ignore_cleanup_errors=True)


def load_from(
    folder: Path, compiler: Compiler, source: str, level: str, watch: Callable[[int], None]
) -> CDLL:
    """Builds it first if it is not there. Raises OSError or CompilerFailed."""
    for built in (*folder.glob("O2-*.so"), *folder.glob(f"{level}-*.so")):
        if built.stem[3:] == _checksum(built):  # a damaged library could crash, or answer wrongly
            return CDLL(str(built))
    folder.mkdir(parents=True, exist_ok=True)
    # Built aside and then renamed, so that a concurrent run sees all of it or nothing.
    with tempfile.TemporaryDirectory(dir=folder, ignore_cleanup_errors=True) as scratch:
        code, product = Path(scratch, "source.c"), Path(scratch, "product.so")
        code.write_text(source, encoding="ascii")
        arguments = f"-{level}", "-I", str(_INCLUDES), "-o", str(product), str(code)
        run_compiler((*_command(compiler), *arguments), scratch, watch)
        if not product.exists():
            raise CompilerFailed("it made no library")
        code.replace(folder / code.name)
        return CDLL(str(product.replace(folder / f"{level}-{_checksum(product)}.so")))


def _command(compiler: Compiler) -> tuple[str, ...]:
    return *compiler, *_FLAGS, *(_STRICT if os.environ.get("VERIFY_STRICT_C") else _LENIENT)


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]


@cache
def _surroundings() -> object:
    """Machines may share a cache, and a compiler may build for this very processor, unasked."""
    fixed_c = [path.read_bytes() for path in sorted(_INCLUDES.rglob("*.[ch]"))]
    return fixed_c, platform.system(), platform.machine(), platform.libc_ver(), processor()


def processor(description: Path = Path("/proc/cpuinfo")) -> list[str]:
    """What it can run, or where that is unknown, the name of the machine."""
    with suppress(OSError), description.open(errors="replace") as lines:
        first = takewhile(str.strip, lines)
        if facts := [line for line in first if line.partition(":")[0].strip() in _PROCESSOR_FACTS]:
            return facts
    return [platform.node()]
