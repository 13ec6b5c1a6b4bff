"""Executes a trace again, on its own model or on a mended one, and says what it shows now."""

from dataclasses import dataclass, replace

from verifier.engines.reference.state import IllegalStep
from verifier.ir.model import Model
from verifier.ir.spec import Property
from verifier.traces.fields import damaged
from verifier.traces.judge import Played
from verifier.traces.mending import Departure, follow, watched
from verifier.traces.playback import breach, evidence, play_ending
from verifier.traces.trace import Shows, Trace


@dataclass(frozen=True)
class Replay:
    trace: Trace  # as it ran now: nothing in it is taken on trust from the saved one
    ending: Played
    saved: Trace | None = None  # if the model is another than the saved trace's
    departure: Departure | None = None
    cut_short: bool = False

    @property
    def violation(self) -> str | None:
        return self.trace.summary if self.trace.shows is Shows.VIOLATION else None


def replay(trace: Trace, model: Model | None = None, origin: str = "this") -> Replay:
    """Raises InputError if the trace's own model does not do what the trace says."""
    result = _replay_own(trace, origin)
    if model is None:
        return result
    followed = follow(trace, model)
    result = _judge(followed.trace, watched(trace, followed.trace), play_ending(followed.trace))
    return replace(result, saved=trace, departure=followed.departure, cut_short=followed.cut_short)


def _replay_own(trace: Trace, origin: str) -> Replay:
    try:
        ending = play_ending(trace)
    except IllegalStep as illegal:
        raise damaged(origin, *str(illegal).split(": ", 1)) from None
    closed = ending.states[0].robots == ending.states[-1].robots
    if trace.run.loop is not None and not closed:
        problem = (
            f"the run does not come back to its state before {trace.unit} {trace.run.loop + 1}"
        )
        raise damaged(origin, "loop", problem)
    if trace.shows is Shows.SIMULATION:
        # Only its end is judged: with 1,000 robots a spec takes seconds in each state.
        return _judge(trace, list(trace.job.properties), ending)
    if (shown := evidence(trace, ending)) is None:
        problem = f"the run is no {trace.shows.value} of {trace.property_name}"
        raise damaged(origin, f"after {trace.unit} {len(trace.run.steps)}, the last", problem)
    return Replay(replace(trace, summary=shown.sentence), ending)


def _judge(trace: Trace, claims: list[Property], ending: Played) -> Replay:
    for claim in claims:
        if shown := breach(trace, claim, ending):
            broken = replace(trace, shows=Shows.VIOLATION, property_name=claim.name)
            return Replay(replace(broken, summary=shown.sentence), ending)
    last = ending.states[-1]
    docked = sum(robot.docked for robot in last.robots)
    over = trace.run.loop is None and not next(ending.interpreter.choices(last), None)
    course = "ends" if over else "loops" if trace.run.loop is not None else "could go on from here,"
    summary = f"The run {course} with {docked} of {len(last.robots)} robots docked."
    return Replay(replace(trace, summary=summary), ending)
