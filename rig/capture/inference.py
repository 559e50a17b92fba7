"""Works out which check code, safety code and MD4 words a connection uses."""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice

from protocols.rasta import CheckCode, PduCodec, PduError, SafetyCode
from protocols.rasta.codes import check_code_with
from protocols.rasta.md4 import Words, md4_with
from protocols.rasta.pdu import split_messages
from rig.capture.records import Datagram
from rig.capture.shape import BODY_SIZES, CONN_REQ, HEADERS, LENGTHS, pdu_size

_SAMPLES = 8
_MOST_AHEAD, _SECONDS_AHEAD, _MOST_BYTES_AHEAD = 20_000, 5.0, 16 * 2**20
_SAME_ATTEMPT = 0.5


@dataclass(frozen=True)
class Codes:
    check_size: int
    check_code: CheckCode | None
    """None: no option of this size fits, or no whole PDU was captured."""
    safety_code: SafetyCode
    md4_iv: Words | None
    """None: there is no safety code, or no known words fit it."""
    samples: int = 0
    """How many whole PDUs this rests on."""

    @property
    def words_unknown(self) -> bool:
        return self.md4_iv is None and self.safety_code != SafetyCode.NONE

    @property
    def is_proved(self) -> bool:
        """Whether a code has verified, or there is none that could."""
        has_crc = self.check_code not in (None, CheckCode.A)
        return bool(self.md4_iv) or has_crc or (not self.check_size and not self.words_unknown)

    def check_code_fails(self, datagram: bytes) -> bool:
        if self.check_code is None:
            return False
        return not PduCodec(check_code=self.check_code).check_code_matches(datagram)

    def safety_code_fails(self, datagram: bytes) -> bool:
        if self.md4_iv is None:
            return False
        payload = datagram[8 : len(datagram) - self.check_size]
        return not PduCodec(self.safety_code, md4_iv=self.md4_iv).safety_code_matches(payload)

    def verifier(self) -> Callable[[bytes], bool]:
        """Whether all codes that can be checked are right, in as few steps as can be."""
        return _verifier(self.check_size, self.check_code, self.safety_code.size, self.md4_iv)


@cache
def _verifier(
    check_size: int, check_code: CheckCode | None, safety_size: int, words: Words | None
) -> Callable[[bytes], bool]:
    md4 = md4_with(words) if words else None
    if not check_size:
        if md4 is None:
            return lambda _: True
        return lambda datagram: md4(datagram[8:-safety_size]).startswith(datagram[-safety_size:])
    crc, end = check_code and check_code_with(check_code), -check_size - safety_size
    return lambda datagram: (
        (not crc or datagram.endswith(crc(datagram[:-check_size])))
        and (md4 is None or md4(datagram[8:end]).startswith(datagram[end:-check_size]))
    )


class Lookahead:
    """The datagrams in order, and a bounded view of those that come next.

    One damaged PDU must not decide a connection's codes, so inference reads on a little.
    """

    def __init__(self, datagrams: Iterable[Datagram]) -> None:
        self._source = iter(datagrams)
        self._waiting: deque[Datagram] = deque()
        self._by_pair: dict[frozenset[bytes], deque[Datagram]] = {}
        self._bytes = 0

    def __iter__(self) -> Iterator[Datagram]:
        waiting = self._waiting
        for datagram in self._source:
            yield datagram
            while waiting:
                yield self._take()

    def same_attempt(self, first: Datagram) -> Iterator[bytes]:
        """The distinct PDUs between the two ends of `first`, up to a new connection request."""
        _, start, _, opening, _ = first
        seen = {opening}
        yield opening
        for _, time, _, payload, size in self._later(_pair(opening), start):
            if payload not in seen and pdu_size(payload) == size:
                if LENGTHS.unpack_from(payload)[2] == CONN_REQ and time - start > _SAME_ATTEMPT:
                    return
                seen.add(payload)
                yield payload

    def _later(self, pair: frozenset[bytes], start: float) -> Iterator[Datagram]:
        yield from list(islice(self._by_pair.get(pair, ()), 8 * _SAMPLES))
        waiting = self._waiting
        while len(waiting) < _MOST_AHEAD and self._bytes < _MOST_BYTES_AHEAD:
            if waiting and waiting[-1][1] - start > _SECONDS_AHEAD:
                return
            if (datagram := next(self._source, None)) is None:
                return
            waiting.append(datagram)
            self._bytes += len(datagram[3])
            its_pair = _pair(datagram[3])
            self._by_pair.setdefault(its_pair, deque()).append(datagram)
            if its_pair == pair:
                yield datagram

    def _take(self) -> Datagram:
        datagram = self._waiting.popleft()
        self._bytes -= len(datagram[3])
        pair = _pair(datagram[3])
        self._by_pair[pair].popleft()
        if not self._by_pair[pair]:
            del self._by_pair[pair]
        return datagram


def _pair(payload: bytes) -> frozenset[bytes]:
    return frozenset((payload[12:16], payload[16:20]))


def infer(pdus: Iterable[bytes], words: Sequence[Words]) -> Codes:
    """A code that verifies once is proved. Without such proof, the sizes of the PDUs vote."""
    check_sizes: Counter[int] = Counter()
    safety_codes: Counter[SafetyCode] = Counter()
    check_code: CheckCode | None = None
    proved: tuple[SafetyCode, Words | None] | None = None
    whole = 0
    for pdu in islice(pdus, _SAMPLES):
        size, safety_size, kind = LENGTHS.unpack_from(pdu)
        check_sizes[size - 8 - safety_size] += 1
        options = _safety_options(pdu, safety_size, kind)
        safety_codes.update(options)
        if len(pdu) < size:
            continue
        whole += 1
        check_code = check_code or _check_code(pdu, size - 8 - safety_size)
        proved = proved or _safety_code(pdu[8 : 8 + safety_size], options, words)
        if not proved and kind in BODY_SIZES and options == [SafetyCode.NONE]:
            proved = SafetyCode.NONE, None
        if check_code and proved:
            break
    check_size = check_code.size if check_code else check_sizes.most_common(1)[0][0]
    likeliest = max([SafetyCode.HALF, *SafetyCode], key=lambda option: safety_codes[option])
    safety_code, md4_iv = proved or (likeliest, None)
    return Codes(check_size, check_code if check_size else CheckCode.A, safety_code, md4_iv, whole)


def with_mended_ids(pdu: bytes, words: Sequence[Words]) -> bytes | None:
    """The PDU with the one bit of its IDs turned that makes a code verify, if there is one."""
    ids = int.from_bytes(pdu[12:20], "little")
    turned = (pdu[:12] + (ids ^ 1 << bit).to_bytes(8, "little") + pdu[20:] for bit in range(64))
    return next((each for each in turned if infer([each], words).is_proved), None)


def _safety_options(pdu: bytes, safety_size: int, kind: int) -> list[SafetyCode]:
    def fits(body_size: int) -> bool:
        if kind in BODY_SIZES:
            return body_size == BODY_SIZES[kind]
        if len(pdu) < HEADERS + body_size:
            return body_size == 2 + int.from_bytes(pdu[HEADERS : HEADERS + 2], "little")
        try:
            split_messages(pdu[HEADERS : HEADERS + max(body_size, 0)])
        except PduError:
            return False
        return True

    return [option for option in SafetyCode if fits(safety_size - 28 - option.size)]


def _check_code(pdu: bytes, size: int) -> CheckCode | None:
    for option in CheckCode:
        if option.size == size and PduCodec(check_code=option).check_code_matches(pdu):
            return option
    return None


def _safety_code(
    payload: bytes, options: list[SafetyCode], words: Sequence[Words]
) -> tuple[SafetyCode, Words] | None:
    for option in options:
        for md4_iv in words if option.size else ():
            if PduCodec(option, md4_iv=md4_iv).safety_code_matches(payload):
                return option, md4_iv
    return None
