"""Nodes on the hosts of a Mininet network: yours through `Daemons`, or one built by `run_mininet`."""

import contextlib
import os
import subprocess
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, Self

from arcnc_net.daemon.network.emulation import TRANSMISSION
from arcnc_net.daemon.settings import EFFECTS
from arcnc_net.errors import InputError
from arcnc_net.testbed import NODE_COMMAND
from arcnc_net.testbed.fleet import ProcessFleet, Watcher
from arcnc_net.testbed.folder import Owner
from arcnc_net.testbed.mininet.network import Network, build_network, require_mininet
from arcnc_net.testbed.mininet.shaping import is_random, scripted_effects
from arcnc_net.testbed.options import RunOptions
from arcnc_net.testbed.report.merge import Report
from arcnc_net.testbed.run import Run, allow_open_files
from arcnc_net.topology.model import Topology

PORT = 7000


class Daemons:
    """Entering starts a node on each host of a started network. Leaving ends those that still run.

    hosts: the Mininet host, or its name, of each node that is not named like its host.
    in_kernel: those of "bandwidth", "delay", "jitter" and "loss" that the network's links apply.
        The daemons emulate the others, as the topology gives them.
    addresses: the IP addresses of a link's tail and head, by the link's index. By default, those of a
        Mininet link between the two hosts, or else the hosts' own.
    transmission: where the links limit the bandwidth, the daemons add each datagram's time on the wire,
        which tbf and htb leave out.
    private: nothing outside can reach the network, so the nodes do not ask for a key.
    """

    def __init__(
        self,
        net: Any,
        topology: Topology,
        options: RunOptions | None = None,
        *,
        hosts: Mapping[str, Any] | None = None,
        in_kernel: Collection[str] = (),
        addresses: Mapping[int, tuple[str, str]] | None = None,
        transmission: bool = False,
        private: bool = False,
        watcher: Watcher | None = None,
    ) -> None:
        emulated = ",".join(_left_to_daemons(topology, set(in_kernel), transmission)) or "none"
        self._node_options = [f"--emulate={emulated}", *["--private-network"] * private]
        placed = _place(net, topology, hosts or {})
        self._network = Network(net, placed, _addresses(topology, placed, addresses or {}), set(in_kernel))
        self._watcher = watcher or Watcher()
        options = options or RunOptions()
        if _uses_netem(net):
            options = _one_by_one(options)
        self._run = Run(topology, options, testbed="mininet")
        self._report: Report | None = None

    def __enter__(self) -> Self:
        run = self._run
        allow_open_files(run.topology)
        with contextlib.ExitStack() as stack:
            stack.enter_context(run)
            stack.callback(_give_to_sudo_user, run)
            fleet = _MininetFleet(run.topology, self._network, self._node_options, self._watcher)
            self._fleet = stack.enter_context(fleet)
            run.start(self._fleet)
            # The nodes' pipes must be read while the caller does other things.
            self._waiting = stack.enter_context(ThreadPoolExecutor(1)).submit(run.wait, self._fleet)
            stack.callback(self._abandon)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def wait(self) -> Report:
        """Wait for the end of the transfer."""
        self._waiting.result()
        self._report = self._report or self._run.finish(self._fleet)
        return self._report

    def stop(self) -> Report:
        """End a udp:// input and let it drain; cut anything else short."""
        if not self._waiting.done():
            self._watcher.interrupts += 1
        return self.wait()

    def _abandon(self) -> None:
        self._watcher.interrupts += 2


def run_mininet(
    topology: Topology,
    options: RunOptions,
    watcher: Watcher,
    meanwhile: Callable[[Network], None] | None = None,
) -> Report:
    """Run a transfer on a network made for it. With `meanwhile`, the nodes run until that returns."""
    require_mininet()
    options.check(topology)
    allow_open_files(topology)
    options = replace(options, stay=meanwhile is not None and not options.endless)
    with build_network(topology, interrupted=lambda: watcher.interrupts > 0) as network:
        if any(is_random(link.shaping, network.in_kernel) for link in topology.links):
            options = _one_by_one(options)
        with Daemons(
            network.net,
            topology,
            options,
            hosts=network.hosts,
            in_kernel=network.in_kernel,
            addresses=network.addresses,
            transmission=True,
            private=True,
            watcher=watcher,
        ) as daemons:
            if meanwhile is None or watcher.interrupts:
                return daemons.wait()
            meanwhile(network)
            return daemons.stop()


class _MininetFleet(ProcessFleet):
    def __init__(self, topology: Topology, network: Network, options: list[str], watcher: Watcher) -> None:
        super().__init__(watcher)
        self._topology = topology
        self._network = network
        self._options = options
        # Nodes that share a host need a port each.
        seen: Counter[str] = Counter()
        self._ports = {}
        for name, host in network.hosts.items():
            self._ports[name] = PORT + seen[host.name]
            seen[host.name] += 1

    def _spawn(
        self, name: str, arguments: list[str], pass_fds: list[int], **streams: Any
    ) -> subprocess.Popen[bytes]:
        options = [f"--listen=0.0.0.0:{self._ports[name]}", *self._options]
        for index, link in enumerate(self._topology.links):
            tail, head = self._network.addresses[index]
            if name in (link.tail, link.head):
                peer, address = (link.head, head) if name == link.tail else (link.tail, tail)
                options.append(f"--link-peer={index}={address}:{self._ports[peer]}")
        process: subprocess.Popen[bytes] = self._network.hosts[name].popen(
            [*NODE_COMMAND, *options, *arguments], pass_fds=pass_fds, **streams
        )
        return process


def _left_to_daemons(topology: Topology, in_kernel: set[str], transmission: bool) -> list[str]:
    if unknown := in_kernel - set(EFFECTS):
        raise InputError(f"in_kernel: {', '.join(sorted(unknown))} is not among {', '.join(EFFECTS)}.")
    # Scripted loss comes on top of the kernel's.
    if changed := " and ".join(sorted(in_kernel & scripted_effects(topology) - {"loss"})):
        raise InputError(
            f"in_kernel: the topology's events or traces change the {changed}, so leave that to the daemons."
        )
    left = [effect for effect in EFFECTS if effect not in in_kernel]
    return [*left, TRANSMISSION] if transmission and "bandwidth" in in_kernel else left


def _one_by_one(options: RunOptions) -> RunOptions:
    """netem draws once for a whole offloaded batch, which would turn a loss rate into bursts."""
    return replace(options, offload=False)


def _place(net: Any, topology: Topology, hosts: Mapping[str, Any]) -> dict[str, Any]:
    placed = {}
    for node in topology.nodes:
        host = hosts.get(node.name, node.name)
        if isinstance(host, str) and host not in net:
            raise InputError(f'node "{node.name}": the network has no host "{host}". Name one in `hosts`.')
        placed[node.name] = net[host] if isinstance(host, str) else host
    return placed


def _addresses(
    topology: Topology, hosts: dict[str, Any], given: Mapping[int, tuple[str, str]]
) -> dict[int, tuple[str, str]]:
    addresses = dict(given)
    used: Counter[frozenset[str]] = Counter()
    for index, link in enumerate(topology.links):
        if index in given:
            continue
        tail, head = hosts[link.tail], hosts[link.head]
        direct = [(near.IP(), far.IP()) for near, far in tail.connectionsTo(head) if near.IP() and far.IP()]
        choices = direct or [(tail.IP(), head.IP())]
        pair = frozenset((tail.name, head.name))
        addresses[index] = choices[used[pair] % len(choices)]  # parallel links take one each
        used[pair] += 1
        if not all(addresses[index]):
            raise InputError(f"link {link.tail} -> {link.head}: a host has no IP address. Call net.start().")
    return addresses


def _uses_netem(net: Any) -> bool:
    """Refuses a network in which Mininet was asked for netem and went on without."""
    found, ignored = False, []
    for interface in (end for link in net.links for end in (link.intf1, link.intf2)):
        if any(interface.params.get(effect) for effect in ("delay", "jitter", "loss")):
            if "qdisc netem" in interface.cmd(f"tc qdisc show dev {interface}"):
                found = True
            else:
                ignored.append(interface.name)
    if ignored:
        raise InputError(
            f"Mininet ignored the delay and loss of {', '.join(ignored)}: this kernel has no netem. "
            "Put them in the topology instead, and the daemons emulate them."
        )
    return found


def _give_to_sudo_user(run: Run) -> None:
    if run.options.output and "SUDO_UID" in os.environ:
        run.folder.give_to(Owner(int(os.environ["SUDO_UID"]), int(os.environ.get("SUDO_GID", -1))))
