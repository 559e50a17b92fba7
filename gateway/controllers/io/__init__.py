"""The object controller for generic inputs and outputs."""

from gateway.controllers.io.controller import IoController
from gateway.controllers.io.settings import IoSettings

__all__ = ["IoController", "IoSettings"]
