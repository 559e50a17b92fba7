"""What an operator does and sees at the interlocking."""

from typing import Any

from protocols.sci import Protocol
from protocols.sci.generic import (
    CdReleasePdiForMaintenance,
    CloseReason,
    MsgPdiAvailable,
    MsgPdiNotAvailable,
)
from protocols.sci.point import CdMovePoint, MsgPointPosition, Position
from protocols.sci.tds import MsgTvpsOccupancyStatus, Occupancy
from rig.conformance.catalogue import BASELINE_4
from rig.conformance.suites.interlocking import FieldElement, case
from rig.conformance.suites.pdi import gen
from rig.testing import Need, Trial

_OPERATED = ["device_operator"]
_POINT = Need("a point", lambda s: s.entry.PROTOCOL is Protocol.P)
_SECTION = Need("a section", lambda s: getattr(s.entry, "sections", None))


async def _expect_disabled(t: Trial, element: FieldElement) -> None:
    await element.expect_quiet(2.0)
    await element.trigger("enable")
    await element.expect_restart()


@case("maintenance", gen("394, 353", "1.2.1"), needs=_OPERATED, dialects=BASELINE_4)
async def maintenance(t: Trial, element: FieldElement) -> None:
    """On request the element is released for maintenance, and taken back when it is available."""
    await element.establish()
    await element.trigger("maintenance")
    await element.expect(CdReleasePdiForMaintenance)
    await element.expect_quiet(2.0)
    element.send(MsgPdiAvailable())
    await element.expect_restart()


@case("disable", gen("395, 458, 331", "1.2.2"), needs=_OPERATED, dialects=BASELINE_4)
async def disable(t: Trial, element: FieldElement) -> None:
    """Disabling closes the PDI connection normally and leaves RaSTA up; enabling starts anew."""
    await element.establish()
    await element.trigger("disable")
    await element.expect_close(CloseReason.NORMAL_CLOSE)
    await _expect_disabled(t, element)


@case("disable-when-suspended", gen("473"), needs=_OPERATED, dialects=BASELINE_4)
async def disable_when_suspended(t: Trial, element: FieldElement) -> None:
    """A connection that is disabled while suspended does not start when the element is back."""
    element.send(MsgPdiNotAvailable())
    await element.expect_quiet()
    await element.trigger("disable")
    element.send(MsgPdiAvailable())
    await _expect_disabled(t, element)


@case("disable-without-link", gen("350, 334, 330, 335, 348"), needs=_OPERATED, dialects=BASELINE_4)
async def disable_without_link(t: Trial, element: FieldElement) -> None:
    """Disabling and enabling take effect while RaSTA is down."""
    await element.stay_down()
    await element.trigger("disable")
    t.mark()
    t.link.connect()
    # Nothing makes a disabled interlocking open RaSTA.
    if await t.timeline.wait(lambda: t.link.up, 4 * t.t_max):
        await element.expect_quiet(2.0)
    await element.stay_down()
    await element.trigger("enable")
    await element.expect_restart()


async def _tell(t: Trial, element: FieldElement, status: Any, name: str) -> None:
    """The caller knows that this differs from what was told last."""
    worded = t.settings.codec.adapt(t.settings.protocol, status)
    element.send(worded or status, name)
    await element.expect_quiet()


async def _establish_with(t: Trial, element: FieldElement, status: Any, name: str) -> None:
    await element.match()
    worded = t.settings.codec.adapt(t.settings.protocol, status) or status
    element.report(
        (worded if (type(usual), who) == (type(status), name) else usual, who)
        for usual, who in element.statuses()
    )
    await element.expect_quiet()


async def _expect_position(t: Trial, wanted: str) -> None:
    def shown() -> str:
        position = t.bench.points[t.name].position
        return str(position) if position in ("left", "right") else "neither"

    question = f"Which end position does the interlocking show for {t.name}?"
    seen = await t.ask(question, shown, ("left", "right", "neither"), at_device=True)
    t.check(seen == wanted, f"the interlocking shows {seen}, and should show {wanted}")


@case("point-position", "SCI-P, Msg_Point_Position; " + gen("398"), needs=[*_OPERATED, _POINT])
async def point_position(t: Trial, element: FieldElement) -> None:
    """The interlocking shows a point's reported position, and none once RaSTA is lost."""
    await _establish_with(t, element, MsgPointPosition(Position.RIGHT), t.name)
    await _expect_position(t, "right")
    await _tell(t, element, MsgPointPosition(Position.NO_END_POSITION), t.name)
    await _expect_position(t, "neither")
    await _tell(t, element, MsgPointPosition(Position.LEFT), t.name)
    await _expect_position(t, "left")
    await element.stay_down()
    await _expect_position(t, "neither")


@case("point-command", "SCI-P, Cd_Move_Point", needs=[*_OPERATED, _POINT])
async def point_command(t: Trial, element: FieldElement) -> None:
    """Throwing a point to the left sends one Cd_Move_Point, to the left."""
    await _establish_with(t, element, MsgPointPosition(Position.RIGHT), t.name)
    t.mark()
    await t.step(
        f"Throw {t.name} to the left, at the interlocking",
        lambda: t.bench.points[t.name].start_move("left"),
        at_device=True,
    )
    await t.expect_next(CdMovePoint, t.name, position="left")
    await _tell(t, element, MsgPointPosition(Position.NO_END_POSITION), t.name)
    await _tell(t, element, MsgPointPosition(Position.LEFT), t.name)
    await t.expect_silence(1.0, CdMovePoint)


@case("section-occupancy", "SCI-TDS, occupancy status; " + gen("398"), needs=[*_OPERATED, _SECTION])
async def section_occupancy(t: Trial, element: FieldElement) -> None:
    """The interlocking shows a section as vacant only while it is reported so."""
    name = next(iter(t.entry.sections))

    async def expect_vacant(wanted: str) -> None:
        question = f"Does the interlocking show {name} as vacant?"
        seen = await t.ask(question, lambda: t.bench.sections[name].vacant, at_device=True)
        t.check(seen == wanted, f"{question} The answer is {seen}, and should be {wanted}")

    await _establish_with(t, element, MsgTvpsOccupancyStatus(Occupancy.VACANT), name)
    await expect_vacant("yes")
    await _tell(t, element, MsgTvpsOccupancyStatus(Occupancy.OCCUPIED), name)
    await expect_vacant("no")
    await _tell(t, element, MsgTvpsOccupancyStatus(Occupancy.VACANT), name)
    await expect_vacant("yes")
    await element.stay_down()
    await expect_vacant("no")
