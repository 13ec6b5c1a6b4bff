"""Runs without choice: a round that has only one outcome is followed, and its state not stored."""

from verifier.engines.interface import Reduce
from verifier.facts import Fact
from verifier.reductions.technique import Technique

FORCED_ROUNDS = Technique(
    "runs without choice",
    (Fact.SYNCHRONOUS,),
    "rounds with one outcome are judged but not stored, up to where the run repeats itself",
    (Reduce.AUTO,),
)
