"""Labels as data: robots that differ only in what they have stored can still be sorted."""

from verifier.engines.interface import Job, Reduce
from verifier.facts import Fact
from verifier.ir.expressions import Sense
from verifier.reductions.robot_symmetry import ROBOT_SYMMETRY
from verifier.reductions.technique import Technique

LABELS_AS_DATA = Technique(
    "labels as data",
    (Fact.STORED_LABELS_APART, Fact.MUTEX_IGNORES_LABELS, Fact.LOOPS_COMMUTE),
    "only stored labels are ordered, so robots are sorted with those left as they are",
    (Reduce.AUTO,),
)


def is_worth_trying(job: Job) -> bool:
    """Robot symmetry merges more, and a model that never copies `me` has no such data."""
    copies = any(variable.initial is Sense.ME for variable in job.model.variables)
    return copies and ROBOT_SYMMETRY.obstacle(job) is not None
