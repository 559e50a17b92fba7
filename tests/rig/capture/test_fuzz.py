"""Whatever the bytes, the analysis ends with findings or a clear error, and every view renders."""

import gzip
import io
import json
import os
import random

import pytest

from gateway.errors import BadInput
from protocols.rasta import PduCodec, PduType, connection_body, data_body, disconnection_body
from protocols.sci import Codec, Dialect, Protocol
from protocols.sci.point import CdMovePoint, MsgPointPosition
from rig.capture import listing
from rig.capture.analysis import Analysis
from rig.capture.files import CaptureFiles
from rig.capture.history import History
from rig.capture.report import html_report
from rig.capture.summary import summary
from tests.rig.capture import traffic
from tests.rig.capture.test_reading import tcp_frames

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "100"))
CODECS = [PduCodec("none"), PduCodec(), PduCodec("full", "d", traffic.OWN_WORDS)]


def examine(records, render):
    analysis = Analysis()
    history, rows = History(analysis), listing.CsvWriter(io.StringIO())
    analysis.interfaces.listeners += [history.telegram, rows.add, listing.line, listing.as_json]
    analysis.run(records(analysis))
    result = json.loads(json.dumps(analysis.to_json(), allow_nan=False))
    assert result["connections"] or result["findings"]
    assert all(1 <= each["frame"] <= result["frames"] + 1 for each in result["findings"])
    assert all(map(str.isprintable, summary(analysis, "x", True).replace("\x1b[", "").split("\n")))
    if render:
        assert "</html>" in html_report(analysis, history, "x")


def mangled(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 3, 30])):
        place = rng.randrange(rng.choice([min(100, len(content)), len(content)]))
        spoilt = rng.choice([b"", b"\0" * 4, b"\xff" * 4, rng.randbytes(1), rng.randbytes(4)])
        content[place : place + (len(spoilt) or 3)] = spoilt
    return bytes(content[: rng.choice([None, None, rng.randrange(len(content))])])


def healthy(rng):
    talk = traffic.Talk(rng.choice(CODECS)).connect().establish(MsgPointPosition("right"))
    return traffic.frames_of(talk.say(CdMovePoint("left")).wait(1).close())


def test_files_with_random_damage(tmp_path):
    path = tmp_path / "capture"
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        frames = healthy(rng) if seed % 3 else tcp_frames(lambda n, _: [(0, 20), (20, n)], rng)
        content = rng.choice([traffic.pcap, traffic.pcapng])(frames)
        path.write_bytes(
            mangled(gzip.compress(content, mtime=0) if seed % 7 == 0 else content, rng)
        )
        try:
            examine(lambda a: CaptureFiles([path]).records(a.file_ends_badly), seed % 10 == 0)
        except BadInput as error:
            assert str(path) in str(error), seed


@pytest.mark.parametrize("link_type", [0, 1, 101, 113, 276])
def test_frames_with_random_damage(link_type):
    heads = {
        0: bytes(4),
        1: bytes(12) + b"\x08\0",
        113: bytes(14) + b"\x08\0",
        276: b"\x08" + bytes(19),
    }
    for seed in range(ROUNDS // 10):
        rng = random.Random(seed)
        records = []
        for time, data in healthy(rng):
            ip = rng.choice(
                [data[14:], b"\x60" + bytes(5) + bytes([rng.choice([0, 6, 17, 44])]) + data]
            )
            whole = heads.get(link_type, b"") + ip
            records.append((time, link_type, mangled(whole, rng), len(whole)))
        examine(lambda _, records=records: records, render=False)


def any_telegram(rng):
    codec, protocol = (
        Codec(rng.choice([Dialect.BL4R2] * 9 + list(Dialect))),
        rng.choice(list(Protocol)),
    )
    layout = rng.choice(codec.layouts(protocol))
    head = bytes([protocol.code]) + layout.type_code.to_bytes(
        2, codec.dialect.type_byte_order.value
    )
    names = b"".join(rng.choice([b"A", b"A", b"<\x07"]).ljust(20, b"_") for _ in range(2))
    return head + names + bytes(rng.choices([1, 1, 1, 2, 2, 3, 0], k=layout.length - 43))


def test_well_formed_pdus_in_a_senseless_order():
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        talk = traffic.Talk(rng.choice(CODECS), sn=rng.choice([0, 2**32 - 9]))
        for _ in range(80):
            end = rng.choice([talk.client, talk.server])
            kind = rng.choices(list(PduType), [1, 1, 2, 2, 1, 8, 25, 3])[0]
            body = {
                PduType.ConnReq: connection_body(20),
                PduType.ConnResp: connection_body(20),
                PduType.DiscReq: disconnection_body(rng.choice([0, 4, 4, 7, 99])),
            }.get(kind, b"")
            if kind in (PduType.Data, PduType.RetrData):
                body = data_body(any_telegram(rng) for _ in range(rng.randint(1, 3)))
            end.sn += rng.choices([0, -1, -3, 2**31, 5000], [90, 3, 3, 1, 1])[0]
            talk.time += rng.choice([0, 0, 0.1, 3, 30])
            talk.send(end, kind, body, heard=rng.random() < 0.8, captured=rng.random() < 0.9)
        snap = rng.choice([9999, 9999, 9999, 62, 79, 100])
        records = [(time, 1, data[:snap], len(data)) for time, data in traffic.frames_of(talk)]
        examine(lambda _, records=records: records, render=seed % 10 == 0)
