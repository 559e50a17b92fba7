"""Errors, after which an operator has to reset the connection."""

from collections.abc import Callable, Collection

from protocols.sci import Dialect
from protocols.sci.generic import (
    CloseReason,
    MsgInitialisationCompleted,
    MsgPdiAvailable,
    MsgResetPdi,
    MsgStartInitialisation,
)
from rig.conformance.catalogue import BASELINE_4
from rig.conformance.script import STRANGER, with_unknown_type
from rig.conformance.suites.interlocking import FieldElement, Procedure, case
from rig.conformance.suites.pdi import gen
from rig.testing import Trial

_CAUSES = "; Eu.Doc.20 v3.0 Eu.Gen.3807-3809"
_PROTOCOL = gen("391, 339", "1.2.5") + _CAUSES
_FORMAL = gen("392, 339", "1.2.5") + _CAUSES
_CONTENT = gen("393, 339", "1.2.5") + _CAUSES


def error_case(
    name: str, cites: str, dialects: Collection[Dialect] = tuple(Dialect)
) -> Callable[[Procedure], None]:
    return case(name, cites, needs=["device_operator"], dialects=dialects)


@error_case("completion-without-start", _PROTOCOL)
async def completion_without_start(t: Trial, element: FieldElement) -> None:
    """Initialisation Completed before its start is a protocol error."""
    await element.match()
    element.send(MsgInitialisationCompleted())
    await element.expect_error(CloseReason.PROTOCOL_ERROR)


@error_case("status-too-early", _PROTOCOL)
async def status_too_early(t: Trial, element: FieldElement) -> None:
    """A status message in place of the version answer is a protocol error."""
    element.send(*element.statuses()[0])
    await element.expect_error(CloseReason.PROTOCOL_ERROR)


@error_case("status-missing", _PROTOCOL)
async def status_missing(t: Trial, element: FieldElement) -> None:
    """A status report without any status is a protocol error."""
    await element.match()
    element.report([])
    await element.expect_error(CloseReason.PROTOCOL_ERROR)


@error_case("start-when-established", _PROTOCOL)
async def start_when_established(t: Trial, element: FieldElement) -> None:
    """Start Initialisation on an established connection is a protocol error."""
    await element.establish()
    element.send(MsgStartInitialisation())
    await element.expect_error(CloseReason.PROTOCOL_ERROR)


@error_case("telegram-too-long", _FORMAL)
async def telegram_too_long(t: Trial, element: FieldElement) -> None:
    """A status message with a byte too many is a formal error."""
    await element.establish()
    element.send(element.encode(*element.statuses()[0]) + b"\x01")
    await element.expect_error(CloseReason.FORMAL_TELEGRAM_ERROR)


@error_case("checksum-cut-short", _FORMAL)
async def checksum_cut_short(t: Trial, element: FieldElement) -> None:
    """A version answer that is shorter than its checksum length says is an error."""
    element.send(element.encode(element.answer())[:-1])
    await element.expect_error()


@error_case("unknown-message-type", _FORMAL)
async def unknown_message_type(t: Trial, element: FieldElement) -> None:
    """An unknown message type is a formal error."""
    await element.establish()
    element.send(with_unknown_type(element.encode(MsgStartInitialisation())))
    await element.expect_error(CloseReason.FORMAL_TELEGRAM_ERROR)


@error_case("unknown-sender", _FORMAL)
async def unknown_sender(t: Trial, element: FieldElement) -> None:
    """A version answer from an unknown subsystem does not lead to initialisation."""
    if t.subject.neighbours:
        t.skip("needs a link with a single PDI connection")
    element.send(element.encode(element.answer(), sender=STRANGER))
    if await t.timeline.wait(lambda: t.arrived() or element.terminations, 1.6):
        await element.expect_error()
    else:
        await element.expect_quiet()
        t.note("the telegram was dropped without a close")
        await element.establish()


@error_case("unknown-element", _FORMAL)
async def unknown_element(t: Trial, element: FieldElement) -> None:
    """A status message of an unknown element is an error."""
    if t.subject.neighbours:
        t.skip("needs a link with a single PDI connection")
    await element.establish()
    element.send(element.statuses()[0][0], STRANGER)
    await element.expect_error()


@error_case("forbidden-result", _CONTENT)
async def forbidden_result(t: Trial, element: FieldElement) -> None:
    """A version answer with an undefined result is a content error."""
    answer = element.encode(element.answer())
    element.send(answer[:43] + b"\x03" + answer[44:])
    await element.expect_error(CloseReason.CONTENT_TELEGRAM_ERROR)


@error_case("reset-for-protocol-error", gen("388, 456, 339", "1.2.4"), BASELINE_4)
async def reset_for_protocol_error(t: Trial, element: FieldElement) -> None:
    """After a reset for a protocol error, nothing happens until the operator acts."""
    await element.establish()
    element.send(MsgResetPdi(CloseReason.PROTOCOL_ERROR))
    await element.expect_quiet(t.settings.tmax_pdi_connection + 1)
    await element.expect_impermissible()


@error_case("reset-for-formal-error", gen("390, 456", "1.2.4"), BASELINE_4)
async def reset_for_formal_error(t: Trial, element: FieldElement) -> None:
    """A reset for a formal error in mid-handshake is not undone by PDI Available."""
    await element.match()
    element.send(MsgResetPdi(CloseReason.FORMAL_TELEGRAM_ERROR))
    element.send(MsgPdiAvailable())
    await element.expect_impermissible()


@error_case("reset-for-content-error", gen("389, 338, 342", "1.2.4"), BASELINE_4)
async def reset_for_content_error(t: Trial, element: FieldElement) -> None:
    """A reset for a content error is not undone by a new RaSTA connection."""
    await element.establish()
    element.send(MsgResetPdi(CloseReason.CONTENT_TELEGRAM_ERROR))
    await element.expect_quiet()
    element.drop_link()
    await element.expect_impermissible()


@error_case("error-reset-without-link", gen("338, 343"), BASELINE_4)
async def error_reset_without_link(t: Trial, element: FieldElement) -> None:
    """The operator can reset the error while RaSTA is down."""
    element.send(MsgResetPdi(CloseReason.PROTOCOL_ERROR))
    await element.expect_quiet()
    await element.stay_down()
    await element.trigger("reset")
    await element.expect_restart()
