"""The bench that a replay runs against. No address is ever taken from the capture."""

import json
import statistics
from dataclasses import replace
from pathlib import Path
from typing import Any

from gateway.config import Document
from gateway.errors import BadInput
from protocols.sci import Protocol, generic, ls, point, tds
from rig.bench.file import FORMAT_VERSION, Side
from rig.bench.kinds import KINDS
from rig.bench.loading import plan_bench
from rig.bench.plan import BenchPlan, SubsystemPlan
from rig.bench.standalone import standalone_bench
from rig.capture.replay.script import Script
from rig.cli.link_flags import LinkFlags


def subsystem_in(plan: BenchPlan, script: Script) -> SubsystemPlan:
    recorded = [*script.names(generic=True), *script.names()]
    for subsystem in plan.subsystems.values():
        pdi = subsystem.pdi
        if pdi.protocol == script.protocol and {pdi.subsystem, *pdi.elements} & set(recorded):
            return subsystem
    raise BadInput(f"the bench {plan.name} has no {script.protocol} subsystem {recorded[0]!r}")


def emulated(script: Script) -> BenchPlan:
    """railrig's own controller and interlocking side, named and set up as the recorded ones."""
    kind, flags = KINDS[_kind(script)], _recorded_flags(script, "interlocking")
    assert flags.element
    subsystem = {
        "technical_name": flags.remote_name,
        "checksum": flags.checksum,
        **kind.standalone(flags.element),
        **_recorded_settings(script),
    }
    data = {
        "version": FORMAT_VERSION,
        "interlocking": {"name": flags.name},
        "dialect": flags.dialect,
        **({"pdi_version": flags.pdi_version} if flags.pdi_version else {}),
        kind.SECTION: {flags.element: {key: value for key, value in subsystem.items() if value}},
    }
    try:
        return plan_bench(Document(json.dumps(data, ensure_ascii=False), "capture"), Path("replay"))
    except BadInput as error:
        raise BadInput(f"cannot emulate what the capture shows; give --bench ({error})") from None


def real(script: Script, flags: LinkFlags, ours: Side) -> BenchPlan:
    """A device at the addresses in the flags. Other flags default to what was recorded."""
    if not flags.remote:
        raise BadInput(f"{flags.given[0]} describes a real counterpart; give --local and --remote")
    given = {name: value for name, value in vars(flags).items() if value}
    settings = _recorded_settings(script)
    settings.pop("model", None)
    flags = replace(_recorded_flags(script, ours), **given)
    return standalone_bench(_kind(script), flags, ours=ours, settings=settings)


def renaming(script: Script, flags: LinkFlags, ours: Side) -> dict[str, str]:
    """Recorded identifiers, and what --name, --remote-name and --element put in their place."""
    recorded = _recorded_flags(script, ours)
    if flags.element and len(script.names()) > 1:
        raise BadInput("--element can rename only the one element of a connection that has one")
    pairs = (
        (getattr(recorded, key), getattr(flags, key)) for key in ("name", "remote_name", "element")
    )
    return {old: new for old, new in pairs if old and new}


def _kind(script: Script) -> str:
    return next(name for name, kind in KINDS.items() if script.protocol == kind.PROTOCOL)


def _recorded_flags(script: Script, ours: Side) -> LinkFlags:
    technical, operational = script.names(generic=True), script.names()
    connection, codes = script.connection, script.connection.codes
    ends = [
        (script.interlocking, script.interlocking_name),
        (script.interlocking.peer, (technical or operational)[0]),
    ]
    (own, name), (other, remote_name) = ends if ours == "interlocking" else reversed(ends)
    payloads = [each.reading.payload for each in script.decoded]
    answer = next((each for each in payloads if isinstance(each, generic.MsgPdiVersionCheck)), None)
    check = next((each for each in payloads if isinstance(each, generic.CdPdiVersionCheck)), answer)
    return LinkFlags(
        id=str(own.id),
        remote_id=str(other.id),
        role="client" if own is connection.client else "server",
        name=name,
        remote_name=remote_name,
        element=(operational or technical)[0],
        dialect=connection.dialects[script.protocol][0],
        check_code=codes.check_code,
        safety_code=codes.safety_code,
        pdi_version=str((answer or check).pdi_version) if check else None,
        checksum=answer.checksum.hex() or None if answer else None,
    )


def _recorded_settings(script: Script) -> dict[str, Any]:
    if script.protocol == Protocol.P:
        return {"model": _point_model(script)}
    if vectors := _signal_vectors(script):
        aspects = {
            f"aspect{n}": {"vector": v, "lamps": [f"lamp{n}"]} for n, v in enumerate(vectors)
        }
        return {"aspects": aspects, "dark_switching": True}
    sections = script.names(tds.MsgTvpsOccupancyStatus) if script.protocol == Protocol.TDS else []
    if not sections:
        return {}
    return {
        "sections": {
            name: {"entry": f"sensor{place}", "exit": f"sensor{place + 1}"}
            for place, name in enumerate(sections)
        },
        "detection_points": {
            name: {"sensor": "sensor0"} for name in script.names(tds.MsgTdpStatus)
        },
    }


def _signal_vectors(script: Script) -> list[str]:
    """The first to appear is taken for the most restrictive, as a signal starts with that."""
    payloads = (each.reading.payload for each in script.decoded)
    vectors = dict.fromkeys(each.vector for each in payloads if isinstance(each, ls.AspectPayload))
    return [bytes(vector).hex(" ") for vector in vectors if set(vector) != {ls.UNLIT}]


def _point_model(script: Script) -> dict[str, object]:
    """It starts where the recorded point did, and throws as fast."""
    model: dict[str, object] = {}
    throws = []
    for each in script.decoded:
        payload = each.reading.payload
        if isinstance(payload, point.MsgPointPosition) and payload.position in ("left", "right"):
            other = "left" if payload.position == "right" else "right"
            was_thrown = each.answers is not None and not each.answers.needless
            model.setdefault("position", other if was_thrown else payload.position)
            if each.answers and was_thrown:
                throws.append(each.message.time - each.answers.time)
    if throws:
        model["throw_time"] = round(min(max(statistics.median(throws), 0.1), 11.0), 3)
    return model
