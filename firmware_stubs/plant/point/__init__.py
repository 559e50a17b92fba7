"""A point or derailer with its machines."""

from firmware_stubs.plant.point.model import PointModel as PointModel
from firmware_stubs.plant.point.model import PointModelSettings as PointModelSettings
