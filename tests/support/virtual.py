"""The virtual testbed with what tests add: inputs and outputs in memory, faults, and clocks that differ."""

import contextlib
import hashlib
import math
import random
from dataclasses import dataclass, replace
from types import SimpleNamespace

from arcnc_net.daemon.measuring.latency import Delivery
from arcnc_net.daemon.settings import NodeSettings
from arcnc_net.daemon.support.clock import virtual_clock
from arcnc_net.protocol.settings import Settings
from arcnc_net.protocol.streams import Content, Ending
from arcnc_net.protocol.wire import layout
from arcnc_net.protocol.wire.datagrams import WIRE_KINDS
from arcnc_net.testbed.virtual.network import SimulatedNetwork, VirtualHost
from arcnc_net.topology.model import Event, Link, Node, Topology
from arcnc_net.topology.planning.cuts import min_cuts


class MemoryFeed:
    """A file, or with `available` set, a pipe that has only so much yet."""

    offered, usual_size, waited = 0, 0, 0.0

    def __init__(self, data, available=None):
        self.data = data
        self.available = len(data) if available is None else available
        self.content = (
            Content("file", "data", len(data)) if available is None else Content("stream", "data", None)
        )
        self.floor = self.present = 0
        self.error = None
        self._ending = Ending(len(data), hashlib.sha256(data).digest())

    @property
    def ending(self):
        return self._ending if self.available == len(self.data) else None

    def read(self, position, limit):
        assert self.floor <= position <= self.present
        data = self.data[position : min(position + limit, self.available)]
        self.present = max(self.present, position + len(data))
        return data

    def start(self):
        pass

    def release(self, position):
        if self.content.size is None:
            self.floor = position


class MemoryDrain:
    """Checks each byte as it comes. `disk` outlives a restart, as a partial file does."""

    def __init__(self, truth, disk, now):
        self.delivery = Delivery()
        self.written = 0  # since its own start
        self._now = now
        self.truth = truth
        self.disk = disk
        self.limit = math.inf  # how much the reader has taken
        self.complete = False
        self.error = None
        self.data = self.session = None

    @property
    def position(self):
        return None if self.data is None else min(len(self.data), self.limit)

    def stats(self):
        return {"bytes": self.position or 0, "verified": self.complete, "path": None}

    def open(self, session, content):
        self.session = session
        self.data, self.complete = self.disk.setdefault(session, bytearray()), False

    def write(self, data, taken):
        assert bytes(data) == self.truth[len(self.data) : len(self.data) + len(data)], (
            "wrong bytes were delivered"
        )
        self.data += data
        self.written += len(data)
        self.delivery.release_chunk(len(data), taken, self._now())

    def finish(self, ending):
        self.complete = hashlib.sha256(self.data).digest() == ending.sha256
        self.error = None if self.complete else "the digest is wrong"


@dataclass
class Chaos:
    loss: float = 0.0
    duplication: float = 0.0
    corruption: float = 0.0
    reordering: float = 0.0  # the most that a datagram is held back, in seconds


@contextlib.contextmanager
def _on_clock(clock):
    token = virtual_clock.set(clock)
    try:
        yield
    finally:
        virtual_clock.reset(token)


class VirtualNetwork(SimulatedNetwork):
    """Each host's clock has an offset of its own, and each start a random first stamp.

    `feed` and `make_drain` may give the product's inputs and outputs: each is then called with the host.
    """

    def __init__(self, topology, data, seed=0, timing_seed=0, chaos=None, feed=None, **settings):
        super().__init__()
        self.topology, self.data, self.seed, self.settings = topology, data, seed, settings
        self.random = random.Random(timing_seed)
        self.chaos = chaos or Chaos()
        self.feed = feed
        self.make_drain = lambda host: MemoryDrain(
            self.data, self.disks.setdefault(host.address, {}), host.now
        )
        self.turn_time = 0.002  # the longer, the fewer turns there are to run
        self.storing_time = 0.0  # that a sink takes after its last byte
        self.disks = {sink: {} for sink in topology.sinks}
        self.cut = set()  # of channels: twice the link, plus 1 against its direction
        self.mtus = {}  # by channel: its path silently drops larger IP packets
        self.tap = lambda sender, data, size: data
        self.on_send = lambda sender, link, transmission: None  # before any fault
        self.ever_started = []
        self._reshaped = []

    @property
    def wire_bytes(self):
        return {kind: sum(host.sent.bytes[kind] for host in self.ever_started) for kind in WIRE_KINDS}

    def start(self, name, topology=None, address=None, **settings):
        clock = self.random.uniform(0, 1e6)
        first_stamp = self.random.randrange(10**6)
        settings = {"seed": self.seed, "first_stamp": first_stamp, **self.settings, **settings}
        protocol = Settings(topology or self.topology, name, self.random.randbytes, **settings)
        host = VirtualHost(self, protocol, NodeSettings(seed=self.random.getrandbits(32)), clock)
        host.address = address or name
        with _on_clock(SimpleNamespace(time=host.now, call_later=self.call_later)):
            if host.role == "source":
                host.input = self.feed(host) if callable(self.feed) else self.feed or MemoryFeed(self.data)
            elif host.role == "sink":
                host.output = self.make_drain(host)
        host.drain = host.output
        if host.drain and self.storing_time:
            finish = host.drain.finish
            host.drain.finish = lambda end: self.call_later(
                self.storing_time, lambda: (finish(end), host.wake())
            )
        host.start(contextlib.ExitStack())
        self.ever_started.append(host)
        for event in self._reshaped:
            _apply(event, host)

    def start_all(self, spread=0.0):
        for node in self.topology.nodes:
            self.at(self.random.uniform(0, spread), self.start, node.name)
        return self

    def kill(self, name):
        if host := self.hosts.pop(name, None):
            host.stop()

    def freeze(self, name, seconds):
        if name in self.hosts:
            self.hosts[name].frozen_until = self.now + seconds

    def reshape(self, links, **changes):
        """Change the bandwidth, delay or loss of these links. The protocol is not told."""
        self._reshaped.append(event := Event(0.0, tuple(links), **changes))
        for host in self.hosts.values():
            _apply(event, host)

    def run(self, until=300.0):
        """Return whether every node has stopped by itself."""
        with _on_clock(self):
            return super().run(until)

    def machine(self, name):
        return self.hosts[name].machine

    def epochs(self, name):
        return self.machine(name).epoch_log.entries()

    def events(self, kind):
        """Of every node that is there, as (node, time on the network's clock, event)."""
        return [
            (name, event["time"] - host.clock, event)
            for name, host in self.hosts.items()
            for event in host.machine.journal.timeline
            if event["event"] == kind
        ]

    def first_decoding_steps(self):
        return {sink: self.epochs(sink)[0]["first_decoding_step"] for sink in self.topology.sinks}

    def assert_delivered(self, sinks=None):
        for sink in sinks or self.topology.sinks:
            host = self.hosts[sink]
            assert host.machine.error is None, f"{sink}: {host.machine.error}"
            assert host.drain.complete
            assert host.drain.data == self.data

    def inject(self, name, data, size=None, sender="stranger"):
        self.deliver(name, bytearray(data), size or len(data), sender)

    def wake(self, name, time=0.0):
        self.hosts[name].wake(time)

    def carry(self, sender, link, transmission):
        self.on_send(sender, link, transmission)
        size = transmission.size
        index = link.spec.order if self.hosts[sender].topology.discover else link.index
        channel = None if index is None else 2 * index + (not link.outbound)
        if channel in self.cut or size + layout.IP_AND_UDP > self.mtus.get(channel, math.inf):
            return
        receiver, data = transmission.address or link.peer, self.tap(sender, transmission.data, size)
        chaos, chance = self.chaos, self.random.random
        if data and chaos == Chaos():
            self.inject(receiver, data, size, sender)
            return
        for start in range(0, len(data), size):
            for _ in range((chance() >= chaos.loss) + (chance() < chaos.duplication)):
                datagram = data[start : start + size]
                if chance() < chaos.corruption:
                    datagram[self.random.randrange(size)] ^= self.random.randrange(1, 256)
                self.call_later(chance() * chaos.reordering, self.inject, receiver, datagram, size, sender)


def _apply(event, host):
    links = event.links
    if host.topology.discover:
        links = [index for index, link in enumerate(host.topology.links) if link.order in links]
    host.emulator._apply(replace(event, links=tuple(links)))


def has_symbols(transmission):
    payload = transmission.data[layout.LENGTH_AT : layout.PAYLOAD_AT]
    return transmission.kind & ~layout.RESENT in (layout.DATA, layout.DATAGRAM) and any(payload)


def random_topology(rng, cyclic, most_nodes=8, least_nodes=3, density=3, **keys):
    """A multigraph in which sinks may relay, and some nodes may be idle. `density` bounds links a node."""
    while True:
        names = [
            f"n{index:0{len(str(most_nodes - 1))}}" for index in range(rng.randint(least_nodes, most_nodes))
        ]
        sinks = rng.sample(names[1:], rng.randint(1, min(3, len(names) - 1)))
        roles = {name: "sink" if name in sinks else "relay" for name in names} | {names[0]: "source"}
        links = []
        for _ in range(rng.randint(len(names), int(density * len(names)))):
            ends = rng.sample(names, 2)
            if not cyclic or rng.random() < 0.4:
                ends.sort()
            links.append(Link(*ends, rng.choice([1, 1, 1, 2]), fec=rng.choice(["off", "off", "auto"])))
        topology = Topology("random", tuple(Node(name, roles[name]) for name in names), tuple(links), **keys)
        if all(min_cuts(topology).values()):
            return topology


def random_code_keys(rng):
    return {
        "field": rng.choice([2, 2, 2, 4, 8, 16, 32, 64, 128, 256]),
        "delays": rng.choice(["minimal", "indexed", "every-hop"]),
        "edges": rng.choice(["all", "all", "flows"]),
        "mtu": rng.choice([576, 1500]),
    }
