from hypothesis import given
from hypothesis import strategies as st

from protocols.serial_board import Frame, FrameReader

frames = st.builds(Frame, st.integers(0, 255), st.integers(0, 0xFFFF), st.binary(max_size=141))


def test_the_crc_is_ccitt_false():
    # The catalogue's check value for the text "123456789" is 29B1.
    assert Frame(0x31, 0x3233, b"456789").encode() == b"\x7e123456789\x29\xb1\x7e"


@given(st.lists(st.tuples(st.binary(max_size=4), frames), max_size=5), st.integers(1, 50))
def test_frames_are_found_among_noise_in_pieces_of_any_size(sent, size):
    line = b"".join(noise + frame.encode() for noise, frame in sent)
    reader = FrameReader()
    found = [f for at in range(0, len(line), size) for f in reader.read(line[at : at + size])]
    assert found == [frame for _, frame in sent]


def test_no_flipped_bit_passes():
    line = Frame(3, 0x7E7D, bytes(range(0x78, 0x80))).encode()
    for bit in range(len(line) * 8):
        damaged = (int.from_bytes(line) ^ 1 << bit).to_bytes(len(line))
        assert FrameReader().read(damaged) == []
