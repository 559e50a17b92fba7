"""Train detection in a bench."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, ClassVar

from pydantic import Field

from firmware_stubs.plant.base import PlantModel
from firmware_stubs.plant.tds import TdsModel, TdsModelSettings, TrackLayout
from gateway.controllers.tds import TdsController, TdsSettings
from gateway.elements import DetectionPoint, Element, Section
from protocols.sci import Dialect, Protocol
from rig.bench.kinds.base import Subsystem
from rig.bench.tds_plant import TdsPlant


class TdsSubsystem(Subsystem, TdsSettings):
    KIND: ClassVar[str] = "tds"
    SECTION: ClassVar[str] = "train_detection"
    PROTOCOL: ClassVar[Protocol] = Protocol.TDS

    model: TdsModelSettings = Field(default_factory=TdsModelSettings)

    @classmethod
    def standalone(cls, element: str) -> dict[str, Any]:
        return {"sections": {element: {"entry": "DP1", "exit": "DP2"}}}

    def elements(self, name: str) -> Mapping[str, type[Element]]:
        return {
            **dict.fromkeys(self.sections_of(name), Section),
            **dict.fromkeys(self.detection_points, DetectionPoint),
        }

    def make_controller(self, name: str, dialect: Dialect) -> TdsController:
        return TdsController(name, self)

    def make_model(self, name: str) -> TdsModel:
        sections = self.sections_of(name).items()
        supplies: dict[str, list[str]] = defaultdict(list)
        for _, section in sections:
            if section.pom:
                supplies[section.pom] += section.track_circuit
        layout = TrackLayout(
            sensors=self.sensors_of(name),
            entries={key: each.entry for key, each in sections if each.sensors},
            exits={key: each.exit for key, each in sections if each.sensors},
            circuits={key: each.track_circuit for key, each in sections if each.track_circuit},
            supplies=dict(supplies),
            buttons=self.maintainer_signals_of(name),
            health_signals=self.health_inputs,
        )
        return TdsModel(layout, self.model)

    def make_plant(self, name: str, model: PlantModel) -> TdsPlant:
        assert isinstance(model, TdsModel)
        return TdsPlant(name, model, self.max_sample_gap)
