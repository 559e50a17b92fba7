"""Freshness without shared clocks: a message proves its age by quoting a ticket of ours."""

import math
import secrets


class Tickets:
    """A ticket holds the time of its issue, and is void in any other series."""

    def __init__(self, now: float) -> None:
        self._series = secrets.token_hex(6)
        self._start = now

    def issue(self, now: float) -> str:
        return f"{self._series}-{int((now - self._start) * 1000)}"

    def age(self, ticket: object, now: float) -> float:
        """Infinite for whatever is not a ticket of this series."""
        series, _, issued = str(ticket).strip().partition("-")
        if series != self._series or not issued.isdecimal() or len(issued) > 15:
            return math.inf
        age = now - self._start - int(issued) / 1000
        return age if age >= 0 else math.inf
