"""Timers that controllers share: flashing, and waiting for an input to follow an output."""

from protocols.signals import Level


def earliest(*deadlines: float | None) -> float | None:
    return min((each for each in deadlines if each is not None), default=None)


def expired(deadline: float | None, now: float) -> bool:
    return deadline is not None and deadline <= now


class Flasher:
    """Begins with the light on, and has no deadline while nothing flashes."""

    def __init__(self, period: float) -> None:
        self._half_period = period / 2
        self.on = True
        self.deadline: float | None = None

    def stop(self) -> None:
        self.on, self.deadline = True, None

    def run(self, needed: bool, now: float) -> None:
        if not needed:
            self.stop()
        elif self.deadline is None:
            self.deadline = now + self._half_period
        elif self.deadline <= now:
            self.on, self.deadline = not self.on, now + self._half_period


class Agreement:
    """Gives one level some time to follow another."""

    def __init__(self, allowed: float) -> None:
        self._allowed = allowed
        self._wanted: Level = None
        self.agrees = False
        self.overdue = False
        self.deadline: float | None = None

    def compare(self, wanted: bool, seen: Level, now: float) -> None:
        if seen == wanted:
            self.overdue, self.deadline = False, None
        elif self.agrees or wanted != self._wanted:
            self.overdue, self.deadline = False, now + self._allowed
        self._wanted, self.agrees = wanted, seen == wanted
        if expired(self.deadline, now):
            self.overdue, self.deadline = True, None
