"""What is fuzzed. A target takes any bytes, and may raise nothing but its parser's own error."""

import contextlib
import functools
import json
import struct
import tempfile
from collections.abc import Callable
from pathlib import Path
from random import Random
from typing import NamedTuple

import bench_configs
from firmware_stubs.boards.serial_board import SerialResponder
from firmware_stubs.boards.terminals import Terminals
from gateway.aps import Aps
from gateway.aps import messages as m
from gateway.aps.map import load_map
from gateway.config import Document
from gateway.config.files import decode_text
from gateway.errors import BadInput
from gateway.mqtt.reading import read_request
from gateway.virtual_time import run_on_virtual_time
from protocols.rasta import Pdu, PduCodec, PduError, PduType, RastaParameters, dissect
from protocols.rasta.connection import Connection
from protocols.rasta.framing import LengthFraming, SlipFraming
from protocols.rasta.md4 import STANDARD_MD4_IV
from protocols.sci import Codec, ContentError, Dialect, FormalError, Protocol
from protocols.serial_board import Frame, FrameReader, State
from rig.bench.loading import plan_bench, shipped_benches
from rig.bench.summary import summarise
from tests.fuzz.requests import FIRST_MP, REQUESTS, TRAIN

JUNCTION = bench_configs.FOLDER / "maps" / "junction.yaml"
CODECS = [Codec(dialect) for dialect in Dialect]
_STEP = struct.Struct("<BB5bB")


def rasta(data):
    """As a datagram, as a stream, and as PDUs with good codes and nearly right numbers."""
    with contextlib.suppress(PduError):
        dissect(data, STANDARD_MD4_IV)
    for framing in LengthFraming(), SlipFraming():
        with contextlib.suppress(PduError):
            list(framing.feed(data))
    _play_pdus(data)


def _play_pdus(data):
    ends = [Connection(a, 3 - a, RastaParameters(), channels=1, rng=Random(a)) for a in (2, 1)]
    now = 0.0
    while len(data) >= _STEP.size:
        choice, pause, *offsets, size = _STEP.unpack_from(data)
        body, data = data[_STEP.size :][: size % 20], data[_STEP.size + size % 20 :]
        now += pause / 100
        for end in ends:
            if end.safety.state.name == "CLOSED":
                end.open(now)
            if end.deadline() <= now:
                end.tick(now)
        _exchange(ends, now)
        sender, receiver = ends[choice & 1], ends[~choice & 1]
        if choice & 2 and sender.up:
            sender.send(body or b"x", now)
        sender.safety.now = now
        pdu = sender.safety.build(list(PduType)[choice >> 5], body)
        number, *fields = (
            (value + offset**3) % 2**32
            for value, offset in zip((sender.redundancy.seq_tx, *pdu[3:7]), offsets, strict=True)
        )
        receiver.receive(sender.codec.encode(number, Pdu(*pdu[:3], *fields, body)), 0, now)
        receiver.receive(body, 0, now)


def _exchange(ends, now):
    for _ in range(100):
        if not any(end.datagrams for end in ends):
            return
        for sender, receiver in ends, reversed(ends):
            while sender.datagrams:
                receiver.receive(sender.datagrams.popleft(), 0, now)
    raise AssertionError("the two ends answer each other for ever")


def sci(data):
    for codec in CODECS:
        try:
            telegram = codec.decode(data)
            assert codec.decode(codec.encode(telegram)) == telegram
        except FormalError:
            continue
        except ContentError as error:
            telegram = error.telegram
        assert json.dumps(telegram.to_json())
        assert str(telegram)


def serial(data):
    for frame in FrameReader().read(data):
        assert FrameReader().read(frame.encode()) == [frame]
    with contextlib.suppress(struct.error):
        assert State.decode(data).encode() == data

    async def ask():
        board = SerialResponder(Terminals(8, 8))
        for number, piece in enumerate(filter(None, data.split(b"\xaa")[:50])):
            request = Frame(piece[0] % 8, number, piece[1:40])
            (reply,) = FrameReader().read(board(request.encode()))
            assert reply.sequence == number

    run_on_virtual_time(ask())


def bench(data):
    with contextlib.suppress(BadInput):
        document = Document(decode_text(data, "fuzz"), "fuzz")
        assert json.dumps(summarise(plan_bench(document, bench_configs.FOLDER / "fuzz.yaml")))


def track_map(data):
    with tempfile.TemporaryDirectory() as folder, contextlib.suppress(BadInput):
        path = Path(folder, "map.yaml")
        path.write_bytes(data)
        Aps(load_map(path)).snapshot()


@functools.cache
def _junction():
    return load_map(JUNCTION)


def _railway_with_a_train():
    track = _junction()
    aps = Aps(track)
    for name in track.sections:
        aps.observe(m.SectionObserved(element=name, occupancy="vacant"), 0.0)
    for name in "W1", "W2", "W3", "D1":
        aps.observe(m.PointObserved(element=name, connected=True, position="right"), 0.0)
    aps.observe(m.CrossingObserved(element="LX1", connected=True), 0.0)
    aps.observe(m.PositionReport(train="T", extent=TRAIN, speed=0, integrity="confirmed"), 0.0)
    aps.observe(m.SectionObserved(element="TW1", occupancy="occupied"), 0.0)
    assert aps.request(m.MpRequest(**FIRST_MP), 0.0).answer.granted
    return aps


def request(data):
    """Every request gets an answer that can be published, and leaves a state that can be saved."""
    received = read_request(data)
    if isinstance(received, m.Rejection):
        assert received.model_dump_json()
        return
    aps = _railway_with_a_train()
    if isinstance(received.content, m.Request):
        assert aps.request(received.content, 1.0).answer.model_dump_json()
    elif isinstance(received.content, m.PositionReport):
        with contextlib.suppress(BadInput):
            aps.observe(received.content, 1.0)
    assert Aps(_junction(), saved=json.loads(json.dumps(aps.take_changes()))).snapshot()


def _rasta_seeds():
    heartbeat = Pdu(PduType.HB, 2, 1, 5)
    steps = [_STEP.pack(kind << 5 | 2, 10, 0, 0, 0, 0, 0, 0) * 3 for kind in range(8)]
    return [PduCodec().encode(0, heartbeat), *steps]


def _sci_seeds():
    return [
        bytes([protocol.code])
        + layout.type_code.to_bytes(2, codec.dialect.type_byte_order)
        + b"A".ljust(20, b"_") * 2
        + b"\x01" * (layout.length - 43)
        for codec in CODECS
        for protocol in Protocol
        if codec.supports(protocol)
        for layout in codec.layouts(protocol)
    ]


def _request_seeds():
    return [json.dumps(each).encode() for each in REQUESTS]


class Target(NamedTuple):
    run: Callable
    seeds: Callable
    text: bool = False


TARGETS = {
    "rasta": Target(rasta, _rasta_seeds),
    "sci": Target(sci, _sci_seeds),
    "serial": Target(serial, lambda: [Frame(1, 1).encode(), b"\x02\x03\xe8\0\0\0\0\xaa\x04\x01"]),
    "bench": Target(
        bench,
        lambda: [path.read_bytes() for name, path in shipped_benches().items() if name != "region"],
        text=True,
    ),
    "map": Target(track_map, lambda: [JUNCTION.read_bytes()], text=True),
    "request": Target(request, _request_seeds, text=True),
}
