"""Makes a concrete run of one that a reduced search found, by filling in what that left out."""

from collections import deque
from dataclasses import replace

from verifier.engines.reference.end_components import way_into_component
from verifier.engines.reference.interpreter import Interpreter
from verifier.engines.reference.playback import judge, play
from verifier.engines.reference.state import Fault, IllegalStep, WorkMeter
from verifier.environment.budget import Budget
from verifier.environment.errors import InternalError
from verifier.environment.frozen import dataclass
from verifier.graphs.graph import Graph
from verifier.ir.job import Job
from verifier.ir.run import Crash, Firing, Run, Step
from verifier.ir.sizes import counter_caps
from verifier.ir.spec import Clause, Eventually, EventuallyAlways, Property

_MOST_STATES_BEFORE_DOCKING = 10_000


@dataclass(frozen=True)
class SoloStep:
    newcomer: int | None  # the node on which the next robot docks first
    firings: tuple[Firing, ...]  # robot 0's, or none if it is stuck
    crash: int | None = None  # the newcomer that crashes before all that


@dataclass(frozen=True)
class SoloRun:
    graph: Graph
    start: int
    stem: tuple[SoloStep, ...]
    loop: tuple[SoloStep, ...]


def docking_rules(job: Job, graph: Graph, node: int) -> tuple[str, ...] | None:
    """The fewest rules by which a fresh robot docks on this free node, without leaving it."""
    interpreter = Interpreter(job.model, graph, job.k, job.system)
    first = interpreter.initial((node,) * job.k)
    ways: dict[object, tuple[str, ...]] = {first.robots[0]: ()}
    queue = deque([first])
    while queue and len(ways) < _MOST_STATES_BEFORE_DOCKING:
        state = queue.popleft()
        for firing in interpreter.firings(state, 0):
            try:
                after = interpreter.apply_chosen(state, firing)
            except Fault:
                continue
            robot, way = after.robots[0], (*ways[state.robots[0]], firing.rule)
            if robot.docked:
                return way
            if robot.node == node and robot not in ways:
                ways[robot] = way
                queue.append(after)
    return None


def complete_solo(job: Job, prop: Property, solo: SoloRun) -> Run | None:
    """A run of all k robots that shows what the solo run does, if there is a plain one."""
    placement = [solo.start]
    steps: list[Step] = []
    ways: dict[int, tuple[str, ...]] = {}

    def dock_next(node: int) -> None:
        degree = solo.graph.degree(node)
        ways[degree] = ways.get(degree) or docking_rules(job, solo.graph, node) or ()
        steps.extend(Firing(len(placement), rule) for rule in ways[degree])
        placement.append(node)

    def run_so_far(*more: Step) -> Run:
        idle = [solo.start] * (job.k - len(placement))
        return Run(solo.graph, (*placement, *idle), (*steps, *more))

    for step in solo.stem:
        if step.crash is not None:
            steps.append(Crash(step.crash))
        if step.newcomer is not None:
            dock_next(step.newcomer)
        steps += step.firings
    if prop.is_existential or judge(job, prop, run_so_far()):
        return run_so_far()
    if not any(isinstance(clause, Eventually | EventuallyAlways) for clause in prop.clauses):
        return None

    # The run must end, or be fair: so the other robots dock too, out of its way if they can.
    lap = [firing for step in solo.loop for firing in step.firings]
    haunts = {state.robots[0].node for state in play(job, run_so_far(*lap)).states[len(steps) :]}
    free = sorted(set(range(solo.graph.n)) - set(placement[1:]), key=lambda v: (v in haunts, v))
    for node in free[: job.k - len(placement)]:
        dock_next(node)
    try:
        run = run_so_far(*lap)
        run = settle_loop(job, prop, replace(run, loop=len(steps))) if lap else run
        return run if judge(job, prop, run) else None
    except IllegalStep:
        return None


def enter_component(job: Job, stem: Run, clause: Clause, budget: Budget) -> Run:
    """Goes on to where dead variables are in a fair end component too, and once round that."""
    playback = play(job, stem, meter=WorkMeter(budget))
    if not (found := way_into_component(playback.interpreter, playback.state, clause)):
        raise InternalError(f"the interpreter finds no end component for line {clause.line}")
    steps = *stem.steps, *found[0]
    return replace(stem, steps=(*steps, *found[1].loop), loop=len(steps))


def settle_loop(job: Job, prop: Property, run: Run) -> Run:
    """Starts the loop where dead variables repeat too, which is at most one lap later."""
    assert run.loop is not None
    lap = run.steps[run.loop :]
    twice = play(job, replace(run, steps=run.steps + lap))
    setting = twice.setting
    awaited = [
        clause for clause in prop.clauses if isinstance(clause, Eventually | EventuallyAlways)
    ]
    caps = counter_caps(job.model, setting.sizes, awaited)
    states = [state.capped(caps) for state in twice.states]
    starts = range(run.loop, len(run.steps) + 1)
    start = next((at for at in starts if states[at] == states[at + len(lap)]), run.loop)
    return replace(run, steps=twice.run.steps[: start + len(lap)], loop=start)
