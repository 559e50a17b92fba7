"""RaSTA connections on sockets, serial lines and memory."""

from gateway.links.channel import Channel, Datagram, Direction, parse_address
from gateway.links.faults import Fault, Faults
from gateway.links.health import ChannelHealth, LinkHealth
from gateway.links.link import Link, LinkDown, LinkUp, QueueFull
from gateway.links.memory import memory_pair
from gateway.links.serial import SerialChannel
from gateway.links.tcp import TcpChannel
from gateway.links.tls import Tls
from gateway.links.udp import UdpChannel, loopback_pair, loopback_pairs
from protocols.rasta.safety import NotConnected

__all__ = [
    "Channel",
    "ChannelHealth",
    "Datagram",
    "Direction",
    "Fault",
    "Faults",
    "Link",
    "LinkDown",
    "LinkHealth",
    "LinkUp",
    "NotConnected",
    "QueueFull",
    "SerialChannel",
    "TcpChannel",
    "Tls",
    "UdpChannel",
    "loopback_pair",
    "loopback_pairs",
    "memory_pair",
    "parse_address",
]
