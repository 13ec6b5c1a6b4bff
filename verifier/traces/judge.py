"""Decides, on the reference interpreter, whether a run is a counterexample to a property."""

from dataclasses import dataclass
from typing import assert_never

from verifier.engines.interface import Job
from verifier.engines.reference.conditions import holds, measures
from verifier.engines.reference.interpreter import Interpreter
from verifier.engines.reference.state import Fault, IllegalStep, State
from verifier.engines.run import Run, rules_of
from verifier.ir.ranges import counter_caps
from verifier.ir.spec import (
    Bound,
    Clause,
    Eventually,
    EventuallyAlways,
    Faultless,
    Invariant,
    Measure,
    Property,
    Reachable,
)
from verifier.traces.values import robots_text


@dataclass(frozen=True)
class Played:
    """The state before each step, and after the last unless that one faults."""

    interpreter: Interpreter
    run: Run
    states: tuple[State, ...]
    fault: Fault | None


def play(job: Job, run: Run) -> Played:
    """Raises IllegalStep if the run is not one of this model's."""
    interpreter = Interpreter(job.model, run.graph, job.k, job.system)
    states = [interpreter.initial(run.placement)]
    for number, step in enumerate(run.steps, 1):
        try:
            states.append(interpreter.apply(states[-1], step))
        except Fault as fault:
            if number < len(run.steps) or run.loop is not None:
                raise IllegalStep(f"the run ends at step {number}: {fault}") from None
            return Played(interpreter, run, tuple(states), fault)
        except IllegalStep as illegal:
            raise IllegalStep(f"at step {number}, {illegal}") from None
    return Played(interpreter, run, tuple(states), None)


def judge(job: Job, claim: Property, run: Run) -> str | None:
    """One sentence on the violation that the run ends in, if any. Raises IllegalStep.

    A counterexample stops where its violation shows, so earlier states are not searched for one.
    """
    return violation(play(job, run), claim)


def violation(played: Played, claim: Property) -> str | None:
    return next(filter(None, (_broken(played, clause) for clause in claim.clauses)), None)


def _broken(played: Played, clause: Clause) -> str | None:
    setting, last = played.interpreter.setting, played.states[-1]
    match clause:
        case Invariant(condition, line):
            if holds(setting, last, condition):
                return None
            failure = f"invariant on line {line} of the spec is false."
            return f"{_crowding(played)}, and the {failure}" if last.crowded else f"The {failure}"
        case Bound(measure, limit):
            return _excess(measure, measures(setting, last, measure), setting.sizes.value(limit))
        case Faultless():
            return _faulting(played)
        case Eventually(condition):
            ending = _ending(played) if played.run.loop is None else _looping(played, clause)
            met = ending and any(holds(setting, state, condition) for state in played.states)
            return None if met else ending
        case Reachable():
            return None
        case EventuallyAlways():
            raise NotImplementedError
        case _:
            assert_never(clause)


def _excess(measure: Measure, values: list[int], limit: int) -> str | None:
    most = max(values)
    if most <= limit:
        return None
    robot = f"Robot {values.index(most) + 1}"
    subject = {Measure.MOVES: f"{robot} makes", Measure.BITS: f"{robot} holds"}
    unit = measure.value.removesuffix("s" if most == 1 else "")
    return f"{subject.get(measure, 'The run takes')} {most} {unit}, and the bound is {limit}."


def _faulting(played: Played) -> str | None:
    return f"R{str(played.fault)[1:]}." if played.fault else None


def _crowding(played: Played) -> str:
    last = played.states[-1]
    node = next(robot.node for robot in last.robots if len(last.hosts_of(robot.node)) > 1)
    name = played.run.graph.node_names[node]
    return f"{robots_text(last.hosts_of(node)).capitalize()} are docked together on node {name}"


def _ending(played: Played) -> str | None:
    last = played.states[-1]
    if played.fault:
        return _faulting(played)
    if last.crowded:
        return f"{_crowding(played)}, which ends the run."
    if next(played.interpreter.choices(last), None):
        return None
    return f"No robot has an enabled rule, and {_unmet(last)}."


def _looping(played: Played, clause: Eventually) -> str | None:
    interpreter, start = played.interpreter, played.run.loop
    if start is None or not 0 <= start < len(played.run.steps):
        return None
    setting, states, steps = interpreter.setting, played.states[start:], played.run.steps[start:]
    caps = counter_caps(setting.model, setting.sizes, [clause])
    if states[0].capped(caps) != states[-1].capped(caps):
        return None
    acting = {robot for step in steps for robot in rules_of(step)}
    for waiting in set(range(setting.k)) - acting:
        if all(interpreter.turns(state, waiting) for state in states):
            return None  # an unfair loop: the robot must get its turn at some time
    unit = ("round" if interpreter.system.in_rounds else "step") + "s" * (len(steps) > 1)
    return f"A loop of {len(steps)} {unit} repeats for ever, and {_unmet(states[0])}."


def _unmet(state: State) -> str:
    undocked = [index for index, robot in enumerate(state.robots) if not robot.docked]
    if not undocked:
        return "the awaited condition never holds"
    return f"{robots_text(undocked)} never dock{'s' * (len(undocked) == 1)}"
