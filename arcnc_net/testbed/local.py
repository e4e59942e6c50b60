"""The testbed of `arcnc run`: one process per node, on this machine's own addresses."""

import contextlib
import errno
import ipaddress
import socket
import subprocess
from typing import Any

from arcnc_net.errors import InputError
from arcnc_net.testbed import NODE_COMMAND
from arcnc_net.testbed.fleet import ProcessFleet, Watcher, peer_options
from arcnc_net.testbed.options import RunOptions
from arcnc_net.testbed.report.merge import Report
from arcnc_net.testbed.run import Run, allow_open_files
from arcnc_net.topology.model import Address, Node, Topology

__all__ = ["RunOptions", "run_local"]

_LOOPBACK = {socket.AF_INET: "127.0.0.1", socket.AF_INET6: "::1"}


def run_local(
    topology: Topology, options: RunOptions, watcher: Watcher | None = None, *, ipv6: bool = False
) -> Report:
    """Run one transfer and return its report. No process outlives the call, however it ends."""
    allow_open_files(topology)
    with contextlib.ExitStack() as stack:
        sockets = _bind_all(topology, ipv6, stack)
        run = stack.enter_context(Run(topology, options, testbed="local"))
        with _LocalFleet(topology, sockets, watcher or Watcher()) as fleet:
            return run.complete(fleet)


class _LocalFleet(ProcessFleet):
    """Each node inherits a bound socket, so no other program can take its port meanwhile."""

    def __init__(self, topology: Topology, sockets: dict[str, socket.socket], watcher: Watcher) -> None:
        super().__init__(watcher)
        self._sockets = sockets
        self._topology = topology
        self._addresses = {name: _reachable_at(bound) for name, bound in sockets.items()}

    def _spawn(
        self, name: str, arguments: list[str], pass_fds: list[int], **streams: Any
    ) -> subprocess.Popen[bytes]:
        # Linux schedules each session as a group, so `nice` holds only within ours. But there,
        # a process group in the background may not read the terminal.
        apart: dict[str, Any] = (
            {"start_new_session": True} if streams["stdin"] is None else {"process_group": 0}
        )
        with self._sockets[name] as bound:
            peers = peer_options(self._topology, name, self._addresses)
            return subprocess.Popen(
                [*NODE_COMMAND, f"--listen-fd={bound.fileno()}", *peers, *arguments],
                pass_fds=[*pass_fds, bound.fileno()],
                **apart,
                **streams,
            )


def _bind_all(topology: Topology, ipv6: bool, stack: contextlib.ExitStack) -> dict[str, socket.socket]:
    """Addresses of this machine as they are given, then free loopback ports of the same family."""
    sockets = {}
    for node in topology.nodes:
        if bound := _bind_given(node, ipv6):
            sockets[node.name] = stack.enter_context(bound)

    families = {bound.family: name for name, bound in sockets.items()}
    if socket.AF_INET in families and (ipv6 or len(families) > 1):
        other = f'"{families[socket.AF_INET6]}" has IPv6' if len(families) > 1 else "--ipv6 is given"
        raise InputError(
            f'node "{families[socket.AF_INET]}" has an IPv4 address, but {other}. Use one family for all.'
        )
    family = socket.AF_INET6 if ipv6 or socket.AF_INET6 in families else socket.AF_INET
    for node in topology.nodes:
        if node.name not in sockets:
            try:
                sockets[node.name] = stack.enter_context(_bind(family, Address(_LOOPBACK[family], 0)))
            except OSError as error:
                raise InputError(f"cannot listen on {_LOOPBACK[family]}: {error.strerror}") from None
    return sockets


def _bind_given(node: Node, ipv6: bool) -> socket.socket | None:
    """None if the node has no address, or that of another machine: one file serves every testbed."""
    if node.address is None:
        return None
    host, port = node.address
    if host in ("localhost", socket.gethostname()):
        host = _LOOPBACK[socket.AF_INET6 if ipv6 else socket.AF_INET]
    try:
        family = socket.AF_INET6 if ipaddress.ip_address(host).version == 6 else socket.AF_INET
    except ValueError:
        return None
    try:
        return _bind(family, Address(host, port))
    except OSError as error:
        if error.errno in (errno.EADDRNOTAVAIL, errno.EAFNOSUPPORT):
            return None
        raise InputError(f'node "{node.name}" cannot listen on {node.address}: {error.strerror}') from None


def _bind(family: socket.AddressFamily, address: Address) -> socket.socket:
    bound = socket.socket(family, socket.SOCK_DGRAM)
    try:
        bound.bind(address)
    except OSError:
        bound.close()
        raise
    return bound


def _reachable_at(bound: socket.socket) -> Address:
    host, port = bound.getsockname()[:2]
    return Address(_LOOPBACK[bound.family] if ipaddress.ip_address(host).is_unspecified else host, port)
