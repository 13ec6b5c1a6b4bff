"""Leaves out the instances that are too small for a model, as one node is for a port."""

import math
from collections import defaultdict
from collections.abc import Sequence
from operator import le

from verifier.checking.result import LeftOut
from verifier.checking.task import Task
from verifier.errors import InputError


def leave_out(kept: Sequence[Task], refused: Sequence[tuple[Task, str]]) -> tuple[LeftOut, ...]:
    """Too small means that an instance which is no smaller in any way was kept.

    Any other refusal stands: to skip what is too large would hide the cases that matter most.
    """
    accepted = defaultdict(set)
    for task in kept if refused else ():
        accepted[task.job.model.name].add(_extent(task))
    for task, reason in refused:
        own = _extent(task)
        if not any(own != it and all(map(le, own, it)) for it in accepted[task.job.model.name]):
            raise InputError(reason)
    return tuple(LeftOut(it.job.model.name, it.graph, it.job.k, why) for it, why in refused)


def _extent(task: Task) -> tuple[float, ...]:
    graph = task.graph
    n, m = (math.inf if each is None else each for each in (graph.n, graph.m))
    return task.job.k, n, m, graph.max_degree
