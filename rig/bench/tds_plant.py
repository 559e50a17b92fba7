"""Trains and maintainers, for tests and traffic on a train detection model."""

import asyncio
from typing import Literal

from firmware_stubs.plant.tds import TdsModel
from rig.bench.plant import Plant

Direction = Literal["reference", "against_reference"]

# Safely more than the two sample gaps below which a turning wheel is taken for lost edges.
_GAPS_TO_TURN = 4


def _is_reference(direction: str) -> bool:
    if direction not in ("reference", "against_reference"):
        raise ValueError(f"the direction is reference or against_reference, not {direction!r}")
    return direction == "reference"


def _opposite(direction: Direction) -> Direction:
    return "against_reference" if _is_reference(direction) else "reference"


def _require_axles(axles: int) -> None:
    if axles < 1:
        raise ValueError(f"a train has at least one axle, not {axles}")


class TdsPlant(Plant[TdsModel]):
    """Each awaited verb returns one dwell after its last edge."""

    def __init__(self, name: str, model: TdsModel, max_sample_gap: float) -> None:
        super().__init__(name, model)
        self._turning_time = max(_GAPS_TO_TURN * max_sample_gap, model.dwell)

    @property
    def known_faults(self) -> dict[str, str]:
        return {fault: self.model.FAULTS[fault] for fault in self.model.possible_faults()}

    def axles_in(self, section: str) -> int:
        """The physical truth, whatever the sensors made of it."""
        return self.model.axles_in(section)

    def queue_axle(self, sensor: str, direction: Direction = "reference") -> None:
        """A wheel reaches the sensor now, and passes after those that are there already."""
        with self.working() as now:
            self.model.pass_axle(sensor, _is_reference(direction), now)

    def add_axles(self, circuit: str, axles: int) -> None:
        """Axles roll on to a track circuit now, or off it if the number is negative."""
        with self.working():
            self.model.add_axles(circuit, axles)

    async def pass_axles(
        self, sensor: str, axles: int = 1, direction: Direction = "reference"
    ) -> None:
        _require_axles(axles)
        for _ in range(axles):
            self.queue_axle(sensor, direction)
            await self._wheels_gone(sensor)

    async def rock(self, sensor: str, direction: Direction = "reference", depth: int = 2) -> None:
        """A wheel rolls 1, 2 or 3 phases on to the sensor, stands, and goes back."""
        with self.working() as now:
            self.model.rock(sensor, _is_reference(direction), depth, self._turning_time, now)
        await self._wheels_gone(sensor)

    async def run_in(
        self, section: str, axles: int = 4, direction: Direction = "reference"
    ) -> None:
        await self._cross(section, axles, direction, inward=True)

    async def run_out(
        self, section: str, axles: int | None = None, direction: Direction = "reference"
    ) -> None:
        """By default, all the axles that are in the section."""
        axles = self.axles_in(section) if axles is None else axles
        await self._cross(section, axles, direction, inward=False)

    async def run_through(
        self, section: str, axles: int = 4, direction: Direction = "reference"
    ) -> None:
        await self.run_in(section, axles, direction)
        await self.run_out(section, axles, direction)

    async def occupy(self, circuit: str, axles: int = 4) -> None:
        _require_axles(axles)
        await self._shunt(circuit, axles)

    async def vacate(self, circuit: str) -> None:
        with self.working():
            self.model.set_axles(circuit, 0)
        await asyncio.sleep(self.model.dwell)

    async def press(self, section: str, button: str) -> None:
        """Press and release one of the maintainer's buttons."""
        signal = f"{section}.{button}"
        with self.working():
            self.model.set_button(signal, True)
        try:
            await asyncio.sleep(self.model.dwell)
        finally:
            with self.working():
                self.model.set_button(signal, False)
        await asyncio.sleep(self.model.dwell)

    async def reset(self) -> None:
        """No faults and no vehicles. An axle counter section may still need forcing to clear."""
        self.repair()
        await self._wheels_gone(None)
        with self.working():
            self.model.lift_vehicles()
        await asyncio.sleep(self.model.dwell)

    async def _cross(self, section: str, axles: int, direction: Direction, inward: bool) -> None:
        layout = self.model.layout
        _require_axles(axles)
        self.axles_in(section)  # refuses an unknown name
        if section in layout.circuits:
            await self._shunt(layout.circuits[section][0], axles if inward else -axles)
            return
        near, far = layout.entries[section], layout.exits[section]
        if _is_reference(direction) != inward:
            near, far = far, near
        if near:
            await self.pass_axles(near[0], axles, direction)
        else:  # a dead end is entered and left over the same sensor
            await self.pass_axles(far[0], axles, _opposite(direction))

    async def _shunt(self, circuit: str, axles: int) -> None:
        self.add_axles(circuit, axles)
        await asyncio.sleep(self.model.dwell)

    async def _wheels_gone(self, sensor: str | None) -> None:
        gone = asyncio.Event()

        def look(_: object = None) -> None:
            if not self.model.busy(sensor):
                gone.set()

        unsubscribe = self.stepped.subscribe(look)
        try:
            look()
            await gone.wait()
        finally:
            unsubscribe()
