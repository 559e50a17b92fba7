"""One record per run, and its views: JUnit and a printable report."""

from rig.evidence.folder import Evidence, read_record
from rig.evidence.record import CaseResult, Measurement, Moment, Outcome, Record

__all__ = ["CaseResult", "Evidence", "Measurement", "Moment", "Outcome", "Record", "read_record"]
