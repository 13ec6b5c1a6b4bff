"""Tells a replayed run in words: for each step the robot, the rule and only what changed."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from verifier.engines.run import Round, rules_of
from verifier.text import counted, printable
from verifier.traces.playback import Moment, moments
from verifier.traces.replay import Replay
from verifier.traces.trace import Shows, Trace
from verifier.traces.values import changes, listed, robots_text


@dataclass(frozen=True)
class Act:
    """One robot's part in a step. A robot with no rule arrived, or was only written to."""

    robot: int
    rule: str | None
    effect: str


def narrate(replay: Replay, shown: range | None = None) -> Iterator[str]:
    """`shown` picks steps by their numbers, from 1. The lines are safe on a terminal."""
    for line in _lines(replay, range(len(replay.trace.run.steps) + 1) if shown is None else shown):
        yield printable(line)


def _lines(replay: Replay, shown: range) -> Iterator[str]:
    trace, run = replay.trace, replay.trace.run
    yield title(trace)
    if trace.model.note:
        yield f"note: {trace.model.note}"
    yield f"start: {'; '.join(start(trace))}"
    yield ""
    number_width = max(len(str(len(run.steps))), len(trace.unit))
    rule_width = max([len("rule"), *(len(rule.name) for rule in trace.model.rules)])

    def row(number: object, robot: object, rule: str, effect: str) -> str:
        return f"{number:>{number_width}}  {robot:>5}  {rule:<{rule_width}}  {effect}".rstrip()

    yield row(trace.unit, "robot", "rule", "what changed") if run.steps else "(no steps)"
    for moment in islice(moments(trace), max(shown.start, 1), shown.stop):
        if moment.number - 1 == run.loop:
            yield "---- the loop starts here ----"
        for index, act in enumerate(acts(trace, moment)):
            yield row("" if index else moment.number, act.robot + 1, act.rule or "", act.effect)
        if moment.fault:
            source = trace.model.source.split("\n")[moment.fault.line - 1]
            yield row("", "", "", f"line {moment.fault.line}: {source.strip()}")
        if run.loop is not None and moment.number == len(run.steps):
            yield f"---- back to {trace.unit} {run.loop + 1}, for ever ----"
    yield ""
    yield from conclusion(replay)


def title(trace: Trace) -> str:
    graph, k = trace.run.graph, len(trace.run.placement)
    mutex = f", mutex {trace.system.mutex.value}" if trace.model.system.in_rounds else ""
    size = f"n={graph.n}, m={graph.m}, Δ={graph.max_degree}"
    return f"{trace.model.name} on {graph.name} ({size}), k={k}{mutex}"


def start(trace: Trace) -> list[str]:
    crowds: dict[int, list[int]] = {}
    for robot, node in enumerate(trace.run.placement):
        crowds.setdefault(node, []).append(robot)
    return [f"{robots_text(crowd)} on {_nodes(trace, [node])}" for node, crowd in crowds.items()]


def acts(trace: Trace, moment: Moment) -> Iterator[Act]:
    fired = rules_of(moment.step)
    winners = moment.step.winners if isinstance(moment.step, Round) else ()
    names = trace.run.graph.node_names
    pairs = list(zip(moment.before.robots, moment.after.robots, strict=True))
    written = [me for me, (old, new) in enumerate(pairs) if old is not new and me not in fired]
    for me in *fired, *written:
        old, new = pairs[me]
        deeds = []
        if moment.fault and moment.fault.robot == me:
            deeds.append(f"FAULT on node {names[old.node]}: {moment.fault.problem}")
        if me in winners or new.won > old.won:
            deeds.append("wins the MUTEX")
        if new.node != old.node:
            port = trace.run.graph.ports[old.node].index(new.node)
            verb = "sets out" if new.in_transit else "moves"
            way = f"{names[old.node]} → {names[new.node]}"
            deeds.append(f"{verb} {way} (port {port}, entry {new.entry})")
        if old.in_transit > new.in_transit:
            deeds.append(f"arrives on node {names[new.node]}")
        if new.docked > old.docked:
            deeds.append(f"docks on node {names[new.node]}")
        if new.halted > old.halted:
            deeds.append("halts")
        if changed := ", ".join(changes(trace.model, old, new)):
            deeds.append(changed)
        if me in fired or deeds:
            yield Act(me, fired.get(me), "; ".join(deeds))


def conclusion(replay: Replay) -> Iterator[str]:
    """The verdict comes last."""
    trace, saved = replay.trace, replay.saved
    if trace.run.loop is not None:
        yield from _loop_facts(replay)
    if saved and replay.departure:
        where = f"{saved.unit} {replay.departure.number}"
        yield f"The run departs from the trace at {where}: {replay.departure.how}."
    elif saved:
        yield "The run does not depart from the trace: the same rules make the same moves."
    if replay.cut_short:
        length = counted(len(trace.run.steps), trace.unit)
        yield f"inconclusive: the run has neither ended nor come round after {length}."
    elif trace.shows is Shows.SIMULATION and saved:
        yield trace.summary
        if saved.shows is Shows.VIOLATION:
            yield f"The violation of {saved.property_name} is gone from this run."
        else:
            yield f"This run does not violate {saved.property_name or 'any property'}."
    else:
        yield f"{verdict(trace)}: {trace.summary}"


def verdict(trace: Trace) -> str:
    return {
        Shows.VIOLATION: f"{trace.property_name} is violated",
        Shows.WORST_CASE: f"worst case of {trace.property_name}",
        Shows.WITNESS: f"witness of {trace.property_name}",
        Shows.SIMULATION: "simulation",
    }[trace.shows]


def unreached(replay: Replay) -> list[int]:
    """The nodes on which no robot that moves in the loop stands at any time in it."""
    reached = {s.robots[me].node for s in replay.ending.states for me in _circling(replay)}
    return [node for node in range(replay.trace.run.graph.n) if node not in reached]


def _circling(replay: Replay) -> list[int]:
    first, last = (replay.ending.states[end].counters.moves for end in (0, -1))
    return [me for me in range(len(first)) if last[me] > first[me]]


def _loop_facts(replay: Replay) -> Iterator[str]:
    trace, states = replay.trace, replay.ending.states
    length = len(replay.ending.run.steps)
    stem = counted(len(trace.run.steps) - length, trace.unit)
    yield f"A stem of {stem} leads to a loop of {counted(length, trace.unit)}."
    circling = _circling(replay)
    if not circling:
        yield "No robot moves in the loop."
        return
    one = len(circling) == 1
    missed = unreached(replay)
    lap = sorted(set(range(trace.run.graph.n)).difference(missed))
    going = (
        f"{robots_text(circling).capitalize()} {'goes' if one else 'go'} round {_nodes(trace, lap)}"
    )
    if not missed:
        yield f"{going}."
        return
    yield f"{going}, and in the loop never {'reaches' if one else 'reach'} {_nodes(trace, missed)}."
    taken = {robot.node for robot in states[-1].robots if robot.docked}
    if free := [node for node in missed if node not in taken]:
        yield f"No robot is docked on {_nodes(trace, free)}."


def _nodes(trace: Trace, nodes: Iterable[int]) -> str:
    return listed("node", [trace.run.graph.node_names[node] for node in nodes])
