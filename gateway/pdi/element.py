"""A field element's side of a PDI connection."""

from collections.abc import Callable
from functools import partial

from gateway.pdi.connection import Exchange, PdiConnection
from gateway.pdi.errors import NotEstablished
from gateway.pdi.router import PdiRouter
from gateway.pdi.settings import PdiSettings
from protocols.sci import Payload, Telegram
from protocols.sci.pdi.element import ElementMachine, ElementState
from protocols.sci.pdi.machine import Action, Effect, Event


class ElementPdi(PdiConnection[ElementState]):
    """It starts not ready.

    `report_status` must `send` the status messages and then, at once or later, call
    `status_completed`. `carry_out` gets each command with its element, and may call `refuse`.
    """

    IS_INTERLOCKING = False

    def __init__(
        self,
        router: PdiRouter,
        settings: PdiSettings,
        report_status: Callable[[], None],
        carry_out: Callable[[str, Payload], None],
    ) -> None:
        super().__init__(router, settings)
        self._report_status = report_status
        self._carry_out = carry_out
        self._ready = False

    @property
    def is_established(self) -> bool:
        return self._machine.state is ElementState.ESTABLISHED

    def set_ready(self, ready: bool, *, silently: bool = False) -> None:
        """An element that stops `silently` cannot send Msg_PDI_Not_Available, and ends the link."""
        self._in_turn(partial(self._set_ready, ready, silently))

    def restart(self) -> None:
        """Become not ready, and forget a pause for maintenance and the state impermissible."""
        self.set_ready(False)
        self._in_turn(self._forget)

    def status_completed(self) -> None:
        self._fire(Event.STATUS_COMPLETED)

    def refuse(self, why: str) -> None:
        """Treat a command as a content error."""
        self._in_turn(partial(self._reject, Event.CONTENT_ERROR, why))

    def send(self, element: str, payload: Payload) -> None:
        """Send a message in the words of the dialect, if it has any and the state allows it."""
        if self.state in (ElementState.SENDING_STATUS, ElementState.ESTABLISHED):
            worded = self.settings.codec.adapt(self.settings.protocol, payload)
            if worded is not None:
                self._send_payload(element, worded)

    def send_raw(self, data: bytes | Telegram) -> None:
        """Send anything, in any state, past the PDI machine. It needs a link that is up."""
        if isinstance(data, Telegram):
            data = self.settings.codec.encode(data, strict=False)
        if self.closed or not self.router.link.up:
            raise NotEstablished(f"{self.name}: the link is down")
        self._transmit(self._describe_raw(bytes(data)))

    def _make_machine(self) -> ElementMachine:
        settings = self.settings
        # Not empty, because the Railway-CCS stack rejects an answer without checksum bytes.
        checksum = bytes(16) if settings.checksum is None else settings.checksum
        baseline = settings.codec.dialect.baseline
        return ElementMachine(baseline, settings.version, checksum, settings.tmax_no_maintenance)

    def _set_ready(self, ready: bool, silently: bool = False) -> None:
        self._ready = ready
        if not ready:
            self._transit(Event.NOT_READY_SILENT if silently else Event.NOT_READY)
        elif self._machine.deadline is None:
            self._transit(Event.READY)

    def _forget(self) -> None:
        self._machine.deadline = None
        self._alarm.cancel()
        if self.state is ElementState.IMPERMISSIBLE:
            self._restart_machine("restarted")

    def _expire(self, now: float) -> None:
        self._machine.deadline = None
        self.set_ready(self._ready)

    def _apply(self, effect: Effect) -> None:
        if effect is Action.REPORT_STATUS:
            self._report_status()
        else:
            super()._apply(effect)

    def _deliver(self, exchange: Exchange, telegram: Telegram) -> None:
        self._carry_out(telegram.receiver, telegram.payload)
