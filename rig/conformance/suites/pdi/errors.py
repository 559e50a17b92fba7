"""Telegrams that an element must take as errors.

Baseline 4 defines the three classes in Eu.SAS.1567, which was not available. So a case demands a
class only for its plainest cause, and otherwise any reset.
"""

from protocols.sci import Payload, Protocol, io, lc, ls, point, tds
from protocols.sci.generic import (
    CdClosePdi,
    CdInitialisationRequest,
    CdPdiVersionCheck,
    CloseReason,
    MsgPdiVersionCheck,
    MsgStartInitialisation,
    VersionResult,
)
from rig.conformance.catalogue import BASELINE_3, BASELINE_4
from rig.conformance.script import QUIET, STRANGER, with_unknown_type
from rig.conformance.suites.pdi import RECOVERABLE, Interlocking, case, gen
from rig.testing import Need, Trial

_PROTOCOL = gen("276", "1.2.4") + "; Eu.Doc.20 v3.0 Eu.Gen.3807-3809"
_FORMAL = gen("277", "1.2.4") + "; Eu.Doc.20 v3.0 Eu.Gen.3807-3809"
_CONTENT = gen("278", "1.2.4") + "; Eu.Doc.20 v3.0 Eu.Gen.3807-3809"

_OWN_LINK = Need("a link with a single PDI connection", lambda s: not s.neighbours)

# Each towards the safe side, where there is one.
_COMMANDS: dict[Protocol, Payload] = {
    Protocol.P: point.CdMovePoint(point.Position.RIGHT),
    Protocol.TDS: tds.CdUpdateFillingLevel(),
    Protocol.LC: lc.CdActivation(),
    Protocol.LS: ls.CdSetLuminosity(ls.Luminosity.DAY),
    Protocol.IO: io.CdSetOutputChannels((io.OutputCommand.OFF,)),
}
_WITH_A_VALUE = _COMMANDS | {Protocol.TDS: tds.CdFc(tds.FcMode.FC_C)}
_COMMANDS_KNOWN = Need(
    "a dialect that defines commands for this interface",
    lambda s: s.subsystem.pdi.codec.knows(s.entry.PROTOCOL, type(_WITH_A_VALUE[s.entry.PROTOCOL])),
)
_COMMANDING: list[str | Need] = ["motion", _COMMANDS_KNOWN]
_FORBIDDEN_VALUE = b"\x77"


@case("version-check-repeated", _PROTOCOL)
async def version_check_repeated(t: Trial, eil: Interlocking) -> None:
    """A version check on an established connection is a protocol error."""
    await eil.establish()
    await eil.provoke(CdPdiVersionCheck(t.settings.version), CloseReason.PROTOCOL_ERROR)


@case("request-repeated", _PROTOCOL)
async def request_repeated(t: Trial, eil: Interlocking) -> None:
    """An initialisation request on an established connection is a protocol error."""
    await eil.establish()
    await eil.provoke(CdInitialisationRequest(), CloseReason.PROTOCOL_ERROR)


@case("request-after-mismatch", _PROTOCOL, dialects=BASELINE_4)
async def request_after_mismatch(t: Trial, eil: Interlocking) -> None:
    """An initialisation request after "no match" is a protocol error, and gets no status."""
    await eil.check_other_version()
    await eil.provoke(CdInitialisationRequest(), CloseReason.PROTOCOL_ERROR)


@case("command-too-early", _PROTOCOL, needs=_COMMANDING)
async def command_too_early(t: Trial, eil: Interlocking) -> None:
    """A command before initialisation is a protocol error."""
    await eil.check_version()
    await eil.provoke(_COMMANDS[t.settings.protocol], CloseReason.PROTOCOL_ERROR)


@case("telegram-too-long", _FORMAL + "; Eu.SCI-XX.PDI.48", needs=[RECOVERABLE])
async def telegram_too_long(t: Trial, eil: Interlocking) -> None:
    """A telegram with one byte too many is a formal error."""
    await eil.check_version()
    too_long = eil.encode(CdInitialisationRequest()) + b"\x00"
    await eil.provoke(too_long, CloseReason.FORMAL_TELEGRAM_ERROR)


@case("telegram-too-short", _FORMAL + "; Eu.SCI-XX.PDI.48", dialects=BASELINE_4)
async def telegram_too_short(t: Trial, eil: Interlocking) -> None:
    """A telegram that lacks its last byte is a formal error."""
    await eil.establish()
    too_short = eil.encode(CdClosePdi(CloseReason.NORMAL_CLOSE))[:-1]
    await eil.provoke(too_short, CloseReason.FORMAL_TELEGRAM_ERROR)


@case("unknown-message-type", _FORMAL, needs=["motion", RECOVERABLE])
async def unknown_message_type(t: Trial, eil: Interlocking) -> None:
    """An unknown message type is a formal error."""
    await eil.establish()
    unknown = with_unknown_type(eil.encode(CdInitialisationRequest()))
    await eil.provoke(unknown, CloseReason.FORMAL_TELEGRAM_ERROR)


@case("wrong-direction", _FORMAL, needs=[RECOVERABLE])
async def wrong_direction(t: Trial, eil: Interlocking) -> None:
    """A message that only elements send ends the connection."""
    await eil.establish()
    await eil.provoke(MsgPdiVersionCheck(VersionResult.MATCH, t.settings.version, bytes(16)))


async def _expect_not_obeyed(t: Trial, eil: Interlocking, request: bytes) -> None:
    """A device that sorts telegrams by their header may find no connection to reset."""
    eil.send(request)
    if await t.timeline.wait(lambda: t.arrived() or eil.terminations, QUIET):
        await eil.expect_error()
    else:
        await t.expect_silence(QUIET)
        t.note("the telegram was dropped without a reset")
        await eil.initialise()


@case("unknown-sender", _FORMAL, needs=[RECOVERABLE])
async def unknown_sender(t: Trial, eil: Interlocking) -> None:
    """A request from an unknown interlocking is not obeyed."""
    await eil.check_version()
    await _expect_not_obeyed(t, eil, eil.encode(CdInitialisationRequest(), sender=STRANGER))


@case("unknown-receiver", _FORMAL, needs=[_OWN_LINK, RECOVERABLE])
async def unknown_receiver(t: Trial, eil: Interlocking) -> None:
    """A request for another subsystem is not obeyed."""
    await eil.check_version()
    await _expect_not_obeyed(t, eil, eil.encode(CdInitialisationRequest(), receiver=STRANGER))


@case("wrong-protocol-type", _FORMAL, needs=["motion", _OWN_LINK, RECOVERABLE])
async def wrong_protocol_type(t: Trial, eil: Interlocking) -> None:
    """A request with the protocol type of another interface is not obeyed."""
    await eil.check_version()
    other = Protocol.LS if t.settings.protocol is Protocol.TDS else Protocol.TDS
    await _expect_not_obeyed(t, eil, eil.encode(CdInitialisationRequest(), protocol=other))


@case("forbidden-close-reason", _CONTENT + "; Eu.SCI-XX.PDI.202", dialects=BASELINE_4)
async def forbidden_close_reason(t: Trial, eil: Interlocking) -> None:
    """A close with an undefined reason is a content error."""
    await eil.establish()
    forbidden = eil.encode(CdClosePdi(CloseReason.NORMAL_CLOSE))[:-1] + _FORBIDDEN_VALUE
    await eil.provoke(forbidden, CloseReason.CONTENT_TELEGRAM_ERROR)


@case("forbidden-command-value", _CONTENT, needs=[*_COMMANDING, RECOVERABLE])
async def forbidden_command_value(t: Trial, eil: Interlocking) -> None:
    """A command with an undefined value is a content error."""
    if t.settings.provisional:
        t.advisory = "the SCI-LC codes are provisional"
    await eil.establish()
    forbidden = eil.encode(_WITH_A_VALUE[t.settings.protocol])[:-1] + _FORBIDDEN_VALUE
    await eil.provoke(forbidden, CloseReason.CONTENT_TELEGRAM_ERROR)


@case(
    "impermissible",
    "Eu.Doc.20 v3.0: state Impermissible",
    needs=[RECOVERABLE],
    dialects=BASELINE_3,
)
async def impermissible(t: Trial, eil: Interlocking) -> None:
    """After a formal error the element takes no PDI connection until it is restarted."""
    await eil.check_version()
    eil.send(eil.encode(CdInitialisationRequest()) + b"\x00")
    await eil.expect_termination()
    t.link.connect()
    if await t.timeline.wait(lambda: t.link.up, 3 * t.t_max):
        eil.send(CdPdiVersionCheck(t.settings.version))
        await t.timeline.wait(t.arrived, 1.6)
    answered = t.arrived(MsgPdiVersionCheck) or t.arrived(MsgStartInitialisation)
    await eil.restart()
    t.check(not answered, "the element answered a version check before its restart")
    await eil.reconnect()
    await eil.establish()
