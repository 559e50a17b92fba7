"""APS at work: the safety logic joined to the elements, a clock and a disk."""

from gateway.aps_service.refusal import Refusal, RequestRefused
from gateway.aps_service.service import ApsService

__all__ = ["ApsService", "Refusal", "RequestRefused"]
