import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocols.rasta import (
    CheckCode,
    ParameterError,
    Pdu,
    PduCodec,
    PduError,
    PduType,
    RastaParameters,
    SafetyCode,
    data_body,
    dissect,
    parse_md4_iv,
)
from protocols.rasta.framing import LengthFraming, SlipFraming

DATA = Pdu(PduType.Data, 1, 2, 3, 4, 5, 6, data_body([b"telegram"]))
PLAIN = PduCodec("none", "a")


@pytest.mark.parametrize(
    ("datagram", "cause"),
    [
        (b"", "length"),
        (PLAIN.encode(0, DATA)[:-1], "length"),
        (PLAIN.encode(0, DATA) + b"\0", "length"),
        (PLAIN.wrap(0, PLAIN.encode_safety(DATA) + b"\1\0x"), "length"),
        (PLAIN.encode(0, DATA._replace(type=6250)), "type"),
        (PLAIN.encode(0, DATA._replace(type=PduType.HB)), "length"),
        (PLAIN.encode(0, DATA._replace(type=PduType.ConnReq)), "length"),
        (PLAIN.encode(0, DATA._replace(body=b"")), "length"),
        (PLAIN.encode(0, DATA._replace(body=b"\0\0")), "length"),
        (PLAIN.encode(0, DATA._replace(body=b"\5\0abc")), "length"),
        (PLAIN.encode(0, DATA._replace(body=b"\1\0a\1")), "length"),
    ],
)
def test_malformed_datagrams_have_a_cause(datagram, cause):
    with pytest.raises(PduError) as caught:
        PLAIN.decode(datagram)
    assert caught.value.cause == cause


@pytest.mark.parametrize(
    ("safety", "check"), [("half", "a"), ("full", "a"), *(("none", check) for check in "bcde")]
)
def test_every_flipped_bit_under_a_code_is_caught(safety, check):
    codec = PduCodec(safety, check)
    good = codec.encode(7, DATA)
    for bit in range(64 if check == "a" else 0, len(good) * 8):
        with pytest.raises(PduError) as caught:
            codec.decode((int.from_bytes(good, "little") ^ 1 << bit).to_bytes(len(good), "little"))
        assert caught.value.cause == ("safety_code" if check == "a" else "check_code")


@given(st.sampled_from(PduType), st.binary(max_size=40), st.sampled_from(SafetyCode), st.data())
def test_any_body_decodes_or_is_refused(kind, body, safety, data):
    codec = PduCodec(safety, data.draw(st.sampled_from(CheckCode)))
    datagram = codec.encode(0, DATA._replace(type=kind, body=body))
    with contextlib.suppress(PduError):
        assert codec.encode(*codec.decode(datagram)) == datagram
    with contextlib.suppress(PduError):
        assert dissect(datagram).pdu.type == kind


@pytest.mark.parametrize("framing", [LengthFraming, SlipFraming])
@given(bodies=st.lists(st.binary(max_size=30), max_size=5), size=st.integers(1, 200))
def test_a_stream_may_be_cut_anywhere(framing, bodies, size):
    datagrams = [PLAIN.encode(0, DATA._replace(body=b"\xc0\xdb\xdc" + body)) for body in bodies]
    stream, reader = b"".join(map(framing.frame, datagrams)), framing()
    pieces = [stream[start : start + size] for start in range(0, len(stream), size)]
    assert [datagram for piece in pieces for datagram in reader.feed(piece)] == datagrams


def test_slip_follows_rfc_1055():
    assert SlipFraming.frame(b"a\xc0\xdb") == b"\xc0a\xdb\xdc\xdb\xdd\xc0"


@given(st.binary())
def test_slip_finds_the_frame_after_any_noise(noise):
    assert list(SlipFraming().feed(noise + SlipFraming.frame(b"\xdcgood")))[-1] == b"\xdcgood"


def test_slip_does_not_hoard_endless_noise():
    assert list(SlipFraming().feed(bytes(200_000)))


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("t_max", 0),
        ("t_max", 1.8),
        ("t_h", 1800),
        ("t_seq", 1800),
        ("mwa", 20),
        ("n_send_max", 65536),
        ("n_defer_queue_size", 0),
        ("safety_code", "lower"),
        ("check_code", "f"),
        ("md4_iv", (1, 2, 3)),
        ("md4_iv", (1, 2, 3, 2**32)),
    ],
)
def test_impossible_parameters_name_their_field(field, value):
    with pytest.raises(ParameterError, match=f"^{field} ") as caught:
        RastaParameters(**{field: value})
    assert caught.value.field == field


def test_tight_timing_is_allowed_with_a_caution():
    assert RastaParameters().cautions() == []
    assert "Eu.SCI.247" in RastaParameters(t_max=750).cautions()[0]


def test_md4_words_from_text():
    assert parse_md4_iv("0x1, 0A,ffffffff 10") == (1, 10, 2**32 - 1, 16)
    for wrong in "1,2,3", "1,2,3,g", "1,2,3,100000000", "1,2,3,-4":
        with pytest.raises(ValueError, match="four 32-bit hex words"):
            parse_md4_iv(wrong)
