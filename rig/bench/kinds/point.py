"""Points and derailers on a bench."""

from collections.abc import Mapping

from pydantic import Field

from firmware_stubs.plant.base import PlantModel
from firmware_stubs.plant.point import PointModel, PointModelSettings
from gateway.controllers.point import PointController, PointSettings
from gateway.elements import Element, Point
from protocols.equipment.point import Side
from protocols.sci import Dialect, Protocol
from protocols.settings import Identifier
from rig.bench.kinds.base import Subsystem
from rig.bench.plant import Plant


class PointPlant(Plant[PointModel]):
    """What somebody standing at the point would see and could do."""

    def __init__(self, name: str, model: PointModel, derails_at: Side | None = None) -> None:
        super().__init__(name, model)
        self._derails_at = derails_at

    @property
    def position(self) -> Side | None:
        """Where the blades really lie; None is between the end positions, or forced open."""
        return self.model.position

    @property
    def moving(self) -> bool:
        return self.model.moving

    @property
    def energised(self) -> list[tuple[int, Side]]:
        """The machine number and side of each drive signal that is on."""
        return self.model.energised

    @property
    def drive_conflicts(self) -> int:
        """How often a machine has had left and right on together."""
        return self.model.drive_conflicts

    @property
    def derailing(self) -> bool:
        """Whether this is a derailer that lies on the rail."""
        return self._derails_at is not None and self.position == self._derails_at

    def insert_crank(self) -> None:
        """Cuts the drive power at the machines."""
        with self.working() as now:
            self.model.set_crank_inserted(True, now)

    def crank(self, side: Side | None) -> None:
        """Wind the blades to a side, or with None to midway."""
        with self.working() as now:
            self.model.crank(side, now)

    def remove_crank(self) -> None:
        with self.working() as now:
            self.model.set_crank_inserted(False, now)

    def set_move_enabled(self, enabled: bool) -> None:
        """Turn the maintainer's switch."""
        with self.working() as now:
            self.model.set_move_enabled(enabled, now)

    def reset(self, side: Side | None = None) -> None:
        """No faults, no crank, and the blades at `side` or where they were last driven."""
        with self.working() as now:
            self.model.reset(now, side)


class PointSubsystem(Subsystem, PointSettings):
    KIND = "point"
    SECTION = "points"
    PROTOCOL = Protocol.P

    derails_at: Side | None = None
    """Makes it a derailer: the end position in which it lies on the rail."""
    section: Identifier | None = None
    """The train detection section that it lies in, where no map says so."""
    model: PointModelSettings = Field(default_factory=PointModelSettings)

    def elements(self, name: str) -> Mapping[str, type[Element]]:
        return {name: Point}

    def make_controller(self, name: str, dialect: Dialect) -> PointController:
        return PointController(name, self, dialect, self.known_target())

    def known_target(self) -> Side | None:
        """A model was installed at a known side. Of real plant nothing is assumed."""
        modelled = self.plant == "model" or (self.plant is None and self.board is None)
        return self.model.position if modelled else None

    def make_model(self, name: str) -> PointModel:
        return PointModel(self, self.model)

    def make_plant(self, name: str, model: PlantModel) -> PointPlant:
        assert isinstance(model, PointModel)
        return PointPlant(name, model, self.derails_at)
