"""What the HTML report needs of a capture, kept small however long the capture is."""

from array import array
from collections import Counter, deque
from typing import NamedTuple

from rig.capture.analysis import Analysis
from rig.capture.connection import Connection, Sender
from rig.capture.elements import Element
from rig.capture.findings import INFO, Finding
from rig.capture.interfaces import Sighting
from rig.capture.records import Datagram
from rig.capture.shape import HB

MOST_DIAGRAMS, MOST_TELEGRAMS = 30, 1000
CHANGING = "changing"
"""Stands for states that follow each other too quickly to be drawn."""

_DIAGRAMS_PER_CODE = 3
_HEARTBEATS, _OTHERS = 4, 5
_MOST_POINTS, _MOST_NAMED_SERIES = 450, 5
_MOST_CHANGES, _CHANGES_IN_ALL = 2000, 1_000_000
_HB = HB.to_bytes(2, "little")


class Seen(NamedTuple):
    frame: int
    time: float
    sender: Sender
    payload: bytes
    is_intact: bool
    sent: int
    """How many distinct PDUs its sender has shown so far."""


class Peaks:
    """Points (time, value). When they grow too many, each span of time keeps its highest."""

    def __init__(self) -> None:
        self.points: list[tuple[float, float]] = []
        self.span = 0.0

    def add(self, time: float, value: float) -> None:
        points, span = self.points, self.span
        if span and time // span <= points[-1][0] // span:
            if value > points[-1][1]:
                points[-1] = max(time, points[-1][0]), value
            return
        points.append((time, value))
        if len(points) > _MOST_POINTS:
            self.span = max(2 * span, 2 * (time - points[0][0]) / _MOST_POINTS, 0.001)
            self.points = points[:1]
            for point in points[1:]:
                self.add(*point)


class Series:
    """Peaks by name; the names beyond the first few share one series."""

    def __init__(self) -> None:
        self.by_name: dict[str, Peaks] = {}

    def of(self, name: str) -> Peaks:
        if name not in self.by_name and len(self.by_name) >= _MOST_NAMED_SERIES:
            name = "all others"
        if name not in self.by_name:
            self.by_name[name] = Peaks()
        return self.by_name[name]


class Timeline:
    """The states of one topic of one element: from each time on, a state, perhaps a fault."""

    def __init__(self) -> None:
        self.times = array("d")
        self.states: list[tuple[str, bool]] = []

    def add(self, time: float, state: tuple[str, bool], most: int) -> None:
        if not self.states or self.states[-1] != state:
            self.times.append(max(time, self.times[-1]) if self.times else time)
            self.states.append(state)
            if len(self.states) > most:
                self.coarsen((self.times[-1] - self.times[0]) * 4 / most)

    def coarsen(self, shortest: float) -> None:
        """Join the states that last less than `shortest`. A fault among them stays visible."""
        times, states = array("d"), list[tuple[str, bool]]()
        is_open = False
        for start, end, state in zip(self.times, self.times[1:], self.states, strict=False):
            is_short = end - start <= shortest
            if is_short and is_open and start - times[-1] <= shortest:
                states[-1] = _joined(states[-1], state)
            elif not states or states[-1] != state:
                times.append(start)
                states.append(state)
                is_open = is_short
        self.times, self.states = times + self.times[-1:], states + self.states[-1:]


def _joined(earlier: tuple[str, bool], later: tuple[str, bool]) -> tuple[str, bool]:
    if earlier[1] or earlier == later:
        return earlier
    return later if later[1] else (CHANGING, False)


class _Recent:
    """The last PDUs of a connection. Heartbeats are apart, lest they crowd out the rest."""

    def __init__(self, round_trips: Peaks) -> None:
        self.heartbeats: deque[Seen] = deque(maxlen=24)
        self.others: deque[Seen] = deque(maxlen=32)
        self.round_trips = round_trips
        self.collecting: list[_Excerpt] = []


class _Excerpt:
    """The PDUs around a finding, with only the nearest heartbeats."""

    def __init__(self, finding: Finding, recent: _Recent) -> None:
        self.pdus: list[Seen] = []
        for kept, most in ((recent.heartbeats, _HEARTBEATS), (recent.others, _OTHERS)):
            before = [seen for seen in kept if seen.frame <= finding.frame]
            self.pdus += [seen for seen in before[:-most] if seen.frame in finding.related]
            self.pdus += before[-most:]
        self.pdus.sort(key=lambda seen: seen.frame)
        self._heartbeats = self._others = 0

    def take(self, seen: Seen) -> bool:
        """Offer a PDU that follows the finding. False once no more are wanted."""
        is_heartbeat = seen.payload[10:12] == _HB
        self._heartbeats += is_heartbeat
        self._others += not is_heartbeat
        if not is_heartbeat or self._heartbeats <= _HEARTBEATS // 2:
            self.pdus.append(seen)
        return self._others < _OTHERS and self._heartbeats < 100


class History:
    def __init__(self, analysis: Analysis) -> None:
        self.timelines: dict[Element, dict[str, Timeline]] = {}
        self.throws, self.round_trips = Series(), Series()
        self.diagrams: dict[Finding, list[Seen]] = {}
        self.telegrams: list[Sighting] = []
        self.telegram_count = 0
        self._recent: dict[int, _Recent] = {}
        self._by_link: dict[str, list[int]] = {}
        self._drawn: Counter[str] = Counter()
        self._states: dict[tuple[str, bool], tuple[str, bool]] = {}
        analysis.tracker.trace = self._pdu
        analysis.findings.listeners.append(self._finding)
        analysis.interfaces.on_element = self._element

    def telegram(self, sighting: Sighting) -> None:
        self.telegram_count += 1
        if len(self.telegrams) < MOST_TELEGRAMS:
            self.telegrams.append(sighting)

    def _pdu(self, sender: Sender, datagram: Datagram, is_intact: bool) -> None:
        frame, time, _, payload, _ = datagram
        recent = self._recent.get(sender.connection.index) or self._start(sender.connection)
        seen = Seen(frame, time, sender, payload[:1100], is_intact, sender.count)
        (recent.heartbeats if payload[10:12] == _HB else recent.others).append(seen)
        if sender.peer.trip > 0:
            recent.round_trips.add(time, sender.peer.trip)
        if recent.collecting:
            recent.collecting = [each for each in recent.collecting if each.take(seen)]

    def _start(self, connection: Connection) -> _Recent:
        attempts = self._by_link.setdefault(connection.name, [])
        attempts.append(connection.index)
        if len(attempts) > 2:
            del self._recent[attempts.pop(0)]
        name = connection.known.name if connection.known else connection.name
        recent = self._recent[connection.index] = _Recent(self.round_trips.of(name))
        return recent

    def _finding(self, finding: Finding) -> None:
        recent = None if finding.connection is None else self._recent.get(finding.connection)
        is_full = (
            len(self.diagrams) >= MOST_DIAGRAMS or self._drawn[finding.code] >= _DIAGRAMS_PER_CODE
        )
        if recent is None or is_full or finding.severity == INFO:
            return
        excerpt = _Excerpt(finding, recent)
        if excerpt.pdus:
            self._drawn[finding.code] += 1
            self.diagrams[finding] = excerpt.pdus
            later = (
                seen for seen in [*recent.heartbeats, *recent.others] if seen.frame > finding.frame
            )
            if all(map(excerpt.take, sorted(later, key=lambda seen: seen.frame))):
                recent.collecting.append(excerpt)

    def _element(self, element: Element) -> None:
        element.on_state, element.on_throw = self._state, self._throw

    def _state(self, element: Element, topic: str, state: str, is_fault: bool, time: float) -> None:
        topics = self.timelines.setdefault(element, {})
        timeline = topics.get(topic) or topics.setdefault(topic, Timeline())
        shared = state, is_fault
        if len(self._states) < _MOST_CHANGES:
            self._states.setdefault(shared, shared)
        most = min(max(_CHANGES_IN_ALL // len(self.timelines), 50), _MOST_CHANGES)
        timeline.add(time, self._states.get(shared, shared), most)

    def _throw(self, element: Element, time: float, seconds: float) -> None:
        self.throws.of(element.name).add(time, seconds)
