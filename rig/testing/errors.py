"""How a test ends, other than well."""

from gateway.errors import RigError


class Unreachable(RigError):
    """No connection came about. Whether the device or the rig is at fault, nobody can tell."""


class ExpectationFailed(AssertionError):
    """The device did not do what the test expects."""

    def __init__(self, problem: str, timeline: str = "") -> None:
        super().__init__(f"{problem}\n{timeline}".rstrip())


class NotApplicable(Exception):
    """The test cannot run on this bench, and is skipped."""
