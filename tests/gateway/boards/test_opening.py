import codecs

import pytest

from gateway.boards import open_board
from gateway.boards.profiles import load_profile, shipped_profiles
from gateway.errors import BadInput

PROFILE = """version: 1
description: Relais für Weichen
inputs: {count: 4, address: 0x10}
outputs: {count: 2, address: 010}
"""


@pytest.mark.parametrize(
    ("url", "inputs", "outputs"),
    [
        ("modbus-tcp://127.0.0.1", 8, 8),
        ("modbus-tcp://[::1]:502/?unit=0xFF&inputs=100&poll=50ms", 100, 8),
        ("modbus-rtu://COM3?baud=19200&parity=even&profile=waveshare-relay", 0, 8),
        ("modbus-rtu-tcp://127.0.0.1:4001?profile=adam-6050", 12, 6),
        ("serial:///nowhere?outputs=32&watchdog=0.5", 8, 32),
    ],
)
def test_a_url_makes_a_board_without_touching_it(url, inputs, outputs):
    board = open_board(url)
    assert (board.inputs, board.outputs) == ([None] * inputs, [None] * outputs)


@pytest.mark.parametrize(
    ("url", "complaint"),
    [
        ("127.0.0.1:502", "a board is a URL"),
        ("modbus_tcp://127.0.0.1", "unknown kind"),
        ("modbustcp://127.0.0.1", "did you mean 'modbus-tcp'"),
        ("modbus-tcp://", "HOST:PORT"),
        ("modbus-tcp://127.0.0.1:99999", "out of range"),
        ("modbus-tcp://[::1", "IPv6"),
        ("modbus-tcp://127.0.0.1?units=2", "did you mean 'unit'"),
        ("modbus-tcp://127.0.0.1?baud=9600", "no option 'baud'"),
        ("modbus-tcp://127.0.0.1?unit=1&unit=2", "twice"),
        ("modbus-tcp://127.0.0.1?unit=one", "not a whole number"),
        ("modbus-tcp://127.0.0.1?poll=nan", "poll: should be a finite"),
        ("modbus-tcp://127.0.0.1?inputs=0&outputs=0", "neither inputs nor outputs"),
        ("modbus-tcp://127.0.0.1?watchdog=1", "has none that railrig can arm"),
        ("modbus-tcp://127.0.0.1?profile=wago", "no board profile"),
        ("modbus-tcp://127.0.0.1?profile=railrig-serial", "for a serial board"),
        ("modbus-rtu:///nowhere?unit=0", "1 to 247"),
        ("modbus-rtu://dev/ttyUSB0", "modbus-rtu:///dev/ttyUSB0"),
        ("serial:///nowhere?inputs=33", "at most 32"),
        ("serial:///nowhere?poll=1", "at least 3 times 'poll'"),
    ],
)
def test_a_bad_url_is_explained(url, complaint):
    with pytest.raises(BadInput, match=complaint):
        open_board(url)


def test_every_vendors_profile_names_its_source():
    vendors = [name for name in shipped_profiles() if not name.startswith(("railrig", "generic"))]
    assert len(vendors) == 7
    assert all(load_profile(name).source for name in vendors)


@pytest.mark.parametrize(
    "saved",
    [
        PROFILE.encode(),
        codecs.BOM_UTF8 + PROFILE.replace("\n", "\r\n").encode(),
        PROFILE.encode("utf-16"),
    ],
)
def test_a_users_profile_is_read_however_it_was_saved(tmp_path, saved):
    (tmp_path / "own.yaml").write_bytes(saved)
    profile = load_profile("own.yaml", tmp_path)
    assert (profile.inputs.address, profile.outputs.address) == (16, 10)
    assert profile.description == "Relais für Weichen"


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (PROFILE.replace("version: 1", "version: 2"), "own.yaml:1: .*newer"),
        (PROFILE.replace("address: 010", "adress: 1"), "own.yaml:4: .*did you mean 'address'"),
        (PROFILE.replace("0x10", "0xFFFF"), "past address 65535"),
        (PROFILE + "watchdog: {step: 1 ms, arm: [{address: 1, value: 1}]}", "'value: time'"),
    ],
)
def test_a_bad_profile_is_explained(tmp_path, text, complaint):
    (tmp_path / "own.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(BadInput, match=complaint):
        open_board("modbus-tcp://127.0.0.1", profile="own.yaml", folder=tmp_path)
