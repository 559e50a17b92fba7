import json
import random

import pytest

from protocols.rasta import (
    CheckCode,
    Pdu,
    PduCodec,
    PduError,
    PduType,
    connection_body,
    data_body,
    disconnection_body,
    dissect,
    md4,
)
from protocols.rasta.codes import check_code_with
from tests.support import missing, shared


@pytest.fixture(scope="module")
def vectors():
    return json.loads(shared("vectors/rasta.json").read_text())


def words(vectors, vector):
    name = vector.get("iv") or "standard"
    return tuple(int(word, 16) for word in vectors["md4_initial_values"][name])


def codec_for(vectors, vector):
    return PduCodec(
        vector["safety_code_option"], vector["check_code_option"], words(vectors, vector)
    )


def c_digest():
    if md4.digest is md4.python_digest:
        missing("the C extension is not built")
    return md4.digest


@pytest.mark.parametrize("language", ["C", "Python"])
def test_md4(vectors, language, monkeypatch):
    monkeypatch.setattr(md4, "digest", c_digest() if language == "C" else md4.python_digest)
    assert vectors["md4"]
    for vector in vectors["md4"]:
        digest = md4.md4_with(words(vectors, vector))(bytes.fromhex(vector["message"]))
        assert digest.hex() == vector["digest"], vector["name"]


def test_both_md4s_agree_at_every_padding_length():
    rng = random.Random(1)
    for size in range(260):
        state, message = rng.randbytes(16), rng.randbytes(size)
        assert c_digest()(state, message) == md4.python_digest(state, message)


@pytest.mark.parametrize("option", "bcde")
def test_check_codes(vectors, option):
    for vector in vectors["crc"][option]["vectors"]:
        code = check_code_with(CheckCode(option))(bytes.fromhex(vector["message"]))
        assert code.hex() == vector["wire"]


def expected_pdu(fields):
    body = b""
    if "version" in fields:
        body = connection_body(fields["n_send_max"], fields["version"].encode())
    elif "reason" in fields:
        body = disconnection_body(fields["reason"], fields["detail"])
    elif "messages" in fields:
        body = data_body(map(bytes.fromhex, fields["messages"]))
    return Pdu(
        PduType[fields["type_name"]],
        fields["receiver_id"],
        fields["sender_id"],
        fields["sequence_number"],
        fields["confirmed_sequence_number"],
        fields["timestamp"],
        fields["confirmed_timestamp"],
        body,
    )


def test_every_pdu_decodes_and_encodes_back(vectors):
    assert vectors["pdus"]
    for vector in vectors["pdus"]:
        codec, datagram = codec_for(vectors, vector), bytes.fromhex(vector["hex"])
        number, pdu = codec.decode(datagram)
        assert number == vector["redundancy"]["sequence_number"]
        assert pdu == expected_pdu(vector["safety"])
        assert [each.hex() for each in pdu.messages] == vector["safety"].get("messages", [])
        assert codec.encode(number, pdu) == datagram


def test_code_options_are_inferred(vectors):
    for vector in vectors["pdus"]:
        found = dissect(bytes.fromhex(vector["hex"]), words(vectors, vector))
        assert found.pdu == expected_pdu(vector["safety"])
        assert found[2:] == (vector["check_code_option"], True, vector["safety_code_option"], True)


def test_bad_safety_code_is_refused_but_can_be_dissected(vectors):
    (vector,) = vectors["bad_pdus"]
    datagram = bytes.fromhex(vector["hex"])
    with pytest.raises(PduError) as caught:
        codec_for(vectors, vector).decode(datagram)
    assert caught.value.cause == "safety_code"
    found = dissect(datagram)
    assert (found.pdu, found.safety_code_ok) == (expected_pdu(vector["safety"]), False)
