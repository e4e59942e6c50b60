"""This host's network interfaces, and the errors that say that one is not there yet."""

import errno
import ipaddress
import socket
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from arcnc_net.daemon.support.background import reason
from arcnc_net.errors import InputError, UnavailableError

IpAddress = ipaddress.IPv4Address | ipaddress.IPv6Address

_MAY_PASS = (errno.EADDRNOTAVAIL, errno.ENODEV, errno.ENETUNREACH, errno.ENETDOWN)


class Assignment(NamedTuple):
    address: ipaddress.IPv6Address
    interface: int


def literal(host: str) -> IpAddress | None:
    """None for a name."""
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def zone_of(host: str) -> int:
    """The index of the interface that stands after a `%`, or 0. Raises OSError."""
    zone = host.partition("%")[2]
    try:
        if zone.isdecimal():
            socket.if_indextoname(int(zone))
            return int(zone)
        return socket.if_nametoindex(zone) if zone else 0
    except (OSError, OverflowError):
        raise OSError(errno.ENODEV, f'this host has no interface "{zone}"') from None


def ipv6_addresses() -> Iterator[Assignment]:
    try:
        lines = Path("/proc/thread-self/net/if_inet6").read_text().splitlines()
    except OSError:
        return
    for address, index, *_ in map(str.split, lines):
        yield Assignment(ipaddress.IPv6Address(int(address, 16)), int(index, 16))


def refusal(what: str, error: OSError | UnicodeError, advice: str = "") -> InputError:
    """For the user. It tells a condition that may pass from one that will not."""
    may_pass = isinstance(error, socket.gaierror) or getattr(error, "errno", None) in _MAY_PASS
    return (UnavailableError if may_pass else InputError)(f"{what}: {reason(error)}{advice}")
