"""Answers to the requests for which the papers define none."""

from gateway.aps.messages import (
    BaseRequest,
    Failure,
    RejectCode,
    RequestGrantedEvent,
    RequestRejectedEvent,
)

Verdict = RequestGrantedEvent | RequestRejectedEvent


def granted(request: BaseRequest) -> RequestGrantedEvent:
    return RequestGrantedEvent(request_id=request.id)


def rejected(request: BaseRequest, failures: list[Failure]) -> RequestRejectedEvent:
    reason = RejectCode(failures[0].code)
    return RequestRejectedEvent(request_id=request.id, reason=reason, failures=tuple(failures))


def unknown(request: BaseRequest, kind: str, name: str) -> RequestRejectedEvent:
    code, detail = RejectCode.UNKNOWN_OBJECT, f"there is no such {kind}"
    return rejected(
        request, [Failure(code=code, check="existence_check", cause=name, detail=detail)]
    )
