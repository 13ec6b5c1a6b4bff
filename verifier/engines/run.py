"""A run, as the choices that produce it. Robots are 0..k-1, as in the IR."""

from dataclasses import dataclass

from verifier.graphs.graph import Graph


@dataclass(frozen=True)
class Firing:
    robot: int
    rule: str | None  # None is the arrival of a robot in transit


@dataclass(frozen=True)
class Step:
    """One firing if asynchronous. A round has one for each enabled robot, in order of robots."""

    firings: tuple[Firing, ...]
    winners: tuple[int, ...] = ()  # of a round: one for each node with MUTEX callers, in order


@dataclass(frozen=True)
class Run:
    """If there is a loop, `steps[loop:]` repeats for ever. A faulting step comes last."""

    graph: Graph  # with the labelling that this run uses
    placement: tuple[int, ...]
    steps: tuple[Step, ...]
    loop: int | None = None
