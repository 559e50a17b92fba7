"""The object controller for generic inputs and outputs."""

from gateway.controllers.io.controller import IoController as IoController
from gateway.controllers.io.settings import IoSettings as IoSettings
