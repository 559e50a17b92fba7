"""The handshake, and closing the connection."""

import asyncio
from collections import Counter

from protocols.sci import Payload, Protocol, io, lc, ls, point, tds
from protocols.sci.generic import (
    CdInitialisationRequest,
    CdPdiVersionCheck,
    CloseReason,
    MsgInitialisationCompleted,
    MsgStartInitialisation,
)
from rig.conformance.catalogue import BASELINE_3, BASELINE_4
from rig.conformance.script import QUIET
from rig.conformance.suites.pdi import Interlocking, case, gen
from rig.testing import Need, Trial
from rig.testing.patterns import Arrival

CHECKSUM = Need(
    "the expected checksum (--checksum)", lambda s: s.subsystem.pdi.checksum is not None
)

_REQUIRED: dict[str, tuple[type[Payload], ...]] = {
    "Point": (point.MsgPointPosition,),
    "Section": (tds.MsgTvpsOccupancyStatus,),
    "DetectionPoint": (tds.MsgTdpStatus,),
    "Crossing": (lc.MsgLcFunctionalStatus,),
    "Signal": (ls.MsgIndicatedSignalAspect, ls.MsgSetLuminosity),
    "IoSystem": (),
}
_ORDER: dict[Protocol, tuple[type[Payload], ...]] = {
    Protocol.P: (point.MsgPointPosition, point.MsgAbilityToMovePoint),
    Protocol.IO: (io.MsgStateOfOutputChannels, io.MsgStateOfInputChannels),
}


def _subjects_of(statuses: list[Arrival]) -> set[tuple[str, type]]:
    return {(status.element, type(status.payload)) for status in statuses}


@case("establishment", gen("254, 264, 267, 438", "1.1.1"))
async def establishment(t: Trial, eil: Interlocking) -> None:
    """Version check, start of initialisation, status and completion come in order and in time."""
    began = t.now
    await eil.establish()
    t.measure("PDI establishment", t.now - began, at_most=t.settings.tmax_pdi_connection)


@case("own-version", "Eu.Doc.93 Eu.SCI-XX.PDI.41, 90")
async def own_version(t: Trial, eil: Interlocking) -> None:
    """The answer "match" carries the version that was asked for."""
    version = (await eil.check_version()).payload.pdi_version
    t.check(version == t.settings.version, f"it answers match, but gives version {version}")


@case("checksum", "Eu.Doc.93 Eu.SCI-XX.PDI.91, 93", needs=[CHECKSUM])
async def checksum(t: Trial, eil: Interlocking) -> None:
    """The element sends the checksum that is planned for it."""
    sent, planned = (await eil.check_version()).payload.checksum, t.settings.checksum or b""
    t.check(sent == planned, f"the checksum is {sent.hex() or 'empty'}, not {planned.hex()}")


@case("checksum-constant", "Eu.Doc.93 Eu.SCI-XX.PDI.91, 93")
async def checksum_constant(t: Trial, eil: Interlocking) -> None:
    """The checksum is the same on the next connection."""
    first = (await eil.check_version()).payload.checksum
    await eil.reconnect()
    second = (await eil.check_version()).payload.checksum
    t.check(first == second, f"the checksum was {first.hex()}, and is now {second.hex()}")


@case("status-complete", gen("268"))
async def status_complete(t: Trial, eil: Interlocking) -> None:
    """Every element reports its status before initialisation completes."""
    told = _subjects_of(await eil.establish())
    codec, protocol = t.settings.codec, t.settings.protocol
    for name, handle in t.entry.elements(t.name).items():
        kinds = _REQUIRED[handle.__name__]
        for kind in (kind for kind in kinds if codec.knows(protocol, kind)):
            t.check((name, kind) in told, f"the status report lacks {kind.NAME} of {name}")
        t.check(any(name == who for who, _ in told), f"the status report lacks {name}")


@case(
    "status-order",
    "EULYNX Baseline 4 models: position before ability, outputs before inputs",
    needs=[Need("an interface whose status has an order", lambda s: s.entry.PROTOCOL in _ORDER)],
    dialects=BASELINE_4,
)
async def status_order(t: Trial, eil: Interlocking) -> None:
    """The status messages of an element come in their defined order."""
    statuses, order = await eil.establish(), _ORDER[t.settings.protocol]
    for name in t.settings.elements:
        told = list(dict.fromkeys(type(each.payload) for each in statuses if each.element == name))
        wanted = [kind for kind in order if kind in told]
        t.check(told and told == wanted, f"{name} sent {', '.join(kind.NAME for kind in told)}")


@case("no-repetition", "Eu.Doc.93 Eu.SCI-XX.PDI.130; Eu.Doc.32 Eu.LS.7977 for signals")
async def no_repetition(t: Trial, eil: Interlocking) -> None:
    """An established element does not repeat a status that has not changed."""
    await eil.establish()
    await eil.expect_no_reply(2.0)
    last: dict[tuple[str, type], bytes] = {}
    repeats: Counter[tuple[str, type]] = Counter()
    tolerated = 1 if t.settings.protocol is Protocol.LS else 0
    for telegram, data in ((each.telegram, each.data) for each in eil.heard):
        if telegram is not None:
            key = telegram.sender, type(telegram.payload)
            repeats[key] += last.get(key) == data
            last[key] = data
            t.check(repeats[key] <= tolerated, f"{telegram.payload} came again, unchanged")


@case("waits-for-version-check", gen("517, 284"))
async def waits_for_version_check(t: Trial, eil: Interlocking) -> None:
    """On a new RaSTA connection the element says nothing until it is asked."""
    await eil.reconnect()
    await t.expect_silence(1.0)
    await eil.check_version()


@case("waits-for-request", gen("254, 264"))
async def waits_for_request(t: Trial, eil: Interlocking) -> None:
    """After the version check the element waits, with no timer, until it is asked for status."""
    await eil.check_version()
    await t.expect_silence(2.0)
    await eil.initialise()


@case("no-status-unchecked", gen("239: no transition in Ready"))
async def no_status_unchecked(t: Trial, eil: Interlocking) -> None:
    """An initialisation request without a version check gets no status.

    Nothing defines the reaction, so a reset, a disconnection and silence all pass.
    """
    eil.send(CdInitialisationRequest())
    await t.timeline.wait(lambda: t.arrived() or eil.terminations, QUIET)
    if not eil.terminations:
        await t.expect_silence(QUIET, MsgStartInitialisation)
    t.check(not t.arrived(MsgStartInitialisation), "the element began to initialise")
    await eil.reconnect()
    await eil.check_version()


@case("version-mismatch", gen("284, 257") + "; Eu.SCI-XX.PDI.92")
async def version_mismatch(t: Trial, eil: Interlocking) -> None:
    """Another PDI version is answered by "no match", the element's own version, and no checksum."""
    answer = (await eil.check_other_version()).payload
    t.check(answer.pdi_version == t.settings.version, f"it gives version {answer.pdi_version}")
    t.check(not answer.checksum, "a checksum follows no_match")


@case("version-mismatch-disconnects", "Eu.Doc.20 v3.0: version mismatch", dialects=BASELINE_3)
async def version_mismatch_disconnects(t: Trial, eil: Interlocking) -> None:
    """After "no match" the element ends the RaSTA connection, and takes a new one."""
    await eil.check_other_version()
    await eil.expect_termination()
    await eil.restore_link()
    await eil.establish()


@case("other-version", gen("257, 506", "1.1.3"), dialects=BASELINE_4)
async def other_version(t: Trial, eil: Interlocking) -> None:
    """After "no match" and a close for another version, the right version is accepted."""
    await eil.check_other_version()
    await _expect_closed(eil, CloseReason.OTHER_VERSION_REQUIRED)


async def _expect_closed(eil: Interlocking, reason: CloseReason) -> None:
    eil.close(reason)
    await eil.expect_no_reply()
    await eil.establish()


@case("normal-close", gen("247, 458", "1.2.2"), dialects=BASELINE_4)
async def normal_close(t: Trial, eil: Interlocking) -> None:
    """A normal close gets no reply, leaves RaSTA up, and the element is ready again."""
    await eil.establish()
    await _expect_closed(eil, CloseReason.NORMAL_CLOSE)


@case("close-on-timeout", gen("507", "1.2.3"), dialects=BASELINE_4)
async def close_on_timeout(t: Trial, eil: Interlocking) -> None:
    """A close for timeout in mid-handshake makes the element ready at once."""
    await eil.check_version()
    eil.close(CloseReason.TIMEOUT)
    await eil.establish()


@case("close-on-protocol-error", gen("510", "1.2.5"), dialects=BASELINE_4)
async def close_on_protocol_error(t: Trial, eil: Interlocking) -> None:
    """A close for a protocol error, sent while the status is under way, makes it ready again."""
    await eil.check_version()
    eil.send(CdInitialisationRequest())
    eil.close(CloseReason.PROTOCOL_ERROR)
    await t.timeline.wait(lambda: t.arrived(MsgInitialisationCompleted), 1.0)
    t.check(not t.arrived("Msg_Reset_PDI"), "the close was answered by Msg_Reset_PDI")
    t.mark()
    await eil.expect_no_reply()
    await eil.establish()


@case("close-on-formal-error", gen("508", "1.2.5"), dialects=BASELINE_4)
async def close_on_formal_error(t: Trial, eil: Interlocking) -> None:
    """A close for a formal error, before initialisation, makes the element ready again."""
    await eil.check_version()
    await _expect_closed(eil, CloseReason.FORMAL_TELEGRAM_ERROR)


@case("close-on-content-error", gen("509", "1.2.5"), dialects=BASELINE_4)
async def close_on_content_error(t: Trial, eil: Interlocking) -> None:
    """A close for a content error, when established, makes the element ready again."""
    await eil.establish()
    await _expect_closed(eil, CloseReason.CONTENT_TELEGRAM_ERROR)


@case("link-lost-when-established", gen("556, 562"))
async def link_lost_when_established(t: Trial, eil: Interlocking) -> None:
    """When RaSTA times out the PDI connection ends, and the next reports all status anew."""
    first = _subjects_of(await eil.establish())
    with t.faults.cut():
        await t.until(lambda: not t.link.up, "the link times out", within=t.t_max + 1)
        eil.drop_link()
        await asyncio.sleep(t.t_max / 3)  # the device's own timeout may fall later
    await eil.restore_link()
    await t.expect_silence(QUIET)
    t.check(_subjects_of(await eil.establish()) >= first, "the second status report is shorter")


@case("link-lost-in-handshake", gen("556, 567"))
async def link_lost_in_handshake(t: Trial, eil: Interlocking) -> None:
    """A version check does not count for the next RaSTA connection."""
    await eil.check_version()
    await eil.reconnect()
    await eil.establish()


@case(
    "neighbour-undisturbed",
    "Eu.Doc.10 Eu.DK.529; " + gen("458"),
    needs=[Need("several PDI connections on one link", lambda s: s.neighbours)],
    dialects=BASELINE_4,
)
async def neighbour_undisturbed(t: Trial, eil: Interlocking) -> None:
    """An error on one PDI connection leaves the others on the link established."""
    other = t.of(t.subject.neighbours[0])
    other.pdi.reset()
    other.pdi.enable()
    await other.pdi.established(t.settings.tmax_pdi_connection)
    other.mark()
    await eil.establish()
    await eil.provoke(CdPdiVersionCheck(t.settings.version), CloseReason.PROTOCOL_ERROR)
    await other.expect_silence(QUIET, "Msg_Reset_PDI")
