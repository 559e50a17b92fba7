import pytest

from gateway.errors import BadInput
from rig.decoding.pasted import read_arguments, read_lines
from tests.gateway.pdi.ends import raw

MOVE = raw("40 0100", "EIL", "W1", "02")
ROWS = [(offset, MOVE[offset : offset + 16]) for offset in range(0, len(MOVE), 16)]


def dump(row_format):
    return "\n".join(row_format(offset, row) for offset, row in ROWS)


@pytest.mark.parametrize(
    "text",
    [
        MOVE.hex(),
        MOVE.hex().upper(),
        f"0x{MOVE.hex()}",
        f'"{MOVE.hex()}",',
        MOVE.hex(" "),
        MOVE.hex(":"),
        MOVE.hex("-"),
        MOVE.hex(" ", -2),
        MOVE.hex(" ").replace(" ", "\N{NO-BREAK SPACE}"),
        "{" + ", ".join(f"0x{byte:x}" for byte in MOVE) + "};",
        "b'" + "".join(f"\\x{byte:02x}" for byte in MOVE) + "'",
        dump(lambda _, row: row.hex(" ")),
        dump(lambda offset, row: f"{offset:04x}   {row.hex(' '):47}   ab cd"),
        dump(lambda offset, row: f"{offset:08x}: {row.hex(' ', -2):39}  abcd"),
        dump(lambda offset, row: f"\t0x{offset:04x}:  {row.hex(' ', -2):39}  abcd"),
        dump(lambda at, row: f"{at:08x}  {row[:8].hex(' ')}  {row[8:].hex(' ')}  |ab|")
        + "\n0000002c",
    ],
)
def test_each_way_of_writing_gives_the_same_bytes(text):
    assert read_arguments([text]) == read_lines(text, "line") == [MOVE]


def test_bytes_that_the_shell_split_are_one_item_and_whole_telegrams_are_several():
    assert read_arguments(MOVE.hex(" ").split()) == [MOVE]
    assert read_arguments([MOVE.hex()] * 2) == [MOVE] * 2
    assert read_lines(f"# two\n{MOVE.hex()}\n{MOVE.hex()}\n", "line") == [MOVE] * 2
    wireshark = dump(lambda offset, row: f"{offset:04x}   {row.hex(' ')}")
    assert read_lines(f"{wireshark}\n{wireshark}", "line") == [MOVE] * 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("40010", "line 1: 5 hex digits"),
        ("4001\n4O01", "line 2: 'O' in '4O01' is not a hex digit"),
        ("0000  40 01\n0010  00", "line 2: expected the row at offset 0002"),
    ],
)
def test_what_is_not_hex_is_refused_with_its_place(text, message):
    with pytest.raises(BadInput, match=message):
        read_lines(text, "line")
