"""The equipment of a level crossing and the names of its signals."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from protocols.settings import Integer, Settings

Monitored = Literal["barriers", "lights", "hardware", "power"]

_MONITORING_SIGNALS: dict[Monitored, tuple[str, ...]] = {
    "barriers": ("barriers_down", "barriers_up", "barriers_moving", "barriers_intact"),
    "lights": ("lights_on", "lights_ok"),
    "hardware": ("hardware_ok",),
    "power": ("power_ok",),
}
REQUEST_BUTTONS = ("request_activation", "request_deactivation")
HANDOVER_BUTTONS = ("allow_handover", "return_handover")
HANDOVER_LAMPS = ("handover_initiated", "handover_established")


def element_signal(index: int, name: str) -> str:
    return f"de{index}.{name}"


def local_signal(index: int, name: str) -> str:
    return f"local{index}.{name}"


class CrossingEquipment(Settings):
    barriers: Literal["none", "half", "full"] = "half"
    monitoring: tuple[Monitored, ...] = ("barriers", "lights", "hardware", "power")
    """What the facility has monitoring contacts for."""
    pre_activation: bool = True
    obstacle_detector: bool = False
    detection_elements: Annotated[Integer, Field(ge=0, le=32)] = 0
    local_request: bool = False
    local_handover: bool = False
    local_panels: Annotated[Integer, Field(ge=1, le=32)] = 1
    """One for each index, such as a track, that local operation tells apart."""

    @model_validator(mode="after")
    def _check_panels(self) -> Self:
        if self.local_panels > 1 and not (self.local_request or self.local_handover):
            raise ValueError("local_panels needs local_request or local_handover")
        return self

    def monitors(self, part: Monitored) -> bool:
        return part in self.monitoring and (part != "barriers" or self.barriers != "none")

    @property
    def element_indexes(self) -> range:
        return range(1, self.detection_elements + 1)

    @property
    def panel_indexes(self) -> range:
        return range(1, self.local_panels + 1)

    def buttons(self) -> dict[str, tuple[int, str]]:
        """The signal of each push button, with its panel and its name there."""
        names = REQUEST_BUTTONS if self.local_request else ()
        return {
            local_signal(index, name): (index, name)
            for index in self.panel_indexes
            for name in (*names, *(HANDOVER_BUTTONS if self.local_handover else ()))
        }

    def command_signals(self) -> list[str]:
        """From the controller to the facility, which closes the road without `keep_open`."""
        names = ["keep_open", "pre_activate"] if self.pre_activation else ["keep_open"]
        if self.local_handover:
            names += [local_signal(i, lamp) for i in self.panel_indexes for lamp in HANDOVER_LAMPS]
        return names

    def indication_signals(self) -> list[str]:
        """From the facility to the controller."""
        names = ["protected", "idle"]
        for part, signals in _MONITORING_SIGNALS.items():
            if self.monitors(part):
                names += signals
        if self.obstacle_detector:
            names.append("area_clear")
        for index in self.element_indexes:
            names += [element_signal(index, "vacant"), element_signal(index, "occupied")]
        return [*names, *self.buttons()]
