"""The Safety Checks. Each is a pure function that yields what it finds wrong.

A module's tables list its checks in the order of the papers.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeVar

from gateway.aps.messages import DpsRejectCode, Failure, MpRejectCode, RejectCode
from gateway.aps.state import OperatingState

Subject = TypeVar("Subject")


class Finding(NamedTuple):
    code: DpsRejectCode | MpRejectCode | RejectCode
    cause: str
    detail: str


Findings = Iterator[Finding]
Check = Callable[[Subject, OperatingState], Findings]


def run(checks: Iterable[Check[Subject]], subject: Subject, state: OperatingState) -> list[Failure]:
    """Every check runs, so that the answer names all that stands in the way."""
    return [
        Failure(code=code, check=check.__name__, cause=cause, detail=detail)
        for check in checks
        for code, cause, detail in dict.fromkeys(check(subject, state))
    ]
