"""Times one command from a cold compile cache, and takes its peak memory."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

VERIFY = (sys.executable, "-m", "verifier")


@dataclass(frozen=True)
class Measurement:
    seconds: float
    peak_bytes: int  # of the largest single process
    stdout: str
    status: int


def measure(command: Sequence[str], folder: Path | None = None) -> Measurement:
    """Runs in `folder`, or else in a scratch one, so that no trace lands in the checkout."""
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile("w+") as output:
        environment = os.environ | {"VERIFY_CACHE": str(Path(scratch, "cache"))}
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, cwd=folder or scratch, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        unit = 1 if sys.platform == "darwin" else 1024
        return Measurement(seconds, usage.ru_maxrss * unit, output.read(), process.returncode)
