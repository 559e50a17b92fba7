"""What arrives on the request topic: a message of APS or of ours, with an id and a ticket."""

import json
from typing import Any, NamedTuple, get_args

from pydantic import TypeAdapter, ValidationError

from gateway.aps import messages as m
from gateway.aps.messages.values import Name
from gateway.aps.messages.wire import LONGEST_REQUEST
from gateway.aps_service.service import TrainReport
from gateway.mqtt.messages import ElementCommand, FlankProtectionQuery, ForceClearRequest
from gateway.mqtt.telegrams import first_fault
from gateway.text import printable

FurtherRequest = TrainReport | ElementCommand | ForceClearRequest | FlankProtectionQuery
Content = m.Request | FurtherRequest

_FURTHER = {kind.model_fields["type"].default: kind for kind in get_args(FurtherRequest)}
_ID: TypeAdapter[str] = TypeAdapter(Name)


class Received(NamedTuple):
    id: str
    ticket: object
    content: Content


def read_request(payload: bytes) -> Received | m.Rejection:
    """Never raises."""
    if len(payload) > LONGEST_REQUEST:
        return syntax_rejection(None, f"longer than {LONGEST_REQUEST} bytes")
    try:
        fields = json.loads(payload)
        if not isinstance(fields, dict):
            return syntax_rejection(None, "a request is a JSON object")
        ticket = fields.pop("ticket", None)
        if isinstance(kind := fields.get("type"), str) and kind in _FURTHER:
            return _read_further(_FURTHER[kind], fields, ticket)
        request = m.parse_request(json.dumps(fields))
    except (ValueError, RecursionError) as error:
        return syntax_rejection(None, f"this is not JSON: {error}")
    return request if isinstance(request, m.Rejection) else Received(request.id, ticket, request)


def syntax_rejection(request_id: str | None, detail: str) -> m.RequestRejectedEvent:
    code = m.RejectCode.SYNTAX
    failure = m.Failure(
        code=code, check="syntax_check", cause="request", detail=printable(detail[:500])
    )
    return m.RequestRejectedEvent(request_id=request_id, reason=code, failures=(failure,))


def _read_further(kind: Any, fields: dict[str, Any], ticket: object) -> Received | m.Rejection:
    try:
        request_id = _ID.validate_python(fields.get("id"))
    except ValidationError:
        return syntax_rejection(None, "id: give a text of 1 to 128 characters")
    if "id" not in kind.model_fields:
        del fields["id"]
    try:
        return Received(request_id, ticket, kind.model_validate_json(json.dumps(fields)))
    except ValidationError as error:
        return syntax_rejection(request_id, first_fault(error))
