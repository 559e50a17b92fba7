import re

import pytest

from gateway.errors import BadInput
from gateway.pdi import read_lc_codes
from protocols.sci import Codec, ContentError, FormalError, Protocol, Telegram, lc
from tests.gateway.pdi.ends import raw
from tests.support import ROOT


@pytest.fixture
def codec_from(tmp_path):
    def read(text, head="version: 1\ntelegrams:\n"):
        file = tmp_path / "codes.yaml"
        file.write_text(head + text, encoding="utf-8")
        return Codec(lc_codes=read_lc_codes(file))

    return read


def test_the_manuals_example(codec_from):
    manual = (ROOT / "docs/telegrams.md").read_text(encoding="utf-8")
    codec = codec_from(re.search(r"```yaml\n(.*?)```", manual, re.S)[1], head="")
    for payload, data in [
        (lc.CdActivation("pre_activation"), raw("60 0101", "A", "B", "20")),
        (lc.MsgLocalRequest("deactivate"), raw("60 0201", "A", "B", "00 0b 00")),
    ]:
        assert codec.encode(Telegram(Protocol.LC, "A", "B", payload)) == data
        assert codec.decode(data).payload == payload
    with pytest.raises(FormalError):
        codec.decode(raw("60 0100", "A", "B", "01"))
    with pytest.raises(ContentError):
        codec.decode(raw("60 0101", "A", "B", "01"))
    assert len(Codec().provisional_lc_telegrams) == 10
    assert len(codec.provisional_lc_telegrams) == 8


def test_codes_stay_provisional_until_every_one_is_given(codec_from):
    lines = []
    for layout in lc.LAYOUTS:
        lines += [f"  {layout.name}:", f"    type: 0x1{layout.type_code:02x}"]
        lines += ["    fields:"] * bool(layout.fields)
        for field in layout.fields:
            lines += [f"      {field.name}:", f"        offset: {field.offset}"]
            if values := ", ".join(f"{v}: 0x{code:02x}" for code, v in field.values.items()):
                lines.append(f"        values: {{{values}}}")
    assert not codec_from("\n".join(lines)).lc_provisional
    but_one_offset = codec_from("\n".join(lines[:-2]))
    assert but_one_offset.provisional_lc_telegrams == ("Msg_Local_Request",)


def failure(text):
    return f"  Msg_LC_Failure_Status:\n    fields:\n      {text}"


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("  Cd_Activaton: {}", 3, "did you mean 'Cd_Activation'"),
        ("  Cd_Activation:\n    type: 0x0024", 4, "taken by Cd_PDI_Version_Check"),
        ("  Cd_Activation:\n    type: 0x0010", 4, "Functional_Status; that one is provisional"),
        ("  Cd_Isolate_LC: {type: 0x50}\n  Cd_Activation: {type: 0x50}", 4, "by Cd_Isolate_LC"),
        ("  Cd_Activation:\n    type: 0050", 4, "with 0x in front"),
        ("  Cd_Activation:\n    type: 0x10000", 4, "0x0000 to 0xFFFF"),
        ("  Cd_Activation:\n    length: 43", 4, "44 to 1024"),
        (failure("critcal: {offset: 45}"), 5, "did you mean 'critical'"),
        (failure("critical: {offset: 43}"), 5, "offset 43 is taken by non_critical"),
        (failure("non_critical: {offset: 44}"), 5, "offset 44 is taken by critical"),
        (failure("critical: {offset: 1}"), 5, "43 to 1023"),
        (failure("critical: {absent: true}"), 5, "only an index or a monitoring value"),
        (failure("critical:\n        values: {true: 1, false: 1}"), 6, "0x01 is taken by true"),
        (failure("critical:\n        values: {yes: 1}"), 6, "no such value"),
        (failure("critical:\n        values: {true: 0x100}"), 6, "one byte"),
    ],
)
def test_mistakes_are_refused_with_their_line(codec_from, text, line, message):
    with pytest.raises(BadInput, match=rf"codes.yaml:{line}: .*{message}"):
        codec_from(text)


def test_a_newer_format_is_refused(codec_from):
    with pytest.raises(BadInput, match="too new"):
        codec_from("", head="version: 2\n")
