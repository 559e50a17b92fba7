"""The JSON Schema of all MQTT traffic. `python -m gateway.mqtt.schema` writes its file."""

import json
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ConfigDict, create_model
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from gateway import elements
from gateway.aps import messages as m
from gateway.aps_service.field import ElementMessage, ElementState
from gateway.aps_service.neighbours import NeighbourMessage
from gateway.mqtt import messages
from gateway.mqtt.reading import Content
from gateway.mqtt.reporting import Control
from gateway.mqtt.telegrams import commands_of, fields_model
from protocols.sci import Codec, Dialect, Protocol

FILE = Path(__file__).with_name(f"schema-v{messages.SCHEMA_VERSION}.json")

Schema = dict[str, Any]

_BY_TOPIC: dict[str, tuple[Any, ...]] = {
    "request": get_args(Content),
    "answer": (
        *get_args(m.AnswerEvent),
        messages.RequestRefusedEvent,
        messages.FlankProtectionProposal,
    ),
    "event": (*get_args(m.Event), ElementMessage),
    "state": (
        *(get_args(field.annotation)[1] for field in m.Snapshot.model_fields.values()),
        ElementState,
    ),
    "status": (messages.Status,),
    "control": get_args(Control),
    "report": (messages.GatewayReport,),
    "handover": (NeighbourMessage,),
}


class _Untitled(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def build_schema() -> Schema:
    states, commands = _state_models(), _command_models()
    models = [*(model for each in _BY_TOPIC.values() for model in each), *states.values()]
    references, whole = models_json_schema(
        [(model, "validation") for model in dict.fromkeys([*models, *commands])],
        schema_generator=_Untitled,
    )
    reference = {model: target for (model, _), target in references.items()}
    definitions = whole["$defs"]
    for definition in definitions.values():
        if "const" in definition.get("properties", {}).get("type", {}):
            definition["required"] = ["type", *definition.get("required", ())]
    for request in _BY_TOPIC["request"]:
        _add_envelope(definitions[request.__name__])
    definitions["ElementState"]["anyOf"] = [
        {"properties": {"kind": {"const": kind}, "state": reference[model]}}
        for kind, model in states.items()
    ]
    definitions["ElementCommand"]["anyOf"] = [
        {"properties": {"telegram": {"const": name}, "fields": reference[model]}}
        for model, name in commands.items()
    ]
    for topic, carried in _BY_TOPIC.items():
        definitions[topic] = {"anyOf": [reference[model] for model in carried]}
    return {
        "$schema": GenerateJsonSchema.schema_dialect,
        "title": f"railrig over MQTT, version {messages.SCHEMA_VERSION}",
        "description": "Each topic's messages are in $defs under its name, such as 'request'.",
        "anyOf": [{"$ref": f"#/$defs/{topic}"} for topic in _BY_TOPIC],
        "$defs": definitions,
    }


def schema_text() -> str:
    """A line for each definition, so that a change shows as the lines that it concerns."""
    schema = build_schema()
    lines = (f"  {json.dumps(name)}: {json.dumps(d)}" for name, d in schema.pop("$defs").items())
    return json.dumps(schema)[:-1] + ', "$defs": {\n' + ",\n".join(lines) + "\n}}\n"


def _add_envelope(request: Schema) -> None:
    request["properties"].setdefault("id", {"type": "string", "minLength": 1, "maxLength": 128})
    request["properties"]["ticket"] = {"type": "string"}
    request["required"] = list(dict.fromkeys([*request["required"], "id", "ticket"]))


def _state_models() -> dict[str, type[BaseModel]]:
    models = {}
    for name in elements.__all__:
        if fields := getattr(getattr(elements, name), "FIELDS", None):
            optional: dict[str, Any] = {field: (kind | None, ...) for field, kind in fields.items()}
            models[name] = create_model(
                f"{name}State",
                __config__=ConfigDict(extra="forbid"),
                connected=(bool, ...),
                **optional,
            )
    return models


def _command_models() -> dict[type[BaseModel], str]:
    return {
        fields_model(payload): name
        for dialect in Dialect
        for protocol in Protocol
        for name, payload in commands_of(Codec(dialect), protocol).items()
    }


if __name__ == "__main__":
    FILE.write_text(schema_text(), encoding="utf-8", newline="\n")
