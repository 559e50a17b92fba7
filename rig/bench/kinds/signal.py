"""Light signals in a bench."""

from collections.abc import Mapping
from typing import ClassVar

from firmware_stubs.plant.base import PlantModel
from firmware_stubs.plant.signal import SignalModel
from gateway.controllers.signal import SignalController, SignalSettings
from gateway.elements import Element, Signal
from protocols.sci import Dialect, Protocol
from rig.bench.kinds.base import Subsystem
from rig.bench.plant import Plant


class SignalPlant(Plant[SignalModel]):
    @property
    def lit_lamps(self) -> list[str]:
        """What a driver sees at this moment."""
        return self.model.lit_lamps

    @property
    def luminosity(self) -> str:
        return self.model.luminosity

    async def reset(self) -> None:
        self.repair()


class SignalSubsystem(Subsystem, SignalSettings):
    KIND: ClassVar[str] = "signal"
    SECTION: ClassVar[str] = "signals"
    PROTOCOL: ClassVar[Protocol] = Protocol.LS

    def elements(self, name: str) -> Mapping[str, type[Element]]:
        return {name: Signal}

    def make_controller(self, name: str, dialect: Dialect) -> SignalController:
        return SignalController(name, self)

    def make_model(self, name: str) -> SignalModel:
        return SignalModel(self.lamps)

    def make_plant(self, name: str, model: PlantModel) -> SignalPlant:
        assert isinstance(model, SignalModel)
        return SignalPlant(name, model)
