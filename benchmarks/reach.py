"""Finds, for each shipped model, the most robots that can be checked in a few seconds.

    python benchmarks/reach.py [--seconds 8] [MODEL ...]

A cell is one command, from a cold cache: `verify --model M --graph G --k 1..10 --max-seconds 8`.
So the time covers compiling and all the smaller k.
"""

import argparse
import json
import sys
from itertools import takewhile
from typing import Any

from measure import VERIFY, heading, measure, print_row

from verifier.language.library import load_model, shipped_models

COLUMNS = {
    "Petersen": "--graph petersen",
    "with `--ports all`": "--graph petersen --ports all",
    "`any:3`": "--graph any:3",
}
MOST_ROBOTS = 10
USUAL = "dead memory", "sweep line", "merged moves"
Results = list[dict[str, Any]]


def finished(model: str, options: str, seconds: float) -> Results | None:
    """The results from k=1 up, for as long as every property was decided. None if refused."""
    limits = f"--k 1..{MOST_ROBOTS} --max-seconds {seconds} --max-memory 4G"
    taken = measure([*VERIFY, "--model", model, *f"{options} {limits} --json".split()])
    if taken.status == 2:
        return None
    if taken.status not in (0, 1, 3):
        sys.exit(f"verify --model {model} {options} exited with status {taken.status}")
    results = json.loads(taken.stdout)["results"]
    return list(takewhile(is_decided, results))


def is_decided(result: dict[str, Any]) -> bool:
    return all(each["verdict"] != "inconclusive" for each in result["properties"])


def cell(results: Results | None) -> str:
    if results is None:
        return "refused"
    violated = any(each["verdict"] == "violated" for each in results)
    return f"{results[-1]['k'] if results else 0}{', violated' * violated}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=8)
    parser.add_argument("models", nargs="*", metavar="MODEL")
    args = parser.parse_args()
    paths = shipped_models()
    heading("model", "timing", "starts", "reduced by", *COLUMNS)
    # The baselines, in a folder of their own, come last.
    for name in args.models or sorted(paths, key=lambda each: (paths[each].parent, each)):
        model = load_model(name)
        found = [finished(name, options, args.seconds) for options in COLUMNS.values()]
        last = (found[0] or [])[-1:]
        used = (each for result in last for each in result["reductions"] if each["used"])
        print_row(
            f"`{name}`",
            model.timing.value,
            "one node" if model.rooted else "anywhere",
            ", ".join(each["name"] for each in used if each["name"] not in USUAL),
            *map(cell, found),
        )


if __name__ == "__main__":
    main()
