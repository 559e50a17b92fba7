"""The record of a commissioning run: begun or resumed, and saved after every step."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Literal

from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from gateway.errors import BadInput
from rig.bench.named_files import checksums
from rig.bench.plan import BenchPlan
from rig.evidence import CaseResult, Evidence, Outcome, Record, read_record
from rig.evidence.record import wall_clock

KIND = "commission"
_WITHOUT_MOTION = ("board.reachable", "controller.identity", "link.channels")
SETTLED = (Outcome.PASSED, Outcome.FAILED)


class Sitting(BaseModel):
    started: AwareDatetime = Field(default_factory=wall_clock)
    engineer: str
    attended: bool
    capture: str
    overridden: list[str] = []


class Event(BaseModel):
    time: AwareDatetime = Field(default_factory=wall_clock)
    kind: Literal["override", "outputs", "forced_clear"]
    subject: str
    text: str


class Particulars(BaseModel):
    """What a commissioning record holds in `details`."""

    site: str = ""
    notes: list[str] = []
    emulated: list[str] = []
    """The subsystems whose plant was a model."""
    files: dict[str, str] = {}
    """The SHA-256 of each file that the bench file names."""
    sittings: list[Sitting] = []
    events: list[Event] = []

    def files_unlike(self, others: Mapping[str, str]) -> list[str]:
        return [name for name, sha256 in self.files.items() if others.get(name) != sha256]


class CommissioningRecord(Record):
    @property
    def particulars(self) -> Particulars:
        return Particulars.model_validate(self.details)

    def conclusion(self) -> tuple[Outcome, str]:
        outcome, headline = super().conclusion()
        skipped = self.tally()[Outcome.SKIPPED]
        if outcome is Outcome.PASSED and skipped:
            checks = "1 check was" if skipped == 1 else f"{skipped} checks were"
            return Outcome.SKIPPED, f"Incomplete: nothing failed, but {checks} not made"
        if outcome is Outcome.PASSED and self.particulars.emulated:
            return outcome, "Passed, on emulated plant"
        return outcome, headline

    def exit_status(self) -> int:
        """A run that was only to look has done its job when it has looked at everything."""
        if not self.allow_motion and super().conclusion()[0] is Outcome.PASSED:
            looked = [each for each in self.cases if each.case in _WITHOUT_MOTION]
            return 0 if all(each.outcome is Outcome.PASSED for each in looked) else 2
        return super().exit_status()


def read_commissioning_record(path: Path) -> CommissioningRecord:
    record = read_record(path)
    if record.kind != KIND:
        raise BadInput(f"{path}: this is a record of `railrig {record.kind}`")
    try:
        Particulars.model_validate(record.details)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise BadInput(f"{path}: details.{place}: {first['msg']}") from None
    return CommissioningRecord(**dict(record))


def record_for(
    plan: BenchPlan, folder: Path, *, allow_motion: bool, virtual_time: bool
) -> CommissioningRecord:
    """The unfinished record in `folder`, or a new one."""
    clock: Literal["real", "virtual"] = "virtual" if virtual_time else "real"
    sha256, path = plan.document.sha256, folder / "record.json"
    if not path.exists():
        return CommissioningRecord(
            kind=KIND, bench=plan.name, bench_sha256=sha256, clock=clock, allow_motion=allow_motion
        )
    record = read_commissioning_record(path)
    if not record.aborted:
        raise BadInput(f"{path}: this run has finished, and its record stays; give another --out")
    if record.bench_sha256 != sha256:
        raise BadInput(
            f"{path}: cannot resume: it was begun with bench checksum {record.bench_sha256[:12]}, "
            f"and the bench now has {sha256[:12]}; restore the bench file, or give another --out"
        )
    if changed := record.particulars.files_unlike(checksums(plan)):
        raise BadInput(
            f"{path}: cannot resume: {changed[0]} has changed since it was begun; "
            "restore that file, or give another --out"
        )
    if record.clock != clock:
        raise BadInput(f"{path}: cannot resume: it was begun on {record.clock} time")
    if record.allow_motion and not allow_motion:
        raise BadInput(f"{path}: it was begun with --allow-motion; give that again to resume")
    record.allow_motion, record.finished, record.problems = allow_motion, None, []
    return record


class Logbook:
    def __init__(
        self,
        folder: Path,
        record: CommissioningRecord,
        particulars: Particulars,
        pending: Sequence[CaseResult],
        report: Callable[[Record], str],
    ) -> None:
        """Of an earlier sitting, the steps that passed or failed are kept."""
        kept = {case.id: case for case in record.cases if case.outcome in SETTLED}
        record.cases = [kept.get(case.id, case) for case in pending]
        self.record = record
        self.particulars = particulars
        self.kept = len(kept)
        self._places = {case.id: place for place, case in enumerate(record.cases)}
        self._store_particulars()
        self._evidence = Evidence(folder, record, report)

    @property
    def sitting(self) -> Sitting:
        return self.particulars.sittings[-1]

    def result(self, step_id: str) -> CaseResult | None:
        place = self._places.get(step_id)
        return None if place is None else self.record.cases[place]

    def outcome(self, step_id: str) -> Outcome | None:
        result = self.result(step_id)
        return None if result is None else result.outcome

    async def enter(self, results: Sequence[CaseResult]) -> None:
        for result in results:
            self.record.cases[self._places[result.id]] = result
        await self._evidence.save_aside()

    async def witness(self, event: Event) -> None:
        """It is on disk before what it describes is done."""
        self.particulars.events.append(event)
        self._store_particulars()
        await self._evidence.save_aside()

    def finish(self, *, aborted: bool) -> None:
        self._evidence.finish(aborted=aborted)

    def _store_particulars(self) -> None:
        self.record.details = self.particulars.model_dump(mode="json")
