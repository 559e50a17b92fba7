"""What the analysis has to say, in bounded memory."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

MOST_PER_CODE = 1000


class Severity(StrEnum):
    ERROR = "error"
    WARNING = "warning"
    INFO = "info"


ERROR, WARNING, INFO = Severity


@dataclass(frozen=True, slots=True)
class Finding:
    code: str
    severity: Severity
    frame: int
    time: float
    message: str
    related: tuple[int, ...] = ()
    """The other frames that the message names."""
    connection: int | None = None
    """An index into the connections; None when it is about the capture."""

    def to_json(self) -> dict[str, object]:
        return {
            "code": self.code,
            "severity": self.severity,
            "frame": self.frame,
            "time": round(self.time, 6),
            "message": self.message,
            "related_frames": list(self.related),
            "connection": self.connection,
        }


class Findings:
    """Keeps the first of each code and severity, and counts the rest."""

    def __init__(self) -> None:
        self.counts: Counter[tuple[str, Severity]] = Counter()
        self.listeners: list[Callable[[Finding], None]] = []
        self._kept: list[Finding] = []

    def add(self, finding: Finding) -> None:
        kind = finding.code, finding.severity
        self.counts[kind] += 1
        if self.counts[kind] <= MOST_PER_CODE:
            self._kept.append(finding)
        for listener in self.listeners:
            listener(finding)

    def in_order(self) -> list[Finding]:
        return sorted(self._kept, key=lambda finding: finding.frame)

    def total(self, severity: Severity) -> int:
        return sum(count for (_, kind), count in self.counts.items() if kind == severity)

    def omitted(self) -> dict[str, int]:
        beyond: Counter[str] = Counter()
        for (code, _), count in self.counts.items():
            beyond[code] += max(0, count - MOST_PER_CODE)
        return dict(+beyond)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {plural or noun + 's'}"


def frames_named(frames: list[int], most: int = 6) -> str:
    """As in "frames 27 and 31"."""
    numbers = [str(frame) for frame in dict.fromkeys(frames)]
    if len(numbers) == 1:
        return f"frame {numbers[0]}"
    if len(numbers) > most:
        numbers[most:] = [f"{len(numbers) - most} more"]
    return f"frames {', '.join(numbers[:-1])} and {numbers[-1]}"
