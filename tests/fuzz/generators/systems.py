"""Profiles for the later system models: each is another profile's model, with more to sense.

The features are boards, asking (`j.f(...)`), global, sight, missing (or relabelled ports),
oriented, byzantine, waking, coins, and measures (`total moves` and `docking time`).
"""

import re
from dataclasses import replace
from functools import partial
from random import Random

from tests.fuzz.generators import profiles as p
from verifier.language import SourceError, compile_model

_IN_ROUNDS = p.synchronous, p.synchronous, p.by_label, p.circling, p.undocking
_ANY_TIMING = *_IN_ROUNDS, p.asynchronous, p.asynchronous, p.searching_procedures
_AIMED = p.solo, p.decoupled, p.stored_labels, p.through_hosts, p.by_label
_HEADERS = {"global": "communication global", "sight": "sight neighbours", "oriented": "oriented"}
_CHANGES = "missing 1", "missing 1", "missing 2", "missing any", "ports relabelled"
_CHANGES += "missing 1\nports relabelled", "missing any\nports relabelled"
# What a profile cannot foresee. Any other mistake is the generator's.
_REFUSALS = "can come before the `mutex()`", "`labels none`"


def _with_features(random, bases, *features, perhaps=()):
    features = {*features, *(each for each in perhaps if random.random() < 0.4), "measures"}
    if "byzantine" in features:
        bases = [partial(p.distrusting, wakes="waking" in features)]
        features -= {"boards", "asking"}
    while True:
        sources = _with_headers(random, random.choice(bases)(random, frozenset(features)), features)
        try:
            compile_model(sources.model, "drawn.model")
        except SourceError as error:
            if not any(each in error.problem for each in _REFUSALS):
                raise
        else:
            if "coins" not in features or "random(" in sources.model:
                return sources


def _with_headers(random, sources, features):
    model, headers = sources.model, [line for name, line in _HEADERS.items() if name in features]
    if "missing" in features:
        headers.append(random.choice(_CHANGES))
        model = model.replace("timing async", "timing sync")
    if "byzantine" in features:
        headers.append(f"byzantine {random.choice((1, 1, 1, 2))}")
    elif "expected rounds" not in sources.specs[0] and random.random() < 0.25:
        model = re.sub("timing a?sync", "timing ssync", model)
    if "coins" in features and random.random() < 0.4:
        headers.append("labels none")
    return replace(sources, model=model.replace("\n", "\n".join(("", *headers, "")), 1))


def whiteboards(random: Random):
    return _with_features(random, _ANY_TIMING, "boards", perhaps=["asking"])


def extended(random: Random):
    """A model that aims at some reduction, with what may have to switch that off."""
    return _with_features(random, _AIMED, random.choice(("boards", "asking", "measures")))


def global_communication(random: Random):
    return _with_features(random, _ANY_TIMING, "global", "asking", perhaps=["boards"])


def sight(random: Random):
    return _with_features(random, _ANY_TIMING, "sight", perhaps=["global", "asking"])


def missing_edges(random: Random):
    return _with_features(random, _IN_ROUNDS, "missing", perhaps=["sight", "global", "asking"])


def oriented(random: Random):
    return _with_features(random, _ANY_TIMING, "oriented", perhaps=["missing", "sight"])


def byzantine(random: Random):
    return _with_features(random, (), "byzantine", perhaps=["global", "sight"])


def waking(random: Random):
    """Whether a run has ended depends on where Byzantine robots can walk, and on crashes."""
    perhaps = "global", "sight", "missing", "coins"
    return _with_features(random, (), "byzantine", "waking", perhaps=perhaps)


def coins(random: Random):
    return _with_features(random, _ANY_TIMING, "coins")


def mixed(random: Random):
    every = "boards", "asking", "global", "sight", "missing", "oriented", "byzantine", "coins"
    return _with_features(random, _ANY_TIMING, *random.sample(every, 2), perhaps=every[:5])


SYSTEM_PROFILES = (
    *(whiteboards, extended, global_communication, sight, missing_edges),
    *(oriented, byzantine, coins, mixed),
)
ALL_PROFILES = *p.PROFILES, *SYSTEM_PROFILES * 2
ALL_PROFILES += p.solo_with_crashes, waking, p.solo_with_crashes, p.deadlines, p.decoupled

# The adversary's choices multiply with the robots.
_FEW = p.Aim(all_ports=0.15, any_graph=0.05, robots=(2, 2, 2, 3, 3))
ALL_AIMS = p.AIMS | dict.fromkeys(SYSTEM_PROFILES, _FEW)
ALL_AIMS |= {
    whiteboards: p.Aim(),
    extended: p.Aim(all_ports=0.1, crashes=0.1, all_placements=0.5),
    mixed: replace(_FEW, crashes=0.5),
    waking: replace(_FEW, crashes=0.6),
}
