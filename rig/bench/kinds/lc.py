"""Level crossings on a bench."""

from collections.abc import Mapping

from pydantic import Field

from firmware_stubs.plant.base import PlantModel
from firmware_stubs.plant.lc import CrossingModel, CrossingModelSettings
from firmware_stubs.plant.lc.model import BarrierState
from gateway.controllers.lc import CrossingController, CrossingSettings
from gateway.elements import Crossing, Element
from protocols.sci import Dialect, Protocol
from rig.bench.kinds.base import Subsystem
from rig.bench.plant import Plant


class CrossingPlant(Plant[CrossingModel]):
    """What somebody standing at the crossing would see and could do."""

    @property
    def activated(self) -> bool:
        return self.model.activated

    @property
    def pre_warning(self) -> bool:
        return self.model.pre_warning

    @property
    def lights_on(self) -> bool:
        return self.model.lights_on

    @property
    def lamps(self) -> list[bool]:
        return self.model.lamps

    @property
    def barriers(self) -> list[BarrierState]:
        return self.model.barriers

    @property
    def road_closed(self) -> bool:
        return self.model.road_closed

    @property
    def protected(self) -> bool:
        """The road is closed and every lamp shines."""
        return self.model.protected

    @property
    def obstacle(self) -> bool:
        return self.model.obstacle

    def handover_shown(self, index: int = 1) -> str:
        """What the local panel shows: none, initiated or established."""
        return self.model.handover_shown(index)

    def request_activation(self, index: int = 1) -> None:
        self._press("request_activation", index)

    def request_deactivation(self, index: int = 1) -> None:
        self._press("request_deactivation", index)

    def allow_handover(self, index: int = 1) -> None:
        self._press("allow_handover", index)

    def return_handover(self, index: int = 1) -> None:
        self._press("return_handover", index)

    def occupy(self, element: int = 1) -> None:
        with self.working() as now:
            self.model.set_occupied(element, True, now)

    def vacate(self, element: int = 1) -> None:
        with self.working() as now:
            self.model.set_occupied(element, False, now)

    def reset(self) -> None:
        """No faults, all vacant, and at once fully open or closed, as the controller asks."""
        with self.working() as now:
            self.model.reset(now)

    def _press(self, button: str, index: int) -> None:
        with self.working() as now:
            self.model.press(button, index, now)


class CrossingSubsystem(Subsystem, CrossingSettings):
    KIND = "lc"
    SECTION = "crossings"
    PROTOCOL = Protocol.LC

    model: CrossingModelSettings = Field(default_factory=CrossingModelSettings)

    def elements(self, name: str) -> Mapping[str, type[Element]]:
        return {name: Crossing}

    def make_controller(self, name: str, dialect: Dialect) -> CrossingController:
        return CrossingController(name, self)

    def make_model(self, name: str) -> CrossingModel:
        return CrossingModel(self, self.model)

    def make_plant(self, name: str, model: PlantModel) -> CrossingPlant:
        assert isinstance(model, CrossingModel)
        return CrossingPlant(name, model)
