"""Where a node listens, and where its neighbours are."""

import contextlib
import errno
import ipaddress
import itertools
import logging
import math
import socket
from collections import Counter
from functools import partial
from typing import Any

from arcnc_net.daemon.settings import NodeSettings
from arcnc_net.daemon.support.background import in_background, reason
from arcnc_net.daemon.support.interfaces import ipv6_addresses, literal, refusal, zone_of
from arcnc_net.errors import InputError
from arcnc_net.topology.model import Address, Topology

log = logging.getLogger("arcnc")

LOOKUP_PERIOD = 1.0  # while a link is down: its peer may be about to appear, or have moved

_FAMILIES = {4: socket.AF_INET, 6: socket.AF_INET6}


def open_socket(topology: Topology, name: str, settings: NodeSettings) -> socket.socket:
    if settings.listen_fd is not None:
        try:
            with socket.socket(fileno=settings.listen_fd) as inherited:
                if inherited.type != socket.SOCK_DGRAM or inherited.family == socket.AF_UNIX:
                    raise InputError(f"--listen-fd: {settings.listen_fd} is not a UDP socket")
                return inherited.dup()  # to a low number, which select() can take
        except OSError as error:
            raise InputError(f"--listen-fd {settings.listen_fd}: {reason(error)}") from None
    address = settings.listen or topology.node(name).address
    if address is None:
        raise InputError(f"{name} has no address. Give it one in the topology, or use --listen HOST:PORT.")
    try:
        return _bind(address)
    except OSError as error:
        hint = ""
        if error.errno == errno.EADDRNOTAVAIL:
            hint = f". Behind NAT, add --listen 0.0.0.0:{address.port}"
        raise refusal(f"{name} cannot listen on {address}", error, hint) from None


def may_use_ipv6(topology: Topology, name: str, settings: NodeSettings, sock: socket.socket) -> bool:
    """Then datagrams leave room for its longer header. A name listens on it even where the host has none."""
    address = settings.listen or topology.node(name).address
    if (
        sock.family == socket.AF_INET6
        and settings.listen_fd is None
        and address
        and not literal(address.host)
    ):
        return any(not (each.is_loopback or each.is_link_local) for each, _ in ipv6_addresses())
    return sock.family == socket.AF_INET6


def _bind(address: Address) -> socket.socket:
    """A host's own name often resolves to loopback there, so a name stands for all its addresses."""
    host = address.host
    if host == "localhost":
        host = "127.0.0.1"
    elif literal(host) is None:
        host = "::" if _has_ipv6() else "0.0.0.0"
    zone_of(host)
    family, _, _, _, local = socket.getaddrinfo(host, address.port, type=socket.SOCK_DGRAM)[0]
    sock = socket.socket(family, socket.SOCK_DGRAM)
    try:
        if family == socket.AF_INET6:
            sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
        sock.bind(local)
    except OSError:
        sock.close()
        raise
    return sock


def _has_ipv6() -> bool:
    try:
        socket.socket(socket.AF_INET6, socket.SOCK_DGRAM).close()
    except OSError:
        return False
    return True


def is_loopback(sock: socket.socket) -> bool:
    return ipaddress.ip_address(sock.getsockname()[0]).is_loopback


class Neighbours:
    """The configured address of each link's far end. One end suffices: the other learns it from the call.

    A link calls each address of a name in turn, until one answers (RFC 8305).
    """

    def __init__(self, topology: Topology, name: str, settings: NodeSettings, sock: socket.socket) -> None:
        host = sock.getsockname()[0]
        self._family = socket.AF_UNSPEC if host == "::" else sock.family
        self._resolved: dict[Address, list[Any]] = {}
        self._calls: Counter[int] = Counter()  # by link
        self._next_lookup: dict[Address, float] = {}
        self._told: set[tuple[Address, str]] = set()
        self.configured: dict[int, Address] = {}
        known = {node.name: node.address for node in topology.nodes}
        if strangers := sorted(settings.peers.keys() - known.keys()):
            raise InputError(f'--peer: no node is named "{strangers[0]}"')
        own = [index for index, link in enumerate(topology.links) if name in (link.tail, link.head)]
        if others := sorted(settings.link_peers.keys() - own):
            raise InputError(f"--link-peer: link {others[0]} does not touch {name}. Its links are {own}.")
        for index in own:
            link = topology.links[index]
            peer = link.head if link.tail == name else link.tail
            if address := settings.link_peers.get(index) or settings.peers.get(peer) or known[peer]:
                self.configured[index] = address
                if (fixed := literal(address.host)) is None:
                    continue
                if self._family not in (socket.AF_UNSPEC, _FAMILIES[fixed.version]):
                    problem = f"{name} listens on {host}, and so cannot reach {peer} at {address}"
                    raise InputError(f"{problem}. Use one IP version, or --listen '[::]:PORT'.")
                try:
                    zone_of(address.host)
                    self._resolved[address], self._next_lookup[address] = self._look_up(address), math.inf
                except OSError as error:
                    raise refusal(f"{name} cannot reach {peer} at {address}", error) from None

    def address(self, link: int, now: float) -> Any:
        """Where to call, or None. A name is looked up in the background, for a later call."""
        address = self.configured.get(link)
        if address is None:
            return None
        if now >= self._next_lookup.get(address, now):
            self._next_lookup[address] = math.inf
            later = now + LOOKUP_PERIOD
            in_background(
                partial(self._look_up, address),
                partial(self._found, address, later),
                partial(self._not_found, address, later),
            )
        if not (choices := self._resolved.get(address)):
            return None
        self._calls[link] += 1
        return choices[(self._calls[link] - 1) % len(choices)]

    def _look_up(self, address: Address) -> list[Any]:
        """The two families take turns, IPv6 first. Addresses that have no route are left out."""
        entries = socket.getaddrinfo(address.host, address.port, type=socket.SOCK_DGRAM)
        if not (usable := [entry for entry in entries if self._family in (socket.AF_UNSPEC, entry[0])]):
            raise OSError(errno.EAFNOSUPPORT, "it has no address of the IP version that this node listens on")
        usable = [entry for entry in usable if _has_route(entry[0], entry[4])] or usable
        families = ([entry[4] for entry in usable if entry[0] == _FAMILIES[version]] for version in (6, 4))
        return list(dict.fromkeys(filter(None, itertools.chain(*itertools.zip_longest(*families)))))

    def _found(self, address: Address, later: float, resolved: list[Any]) -> None:
        self._resolved[address], self._next_lookup[address] = resolved, later

    def _not_found(self, address: Address, later: float, error: Exception) -> None:
        self._next_lookup[address] = later
        if (address, reason(error)) not in self._told:
            self._told.add((address, reason(error)))
            log.info("%s does not resolve yet (%s); trying on", address.host, reason(error))


def _has_route(family: socket.AddressFamily, address: Any) -> bool:
    """To connect sends nothing. It only asks the routing table."""
    with contextlib.suppress(OSError), socket.socket(family, socket.SOCK_DGRAM) as probe:
        probe.connect(address)
        return True
    return False
