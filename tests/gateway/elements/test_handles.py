import asyncio
from contextlib import asynccontextmanager

import pytest

from gateway.elements import (
    CommandFailed,
    Crossing,
    DetectionPoint,
    IoSystem,
    NotEstablished,
    Point,
    Section,
    Signal,
    WaitTimeout,
)
from protocols.sci import io, lc, ls, tds
from protocols.sci.point import (
    CdMovePoint,
    MsgAbilityToMovePoint,
    MsgMovementFailed,
    MsgPointPosition,
)
from tests.gateway.pdi.ends import connection, settings, settle
from tests.support import virtual_time

LEFT, RIGHT, BETWEEN = map(MsgPointPosition, ("left", "right", "no_end_position"))
UNABLE = MsgAbilityToMovePoint("unable")
Status = tds.MsgTvpsOccupancyStatus
Functional = lc.MsgLcFunctionalStatus
PROTOCOLS = {Point: "P", Section: "TDS", DetectionPoint: "TDS", Crossing: "LC", Signal: "LS"}


@asynccontextmanager
async def handle(kind, *status, dialect="bl4r2"):
    own = settings(f"SCI-{PROTOCOLS.get(kind, 'IO')}", dialect)
    async with connection(own, None, [("W1", s) for s in status], enable=False) as (pdi, device):
        element = kind("W1", pdi)
        pdi.enable()
        await pdi.established(within=1)
        yield element, device


@virtual_time
async def test_a_move_returns_on_arrival_and_is_not_repeated():
    async with handle(Point, RIGHT) as (point, device):
        changes = []
        point.changes.subscribe(lambda change: changes.append(change.fields))
        device.answers = [[(0.1, BETWEEN), (4, LEFT)]]
        assert await point.move("left") == pytest.approx(4, abs=0.01)
        assert await point.move("left") == 0
        await settle()
        assert device.commands == [CdMovePoint("left")]
        assert changes == [{"position": "no_end_position"}, {"position": "left"}]
        assert [each.sent for each in point.history] == [False, True, False, False]


@pytest.mark.parametrize("dialect", ["bl4r2", "bl4r1"])
@pytest.mark.parametrize(
    ("answer", "reason"), [(MsgMovementFailed(), "movement_failed"), (UNABLE, "unable")]
)
@virtual_time
async def test_a_failed_move_says_why(dialect, answer, reason):
    async with handle(Point, RIGHT, dialect=dialect) as (point, device):
        device.answers = [[(0.1, BETWEEN), (12, answer)]]
        with pytest.raises(CommandFailed, match="now position=no_end_position") as error:
            await point.move("left")
        assert error.value.reason == reason


@virtual_time
async def test_an_unable_point_gets_no_command():
    async with handle(Point, RIGHT, UNABLE) as (point, device):
        with pytest.raises(CommandFailed, match="unable to move"):
            await point.move("left")
        await settle()
        assert device.commands == []


@virtual_time
async def test_a_timeout_shows_what_came_instead():
    async with handle(Point, RIGHT) as (point, device):
        device.answers = [[(0.1, BETWEEN)]]
        with pytest.raises(WaitTimeout, match="W1: no position=left within 6 s") as error:
            await point.move("left", within=6)
        assert "Msg_Point_Position position=no_end_position" in str(error.value).splitlines()[-1]


@virtual_time
async def test_a_lost_connection_ends_a_move_and_allows_no_other():
    async with handle(Point, RIGHT) as (point, device):
        asyncio.get_running_loop().call_later(1, device.pdi.router.link.disconnect)
        for side in ("left", "right"):
            with pytest.raises(NotEstablished, match="the link went down"):
                await point.move(side)


@virtual_time
async def test_a_point_that_is_called_back_is_not_taken_to_be_there_already():
    async with handle(Point, RIGHT) as (point, device):
        device.answers = [[(0.2, BETWEEN)], [(3, RIGHT)]]
        point.start_move("left")
        assert await point.move("right") == pytest.approx(3, abs=0.01)
        point.start_move("left")
        assert await point.move("right") == pytest.approx(1.6)  # it never left


@virtual_time
async def test_a_move_that_another_command_overrides_fails():
    async with handle(Point, RIGHT) as (point, device):
        device.answers = [[(0.2, BETWEEN)], [(1, RIGHT)]]
        asyncio.get_running_loop().call_later(1, point.start_move, "right")
        with pytest.raises(CommandFailed, match="another command sent it to right"):
            await point.move("left")


@virtual_time
async def test_wait_for_sees_a_passing_state_in_any_dialects_words():
    async with handle(Point, RIGHT, dialect="bl3") as (point, device):
        for name in ("trailed", "unintended"):
            device.pdi.send("W1", MsgPointPosition("unintended"))
            device.pdi.send("W1", RIGHT)
            await point.wait_for(position=name, within=1)
            await settle()


@virtual_time
async def test_a_mistake_in_a_test_is_not_a_timeout():
    async with handle(Point, RIGHT) as (point, _):
        with pytest.raises(TypeError, match="did you mean 'position'"):
            await point.wait_for(postion="left")
        with pytest.raises(ValueError, match="did you mean 'left'"):
            await point.wait_for(position="lft")
        with pytest.raises(TypeError, match="never 'no'"):
            await point.wait_for(able_to_move="no")
        with pytest.raises(TypeError, match="at least one field"):
            await point.wait_for()
        with pytest.raises(ValueError, match="'left' or 'right'"):
            await point.move("no_end_position")


@pytest.mark.parametrize(
    ("kind", "status"),
    [
        (Point, [LEFT, MsgAbilityToMovePoint("able")]),
        (Section, [Status("vacant", True, 3)]),
        (DetectionPoint, [tds.MsgTdpStatus("not_passed")]),
        (
            Crossing,
            [
                Functional("activated_protected"),
                lc.MsgLcMonitoringStatus(),
                lc.MsgLcFailureStatus(True, True),
                lc.MsgObstacleDetectionStatus(True),
                lc.MsgDetectionElementStatus(("vacant",)),
            ],
        ),
        (Signal, [ls.MsgIndicatedSignalAspect(4, dark="dark"), ls.MsgSetLuminosity("day")]),
        (
            IoSystem,
            [io.MsgStateOfInputChannels(("on",)), io.MsgStateOfOutputChannels(("disturbed",))],
        ),
    ],
)
@virtual_time
async def test_nothing_outlives_the_connection(kind, status):
    async with handle(kind, *status) as (element, device):
        good = element.state
        assert all(good.values())
        states = []
        element.changes.subscribe(lambda _: states.append(element.state))
        device.pdi.router.link.disconnect()
        await element.wait_for(connected=False, within=1)
        await element.wait_for(connected=True, within=5)
        lost, again = states
        assert set(lost.values()) <= {None, False}
        assert again == good


@virtual_time
async def test_a_missing_connection_does_not_satisfy_an_expectation():
    async with handle(Section, Status("vacant")) as (section, _):
        section.pdi.disable()
        assert not section.vacant
        with pytest.raises(WaitTimeout, match="not connected"):
            await section.wait_for(vacant=False, within=5)


@virtual_time
async def test_section_commands():
    async with handle(Section, Status("disturbed")) as (section, device):
        device.answers = [
            [(0, tds.MsgCommandRejected("operational"))],
            [(0, Status("disturbed", True))],
            [(0, Status("disturbed", False)), (0.1, Status("disturbed", True, 0))],
            [(0, Status("vacant"))],
        ]
        with pytest.raises(CommandFailed, match="Cd_FC mode=fc_c was rejected: operational"):
            await section.force_clear("fc_c")
        await section.lift_restriction()
        assert await section.update_filling_level() == 0
        await section.force_clear()
        assert section.vacant
        assert device.commands == [
            tds.CdFc("fc_c"),
            tds.CdDrfc(),
            tds.CdUpdateFillingLevel(),
            tds.CdFc("fc_u"),
        ]


@virtual_time
async def test_sweeping():
    waiting = (0, Status("waiting_for_sweeping_train"))
    async with handle(Section, Status("disturbed")) as (section, device):
        device.answers = [
            [waiting, (9, tds.MsgTvpsFcPFailed("timeout"))],
            [waiting],
            [(0, tds.MsgTvpsFcPFailed("cancelled"))],
            [waiting, (9, Status("waiting_for_acknowledgement"))],
            [(0, Status("vacant"))],
        ]
        await section.force_clear("fc_p")
        with pytest.raises(CommandFailed, match="sweeping run failed: timeout"):
            await section.swept()
        await section.force_clear("fc_p")
        await section.cancel()
        await section.force_clear("fc_p_a")
        assert await section.swept() == pytest.approx(9)
        await section.force_clear("acknowledge_fc_p_a")
        assert section.vacant


@virtual_time
async def test_crossing_commands():
    up, closing = Functional("deactivated_unprotected"), Functional("activated_unprotected")
    closed = Functional("activated_protected")
    async with handle(Crossing, up) as (crossing, device):
        device.answers = [[(0, closing), (20, closed)], [(0, up)], [(0, closing), (20, closed)]]
        assert await crossing.activate() == pytest.approx(20, abs=0.01)
        crossing.send(lc.CdDeactivation())
        assert await crossing.activate() == pytest.approx(20, abs=0.01)
        device.answers = [[(0, up)], [(0, Functional("isolated"))]]
        await crossing.deactivate()
        await crossing.isolate()
        with pytest.raises(CommandFailed, match="isolated"):
            await crossing.activate()
        assert crossing.provisional


@virtual_time
async def test_a_degraded_aspect_is_not_the_commanded_one():
    shown = ls.MsgIndicatedSignalAspect
    async with handle(Signal, shown(1)) as (signal, device):
        device.answers = [[(0.5, shown(4, speed=6))], [(0.5, shown(7))]]
        await signal.show(4, speed=6)
        with pytest.raises(WaitTimeout, match="now basic_aspect=7"):
            await signal.show(4)


@virtual_time
async def test_every_output_channel_is_commanded():
    async with handle(IoSystem, io.MsgStateOfOutputChannels(("disturbed",) * 2)) as (unit, device):
        with pytest.raises(ValueError, match="has 2 outputs, not 1"):
            unit.set_outputs("on")
        await unit.wait_for(outputs=["disturbed", "disturbed"], within=0)
        with pytest.raises(ValueError, match="did you mean 'disturbed'"):
            await unit.wait_for(outputs=["disturbd"])
        unit.set_outputs("on", "flashing")
        await settle()
        assert device.commands == [io.CdSetOutputChannels(("on", "flashing"))]
