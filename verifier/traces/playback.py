"""Executes a trace's choices and finds what they show, keeping few states however long it is."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from verifier.engines.reference.conditions import holds, measures
from verifier.engines.reference.interpreter import Interpreter
from verifier.engines.reference.state import Fault, IllegalStep, State
from verifier.engines.run import Round, Step
from verifier.ir.spec import Bound, Clause, Eventually, Faultless, Measure, Property, Reachable
from verifier.text import counted
from verifier.traces.judge import Played, violation
from verifier.traces.trace import Shows, Trace


@dataclass(frozen=True)
class Moment:
    """Moment 0 is the start, with no step. A step that faults leaves the state as it was."""

    number: int
    step: Step
    before: State
    after: State
    fault: Fault | None = None


@dataclass(frozen=True)
class Evidence:
    clause: Clause
    sentence: str


def interpreter_for(trace: Trace) -> Interpreter:
    return Interpreter(trace.model, trace.run.graph, len(trace.run.placement), trace.system)


def moments(trace: Trace) -> Iterator[Moment]:
    """Raises IllegalStep where the run is not one of the model's."""
    interpreter, run = interpreter_for(trace), trace.run
    state = interpreter.initial(run.placement)
    yield Moment(0, Round(()), state, state)
    for number, step in enumerate(run.steps, 1):
        try:
            moment = Moment(number, step, state, interpreter.apply(state, step))
        except IllegalStep as illegal:
            raise IllegalStep(f"{trace.unit} {number}: {illegal}") from None
        except Fault as fault:
            if number < len(run.steps) or run.loop is not None:
                raise IllegalStep(f"{trace.unit} {number}: the run ends, as {fault}") from None
            moment = Moment(number, step, state, state, fault)
        state = moment.after
        yield moment


def play_ending(trace: Trace) -> Played:
    """All the run is executed, but only its loop is kept, or else its last state."""
    run = trace.run
    start = len(run.steps) if run.loop is None else run.loop
    kept = [moment for moment in moments(trace) if moment.number >= start]
    ending = replace(run, steps=run.steps[start:], loop=None if run.loop is None else 0)
    states = tuple(moment.after for moment in kept)
    return Played(interpreter_for(trace), ending, states, kept[-1].fault)


def breach(trace: Trace, claim: Property, played: Played) -> Evidence | None:
    """A clause that the run violates. `played` is all of the run, or its ending."""
    setting = played.interpreter.setting
    # A fault is plain to see, where a condition on 1,000 robots takes seconds in each state.
    for clause in sorted(claim.clauses, key=lambda each: not isinstance(each, Faultless)):
        if sentence := violation(played, replace(claim, clauses=(clause,))):
            unseen = moments(trace) if len(played.run.steps) < len(trace.run.steps) else ()
            if not isinstance(clause, Eventually) or not any(
                holds(setting, moment.after, clause.condition) for moment in unseen
            ):
                return Evidence(clause, sentence)
    return None


def evidence(trace: Trace, played: Played) -> Evidence | None:
    """None unless the run is the violation, worst case or witness that the trace says it is."""
    if (claim := trace.subject) is None:
        return None
    if trace.shows is Shows.VIOLATION:
        return breach(trace, claim, played)
    setting, last = played.interpreter.setting, played.states[-1]
    match clause := claim.clauses[0]:
        case Reachable(condition) if holds(setting, last, condition):
            return Evidence(clause, f"The run reaches a state that meets {claim.name}.")
        case Bound(measure, limit):
            values, bound = measures(setting, last, measure), setting.sizes.value(limit)
            if max(values) == trace.worst and max(values) <= bound:
                who = f"Robot {values.index(max(values)) + 1}"
                subject = "The run" if measure is Measure.ROUNDS else who
                amount = counted(max(values), measure.value.removesuffix("s"))
                return Evidence(clause, f"{subject} takes {amount}, and the bound is {bound}.")
    return None
