"""Times the checks that cover every labelling, or graphs of any size, from a cold cache."""

import json
import sys

from measure import VERIFY, measure

JOBS = "--graph petersen --ports all --k 8", "--graph any:4 --k 5", "--graph any:3 --k 7"
MOST_SECONDS, MOST_BYTES = 60, 4 * 10**9


def main() -> int:
    print("| independent-async | states | worst moves | seconds | peak MB |\n" + "| --- " * 5 + "|")
    within_targets = True
    for options in JOBS:
        taken = measure([*VERIFY, "--model", "independent-async", *options.split(), "--json"])
        if taken.status != 0:
            sys.exit(f"verify {options} exited with status {taken.status}")
        (result,) = json.loads(taken.stdout)["results"]
        worst = next(each["worst"] for each in result["properties"] if each["name"] == "step_bound")
        cost = f"{taken.seconds:.1f} | {taken.peak_bytes / 10**6:,.0f}"
        print(f"| `{options}` | {result['states']:,} | {worst} | {cost} |", flush=True)
        within_targets &= taken.seconds <= MOST_SECONDS and taken.peak_bytes <= MOST_BYTES
    return 0 if within_targets else 1


if __name__ == "__main__":
    sys.exit(main())
