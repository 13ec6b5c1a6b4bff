"""The ways to make a trial smaller. None means that what is left is not connected, or is empty."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from verifier.engines.explicit.binding.trials import Trial

Ports = Sequence[Sequence[int]]


def without_robots(trial: Trial, robots: Collection[int]) -> Trial | None:
    habits = tuple(each for robot, each in enumerate(trial.habits) if robot not in robots)
    return replace(trial, habits=habits) if habits else None


def edges_of(trial: Trial) -> list[tuple[int, int]]:
    return [(near, far) for near, row in enumerate(trial.ports) for far in row if near < far]


def without_edges(trial: Trial, edges: Collection[tuple[int, int]]) -> Trial | None:
    gone = {*edges, *((far, near) for near, far in edges)}
    ports = [[it for it in row if (near, it) not in gone] for near, row in enumerate(trial.ports)]
    return trial.on(ports) if len(_reached(ports, 0)) == trial.n else None


def without_node(trial: Trial, node: int, heir: int, *, with_edges: bool) -> Trial | None:
    """A neighbour inherits its robots, and perhaps its edges, in place of the port to it."""
    own, at = trial.ports[node], trial.ports[node].index(heir)
    taken = {heir, *trial.ports[heir]}
    inherited = [far for far in (*own[at:], *own[:at]) if with_edges and far not in taken]
    instead = {near: [heir] for near in inherited} | {heir: inherited}
    ports = [
        [it for far in row for it in (instead.get(near, []) if far == node else [far])]
        for near, row in enumerate(trial.ports)
    ]
    if len(_reached(ports, heir)) < trial.n - 1:
        return None
    habits = tuple(it._replace(node=heir) if it.node == node else it for it in trial.habits)
    kept = [each for each in range(trial.n) if each != node]
    return _renumbered(replace(trial, habits=habits), ports, kept)


def nearest_nodes(trial: Trial, count: int) -> Trial:
    """Only those around the first robot. It is joined by any robot that started further away."""
    kept = _reached(trial.ports, home := trial.habits[0].node)[:count]
    within = set(kept)
    habits = tuple(it if it.node in within else it._replace(node=home) for it in trial.habits)
    ports = [[far for far in row if far in within] for row in trial.ports]
    return _renumbered(replace(trial, habits=habits), ports, kept)


def in_reading_order(trial: Trial) -> Trial:
    """The same, with its nodes numbered outwards from the first robot."""
    return _renumbered(trial, trial.ports, _reached(trial.ports, trial.habits[0].node))


def _renumbered(trial: Trial, ports: Ports, order: Sequence[int]) -> Trial:
    number = {old: new for new, old in enumerate(order)}
    habits = tuple(each._replace(node=number[each.node]) for each in trial.habits)
    return replace(trial, habits=habits).on([[number[far] for far in ports[it]] for it in order])


def _reached(ports: Ports, start: int) -> list[int]:
    order, seen = [start], {start}
    for node in order:
        fresh = [far for far in ports[node] if far not in seen]
        seen.update(fresh)
        order += fresh
    return order
