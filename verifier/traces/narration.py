"""Tells a replayed run as text: each step's changes, the last state, and the conclusion."""

import re
from collections.abc import Iterator, Sequence
from typing import assert_never

from verifier.engines.reference.evaluation import holds
from verifier.engines.reference.playback import Snapshot
from verifier.engines.reference.state import Fault, Instance, State
from verifier.environment.text import counted, one_line, printable
from verifier.ir.expressions import Role, Variable
from verifier.ir.model import Assert, Dock, Model, Rule, spelled
from verifier.ir.run import rules_of
from verifier.ir.spec import (
    Asserted,
    Bound,
    Eventually,
    EventuallyAlways,
    Faultless,
    Invariant,
    Reachable,
)
from verifier.ir.system import ANY_NUMBER, Timing
from verifier.ir.walk import nodes_in
from verifier.traces.coins import chance, chance_text, trap_of, why_trapped
from verifier.traces.conditions import why_false, why_waiting
from verifier.traces.events import (
    edge_acts,
    epoch_ended,
    events,
    faults_told,
    nodes_text,
    robots_text,
    status_text,
)
from verifier.traces.replay import Replay
from verifier.traces.selection import snapshots_at
from verifier.traces.summary import callers
from verifier.traces.trace import Shows, Trace
from verifier.traces.variables import board_texts, cells_text, held, marked, place_of, start_of
from verifier.traces.variables import shown as shown_variables

_MOST_STUCK_ROBOTS = 30
_WIDEST_RULE = 32  # a longer name gets a line of its own
_NARROWEST = 20


def reasons(replay: Replay) -> Iterator[str]:
    """Why the last state fails the condition, why robots are stuck, and why no toss helps."""
    trace, playback, setting = replay.trace, replay.playback, replay.playback.setting
    match replay.clause:
        case Invariant(condition):
            yield f"Here {why_false(trace, setting, playback.state, condition)}."
        case Eventually(condition) | EventuallyAlways(condition):
            if not playback.fault and not playback.state.crowded:
                yield from _stuck(replay)
                back, state = next(
                    (back, state)
                    for back, state in enumerate(reversed(playback.lap))
                    if not holds(setting, state, condition)
                )
                when = f"After {trace.unit} {len(playback.steps) - back}" if back else "Here"
                yield f"{when} {why_false(trace, setting, state, condition)}."
        case Bound() | Faultless() | Asserted() | Reachable() | None:
            pass
        case _:
            assert_never(replay.clause)
    if trace.may_show_trap and (trap := trap_of(playback, replay.clause)):
        yield from why_trapped(playback, trap)


def _stuck(replay: Replay) -> Iterator[str]:
    trace, playback, state = replay.trace, replay.playback, replay.playback.state
    lap = [] if playback.loop is None else playback.steps[playback.loop :]
    acting = {me for step in lap for me in rules_of(step)}
    if lap:  # what the adversary does in the loop may be what keeps them from acting
        state = playback.interpreter.seen(state, lap[0])

    def applies(rule: Rule, me: int) -> bool:
        robot = state.robots[me]
        is_there = not rule.place or start_of(rule)[0] == place_of(playback.setting, robot)
        return rule.docked == robot.docked and is_there

    stuck = [
        (me, robot, rules)
        for me, robot in enumerate(state.robots)
        if me not in acting and not (robot.crashed or robot.byzantine)
        if not playback.interpreter.turns(state, me)
        if (rules := [each for each in trace.model.rules if applies(each, me)]) or not robot.docked
    ]
    stuck.sort(key=lambda each: each[1].docked)
    for me, robot, rules in stuck[:_MOST_STUCK_ROBOTS]:
        who = f"Robot {me + 1}, on {nodes_text(trace.run.graph, [robot.node])},"
        if robot.halted or not rules:
            idle = "ended `main`" if any(each.place for each in trace.model.rules) else "no rule"
            yield f"{who} has {'halted' if robot.halted else idle}."
            continue
        when = f" in {trace.unit} {len(playback.steps) - len(lap) + 1}" * bool(state.view)
        how = "waits" if all(each.place for each in rules) else "has no enabled rule"
        yield f"{who} {how}{when}:"
        for rule in rules:
            if rule.place and (test := start_of(rule)[1]):
                why = why_waiting(playback.setting, state, me, rule.line, test)
                yield f"  at the `await` in {rule.name}" + (f": {why}" if why else "")
            else:
                yield f"  {rule.name}: {why_false(trace, playback.setting, state, rule.guard, me)}"
    if more := stuck[_MOST_STUCK_ROBOTS:]:
        yield f"And so on, for {counted(len(more), 'more robot')}."


def conclusion(replay: Replay) -> Iterator[str]:
    """The verdict comes last."""
    trace, saved = replay.trace, replay.saved
    if trace.run.loop is not None:
        yield from _loop_facts(replay)
    elif trace.system.coins and trace.shows is not Shows.SIMULATION:
        yield f"The tosses of this run have probability {chance_text(chance(replay.playback))}."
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
    match trace.shows:
        case Shows.VIOLATION:
            return f"{trace.property_name} is violated"
        case Shows.WORST_CASE:
            return f"worst case of {trace.property_name}"
        case Shows.WITNESS:
            return f"witness of {trace.property_name}"
        case Shows.UNBOUNDED:
            return f"{trace.property_name} is unbounded"
        case Shows.SIMULATION:
            return "simulation"
        case _:
            assert_never(trace.shows)


def unreached(replay: Replay) -> list[int]:
    """The nodes on which no robot that moves in the loop stands in it, if any robot moves."""
    if not (circling := _circling(replay)):
        return []
    reached = {state.robots[me].node for state in replay.playback.lap for me in circling}
    return [node for node in range(replay.trace.run.graph.n) if node not in reached]


def _circling(replay: Replay) -> list[int]:
    first, last = (replay.playback.lap[end].counters.moves for end in (0, -1))
    return [me for me in range(len(first)) if last[me] > first[me]]


def _loop_facts(replay: Replay) -> Iterator[str]:
    trace, states = replay.trace, replay.playback.lap
    length = len(states) - 1
    crashes = trace.run.crashes  # none is in the loop, since a robot crashes only once
    stem = counted(len(trace.run.steps) - length - crashes, trace.system.step_name)
    stem += f" and {counted(crashes, 'crash', 'crashes')}" * bool(crashes)
    yield f"A stem of {stem} leads to a loop of {counted(length, trace.system.step_name)}."
    circling = _circling(replay)
    if not circling:
        yield f"No {'honest ' * bool(trace.run.byzantine)}robot moves in the loop."
        return
    graph, missed, one = trace.run.graph, unreached(replay), len(circling) == 1
    lap = nodes_text(graph, sorted(set(range(graph.n)).difference(missed)))
    going = f"{robots_text(circling).capitalize()} go{'es' * one} round {lap}"
    if not missed:
        yield f"{going}."
        return
    yield f"{going}, and in the loop never reach{'es' * one} {nodes_text(graph, missed)}."
    taken = {robot.node for state in states for robot in state.robots if robot.docked}
    free = [node for node in missed if node not in taken]
    if free and nodes_in(trace.model.rules, (Dock,)):
        yield f"No robot is docked on {nodes_text(graph, free)}."


def narrate(
    replay: Replay,
    shown: Sequence[int] | None = None,
    ports: bool = False,
    states: bool = False,
    width: int = 100,
) -> Iterator[str]:
    """`shown` picks steps by their numbers, and may be empty. The lines are safe on a terminal."""
    trace = replay.trace
    opening = [title(trace), *([f"note: {trace.model.note}"] if trace.model.note else [])]
    opening += [*(_ports(trace) if ports else ()), f"start: {'; '.join(start(trace))}"]
    shown = range(len(trace.run.steps) + 1) if shown is None else shown
    steps = (
        _steps(replay, shown, states, width) if shown else [f"(the {trace.unit}s are on the page)"]
    )
    when = ""
    if fault := replay.playback.fault_of(replay.clause):
        when = (
            f", before that {trace.unit}" if isinstance(fault.at, Assert) else ", before the fault"
        )
    last = [f"last state{when}:", *_state(replay.playback.setting, replay.playback.state, width)]
    yield from map(printable, opening)
    for paragraph in steps, last, list(reasons(replay)), conclusion(replay):
        if paragraph:
            yield ""
            yield from map(printable, paragraph)


def title(trace: Trace) -> str:
    graph, k = trace.run.graph, len(trace.run.placement)
    mutex = f", mutex {trace.system.mutex.value}" if not trace.system.mutex_lasts else ""
    size = f"n={graph.n}, m={graph.m}, Δ={graph.max_degree}"
    crashes = f", {trace.system.crashes} crashed" if trace.system.crashes else ""
    consts = "".join(f", {one_line(each)}" for each in spelled(trace.job.consts))
    is_plain = trace.system.timing is trace.model.timing and trace.system.timing is not Timing.SSYNC
    timing = "" if is_plain else f", {trace.system.adjective}"
    system = trace.system
    powers = {
        "any edges may be missing": system.missing >= ANY_NUMBER,
        f"{counted(system.missing, 'edge')} may be missing": 0 < system.missing < ANY_NUMBER,
        "ports relabelled": system.relabelled,
        f"{len(trace.run.byzantine)} Byzantine": system.byzantine,
    }
    adversary = "".join(f", {text}" for text, applies in powers.items() if applies)
    instance = f"{trace.model.name} on {graph.name} ({size}), k={k}"
    return f"{instance}{timing}{mutex}{crashes}{adversary}{consts}"


def start(trace: Trace) -> list[str]:
    crowds: dict[int, list[int]] = {}
    for robot, node in enumerate(trace.run.placement):
        crowds.setdefault(node, []).append(robot)
    graph = trace.run.graph
    places = [
        f"{robots_text(each)} on {nodes_text(graph, [node])}" for node, each in crowds.items()
    ]
    if liars := trace.run.byzantine:
        verbs = ("are", "show") if liars[1:] else ("is", "shows")
        places.append(
            "{} {} Byzantine, and {} initial values unless a round says otherwise".format(
                robots_text(liars), *verbs
            )
        )
    return places


def _ports(trace: Trace) -> Iterator[str]:
    names = trace.run.graph.node_names
    for name, row in zip(names, trace.run.graph.ports, strict=True):
        ways = ", ".join(f"port {port} → {names[far]}" for port, far in enumerate(row))
        yield f"node {name}: {ways or 'no ports'}"


def steps_told(replay: Replay, width: int = 94) -> Iterator[str]:
    """Where the robots start and what each step does, with no verdict."""
    yield printable(f"start: {'; '.join(start(replay.trace))}")
    yield from map(printable, _steps(replay, range(len(replay.trace.run.steps) + 1), False, width))


def _steps(replay: Replay, shown: Sequence[int], with_states: bool, width: int) -> Iterator[str]:
    trace, run, setting = replay.trace, replay.trace.run, replay.playback.setting
    number_width = max(len(str(len(run.steps))), len(trace.unit))
    fired = {rule for step in set(run.steps) for rule in rules_of(step).values()}
    names = [rule.name for rule in trace.model.rules if not rule.place or rule.name in fired]
    rule_width = max(map(len, ["rule", *names]))
    if has_procedures := any(rule.place for rule in trace.model.rules):
        rule_width = max(len(name) for name in ("turn", *names) if len(name) <= _WIDEST_RULE)

    def row(number: object, robot: object, rule: str, effect: str) -> Iterator[str]:
        label = f"{number:>{number_width}}  {robot:>5}  "
        if not has_procedures:  # a rule does little, and one line for it is easier to search
            yield f"{label}{rule:<{rule_width}}  {effect}".rstrip()
            return
        if len(rule) > rule_width and effect:
            yield label + rule
            label, rule = " " * len(label), ""
        yield from _hanging(f"{label}{rule:<{rule_width}}  ", effect, width)

    def rows(snapshot: Snapshot) -> Iterator[str]:
        acts = list(edge_acts(setting, snapshot))
        for index, text in enumerate(acts):
            yield from row("" if index else snapshot.number, "", "", text)
        for index, act in enumerate(events(setting, snapshot), len(acts)):
            number = "" if index else snapshot.number
            yield from row(number, act.robot + 1, act.rule or "", act.effect)
            for fault in (each for each in faults_told(snapshot) if each.robot == act.robot):
                indent = " " * (number_width + rule_width + len("  robot    "))
                yield from (indent + text for _, text in sites(trace.model, fault))

    kind = "turn" if all(rule.place for rule in trace.model.rules) else "rule"
    yield from row(trace.unit, "robot", kind, "what changed") if run.steps else ["(no steps)"]
    for snapshot in snapshots_at(replay.playback, shown):
        if snapshot.number - 1 == run.loop:
            yield "---- the loop starts here ----"
        yield from rows(snapshot)
        if with_states and not snapshot.fault:
            bar = f"{'':{number_width}}  |"
            yield from (bar + line for line in _state(setting, snapshot.after, width - len(bar)))
        if ended := epoch_ended(trace.system, snapshot):
            yield f"---- {ended} ends ----"
        if snapshot.number == replay.worst_at:
            yield "---- the worst case is attained, and the run goes on to its end ----"
        if run.loop is not None and snapshot.number == len(run.steps):
            yield f"---- back to {trace.unit} {run.loop + 1}, for ever ----"


def sites(model: Model, fault: Fault) -> Iterator[tuple[int, str]]:
    """The line of a run-time error, and of each call that led there: its number and its text."""
    source = model.source.split("\n")
    yield fault.line, f"line {fault.line}: {source[fault.line - 1].strip()}"
    for call in callers(model, fault):
        text = source[call.line - 1].strip()
        yield call.line, f"in `{call.action}`, called on line {call.line}: {text}"


def _state(setting: Instance, state: State, width: int) -> Iterator[str]:
    """A table that is too wide is given in parts, each with the robots' labels."""
    robots, variables = state.robots, shown_variables(setting.model)

    def column(variable: Variable) -> list[str]:
        cells = (None if each.byzantine else held(setting, each, variable) for each in robots)
        return [cells_text(setting, variable, each) for each in cells]

    columns = [
        ["node", *(setting.graph.node_names[each.node] for each in robots)],
        ["status", *map(status_text, robots)],
        ["entry", *(str(each.entry) for each in robots)],
        ["moves", *map(str, state.counters.moves)],
    ]
    own = ([marked(each), *column(each)] for each in variables if each.role is not Role.GLOBAL)
    columns += (each for each in own if any(each[1:]))
    labels = ["robot", *(str(me + 1) for me in range(len(robots)))]
    parts: list[list[list[str]]] = [[]]
    room = left = max(width - 2 - max(map(len, labels)), _NARROWEST)
    for each in columns:
        needs = 2 + max(map(len, each))
        if needs > left and parts[-1]:
            parts, left = [*parts, []], room
        parts[-1].append(each)
        left -= needs
    for index, part in enumerate(parts):
        yield from [""] * bool(index)
        widths = [max(map(len, each)) for each in (labels, *part)]
        for *first, last in zip(labels, *part, strict=True):
            yield from _hanging("  ".join(["", *map(str.ljust, first, widths), ""]), last, width)
    for ghost in (each for each in variables if each.role is Role.GLOBAL):
        text = cells_text(setting, ghost, held(setting, robots[0], ghost))
        yield from _hanging(f"  {marked(ghost)} = ", text, width)
    written = [node for node, _ in state.boards]
    blank = sorted(set(range(setting.graph.n)).difference(written))[:1]
    for node in [*written, *blank] if setting.model.boards else ():
        where = (
            nodes_text(setting.graph, [node])
            if node not in blank
            else "each other node"
            if written
            else "each node"
        )
        pairs = zip(setting.model.boards, board_texts(setting, state, node), strict=True)
        values = ", ".join(f"{variable.title} = {text}" for variable, text in pairs)
        yield from _hanging(f"  board of {where}: ", values, width)


def _hanging(label: str, text: str, width: int) -> Iterator[str]:
    """Breaks the text only after a comma or a semicolon, or between a table's cells."""
    line, room = "", max(width - len(label), _NARROWEST)
    for piece in (
        re.split(r"(?<=[,;]) (?!entry \d+\))| (?=\[\S*\]=)", text) if text[room:] else [text]
    ):
        if line and len(line) + 1 + len(piece) > room:
            yield label + line
            label, line = " " * len(label), ""
        line += f" {piece}" if line else piece
    yield (label + line).rstrip()
