"""A field element's side of the PDI connection. The rig is the interlocking."""

from collections.abc import Awaitable, Callable, Collection, Iterable
from functools import wraps
from typing import Any

from gateway.controllers.host import ControllerHost
from gateway.pdi import InterlockingState
from protocols.sci import Dialect, Payload
from protocols.sci.generic import (
    ERROR_CLASSES,
    CdClosePdi,
    CdInitialisationRequest,
    CdPdiVersionCheck,
    CloseReason,
    GenericPayload,
    MsgInitialisationCompleted,
    MsgPdiAvailable,
    MsgPdiNotAvailable,
    MsgPdiVersionCheck,
    MsgResetPdi,
    MsgStartInitialisation,
)
from rig.conformance.catalogue import Suite
from rig.conformance.script import QUIET, Script, other_version
from rig.testing import Need, Trial
from rig.testing.errors import Unreachable
from rig.testing.known_state import without_faults
from rig.testing.patterns import Arrival
from rig.testing.trial import RESPONSE_TIME

LONGEST_PAUSE = 30.0 + 20.0
"""Con_tmax_No_Maintenance at its longest (Eu.Gen.4250), and the wait for a maintenance system."""

suite = Suite("pdi", connect=without_faults)


class Interlocking(Script):
    def __init__(self, t: Trial) -> None:
        # Only `hand_back` leaves the rig's own machine in this state.
        self._left_ready = t.pdi.state is InterlockingState.DISCONNECTED
        self._active = False
        super().__init__(t, t.pdi)

    async def open(self) -> None:
        """The link is up, and the element idle."""
        if self._left_ready:
            await self.expect_no_reply(0.01)
        else:
            await self.reconnect()

    def hand_back(self) -> bool:
        """A device that is the RaSTA client would take Tmax to call again."""
        if self.link.client or self.baseline < 4 or not self.link.up:
            return False
        if self._active:
            self.close()
        self.t.pdi.disable()
        return True

    @property
    def host(self) -> ControllerHost:
        assert self.t.subject.host is not None
        return self.t.subject.host

    async def check_version(self) -> Arrival:
        await self._offer(self.settings.version)
        return await self.t.expect_next(MsgPdiVersionCheck, result="match")

    async def check_other_version(self) -> Arrival:
        await self._offer(other_version(self.settings.version))
        return await self.t.expect_next(MsgPdiVersionCheck, result="no_match")

    async def _offer(self, version: int) -> None:
        """At the start of a case, the element may still be booting or in a pause from before."""
        t, first, self._active = self.t, not self.heard, True
        self.send(CdPdiVersionCheck(version))
        if first and self.baseline == 4:
            await t.timeline.wait(t.arrived, RESPONSE_TIME)
            if t.arrived(MsgPdiNotAvailable):
                if not await t.timeline.wait(lambda: t.arrived(MsgPdiAvailable), LONGEST_PAUSE):
                    raise Unreachable("not run: the element says that it is not available")
                t.mark()
                self.send(CdPdiVersionCheck(version))
            elif not t.arrived():
                t.fail(f"no Msg_PDI_Version_Check within {RESPONSE_TIME:g} s")

    async def initialise(self) -> list[Arrival]:
        """Returns the status messages."""
        t = self.t
        deadline = self.send(CdInitialisationRequest()) + self.settings.tmax_pdi_connection
        await t.expect_next(MsgStartInitialisation, within=deadline - t.now)
        statuses: list[Arrival] = []
        while True:
            await t.timeline.wait(t.arrived, deadline - t.now)
            t.check(t.arrived(), "no Msg_Initialisation_Completed within Con_tmax_PDI_Connection")
            arrival = await t.expect_next(None)
            if isinstance(arrival.payload, MsgInitialisationCompleted):
                t.check(statuses, "no status message came between start and completion")
                return statuses
            is_status = arrival.payload and not isinstance(arrival.payload, GenericPayload)
            t.check(is_status, f"expected a status message, but {arrival} came")
            statuses.append(arrival)

    async def establish(self) -> list[Arrival]:
        await self.check_version()
        return await self.initialise()

    def close(self, reason: CloseReason = CloseReason.NORMAL_CLOSE) -> None:
        self.send(CdClosePdi(reason))
        self._active = False

    async def expect_no_reply(self, seconds: float = QUIET) -> None:
        """Reports that were already under way are no reply."""
        await self.t.expect_silence(seconds, GenericPayload)
        self.t.mark()

    async def expect_error(self, *classes: CloseReason) -> None:
        """The element gives the connection up, and takes a new one."""
        t = self.t
        if self.baseline == 4:
            arrival = await t.expect(GenericPayload)
            reset: Any = arrival.payload
            t.check(isinstance(reset, MsgResetPdi), f"expected Msg_Reset_PDI, but {arrival} came")
            wanted = classes or ERROR_CLASSES
            t.check(reset.reason in wanted, f"the reason is {reset.reason}, not {wanted[0]}")
            t.mark()
        else:
            await self.expect_termination()
            t.check(not t.arrived(GenericPayload), "the element answered before it disconnected")
            if classes != (CloseReason.PROTOCOL_ERROR,):
                await self.restart()
            await self.restore_link()
        await self.establish()

    async def restart(self) -> None:
        await self.t.step(
            "Restart the controller, and wait until it has booted",
            lambda: self.host.restart(),
            at_device=True,
        )

    async def provoke(self, what: Payload | bytes, *classes: CloseReason) -> None:
        self.send(what)
        await self.expect_error(*classes)


Procedure = Callable[[Trial, Interlocking], Awaitable[None]]

RECOVERABLE = Need(
    "an operator (--operator), to restart a Baseline 3 element after a telegram error",
    lambda s: s.subsystem.dialect.baseline == 4 or s.operator or not s.is_device,
)


def gen(numbers: str, sequence: str = "") -> str:
    return f"Eu.Doc.119 Eu.Gen-SCI.{numbers}" + (f"; sequence {sequence}" if sequence else "")


def case(
    name: str,
    cites: str,
    *,
    needs: Iterable[str | Need] = (),
    dialects: Collection[Dialect] = tuple(Dialect),
    advisory: str | None = None,
) -> Callable[[Procedure], None]:
    """The case is given the interlocking's side, with the link up and the element idle."""

    def declare(procedure: Procedure) -> None:
        @suite.case(name, cites=cites, needs=needs, dialects=dialects, advisory=advisory)
        @wraps(procedure)
        async def run(t: Trial) -> None:
            async with Interlocking(t) as eil:
                await eil.open()
                await procedure(t, eil)

    return declare
