"""The telegrams of one recorded connection."""

from dataclasses import dataclass

from gateway.errors import BadInput
from protocols.sci import Payload, Protocol
from protocols.sci.generic import CdPdiVersionCheck
from rig.capture.analysis import Analysis
from rig.capture.connection import Connection, Sender
from rig.capture.expectations import Expectations
from rig.capture.files import CaptureFiles
from rig.capture.interfaces import Sighting

MOST_TELEGRAMS = 100_000


@dataclass(frozen=True)
class Script:
    connection: Connection
    interlocking: Sender
    telegrams: list[Sighting]

    @property
    def decoded(self) -> list[Sighting]:
        return [each for each in self.telegrams if each.reading.payload]

    @property
    def protocol(self) -> Protocol:
        return Protocol(self.decoded[0].reading.protocol)

    @property
    def has_handshake(self) -> bool:
        return isinstance(self.telegrams[0].reading.payload, CdPdiVersionCheck)

    @property
    def interlocking_name(self) -> str:
        first = self.decoded[0]
        return first.sender if first.reading.is_command else first.receiver

    def names(self, kind: type[Payload] = Payload, generic: bool = False) -> list[str]:
        """The identifiers on the controller's side, technical or operational, as they appear."""
        named = (
            subject(each)
            for each in self.decoded
            if each.reading.is_generic == generic and isinstance(each.reading.payload, kind)
        )
        return list(dict.fromkeys(named))


def subject(sighting: Sighting) -> str:
    return sighting.receiver if sighting.reading.is_command else sighting.sender


def read_script(files: CaptureFiles, expectations: Expectations, chosen: int | None) -> Script:
    """`chosen` counts as the connections in the JSON of `analyze` do, from 0."""
    analysis = Analysis(expectations)
    candidates: dict[int, str] = {}
    telegrams: list[Sighting] = []

    def keep(sighting: Sighting) -> None:
        connection = sighting.message.sender.connection
        if sighting.delivered and sighting.reading.payload and connection.index not in candidates:
            candidates[connection.index] = f"{subject(sighting)}, {connection.name}"
        if connection.index != (next(iter(candidates), None) if chosen is None else chosen):
            return
        if sighting.message.cut:
            raise BadInput(f"frame {sighting.message.frame} is cut short, and cannot be replayed")
        if len(telegrams) >= MOST_TELEGRAMS:
            raise BadInput(f"a replay takes at most {MOST_TELEGRAMS:,} telegrams; cut the capture")
        if sighting.delivered:
            telegrams.append(sighting)

    analysis.interfaces.listeners.append(keep)
    analysis.run(files.records(analysis.file_ends_badly))
    if not candidates:
        raise BadInput(f"{files.title} holds no SCI telegram")
    if (len(candidates) > 1) if chosen is None else (chosen not in candidates):
        choices = "; ".join(f"{n} ({name})" for n, name in sorted(candidates.items())[:12])
        raise BadInput(f"choose a connection of {files.title} with --connection: {choices}")
    first = next(each for each in telegrams if each.reading.payload)
    sender = first.message.sender
    return Script(sender.connection, sender if first.reading.is_command else sender.peer, telegrams)
