"""The object controller of a point or derailer."""

from gateway.controllers.point.controller import PointController as PointController
from gateway.controllers.point.settings import PointSettings as PointSettings
