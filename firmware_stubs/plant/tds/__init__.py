"""Wheel sensors, track circuits and the maintainer's buttons of a train detection system."""

from firmware_stubs.plant.tds.layout import TdsModelSettings, TrackLayout
from firmware_stubs.plant.tds.model import TdsModel

__all__ = ["TdsModel", "TdsModelSettings", "TrackLayout"]
