"""Runs verify, SPIN and Rumur on the same jobs, then holds verify to its targets.

    python benchmarks/peers.py [--quick]

Every time is wall time from a cold start, compiling included. Run it on an idle machine.
"""

import json
import re
import shutil
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from measure import VERIFY, measure
from peer_model import peer_model

from verifier.limits.budget import all_cores

GB = 10**9
MODEL = "--model independent-async"
# With the logarithm of SPIN's table size, which suits its number of states.
JOBS = ("petersen", 6, 26), ("cube", 6, 24), ("complete:6", 6, 23), ("grid:3x3", 6, 25)
QUICK_JOBS = ("petersen", 4, 18), ("cube", 4, 18)
# With the share of T, the gigabytes if they are limited, and the worst moves.
TARGETS = (
    (f"{MODEL} --graph petersen --k 10", 25, 0, 19),
    ("--model helping-async --graph petersen --k 10", 25, 0, 19),
    (f"{MODEL} --graph grid:10x10 --k 100", 5, 1, 506),
    ("--graph petersen --k 5", 15, 0.5, 4),
    ("--graph petersen --k 10", 1, 4, 19),
)
REPEATS = 3  # of verify's runs, which are short enough for noise to matter


@dataclass(frozen=True)
class Result:
    states: int
    seconds: float
    peak_bytes: int
    worst_moves: frozenset[int] = frozenset()

    def cells(self) -> str:
        return f"{self.states:,} | {self.seconds:.2f} | {self.peak_bytes / 10**6:,.0f}"


def run_peer(source: str, commands: list[str], success: str, states: str) -> Result:
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "model").write_text(source)
        steps = [measure(command.split(), Path(scratch)) for command in commands]
    output = steps[-1].stdout
    # SPIN exits 0 after an error, and after a search that it cut short.
    cut_short = re.search("too small|not completed", output)
    if any(step.status for step in steps) or success not in output or cut_short:
        sys.exit(f"`{commands[0]}` did not verify the model:\n{output}")
    count = int(float(re.findall(states, output)[-1]))
    return Result(count, sum(step.seconds for step in steps), steps[-1].peak_bytes)


def spin(graph: str, k: int, table_bits: int) -> Result:
    build = "gcc -O2 -DSAFETY -DNOFAIR -DNOBOUNDCHECK -DMEMLIM=18000 -w -o pan pan.c"
    commands = ["spin -a model", build, f"./pan -w{table_bits} -n"]
    return run_peer(peer_model("spin", graph, k), commands, "errors: 0", r"(\S+) states, stored")


def rumur(graph: str, k: int) -> Result:
    options = "--deadlock-detection stuck --counterexample-trace off --scalarset-schedules off"
    commands = [
        f"rumur --threads {all_cores()} {options} model -o checker.c",
        "gcc -std=c11 -O3 -march=native -mcx16 checker.c -o checker -lpthread -latomic",
        "./checker",
    ]
    source = peer_model("rumur", graph, k)
    return run_peer(source, commands, "No error found", r"(\d+) states, \d+ rules fired")


def medians(*jobs: str) -> list[Result]:
    """Each job's run of median time. They take turns, so that all meet the same load."""
    turns = [list(map(verify, jobs)) for _ in range(REPEATS)]
    by_job = zip(*turns, strict=True)
    return [sorted(runs, key=lambda run: run.seconds)[REPEATS // 2] for runs in by_job]


def verify(options: str) -> Result:
    taken = measure([*VERIFY, *options.split(), "--json"])
    if taken.status:
        sys.exit(f"verify {options} did not say that everything holds")
    results = json.loads(taken.stdout)["results"]
    worst = (
        p["worst"] for each in results for p in each["properties"] if p["name"] == "step_bound"
    )
    states = sum(each["states"] for each in results)
    return Result(states, taken.seconds, taken.peak_bytes, frozenset(worst))


def compare(graph: str, k: int, table_bits: int) -> dict[str, Result]:
    results = {"SPIN": spin(graph, k, table_bits), "Rumur": rumur(graph, k)}
    fastest = min(each.seconds for each in results.values())
    for reduce in "symmetry", "auto":
        options = f"--reduce {reduce}"
        [results[f"`{options}`"]] = medians(f"{MODEL} --graph {graph} --k {k} {options}")
    for name, result in results.items():
        ratios = f"{fastest / result.seconds:.1f} | "
        ratios += f"{result.peak_bytes / results['Rumur'].peak_bytes:.2f}"
        print(f"| {graph}, k={k} | {name} | {result.cells()} | {ratios} |", flush=True)
    return results


def check_targets(petersen: dict[str, Result]) -> bool:
    peer_seconds = min(petersen["SPIN"].seconds, petersen["Rumur"].seconds)
    print(f"\nT = {peer_seconds:.1f} s\n")
    print("| verify | states | seconds | peak MB | target | met |\n" + "| --- " * 6 + "|")
    verdicts = []

    def row(options: str, result: Result, target: str, met: bool) -> None:
        verdicts.append(met)
        said = "yes" if met else "NO"
        print(f"| `{options}` | {result.cells()} | {target} | {said} |", flush=True)

    def judge(options: str, result: Result, share: int, gigabytes: float, moves: int) -> None:
        if result.worst_moves != {moves}:
            sys.exit(f"verify {options}: the worst case is not {moves} moves")
        target = f"T/{share}".removesuffix("/1") + f", {gigabytes} GB" * bool(gigabytes)
        small = not gigabytes or result.peak_bytes <= gigabytes * GB
        row(options, result, target, small and result.seconds <= peer_seconds / share)

    full = f"{MODEL} --graph petersen --reduce symmetry"
    six = petersen["`--reduce symmetry`"]
    met = six.seconds <= peer_seconds / 10 and six.peak_bytes < petersen["Rumur"].peak_bytes
    row(f"{full} --k 6", six, "T/10, less memory than Rumur", met)
    two, one = medians(f"{full} --k 7 --threads 2", f"{full} --k 7 --threads 1")
    judge(f"{full} --k 7 --threads 2", two, 1, 2, 8)
    gain = one.seconds / two.seconds
    row(f"{full} --k 7 --threads 1", one, f"1.6 times two threads' time: {gain:.2f}", gain >= 1.6)
    for options, *target in TARGETS:
        judge(options, *medians(options), *target)
    return all(verdicts)


def main() -> int:
    if missing := [name for name in ("spin", "rumur", "gcc") if not shutil.which(name)]:
        sys.exit(f"needs {', '.join(missing)} on PATH; Debian has packages of those names")
    quick = "--quick" in sys.argv[1:]
    columns = "job", "checker", "states", "seconds", "peak MB", "speed-up", "memory / Rumur's"
    print(f"| {' | '.join(columns)} |\n" + "| --- " * len(columns) + "|")
    results = [compare(*job) for job in (QUICK_JOBS if quick else JOBS)]
    return 0 if quick or check_targets(results[0]) else 1


if __name__ == "__main__":
    sys.exit(main())
