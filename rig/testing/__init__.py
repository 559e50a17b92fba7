"""What bench tests are written with, in pytest and in the conformance suites alike."""

from rig.testing.errors import ExpectationFailed
from rig.testing.needs import Need
from rig.testing.trial import Trial

__all__ = ["ExpectationFailed", "Need", "Trial"]
