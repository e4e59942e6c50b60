"""An end of the UDP tunnel, as ffmpeg spells it: `udp://HOST:PORT?localaddr=…&sources=…&ttl=…`."""

import errno
import ipaddress
import socket
from typing import Any, NamedTuple

from arcnc_net.daemon.support.interfaces import IpAddress, ipv6_addresses, literal, zone_of
from arcnc_net.errors import InputError
from arcnc_net.topology.model import Address
from arcnc_net.topology.spelling import did_you_mean, listed, quoted
from arcnc_net.topology.units import parse_address, parse_integer

UDP_SCHEME = "udp://"

_OPTIONS = {"an entrance": ("localaddr", "sources"), "an exit": ("localaddr", "ttl")}


class TunnelEnd(NamedTuple):
    address: Address
    local: IpAddress | None = None  # an address of the interface to use
    sources: tuple[IpAddress, ...] = ()  # the only senders to hear
    ttl: int | None = None

    def __str__(self) -> str:
        return f"{UDP_SCHEME}{self.address}"

    def resolve(self) -> tuple[socket.AddressFamily, Any]:
        """The family and the socket address. It can block, and raises OSError and UnicodeError."""
        host, zone = self.address.host.partition("%")[0], zone_of(self.address.host)
        known = self.local or next(iter(self.sources), None)
        family = {4: socket.AF_INET, 6: socket.AF_INET6}[known.version] if known else socket.AF_UNSPEC
        choices = socket.getaddrinfo(host, self.address.port, family, socket.SOCK_DGRAM)
        # IPv4 first: iperf and ffmpeg mean that by "localhost".
        family, _, _, _, resolved = min(choices, key=lambda choice: choice[0] != socket.AF_INET)
        return family, resolved if family == socket.AF_INET else (*resolved[:3], zone or self._interface())

    def _interface(self) -> int:
        """That of an IPv6 `localaddr`, or 0."""
        if self.local is None:
            return 0
        if zone := zone_of(str(self.local)):
            return zone
        for address, interface in ipv6_addresses():
            if address == self.local:
                return interface
        raise OSError(errno.EADDRNOTAVAIL, f"no interface has the address {self.local}")


def parse_entrance(spec: str) -> TunnelEnd:
    end = _parse(spec, "an entrance")
    if end.local and (host := literal(end.address.host)) and not host.is_multicast:
        raise InputError(f"{spec}: localaddr says where to join a group, and {host} is no multicast address.")
    return end


def parse_exit(spec: str) -> TunnelEnd:
    return _parse(spec, "an exit")


def _parse(spec: str, kind: str) -> TunnelEnd:
    place, _, query = spec.removeprefix(UDP_SCHEME).removeprefix("@").partition("?")
    try:
        end, options = TunnelEnd(parse_address(place)), _options(query, kind)
        if "localaddr" in options:
            end = end._replace(local=_ip_address("localaddr", options["localaddr"]))
        if "sources" in options:
            sources = (_ip_address("sources", each) for each in options["sources"].split(","))
            end = end._replace(sources=tuple(dict.fromkeys(sources)))
        if "ttl" in options:
            end = end._replace(ttl=_ttl(options["ttl"]))
    except InputError as error:
        raise InputError(f"{spec}: {error}") from None
    if len({each.version for each in (literal(end.address.host), end.local, *end.sources) if each}) > 1:
        raise InputError(f"{spec}: it mixes addresses of IPv4 and IPv6.")
    return end


def _options(query: str, kind: str) -> dict[str, str]:
    options, known = {}, _OPTIONS[kind]
    for name, _, value in (option.partition("=") for option in query.split("&") if option):
        if name not in known:
            advice = did_you_mean(name, known) or f" It takes {listed(known, 'and')}."
            raise InputError(f"{kind} has no option {quoted(name)}.{advice}")
        if name in options:
            raise InputError(f"{name} is given twice.")
        options[name] = value
    return options


def _ip_address(option: str, text: str) -> IpAddress:
    try:
        return ipaddress.ip_address(text.strip().removeprefix("[").removesuffix("]"))
    except ValueError:
        raise InputError(f"{option}: {quoted(text)} is not an IP address.") from None


def _ttl(text: str) -> int:
    try:
        return parse_integer(text, 0, 255)
    except InputError as error:
        raise InputError(f"ttl: {error}") from None
