"""Follows a network interface."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from gateway.errors import BadInput, RigError
from gateway.text import suggestion
from rig.capture.network import ETHERNET
from rig.capture.records import NO_FRAME, Record

_TICK = 0.25


@contextmanager
def listening(
    interface: str, capture_filter: str | None, should_stop: Callable[[], bool]
) -> Iterator[Iterator[Record]]:
    """The frames on an interface until `should_stop`. Nothing is sent."""
    socket = _open(interface, capture_filter)
    try:
        yield _records(socket, should_stop)
    finally:
        socket.close()


def _open(interface: str, capture_filter: str | None) -> Any:
    logging.getLogger("scapy").setLevel(logging.ERROR)
    import scapy.layers.inet6  # noqa: F401 (it makes the link types known)
    from scapy.config import conf
    from scapy.error import Scapy_Exception
    from scapy.interfaces import get_if_list, resolve_iface

    try:
        resolve_iface(interface)
    except ValueError:
        raise BadInput(
            f"there is no interface {interface!r}; {suggestion(interface, get_if_list())}"
        ) from None
    try:
        # Loopback shows each frame going out and coming in. L2socket leaves out the former.
        if interface == conf.loopback_name:
            return conf.L2socket(iface=interface, filter=capture_filter, promisc=False)
        return conf.L2listen(iface=interface, filter=capture_filter)
    except PermissionError:
        raise RigError(
            f"capturing on {interface} needs root or CAP_NET_RAW; "
            f"or run: sudo tcpdump -i {interface} -U -w - | railrig analyze -"
        ) from None
    except (Scapy_Exception, RuntimeError, ImportError) as error:
        raise BadInput(f"cannot capture on {interface}: {error}") from None


def _records(socket: Any, should_stop: Callable[[], bool]) -> Iterator[Record]:
    from scapy.config import conf

    next_tick = 0.0
    while not should_stop():
        if socket.select([socket], _TICK):
            layer, data, stamp = socket.recv_raw()
            if data:
                link_type = conf.l2types.layer2num.get(layer, ETHERNET)
                yield stamp or time.time(), link_type, data, len(data)
        if (now := time.time()) >= next_tick:
            next_tick = now + 2 * _TICK
            yield now, NO_FRAME, b"", 0
