"""Compares the transport channels of one sender: which of them lose PDUs, lag or fall silent."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from rig.capture.findings import INFO, WARNING, counted
from rig.capture.network import flow_name
from rig.capture.records import Moment

if TYPE_CHECKING:
    from rig.capture.connection import Sender

MOST_CHANNELS = 8

# Fewer PDUs or less time than this may be chance, or a lapse of the capture.
_SILENT_PDUS, _SILENT_SECONDS = 3, 0.5
_NOTICEABLE_LAG = 0.020


@dataclass(slots=True)
class FirstCopy:
    """A PDU whose twins on the other channels are still to come."""

    sender: "Sender"
    time: float
    index: int
    """Its place among the sender's PDUs."""
    channels: int = 0


@dataclass(slots=True)
class Channel:
    flow: bytes
    bit: int
    frame: int
    time: float
    """Of its last copy."""
    next_index: int = 0
    copies: int = 0
    skipped: int = 0
    first_skip: Moment | None = None
    total_lag: float = 0.0
    longest_lag: float = 0.0
    late: int = 0
    first_late: Moment | None = None
    reported_silent: bool = False

    @property
    def name(self) -> str:
        return flow_name(self.flow)

    @property
    def mean_lag(self) -> float:
        return self.total_lag / max(self.copies, 1)


class Channels:
    __slots__ = ("_sender", "_t_seq", "by_flow")

    def __init__(self, sender: "Sender") -> None:
        self.by_flow: dict[bytes, Channel] = {}
        self._sender = sender
        self._t_seq = sender.connection.parameters.t_seq / 1000

    @property
    def last_frame(self) -> int:
        return max((channel.frame for channel in self.by_flow.values()), default=0)

    def carried(self, first: FirstCopy, frame: int, time: float, flow: bytes) -> bool:
        """Count a copy. False if this channel has shown it before."""
        channel = self.by_flow.get(flow) or self._add(flow)
        if first.channels & channel.bit:
            return False
        first.channels |= channel.bit
        if first.index == channel.next_index:
            channel.next_index += 1
        else:
            self._out_of_turn(channel, first, Moment(frame, time))
        channel.frame, channel.time = frame, time
        channel.copies += 1
        if (lag := time - first.time) > 0:
            channel.total_lag += lag
            if lag > channel.longest_lag:
                channel.longest_lag = lag
            if lag > self._t_seq:
                channel.late += 1
                channel.first_late = channel.first_late or Moment(frame, time)
        return True

    def _add(self, flow: bytes) -> Channel:
        start, bit = self._sender.connection.start, 1 << len(self.by_flow)
        if len(self.by_flow) == MOST_CHANNELS:
            oldest = min(self.by_flow.values(), key=lambda channel: channel.frame)
            bit = self.by_flow.pop(oldest.flow).bit
        channel = self.by_flow[flow] = Channel(flow, bit, *start)
        return channel

    def _out_of_turn(self, channel: Channel, first: FirstCopy, at: Moment) -> None:
        skipped = first.index - channel.next_index
        if skipped < 0:
            channel.skipped = max(channel.skipped - 1, 0)
            return
        silence = first.time - channel.time
        if channel.reported_silent:
            channel.reported_silent = False
            message = f"{self._title(channel)} carries PDUs again, after {silence:.1f} s."
            self._sender.connection.report("channel_restored", INFO, at, message)
        elif self._is_silence(skipped, silence):
            self._silent(channel, skipped, silence, f"until frame {at.frame}", at.frame)
        elif channel.copies or skipped > 1:  # Some stacks answer a ConnReq on one channel only.
            channel.skipped += skipped
            channel.first_skip = channel.first_skip or at
        channel.next_index = first.index + 1

    def review(self, ended: bool) -> None:
        sender = self._sender
        for channel in self.by_flow.values():
            skipped, silence = sender.count - channel.next_index, sender.time - channel.time
            if self._is_silence(skipped, silence) and not channel.reported_silent:
                channel.reported_silent = True
                self._silent(channel, skipped, silence, "and did not come back" if ended else "")
            self._review_lag(channel)
            if ended and channel.skipped and channel.first_skip:
                sender.connection.report(
                    "channel_incomplete",
                    INFO,
                    channel.first_skip,
                    f"{self._title(channel)} lacks {channel.skipped:,} of {sender.count:,} PDUs "
                    "that another channel carried. The network or the capture lost those copies.",
                )
        self._review_number()

    def _is_silence(self, pdus: int, seconds: float) -> bool:
        return pdus >= _SILENT_PDUS and seconds >= _SILENT_SECONDS + self._sender.heartbeat

    def _silent(self, channel: Channel, pdus: int, seconds: float, end: str, back: int = 0) -> None:
        since = f"after frame {channel.frame}" if channel.copies else "from the start"
        self._sender.connection.report(
            "channel_silent",
            WARNING,
            Moment(channel.frame, channel.time),
            f"{self._title(channel)} was silent {f'{since} {end}'.strip()}. Over {seconds:.1f} s, "
            f"{counted(pdus, 'PDU')} went without it, so the connection had lost its redundancy.",
            [back],
        )

    def _review_lag(self, channel: Channel) -> None:
        connection = self._sender.connection
        if channel.late >= _SILENT_PDUS and channel.first_late:
            severity, at = WARNING, channel.first_late
            meaning = (
                f"{counted(channel.late, 'copy', 'copies')} came later than Tseq "
                f"({connection.parameters.t_seq} ms), too late to make up for a loss."
            )
        elif channel.mean_lag > _NOTICEABLE_LAG and channel.copies >= 10:
            severity, at = INFO, Moment(channel.frame, channel.time)
            meaning = f"Tseq allows {connection.parameters.t_seq} ms."
        else:
            return
        if connection.first_time("lag", self._sender.id, channel.flow, severity):
            message = (
                f"{self._title(channel)} lags by {channel.mean_lag * 1000:.0f} ms on average and "
                f"{channel.longest_lag * 1000:.0f} ms at most. {meaning}"
            )
            connection.report("channel_lagging", severity, at, message)

    def _review_number(self) -> None:
        """A channel that never spoke in this direction shows only against the other direction."""
        sender, connection = self._sender, self._sender.connection
        theirs = sum(c.copies >= _SILENT_PDUS for c in sender.peer.channels.by_flow.values())
        lasted = sender.time - connection.start.time
        if len(self.by_flow) != 1 or theirs < 2 or sender.count < 5 or lasted < _SILENT_SECONDS:
            return
        if connection.first_time("one channel", sender.id):
            (only,) = self.by_flow.values()
            message = (
                f"{sender.name} sends only on {only.name}, while {sender.peer.name} sends on "
                f"{theirs} channels. In that direction the connection has no redundancy."
            )
            connection.report("channel_silent", WARNING, connection.start, message)

    def _title(self, channel: Channel) -> str:
        return f"The channel {channel.name} from {self._sender.name}"
