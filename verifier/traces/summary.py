"""Says in one sentence what a run shows."""

import re
from collections.abc import Callable
from typing import assert_never

from verifier.engines.reference.evaluation import measures
from verifier.engines.reference.playback import Playback, Snapshot
from verifier.engines.reference.state import FAILED_ASSERTION, Cells, Fault
from verifier.environment.text import counted
from verifier.ir import expressions as e
from verifier.ir.model import Assert, Call, Model, Undock
from verifier.ir.spec import (
    Asserted,
    Bound,
    Clause,
    Eventually,
    EventuallyAlways,
    Faultless,
    Invariant,
    Measure,
    Reachable,
    is_expectation,
)
from verifier.ir.walk import walk
from verifier.traces.coins import entering, trap_of
from verifier.traces.conditions import culprits, why_lowered_is_false, wording
from verifier.traces.events import epoch_name, executions_of, nodes_text, robots_text
from verifier.traces.trace import Shows, Trace
from verifier.traces.unbounded import raising_loop


def callers(model: Model, fault: Fault) -> list[Call]:
    """The calls of actions that led to the fault, innermost first."""
    calls = model.source_map.calls
    return [call for call in calls if any(node is fault.at for node in walk(call.body))]


DOUBLE_DOCK = " are docked together on node "  # in each sentence on a run that ends so


def summary(trace: Trace, playback: Playback, clause: Clause) -> str:
    """`clause` is the one that the run is evidence on."""
    match clause:
        case Invariant(condition, line):
            robots = culprits(playback.setting, playback.state, condition)
            failure = f"invariant on line {line} of the spec is false"
            if robots and robots != _crowd(playback):
                failure += f" for {robots_text(robots)}"
            crowded = playback.state.crowded
            return f"{_crowding(playback)}, and the {failure}." if crowded else f"The {failure}."
        case Bound() if is_expectation(clause):
            return _ending(playback, clause, "so the expected number of rounds is infinite")
        case Bound() if trace.shows is Shows.UNBOUNDED:
            return _without_end(trace, playback, clause)
        case Bound():
            return _amount(playback, clause, is_excess=trace.shows is Shows.VIOLATION)
        case Reachable():
            return f"The run reaches a state that meets {trace.property_name}."
        case Faultless() | Asserted():
            return _fault(playback, clause)
        case Eventually(condition):
            never = f"`{wording(trace, condition)}` never holds"
            return _ending(playback, clause, _undocked(playback, condition) or never)
        case EventuallyAlways(condition):
            how = "is false" if playback.loop is None else "is false in every lap"
            how = "is false again and again" if trap_of(playback, clause) else how
            unmet = f"`{wording(trace, condition)}` {how}"
            return _ending(playback, clause, _undocked(playback, condition) or unmet)
        case _:
            assert_never(clause)


def progress(playback: Playback) -> str:
    """For a run that is evidence of nothing."""
    robots = playback.state.robots
    going = "could go on from here," if playback.loop is None else "loops"
    going += " as long as the coins fall so," * (
        playback.loop is not None and playback.interpreter.system.coins
    )
    docked = f"{sum(robot.docked for robot in robots)} of {len(robots)} robots docked"
    if crashed := sum(robot.crashed for robot in robots):
        docked += f" and {crashed} crashed"
    return f"The run {'ends' if playback.has_ended else going} with {docked}."


def _without_end(trace: Trace, playback: Playback, bound: Bound) -> str:
    loop = raising_loop(playback, bound)
    assert loop is not None
    first, unit = loop.start + 1, trace.unit.capitalize()
    which = f"{unit} {first}" if first == loop.end else f"{unit}s {first} to {loop.end}"
    return (
        f"{which} can be repeated any number of times, and each time raises "
        f"`{bound.measure.value}`, so it has no worst case."
    )


def _amount(playback: Playback, bound: Bound, is_excess: bool) -> str:
    values = measures(playback.setting, playback.state, bound.measure, bound.variable)
    most, limit = max(values), playback.setting.sizes.value(bound.limit)
    setting, state, system = playback.setting, playback.state, playback.interpreter.system
    attaining = (me for me, value in enumerate(values) if value == most)
    robot = f"Robot {min(attaining, key=lambda me: state.robots[me].byzantine) + 1}"

    def board(amount: Callable[[tuple[Cells, ...]], int]) -> str:
        node = max(range(setting.graph.n), key=lambda it: amount(setting.board(state, it)))
        return f"the board of {nodes_text(setting.graph, [node])}"

    match bound.measure:
        case Measure.MOVES:
            deed = f"{robot} {'makes' if is_excess else 'takes'} {counted(most, 'move')}"
        case Measure.BITS:
            deed = f"{robot} {'holds' if is_excess else 'takes'} {counted(most, 'bit')}"
        case Measure.ROUNDS:
            deed = f"The run takes {counted(most, 'round')}"
        case Measure.TOTAL_MOVES:
            deed = f"The robots make {counted(most, 'move')} in all"
        case Measure.BOARD_BITS:
            fullest = board(lambda cells: setting.bits(setting.model.boards, cells))
            deed = f"There {'is' if most == 1 else 'are'} {counted(most, 'bit')} on {fullest}"
        case Measure.DOCKING_TIME:
            deed = f"A robot docks in {epoch_name(system)} {most}" if most else "No robot docks"
        case Measure.TIME if system.may_idle:
            deed = f"A robot still moves, or is held up, in {epoch_name(system)} {most}"
        case Measure.EXPECTED_ROUNDS:
            raise AssertionError("no one state has an expected number of rounds")
        case Measure.VARIABLE if bound.variable and bound.variable.role is e.Role.BOARD:
            at = setting.position[bound.variable]
            deed = f"`{bound.variable.title}` reaches {most} on {board(lambda cells: cells[at][0])}"
        case Measure.TIME:
            deed = f"A move ends in {epoch_name(playback.interpreter.system)} {most}"
        case Measure.VARIABLE:
            assert bound.variable
            whose = "The global" if bound.variable.role is e.Role.GLOBAL else f"{robot}'s"
            deed = f"{whose} `{bound.variable.title}` reaches {most}"
        case _:
            assert_never(bound.measure)
    return f"{deed}." if bound.is_open else f"{deed}, and the bound is {limit}."


def _fault(playback: Playback, clause: Clause | None = None) -> str:
    fault = playback.fault_of(clause)
    assert fault is not None
    calls = callers(playback.setting.model, fault)
    within = "".join(f", in `{call.action}`, called on line {call.line}" for call in calls)
    who, where = f"Robot {fault.robot + 1}", f"(line {fault.line}{within})"
    if not isinstance(fault.at, Assert):
        return f"{who} {fault.problem} {where}."
    why: str | None = f"it {fault.problem}"
    if FAILED_ASSERTION in fault.problem:
        step, state = playback.steps[-1], playback.state
        view = playback.interpreter.seen(state, step).view
        last = Snapshot(len(playback.steps), step, state, state, view=view)
        stopped = executions_of(playback.setting, last)[fault.robot]
        keywords = rf"assert\s+{re.escape(fault.at.name)}\s*:"
        why = why_lowered_is_false(stopped, fault.line, keywords, [fault.at.condition])
    return f"{who} {FAILED_ASSERTION} `{fault.at.name}` {where}" + (f": {why}." if why else ".")


def _crowd(playback: Playback) -> list[int]:
    """The robots that are docked together, if any are."""
    state = playback.state
    crowds = (state.hosts_of(robot.node) for robot in state.robots)
    return next(crowd for crowd in crowds if crowd[1:]) if state.crowded else []


def _crowding(playback: Playback) -> str:
    crowd = _crowd(playback)
    name = playback.setting.graph.node_names[playback.state.robots[crowd[0]].node]
    return f"{robots_text(crowd).capitalize()}{DOUBLE_DOCK}{name}"


def _ending(playback: Playback, clause: Clause, unmet: str) -> str:
    if playback.fault:
        return _fault(playback)
    if playback.state.crowded:
        return f"{_crowding(playback)}, which ends the run."
    if playback.loop is None:
        if playback.interpreter.system.may_idle:
            who = "honest robot" if playback.start.byzantine else "robot"
            return f"No {who} has an enabled rule, whatever the adversary does, and {unmet}."
        return f"No robot has an enabled rule, and {unmet}."
    if trap := trap_of(playback, clause):
        return f"{entering(playback, trap)}, and {unmet}."
    length = counted(len(playback.steps) - playback.loop, playback.interpreter.system.step_name)
    return f"A loop of {length} repeats for ever, and {unmet}."


def _undocked(playback: Playback, condition: e.Expr) -> str | None:
    """If the condition is just that all robots dock, those that do not."""
    match condition:
        case e.Quantified(e.Quantifier.FORALL, robot, e.Domain.ROBOTS, body):
            docked, crashed = (
                e.Observe(a, robot) for a in (e.Attribute.DOCKED, e.Attribute.CRASHED)
            )
            if body not in (docked, e.Binary(e.BinaryOp.OR, docked, crashed)):
                return None
        case _:
            return None
    left = sorted(
        {
            me
            for state in playback.lap
            for me, each in enumerate(state.robots)
            if not (each.docked or (each.crashed and body != docked))
        }
    )
    setting, one = playback.setting, len(left) == 1
    undocks = any(isinstance(node, Undock) for node in walk(setting.model.rules))
    if undocks or any(playback.state.robots[me].crashed for me in left):
        return None
    return f"{robots_text(left)} never dock{'s' * one}" if left else None
