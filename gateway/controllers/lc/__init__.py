"""The object controller of a level crossing."""

from gateway.controllers.lc.controller import CrossingController
from gateway.controllers.lc.settings import CrossingSettings

__all__ = ["CrossingController", "CrossingSettings"]
