"""Generic IO in a bench."""

from collections.abc import Mapping
from typing import ClassVar

from firmware_stubs.plant.base import PlantModel
from firmware_stubs.plant.io import IoModel
from gateway.controllers.io import IoController, IoSettings
from gateway.elements import Element, IoSystem
from protocols.sci import Dialect, Protocol
from protocols.signals import Level
from rig.bench.kinds.base import Subsystem
from rig.bench.plant import Plant


class IoPlant(Plant[IoModel]):
    def set_input(self, channel: str, on: bool) -> None:
        with self.working():
            self.model.set_input(channel, on)

    def output(self, channel: str) -> Level:
        """What reaches the load at this moment. None is a pair whose halves disagree."""
        return self.model.output(channel)

    async def reset(self) -> None:
        """No faults, and every input off."""
        self.repair()
        for channel in self.model.contacts:
            self.set_input(channel, False)


class IoSubsystem(Subsystem, IoSettings):
    KIND: ClassVar[str] = "io"
    SECTION: ClassVar[str] = "io"
    PROTOCOL: ClassVar[Protocol] = Protocol.IO

    def elements(self, name: str) -> Mapping[str, type[Element]]:
        return dict.fromkeys(self.systems_of(name), IoSystem)

    def make_controller(self, name: str, dialect: Dialect) -> IoController:
        return IoController(name, self)

    def make_model(self, name: str) -> IoModel:
        contacts, loads, readbacks = {}, {}, {}
        for system in self.systems_of(name).values():
            for channel, settings in system.inputs.items():
                contacts[channel] = settings.levels(channel, on=False)
            for channel, output in system.outputs.items():
                loads[channel] = output.levels(channel, on=False)
                readbacks.update(output.readbacks(channel))
        return IoModel(contacts, loads, readbacks)

    def make_plant(self, name: str, model: PlantModel) -> IoPlant:
        assert isinstance(model, IoModel)
        return IoPlant(name, model)
