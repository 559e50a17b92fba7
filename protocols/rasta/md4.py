"""MD4 (RFC 1320) with a network's own initial words, which no library offers."""

import struct
from collections.abc import Callable
from functools import partial

Words = tuple[int, int, int, int]

STANDARD_MD4_IV: Words = (0x67452301, 0xEFCDAB89, 0x98BADCFE, 0x10325476)

_STATE = struct.Struct("<4I")
_BLOCK = struct.Struct("<16I")
_MASK = 0xFFFFFFFF
_ROUND_1 = tuple(zip(range(16), (3, 7, 11, 19) * 4, strict=True))
_ROUND_2 = tuple(
    zip((0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15), (3, 5, 9, 13) * 4, strict=True)
)
_ROUND_3 = tuple(
    zip((0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15), (3, 9, 11, 15) * 4, strict=True)
)


def python_digest(initial_state: bytes, message: bytes, /) -> bytes:
    size = len(message)
    padded = message + b"\x80" + bytes((55 - size) % 64) + (size * 8).to_bytes(8, "little")
    state = _STATE.unpack(initial_state)
    for words in _BLOCK.iter_unpack(padded):
        a, b, c, d = state
        for index, rotation in _ROUND_1:
            t = (a + (d ^ (b & (c ^ d))) + words[index]) & _MASK
            a, b, c, d = d, (t << rotation & _MASK) | t >> 32 - rotation, b, c
        for index, rotation in _ROUND_2:
            t = (a + (b & c | (b | c) & d) + words[index] + 0x5A827999) & _MASK
            a, b, c, d = d, (t << rotation & _MASK) | t >> 32 - rotation, b, c
        for index, rotation in _ROUND_3:
            t = (a + (b ^ c ^ d) + words[index] + 0x6ED9EBA1) & _MASK
            a, b, c, d = d, (t << rotation & _MASK) | t >> 32 - rotation, b, c
        state = tuple((old + new) & _MASK for old, new in zip(state, (a, b, c, d), strict=True))
    return _STATE.pack(*state)


try:
    from protocols.rasta._md4 import digest
except ImportError:  # installed without a C compiler
    digest = python_digest


def md4_with(initial_words: Words) -> Callable[[bytes], bytes]:
    return partial(digest, _STATE.pack(*initial_words))


def parse_md4_iv(text: str) -> Words:
    """Read the words A, B, C and D, in hex, with commas or spaces between them."""
    try:
        a, b, c, d = (int(word, 16) for word in text.replace(",", " ").split())
        _STATE.pack(a, b, c, d)
    except (ValueError, struct.error):
        raise ValueError(
            f"{text!r} is not four 32-bit hex words, such as 67452301,efcdab89,98badcfe,10325476"
        ) from None
    return a, b, c, d
