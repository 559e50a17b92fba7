"""The object controller of a level crossing."""

from gateway.controllers.lc.controller import CrossingController as CrossingController
from gateway.controllers.lc.settings import CrossingSettings as CrossingSettings
