"""The object controller of a light signal."""

from gateway.controllers.signal.controller import SignalController as SignalController
from gateway.controllers.signal.settings import SignalSettings as SignalSettings
