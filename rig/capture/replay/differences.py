"""Compares what the counterpart sent with what the capture holds."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

from protocols.sci import Codec, ContentError, TelegramError
from rig.capture.readings import SENDER, brief
from rig.capture.replay.player import Cue, Turn


class Difference(NamedTuple):
    kind: str
    """missing, extra, changed, order, timing or disconnected."""
    frame: int | None
    """Of the recorded telegram or, where there is none, of the last one that we sent."""
    message: str


def differences(turns: list[Turn], codec: Codec, tolerance: float) -> list[Difference]:
    played = [turn for turn in turns if turn.played]
    # Copies, from which whatever is matched is taken away.
    left = [Turn(turn.sends, [*turn.recorded], [*turn.received]) for turn in played]
    found: list[Difference] = []
    for turn, whole in zip(left, played, strict=True):
        pairs = list(_match(turn, turn, lambda cue: cue.data))
        found += _order_and_timing(pairs, whole.received, codec, tolerance)
    # A telegram that raced one of ours may have come a turn sooner or later.
    for earlier, later in pairwise(left):
        assert later.sends
        for recorded, received, shift in ((earlier, later, 1), (later, earlier, -1)):
            for old, new in _match(recorded, received, lambda cue: cue.data):
                new = new._replace(delay=new.delay + shift * later.sends.delay)
                found += _order_and_timing([(old, new)], [new], codec, tolerance)
    for turn in left:
        found += _unmatched(turn, codec)
    return sorted(found, key=lambda difference: difference.frame or 0)


def _match(
    recorded: Turn, received: Turn, key: Callable[[Cue], bytes]
) -> Iterator[tuple[Cue, Cue]]:
    waiting: dict[bytes, list[Cue]] = {}
    for cue in reversed(received.received):
        waiting.setdefault(key(cue), []).append(cue)
    for old in list(recorded.recorded):
        if candidates := waiting.get(key(old)):
            recorded.recorded.remove(old)
            received.received.remove(new := candidates.pop())
            yield old, new


def _order_and_timing(
    pairs: list[tuple[Cue, Cue]], arrivals: list[Cue], codec: Codec, tolerance: float
) -> Iterator[Difference]:
    places = {id(cue): place for place, cue in enumerate(arrivals)}
    latest: dict[bytes, tuple[int, Cue]] = {}
    for old, new in pairs:
        place, before = latest.get(old.data[SENDER], (-1, old))
        if places[id(new)] < place:
            words = f"came before {_text(before, codec)}, and was recorded after it"
            yield Difference("order", old.frame, f"{_text(old, codec)} {words}")
        else:
            latest[old.data[SENDER]] = places[id(new)], old
        if abs(new.delay - old.delay) > tolerance:
            words = f"came after {new.delay:.3f} s, and was recorded after {old.delay:.3f} s"
            yield Difference("timing", old.frame, f"{_text(old, codec)} {words}")


def _unmatched(turn: Turn, codec: Codec) -> Iterator[Difference]:
    for old, new in _match(turn, turn, lambda cue: cue.data[: SENDER.stop]):
        words = f"{_text(new, codec)} came in place of {_text(old, codec)}"
        yield Difference("changed", old.frame, words)
    for old in turn.recorded:
        yield Difference("missing", old.frame, f"{_text(old, codec)} did not come")
    for new in turn.received:
        after = f"{new.delay:.3f} s after {_text(turn.sends, codec)}" if turn.sends else "first"
        words = f"{_text(new, codec)} came {after}, and is not in the capture"
        yield Difference("extra", turn.sends.frame if turn.sends else None, words)


def _text(cue: Cue, codec: Codec) -> str:
    try:
        telegram = codec.decode(cue.data)
    except ContentError as error:
        telegram = error.telegram
    except TelegramError:
        return f"[{cue.data.hex()}]"
    return f"[{telegram.sender}: {brief(telegram.payload)}]"
