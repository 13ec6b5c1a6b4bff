"""Drops steps from a run for as long as it shows the same thing in the same way."""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import replace

from verifier.engines.reference.state import Fault, IllegalStep, State
from verifier.engines.run import Step, rules_of
from verifier.ir.model import Dock
from verifier.ir.ranges import counter_caps
from verifier.ir.walk import walk
from verifier.limits.budget import Budget, LimitReached
from verifier.traces.judge import Played, play
from verifier.traces.playback import Evidence, evidence
from verifier.traces.trace import Trace

# Work is counted in firings, and not in seconds, so that a run always shrinks to the same trace.
_MOST_FIRINGS = 200_000
_ROBOTS_A_FIRING = 20  # going through this many robots costs about as much as a firing
_MOST_ROBOT_STATES = 10**7  # steps times robots: shrinking keeps every state


def shrink(trace: Trace, shown: Evidence, budget: Budget | None = None) -> tuple[Trace, Evidence]:
    """Ends when no one step can be dropped, or earlier if that takes too much work."""
    if _is_huge(trace):
        return trace, shown
    shrinker = _Shrinker(trace, shown, budget)
    with suppress(LimitReached):
        shrinker.run()
    return shrinker.trace, shrinker.shown


def likely_core(trace: Trace) -> Trace | None:
    """A guess at the part of a huge run that matters, made without executing it.

    It keeps the last robot to act, and those whose last rule can dock.
    """
    run = trace.run
    if not _is_huge(trace) or run.loop is not None or trace.model.system.in_rounds:
        return None
    rules = trace.model.rules
    docking = {each.name for each in rules if any(isinstance(s, Dock) for s in walk(each.body))}
    last_rule = {robot: rule for step in run.steps for robot, rule in rules_of(step).items()}
    kept = {robot for robot, rule in last_rule.items() if rule in docking}
    kept.update(rules_of(run.steps[-1]))
    steps = tuple(step for step in run.steps if kept.issuperset(rules_of(step)))
    return replace(trace, run=replace(run, steps=steps)) if len(kept) < len(last_rule) else None


def _is_huge(trace: Trace) -> bool:
    return len(trace.run.steps) * len(trace.run.placement) > _MOST_ROBOT_STATES


def _manner(played: Played) -> Hashable:
    """A fault must stay that fault, and a deadlock must not turn into a double dock."""
    fault = played.fault and (played.fault.line, played.fault.problem)
    return fault, played.states[-1].crowded


class _Shrinker:
    def __init__(self, trace: Trace, shown: Evidence, budget: Budget | None) -> None:
        self.trace, self.shown, self._budget = trace, shown, budget
        self._played = play(trace.job, trace.run)
        self._manner = _manner(self._played)
        setting = self._played.interpreter.setting
        self._caps = counter_caps(trace.model, setting.sizes, [shown.clause])
        self._work = 0

    @property
    def _steps(self) -> tuple[Step, ...]:
        return self.trace.run.steps

    def run(self) -> None:
        self._drop_bystanders()
        length = None
        while length != len(self._steps):
            length = len(self._steps)
            while any(self._try(start, self._steps[end:]) for start, end in self._detours()):
                pass
            for power in reversed(range(length.bit_length())):
                self._drop_stretches(2**power)

    def _drop_bystanders(self) -> None:
        """A guess that often saves most of the work: only the last robot and its hosts matter."""
        played = self._played
        if played.interpreter.system.in_rounds or played.run.loop is not None or not self._steps:
            return
        robots, nodes, kept = set(rules_of(self._steps[-1])), set(), []
        for index, step in reversed(list(enumerate(self._steps))):
            (me,) = rules_of(step)
            before = played.states[index].robots[me]
            if me not in robots and before.node in nodes:
                after = played.states[index + 1].robots[me]
                if after.docked > before.docked or after.won > before.won:
                    robots.add(me)
            if me in robots:
                nodes.add(before.node)
                kept.append(step)
        if len(kept) < len(self._steps):
            self._try(0, tuple(reversed(kept)))

    def _detours(self) -> Iterator[tuple[int, int]]:
        """Stretches that lead back to the state that they left, and what follows a closed loop."""
        first: dict[State, int] = {}
        for index, state in enumerate(self._played.states):
            if (earlier := first.setdefault(state.capped(self._caps), index)) < index:
                if self.trace.run.loop is not None and index < len(self._steps):
                    yield index, len(self._steps)
                yield earlier, index

    def _drop_stretches(self, size: int) -> None:
        end = len(self._steps)
        while end >= size:
            start, steps = end - size, self._steps
            # Among equal stretches in a row it makes no difference which goes: the last was tried.
            repeated = steps[start:end] == steps[end : end + size]
            if not repeated and self._try(start, steps[end:]):
                end = len(self._steps) if end == len(steps) else start
            else:
                end = start

    def _try(self, start: int, rest: tuple[Step, ...]) -> bool:
        """Takes the first `start` steps and then `rest` as the run, if that will do."""
        interpreter, fault = self._played.interpreter, None
        states = list(self._played.states[: start + 1])
        for step in rest:
            self._charge(len(rules_of(step)))
            if fault:
                return False
            try:
                states.append(interpreter.apply(states[-1], step))
            except IllegalStep:
                return False
            except Fault as raised:
                fault = raised
        run = replace(self.trace.run, steps=self._steps[:start] + rest)
        if run.loop is not None:
            self._charge(len(states) // 10)
            # The earliest start gives the loop the most turns, so it is fair if any is.
            last = states[-1].capped(self._caps)
            same = (i for i, state in enumerate(states) if state.robots == last.robots)
            run = replace(run, loop=next(i for i in same if states[i].capped(self._caps) == last))
            if fault or run.loop == len(run.steps):
                return False
        trace, played = replace(self.trace, run=run), Played(interpreter, run, tuple(states), fault)
        if _manner(played) != self._manner:
            return False
        self._charge(1 + interpreter.setting.k)  # in all, k² for a condition on pairs of robots
        shown = evidence(trace, played)
        if shown is None or shown.clause != self.shown.clause:
            return False
        self.trace, self.shown, self._played = trace, shown, played
        return True

    def _charge(self, firings: int) -> None:
        before = self._work
        self._work += firings * (1 + len(self.trace.run.placement) // _ROBOTS_A_FIRING)
        if self._work > _MOST_FIRINGS:
            raise LimitReached("shrinking has had its share of work")
        if self._budget and self._work // 1000 > before // 1000:
            self._budget.check()
