"""The object controller of a point or derailer."""

from gateway.controllers.point.controller import PointController
from gateway.controllers.point.settings import PointSettings

__all__ = ["PointController", "PointSettings"]
