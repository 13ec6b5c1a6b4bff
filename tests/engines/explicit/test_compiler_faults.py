"""A fault of the compiler or its cache costs no verdict that another of either could give."""

import os
import shlex
import sys

import pytest

from tests.cli.running import finish, started, verify
from tests.system import require_program
from verifier.engines.explicit import compiler
from verifier.engines.explicit import compiler as cache
from verifier.engines.explicit import compiler as libraries
from verifier.engines.explicit.compiler import library
from verifier.environment.budget import Budget, LimitReached
from verifier.environment.errors import InputError

SOURCE = '__attribute__((visibility("default"))) int answer(void) { return 42; }'
CHECK = "--graph path:3 --k 2 --model independent-async"


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Writes a shell script, which may hand over to the real compiler, on an empty PATH."""
    real, path = require_program("cc"), os.environ["PATH"]
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("VERIFY_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setattr(compiler, "find_spec", lambda name: None)
    monkeypatch.setattr(libraries, "_builds", {})

    def write(name, first=""):
        script = tmp_path / "bin" / name
        script.write_text(f'#!/bin/sh\nexport PATH={shlex.quote(path)}\n{first}\nexec {real} "$@"')
        script.chmod(0o755)
        return str(script)

    return write


def answer(optimised=False):
    libraries._builds.clear()
    return library(SOURCE, optimised=optimised).within(Budget()).answer()


def test_the_order_of_compilers(program, monkeypatch):
    assert compiler.find_compilers() == []
    clang, gcc, cc = map(program, ("clang", "gcc", "cc"))
    monkeypatch.setattr(compiler, "find_spec", lambda name: name == "ziglang")
    *found, zig = compiler.find_compilers()
    assert found == [(cc,), (gcc,), (clang,)]
    assert zig[:4] == (sys.executable, "-m", "ziglang", "cc")
    monkeypatch.setenv("CC", "gcc -g")
    assert compiler.find_compilers() == [(gcc, "-g")]


@pytest.mark.parametrize("name", ["gcc", "clang"])
def test_a_compiler_under_another_name_serves(program, name):
    program(name)
    assert answer() == 42


@pytest.mark.parametrize("fault", ["exit 1", "exit 0", "kill -SEGV $$", 'set -- "$@" -c'])
def test_after_a_compiler_that_fails_the_next_is_tried(program, fault):
    program("cc", fault)
    with pytest.raises(InputError, match=r"bin/cc .* Set \$CC"):
        answer()
    program("gcc")
    assert answer() == 42


@pytest.mark.parametrize(
    "fault",
    [
        'echo "ld: error: No space left on device"; exit 1',
        'rm -rf "$VERIFY_CACHE"',
        'echo junk > "$TMPDIR/product.so"; exit 0',  # cannot be loaded, as under noexec
    ],
    ids=["full", "deleted", "unloadable"],
)
def test_the_temporary_folder_stands_in_for_the_cache(program, fault):
    program("cc", f'case "$TMPDIR" in "$VERIFY_CACHE"*) {fault};; esac')
    assert answer() == 42


def test_with_no_folder_that_may_hold_programs_it_says_what_to_set(program, monkeypatch):
    def refuse(path):
        raise OSError(f"{path}: failed to map segment from shared object")

    program("cc")
    monkeypatch.setattr(cache, "CDLL", refuse)
    with pytest.raises(InputError, match=r"failed to map .* \$VERIFY_CACHE .* noexec"):
        answer()


@pytest.mark.parametrize(("failing", "built"), [("-O2", "O1"), ("-O[12]", "O0")])
def test_the_next_best_build_stands_in_for_one_that_fails(program, tmp_path, failing, built):
    program("cc", f'case "$*" in *{failing}*) echo "internal compiler error"; exit 4;; esac')
    assert answer(optimised=True) == 42
    assert [each.name[:2] for each in tmp_path.glob("cache/*/*.so")] == [built]


def test_another_processor_gets_a_build_of_its_own(program, tmp_path, monkeypatch):
    program("cc")
    description, describe = tmp_path / "cpuinfo", cache.processor
    monkeypatch.setattr(cache, "processor", lambda: describe(description))
    monkeypatch.setattr(cache, "_surroundings", cache._surroundings.__wrapped__)
    builds = []
    for speed, flags in (3000, "sse2 avx512f"), (1200, "sse2 avx512f"), (3000, "sse2"):
        description.write_text(f"processor\t: 0\ncpu MHz\t\t: {speed}\nflags\t\t: {flags}\n\n")
        assert answer() == 42
        builds.append(len(list(tmp_path.glob("cache/*/*.so"))))
    assert builds == [1, 1, 2]


def test_a_tilde_is_the_home_folder(program, tmp_path, monkeypatch):
    program("cc")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("VERIFY_CACHE", "~/x")
    assert answer() == 42
    assert [path.parts[-4:-2] for path in tmp_path.rglob("*.so")] == [("home", "x")]


def test_limits_bind_the_compiler(program):
    program("cc", "exec sleep 100")
    build = library(SOURCE, optimised=False)
    with pytest.raises(LimitReached, match="time limit"):
        build.within(Budget(deadline=0, max_memory=1000))
    with pytest.raises(MemoryError):  # even `sleep` holds more
        build.result()


def test_a_compiler_that_runs_out_of_memory_is_not_called_broken(program):
    program("cc", 'echo "virtual memory exhausted: Cannot allocate memory"; exit 1')
    with pytest.raises(MemoryError):
        answer()


@pytest.mark.parametrize("name", ["true", "false"])
def test_a_chosen_compiler_that_fails_is_bad_input(name, tmp_path):
    with started(CHECK, env=os.environ | {"CC": name, "VERIFY_CACHE": str(tmp_path)}) as process:
        done = finish(process)
    assert done.status == 2
    assert f"{name} failed" in done.err and "Set $CC" in done.err


def test_a_chosen_compiler_that_is_missing_is_named(monkeypatch):
    monkeypatch.setenv("CC", "no-such-cc -O1")
    done = verify(CHECK)
    assert done.status == 0
    assert done.err.count("$CC names no-such-cc") == 1
