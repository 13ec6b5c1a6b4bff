"""Faults planted in reductions, each of which the fuzzer's models and comparisons find."""

import re
from collections import Counter
from itertools import islice
from random import Random

import pytest

from tests.fuzz.comparison import Comparison, Disagreement, Variant
from tests.fuzz.economies import economies
from tests.fuzz.generators.profiles import AIMS, Aim, circling, deadlines, decoupled, solo
from tests.fuzz.instances import generate_instance
from tests.fuzz.planting import Planted
from tests.system import require_program

REDUCED = Variant("explicit", "auto")
TOO_LOW = "where deadlines allow|worst case"
_INSTANCES, _LARGEST = 12, 700

# The profile and its seed, the file, a piece of it and what replaces that, and the complaint.
FAULTS = {
    "a move ends in the epoch in which it began": (
        (deadlines, 5),
        (
            "kernel/leaf_sets.h",
            "+ 1 + moved) next = star->here.epoch + 1 + moved;",
            "+ 1) next = star->here.epoch + 1;",
        ),
        TOO_LOW,
    ),
    "a robot that waits is owed a turn": (
        (deadlines, 5),
        ("kernel/leaf_sets.h", "!meeting.count && moves ==", "false && moves =="),
        TOO_LOW,
    ),
    "a state of an earlier epoch covers": (
        (deadlines, 9),
        ("kernel/centres.h", " && kept[at].epoch >= epoch", ""),
        TOO_LOW,
    ),
    "no host crashes while two robots are undocked": (
        (decoupled, 1),
        ("kernel/branching.h", "may_crash(star) && !is_alone(star);", "false;"),
        "rules fired",
    ),
    "no host crashes beside the last robot": (
        (decoupled, 1),
        ("kernel/branching.h", "is_alone(star) && may_crash(star) &&", "false &&"),
        "rules fired",
    ),
    "the last of several exits is lost": (
        (decoupled, 1),
        ("kernel/groups.h", "i < entry->end;", "i < entry->end - (i > entry->first);"),
        "rules fired",
    ),
    "the next centre is remembered for another exit": (
        (decoupled, 1),
        ("kernel/groups.h", "star->visit++;", "star->visit += i == entry->first;"),
        "rules fired",
    ),
    "an exit takes the sets of an earlier state": (
        (decoupled, 8),
        ("kernel/branching.h", "  star->exit_sets = NONE;\n", ""),
        "worst case",
    ),
    "no newcomer docks after a crash": (
        (solo, 24),
        ("runtime/interleavings.h", "if (w->host[node] == NONE &&", "if (host == NONE &&"),
        "rules fired",
    ),
    "two robots on one node count as equal": (
        (circling, 12),
        (
            "runtime/repacking.h",
            "w->part[me].bits == w->part[me - 1].bits",
            "w->robot[me].node == w->robot[me - 1].node",
        ),
        "AssertionError in evidence",  # a run ends although the skipped robot could go on
    ),
}


def drawn(profile, seed):
    """Small instances of one model, with crashes if the profile aims at any."""
    random, aim = Random(seed), AIMS.get(profile, Aim(crashes=0))
    sources = profile(random)
    instances = (generate_instance(random, sources, aim, "given", aim.crashes) for _ in range(60))
    return islice((each for each in instances if each.size <= _LARGEST), _INSTANCES)


@pytest.mark.slow
@pytest.mark.parametrize("name", FAULTS, ids=lambda name: name.replace(" ", "-"))
def test_the_fuzzer_finds_a_fault_in_a_reduction(name, tmp_path):
    require_program("cc")
    model, fault, complaint = FAULTS[name]
    planted = Planted(tmp_path, *fault)
    with economies(optimised=False):
        for instance in drawn(*model):
            comparison = Comparison(instance, Counter(), interpreted=0)
            comparison.compare(REDUCED)
            try:
                with planted.in_use():
                    comparison.compare(REDUCED)
            except Disagreement as found:
                assert re.search(complaint, str(found))
                return
    pytest.fail("no instance shows it; if the generator has changed, try other seeds")
