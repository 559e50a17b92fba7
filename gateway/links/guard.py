"""Lets the layer above refuse application messages, by whichever way they reach a link."""

from collections.abc import Callable

from gateway.errors import RigError
from protocols.rasta import PduCodec, PduError
from protocols.rasta.pdu import MIN_DATAGRAM_SIZE, split_messages

_LONGEST_CONTROL_BODY = 14


class OutgoingGuard:
    def __init__(self, codec: PduCodec) -> None:
        self._codes_size = codec.safety_code.size + codec.check_code.size
        self.check: Callable[[bytes], object] = lambda _message: None
        """Raises a RigError to refuse a message."""

    def check_body(self, body: bytes) -> None:
        """Whatever the type and the codes say, since a lax device may not look at them."""
        if len(body) <= _LONGEST_CONTROL_BODY:
            return
        try:
            messages = split_messages(body)
        except PduError:
            messages = [body[2:]]
        for message in messages:
            self.check(message)

    def check_datagram(self, datagram: bytes) -> None:
        self.check_body(self._body(datagram))

    def allows_change(self, original: bytes, changed: bytes) -> bool:
        """Whether what a fault has made of a datagram may go out."""
        try:
            if self._body(changed) != self._body(original):
                self.check_datagram(changed)
        except RigError:
            return False
        return True

    def _body(self, datagram: bytes) -> bytes:
        return datagram[MIN_DATAGRAM_SIZE : len(datagram) - self._codes_size]
