"""Joins a multicast group, on one interface and for some senders or all (RFC 3678)."""

import contextlib
import socket
import struct
from typing import Any

from arcnc_net.daemon.support.tunnel_end import TunnelEnd
from arcnc_net.topology.spelling import listed

# Linux's numbers, which Python does not name.
IP_ADD_SOURCE_MEMBERSHIP, IP_MULTICAST_ALL = 39, 49
MCAST_JOIN_SOURCE_GROUP, IPV6_MULTICAST_ALL = 46, 29
SO_BINDTOIFINDEX = 62

_GROUP_SOURCE_REQUEST = struct.Struct("I0L128s128s")
_IPV6_ADDRESS = struct.Struct("H6x16s")


def join_group(udp: socket.socket, end: TunnelEnd, group: Any) -> str:
    """Bind to the socket address `group`, and return what was joined where. Raises OSError.

    Linux would also hand this socket what other programs have joined, from any interface and sender.
    """
    udp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # a player may listen beside us
    place = (_join_ipv4 if udp.family == socket.AF_INET else _join_ipv6)(udp, end, group)
    senders = f", from {listed(list(map(str, end.sources)), 'and')}" if end.sources else ""
    return f"{group[0]} on {place}{senders}"


def _join_ipv4(udp: socket.socket, end: TunnelEnd, group: Any) -> str:
    udp.setsockopt(socket.IPPROTO_IP, IP_MULTICAST_ALL, 0)
    udp.bind(group)
    request = socket.inet_aton(group[0]) + (end.local.packed if end.local else bytes(4))
    for source in end.sources:
        udp.setsockopt(socket.IPPROTO_IP, IP_ADD_SOURCE_MEMBERSHIP, request + source.packed)
    if not end.sources:
        udp.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
    return f"the interface of {end.local}" if end.local else _default_interface(udp.family, group)


def _join_ipv6(udp: socket.socket, end: TunnelEnd, group: Any) -> str:
    packed, interface = socket.inet_pton(socket.AF_INET6, group[0]), group[3]
    with contextlib.suppress(OSError):  # old kernels lack these, or keep the second for root
        udp.setsockopt(socket.IPPROTO_IPV6, IPV6_MULTICAST_ALL, 0)
        udp.setsockopt(socket.SOL_SOCKET, SO_BINDTOIFINDEX, interface)
    udp.bind(group)
    for source in end.sources:
        addresses = (_IPV6_ADDRESS.pack(socket.AF_INET6, each) for each in (packed, source.packed))
        request = _GROUP_SOURCE_REQUEST.pack(interface, *addresses)
        udp.setsockopt(socket.IPPROTO_IPV6, MCAST_JOIN_SOURCE_GROUP, request)
    if not end.sources:
        udp.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, packed + struct.pack("I", interface))
    return socket.if_indextoname(interface) if interface else _default_interface(udp.family, group)


def _default_interface(family: socket.AddressFamily, group: Any) -> str:
    """To connect sends nothing. It only asks the routing table."""
    with contextlib.suppress(OSError), socket.socket(family, socket.SOCK_DGRAM) as probe:
        probe.connect(group)
        return f"the default interface, that of {probe.getsockname()[0]}"
    return "the default interface"
