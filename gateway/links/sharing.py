"""Sorts what arrives at one local address among the channels that share it."""

import errno
import struct
from typing import Generic, TypeVar

from gateway.errors import BadInput, RigError
from gateway.links.channel import Address, show_address

Member = TypeVar("Member")
Ids = tuple[int, int] | None

_IDS = struct.Struct("<II")
_RECEIVER = slice(12, 16)
_SENDER = slice(16, 20)
_RECEIVER_AND_SENDER = slice(12, 20)


class Sharers(Generic[Member]):
    """Never empty while its socket is open."""

    def __init__(self, address: Address) -> None:
        self._address = address
        self._by_ids: dict[bytes, Member] = {}

    def __len__(self) -> int:
        return len(self._by_ids)

    def add(self, ids: Ids, member: Member) -> None:
        if _key(ids) in self._by_ids:
            raise BadInput(
                f"two channels with the same RaSTA IDs use {show_address(self._address)}; "
                "give each channel of a link its own local port"
            )
        self._by_ids[_key(ids)] = member

    def remove(self, ids: Ids) -> None:
        del self._by_ids[_key(ids)]

    def receiver_of(self, datagram: bytes) -> Member:
        """What belongs to nobody goes to the first member, which counts and reports it."""
        return self._by_ids.get(datagram[_RECEIVER_AND_SENDER]) or self.first()

    def sender_of(self, datagram: bytes) -> Member:
        return self._by_ids.get(datagram[_SENDER] + datagram[_RECEIVER]) or self.first()

    def first(self) -> Member:
        return next(iter(self._by_ids.values()))


def _key(ids: Ids) -> bytes:
    return b"" if ids is None else _IDS.pack(*ids)


def cannot_listen(transport: str, address: Address, error: OSError) -> RigError:
    hints = {
        errno.EADDRINUSE: "another program has this port",
        errno.EADDRNOTAVAIL: "this computer has no such address",
    }
    why = hints.get(error.errno or 0, error.strerror or str(error))
    return RigError(f"cannot open {transport} {show_address(address)}: {why}")
