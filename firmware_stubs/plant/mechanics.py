"""The moving parts that point machines and barriers have in common."""

from collections import deque
from collections.abc import Iterable


def earliest(times: Iterable[float | None]) -> float | None:
    return min((time for time in times if time is not None), default=None)


class Travel:
    """A part that runs at a steady speed between 0 and 1."""

    def __init__(self, place: float) -> None:
        self.place = place
        """As of the last `advance`."""
        self.goal = place
        self.arrives: float | None = None
        self._since = 0.0

    @property
    def moving(self) -> bool:
        return self.arrives is not None

    def rests_at(self, place: float) -> bool:
        return self.place == place and not self.moving

    def place_at(self, now: float) -> float:
        if self.arrives is None:
            return self.place
        if now >= self.arrives:
            return self.goal
        share = max(0.0, now - self._since) / (self.arrives - self._since)
        return self.place + (self.goal - self.place) * share

    def advance(self, now: float) -> bool:
        """Returns whether this brought it to its goal."""
        self.place, self._since = self.place_at(now), now
        if self.arrives is None or now < self.arrives:
            return False
        self.arrives = None
        return True

    def run(self, goal: float, full_time: float, now: float) -> None:
        """`full_time` is what the whole way would take."""
        self.goal, self._since = goal, now
        self.arrives = now + abs(goal - self.place) * full_time
        if self.arrives <= now:
            self.put(goal)

    def stop(self) -> None:
        self.put(self.place)

    def put(self, place: float) -> None:
        self.place = self.goal = place
        self.arrives = None


class Bounce:
    """A contact that has just closed, and opens again a few times."""

    def __init__(self) -> None:
        self._edges: deque[float] = deque()

    @property
    def open(self) -> bool:
        return len(self._edges) % 2 == 1

    @property
    def next_edge(self) -> float | None:
        return self._edges[0] if self._edges else None

    def begin(self, count: int, interval: float, now: float) -> None:
        self._edges = deque(now + interval * edge for edge in range(1, 2 * count + 1))

    def advance(self, now: float) -> None:
        while self._edges and self._edges[0] <= now:
            self._edges.popleft()

    def stop(self) -> None:
        self._edges.clear()
