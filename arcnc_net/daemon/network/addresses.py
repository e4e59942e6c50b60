"""Where a node listens, and where its neighbours are."""

import errno
import ipaddress
import logging
import socket
from functools import partial
from typing import Any

from arcnc_net.daemon.settings import NodeSettings
from arcnc_net.daemon.support.background import in_background, reason
from arcnc_net.errors import InputError
from arcnc_net.topology.model import Address, Topology

log = logging.getLogger("arcnc")

LOOKUP_PERIOD = 1.0  # while a link is down: its peer may be about to appear, or have moved


def _literal(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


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
        raise InputError(f"{name} cannot listen on {address}: {reason(error)}{hint}") from None


def _bind(address: Address) -> socket.socket:
    """A host's own name often resolves to loopback there, so a name stands for all its addresses."""
    host = address.host
    if host == "localhost":
        host = "127.0.0.1"
    elif _literal(host) is None:
        try:
            families = {entry[0] for entry in socket.getaddrinfo(host, None, type=socket.SOCK_DGRAM)}
        except (OSError, UnicodeError):
            families = set()
        host = "0.0.0.0" if socket.AF_INET in families or not _has_ipv6() else "::"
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
    """The configured address of each link's far end. One end suffices: the other learns it from the call."""

    def __init__(self, topology: Topology, name: str, settings: NodeSettings, sock: socket.socket) -> None:
        host = sock.getsockname()[0]
        self._family = socket.AF_UNSPEC if host == "::" else sock.family
        self._resolved: dict[Address, Any] = {}
        self._next_lookup: dict[Address, float] = {}
        self._unknown: set[Address] = set()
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
                if _literal(address.host) is not None:
                    try:
                        self._resolved[address] = self._look_up(address)
                    except OSError:
                        problem = f"{name} listens on {host}, and so cannot reach {peer} at {address}"
                        raise InputError(f"{problem}. Use one IP version, or --listen '[::]:PORT'.") from None
                    self._next_lookup[address] = float("inf")

    def address(self, link: int, now: float) -> Any:
        """Where to call, or None. A name is looked up in the background, for a later call."""
        address = self.configured.get(link)
        if address is None:
            return None
        if now >= self._next_lookup.get(address, now):
            self._next_lookup[address] = float("inf")
            later = now + LOOKUP_PERIOD
            in_background(
                partial(self._look_up, address),
                partial(self._found, address, later),
                partial(self._not_found, address, later),
            )
        return self._resolved.get(address)

    def _look_up(self, address: Address) -> Any:
        entries = socket.getaddrinfo(address.host, address.port, self._family, socket.SOCK_DGRAM)
        return min(entries, key=lambda entry: entry[0] != socket.AF_INET)[4]  # as `_bind` prefers

    def _found(self, address: Address, later: float, resolved: Any) -> None:
        self._resolved[address], self._next_lookup[address] = resolved, later

    def _not_found(self, address: Address, later: float, error: Exception) -> None:
        self._next_lookup[address] = later
        if address not in self._unknown:
            self._unknown.add(address)
            log.info("%s does not resolve yet (%s); trying on", address.host, reason(error))
