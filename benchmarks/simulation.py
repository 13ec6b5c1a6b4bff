"""Times `verify simulate` with 1,000 robots from one corner of a 100 by 100 grid."""

import json
import sys

from measure import VERIFY, measure

INSTANCE = "--graph", "grid:100x100", "--k", "1000", "--placement", "0"
MOST_SECONDS, MOST_BYTES = 10, 10**9


def main() -> int:
    print("| model | schedule | steps | most moves | most bits | seconds | peak MB |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    within_targets = True
    for model in "independent-async", "helping-async":
        for schedule in "random", "round-robin":
            options = "--model", model, "--schedule", schedule, "--json"
            taken = measure([*VERIFY, "simulate", *INSTANCE, *options])
            if taken.status != 3:
                sys.exit(f"{model}: exit status {taken.status}, where a clean run has 3")
            run = json.loads(taken.stdout)["results"][0]["simulation"]
            if run["unfinished"] or run["docked"] != 1000:
                sys.exit(f"{model}: the run did not finish: {run}")
            counts = " | ".join(f"{run[name]:,}" for name in ("steps", "moves", "bits"))
            cost = f"{taken.seconds:.1f} | {taken.peak_bytes / 10**6:.0f}"
            print(f"| {model} | {schedule} | {counts} | {cost} |", flush=True)
            within_targets &= taken.seconds <= MOST_SECONDS and taken.peak_bytes <= MOST_BYTES
    return 0 if within_targets else 1


if __name__ == "__main__":
    sys.exit(main())
