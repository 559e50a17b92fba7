"""A level crossing protection facility."""

from firmware_stubs.plant.lc.model import CrossingModel as CrossingModel
from firmware_stubs.plant.lc.model import CrossingModelSettings as CrossingModelSettings
