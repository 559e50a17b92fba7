"""An interlocking's side of the PDI connection. The rig is the field element.

The interlocking may command its elements at any time once it is established, so the cases look
only at its generic telegrams. Its commands reach no plant.
"""

from collections.abc import Awaitable, Callable, Collection, Iterable
from functools import wraps

from protocols.sci import Dialect, Payload
from protocols.sci.generic import (
    ERROR_CLASSES,
    CdClosePdi,
    CdInitialisationRequest,
    CdPdiVersionCheck,
    CloseReason,
    GenericPayload,
    MsgInitialisationCompleted,
    MsgPdiVersionCheck,
    MsgStartInitialisation,
    VersionResult,
)
from rig.conformance.catalogue import Suite
from rig.conformance.script import QUIET, Script, other_version
from rig.testing import Need, Trial
from rig.testing.errors import Unreachable
from rig.testing.known_state import without_faults
from rig.testing.patterns import Arrival
from rig.testing.trial import RESPONSE_TIME

suite = Suite("interlocking", judges=("interlocking",), connect=without_faults)

_TRIGGERS = {
    "reset": "Reset the error of the PDI connection",
    "enable": "Enable the PDI connection",
    "disable": "Disable the PDI connection",
    "maintenance": "Release the element for maintenance",
}


class FieldElement(Script):
    def __init__(self, t: Trial) -> None:
        assert t.subject.host is not None
        super().__init__(t, t.subject.host.pdi)
        self._host = t.subject.host
        self.asked = 0.0
        """When the latest version check came."""

    async def open(self) -> None:
        """The interlocking has sent its version check, and waits."""
        t = self.t
        await self.reconnect()
        if not await t.timeline.wait(lambda: t.arrived(GenericPayload), 2 * RESPONSE_TIME):
            if t.subject.is_device and t.subject.operator is None:
                raise Unreachable("not run: the interlocking sends no version check; reset it")
            await self.trigger("reset")
            await self.trigger("enable")
        await self.expect_version_check()

    async def trigger(self, action: str) -> None:
        await self.t.step(
            f"{_TRIGGERS[action]}, at the interlocking",
            lambda: getattr(self.t.pdi, action)(),
            at_device=True,
        )

    async def expect(self, kind: type[Payload], within: float = RESPONSE_TIME) -> Arrival:
        """The next generic telegram."""
        t = self.t
        came = await t.timeline.wait(lambda: t.arrived(GenericPayload), within)
        t.check(came, f"no {kind.NAME} within {within:g} s")
        arrival = await t.expect(GenericPayload)
        t.check(isinstance(arrival.payload, kind), f"expected {kind.NAME}, but {arrival} came")
        return arrival

    async def expect_version_check(self) -> int:
        arrival = await self.expect(CdPdiVersionCheck)
        self.asked = arrival.time
        return int(arrival.payload.pdi_version)

    async def expect_close(self, *reasons: CloseReason) -> None:
        reason = (await self.expect(CdClosePdi)).payload.reason
        self.t.check(reason in reasons, f"the reason is {reason}, not {reasons[0]}")

    async def expect_quiet(self, seconds: float = QUIET) -> None:
        await self.t.expect_silence(seconds, GenericPayload)

    def answer(self) -> MsgPdiVersionCheck:
        planned = bytes(16) if self.settings.checksum is None else self.settings.checksum
        return MsgPdiVersionCheck(VersionResult.MATCH, self.settings.version, planned)

    def refusal(self) -> MsgPdiVersionCheck:
        return MsgPdiVersionCheck(VersionResult.NO_MATCH, other_version(self.settings.version))

    async def match(self) -> None:
        self.send(self.answer())
        await self.expect(CdInitialisationRequest)

    def statuses(self) -> list[tuple[Payload, str]]:
        """The emulated element's present state, in the words of the dialect."""
        codec, protocol = self.settings.codec, self.settings.protocol
        reports = self._host.controller.status(self.t.now)
        worded = [(codec.adapt(protocol, each.payload), each.element) for each in reports]
        return [(payload, element) for payload, element in worded if payload is not None]

    def report(self, statuses: Iterable[tuple[Payload, str]]) -> None:
        self.send(MsgStartInitialisation())
        for status in statuses:
            self.send(*status)
        self.send(MsgInitialisationCompleted())

    async def establish(self) -> None:
        await self.match()
        self.report(self.statuses())
        await self.expect_quiet()

    async def expect_restart(self) -> None:
        """It begins again, and gets through."""
        await self.restore_link()
        await self.expect_version_check()
        await self.establish()

    async def expect_impermissible(self) -> None:
        """It does not begin again until the operator says so."""
        await self.restore_link()
        await self.expect_quiet(RESPONSE_TIME)
        await self.trigger("reset")
        await self.expect_restart()

    async def expect_error(self, *classes: CloseReason) -> None:
        if self.baseline == 4:
            await self.expect_close(*classes or ERROR_CLASSES)
            await self.expect_impermissible()
            return
        await self.expect_termination()
        if classes == (CloseReason.PROTOCOL_ERROR,):
            await self.expect_restart()
        else:
            # Baseline 3 defines no way out, and does not say whether RaSTA comes back.
            await self.t.timeline.wait(self.t.arrived, 3 * self.t.t_max)
            self.t.check(not self.t.arrived(), "the interlocking began again by itself")
            await self.trigger("reset")
            await self.expect_restart()


Procedure = Callable[[Trial, FieldElement], Awaitable[None]]


def case(
    name: str,
    cites: str,
    *,
    needs: Iterable[str | Need] = (),
    dialects: Collection[Dialect] = tuple(Dialect),
    opened: bool = True,
) -> Callable[[Procedure], None]:
    """The case is given the element's side, by default just after a version check."""

    def declare(procedure: Procedure) -> None:
        @suite.case(name, cites=cites, needs=["emulated_controller", *needs], dialects=dialects)
        @wraps(procedure)
        async def run(t: Trial) -> None:
            async with FieldElement(t) as element:
                if opened:
                    await element.open()
                await procedure(t, element)

    return declare
