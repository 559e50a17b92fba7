"""One record per run, and its views: JUnit and a printable report."""

from rig.evidence.folder import Evidence as Evidence
from rig.evidence.folder import read_record as read_record
from rig.evidence.record import CaseResult as CaseResult
from rig.evidence.record import Measurement as Measurement
from rig.evidence.record import Moment as Moment
from rig.evidence.record import Outcome as Outcome
from rig.evidence.record import Record as Record
