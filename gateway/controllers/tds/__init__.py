"""The object controller of a train detection system."""

from gateway.controllers.tds.controller import TdsController as TdsController
from gateway.controllers.tds.settings import TdsSettings as TdsSettings
