"""Turns the command line's options into expectations."""

import math

from gateway.errors import BadInput
from gateway.text import suggestion
from protocols.rasta import parse_md4_iv
from protocols.sci import Codec, Dialect
from rig.capture.expectations import Expectations, Limits


def expectations_from(
    bench: str | None, md4_iv: str | None, dialect: str | None, **limits: float | None
) -> Expectations:
    """What the command line gives outright goes before what the bench file says."""
    given = {name: seconds for name, seconds in limits.items() if seconds is not None}
    for name, seconds in given.items():
        if not 0 < seconds < math.inf:
            raise BadInput(f"--max-{name} must be more than 0 seconds, not {seconds:g}")
    try:
        words = None if md4_iv is None else parse_md4_iv(md4_iv)
    except ValueError as error:
        raise BadInput(f"--md4-iv: {error}") from None
    return Expectations(words, codec_of(dialect), Limits(**given))


def codec_of(dialect: str | None) -> Codec | None:
    if dialect is None:
        return None
    if dialect.lower() not in list(Dialect):
        raise BadInput(f"--dialect {dialect!r} is unknown; {suggestion(dialect, Dialect)}")
    return Codec(Dialect(dialect.lower()))
