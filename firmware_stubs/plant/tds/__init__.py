"""Wheel sensors, track circuits and the maintainer's buttons of a train detection system."""

from firmware_stubs.plant.tds.layout import TdsModelSettings as TdsModelSettings
from firmware_stubs.plant.tds.layout import TrackLayout as TrackLayout
from firmware_stubs.plant.tds.model import TdsModel as TdsModel
