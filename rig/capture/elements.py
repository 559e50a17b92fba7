"""Follows a point, section, crossing, signal or IO system, and links commands to answers."""

from collections.abc import Callable
from dataclasses import dataclass

from rig.capture.connection import Connection, Message
from rig.capture.expectations import Limits
from rig.capture.findings import INFO, WARNING, Severity
from rig.capture.meanings import (
    ASPECT,
    CLOSED,
    CROSSING,
    END_POSITIONS,
    MISCOUNTED,
    POSITION,
    Alarm,
    Meaning,
)
from rig.capture.readings import Reading
from rig.capture.records import Moment

NO_STATE = ""
_LONG_CLOSURE = 300.0


@dataclass(slots=True)
class Command:
    frame: int
    time: float
    reading: Reading
    blind_spots: int
    was_resent: bool
    needless: bool
    """The element was in that state already, or could not obey, so it need not answer."""
    reacted: bool = False
    reported: bool = False

    def __str__(self) -> str:
        wanted = self.reading.meaning.wanted
        what = f"{self.reading.name} {min(wanted)}" if len(wanted) == 1 else str(self.reading)
        return f"{what} in frame {self.frame}"


class Element:
    def __init__(self, name: str, protocol: str, limits: Limits) -> None:
        self.name = name
        self.protocol = protocol
        self.limits = limits
        self.states: dict[str, str] = {}
        """The last that it reported, by topic."""
        self.commands = self.answers = self.faults = 0
        self.total_wait = self.longest_wait = 0.0
        self.on_state: Callable[[Element, str, str, bool, float], None] | None = None
        self.on_throw: Callable[[Element, float, float], None] | None = None
        self._known: dict[str, int] = {}
        """The count of blind spots when each state was reported; it is current while that holds."""
        self._alarms: dict[str, tuple[Alarm, ...]] = {}
        self._pending: dict[str, Command] = {}
        self._closed: Moment | None = None
        self._overrun_reported = False

    def commanded(self, message: Message, reading: Reading) -> None:
        connection, meaning = message.sender.connection, reading.meaning
        self.commands += 1
        if not meaning.topic:
            return
        if earlier := self._pending.get(meaning.topic):
            self._overdue(connection, earlier, message.time, last_chance=True)
            is_repeat = meaning.wanted and meaning.wanted == earlier.reading.meaning.wanted
            if is_repeat and not (earlier.reported or earlier.needless):
                return  # The element's timer keeps running.
        state = self._state(connection, meaning.topic)
        needless = state in meaning.wanted or state == "isolated"
        needless = needless or self.states.get("ability") == "unable"
        self._pending[meaning.topic] = Command(
            message.frame, message.time, reading, connection.blind_spots, message.resent, needless
        )

    def reported(self, message: Message, reading: Reading) -> Command | None:
        """Take a message from the element. Returns the command that it answers."""
        connection, meaning = message.sender.connection, reading.meaning
        topic, state = meaning.topic, meaning.state
        command = self._pending.get(topic)
        if meaning.alarms or topic in self._alarms:
            self._raise_alarms(message, meaning, command)
        if state:
            if topic == POSITION and not command and state == "no_end_position":
                self._left_position(message)
            elif topic == CROSSING:
                self._time_closure(connection, Moment(message.frame, message.time), state)
            elif state == "unable":
                self._pending.pop(POSITION, None)
            self.states[topic], self._known[topic] = state, connection.blind_spots
            if self.on_state:
                self.on_state(self, topic, state, bool(meaning.alarms), message.time)
        elif meaning.alarms and topic == POSITION and self.on_state:
            self.on_state(self, topic, "throw failed", True, message.time)
        return self._answer(message, command, state) if command else None

    def review(self, connection: Connection, now: float, ended: bool) -> None:
        for command in self._pending.values():
            self._overdue(connection, command, now, last_chance=ended)
        self._check_closure(connection, now)
        if ended:
            self._pending, self._known, self._closed = {}, {}, None
        if ended and self.on_state:
            for topic in self.states:
                self.on_state(self, topic, NO_STATE, False, now)

    def _state(self, connection: Connection, topic: str) -> str:
        is_current = self._known.get(topic) == connection.blind_spots
        return self.states[topic] if is_current else NO_STATE

    def _answer(self, message: Message, command: Command, state: str) -> Command | None:
        meaning, wait = command.reading.meaning, message.time - command.time
        is_throw = meaning.topic == POSITION
        fulfils = not state or not meaning.wanted or state in meaning.wanted
        if not fulfils and meaning.topic != ASPECT:
            if is_throw and not command.reacted and state not in END_POSITIONS:
                command.reacted = True
                self._check_wait(message, command, self.limits.answer, "began to move")
            return None
        del self._pending[meaning.topic]
        if command.needless and wait > self.limits.answer:
            return None
        self.answers += 1
        self.total_wait += wait
        if wait > self.longest_wait:
            self.longest_wait = wait
        if not fulfils:
            words = f"shows {state} after {command}."
            self._say(message, "aspect_differs", WARNING, words, command.frame)
        elif not is_throw:
            self._check_wait(message, command, self.limits.answer, "answered")
        elif state:
            self._check_wait(message, command, self.limits.throw, "reached its end position")
            if self.on_throw and not command.needless:
                self.on_throw(self, command.time, wait)
        return command

    def _check_wait(self, message: Message, command: Command, limit: float, verb: str) -> None:
        wait = message.time - command.time
        if wait > limit and command.blind_spots == message.sender.connection.blind_spots:
            words = f"{verb} {wait:.3f} s after {command}; the limit is {limit:g} s."
            if message.resent or command.was_resent:
                words += " A retransmission took part of that time."
            self._say(message, "command_late", WARNING, words, command.frame)

    def _overdue(
        self, connection: Connection, command: Command, now: float, last_chance: bool
    ) -> None:
        meaning, waited = command.reading.meaning, now - command.time
        severity = meaning.unanswered
        if waited <= self.limits.answer or severity is None or command.needless or command.reported:
            return
        state = self._state(connection, meaning.topic)
        if meaning.topic == POSITION and waited <= self.limits.throw + self.limits.answer:
            if command.reacted or not last_chance or state not in END_POSITIONS:
                return
            severity = WARNING
        command.reported = True
        if not all(sender.count for sender in connection.senders):
            return
        outcome = "reported neither an end position nor a failure" if command.reacted else ""
        words = f"{outcome or 'did not answer'} in the {waited:.1f} s after {command}."
        if command.blind_spots != connection.blind_spots:
            severity, words = INFO, f"{words} Messages are missing there, so the answer may be."
        elif meaning.wanted and not state:
            severity, words = INFO, f"{words} It may have been in that state already."
        self.faults += severity != INFO
        at = Moment(command.frame, command.time)
        connection.report("command_unanswered", severity, at, f"{self.name} {words}")

    def _raise_alarms(self, message: Message, meaning: Meaning, command: Command | None) -> None:
        standing = self._alarms.get(meaning.topic, ()) if meaning.state else ()
        for alarm in meaning.alarms:
            if alarm in standing or (alarm is MISCOUNTED and _is_disturbed(standing)):
                continue
            severity, words = alarm.severity, alarm.words
            if alarm is MISCOUNTED and self._is_first_report(message, meaning):
                severity, words = INFO, "is disturbed when its status is first reported"
            if command and not meaning.state:
                words += f", {message.time - command.time:.3f} s after {command}"
            self._overrun_reported |= alarm.code == "crossing_closed_too_long"
            self._say(message, alarm.code, severity, f"{words}.", command.frame if command else 0)
        if meaning.state and meaning.alarms:
            self._alarms[meaning.topic] = meaning.alarms
        elif meaning.state:
            del self._alarms[meaning.topic]

    def _is_first_report(self, message: Message, meaning: Meaning) -> bool:
        """Older dialects, whose status is shorter, cannot say that a section has just booted."""
        starts = message.sender.connection.request is not None and meaning.topic not in self.states
        return starts and len(message.data) < 50

    def _left_position(self, message: Message) -> None:
        before = self._state(message.sender.connection, POSITION)
        if before in END_POSITIONS and message.sender.peer.count:
            words = f"lost its {before} end position with no command."
            self._say(message, "point_lost_position", WARNING, words)

    def _time_closure(self, connection: Connection, at: Moment, state: str) -> None:
        if self._known.get(CROSSING) != connection.blind_spots:
            self._closed = None
        if state not in CLOSED:
            self._check_closure(connection, at.time)
            self._closed = None
        elif self._closed is None:
            self._closed, self._overrun_reported = at, False

    def _check_closure(self, connection: Connection, now: float) -> None:
        limit = self.limits.closure
        if not self._closed or self._overrun_reported or not self._state(connection, CROSSING):
            return
        if (closed := now - self._closed.time) > (limit or _LONG_CLOSURE):
            self._overrun_reported = True
            self.faults += bool(limit)
            verdict = f"the limit is {limit:g} s" if limit else "no limit was given"
            message = f"{self.name} stayed activated for {closed:.0f} s or more; {verdict}."
            severity = WARNING if limit else INFO
            connection.report("crossing_closed_too_long", severity, self._closed, message)

    def _say(
        self, message: Message, code: str, severity: Severity, words: str, frame: int = 0
    ) -> None:
        self.faults += severity != INFO
        at = Moment(message.frame, message.time)
        message.sender.connection.report(code, severity, at, f"{self.name} {words}", [frame])


def _is_disturbed(alarms: tuple[Alarm, ...]) -> bool:
    return any(alarm.code == "section_disturbed" for alarm in alarms)
