"""The object controller of a light signal."""

from gateway.controllers.signal.controller import SignalController
from gateway.controllers.signal.settings import SignalSettings

__all__ = ["SignalController", "SignalSettings"]
