import contextlib
from random import Random

import pytest

from protocols.sci import Codec, ContentError, Dialect, FormalError, Protocol, Telegram
from protocols.sci.generic import CdPdiVersionCheck, MsgPdiVersionCheck
from protocols.sci.io import CdSetOutputChannels
from protocols.sci.layout import Encoding
from protocols.sci.ls import CdIndicateSignalAspect
from protocols.sci.neupro_lc import CdAnFsue
from protocols.sci.point import (
    CdMovePoint,
    MsgAbilityToMovePoint,
    MsgMovementFailed,
    MsgPointPosition,
    MsgTimeout,
)
from protocols.sci.tds import MsgAdditionalInformation, MsgTvpsOccupancyStatus
from tests.gateway.pdi.ends import raw


def body(codec, protocol, payload):
    data = codec.encode(Telegram(Protocol(protocol), "A", "B", payload))
    assert codec.decode(data).payload == codec.adapt(protocol, payload)
    return data[43:].hex()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "43 to 1024 bytes, not 0"),
        (raw("40 0100", "A", "B", "01" * 982), "not 1025"),
        (raw("41 0100", "A", "B", "01"), "0x41 is unknown"),
        (raw("c0 0700", "A", "B"), "SCI-LX, is not supported"),
        (raw("40 0200", "A", "B"), "no message type 0x0002"),
        (raw("20 1200", "A", "B", "01200760"), "no message type 0x0012 in dialect bl4r2"),
        (raw("40 0100", "A", "B"), "44 bytes in dialect bl4r2, not 43"),
        (raw("40 0100", "A", "B", "0900"), "not 45"),
        (raw("40 2500", "A", "B", "020102ab"), "48 bytes in dialect bl4r2, not 47"),
        (raw("90 0100", "A", "B", "010101"), "45 bytes in dialect bl4r2, not 46"),
    ],
)
def test_formal_errors(data, message):
    with pytest.raises(FormalError, match=message):
        Codec().decode(data)


ASPECT = "01ffffffffff {} 01" + "fe" * 9


@pytest.mark.parametrize(
    ("head", "content", "field", "shown"),
    [
        ("40 0100", "03", "position", 3),
        ("40 2400", "00", "pdi_version", 0),
        ("40 2400", "ff", "pdi_version", 255),
        ("40 2500", "010101ab", "checksum", "ab"),
        ("40 2b00", "04", "reason", 4),
        ("20 1000", "04", "reason", 4),
        ("20 0700", "0100ffffffffff", "able_to_be_forced_to_clear", 0),
        ("20 1200", "012a0760", "speed_kmh", 0x012A),
        ("30 0400", "fe", "luminosity", 0xFE),
        ("30 0100", ASPECT.format("80ff"), "downgrade", 0x80),
        ("30 0100", ASPECT.format("ff00"), "route_low_nibble", 0),
        ("90 0200", "020103", "channels", ["not_disturbed", 3]),
        ("90 0100", "34" + "01" * 52, "channels", ["off"] * 52),
    ],
)
def test_content_errors_carry_the_telegram(head, content, field, shown):
    with pytest.raises(ContentError) as error:
        Codec("bl4r1").decode(raw(head, "A", "B", content))
    assert error.value.telegram.to_json()["fields"][field] == shown


@pytest.mark.parametrize(
    ("protocol", "payload"),
    [
        ("SCI-P", CdMovePoint("no_end_position")),
        ("SCI-P", CdMovePoint(1)),
        ("SCI-P", MsgPointPosition("left", None)),
        ("SCI-P", CdPdiVersionCheck(256)),
        ("SCI-P", MsgPdiVersionCheck("match", 1, bytes(256))),
        ("SCI-TDS", MsgTvpsOccupancyStatus("vacant", 1)),
        ("SCI-TDS", MsgTvpsOccupancyStatus("vacant", filling_level=-2)),
        ("SCI-TDS", MsgAdditionalInformation(10_000, 1)),
        ("SCI-LS", CdIndicateSignalAspect(1, national=b"\x01")),
        ("SCI-LS", CdIndicateSignalAspect(1, route_low_nibble=16)),
        ("SCI-IO", CdSetOutputChannels(("on",) * 52)),
    ],
)
def test_what_is_forbidden_is_not_encoded(protocol, payload):
    with pytest.raises(ContentError):
        body(Codec("bl4r1"), protocol, payload)


def test_identifiers_lose_only_their_trailing_padding():
    telegram = Codec().decode(raw("40 2100", "_a_b ", "ß" * 20))
    assert (telegram.sender, telegram.receiver) == ("_a_b ", "ß" * 20)
    for name in ("x" * 21, "Łódź"):
        with pytest.raises(FormalError, match="not an identifier"):
            Codec().encode(Telegram(Protocol.P, name, "B", telegram.payload))


@pytest.mark.parametrize(
    ("codec", "level", "expected"),
    [
        (Codec(), 4, "0400"),
        (Codec(filling_level_order="big"), 4, "0004"),
        (Codec("neupro"), 4, "0004"),
        (Codec("neupro", filling_level_order="little"), 4, "0400"),
        (Codec(filling_level_signed=True), -2, "feff"),
        (Codec(filling_level_signed=True), 0xFFFF, "ffff"),
    ],
)
def test_filling_level_settings(codec, level, expected):
    status = MsgTvpsOccupancyStatus("occupied", filling_level=level)
    assert body(codec, "SCI-TDS", status)[4:8] == expected
    assert codec.adapt("SCI-TDS", status).filling_level == level


@pytest.mark.parametrize(
    ("setting", "expected"), [("bcd", "0120"), ("bcd_little", "2001"), ("binary", "7800")]
)
def test_measurement_settings(setting, expected):
    codec = Codec("bl4r1", measurements=setting)
    assert body(codec, "SCI-TDS", MsgAdditionalInformation(120, 0))[:4] == expected


@pytest.mark.parametrize(
    ("dialect", "protocol", "said", "heard"),
    [
        ("bl4r1", "SCI-P", MsgPointPosition("unintended"), MsgPointPosition("trailed")),
        ("bl4r2", "SCI-P", MsgPointPosition("trailed"), MsgPointPosition("unintended")),
        ("ccs", "SCI-P", MsgPointPosition("unintended"), MsgPointPosition("trailed", None)),
        ("bl3", "SCI-P", MsgMovementFailed(), MsgTimeout()),
        ("bl3", "SCI-P", MsgAbilityToMovePoint("able"), None),
        (
            "bl3",
            "SCI-TDS",
            MsgTvpsOccupancyStatus("sweeping_train_detected", filling_level=-3),
            MsgTvpsOccupancyStatus("occupied", False, 0xFFFF, "not_applicable", None, None),
        ),
    ],
)
def test_payloads_are_put_into_the_words_of_the_dialect(dialect, protocol, said, heard):
    assert Codec(dialect).adapt(protocol, said) == heard


def test_neupro_crossing_telegrams_have_their_own_codes_and_128_bytes():
    codec = Codec("neupro")
    for head, content, payload in [
        ("60 1000", "01", CdPdiVersionCheck(1)),
        ("60 2000", "020102abcd", MsgPdiVersionCheck("match", 1, b"\xab\xcd")),
        ("60 5500", "0302", CdAnFsue(parameter_j=3, ep=2)),
    ]:
        data = raw(head, "A", "B", content).ljust(128, b"\0")
        assert codec.decode(data).payload == payload
        assert codec.encode(codec.decode(data)) == data
    with pytest.raises(FormalError, match="runs past its end"):
        codec.decode(raw("60 2000", "A", "B", "0201ff").ljust(128, b"\0"))


def plausible(layout, rng):
    """The payload bytes of a telegram, made from the layout's data alone."""
    data = bytearray(layout.length)
    for field in layout.fields:
        codes = list(field.values) or [rng.randrange(256) for _ in range(3)]
        if field.encoding is Encoding.BCD:
            codes = [0x00, 0x19, 0x99, 0x1A]
        if field.counted:
            count = rng.randrange(5)
            items = bytes([count, *rng.choices(codes, k=count)])
            data[field.offset : field.offset + len(items)] = items
        elif field.encoding is not Encoding.REST:
            data[field.offset : field.offset + field.size] = rng.choices(codes, k=field.size)
    return data[43:]


def damage(data, rng):
    for _ in range(rng.choice((0, 0, 1, 1, 3))):
        at = rng.choice((rng.randrange(3), rng.randrange(43, max(44, len(data) + 1))))
        data[at : at + rng.choice((0, 1, 1, 1, 50))] = rng.randbytes(rng.choice((0, 1, 1, 1, 4)))
    return bytes(data)


@pytest.mark.parametrize("dialect", Dialect)
def test_fuzzed_bytes_are_refused_or_encode_back(dialect):
    rng = Random(f"codec {dialect}")
    codec = Codec(dialect)
    layouts = [(protocol, each) for protocol in Protocol for each in codec.layouts(protocol)]
    accepted, outcomes = set(), set()
    for protocol, layout in layouts * 60:
        head = bytes([protocol.code]) + layout.type_code.to_bytes(2, dialect.type_byte_order)
        data = damage(bytearray(head + rng.randbytes(40) + plausible(layout, rng)), rng)
        try:
            telegram = codec.decode(data)
        except FormalError:
            outcomes.add("formal")
            continue
        except ContentError as error:
            outcomes.add("content")
            assert error.telegram.to_json()["telegram"] in str(error)
            with contextlib.suppress(ContentError):
                assert codec.encode(error.telegram) != data
            continue
        accepted.add(type(telegram.payload))
        again = codec.encode(telegram)
        # NeuPro has bytes that are not interpreted.
        assert again == data or (dialect == "neupro" and codec.decode(again) == telegram)
    assert outcomes == {"formal", "content"}
    assert accepted == {layout.payload for _, layout in layouts}
