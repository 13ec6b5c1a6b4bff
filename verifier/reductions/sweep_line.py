"""The sweep-line method: where a progress measure never falls, states behind it can be freed."""

from verifier.reductions.technique import Technique

SWEEP_LINE = Technique(
    "sweep line",
    (),
    "no step lowers the progress measure, so finished layers are freed",
)
