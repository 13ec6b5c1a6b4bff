"""Times one command from a cold compile cache, takes its peak memory, and prints tables."""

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


@dataclass(frozen=True)
class Cost:
    """Of one check, by any checker."""

    states: int
    seconds: float
    peak_bytes: int

    TITLES = "states", "seconds", "peak MB"

    def cells(self) -> tuple[str, ...]:
        return f"{self.states:,}", f"{self.seconds:.2f}", f"{self.peak_bytes / 10**6:,.0f}"


def heading(*titles: str) -> None:
    """Starts a Markdown table."""
    print()
    print_row(*titles)
    print_row(*["---"] * len(titles))


def print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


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
