"""A section whose vacancy is proved by track circuits (Eu.Doc.10 6.3.4.2 and 6.3.5)."""

from collections.abc import Mapping

from gateway.controllers.tds.element import TdsElement
from gateway.controllers.tds.settings import SectionSettings
from protocols.sci import Payload
from protocols.sci.tds import (
    CdCancel,
    CdDrfc,
    CdFc,
    CdUpdateFillingLevel,
    ChangeTrigger,
    Disturbance,
    MsgCommandRejected,
    MsgTvpsOccupancyStatus,
    Occupancy,
    Pom,
    RejectionReason,
)
from protocols.signals import Level


class TrackCircuitSection(TdsElement):
    def __init__(
        self, name: str, settings: SectionSettings, health: bool, inputs: Mapping[str, Level]
    ) -> None:
        super().__init__(name)
        self._inputs = inputs
        self._relays = [f"{circuit}.vacant" for circuit in settings.track_circuit]
        self._health = [f"{circuit}.healthy" for circuit in settings.track_circuit if health]
        self._supply = [f"{settings.pom}.power_ok"] if settings.pom else []
        self.signals = self._relays + self._health + self._supply

    def _all_on(self, signals: list[str]) -> bool:
        return all(self._inputs[signal] for signal in signals)

    @property
    def failed(self) -> bool:
        unread = any(self._inputs[relay] is None for relay in self._relays)
        return unread or not self._all_on(self._health)

    def occupancy(self) -> Occupancy:
        if self.failed:
            return Occupancy.DISTURBED
        return Occupancy.VACANT if self._all_on(self._relays) else Occupancy.OCCUPIED

    def pom(self) -> Pom:
        if not self._supply:
            return Pom.NOT_APPLICABLE
        return Pom.OK if self._all_on(self._supply) else Pom.NOT_OK

    def status(self) -> MsgTvpsOccupancyStatus:
        trigger = ChangeTrigger.TECHNICAL_FAILURE if self.failed else ChangeTrigger.NOT_APPLICABLE
        return MsgTvpsOccupancyStatus(
            occupancy=self.occupancy(),
            able_to_be_forced_to_clear=False,
            pom=self.pom(),
            disturbance=Disturbance.NOT_APPLICABLE,
            change_trigger=trigger,
        )

    def command(self, payload: Payload, now: float) -> None:
        if not isinstance(payload, CdFc | CdDrfc | CdUpdateFillingLevel | CdCancel):
            raise self.not_permitted(payload)
        reason = RejectionReason.TECHNICAL if self.failed else RejectionReason.OPERATIONAL
        self.messages.append(MsgCommandRejected(reason=reason))
