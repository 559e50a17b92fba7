"""A level crossing protection facility."""

from firmware_stubs.plant.lc.model import CrossingModel, CrossingModelSettings

__all__ = ["CrossingModel", "CrossingModelSettings"]
