"""SCI commands from JSON. The codec's layouts say which there are, for any interface."""

import dataclasses
import functools
import json
from typing import Any, get_type_hints

from pydantic import BaseModel, ConfigDict, ValidationError, create_model

from gateway.elements import Element
from gateway.text import suggestion
from protocols.sci import Codec, Payload, Protocol, Telegram, TelegramError
from protocols.sci.generic import GenericPayload
from protocols.sci.telegram import UninterpretedPayload


def commands_of(codec: Codec, protocol: Protocol) -> dict[str, type[Payload]]:
    payloads = (layout.payload for layout in codec.layouts(protocol))
    return {
        payload.NAME: payload
        for payload in payloads
        if payload.is_command() and not issubclass(payload, GenericPayload | UninterpretedPayload)
    }


def fields_model(payload: type) -> type[BaseModel]:
    return _fields_model(payload)


@functools.cache
def _fields_model(payload: type) -> type[BaseModel]:
    types = get_type_hints(payload)
    fields: dict[str, Any] = {
        field.name: (
            types[field.name],
            ... if field.default is dataclasses.MISSING else field.default,
        )
        for field in dataclasses.fields(payload)
    }
    config = ConfigDict(extra="forbid", strict=True, val_json_bytes="hex", ser_json_bytes="hex")
    return create_model(f"{payload.__name__}Fields", __config__=config, **fields)


def read_command(element: Element, name: str, fields: dict[str, Any]) -> Payload:
    """Raises ValueError, unless it is a permitted telegram for the element's interface."""
    settings = element.pdi.settings
    known = commands_of(settings.codec, settings.protocol)
    if name not in known:
        raise ValueError(f"{element.name} takes no {name!r}; {suggestion(name, known)}")
    try:
        payload = known[name](
            **dict(fields_model(known[name]).model_validate_json(json.dumps(fields)))
        )
        settings.codec.encode(
            Telegram(settings.protocol, settings.interlocking, element.name, payload)
        )
    except ValidationError as error:
        raise ValueError(first_fault(error)) from None
    except TelegramError as error:
        raise ValueError(str(error)) from None
    return payload


def first_fault(error: ValidationError) -> str:
    fault = error.errors()[0]
    return f"{'.'.join(map(str, fault['loc'])) or 'request'}: {fault['msg']}"
