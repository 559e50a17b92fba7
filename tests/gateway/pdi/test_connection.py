import asyncio
import logging

import pytest

from gateway.errors import BadInput
from gateway.pdi import CommandRefused, InterlockingPdi, NotEstablished
from protocols.sci import Telegram
from protocols.sci.generic import CdClosePdi, MsgPdiVersionCheck, MsgResetPdi
from protocols.sci.point import CdMovePoint, MsgPointPosition, Position
from protocols.sci.tds import CdUpdateFillingLevel, MsgTvpsOccupancyStatus
from tests.gateway.pdi.ends import (
    ScriptedElement,
    connection,
    names,
    raw,
    routers,
    settings,
    settle,
)
from tests.support import virtual_time

MOVE = CdMovePoint(Position.LEFT)


@virtual_time
async def test_handshake_on_the_wire():
    async with connection(settings(pdi_version=3, checksum=b"\xde\xad")) as (pdi, element):
        assert [exchange.data for exchange in pdi.history] == [
            raw("40 2400", "EIL", "OC1", "03"),
            raw("40 2500", "OC1", "EIL", "02 03 02 dead"),
            raw("40 2100", "EIL", "OC1"),
            raw("40 2200", "OC1", "EIL"),
            raw("40 0b00", "W1", "EIL", "01 ff"),
            raw("40 2300", "OC1", "EIL"),
        ]
        assert pdi.state == element.pdi.state == "established"
        assert pdi.version_answer == MsgPdiVersionCheck("match", 3, b"\xde\xad")


@pytest.mark.parametrize(
    ("protocol", "dialect"),
    [("SCI-P", "bl4r1"), ("SCI-P", "bl3"), ("SCI-P", "ccs"), ("SCI-LC", "neupro")],
)
@virtual_time
async def test_handshake_in_other_dialects(protocol, dialect):
    async with connection(settings(protocol, dialect)) as (pdi, _):
        assert pdi.is_established


@virtual_time
async def test_checksum_mismatch_suspends_until_the_pause_is_over():
    own, other = settings(checksum=b"\x01"), settings(checksum=b"\x02")
    async with connection(own, other) as (pdi, element):
        assert pdi.state == element.pdi.state == "suspended"
        with pytest.raises(NotEstablished, match="checksum differs: expected 01, got 02"):
            await pdi.established(within=9)
        assert len(pdi.history) == 3
        await asyncio.sleep(1.5)
        assert names(pdi)[3:5] == ["Msg_PDI_Available", "Cd_PDI_Version_Check"]


@virtual_time
async def test_the_next_version_is_tried():
    own, other = settings(pdi_version=4, other_versions=(3, 2)), settings(pdi_version=2)
    async with connection(own, other) as (pdi, _):
        sent = [each.telegram.fields for each in pdi.history if each.sent]
        retry = {"reason": "other_version_required"}
        assert sent[:5] == [
            {"pdi_version": 4},
            retry,
            {"pdi_version": 3},
            retry,
            {"pdi_version": 2},
        ]
        assert pdi.is_established


@virtual_time
async def test_baseline_3_answers_no_match_before_it_ends_the_link():
    own, other = settings(dialect="bl3"), settings(dialect="bl3", pdi_version=2)
    async with connection(own, other) as (pdi, _):
        assert pdi.version_answer == MsgPdiVersionCheck("no_match", 2)
        assert not pdi.router.link.up


@virtual_time
async def test_a_silent_element_is_closed_after_20_s_and_asked_again():
    async with routers() as (near, _):
        pdi = InterlockingPdi(near, settings())
        pdi.enable()
        await asyncio.sleep(21)
        first, close, again = pdi.history
        assert close.telegram.payload == CdClosePdi("timeout")
        assert again.data == first.data
        assert close.time - first.time == pytest.approx(20)


@virtual_time
async def test_the_pause_for_maintenance_outlasts_a_lost_link():
    async with connection() as (pdi, _):
        pdi.maintenance()
        await settle()
        pdi.router.link.disconnect()
        await asyncio.sleep(9)
        assert (pdi.state, names(pdi)[-1]) == ("suspended", "Msg_PDI_Not_Available")
        await pdi.established(within=2)


@virtual_time
async def test_it_returns_after_each_lost_link_and_each_disable():
    async with connection() as (pdi, element):
        for _ in range(3):
            element.pdi.router.link.disconnect()
            await settle()
            assert pdi.state == "requested_no_scp"
            await pdi.established(within=5)
            pdi.disable()
            await settle()
            assert (pdi.state, element.pdi.state) == ("disconnected", "ready")
            pdi.enable()
            await pdi.established(within=1)


FORMAL, CONTENT, PROTOCOL = "formal_telegram_error", "content_telegram_error", "protocol_error"


@pytest.mark.parametrize(
    ("data", "error"),
    [
        (b"\x40", FORMAL),
        (raw("40 0b00", "W1", "EIL", "01"), FORMAL),
        (raw("40 7700", "W1", "EIL"), FORMAL),
        (raw("20 0b00", "W1", "EIL", "0101"), FORMAL),
        (raw("40 0b00", "W9", "EIL", "01ff"), FORMAL),
        (raw("40 0b00", "OC1", "EIL", "01ff"), FORMAL),
        (raw("40 0b00", "W1", "EIL2", "01ff"), FORMAL),
        (raw("40 2a00", "W1", "EIL"), FORMAL),
        (raw("40 0100", "W1", "EIL", "01"), FORMAL),
        (raw("40 0b00", "W1", "EIL", "05ff"), CONTENT),
        (raw("40 2200", "OC1", "EIL"), PROTOCOL),
        (raw("40 2600", "OC1", "EIL"), PROTOCOL),
    ],
)
@virtual_time
async def test_a_bad_message_closes_the_connection_and_leaves_the_link(data, error):
    async with connection() as (pdi, element):
        reports = []
        pdi.reports.subscribe(reports.append)
        element.pdi.send_raw(data)
        await settle()
        assert element.pdi.history[-1].telegram.payload == CdClosePdi(error)
        assert (pdi.state, element.pdi.state) == ("impermissible", "ready")
        assert (pdi.errors, reports, pdi.router.link.up) == ({error: 1}, [], True)
        with pytest.raises(NotEstablished, match="impermissible"):
            await pdi.established()
        pdi.reset()
        await pdi.established(within=1)


@pytest.mark.parametrize(
    ("data", "error"),
    [
        (raw("40 0100", "EIL", "W1", "0100"), FORMAL),
        (raw("40 0100", "EIL", "W9", "01"), FORMAL),
        (raw("40 0100", "OTHER", "W1", "01"), FORMAL),
        (raw("40 0100", "EIL", "W1", "03"), CONTENT),
        (raw("40 2400", "EIL", "OC1", "01"), PROTOCOL),
    ],
)
@virtual_time
async def test_a_bad_command_is_answered_with_a_reset(data, error):
    async with connection() as (pdi, element):
        pdi.send_raw(data)
        await settle()
        assert pdi.history[-1].telegram.payload == MsgResetPdi(error)
        assert (pdi.state, element.pdi.state, element.commands) == ("impermissible", "ready", [])


@virtual_time
async def test_baseline_3_stays_impermissible_until_a_restart():
    async with connection(settings(dialect="bl3")) as (pdi, element):
        element.pdi.send_raw(raw("40 0b00", "W1", "EIL", "09"))
        await asyncio.sleep(60)
        assert pdi.state == "impermissible"
        pdi.reset()
        await pdi.established(within=1)
        pdi.send_raw(raw("40 0100", "EIL", "W1", "09"))
        await asyncio.sleep(60)
        assert element.pdi.state == "impermissible"
        element.pdi.restart()
        element.pdi.set_ready(True)
        await pdi.established(within=30)


@virtual_time
async def test_a_flood_is_counted_whole_and_logged_in_part(caplog):
    async with connection() as (pdi, element):
        with caplog.at_level(logging.WARNING, "railrig.pdi"):
            for _ in range(500):
                element.pdi.send_raw(raw("40 0b00", "\x1b[2J", "EIL", "01ff"))
            await asyncio.sleep(5)
        assert pdi.errors == {FORMAL: 500}
        assert len(caplog.records) == 5
        assert "\x1b" not in caplog.records[0].getMessage()
        assert len(pdi.history) == 100
        assert pdi.router.link.up


@virtual_time
async def test_a_handshake_without_the_required_status_is_a_protocol_error():
    async with connection(status=[], enable=False) as (pdi, _):
        pdi.require_status("W1", MsgPointPosition)
        pdi.enable()
        with pytest.raises(NotEstablished, match="lacks Msg_Point_Position of W1"):
            await pdi.established()


@virtual_time
async def test_a_probe_takes_elements_that_it_does_not_know():
    async with connection(settings(elements=(), any_element=True), settings()) as (pdi, _):
        assert pdi.is_established


def points_on(near, far, count):
    ends = []
    for n in range(count):
        each = settings(subsystem=f"OC{n}", elements=(f"W{n}",))
        ends.append((InterlockingPdi(near, each), ScriptedElement(far, each, status=[])))
        ends[-1][0].enable()
    return ends


@virtual_time
async def test_connections_on_one_link_keep_apart():
    async with routers() as (near, far):
        ends = points_on(near, far, 3)
        await settle()
        ends[1][0].send("W1", MOVE)
        ends[2][1].pdi.send_raw(raw("40 0b00", "W2", "EIL", "09ff"))
        ends[2][1].pdi.send_raw(raw("40 0b00", "W9", "EIL", "01ff"))
        await settle()
        assert [element.commands for _, element in ends] == [[], [MOVE], []]
        assert [pdi.state for pdi, _ in ends] == ["established", "established", "impermissible"]
        assert near.stray_count == 1
        with pytest.raises(BadInput, match="two SCI-P connections with the identifier 'W1'"):
            InterlockingPdi(near, settings(subsystem="OC7"))


@virtual_time
async def test_a_call_to_an_absent_subsystem_disturbs_no_other():
    async with connection() as (pdi, element):
        InterlockingPdi(pdi.router, settings(subsystem="OC2", elements=("W2",))).enable()
        await settle()
        assert pdi.is_established
        assert element.pdi.router.stray_count == 1


@virtual_time
async def test_a_status_report_longer_than_the_links_queue_arrives_in_order():
    sections = tuple(f"G{n}" for n in range(4500))
    status = [(name, MsgTvpsOccupancyStatus("vacant")) for name in sections]
    async with connection(settings("SCI-TDS", elements=sections), None, status, False) as (pdi, _):
        heard = []
        pdi.reports.subscribe(lambda exchange: heard.append(exchange.telegram.sender))
        pdi.enable()
        await pdi.established(within=19)
        assert tuple(heard) == sections


def only_the_aps(command):
    if command.issuer != "aps":
        raise CommandRefused("the APS is in charge")


@virtual_time
async def test_no_way_of_sending_passes_a_guard():
    async with routers() as (near, far):
        (pdi, element), (neighbour, _) = points_on(near, far, 2)
        await settle()
        remove = pdi.add_guard(only_the_aps)
        for attempt in (
            lambda: pdi.send("W0", MOVE),
            lambda: pdi.send_raw(Telegram("SCI-P", "EIL", "W0", MOVE)),
            lambda: pdi.send_raw(raw("40 0100", "EIL", "W0", "02 00")),
            lambda: pdi.send_raw(raw("40 0001", "EIL", "W0", "02")),
            lambda: neighbour.send_raw(raw("40 0100", "EIL", "W0", "02")),
            lambda: neighbour.send_raw(raw("40 0100", "EIL", "w0", "02")),
        ):
            with pytest.raises(CommandRefused):
                attempt()
        await settle()
        assert len(element.pdi.history) == 5
        neighbour.send("W1", MOVE)
        pdi.send("W0", MOVE, issuer="aps")
        remove()
        pdi.send("W0", MOVE)
        await settle()
        assert element.commands == [MOVE, MOVE]


@virtual_time
async def test_a_guard_is_not_asked_about_what_changes_nothing():
    async with connection(settings("SCI-TDS"), status=[]) as (pdi, element):
        pdi.add_guard(only_the_aps)
        pdi.send("W1", CdUpdateFillingLevel())
        pdi.send_raw(raw("20 2400", "EIL", "OC1", "01 00"))
        await settle()
        assert element.commands == [CdUpdateFillingLevel()]
        assert element.pdi.errors == {FORMAL: 1}


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"protocol": "SCI-TDS", "dialect": "ccs"}, "dialect ccs has no SCI-TDS telegrams"),
        ({"subsystem": "x" * 21}, "up to 20 characters"),
        ({"elements": ("W_",)}, "padding"),
        ({"pdi_version": 255}, "1 to 254"),
    ],
)
def test_impossible_settings_are_refused(wrong, message):
    with pytest.raises(BadInput, match=message):
        settings(**wrong)
