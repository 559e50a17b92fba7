"""Links, boards and telegrams, read at the moment when a browser looks at them."""

import asyncio
import time
from collections.abc import Mapping
from typing import Any

from gateway.boards import Board, Wire
from gateway.links import Link
from gateway.pdi import Exchange
from protocols.equipment.point import CONTACTS, machine_signal
from protocols.sci import Codec, ContentError, FormalError
from protocols.sci.layout import HEADER_LENGTH, IDENTIFIER_LENGTH, Encoding, Field
from protocols.signals import Level
from rig.bench.kinds.point import PointSubsystem
from rig.bench.running import Bench

Json = dict[str, Any]

_SENDER = HEADER_LENGTH - 2 * IDENTIFIER_LENGTH


def link_health(link: Link) -> Json:
    health = link.health()
    return {
        "ids": [link.local_id, link.remote_id],
        "round_trip": health.round_trip if health.up else None,
        "disconnects": health.disconnects,
        "retransmissions": health.retransmissions_requested + health.retransmissions_served,
        "rejected": sum(health.rejected.values()),
        "advice": [] if health.up else health.advice(),
        "channels": [
            {
                "description": channel.description,
                "alive": channel.alive,
                "sent": channel.sent,
                "received": channel.received,
                "loss": channel.loss,
                "lag": channel.lag,
                "problem": channel.problem,
            }
            for channel in health.channels
        ],
    }


def subsystem_signals(bench: Bench, name: str) -> Json:
    """Its PDI connection, and the level at each of its terminals."""
    subsystem, host = bench.plan.subsystems[name], bench.field.hosts.get(name)
    pdi = bench.connections.get(name) or (host.pdi if host else None)
    wires = subsystem.wiring if name in bench.field.ports else {}
    levels = {signal: _levels(bench.boards[w.board or ""], w) for signal, w in wires.items()}
    values = {signal: _value(wires[signal], each) for signal, each in levels.items()}
    return {
        "pdi": pdi and {"state": pdi.state, "cause": pdi.cause},
        "signals": [
            {
                "name": signal,
                "board": wire.board,
                "wire": str(wire),
                "output": wire.is_output,
                "levels": list(levels[signal].values()),
                "value": values[signal],
            }
            for signal, wire in wires.items()
        ],
        "patterns": _patterns(subsystem.entry, values) if wires else [],
    }


def _levels(board: Board, wire: Wire) -> dict[int, Level]:
    terminals = board.outputs if wire.is_output else board.inputs
    return {channel: terminals[channel] for channel in wire.channels}


def _value(wire: Wire, levels: Mapping[int, Level]) -> Level:
    """What the terminals mean. A pair that disagrees means nothing."""
    return next((value for value in (False, True) if wire.levels(value) == levels), None)


def _patterns(entry: object, levels: Mapping[str, Level]) -> list[Json]:
    if not isinstance(entry, PointSubsystem) or not entry.four_wire:
        return []
    digits = {True: "1", False: "0", None: "?"}
    return [
        {
            "pattern": "".join(digits[levels.get(machine_signal(number, c))] for c in CONTACTS),
            "left": entry.end_pattern("left"),
            "right": entry.end_pattern("right"),
        }
        for number in range(1, len(entry.machines) + 1)
    ]


def telegram_row(subsystem: str, exchange: Exchange) -> Json:
    age = asyncio.get_running_loop().time() - exchange.time
    return {
        "time": time.time() - age,
        "subsystem": subsystem,
        "sent": exchange.sent,
        "hex": exchange.data.hex(),
        "error": exchange.error,
    } | (exchange.telegram.to_json() if exchange.telegram else {})


def decoded_bytes(data: bytes, codec: Codec) -> Json:
    """Each field of a telegram, with its place and its bytes."""
    error = None
    try:
        telegram = codec.decode(data)
    except FormalError as formal:
        return {"error": str(formal), "fields": [_field(data, "unreadable", 0, len(data), "")]}
    except ContentError as content:
        telegram, error = content.telegram, str(content)
    layouts = codec.layouts(telegram.protocol)
    layout = next(each for each in layouts if each.payload is type(telegram.payload))
    values = telegram.to_json()["fields"]
    fields = [
        _field(data, "protocol type", 0, 1, telegram.protocol),
        _field(data, "message type", 1, 2, telegram.name),
        _field(data, "sender", _SENDER, IDENTIFIER_LENGTH, telegram.sender),
        _field(data, "receiver", _SENDER + IDENTIFIER_LENGTH, IDENTIFIER_LENGTH, telegram.receiver),
    ]
    for each in layout.fields:
        value = values.get(each.name)
        if isinstance(value, int) and value in each.labels:
            value = f"{value} ({each.labels[value]})"
        fields.append(_field(data, each.name, each.offset, _size(each, data), value))
    return {"error": error, "provisional": layout.provisional, "fields": fields}


def _size(field: Field, data: bytes) -> int:
    if field.encoding is Encoding.REST:
        return len(data) - field.offset
    return field.size + (data[field.offset] if field.counted else 0)


def _field(data: bytes, name: str, offset: int, size: int, value: object) -> Json:
    hex_digits = data[offset : offset + size].hex(" ")
    return {"name": name, "offset": offset, "hex": hex_digits, "value": value}
