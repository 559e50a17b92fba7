"""The lamps of a light signal, each with a health contact and a current detector."""

from collections.abc import Hashable, Mapping, Sequence
from typing import ClassVar

from firmware_stubs.plant.base import FaultOptions, FaultSite, PlantModel
from firmware_stubs.plant.fault_options import OptionReader
from protocols.signals import Level

_LUMINOSITIES = ("day", "night")


class SignalModel(PlantModel):
    FAULTS: ClassVar[Mapping[str, str]] = {
        "failed_lamp": "Lamps are dead, and their health contacts say so (lamp)",
        "broken_core": "Lamps stay dark although they are intact (lamp)",
        "shorted_core": "Lamps burn although they are switched off (lamp)",
        "failed_supply": "The supply for the day or night luminosity is lost (luminosity)",
    }

    def __init__(self, lamps: Sequence[str]) -> None:
        super().__init__([*lamps, "dimmed"], ())
        self.lamps = tuple(lamps)
        self._affected: dict[str, list[str]] = {fault: [] for fault in self.FAULTS}
        self._show()

    @property
    def luminosity(self) -> str:
        return "night" if self.inputs["dimmed"] else "day"

    @property
    def lit_lamps(self) -> list[str]:
        return [lamp for lamp in self.lamps if self._burns(lamp)]

    def _burns(self, lamp: str) -> bool:
        supplied = self.luminosity not in self._affected["failed_supply"]
        switched = bool(self.inputs[lamp]) and lamp not in self._affected["broken_core"]
        fed = (supplied and switched) or lamp in self._affected["shorted_core"]
        return fed and lamp not in self._affected["failed_lamp"]

    def _show(self) -> None:
        for lamp in self.lamps:
            self.outputs[f"{lamp}.intact"] = lamp not in self._affected["failed_lamp"]
            self.outputs[f"{lamp}.lit"] = self._burns(lamp)
        for luminosity in _LUMINOSITIES:
            self.outputs[f"{luminosity}_supply"] = luminosity not in self._affected["failed_supply"]

    def start(self, now: float) -> None:
        self._show()

    def _react(self, changes: Mapping[str, Level], now: float) -> None:
        self._show()

    def deadline(self) -> float | None:
        return None

    def tick(self, now: float) -> None:
        pass

    def _read_options(self, fault: str, options: FaultOptions) -> list[str]:
        """The option is one name, or several between commas. It defaults to the first."""
        key, names = (
            ("luminosity", _LUMINOSITIES) if fault == "failed_supply" else ("lamp", self.lamps)
        )
        affected = []
        for name in str(options.get(key, names[0])).split(","):
            reader = OptionReader(fault, {**options, key: name.strip()})
            affected.append(reader.word(key, names[0], names))
            reader.finish()
        return affected

    def _place_of(self, fault: str, options: FaultOptions) -> Hashable:
        return frozenset(self._read_options(fault, options))

    def _fault_changed(self, site: FaultSite, options: FaultOptions | None, now: float) -> None:
        self._affected = {fault: [] for fault in self.FAULTS}
        for (fault, _), given in self._injected.items():
            self._affected[fault] += self._read_options(fault, given)
        self._show()
