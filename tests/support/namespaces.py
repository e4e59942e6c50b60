"""Hosts for tests of what the kernel does: network namespaces, the wires between them, shaping and filters.

    with Lab() as lab:
        left, right = lab.host(), lab.host()
        near, far = lab.wire(left, right)
        near.assign("10.0.0.1/24"), far.assign("10.0.0.2/24")
        with left.entered():
            ...  # sockets and processes made here are left's, and stay so

The namespaces have no names. Only descriptors hold them, so even a test that is killed leaves none behind.
"""

import ctypes
import os
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

from arcnc_net.daemon.network import udp
from tests.support.needs import need

CLONE_NEWNET = 0x40000000
STOCK_LIMIT = 212_992
OWN_NAMESPACE = "/proc/thread-self/ns/net"

_libc = ctypes.CDLL(None, use_errno=True)


def impose_stock_limits(monkeypatch):
    """Give this process's sockets the buffers of a stock host. A namespace cannot have limits of its own."""
    buffers = {udp.SO_RCVBUFFORCE: socket.SO_RCVBUF, udp.SO_SNDBUFFORCE: socket.SO_SNDBUF}
    real = socket.socket.setsockopt

    def capped(sock, level, option, value):
        if level == socket.SOL_SOCKET and option in (*buffers, *buffers.values()):
            option, value = buffers.get(option, option), min(value, STOCK_LIMIT)
        real(sock, level, option, value)

    monkeypatch.setattr(socket.socket, "setsockopt", capped)


def _join(descriptor):
    if _libc.setns(descriptor, CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), "cannot join a network namespace")


@contextmanager
def _coming_back():
    with open(OWN_NAMESPACE, "rb") as home:
        try:
            yield
        finally:
            if not os.path.samestat(os.fstat(home.fileno()), os.stat(OWN_NAMESPACE)):
                _join(home.fileno())


class Host(NamedTuple):
    descriptor: int

    @contextmanager
    def entered(self):
        """Moves only the calling thread."""
        with _coming_back():
            _join(self.descriptor)
            yield

    def run(self, line, stdin=""):
        words = line.split()
        need(shutil.which(words[0]), f"{words[0]} is not installed")
        with self.entered():
            result = subprocess.run(words, input=stdin, capture_output=True, text=True)
        assert result.returncode == 0, f"{line}: {result.stderr}"
        return result.stdout

    def filter(self, *rules, hook="input"):
        """Add nft rules, such as "meta length > 1420 drop". What no rule drops is accepted."""
        chain = f"chain {hook} {{ type filter hook {hook} priority 0; {'; '.join(rules)}; }}"
        self.run("nft -f -", f"table inet lab {{ {chain}; }}\n")

    def firewall(self):
        """Let in only the UDP that answers what this host sent."""
        self.filter("ct state established accept", "meta l4proto udp drop")

    def forward(self):
        with self.entered():
            for setting in "ipv4/ip_forward", "ipv6/conf/all/forwarding":
                need(os.access(f"/proc/sys/net/{setting}", os.W_OK), "/proc/sys is read-only")
                with open(f"/proc/sys/net/{setting}", "w") as file:
                    file.write("1")


class Port(NamedTuple):
    """One end of a wire."""

    host: Host
    device: str

    def assign(self, *addresses):
        for address in addresses:
            self.host.run(f"ip address add {address} dev {self.device} {'nodad' * (':' in address)}")

    def shape(self, rate, queue="50ms", burst=3000):
        """What leaves here. The rate is in bit/s and counts Ethernet headers."""
        tbf = f"tbf rate {rate:.0f} burst {burst} latency {queue}"
        self.host.run(f"tc qdisc replace dev {self.device} root {tbf}")


class Lab(ExitStack):
    """Its hosts end with the `with` block, once their sockets and processes have."""

    def __init__(self):
        super().__init__()
        self._wires = 0

    def host(self):
        need(sys.platform == "linux", "network namespaces are Linux's")
        with _coming_back():
            need(_libc.unshare(CLONE_NEWNET) == 0, "a network namespace needs root")
            host = Host(os.open(OWN_NAMESPACE, os.O_RDONLY))
        self.callback(os.close, host.descriptor)
        host.run("ip link set lo up")
        return host

    def wire(self, one, other, mtu=1500):
        """Like a real wire it carries single packets, so a filter at its far end sees each by itself."""
        self._wires += 1
        near, far = Port(one, f"near{self._wires}"), Port(other, f"far{self._wires}")
        namespace = f"/proc/{os.getpid()}/fd/{other.descriptor}"
        one.run(f"ip link add {near.device} type veth peer name {far.device} netns {namespace}")
        for number, (host, device) in enumerate((near, far), 1):
            host.run(f"ip link set {device} mtu {mtu} gso_max_segs 1 addrgenmode none")
            host.run(f"ip link set {device} up")
            # A router finds its neighbours from this address. The kernel's own would take 2 s to be usable.
            Port(host, device).assign(f"fe80::{number}/64")
        return near, far
