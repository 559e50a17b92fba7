"""One pass over a capture, and its results."""

from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

from protocols.rasta import PduType
from rig.capture.connection import Connection, Sender
from rig.capture.directory import Directory
from rig.capture.elements import Element
from rig.capture.expectations import Expectations
from rig.capture.findings import ERROR, INFO, WARNING, Finding, Findings, Severity, counted
from rig.capture.interfaces import Interfaces
from rig.capture.network import Network
from rig.capture.records import CutShort, Damaged, Moment, Record
from rig.capture.tracker import Tracker

FORMAT_VERSION = 1
PROVISIONAL = "The SCI-LC codes are provisional: railrig's own, except for Cd_Deactivation."


class Analysis:
    def __init__(self, expectations: Expectations | None = None) -> None:
        self.expectations = expectations or Expectations()
        self.findings = Findings()
        self.network = Network()
        self.interfaces = Interfaces(self.expectations)
        self.directory = Directory(self.expectations, self.findings, self.interfaces)
        self.tracker = Tracker(self.directory)

    def run(self, records: Iterable[Record]) -> None:
        self.tracker.run(self.network.datagrams(records))
        self.directory.review(self._now, capture_ended=True)
        self._review_capture()

    def file_ends_badly(self, name: str, trouble: CutShort | Damaged) -> None:
        frames, name = self.network.frames, "The input" if name == "-" else Path(name).name
        place = f"after frame {frames}" if frames else "before its first frame"
        at = Moment(frames + 1, self.network.last_time)
        if isinstance(trouble, CutShort):
            message = f"{name} is cut off {place}. All before that was analysed."
            self._say("truncated_file", WARNING, at, message)
        else:
            message = f"{name} is damaged {place}: {trouble}. The rest of it cannot be read."
            self._say("damaged_file", ERROR, at, message)

    @property
    def failed(self) -> bool:
        return self.findings.total(ERROR) > 0

    @property
    def pdus(self) -> dict[str, int]:
        counts = self.directory.pdus()
        return {kind.name: counts[kind] for kind in PduType}

    @property
    def start(self) -> datetime | None:
        try:
            return datetime.fromtimestamp(self.network.start, UTC) if self.network.frames else None
        except (OverflowError, ValueError, OSError):
            return None

    def to_json(self) -> dict[str, object]:
        telegrams: dict[str, dict[str, int]] = {}
        for (protocol, name), count in sorted(self.interfaces.telegrams.items()):
            telegrams.setdefault(protocol, {})[name] = count
        return {
            "format_version": FORMAT_VERSION,
            "frames": self.network.frames,
            "start": self.start.isoformat() if self.start else None,
            "duration": round(self.network.last_time, 6),
            "pdus": self.pdus,
            "connections": [_connection_json(each) for each in self.directory.listed],
            "connections_omitted": self.directory.attempts - len(self.directory.listed),
            "telegram_counts": telegrams,
            "elements": [_element_json(each) for each in self.interfaces.elements.values()],
            "lc_codes_provisional": self.interfaces.shows_provisional_codes,
            "findings": [finding.to_json() for finding in self.findings.in_order()],
            "findings_omitted": self.findings.omitted(),
        }

    @property
    def _now(self) -> Moment:
        return Moment(self.network.frames, self.network.last_time)

    def _review_capture(self) -> None:
        cut, duplicates, first = self.tracker.cut, self.tracker.duplicates, Moment(1, 0.0)
        if count := cut.count or (0 if self.directory.attempts else self.network.cut_in_headers):
            message = (
                f"The snap length cut {counted(count, 'frame')} short. What is left was read, but "
                "their codes and telegrams cannot be checked. Capture with tcpdump -s 0."
            )
            self._say("truncated_file", WARNING, cut.first if cut.count else first, message)
        if duplicates.count:
            message = (
                f"{counted(duplicates.count, 'frame')} repeated another on the same channel, as "
                "happens on a mirror port. Each PDU is counted once."
            )
            self._say("duplicate_frames", INFO, duplicates.first, message)
        for link_type, count in self.network.unknown_links.most_common(5):
            message = f"Link type {link_type} is not supported: {counted(count, 'frame')} unread."
            self._say("unknown_link_type", WARNING, first, message)
        if not self.directory.attempts:
            message = (
                f"No RaSTA traffic was found in {counted(self.network.frames, 'frame')}, so "
                "nothing was checked. RaSTA inside TLS or a tunnel cannot be read."
            )
            self._say("no_rasta", WARNING, first, message)

    def _say(self, code: str, severity: Severity, at: Moment, message: str) -> None:
        self.findings.add(Finding(code, severity, *at, message))


def _connection_json(connection: Connection) -> dict[str, object]:
    codes, disconnect = connection.codes, connection.disconnect
    fitting = list(connection.dialects.values())
    return {
        "client": connection.client.id,
        "server": connection.server.id,
        "check_code": codes.check_code,
        "safety_code": codes.safety_code,
        "disconnect": disconnect and {"by": disconnect.by.id, "reason": disconnect.reason},
        "disconnect_frame": disconnect and disconnect.at.frame,
        "disconnect_detail": disconnect and disconnect.detail,
        "name": connection.known and connection.known.name,
        "md4_iv": codes.md4_iv and ",".join(f"{word:08x}" for word in codes.md4_iv),
        "dialect": fitting[0][0] if fitting else None,
        "dialects": connection.dialects,
        "handshake_seen": bool(connection.request or connection.response),
        "first_frame": connection.start.frame,
        "last_frame": connection.last.frame,
        "ends": [_sender_json(sender) for sender in connection.senders],
    }


def _sender_json(sender: Sender) -> dict[str, object]:
    return {
        "id": sender.id,
        "pdus": sender.count,
        "longest_round_trip_ms": round(sender.longest_trip, 1),
        "channels": [
            {
                "path": channel.name,
                "pdus": channel.copies,
                "longest_lag_ms": round(channel.longest_lag * 1000, 1),
            }
            for channel in sender.channels.by_flow.values()
        ],
    }


def _element_json(element: Element) -> dict[str, object]:
    return {
        "name": element.name,
        "protocol": element.protocol,
        "last_state": element.states,
        "commands": element.commands,
        "answers": element.answers,
        "longest_answer": round(element.longest_wait, 6) if element.answers else None,
    }
