"""A topology as a Mininet network: a host for each node, and a shaped veth pair for each link."""

import contextlib
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from arcnc_net.errors import InputError, TransferError
from arcnc_net.testbed.mininet.shaping import choose_effects, qdiscs
from arcnc_net.testbed.names import host_names
from arcnc_net.topology.model import Link, Topology

# The programs that Mininet and we run, and Debian's packages of them.
_PROGRAMS = {
    "mnexec": "mininet",
    "ip": "iproute2",
    "tc": "iproute2",
    "ifconfig": "net-tools",
    "ethtool": "ethtool",
}
# An interface's name has 15 characters, and "-eth" and the port's number take up to 8.
_INTERFACE_STEM = 7


@dataclass
class Network:
    net: Any  # mininet.net.Mininet
    hosts: dict[str, Any] = field(default_factory=dict)  # by node
    addresses: dict[int, tuple[str, str]] = field(default_factory=dict)  # of each link's tail and head
    in_kernel: set[str] = field(default_factory=set)  # the effects that the links apply themselves


def require_mininet() -> None:
    """Name everything that is missing at once."""
    missing = []
    if packages := sorted({package for program, package in _PROGRAMS.items() if not _is_installed(program)}):
        missing.append(f"some programs: apt install {' '.join(packages)}")
    try:
        import mininet.net  # noqa: F401
    except ImportError:
        missing.append(f"Mininet's Python package: {sys.executable} -m pip install mininet setuptools")
    if os.geteuid() != 0:
        missing.append(f"root, to make network namespaces: sudo {sys.executable} -m arcnc_net mininet ...")
    if missing:
        raise InputError("\n  ".join(["`arcnc mininet` needs", *missing]))


def _is_installed(program: str) -> bool:
    # Only root has sbin on its path.
    return bool(shutil.which(program) or shutil.which(program, path="/usr/sbin:/sbin"))


@contextlib.contextmanager
def build_network(topology: Topology, interrupted: Callable[[], bool] = bool) -> Iterator[Network]:
    """Everything lives in the hosts' own namespaces, so it vanishes with them even if we are killed."""
    from mininet.cli import CLI
    from mininet.net import Mininet

    # Mininet would first raise limits for the whole machine, and leave them so.
    Mininet.inited = True
    network = Network(Mininet(controller=None))
    commands = [name.removeprefix("do_") for name in dir(CLI) if name.startswith("do_")]
    names = host_names(topology, length=32, reserved=(*commands, "status"))
    stems = host_names(topology, length=_INTERFACE_STEM)
    try:
        for name, host_name in names.items():
            network.hosts[name] = _add_host(network.net, host_name)
        network.in_kernel = _kernel_effects(topology, network.hosts[topology.source])
        for index, link in enumerate(topology.links):
            if interrupted():
                raise TransferError("The run was interrupted.")
            _add_link(network, index, link, stems, topology.mtu)
        network.net.start()
        yield network
    finally:
        for host in network.net.hosts:
            host.terminate()


def _add_host(net: Any, name: str) -> Any:
    try:
        return net.addHost(name, ip=None)
    except OSError as error:
        raise InputError(f"Mininet cannot start host {name}: {error}") from None


def _kernel_effects(topology: Topology, host: Any) -> set[str]:
    """Mininet goes on without delay and loss if the kernel lacks netem, so ask the kernel first."""

    def has(qdisc: str) -> bool:
        found: bool = host.pexec(f"tc qdisc add dev lo root {qdisc}")[2] == 0
        host.pexec("tc qdisc del dev lo root")
        return found

    return choose_effects(topology, tbf=has("tbf rate 1mbit burst 15000 latency 50ms"), netem=has("netem"))


def _add_link(network: Network, index: int, link: Link, stems: dict[str, str], mtu: int) -> None:
    from mininet.link import TCIntf

    high, low = divmod(index, 256)
    addresses = network.addresses[index] = (f"10.{high}.{low}.1", f"10.{high}.{low}.2")
    macs = [f"02:00:00:{high:02x}:{low:02x}:{end:02x}" for end in (1, 2)]
    hosts = [network.hosts[name] for name in (link.tail, link.head)]
    interfaces = [f"{stems[name]}-eth{network.hosts[name].newPort()}" for name in (link.tail, link.head)]
    network.net.addLink(
        *hosts,
        intf=TCIntf,
        intfName1=interfaces[0],
        intfName2=interfaces[1],
        addr1=macs[0],
        addr2=macs[1],
        params1={"ip": f"{addresses[0]}/24"},
        params2={"ip": f"{addresses[1]}/24"},
    )
    # Mininet's own shaping has a fixed burst of 15,000 bytes, and a queue that counts packets.
    chain = qdiscs(link.shaping, network.in_kernel, mtu)
    for end, (host, interface) in enumerate(zip(hosts, interfaces, strict=True)):
        commands = [
            f"ip link set {interface} mtu {mtu}",
            # A fixed neighbour costs no ARP round trip, and does not count against the kernel's small table.
            f"ip neighbour replace {addresses[1 - end]} lladdr {macs[1 - end]} dev {interface}",
            *(f"tc qdisc add dev {interface} {qdisc}" for qdisc in chain),
        ]
        *complaints, status = host.cmd(" && ".join(commands) + "; echo $?").splitlines()
        if status != "0":
            raise TransferError(f"cannot set up link {link.tail} -> {link.head}: {' '.join(complaints)}")
