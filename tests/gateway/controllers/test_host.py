import asyncio
from contextlib import asynccontextmanager

import pytest

from gateway.boards import MemoryBoard, SignalPort, parse_wire
from gateway.controllers.base import Controller, NotPermitted, Report, Service
from gateway.controllers.host import ControllerHost
from gateway.controllers.retained import RetainedFile, RetainedStore
from gateway.errors import BadInput
from gateway.pdi import InterlockingPdi
from protocols.sci.generic import MsgResetPdi
from protocols.sci.point import CdMovePoint, MsgMovementFailed, MsgPointPosition
from tests.gateway.pdi.ends import names, routers, settings, settle
from tests.support import virtual_time

LEFT = CdMovePoint("left")


class Relay(Controller):
    """Reports its input as a position, and drives on a command to the left."""

    def __init__(self):
        super().__init__(["W1"], ["left"], ["drive"])
        self.services = []
        self.due = None

    def start(self, now):
        pass

    def status(self, now):
        return [Report("W1", MsgPointPosition("left" if self.inputs["left"] else "right"))]

    def command(self, element, payload, now):
        if payload != LEFT:
            raise NotPermitted("it is clamped")
        self.retained["target"] = "left"
        self.outputs["drive"] = True
        self.reports += self.status(now)

    def service_changed(self, service, now):
        self.services.append(service)

    def _react(self, changes, now):
        self.reports += self.status(now)

    def deadline(self):
        return self.due

    def tick(self, now):
        raise ZeroDivisionError


@asynccontextmanager
async def hosted(dialect="bl4r2", retained=None, kind=ControllerHost):
    board, terminals = MemoryBoard.pair(inputs=1, outputs=1)
    port = SignalPort({"left": (board, parse_wire("DI0")), "drive": (board, parse_wire("DO0"))})
    await terminals.start()
    await board.start()
    async with routers() as (near, far):
        pdi = InterlockingPdi(near, settings(dialect=dialect))
        host = kind(far, settings(dialect=dialect), Relay, port, retained)
        host.start()
        pdi.enable()
        await pdi.established(within=5)
        await settle()
        yield pdi, host, terminals
        host.close()


def tell(host, *payloads):
    host.operate(lambda _: host.controller.reports.extend(Report("W1", p) for p in payloads))


def heard(pdi):
    return [str(each.telegram.payload) for each in pdi.history if each.telegram.sender == "W1"]


@virtual_time
async def test_a_status_is_repeated_only_as_an_answer_and_an_event_always():
    async with hosted("bl3") as (pdi, host, _):
        tell(host, MsgPointPosition("right"), MsgPointPosition("right", "not_degraded"))
        tell(host, MsgMovementFailed(), MsgMovementFailed(), MsgPointPosition("unintended"))
        pdi.send("W1", LEFT)
        pdi.send("W1", LEFT)
        await settle()
        right, trailed = (f"Msg_Point_Position position={p}" for p in ("right", "trailed"))
        assert heard(pdi) == [right, "Msg_Timeout", "Msg_Timeout", trailed, right, right]


@virtual_time
async def test_a_change_during_the_handshake_is_reported_after_it():
    class Slow(ControllerHost):
        def _report_status(self):
            self.operate(self._send_status)
            self.operate(lambda now: self.controller.sense({"left": True}, now))
            asyncio.get_running_loop().call_later(1, self.pdi.status_completed)

    async with hosted(kind=Slow) as (pdi, _, _):
        assert names(pdi)[-3:] == [
            "Msg_Point_Position",
            "Msg_Initialisation_Completed",
            "Msg_Point_Position",
        ]
        assert pdi.history[-1].telegram.fields["position"] == "left"


@virtual_time
async def test_the_state_is_saved_before_the_drive_goes_on_and_survives_a_restart():
    driven_when_saved = []

    class Watched(RetainedStore):
        def save(self, values):
            driven_when_saved.append(host.port._commanded["drive"])
            super().save(values)

    async with hosted(retained=Watched()) as (pdi, host, terminals):
        pdi.send("W1", LEFT)
        await settle()
        assert (driven_when_saved, terminals.inputs) == ([False], [True])
        old = host.controller
        host.restart(boot_time=5)
        await asyncio.sleep(4.9)
        assert (pdi.state, terminals.inputs) == ("suspended", [False])
        await pdi.established(within=1)
        assert host.controller is not old
        assert (host.controller.retained, terminals.inputs) == ({"target": "left"}, [False])


@pytest.mark.parametrize("failure", ["save", "tick", "report"])
@virtual_time
async def test_a_failure_leaves_the_outputs_off_and_the_interlocking_told(failure):
    class Full(RetainedStore):
        def save(self, values):
            raise OSError("disk full")

    async with hosted(retained=Full() if failure == "save" else None) as (pdi, host, terminals):
        errors = []
        asyncio.get_running_loop().set_exception_handler(lambda _, context: errors.append(context))
        pdi.send("W1", LEFT)
        await settle()
        if failure == "tick":
            host.operate(lambda now: setattr(host.controller, "due", now + 0.01))
        elif failure == "report":
            tell(host, MsgPointPosition("sideways"))
        await settle()
        assert (len(errors), terminals.inputs, host.running) == (1, [False], False)
        assert pdi.state == "suspended"


@virtual_time
async def test_a_command_that_the_site_forbids_is_a_content_error():
    async with hosted() as (pdi, host, _):
        pdi.send("W1", CdMovePoint("right"))
        await settle()
        assert pdi.history[-1].telegram.payload == MsgResetPdi("content_telegram_error")
        assert "it is clamped" in host.pdi.cause
        assert host.running


@virtual_time
async def test_the_controller_hears_of_its_service_and_reports_nothing_without_it():
    async with hosted() as (pdi, host, terminals):
        host.set_ready(False)
        terminals.set_outputs({0: True})
        await settle()
        assert (pdi.state, len(heard(pdi))) == ("suspended", 1)
        host.set_ready(True)
        await pdi.established(within=1)
        await settle()
        assert len(heard(pdi)) == 2
        assert "left" in heard(pdi)[1]
        up, suspended, lost = Service.ESTABLISHED, Service.SUSPENDED, Service.LOST
        assert host.controller.services == [up, suspended, lost, up]


@pytest.mark.parametrize("dialect", ["bl4r2", "bl3"])
@virtual_time
async def test_a_power_loss_ends_the_link_without_a_telegram(dialect):
    async with hosted(dialect) as (pdi, host, _):
        host.restart(power_loss=True)
        await settle()
        assert (pdi.state, names(pdi)[-1]) == ("requested_no_scp", "Msg_Initialisation_Completed")
        await pdi.established(within=5)


def test_a_retained_file(tmp_path):
    path = tmp_path / "state" / "W1.json"
    RetainedFile(path).save({"target": "left"})
    assert RetainedFile(path).values == {"target": "left"}
    for text, message in [
        ("", "damaged"),
        ('{"format_version": 1, "retained": {"target": 1}}', "damaged"),
        ('{"format_version": 2}', "too new"),
    ]:
        path.write_text(text)
        with pytest.raises(BadInput, match=message):
            RetainedFile(path)
