"""Turns the links of a reduced search back into a run of real robots on a whole graph."""

from collections.abc import Sequence

from verifier.engines.explicit.binding.workers import Description
from verifier.engines.explicit.search.driver import Search
from verifier.engines.reference.concretisation import SoloRun, SoloStep, complete_solo, settle_loop
from verifier.engines.reference.judge import judge
from verifier.engines.run import Crash, Firing, Run, Step, step_of
from verifier.graphs.graph import Graph
from verifier.graphs.partial import OPEN, complete_graph, complete_labelling
from verifier.ir.spec import Property
from verifier.ir.system import System
from verifier.reductions.any_graph import reads_graph_size


def run_along(
    search: Search, prop: Property, stem: Sequence[int], loop: Sequence[int] = ()
) -> Run | None:
    """None if a solo run, or one on a partial graph, gives no real one that shows the same."""
    plan, job = search.workers.plan, search.workers.plan.job
    described, lap = list(search.steps(stem)), list(search.steps(loop))
    placement, ports = search.placement(stem[0]), described[-1].ports
    if plan.forgets_ports:
        ports = min((each.ports for each in described), key=_open_ports)
    if isinstance(job.graph, Graph):
        graph = complete_labelling(job.graph, ports) if ports else job.graph
    else:
        graph = complete_graph(job.graph.name, ports, job.k, plan.sizes.delta)
        placement = placement[: len(placement) // 2]  # the rest are degrees
    if plan.program.solo:
        sketch = SoloRun(graph, placement[0], _solo_steps(described[1:]), _solo_steps(lap))
        return complete_solo(job, prop, sketch)

    robots = _Identities(job.system, job.k)
    robots.rename(described[0])
    steps = [robots.take(each) for each in described[1:] if each.rules or each.crash is not None]
    if not lap:
        run = Run(graph, placement, tuple(steps))
        in_doubt = not isinstance(job.graph, Graph) and reads_graph_size(prop)
        return None if in_doubt and not judge(job, prop, run) else run
    start, before = len(steps), robots.real
    while len(steps) == start or robots.real != before:
        steps += map(robots.take, lap)
    return settle_loop(job, prop, Run(graph, placement, tuple(steps), start))


def _open_ports(ports: Sequence[Sequence[int]]) -> int:
    return sum(row.count(OPEN) for row in ports)


def _solo_steps(described: Sequence[Description]) -> tuple[SoloStep, ...]:
    return tuple(
        SoloStep(each.newcomer, tuple(Firing(0, rule) for rule in each.rules.values() if rule))
        for each in described
    )


class _Identities:
    """Follows each real robot through the renamings of symmetry."""

    def __init__(self, system: System, k: int) -> None:
        self._system = system
        self.real = list(range(k))

    def rename(self, outcome: Description) -> None:
        self.real = [robot for _, robot in sorted(zip(outcome.renaming, self.real, strict=True))]

    def take(self, outcome: Description) -> Step:
        real = self.real
        self.rename(outcome)
        if outcome.crash is not None:
            return Crash(real[outcome.crash])
        rules = {real[robot]: rule for robot, rule in outcome.rules.items()}
        return step_of(self._system, rules, (real[robot] for robot in outcome.winners))
