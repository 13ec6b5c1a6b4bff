"""Turns C into loaded libraries, in the background and through a cache on disk."""

import atexit
import hashlib
import os
import platform
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, wait
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from ctypes import CDLL
from functools import cache
from importlib.util import find_spec
from itertools import takewhile
from pathlib import Path
from threading import Event, Semaphore, Thread
from typing import TYPE_CHECKING

from verifier.environment.cache_folder import cache_folder
from verifier.environment.errors import InputError

if TYPE_CHECKING:
    from verifier.environment.budget import Budget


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


_INCLUDES = Path(__file__).parent
_FLAGS = "-std=gnu11", "-fwrapv", "-fPIC", "-fvisibility=hidden", "-shared", "-pipe"
_LEVELS = {  # the best first. O1 compiles in half the time of O2, and runs up to a tenth slower.
    "O2": ["-O2"],
    "O1": ["-O1", "-fstrict-aliasing", "-finline-functions"],
    "O0": ["-O0"],
}
# $VERIFY_STRICT_C, which the tests set, keeps the assertions and makes each warning an error.
_STRICT = "-Wall", "-Wextra", "-Werror"
_LENIENT = "-w", "-DNDEBUG", "-fno-asynchronous-unwind-tables"
_PROCESSOR_FACTS = "vendor_id", "flags", "Features", "CPU part", "isa", "cpu"
_LONGEST_WAIT_SECONDS = 2
_MOST_BUILDS = 1000  # of about 140 kB each
_BUILD = re.compile(r"[0-9a-f]{32}")
_IN_A_BUILD = re.compile(r"source\.c|O\d-[0-9a-f]{16}\.so|tmp\w{8}")

Folder = Callable[[], AbstractContextManager[str]]


def folders(compiler: Compiler, source: str) -> Iterator[Folder]:
    """The cache, and then a temporary folder: the cache may be full, or may not hold programs."""

    @contextmanager
    def cached() -> Iterator[str]:
        folder = os.path.join(cache_folder(), _name(compiler, source))
        try:
            os.utime(folder)  # a folder's time is that of its last use
        except OSError:  # it is new, or the cache is read-only
            _make_room(cache_folder())
        yield folder

    yield cached
    yield lambda: tempfile.TemporaryDirectory(ignore_cleanup_errors=True)


def _name(compiler: Compiler, source: str) -> str:
    identity = _command(compiler), os.stat(compiler[0]).st_mtime_ns, _surroundings(), source
    return hashlib.sha256(repr(identity).encode()).hexdigest()[:32]


def _make_room(cache: str) -> None:
    """For one more build, by removing those that were used longest ago.

    It needs no lock. A loaded library outlives its file, and a process whose folder is removed
    as it builds or loads goes on to a temporary one.
    """
    used = []
    with suppress(OSError):
        builds = [os.path.join(cache, name) for name in os.listdir(cache) if _BUILD.fullmatch(name)]
        for build in builds if len(builds) >= _MOST_BUILDS else ():
            with suppress(OSError):  # another process has just removed it
                used.append((os.stat(build).st_mtime_ns, build))
    for _, build in sorted(used, reverse=True)[_MOST_BUILDS - 1 :]:
        with suppress(OSError):
            if all(
                map(_IN_A_BUILD.fullmatch, os.listdir(build))
            ):  # $VERIFY_CACHE may be any folder
                shutil.rmtree(build)


def load_from(
    folder: Path, compiler: Compiler, source: str, level: str, watch: Callable[[int], None]
) -> CDLL:
    """Builds it first if it is not there. Raises OSError or CompilerFailed."""
    return CDLL(str(_found(folder, level) or _built(folder, compiler, source, level, watch)))


def _found(folder: Path, level: str) -> Path | None:
    """A damaged library could crash, or answer wrongly, so its name has a checksum."""
    builds = (it for each in _LEVELS if each >= level for it in folder.glob(f"{each}-*.so"))
    return next((it for it in builds if it.stem[3:] == _checksum(it)), None)


def _built(
    folder: Path, compiler: Compiler, source: str, level: str, watch: Callable[[int], None]
) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    # Built aside and then renamed, so that a concurrent run sees all of it or nothing.
    with tempfile.TemporaryDirectory(dir=folder, ignore_cleanup_errors=True) as scratch:
        code, product = Path(scratch, "source.c"), Path(scratch, "product.so")
        code.write_text(source, encoding="ascii")
        arguments = *_LEVELS[level], "-I", str(_INCLUDES), "-o", str(product), str(code)
        with _in_turn() if level == "O0" else nullcontext():
            watch(0)
            run_compiler((*_command(compiler), *arguments), scratch, watch)
        if not product.exists():
            raise CompilerFailed("it made no library")
        code.replace(folder / code.name)
        return product.replace(folder / f"{level}-{_checksum(product)}.so")


@contextmanager
def _in_turn() -> Iterator[None]:
    """One plain build on each core, so that the first model runs while the last compiles."""
    turns = _turns()
    has_turn = turns.acquire(timeout=_LONGEST_WAIT_SECONDS)  # a huge build must not stop the rest
    try:
        yield
    finally:
        if has_turn:
            turns.release()


@cache
def _turns() -> Semaphore:
    from verifier.environment.budget import all_cores

    return Semaphore(all_cores())


def _command(compiler: Compiler) -> tuple[str, ...]:
    return *compiler, *_FLAGS, *(_STRICT if os.environ.get("VERIFY_STRICT_C") else _LENIENT)


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]


@cache
def _surroundings() -> str:
    """Machines may share a cache, and a compiler may build for this very processor, unasked."""
    fixed_c = [path.read_bytes() for path in sorted(_INCLUDES.glob("*/*.[ch]"))]
    machine = platform.system(), platform.machine(), platform.libc_ver(), processor()
    return hashlib.sha256(b"\0".join([*fixed_c, repr(machine).encode()])).hexdigest()


def processor(description: Path = Path("/proc/cpuinfo")) -> list[str]:
    """What it can run, or where that is unknown, the name of the machine."""
    with suppress(OSError), description.open(errors="replace") as lines:
        first = takewhile(str.strip, lines)
        if facts := [line for line in first if line.partition(":")[0].strip() in _PROCESSOR_FACTS]:
            return facts
    return [platform.node()]


KERNEL = '#include "kernel/search.c"\n'
STAR_KERNEL = '#include "kernel/decoupled.c"\n'
INSTALLED_KERNELS = _INCLUDES / "installed"  # where hatch_build.py puts them


def build_kernels(folder: Path) -> None:
    """If it can. They are named as in the cache, so no other machine or compiler will use them."""
    with suppress(OSError, CompilerFailed, InputError, MemoryError):
        for compiler in find_compilers()[:1]:
            for source in KERNEL, STAR_KERNEL:
                _built(folder / _name(compiler, source), compiler, source, "O2", lambda _: None)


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

    def run(self, source: str, level: str) -> None:
        try:
            for tried in (each for each in _LEVELS if "O0" < each <= level):
                with suppress(InputError, MemoryError):  # slow code gives the same verdict
                    return self.set_result(self._load(source, tried))
            self.set_result(self._load(source, "O0"))
        except Exception as problem:
            self.set_exception(problem)

    def _load(self, source: str, level: str) -> CDLL:
        causes = []
        for compiler in find_compilers():
            with suppress(OSError):
                if installed := _found(INSTALLED_KERNELS / _name(compiler, source), level):
                    return CDLL(str(installed))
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


_builds: dict[tuple[str, str], Build] = {}
os.register_at_fork(after_in_child=_builds.clear)  # the threads stay with the parent
os.register_at_fork(after_in_child=_turns.cache_clear)


def library(source: str, *, optimised: bool, lightly: bool = False) -> Build:
    """Starts compiling, unless that has begun. A better build in the cache serves as well."""
    level = "O0" if not optimised else "O1" if lightly else "O2"
    build = _builds.get((source, level))
    # What failed is tried again, as a later call may have more memory, or a fixed setting.
    if build is None or (build.done() and build.exception()):
        build = _builds[source, level] = Build()
        _turns()  # here, or threads that start together could each make their own
        thread = Thread(target=build.run, args=(source, level), name="compiler", daemon=True)
        try:
            thread.start()
            atexit.register(_abandon, thread)
        except RuntimeError:  # the system has no thread to spare
            build.run(source, level)
    return build


def kernel() -> Build:
    return library(KERNEL, optimised=True, lightly=True)  # it waits on memory, so O2 is no faster


def star_kernel() -> Build:
    return library(STAR_KERNEL, optimised=True)


def _abandon(thread: Thread) -> None:
    _exiting.set()
    thread.join()
