"""The object controller of a train detection system."""

from gateway.controllers.tds.controller import TdsController
from gateway.controllers.tds.settings import TdsSettings

__all__ = ["TdsController", "TdsSettings"]
