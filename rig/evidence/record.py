"""What record.json holds."""

import platform
from collections import Counter
from datetime import UTC, datetime
from enum import StrEnum, auto
from importlib.metadata import version
from typing import Literal

from pydantic import AwareDatetime, BaseModel, Field, JsonValue

FORMAT_VERSION = 1


class Outcome(StrEnum):
    PASSED = auto()
    FAILED = auto()
    ERROR = auto()
    """The rig could not judge. It says nothing about the device."""
    SKIPPED = auto()
    ABORTED = auto()


class Measurement(BaseModel):
    name: str
    value: float
    unit: str = "s"
    at_least: float | None = None
    at_most: float | None = None

    @property
    def within_limits(self) -> bool:
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )

    @property
    def shown(self) -> str:
        return self._quantity(self.value)

    @property
    def limits(self) -> str:
        if self.at_least is None:
            return "" if self.at_most is None else f"at most {self._quantity(self.at_most)}"
        if self.at_most is None:
            return f"at least {self._quantity(self.at_least)}"
        return f"{self._quantity(self.at_least)} to {self._quantity(self.at_most)}"

    def _quantity(self, value: float) -> str:
        return f"{value:.3f} s" if self.unit == "s" else f"{value:.6g} {self.unit}".rstrip()

    def __str__(self) -> str:
        return f"{self.name}: {self.shown}" + (f" ({self.limits})" if self.limits else "")


class Moment(BaseModel):
    """One line of a timeline: an arrow, or without a receiver a note."""

    time: float
    """Seconds since the case began."""
    sender: str
    receiver: str | None = None
    label: str
    marked: bool = False
    minor: bool = False

    def __str__(self) -> str:
        who = f"{self.sender} -> {self.receiver}" if self.receiver else self.sender
        return f"{self.time:8.3f} s  {who}: {self.label}"


class CaseResult(BaseModel):
    id: str
    """Unique in its record."""
    outcome: Outcome
    case: str = ""
    """The id in the catalogue. `id` adds the subject where a run has several."""
    suite: str = ""
    subject: str = ""
    title: str = ""
    cites: str = ""
    advisory: str | None = None
    """The unconfirmed fact on which the case rests."""
    advisory_miss: bool = False
    """An advisory case found the device different. The outcome is then `skipped`."""
    message: str = ""
    started: AwareDatetime | None = None
    duration: float = 0.0
    measurements: list[Measurement] = []
    notes: list[str] = []
    parties: list[str] = []
    timeline: list[Moment] = []
    details: dict[str, JsonValue] = {}

    @property
    def verdict(self) -> str:
        """The outcome as people read it."""
        if self.advisory_miss:
            return "advisory miss"
        return "advisory met" if self.advisory and self.outcome is Outcome.PASSED else self.outcome


def wall_clock() -> datetime:
    return datetime.now(UTC).astimezone()


def _versions() -> dict[str, str]:
    return {
        "railrig": version("railrig"),
        "Python": platform.python_version(),
        "system": f"{platform.system()} {platform.release()}",
    }


class Record(BaseModel):
    format_version: int = FORMAT_VERSION
    kind: str
    """The command that wrote it."""
    bench: str
    bench_sha256: str
    aborted: bool = True
    """True until the run has ended by itself, so that a killed run says so too."""
    started: AwareDatetime = Field(default_factory=wall_clock)
    finished: AwareDatetime | None = None
    clock: Literal["real", "virtual"] = "real"
    allow_motion: bool = False
    versions: dict[str, str] = Field(default_factory=_versions)
    devices: dict[str, dict[str, str]] = {}
    """By subject: what it is, and what it said of itself."""
    provisional_crossing_codes: bool = False
    problems: list[str] = []
    """What went wrong with the rig, outside any case."""
    remarks: list[str] = []
    """What a reader must know to weigh the verdict."""
    not_checked: list[str] = []
    cases: list[CaseResult] = []
    details: dict[str, JsonValue] = {}

    def tally(self) -> Counter[str]:
        return Counter(case.verdict for case in self.cases)

    def summary(self) -> str:
        tally = self.tally()
        return ", ".join(f"{tally[word]} {word}" for word in VERDICTS if tally[word]) or "no cases"

    def conclusion(self) -> tuple[Outcome, str]:
        """The outcome of the whole run, and its headline."""
        tally = self.tally()
        if tally[Outcome.FAILED]:
            return Outcome.FAILED, "Failed, and aborted" if self.aborted else "Failed"
        if tally[Outcome.ERROR] or self.problems:
            return Outcome.ERROR, "No verdict: not every case could be judged"
        if self.aborted or tally[Outcome.ABORTED]:
            return Outcome.ABORTED, "No verdict: the run was aborted"
        if not tally[Outcome.PASSED]:
            return Outcome.SKIPPED, "No verdict: nothing binding was checked"
        partial = tally[Outcome.SKIPPED] or self.remarks
        return Outcome.PASSED, "Passed, as far as checked" if partial else "Passed"

    def obstacles(self) -> list[str]:
        """Why there is no verdict, in a few lines."""
        if self.exit_status() != 2:
            return self.problems
        errors = [case.message for case in self.cases if case.outcome is Outcome.ERROR]
        return "\n".join(self.problems or errors[:1] or [self.conclusion()[1]]).split("\n")

    def exit_status(self) -> int:
        return {Outcome.PASSED: 0, Outcome.FAILED: 1}.get(self.conclusion()[0], 2)


VERDICTS = ("passed", "failed", "error", "aborted", "advisory met", "advisory miss", "skipped")
