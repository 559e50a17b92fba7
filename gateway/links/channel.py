"""What a link asks of the things that carry its datagrams."""

import asyncio
import socket
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from gateway.errors import BadInput, RigError
from gateway.virtual_time import on_virtual_time
from protocols.rasta import Cause

Address = tuple[str, int]


class Direction(StrEnum):
    SENT = "sent"
    RECEIVED = "received"


class Datagram(NamedTuple):
    data: bytes
    direction: Direction
    channel: int
    source: Address
    destination: Address
    time: float
    """By the event loop's clock."""


@dataclass(frozen=True, slots=True)
class ChannelUser:
    """A link, or a proxy, as one of its channels sees it."""

    receive: Callable[[bytes, Address | None], object]
    reject: Callable[[Cause, str], object] = lambda _cause, _message: None
    ids: tuple[int, int] | None = None
    """Local and remote RaSTA ID, by which a shared socket sorts what arrives."""
    client: bool = False
    """The client dials a TCP channel, and the server listens."""
    t_max: float = 1.8
    """In seconds. What has waited longer is not worth sending."""
    is_genuine: Callable[[bytes], bool] = lambda _datagram: True
    """Whether a datagram's codes are right, so that its TCP connection may replace another."""


class Channel(ABC):
    local: Address | None = None
    remote: Address | None = None
    problem: str | None = None
    """What is wrong with the channel now, as far as its transport can tell."""

    @abstractmethod
    async def open(self, user: ChannelUser) -> None:
        """Does not wait for the peer. A closed channel can be opened again."""

    @abstractmethod
    def send(self, datagram: bytes) -> None:
        """Never blocks or raises. What cannot be sent is lost, and RaSTA recovers it."""

    @abstractmethod
    async def close(self) -> None: ...


def show_address(address: Address) -> str:
    host, port = address
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def parse_address(text: str) -> Address:
    """Read HOST:PORT, with an IPv6 host in brackets."""
    host, _, port = text.strip().rpartition(":")
    if not host or not (port.isascii() and port.isdigit()) or len(port) > 5 or int(port) > 0xFFFF:
        raise ValueError(f"{text!r} is not HOST:PORT, such as 127.0.0.1:8888")
    return host.removeprefix("[").removesuffix("]"), int(port)


def refuse_virtual_time(channel: Channel) -> None:
    if on_virtual_time():
        raise RigError(f"{channel} is real, and cannot run on virtual time")


def family_of(address: Address) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in address[0] else socket.AF_INET


async def resolve(address: Address, family: int = socket.AF_UNSPEC) -> Address:
    """The numeric form, as a socket reports it. A name that has both kinds gives IPv4."""
    host, port = address
    try:
        try:
            found = socket.getaddrinfo(host, port, family, flags=socket.AI_NUMERICHOST)
        except socket.gaierror:
            found = await asyncio.get_running_loop().getaddrinfo(host, port, family=family)
    except (OSError, UnicodeError) as error:
        raise BadInput(f"cannot resolve {show_address(address)!r}: {error}") from None
    return str(min(found, key=lambda entry: entry[0] != socket.AF_INET)[4][0]), port


async def resolve_both(local: Address, remote: Address) -> tuple[Address, Address]:
    local = await resolve(local)
    return local, await resolve(remote, family_of(local))
