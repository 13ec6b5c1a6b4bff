"""Robot symmetry: renaming the robots maps runs to runs, so one renaming of a state is enough."""

from verifier.facts import Fact
from verifier.reductions.technique import Technique

ROBOT_SYMMETRY = Technique(
    "robot symmetry",
    (Fact.LABELS_UNORDERED, Fact.MUTEX_IGNORES_LABELS, Fact.LOOPS_COMMUTE),
    "the model and the spec only compare labels, and index by them",
)
