"""What the bench needs to know of a kind of subsystem. Each kind is one module beside this."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from firmware_stubs.plant.base import PlantModel
from gateway.controllers.base import Controller
from gateway.elements import Element
from protocols.sci import Dialect, Protocol
from rig.bench.entry import SubsystemEntry
from rig.bench.plant import Plant


class Subsystem(SubsystemEntry):
    """One entry of a bench file: one PDI connection, with its controller and its plant.

    A kind inherits from this and from its controller's settings, and adds `model`, the settings
    of its plant model. `name` is the entry's key, and the operational identifier of a subsystem
    that has a single element.
    """

    KIND: ClassVar[str]
    """Its word on the command line."""
    SECTION: ClassVar[str]
    """Its key in a bench file."""
    PROTOCOL: ClassVar[Protocol]

    @classmethod
    def standalone(cls, element: str) -> dict[str, Any]:
        """The settings for one element without a bench file."""
        return {}

    @abstractmethod
    def elements(self, name: str) -> Mapping[str, type[Element]]:
        """Each operational identifier, and the class of its interlocking-side handle."""

    @abstractmethod
    def make_controller(self, name: str, dialect: Dialect) -> Controller: ...

    @abstractmethod
    def make_model(self, name: str) -> PlantModel: ...

    def make_plant(self, name: str, model: PlantModel) -> Plant[Any]:
        """The handle through which tests work the model."""
        return Plant(name, model)
