"""Test hosts: network namespaces, the wires between them, and what the kernel does to their packets."""

import contextlib
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.bench import BenchmarkError, execute, require

SCRATCH = Path("/run/benchmarks")

_ISOLATED = "ARCNC_BENCHMARKS_ISOLATED"


def isolate() -> None:
    """Start over in new network, mount and process namespaces, so that nothing can outlive the run."""
    require("ip", "iproute2")
    if _ISOLATED not in os.environ:
        require("unshare", "util-linux")
        unshare = ["setpriv", "--pdeathsig=KILL", "unshare", "--net", "--pid", "--mount-proc", "--kill-child"]
        unshare += ["--map-root-user"] if os.geteuid() else []
        execute(*unshare, "true")
        sys.exit(
            subprocess.call([*unshare, sys.executable, *sys.orig_argv[1:]], env=os.environ | {_ISOLATED: "1"})
        )
    if os.getpid() != 1:
        raise BenchmarkError(f"{_ISOLATED} is for the benchmarks' own use. Unset it.")
    execute("mount", "-t", "tmpfs", "benchmarks", SCRATCH.parent)
    SCRATCH.mkdir()
    execute("ip", "link", "set", "lo", "up")


class Host(NamedTuple):
    namespace: str

    def command(self, *words: object) -> list[str]:
        return ["ip", "netns", "exec", self.namespace, *map(str, words)]

    def run(self, line: str, stdin: str = "") -> str:
        return execute(*self.command(*line.split()), stdin=stdin)


class Port(NamedTuple):
    """One end of a wire."""

    host: Host
    device: str

    def assign(self, address: str) -> None:
        self.host.run(f"ip address add {address} dev {self.device}")

    def shape(self, rate: float, packets: int | None = None) -> None:
        """In bit/s, counting Ethernet headers. The queue holds so many full packets, or else 50 ms."""
        queue = f"burst {2 * 1514} limit {packets * 1514}" if packets else "burst 32k latency 50ms"
        self.host.run(f"tc qdisc replace dev {self.device} root tbf rate {rate:.0f} {queue}")

    def lose(self, fraction: float) -> None:
        """Drop UDP packets as they arrive, each by its own chance."""
        require("nft", "nftables")
        hook = f"type filter hook ingress device {self.device} priority 0"
        rule = f"meta l4proto udp numgen random mod 10000 < {fraction * 10000:.0f} drop"
        self.host.run("nft -f -", f"table netdev loss {{ chain {self.device} {{ {hook}; {rule}; }}; }}\n")


class Lab(contextlib.ExitStack):
    """Hosts that last as long as the `with` block."""

    def __init__(self) -> None:
        super().__init__()
        self._hosts = self._wires = 0

    def host(self) -> Host:
        self._hosts += 1
        host = Host(f"host{self._hosts}")
        execute("ip", "netns", "add", host.namespace)
        self.callback(execute, "ip", "netns", "delete", host.namespace)
        host.run("ip link set lo up")
        return host

    def wire(self, one: Host, other: Host) -> tuple[Port, Port]:
        """Like a real wire it carries single packets: with offloads on, a loss would take a whole batch."""
        require("ethtool", "ethtool")
        self._wires += 1
        near, far = Port(one, f"near{self._wires}"), Port(other, f"far{self._wires}")
        one.run(f"ip link add {near.device} type veth peer name {far.device} netns {other.namespace}")
        for host, device in near, far:
            host.run(f"ethtool -K {device} tx-udp-segmentation off tso off gso off gro off")
            host.run(f"ip link set {device} up")
        return near, far

    def bridge(self, hosts: list[Host]) -> list[tuple[Port, Port]]:
        """Join the hosts at 10.0.0.1, 10.0.0.2, …. Returns each one's port, and the bridge's port to it."""
        switch = self.host()
        switch.run("ip link add bridge0 up type bridge mcast_snooping 0")
        wires = [self.wire(host, switch) for host in hosts]
        for number, (own, opposite) in enumerate(wires, 1):
            own.assign(f"10.0.0.{number}/24")
            switch.run(f"ip link set {opposite.device} master bridge0")
        return wires


@contextlib.contextmanager
def background(command: list[str]) -> Iterator[None]:
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield
            if process.poll():
                raise BenchmarkError(f"`{' '.join(command)}` exited with {process.returncode}")
        finally:
            process.kill()


def wait_for(
    what: str, happened: Callable[[], object], pause: Callable[[float], object] = time.sleep
) -> None:
    deadline = time.monotonic() + 30
    while not happened():
        if time.monotonic() > deadline:
            raise BenchmarkError(f"gave up waiting for {what}")
        pause(0.05)
