"""scapy layers for RaSTA and SCI. The telegram layers are made from the codec's own layouts."""

# scapy wants each fields_desc as a plain list.

from collections.abc import Callable
from functools import cache
from typing import Any

from scapy import fields as f
from scapy.layers.inet import TCP, UDP
from scapy.packet import Packet, Raw

from protocols.rasta import PduCodec, PduError, PduType, dissect
from protocols.rasta.codes import check_code_with
from protocols.rasta.md4 import md4_with
from protocols.sci import ByteOrder, Codec, Protocol
from protocols.sci.codec import OTHER_PROTOCOLS, PROTOCOLS
from protocols.sci.layout import HEADER_LENGTH, IDENTIFIER_LENGTH, Encoding, Field, Layout
from protocols.sci.wire import expected_length, pack_identifier, unpack_identifier
from rig.capture.readings import CODECS
from rig.capture.shape import CONN_REQ, CONN_RESP, DATA, DISC_REQ, HB, RETR_DATA, pdu_size

__all__ = ["SCI", "Message", "RaSTA", "recognise_rasta", "telegram_layer"]

_COMPUTED: Any = None


class _Identifier(f.Field[str, bytes]):
    def __init__(self, name: str) -> None:
        super().__init__(name, "", f"{IDENTIFIER_LENGTH}s")

    def i2m(self, pkt: Packet | None, x: str | None) -> bytes:
        return pack_identifier(x or "")

    def m2i(self, pkt: Packet | None, x: bytes) -> str:
        return unpack_identifier(x)


class SCI(Packet):
    """The header of a telegram. `type` is read little-endian, so CCS's 0x0001 shows as 0x0100."""

    name = "SCI"
    fields_desc = [
        f.ByteEnumField(
            "protocol", 0, {**OTHER_PROTOCOLS, **{c: str(p) for c, p in PROTOCOLS.items()}}
        ),
        f.XLEShortField("type", 0),
        _Identifier("sender"),
        _Identifier("receiver"),
    ]

    def guess_payload_class(self, payload: bytes) -> type[Packet]:
        protocol, whole = PROTOCOLS.get(self.protocol), bytes(HEADER_LENGTH) + payload
        if protocol is None:
            return Raw
        for codec in CODECS:
            for layout in codec.layouts(protocol):
                fits = expected_length(layout, whole) == len(whole)
                if fits and _wire_type(layout, codec) == self.type:
                    return _layer(protocol, layout, self.type)
        return Raw

    def do_dissect_payload(self, s: bytes) -> None:
        # scapy would leave a telegram without payload nameless.
        layer = self.guess_payload_class(s)
        if s or layer is not Raw:
            self.add_payload(layer(s))

    def mysummary(self) -> str:
        return f"SCI {self.sender} > {self.receiver}"


class Message(Packet):
    """One application message: its length, and then a telegram."""

    name = "RaSTA message"
    fields_desc = [f.LenField("length", None, fmt="<H")]

    def extract_padding(self, s: bytes) -> tuple[bytes, bytes]:
        return s[: self.length], s[self.length :]

    def guess_payload_class(self, payload: bytes) -> type[Packet]:
        return SCI if len(payload) >= HEADER_LENGTH else Raw


def _of(*types: int) -> Callable[[Packet], bool]:
    return lambda pdu: pdu.type in types


def _safety_size(pdu: Packet) -> int:
    try:
        return dissect(pdu.original[: pdu.length]).safety_code.size
    except PduError:
        return 0


def _body_size(pdu: Packet) -> int:
    return int(pdu.safety_length) - 28 - _safety_size(pdu)


class RaSTA(Packet):
    """Both layers of one PDU. Lengths and codes that are left at None are filled in by `codec`."""

    name = "RaSTA"
    codec = PduCodec()
    fields_desc = [
        f.LEShortField("length", None),
        f.LEShortField("reserved", 0),
        f.LEIntField("number", 0),
        f.LEShortField("safety_length", None),
        f.LEShortEnumField("type", HB, {kind.value: kind.name for kind in PduType}),
        f.XLEIntField("receiver", 0),
        f.XLEIntField("sender", 0),
        *(f.LEIntField(name, 0) for name in ("sn", "cs", "ts", "cts")),
        f.ConditionalField(f.StrFixedLenField("version", b"0303", 4), _of(CONN_REQ, CONN_RESP)),
        f.ConditionalField(f.LEShortField("n_send_max", 20), _of(CONN_REQ, CONN_RESP)),
        f.ConditionalField(f.XStrFixedLenField("spare", bytes(8), 8), _of(CONN_REQ, CONN_RESP)),
        f.ConditionalField(f.XLEShortField("detail", 0), _of(DISC_REQ)),
        f.ConditionalField(f.LEShortField("reason", 0), _of(DISC_REQ)),
        f.ConditionalField(
            f.PacketListField("messages", [], Message, length_from=_body_size), _of(DATA, RETR_DATA)
        ),
        f.XStrLenField("safety_code", _COMPUTED, length_from=_safety_size),
        f.XStrLenField(
            "check_code", _COMPUTED, length_from=lambda p: p.length - 8 - p.safety_length
        ),
    ]

    def post_build(self, pkt: bytes, pay: bytes) -> bytes:
        safety, check = self.safety_code, self.check_code
        safety_size = self.codec.safety_code.size if safety is None else len(safety)
        check_size = self.codec.check_code.size if check is None else len(check)
        pdu = bytearray(pkt[: len(pkt) - len(safety or b"") - len(check or b"")])
        if self.safety_length is None:
            pdu[8:10] = (len(pdu) - 8 + safety_size).to_bytes(2, "little")
        if self.length is None:
            pdu[:2] = (len(pdu) + safety_size + check_size).to_bytes(2, "little")
        pdu += (
            md4_with(self.codec.md4_iv)(bytes(pdu[8:]))[:safety_size] if safety is None else safety
        )
        pdu += check_code_with(self.codec.check_code)(bytes(pdu)) if check is None else check
        return bytes(pdu) + pay

    def guess_payload_class(self, payload: bytes) -> type[Packet]:
        return RaSTA if _is_pdu(payload) else Raw

    def mysummary(self) -> str:
        return str(self.sprintf("RaSTA %type% %sender% > %receiver%"))


def telegram_layer(protocol: str, name: str, dialect: str = "bl4r2") -> type[Packet]:
    """The layer that follows `SCI`, as in `telegram_layer("SCI-P", "Cd_Move_Point")`."""
    codec = Codec(dialect)  # type: ignore[arg-type]
    for layout in codec.layouts(Protocol(protocol)):
        if layout.name == name:
            return _layer(Protocol(protocol), layout, _wire_type(layout, codec))
    raise KeyError(f"{protocol} has no {name} in dialect {dialect}")


@cache
def recognise_rasta() -> None:
    """From now on, scapy dissects whatever is shaped like RaSTA, on any UDP or TCP port."""
    for transport in (UDP, TCP):

        def guess(self: Packet, payload: bytes, usual: Any = transport.guess_payload_class) -> Any:
            return RaSTA if _is_pdu(payload) else usual(self, payload)

        transport.guess_payload_class = guess  # type: ignore[method-assign]


def _is_pdu(data: bytes) -> bool:
    return 0 < pdu_size(data) <= len(data)


def _wire_type(layout: Layout, codec: Codec) -> int:
    on_wire = layout.type_code.to_bytes(2, codec.dialect.type_byte_order.value)
    return int.from_bytes(on_wire, "little")


@cache
def _layer(protocol: Protocol, layout: Layout, wire_type: int) -> type[Packet]:
    described: list[Any] = []
    place = HEADER_LENGTH
    for field in layout.fields:
        if field.offset > place:
            gap = field.offset - place
            described.append(f.XStrFixedLenField(f"unused_{place}", bytes(gap), gap))
        described += _fields(field)
        place = field.offset + field.size

    def fill(self: Packet, pkt: bytes, pay: bytes) -> bytes:
        return (pkt + pay).ljust(layout.filled_to - HEADER_LENGTH, b"\0")

    members = {
        "name": f"{layout.name} (provisional code)" if layout.provisional else layout.name,
        "fields_desc": described,
        "overload_fields": {SCI: {"protocol": protocol.code, "type": wire_type}},
        "post_build": fill,
        "__module__": __name__,
    }
    return type(layout.name, (Packet,), members)


def _fields(field: Field) -> list[Any]:
    name, count = field.name, f"{field.name}_count"
    words = {code: str(value).lower() for code, value in field.values.items()}
    match field.encoding:
        case Encoding.CHOICE:
            return [f.ByteEnumField(name, min(words), words)]
        case Encoding.HIGH_NIBBLE | Encoding.LOW_NIBBLE:
            return [f.BitField(name, 0xF, 4)]
        case Encoding.BYTES:
            return [f.XStrFixedLenField(name, b"\xfe" * field.size, field.size)]
        case Encoding.REST:
            return [f.XStrField(name, b"")]
        case Encoding.COUNTED_BYTES:
            items: Any = f.XStrLenField(name, b"", length_from=lambda p: p.getfieldval(count))
            return [f.FieldLenField(count, None, length_of=name, fmt="B"), items]
        case Encoding.COUNTED_CHOICES:
            item = f.ByteEnumField("", min(words), words)
            items = f.FieldListField(name, [], item, count_from=lambda p: p.getfieldval(count))
            return [f.FieldLenField(count, None, count_of=name, fmt="B"), items]
    if field.size == 1:
        return [f.ByteEnumField(name, 1, dict(field.labels))]
    is_little = field.byte_order == ByteOrder.LITTLE
    if field.encoding is Encoding.BCD:  # Shown in hex, BCD reads as the number that it means.
        return [(f.XLEShortField if is_little else f.XShortField)(name, 0)]
    return [(f.LEShortField if is_little else f.ShortField)(name, 0)]
