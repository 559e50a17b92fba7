"""Generates a Wireshark dissector in Lua from the telegram layouts."""

import json
from collections.abc import Mapping
from dataclasses import replace

from jinja2 import Environment, PackageLoader, StrictUndefined

from protocols.rasta import STANDARD_MD4_IV, PduType, Reason, describe_reason
from protocols.rasta.md4 import Words
from protocols.sci import Dialect, Protocol
from protocols.sci.codec import OTHER_PROTOCOLS, PROTOCOLS
from protocols.sci.generic import GenericPayload
from protocols.sci.layout import Encoding, Field, Layout
from rig.capture.readings import CODECS
from rig.capture.shape import BODY_SIZES

_FIELD_TYPES = {
    Encoding.CHOICE: "string",
    Encoding.COUNTED_CHOICES: "string",
    Encoding.BYTES: "bytes",
    Encoding.COUNTED_BYTES: "bytes",
    Encoding.REST: "bytes",
}


def lua_dissector(
    md4_iv: Words | None = None,
    dialect: Dialect | None = None,
    lc_codes: tuple[Layout, ...] | None = None,
) -> str:
    """The words and the dialect become the defaults of the dissector's preferences."""
    forms: dict[str, list[dict[str, object]]] = {}
    fields: dict[str, str] = {}
    for codec in CODECS:
        for protocol in Protocol:
            for layout in replace(codec, lc_codes=lc_codes).layouts(protocol):
                on_wire = layout.type_code.to_bytes(2, codec.dialect.type_byte_order.value)
                same_start = forms.setdefault(f"{protocol.code:02x}{on_wire.hex()}", [])
                _add(same_start, _form(protocol, layout, fields), codec.dialect)
    dialects = [str(codec.dialect) for codec in CODECS]
    # Not HTML: `lua` quotes each value.
    environment = Environment(
        loader=PackageLoader("rig.capture"), undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters["lua"] = _lua
    return environment.get_template("dissector.lua.j2").render(
        forms=forms,
        fields=fields,
        protocols=OTHER_PROTOCOLS | PROTOCOLS,
        types={kind.value: kind.name for kind in PduType},
        body_sizes=BODY_SIZES,
        reasons={reason.value: describe_reason(reason).split("(")[1][:-1] for reason in Reason},
        words=",".join(f"{word:08x}" for word in md4_iv or STANDARD_MD4_IV),
        dialects=dialects,
        default_dialect=dialects.index(dialect) + 1 if dialect else 0,
    )


def _add(forms: list[dict[str, object]], form: dict[str, object], dialect: Dialect) -> None:
    """A form that several dialects share is written once."""
    for known in forms:
        if form.items() <= known.items():
            known[dialect] = True
            return
    forms.append(form | {dialect: True})


def _form(protocol: Protocol, layout: Layout, fields: dict[str, str]) -> dict[str, object]:
    group = "pdi" if issubclass(layout.payload, GenericPayload) else protocol.name.lower()
    for field in layout.fields:
        fields[f"sci.{group}.{field.name}"] = _FIELD_TYPES.get(field.encoding, "uint16")
    return {
        "name": layout.name,
        "length": layout.length,
        "variable": layout.variable,
        "provisional": layout.provisional,
        "fields": [_field(f"sci.{group}.{field.name}", field) for field in layout.fields],
    }


def _field(key: str, field: Field) -> dict[str, object]:
    return {
        "key": key,
        "name": field.name,
        "offset": field.offset,
        "size": field.size,
        "encoding": field.encoding,
        "little": field.byte_order == "little",
        "values": {code: str(value).lower() for code, value in field.values.items()},
        "labels": field.labels,
        "permitted": [[each[0], each[-1]] for each in field.permitted],
    }


def _lua(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"[{_lua(key)}]={_lua(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "{" + ", ".join(map(_lua, value)) + "}"
    return json.dumps(value, ensure_ascii=False)
