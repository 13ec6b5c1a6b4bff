"""Plays a trace's schedule to another model, to see whether a change has mended it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

from verifier.engines.interface import sizes_of
from verifier.engines.reference.state import Fault, State
from verifier.engines.run import Arrival, Firing, Round, Run, Step, rules_of
from verifier.errors import InputError
from verifier.ir.model import Model
from verifier.ir.ranges import check_fits, counter_caps
from verifier.ir.spec import Eventually, Property
from verifier.language import compile_spec
from verifier.traces.judge import Played, violation
from verifier.traces.playback import Moment, interpreter_for, moments
from verifier.traces.trace import Shows, Trace

MOST_FURTHER_FIRINGS = 100_000


@dataclass(frozen=True)
class Departure:
    number: int  # of the saved step
    how: str


@dataclass(frozen=True)
class Followed:
    trace: Trace  # of the other model, and not judged yet
    departure: Departure | None
    cut_short: bool  # the schedule's loop neither closed nor let the run end


def follow(saved: Trace, model: Model) -> Followed:
    """A robot whose saved rule is not enabled fires its first one that is.

    Stopping there instead would make a renamed rule look like a mend.
    """
    if model.system.timing is not saved.model.system.timing:
        raise InputError(
            f"{model.origin} has `timing {model.system.timing.value}`, and the trace's model has "
            f"`timing {saved.model.system.timing.value}`, so its schedule does not apply"
        )
    specs = tuple(compile_spec(spec.source, spec.origin, model) for spec in saved.specs)
    check_fits(model, specs, sizes_of(saved.run.graph, len(saved.run.placement)))
    # A policy that came from the old model may be the very thing that was mended.
    mutex = (model if saved.system == saved.model.system else saved).system.mutex
    blank = Trace(
        model, specs, replace(model.system, mutex=mutex), saved.run, Shows.SIMULATION, None, ""
    )
    follower = _Follower(blank, watched(saved, blank))

    departure = None
    old = moments(saved)
    next(old)
    for moment in old:
        if follower.over:
            break
        if moment.number - 1 == saved.run.loop:
            follower.closes_loop()
        taken = len(follower.steps)
        follower.take(moment.step)
        if not departure and (how := _difference(moment, follower, follower.steps[taken:])):
            departure = Departure(moment.number, how)
    cut_short = saved.run.loop is not None and not follower.repeat(
        saved.run.steps[saved.run.loop :]
    )
    run = replace(saved.run, steps=tuple(follower.steps), loop=follower.loop)
    return Followed(replace(blank, run=run), departure, cut_short)


def watched(saved: Trace, other: Trace) -> list[Property]:
    """The saved trace's property, or all for a simulation. A new fault is no mend either."""
    *claims, no_faults = other.job.properties
    return [*(each for each in claims if saved.property_name in (None, each.name)), no_faults]


class _Follower:
    def __init__(self, trace: Trace, claims: list[Property]) -> None:
        self._interpreter = interpreter_for(trace)
        self._no_steps = Run(trace.run.graph, trace.run.placement, ())
        clauses = [clause for claim in claims for clause in claim.clauses]
        self._at_once = Property("", tuple(c for c in clauses if not isinstance(c, Eventually)))
        self._caps = counter_caps(trace.model, self._interpreter.setting.sizes, clauses)
        self._laps: dict[State, int] = {}
        self.steps: list[Step] = []
        self.loop: int | None = None
        self.fault: Fault | None = None
        self._enter(self._interpreter.initial(trace.run.placement))

    def _enter(self, state: State) -> None:
        self.state = state
        now = Played(self._interpreter, self._no_steps, (state,), self.fault)
        self.over = bool(self.fault or state.crowded or violation(now, self._at_once))

    def take(self, wanted: Step) -> None:
        for step in self._nearest(wanted):
            self.steps.append(step)
            try:
                self._enter(self._interpreter.apply(self.state, step))
            except Fault as fault:
                self.fault, self.over = fault, True
            if self.over:
                return

    def _nearest(self, wanted: Step) -> Iterator[Step]:
        """Only one of the two models may have arrivals as steps of their own."""
        interpreter = self._interpreter
        if interpreter.system.in_rounds:
            robots = range(interpreter.setting.k)
            assert isinstance(wanted, Round)
            if firings := tuple(chain.from_iterable(self._firing(me, wanted) for me in robots)):
                races = interpreter.contenders(self.state, firings).values()
                winners = (min(each, key=lambda j: j not in wanted.winners) for each in races)
                yield Round(firings, tuple(sorted(winners)))
            return
        ((me, rule),) = rules_of(wanted).items()
        if self.state.robots[me].in_transit:
            yield Arrival(me)
        if rule is not None and (firing := self._firing(me, wanted)):
            yield firing[0]

    def _firing(self, me: int, wanted: Step) -> list[Firing]:
        enabled = self._interpreter.firings(self.state, me)
        return [each for each in enabled if each.rule == rules_of(wanted).get(me)] or enabled[:1]

    def closes_loop(self) -> bool:
        """Notes that a lap starts here, and says whether one has started in this state before."""
        key = self.state.capped(self._caps)
        known = key in self._laps
        if self._laps.setdefault(key, len(self.steps)) < len(self.steps):
            self.loop = self._laps[key]
        return known

    def repeat(self, lap: tuple[Step, ...]) -> bool:
        """Goes on until the run ends or loops fairly, and says whether it did."""
        if not self._interpreter.system.in_rounds:
            acting = {me for step in lap for me, rule in rules_of(step).items() if rule}
            idle = sorted(set(range(self._interpreter.setting.k)) - acting)
            # The saved loop could leave these out, but this model may have rules for them.
            if any(self._interpreter.turns(self.state, me) for me in idle):
                self._laps.clear()
            lap += tuple(Firing(me, "") for me in idle)
        for _ in range(1 + MOST_FURTHER_FIRINGS // sum(len(rules_of(step)) for step in lap)):
            if self.over or self.closes_loop():
                return True
            for step in lap:
                if not self.over:
                    self.take(step)
        return self.over


def _difference(old: Moment, new: _Follower, taken: list[Step]) -> str | None:
    """How the new model's step differs in its rules, or in where it leaves the robots."""
    was = {me: rule for me, rule in rules_of(old.step).items() if rule}
    now = {me: rule for step in taken for me, rule in rules_of(step).items() if rule}
    for me in sorted(was.keys() | now.keys()):
        if was.get(me) != now.get(me):
            first, second = (f"`{each[me]}`" if me in each else "no rule" for each in (now, was))
            return f"robot {me + 1} fires {first}, where it fired {second}"
    if new.fault:
        return None if old.fault else str(new.fault)
    if old.fault:
        return f"robot {old.fault.robot + 1} no longer faults"
    for me, (before, after) in enumerate(zip(old.after.robots, new.state.robots, strict=True)):
        if before.docked != after.docked:
            return f"robot {me + 1} {'docks' if after.docked else 'does not dock'}"
        if before.halted != after.halted:
            return f"robot {me + 1} {'halts' if after.halted else 'does not halt'}"
        if before.node != after.node:
            return f"robot {me + 1} ends up on another node"
    return None
