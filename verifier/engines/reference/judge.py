"""Decides what an executed run shows of a property.

A counterexample stops where its violation shows, so earlier states are not searched for one.
"""

from typing import assert_never

from verifier.engines.interface import Job
from verifier.engines.reference.conditions import holds, measures
from verifier.engines.reference.playback import Playback, play
from verifier.engines.reference.state import Setting, State
from verifier.engines.run import Run, rules_of
from verifier.ir.ranges import counter_caps
from verifier.ir.spec import (
    Bound,
    Clause,
    Eventually,
    EventuallyAlways,
    Faultless,
    Invariant,
    Property,
    Reachable,
)


def judge(job: Job, prop: Property, run: Run) -> Clause | None:
    """The clause that the run violates, if any. Raises IllegalStep."""
    return violated(play(job, run), prop)


def violated(playback: Playback, prop: Property) -> Clause | None:
    # A fault is plain to see, where a condition on 1,000 robots takes seconds in each state.
    clauses = sorted(prop.clauses, key=lambda each: not isinstance(each, Faultless))
    broken = (clause for clause in clauses if decides(playback, clause))
    return None if prop.is_existential else next(broken, None)


def decides(playback: Playback, clause: Clause) -> bool:
    """Whether the run is a counterexample to the clause or, if that is a Reachable, a witness."""
    setting = playback.setting
    match clause:
        case Invariant() | Bound():
            return breaks(setting, playback.state, clause)
        case Reachable(condition):
            return holds(setting, playback.state, condition)
        case Faultless():
            return playback.fault is not None
        case Eventually(condition):
            return _is_whole(playback, clause) and not (
                holds(setting, playback.state, condition)  # where it is most likely to be met
                or any(holds(setting, state, condition) for state in playback.history())
            )
        case EventuallyAlways(condition):
            met = (holds(setting, state, condition) for state in playback.lap)
            return _is_whole(playback, clause) and not all(met)
        case _:
            assert_never(clause)


def breaks(setting: Setting, state: State, clause: Clause) -> bool:
    """Whether one state violates the clause, whatever comes before and after."""
    match clause:
        case Invariant(condition):
            return not holds(setting, state, condition)
        case Bound(measure, limit):
            return max(measures(setting, state, measure)) > setting.sizes.value(limit)
        case Reachable() | Faultless() | Eventually() | EventuallyAlways():
            return False
        case _:
            assert_never(clause)


def _is_whole(playback: Playback, clause: Clause) -> bool:
    """Whether the run ends, or has a fair loop that closes as far as the clause can tell."""
    if playback.loop is None:
        return playback.has_ended
    if not 0 <= playback.loop < len(playback.steps):
        return False
    setting, lap = playback.setting, playback.lap
    caps = counter_caps(setting.model, setting.sizes, [clause])
    acting = {me for step in playback.steps[playback.loop :] for me in rules_of(step)}
    return lap[0].capped(caps) == lap[-1].capped(caps) and not any(
        all(playback.interpreter.turns(state, waiting) for state in lap)
        for waiting in set(range(setting.k)) - acting
    )
