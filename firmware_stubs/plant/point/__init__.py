"""A point or derailer with its machines."""

from firmware_stubs.plant.point.model import PointModel, PointModelSettings

__all__ = ["PointModel", "PointModelSettings"]
