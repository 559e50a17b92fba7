import asyncio
from contextlib import asynccontextmanager, closing

import pytest

from gateway.pdi import CommandRefused
from protocols.rasta import PduType
from protocols.rasta.pdu import data_body
from protocols.sci import Telegram
from protocols.sci.generic import CdPdiVersionCheck
from protocols.sci.point import CdMovePoint, MsgPointPosition, Position
from rig import open_bench
from rig.bench.running import _refuse_motion
from rig.testing import ExpectationFailed, Trial
from rig.testing.errors import NotApplicable
from rig.testing.subject import Subject
from tests.rig.bench.benches import plan_of
from tests.support import virtual_time

LEFT = CdMovePoint(Position.LEFT)


@asynccontextmanager
async def trial_of(text="points: {W1: }", operator=None):
    async with open_bench(plan_of(text), seed=1) as bench:
        subsystem = next(iter(bench.plan.subsystems.values()))
        with closing(Trial(Subject(bench, subsystem, operator=operator))) as trial:
            yield trial


@virtual_time
async def test_an_expectation_matches_fields_and_takes_each_telegram_once():
    async with trial_of() as t:
        sent = t.send(LEFT)
        arrival = await t.expect(MsgPointPosition, position={"left", "unintended"}, within=5)
        assert arrival.time - sent == pytest.approx(4)
        with pytest.raises(ExpectationFailed, match=r"no Msg_Point_Position within 1\.6 s"):
            await t.expect(MsgPointPosition)


@virtual_time
async def test_what_came_before_a_command_does_not_answer_it():
    async with trial_of() as t:
        await t.bench.points["W1"].move("left")
        t.send(LEFT)
        with pytest.raises(ExpectationFailed):
            await t.expect(MsgPointPosition, position="left")


@virtual_time
async def test_expect_next_names_what_came_first():
    async with trial_of() as t:
        t.send(LEFT)
        with pytest.raises(ExpectationFailed, match="but Msg_Point_Position position=no_end"):
            await t.expect_next(MsgPointPosition, position="left", within=5)


@virtual_time
async def test_the_words_of_an_older_dialect_match():
    async with trial_of("dialect: bl3\npoints: {W1: }") as t:
        t.plant.inject("trailing")
        arrival = await t.expect(MsgPointPosition, position="unintended")
        assert arrival.payload.position == "trailed"


@pytest.mark.parametrize(
    ("arguments", "fields", "advice"),
    [
        (["Msg_Point_Postion"], {}, "Msg_Point_Position"),
        ([MsgPointPosition], {"positon": "left"}, "position"),
        ([MsgPointPosition], {"position": "lfet"}, "left"),
        ([MsgPointPosition], {"position": 2}, "never 2"),
        ([MsgPointPosition, "W2"], {}, "no 'W2'"),
        ([], {"position": "left"}, "name the telegram"),
    ],
)
@virtual_time
async def test_a_typing_error_never_passes_as_silence(arguments, fields, advice):
    async with trial_of() as t:
        with pytest.raises((ValueError, TypeError), match=advice):
            await t.expect_silence(1, *arguments, **fields)


@virtual_time
async def test_silence_includes_what_came_since_the_stimulus():
    async with trial_of() as t:
        await t.expect_silence(1)
        t.send(LEFT)
        await asyncio.sleep(5)
        with pytest.raises(ExpectationFailed, match="no_end_position"):
            await t.expect_silence(1)


@pytest.mark.parametrize("selection", [{}, {"direction": "sent"}, {"direction": "received"}])
@virtual_time
async def test_silence_on_a_cut_link_proves_nothing(selection):
    async with trial_of() as t:
        with t.faults.drop(**selection), pytest.raises(ExpectationFailed, match="link was down"):
            t.send(LEFT)
            await t.expect_silence(0.2)


@virtual_time
async def test_a_lost_answer_does_not_pass_as_silence():
    async with trial_of() as t:
        with t.faults.drop(direction="received", when=PduType.Data, times=1):
            t.send(LEFT)
            with pytest.raises(ExpectationFailed, match="no_end_position"):
                await t.expect_silence(0.05)


@virtual_time
async def test_silence_without_a_pdi_connection_proves_nothing():
    async with trial_of() as t:
        t.pdi.disable()
        with pytest.raises(ExpectationFailed, match="not established"):
            await t.expect_silence(1)


@virtual_time
async def test_a_measurement_is_kept_with_its_limits():
    async with trial_of() as t:
        t.measure("throw", 4, at_most=4)
        with pytest.raises(ExpectationFailed, match=r"throw is 0\.500 s; it must be at least 1"):
            t.measure("throw", 0.5, at_least=1)
        with pytest.raises(ExpectationFailed):
            t.measure("throw", float("nan"), at_most=1)
        assert [each.within_limits for each in t.timeline.measurements] == [True, False, False]


@virtual_time
async def test_a_state_that_passes_quickly_breaks_throughout():
    async with trial_of() as t:
        t.send(LEFT)
        await t.until(lambda: t.plant.moving, "it moves", within=1)
        with pytest.raises(ExpectationFailed, match="it moves"):
            await t.throughout(10, lambda: t.plant.moving, "it moves")


class Person:
    def __init__(self, *answers):
        self.answers = list(answers)

    async def ask(self, question, choices):
        assert self.answers[0] in choices
        return self.answers.pop(0)


@virtual_time
async def test_on_real_plant_the_operator_answers_and_not_the_model():
    async with trial_of(operator=Person("done", "no", "skip")) as t:
        assert await t.ask("Right?", lambda: t.plant.position == "right") == "yes"
        del t.bench.field.plants["W1"]
        await t.step("Trail it", lambda: 1 / 0)
        assert await t.ask("Right?", lambda: True) == "no"
        with pytest.raises(NotApplicable, match="the operator skipped"):
            await t.step("Trail it", lambda: None)


@virtual_time
async def test_without_allow_motion_no_way_carries_a_command():
    async with trial_of() as t:
        t.pdi.add_guard(_refuse_motion)
        link, settings = t.link, t.settings
        command, harmless = (
            settings.codec.encode(Telegram(settings.protocol, settings.interlocking, "W1", each))
            for each in (LEFT, CdPdiVersionCheck(1))
        )
        pdu = link.connection.safety.build(PduType.Data, data_body([command]))
        datagram = link.connection.codec.encode(5, pdu)
        for attempt in (
            lambda: t.send(LEFT),
            lambda: t.pdi.send_raw(command),
            lambda: link.send_nowait(command),
            lambda: link.send_pdu(PduType.Data, pdu.body),
            lambda: link.send_pdu(PduType.RetrData, data_body([harmless, command])),
            lambda: link.send_raw(datagram),
            lambda: link.send_raw(datagram[:-1] + b"\x00\x00"),
        ):
            with pytest.raises(CommandRefused):
                attempt()
        with link.faults.rewrite(lambda hb: hb._replace(type=pdu.type, body=pdu.body), times=1):
            await asyncio.sleep(1)
        await t.throughout(5, lambda: t.plant.position == "right", "it stays")
        link.send_pdu(PduType.Data, data_body([harmless]))
        await t.expect("Msg_Reset_PDI")


@pytest.mark.parametrize(
    ("kind", "element", "fields"),
    [
        ("Cd_FC", None, {}),
        (MsgPointPosition, None, {}),
        ("Msg_TVPS_Occupancy_Status", "TDS1", {}),
        ("Msg_Reset_PDI", "G1", {}),
        ("Msg_TVPS_Occupancy_Status", None, {"occupancy": set()}),
        ("Msg_TVPS_Occupancy_Status", None, {"occupancy": None}),
    ],
)
@virtual_time
async def test_silence_of_what_can_never_come_is_refused(kind, element, fields):
    async with trial_of("train_detection: {G1: {technical_name: TDS1}}") as t:
        with pytest.raises((ValueError, TypeError), match="never"):
            await t.expect_silence(1, kind, element, **fields)


@virtual_time
async def test_a_function_is_not_taken_for_a_condition_that_holds():
    async def never():
        return False

    async with trial_of() as t:
        with pytest.raises(TypeError, match="always true"):
            t.check(lambda: False, "it is not so")
        with pytest.raises(TypeError, match="always true"):
            await t.until(never, "it is so", within=1)
        with pytest.raises(TypeError, match="always true"):
            await t.throughout(1, never, "it is so")
