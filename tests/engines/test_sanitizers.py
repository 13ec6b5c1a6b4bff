"""Runs the engine's own tests again, with the kernel and every model built under a sanitizer."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.system import require_program

pytestmark = pytest.mark.sanitizers

HERE = Path(__file__).parent
THREADED = "large_enough or memory_limit or ctrl_c or special_purpose or hundred"
SANITIZERS = {
    "address": ("asan", "not would_give_a_wrong and not test_compiling"),
    "undefined": ("ubsan", "not would_give_a_wrong and not test_compiling"),
    "thread": ("tsan", THREADED),
}
# Python is not built for them: so the runtime is loaded first, and is kept from the compiler.
DRIVER = "import os, sys, pytest; del os.environ['LD_PRELOAD']; sys.exit(pytest.main(sys.argv[1:]))"


def under(sanitizer, cache, *arguments):
    gcc, runtime = require_program("gcc"), f"lib{SANITIZERS[sanitizer][0]}.so"
    path = subprocess.check_output([gcc, f"-print-file-name={runtime}"], text=True).strip()
    variables = {
        "CC": f"{gcc} -g -fsanitize={sanitizer} -fno-sanitize-recover=all",
        "VERIFY_CACHE": str(cache),
        "LD_PRELOAD": path,
        "ASAN_OPTIONS": "detect_leaks=0:allocator_may_return_null=1",
        "TSAN_OPTIONS": "halt_on_error=1",
    }
    command = [sys.executable, "-c", *arguments]
    return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)


@pytest.mark.parametrize("sanitizer", SANITIZERS)
def test_the_engine_is_clean(sanitizer, tmp_path):
    done = under(sanitizer, tmp_path, DRIVER, str(HERE), "-xqs", "-k", SANITIZERS[sanitizer][1])
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-6000:]


FAULTS = {
    "address": "char *p = malloc(1); p[n] = 0; return p[0];",
    "undefined": "return 1 << 16 * n;",
    "thread": "pthread_t t; pthread_create(&t, 0, race, 0); race(0); return pthread_join(t, 0);",
}


@pytest.mark.parametrize("sanitizer", SANITIZERS)
def test_a_planted_fault_is_noticed(sanitizer, tmp_path):
    source = (
        "#include <pthread.h>\n#include <stdlib.h>\n#include <unistd.h>\n"
        "int shared; void *race(void *p) { shared++; usleep(100000); return p; }\n"
        f'__attribute__((visibility("default"))) int planted(int n) {{ {FAULTS[sanitizer]} }}'
    )
    script = (
        "import os; del os.environ['LD_PRELOAD']\n"
        "from verifier.engines.explicit.compilation.libraries import library\n"
        f"library({source!r}, optimised=False).result().planted(4)"
    )
    done = under(sanitizer, tmp_path, script)
    assert done.returncode != 0
    assert "Sanitizer" in done.stderr or "runtime error" in done.stderr
