"""The sweep-line method: where a progress measure never falls, states behind it can be freed."""

from verifier.facts import Fact
from verifier.reductions.technique import Technique

SWEEP_LINE = Technique(
    "sweep line",
    (Fact.NO_UNDOCKING, Fact.NO_CRASHES),
    "robots never undock and counters never fall, so finished layers are freed",
)
