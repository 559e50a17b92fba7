"""Bytes that other implementations produced."""

import json

import pytest

from protocols.sci import Codec, ContentError
from tests.support import shared

DIALECTS = {"BL4": ["bl4r1", "bl4r2"]}
FORBIDDEN = {"sci-024": "national has the forbidden value 00", "sci-038": "forbidden value FF"}


@pytest.mark.parametrize("number", range(155))
def test_vector_decodes_and_encodes_back(number):
    vectors = json.loads(shared("vectors/sci.json").read_text(encoding="utf-8"))["vectors"]
    assert len(vectors) == 155
    vector = vectors[number]
    data = bytes.fromhex(vector["hex"])
    fields = {name.removesuffix("_u16"): value for name, value in vector["fields"].items()}
    for dialect in DIALECTS.get(vector["baseline"], [vector["baseline"].lower()]):
        codec = Codec(dialect)
        if vector["id"] in FORBIDDEN:
            with pytest.raises(ContentError, match=FORBIDDEN[vector["id"]]) as error:
                codec.decode(data)
            telegram = error.value.telegram
            with pytest.raises(ContentError):
                codec.encode(telegram)
            assert codec.encode(telegram, strict=False) == data
        else:
            telegram = codec.decode(data)
            assert codec.encode(telegram) == data
        shown = json.loads(json.dumps(telegram.to_json()))
        if dialect == "neupro" and len(data) == 47:  # the vector leaves out the zero bytes
            fields |= {"able_to_be_forced_to_clear": False, "filling_level": 0}
        names = {key: vector[key] for key in ("protocol", "telegram", "sender", "receiver")}
        assert shown == names | {"fields": fields}
