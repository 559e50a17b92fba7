"""Why a command did not go out, or did not have its effect."""

from gateway.errors import RigError


class CommandRefused(RigError):
    """The rig itself does not let the command out."""


class ElementError(Exception):
    """An element did not do what was asked or expected of it."""


class NotEstablished(ElementError):
    """The PDI connection is not established, or was lost on the way."""


class CommandFailed(ElementError):
    """The element answered that it cannot. `reason` is its own word for why."""

    def __init__(self, message: str, reason: str) -> None:
        super().__init__(message)
        self.reason = reason


class WaitTimeout(ElementError, TimeoutError):
    """What was awaited did not happen in time."""
