"""Prints a run's counts, and ends with what it has not covered."""

import textwrap
from collections import Counter
from dataclasses import fields
from enum import Enum

from tests.fuzz.commands import CHECK, HUNT, SIMULATION, SPIN
from tests.fuzz.comparison import ANY_GRAPH, PROVER
from tests.fuzz.constructs import CONSTRUCTS
from tests.fuzz.metamorphic import KINDS
from tests.fuzz.tally import COLUMNS, VERDICTS, system_names
from verifier.analysis import support
from verifier.ir.system import System, Timing

# Each column of the table of system models, and its row in the support table.
ENGINES = {
    "reference": "the reference engine",
    "explicit": "the explicit engine",
    CHECK: "the explicit engine",
    ANY_GRAPH: "`any:D`",
    "z3": "the Z3 engine",
    PROVER: "the prover",
    HUNT: "a random run",
    SIMULATION: "a random run",
    SPIN: "the Promela export",
}
_LISTS = "instances", "checks", "verdicts", "changes", "successors", "proofs", "comparisons"


def no_counts():
    """With a 0 for all that a long run should come to."""
    keys = [("constructs", each) for each in CONSTRUCTS]
    keys += [("verdicts", each) for each in VERDICTS]
    keys += [("changes", f"{each}: agree") for each in KINDS]
    reductions = support.REDUCTIONS.keys() - {"the analyses", "parallel steps"}
    keys += [("reductions", (f"explicit: {name}", "instances")) for name in reductions]
    keys += [("reductions", (f"z3: {name}", "instances")) for name in ("parallel steps", "solo")]
    keys += [("reductions", ("explicit: solo", "crashes"))]
    keys += [("reductions", ("explicit: decoupled search", it)) for it in ("crashes", "threads")]
    keys += [("reductions", ("explicit: deadlines", "threads"))]
    for engine, row in ENGINES.items():
        keys += [("systems", (name, engine)) for name in _known(support.ENGINES[row])]
    return Counter(dict.fromkeys(keys, 0))


def _known(row):
    for field in fields(System):
        kind = Timing if field.name == "timing" else type(field.default)
        for value in list(kind) if issubclass(kind, Enum) else [kind(1)]:
            if value in row.get(field.name, ()):
                yield from system_names({field.name: value})


def _print_table(cells, columns, absent):
    print("".join(f"{column:>10}" for column in columns))
    for row in sorted({row for row, _ in cells}):
        numbers = (f"{cells[row, it]:,}" if (row, it) in cells else absent for it in columns)
        print("".join(f"{each:>10}" for each in numbers), "", row)


def _print_words(words):
    line = "  ".join(each.replace(" ", "_") for each in words)
    print(textwrap.indent(textwrap.fill(line, 98, break_on_hyphens=False), "  "))


def print_counts(counts):
    def section(title):
        print(f"\n{title}")
        return dict(sorted((name, n) for (where, name), n in counts.items() if where == title))

    for title in "constructs", "profiles":
        _print_words([f"{name}={n:,}" for name, n in section(title).items()])
    for title in _LISTS:
        print("".join([f"{n:12,}  {name}\n" for name, n in section(title).items()]), end="")
    _print_table(section("reductions"), COLUMNS, "0")
    _print_table(section("systems"), ENGINES, "-")
    missed = [key[1] for key in no_counts() if not counts[key]]
    print("\nnot covered")
    _print_words(sorted(it if isinstance(it, str) else "/".join(it) for it in missed) or ["none"])
