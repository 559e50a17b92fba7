"""The Advanced Protection System of RCA.Doc.51, 62, 63 and 79: logic without IO or a clock."""

from gateway.aps.granting import FlankProposal
from gateway.aps.settings import ApsSettings
from gateway.aps.system import Answered, Aps, Outcome

__all__ = ["Answered", "Aps", "ApsSettings", "FlankProposal", "Outcome"]
