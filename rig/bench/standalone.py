"""A bench of one subsystem, from the LINK flags."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gateway.config import Document, Place
from gateway.errors import BadInput
from gateway.text import suggestion
from rig.bench.file import FORMAT_VERSION, Side
from rig.bench.kinds import KINDS
from rig.bench.link_planning import OTHER_SIDE
from rig.bench.loading import plan_bench
from rig.bench.plan import BenchPlan
from rig.cli.link_flags import LinkFlags

_DEFAULT_IDS = {"interlocking": "0x61", "controller": "0x62"}
_DEFAULT_ADDRESSES = {
    "interlocking": ["127.0.0.1:9998", "127.0.0.1:9999"],
    "controller": ["127.0.0.1:8888", "127.0.0.1:8889"],
}


class _Flags(Document):
    """A bench file whose problems are told by flag instead of by line."""

    def __init__(self, data: Mapping[str, Any], ours: Side) -> None:
        super().__init__(json.dumps(_without_gaps(data), indent=1, ensure_ascii=False), "flags")
        self._ours = ours

    def problem(self, place: Place, message: str) -> BadInput:
        return BadInput(f"{self._flag([str(key) for key in place])}: {message}")

    def _flag(self, place: list[str]) -> str:
        keys = [key for key in place if not key.isdecimal() and "[" not in key] or ["element"]
        side = place[2] if place[:1] == ["links"] and len(place) > 2 else "controller"
        own = self._ours == ("interlocking" if place[:1] == ["interlocking"] else side)
        if keys[-1] == "addresses":
            return "--local" if own else "--remote"
        if keys[-1] in ("id", "name", "technical_name"):
            return f"--{'' if own else 'remote-'}{keys[-1].removeprefix('technical_')}"
        flag = keys[-1] if hasattr(LinkFlags, keys[-1]) or "model" in keys else "element"
        return f"--{flag.replace('_', '-')}"


def standalone_bench(
    kind: str, flags: LinkFlags, *, ours: Side, settings: Mapping[str, Any] | None = None
) -> BenchPlan:
    """railrig plays `ours`, and a device the other side. `settings` are the subsystem's keys."""
    if kind not in KINDS:
        raise BadInput(f"{kind!r} is no kind of subsystem; {suggestion(kind, KINDS)}")
    theirs = OTHER_SIDE[ours]
    names = {ours: flags.name, theirs: flags.remote_name}
    controller = names["controller"] or f"{KINDS[kind].PROTOCOL.name}01"
    element = flags.element or controller
    subsystem = {
        "link": controller,
        "technical_name": controller,
        "controller": "railrig" if ours == "controller" else "device",
        "checksum": flags.checksum,
        **KINDS[kind].standalone(element),
        **(settings or {}),
    }
    data = {
        "version": FORMAT_VERSION,
        "interlocking": {
            "name": names["interlocking"],
            "played_by": "railrig" if ours == "interlocking" else "device",
        },
        "dialect": flags.dialect,
        "pdi_version": flags.pdi_version,
        "encodings": {"lc_codes": flags.lc_codes},
        "rasta": {
            key: getattr(flags, key)
            for key in ("check_code", "safety_code", "md4_iv", "t_max", "t_h")
        },
        "links": {controller: _link(flags, ours, theirs)},
        KINDS[kind].SECTION: {element: subsystem},
    }
    return plan_bench(_Flags(data, ours), Path(kind))


def _link(flags: LinkFlags, ours: Side, theirs: Side) -> dict[str, Any]:
    if len(flags.local or ()) != len(flags.remote or ()):
        raise BadInput("give --local and --remote equally often: once for each channel")
    if flags.role not in (None, "client", "server"):
        raise BadInput(f"--role: {flags.role!r} is neither client nor server")
    if flags.transport not in (None, "udp", "tcp"):
        raise BadInput("--transport: udp or tcp; TLS and serial lines need a bench file")
    return {
        "transport": flags.transport,
        "client": flags.role and (ours if flags.role == "client" else theirs),
        ours: {
            "id": flags.id or _DEFAULT_IDS[ours],
            "addresses": flags.local or _DEFAULT_ADDRESSES[ours],
        },
        theirs: {
            "id": flags.remote_id or _DEFAULT_IDS[theirs],
            "addresses": flags.remote or _DEFAULT_ADDRESSES[theirs],
        },
    }


def _without_gaps(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _without_gaps(item) for key, item in value.items() if item is not None}
    return value
