"""Time, counted in epochs."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Tick:
    """What a step means for time. A set of robots has one bit for each."""

    able: int  # those that could act before it
    waiting: int  # those that had no turn in it, and can act after it
    ends_move: bool


@dataclass(frozen=True, slots=True)
class Clock:
    epochs: int = 0  # finished
    time: int = 0  # the number of the epoch in which a move last ended
    owed: int = 0  # the robots to which this epoch still owes a turn; none between two epochs

    def after(self, tick: Tick) -> "Clock":
        before = self.owed or tick.able
        owed = before & tick.waiting
        time = self.epochs + 1 if tick.ends_move else self.time
        return Clock(self.epochs + (bool(before) and not owed), time, owed)

    def capped(self, cap: int) -> "Clock":
        return Clock(min(self.epochs, cap - 1), min(self.time, cap), self.owed)
