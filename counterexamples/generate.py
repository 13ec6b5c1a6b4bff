"""Writes the counterexamples in this folder again, byte for byte, or into the folder given."""

import sys
from pathlib import Path

import verifier
from verifier.traces.files import dumps, write_atomically

# The model, its spec, the graph and each robot's node. The tests show that none could be smaller.
INSTANCES = {
    "cycle": ("am-tagged", "dispersion", "path:3", "0,1,1"),
    "incomplete-search": ("am-labels", "dispersion", "path:3", "0,1,1"),
    "wrong-backtracking": ("am-labels", "dispersion", "star:4", "1,1,3,3"),
    "too-few-rounds": ("am-labels", "two-m-steps", "paw", "2,2,2,2"),
    "algorithm-2-as-printed": ("helping-async-as-printed", "dispersion", "paw", "0,1,2,1"),
    "host-crashes": ("helping-sync", "dispersion", "path:3", "0,1,1"),
}
CRASHES = {"host-crashes": 1}


def generate(folder: Path) -> None:
    for name, (model, spec, graph, placement) in INSTANCES.items():
        k = placement.count(",") + 1
        # The reference engine finds a shortest run, and the same one on every machine.
        report = verifier.check(
            graph,
            k,
            model,
            spec=spec,
            placement=placement,
            crashes=CRASHES.get(name, 0),
            engine="reference",
            threads=1,
        )
        trace = report.results[0].properties[0].trace
        if trace is None:
            sys.exit(f"{name}: {model} no longer violates {spec} on {graph}")
        write_atomically(folder / f"{name}.json", dumps(trace))


if __name__ == "__main__":
    generate(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
