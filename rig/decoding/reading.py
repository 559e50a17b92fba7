"""Reads bytes as a telegram or a RaSTA datagram, and words what it found."""

from dataclasses import dataclass, field, replace
from typing import Any

from gateway.text import printable
from protocols.rasta import Dissection, PduError, PduType, SafetyCode, describe_reason, dissect
from protocols.rasta.md4 import Words
from protocols.sci import Codec, ContentError, Dialect, FormalError, Telegram, TelegramError
from protocols.sci.layout import Layout


@dataclass
class Reading:
    """A telegram, a datagram without any, or one telegram of a datagram."""

    data: bytes
    telegram: Telegram | None = None
    layout: Layout | None = None
    datagram: Dissection | None = None
    errors: list[str] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        result: dict[str, Any]
        result = self.telegram.to_json() if self.telegram else {"hex": self.data.hex()}
        if self.layout and self.layout.provisional:
            result["provisional"] = True
        if self.datagram:
            result["rasta"] = _datagram_json(self.datagram)
        if self.errors:
            result["error"] = "; ".join(self.errors)
        return result

    def lines(self) -> list[str]:
        lines = _datagram_lines(self.datagram) if self.datagram else []
        if self.telegram and self.layout:
            lines += _telegram_lines(self.telegram, self.layout)
        if lines:
            lines += [f"  error: {error}" for error in self.errors]
        return [printable(line) for line in lines]


def read(data: bytes, codec: Codec, md4_iv: Words) -> list[Reading]:
    # A datagram has its reserved field here, and a telegram the start of its sender.
    if data[2:4] == b"\0\0":
        readings = _read_datagram(data, codec, md4_iv)
        if not readings[0].datagram and (other := _read_telegram(data, codec)).telegram:
            return [other]
        return readings
    reading = _read_telegram(data, codec)
    if not reading.telegram and int.from_bytes(data[:2], "little") == len(data) - 2:
        unprefixed = _read_telegram(data[2:], codec)
        return [unprefixed if unprefixed.telegram else reading]
    return [reading]


def _read_datagram(data: bytes, codec: Codec, md4_iv: Words) -> list[Reading]:
    try:
        datagram = dissect(data, md4_iv)
    except PduError as error:
        return [Reading(data, errors=[f"not a whole RaSTA datagram: {error}"])]
    errors = []
    if not datagram.check_code_ok:
        errors.append("the check code is wrong")
    if not datagram.safety_code_ok:
        errors.append("the safety code is wrong, or the network has its own --md4-iv")
    readings = [_read_telegram(message, codec) for message in datagram.pdu.messages]
    return [
        replace(reading, datagram=datagram, errors=errors + reading.errors)
        for reading in readings or [Reading(data)]
    ]


def _read_telegram(data: bytes, codec: Codec) -> Reading:
    errors = []
    try:
        telegram = codec.decode(data)
    except FormalError as error:
        return Reading(data, errors=[f"formal error: {error}{_other_dialects(data, codec)}"])
    except ContentError as error:
        telegram, errors = error.telegram, [f"content error: {error}"]
    layouts = codec.layouts(telegram.protocol)
    layout = next(each for each in layouts if each.payload is type(telegram.payload))
    return Reading(data, telegram, layout, errors=errors)


def _other_dialects(data: bytes, codec: Codec) -> str:
    """Only a hint: a telegram that lost its last byte can be a valid one of an older dialect."""
    fitting = []
    for dialect in Dialect:
        try:
            replace(codec, dialect=dialect).decode(data)
        except TelegramError:
            continue
        fitting.append(dialect)
    return f"; it is valid with --dialect {' or '.join(fitting)}" if fitting else ""


def _telegram_lines(telegram: Telegram, layout: Layout) -> list[str]:
    lines = [f"{telegram.protocol} {telegram.name}  {telegram.sender} -> {telegram.receiver}"]
    labels = {each.name: each.labels for each in layout.fields}
    values = telegram.to_json()["fields"]
    width = max(map(len, values), default=0)
    for name, value in values.items():
        text = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
        if isinstance(value, bool):
            text = text.lower()
        elif isinstance(value, int) and (label := labels.get(name, {}).get(value)):
            text += f" ({label})"
        lines.append(f"  {name:{width}}  {text or '(none)'}")
    if layout.provisional:
        lines.append("  note: the codes of this SCI-LC telegram are provisional; see --lc-codes")
    return lines


def _datagram_json(datagram: Dissection) -> dict[str, Any]:
    pdu = datagram.pdu
    result: dict[str, Any] = {"type": pdu.type_name, "redundancy_number": datagram.number}
    result |= {name: getattr(pdu, name) for name in ("sender", "receiver", "sn", "cs", "ts", "cts")}
    if pdu.type in (PduType.ConnReq, PduType.ConnResp):
        result |= {"version": pdu.version.decode("latin-1"), "n_send_max": pdu.n_send_max}
    elif pdu.type == PduType.DiscReq:
        result |= {"reason": pdu.reason, "detail": pdu.detail}
    return result | {
        "check_code": str(datagram.check_code),
        "check_code_ok": datagram.check_code_ok,
        "safety_code": str(datagram.safety_code),
        "safety_code_ok": datagram.safety_code_ok,
    }


def _datagram_lines(datagram: Dissection) -> list[str]:
    pdu = datagram.pdu
    check = _verdict(datagram.check_code.size > 0, datagram.check_code_ok)
    safety = _verdict(datagram.safety_code is not SafetyCode.NONE, datagram.safety_code_ok)
    lines = [
        f"RaSTA {pdu.type_name}  0x{pdu.sender:x} -> 0x{pdu.receiver:x}",
        f"  sn {pdu.sn}, cs {pdu.cs}, ts {pdu.ts}, cts {pdu.cts}, "
        f"redundancy number {datagram.number}",
        f"  check code {datagram.check_code}{check}, safety code {datagram.safety_code}{safety}",
    ]
    if pdu.type in (PduType.ConnReq, PduType.ConnResp):
        lines.append(f"  version {pdu.version.decode('latin-1')}, NsendMax {pdu.n_send_max}")
    elif pdu.type == PduType.DiscReq:
        lines.append(f"  {describe_reason(pdu.reason)}, detail 0x{pdu.detail:04x}")
    return lines


def _verdict(present: bool, correct: bool) -> str:
    return "" if not present else " (correct)" if correct else " (WRONG)"
