"""Constraints that keep, of each class of equivalent runs, the first in one lexicographic order."""

from collections.abc import Iterable, Iterator
from itertools import islice, pairwise

import networkx as nx

from verifier.engine.interface import Job
from verifier.ir.model import Timing
from verifier.ir.walk import has_transit
from verifier.smt.execution import Execution
from verifier.smt.network import Network
from verifier.smt.numbers import equal, less
from verifier.smt.state import Setting, State
from verifier.smt.terms import FALSE, TRUE, Term, all_of, any_of, iff
from verifier.smt.transition import Transition

# Any subset of a graph's automorphisms is sound, so these only limit the effort.
_MAX_AUTOMORPHISMS = 120
_MAX_SYMMETRIC_NODES = 16


class RobotOrder:
    """Of two robots that start alike, the lower is the first to act, or to win a MUTEX."""

    def __init__(self, job: Job, setting: Setting) -> None:
        self._definitions = setting.definitions
        self._synchronous = job.model.timing is Timing.SYNC
        nodes = setting.network.placement
        groups: dict[int, list[int]] = {}
        for robot in range(job.k):
            start = job.placement[robot] if isinstance(job.placement, tuple) else 0
            groups.setdefault(start, []).append(robot)
        self._tied = {pair: TRUE for group in groups.values() for pair in pairwise(group)}
        self.start = TRUE
        if self._synchronous:
            self.start = all_of(~less(nodes[high], nodes[low]) for low, high in self._tied)
            self._tied = {(low, high): equal(nodes[low], nodes[high]) for low, high in self._tied}

    def extend(self, step: Transition) -> Term:
        marks, rules = step.wins if self._synchronous else step.acts, []
        for (low, high), tied in self._tied.items():
            rules.append(~(tied & marks[high]) | (marks[low] if self._synchronous else FALSE))
            self._tied[low, high] = self._definitions.name(
                tied & (~marks[low] | (marks[high] if self._synchronous else FALSE))
            )
        return all_of(rules)


class StepOrder:
    """A robot that a higher one has overtaken sleeps until some step could have affected it."""

    def __init__(self, setting: Setting) -> None:
        self._definitions = setting.definitions
        self._all_are_seen = has_transit(setting.model)
        self._asleep = [FALSE] * setting.sizes.k
        self._asleep_if_quiet = [FALSE] * setting.sizes.k

    def extend(self, before: State, step: Transition, starts_loop: Term) -> Term:
        name, rules = self._definitions.name, []
        loud = [self._is_loud(step, me) for me in range(len(step.acts))]
        for me, acts in enumerate(step.acts):
            asleep = self._asleep[me] & ~starts_loop
            asleep_if_quiet = self._asleep_if_quiet[me] & ~starts_loop
            rules.append(~(acts & (asleep | asleep_if_quiet & ~loud[me])))
            others = list(before.others(me))
            overtaken = any_of(step.acts[me + 1 :])
            nearby = acts | any_of(near & step.acts[j] for j, _, near in others)
            disturbed = acts | any_of(near & loud[j] for j, _, near in others)
            self._asleep[me] = name((asleep | overtaken) & ~nearby)
            self._asleep_if_quiet[me] = name((asleep_if_quiet | overtaken) & ~disturbed)
        # A step that ends the run cannot be moved ahead of another.
        return all_of(rules) | step.faults | step.after.crowded

    def _is_loud(self, step: Transition, me: int) -> Term:
        """Whether the robot acts, and changes something that another robot on its node can read."""
        if self._all_are_seen:
            return step.acts[me]

        def writes_to_another(rule: Execution) -> Term:
            return any_of(each.happens for (owner, *_), each in rule.writes.items() if owner != me)

        robot = step.after.robots[me]
        return step.acts[me] & (robot.docked | robot.won) | step.turns[me].does(writes_to_another)


def node_order(network: Network) -> Term:
    """That no automorphism of the graph maps the placement and labelling to earlier ones."""
    if network.graph.n > _MAX_SYMMETRIC_NODES:
        return TRUE
    graph = nx.from_dict_of_lists(dict(enumerate(network.graph.ports)))
    automorphisms = islice(nx.vf2pp_all_isomorphisms(graph, graph), _MAX_AUTOMORPHISMS)
    return all_of(_is_first(_paired_with_image(network, each)) for each in automorphisms)


def _paired_with_image(network: Network, image: dict[int, int]) -> Iterator[tuple[Term, Term]]:
    for start in network.placement:
        yield from ((start.equals(v), start.equals(image[v])) for v in range(network.graph.n))
    for near, row in enumerate(network.leads):
        for port, mirrored in zip(row, network.leads[image[near]], strict=True):
            yield from ((leads, mirrored[image[far]]) for far, leads in port.items())


def _is_first(pairs: Iterable[tuple[Term, Term]]) -> Term:
    """That where the two sides first differ, the left one is true."""
    tied, rules = TRUE, []
    for left, right in pairs:
        rules.append(~tied | left | ~right)
        tied &= iff(left, right)
    return all_of(rules)
