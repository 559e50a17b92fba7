import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from gateway.errors import BadInput
from protocols.rasta import Pdu, PduCodec, PduType, data_body
from rig.cli import build_app
from tests.gateway.pdi.ends import raw
from tests.support import ROOT, railrig, shared

MOVE = raw("40 0100", "EIL", "W1", "02")
MOVE_JSON = {
    "protocol": "SCI-P",
    "telegram": "Cd_Move_Point",
    "sender": "EIL",
    "receiver": "W1",
    "fields": {"position": "left"},
}
APP = build_app("decode")


def decode(*arguments, **options):
    words = [each.hex() if isinstance(each, bytes) else str(each) for each in arguments]
    return CliRunner().invoke(APP, ["decode", *words], catch_exceptions=False, **options)


def objects(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_the_command_in_its_own_process():
    result = railrig("decode", "--json", MOVE.hex(), "2c00" + MOVE.hex())
    assert (result.returncode, objects(result), result.stderr) == (0, [MOVE_JSON] * 2, "")
    result = railrig("decode", "xyz")
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr == "railrig: argument 1: 'x' in 'xyz' is not a hex digit\n"


def test_decoding_imports_nothing_slow():
    code = "import sys, rig.decoding.reading; print({'pydantic', 'asyncio'} & set(sys.modules))"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT)
    assert result.stdout == "set()\n"


def test_a_forbidden_value_is_shown_with_its_error():
    result = decode("--json", MOVE[:-1] + b"\x07", MOVE)
    bad, good = objects(result)
    assert (result.exit_code, bad["fields"], good) == (1, {"position": 7}, MOVE_JSON)
    assert "position has the forbidden value 07" in bad["error"]


def test_another_dialect_is_suggested_and_never_assumed():
    short = raw("40 0b00", "W1", "EIL", "04")
    result = decode(short)
    assert (result.exit_code, result.stdout) == (1, "")
    assert "45 bytes in dialect bl4r2, not 44; it is valid with --dialect bl3" in result.stderr
    assert "trailed" in decode("--dialect", "BL3", short).stdout
    with pytest.raises(BadInput, match="did you mean 'neupro'"):
        decode("--dialect", "neopro", short)


def test_names_from_the_wire_cannot_steer_the_terminal():
    assert "\\x1b[2J" in decode(raw("40 0100", "\x1b[2J", "W1", "02")).stdout


def test_standard_input_as_powershell_saves_it():
    result = decode("--json", "-", input=f"{MOVE.hex()}\r\n{MOVE.hex()}\r\n".encode("utf-16"))
    assert objects(result) == [MOVE_JSON] * 2


def test_provisional_codes_are_named_until_they_are_replaced(tmp_path):
    assert "provisional" in decode(raw("60 0100", "EIL", "LC1", "01")).stdout
    file = tmp_path / "codes.yaml"
    file.write_text(
        "version: 1\ntelegrams:\n  Cd_Activation:\n    type: 0x0101\n"
        "    fields: {mode: {offset: 43, values: {activation: 0x55}}}\n"
    )
    (shown,) = objects(decode("--json", "--lc-codes", file, raw("60 0101", "EIL", "LC1", "55")))
    assert shown["fields"] == {"mode": "activation"}
    assert "provisional" not in shown


def test_datagrams_of_other_stacks_with_their_codes_inferred():
    vectors = json.loads(shared("vectors/rasta.json").read_text(encoding="utf-8"))
    for vector in vectors["pdus"]:
        words = ",".join(vectors["md4_initial_values"][vector["iv"] or "standard"])
        shown = objects(decode("--json", "--md4-iv", words, vector["hex"]))
        assert len(shown) == max(1, len(vector["safety"].get("messages", ())))
        expected = {
            "type": vector["safety"]["type_name"],
            "sender": vector["safety"]["sender_id"],
            "sn": vector["safety"]["sequence_number"],
            "check_code": vector["check_code_option"],
            "safety_code": vector["safety_code_option"],
            "check_code_ok": True,
            "safety_code_ok": True,
        }
        assert {key: shown[0]["rasta"][key] for key in expected} == expected
    result = decode(vectors["bad_pdus"][0]["hex"])
    assert result.exit_code == 1
    assert "safety code half (WRONG)" in result.stdout
    assert "Cd_Move_Point" in result.stdout


def test_each_packed_telegram_has_its_line_and_a_cut_datagram_fails():
    datagram = PduCodec().encode(0, Pdu(PduType.Data, 2, 1, 9, body=data_body([MOVE, MOVE])))
    result = decode("--json", datagram)
    assert result.exit_code == 0
    assert [each["telegram"] for each in objects(result)] == ["Cd_Move_Point"] * 2
    result = decode(datagram[:-1])
    assert result.exit_code == 1
    assert "not a whole RaSTA datagram" in result.stderr
