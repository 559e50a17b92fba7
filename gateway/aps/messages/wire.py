"""Requests from JSON."""

import functools
import json
from typing import Annotated, Any

from pydantic import Field, TypeAdapter, ValidationError

from gateway.aps.messages.codes import DpsRejectCode, MpRejectCode, RejectCode
from gateway.aps.messages.events import (
    DpsGroupRequestRejectedEvent,
    Failure,
    MpRequestRejectedEvent,
    RequestRejectedEvent,
)
from gateway.aps.messages.requests import Request
from gateway.text import printable

LONGEST_REQUEST = 1_000_000
_MOST_FAILURES = 10

SyntaxRejection = DpsGroupRequestRejectedEvent | MpRequestRejectedEvent | RequestRejectedEvent


@functools.cache
def _requests() -> TypeAdapter[Request]:
    return TypeAdapter(Annotated[Request, Field(discriminator="type")])


def parse_request(text: str | bytes) -> Request | SyntaxRejection:
    """The request, or the answer to a malformed one. Never raises."""
    if len(text) > LONGEST_REQUEST:
        return _rejection({}, [("request", f"longer than {LONGEST_REQUEST} bytes")])
    try:
        return _requests().validate_json(text)
    except ValidationError as error:
        faults = [
            (".".join(map(str, fault["loc"][1:])) or "request", fault["msg"])
            for fault in error.errors()[:_MOST_FAILURES]
        ]
        return _rejection(_legible_part(text), faults)


def _legible_part(text: str | bytes) -> dict[str, str]:
    try:
        fields: Any = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    if not isinstance(fields, dict):
        return {}
    return {key: printable(value[:128]) for key, value in fields.items() if isinstance(value, str)}


def _rejection(fields: dict[str, str], faults: list[tuple[str, str]]) -> SyntaxRejection:
    kind = fields.get("type", "")
    answer: type[SyntaxRejection] = RequestRejectedEvent
    code: DpsRejectCode | MpRejectCode | RejectCode = RejectCode.SYNTAX
    if kind == "DpsGroupRequest":
        answer, code = DpsGroupRequestRejectedEvent, DpsRejectCode.DPS_SYNTAX
    elif kind.startswith("Mp"):
        answer, code = MpRequestRejectedEvent, MpRejectCode.SYNTAX
    failures = [
        Failure(
            code=code,
            check="syntax_check",
            cause=printable(place[:200]),
            detail=printable(fault[:500]),
        )
        for place, fault in faults
    ]
    return answer.model_validate(
        {"request_id": fields.get("id"), "reason": code, "failures": failures}
    )
