"""Runs the protocol machines on a virtual clock, over links that the test controls."""

import hashlib
import heapq
import itertools
import math
import random
from dataclasses import dataclass

from arcnc_net.daemon.emulation import EFFECTS, Emulator
from arcnc_net.protocol.context import Settings
from arcnc_net.protocol.layout import Batch
from arcnc_net.protocol.machine import Machine
from arcnc_net.protocol.streams import Content, Ending
from arcnc_net.protocol.wire import WIRE_KINDS, count_wire_bytes
from arcnc_net.topology.model import Link, Node, Topology
from arcnc_net.topology.planning.cuts import min_cuts


class MemoryFeed:
    """A file, or with `available` set, a pipe that has only so much yet."""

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

    def release(self, position):
        if self.content.size is None:
            self.floor = position


class MemoryDrain:
    """Checks each byte as it comes. `disk` outlives a restart, as a partial file does."""

    def __init__(self, truth, disk):
        self.truth = truth
        self.disk = disk
        self.limit = math.inf  # how much the reader has taken
        self.complete = False
        self.error = None
        self.data = None

    @property
    def position(self):
        return None if self.data is None else min(len(self.data), self.limit)

    def open(self, session, content):
        self.data, self.complete = self.disk.setdefault(session, bytearray()), False

    def write(self, data):
        assert bytes(data) == self.truth[len(self.data) : len(self.data) + len(data)], (
            "wrong bytes were delivered"
        )
        self.data += data

    def finish(self, ending):
        self.complete = hashlib.sha256(self.data).digest() == ending.sha256
        self.error = None if self.complete else "the digest is wrong"


@dataclass
class Chaos:
    loss: float = 0.0
    duplication: float = 0.0
    corruption: float = 0.0
    reordering: float = 0.0  # the most that a datagram is held back, in seconds


class Host:
    def __init__(self, machine, drain, clock, emulator):
        self.machine, self.drain, self.clock, self.emulator = machine, drain, clock, emulator
        self.inbox = []
        self.wake = math.inf
        self.frozen_until = 0.0


class VirtualNetwork:
    """Each host's clock has an offset of its own, and each start a random first stamp."""

    def __init__(self, topology, data, seed=0, timing_seed=0, chaos=None, feed=None, **settings):
        self.topology, self.data, self.seed, self.settings = topology, data, seed, settings
        self.random = random.Random(timing_seed)
        self.chaos = chaos or Chaos()
        self.feed = feed
        self.now = 0.0
        self.turn_time = 0.002  # how long a host takes to wake; the longer, the fewer turns there are to run
        self.hosts = {}
        self.disks = {sink: {} for sink in topology.sinks}
        self.cut = set()  # of channels: twice the link, plus 1 against its direction
        self.tap = lambda sender, data, size: data
        self.wire_bytes = dict.fromkeys(WIRE_KINDS, 0)
        self._events = []
        self._order = itertools.count()

    def start(self, name, topology=None, **settings):
        clock = self.random.uniform(0, 1e6)
        first_stamp = self.random.randrange(10**6)
        settings = {"seed": self.seed, "first_stamp": first_stamp, **self.settings, **settings}
        feed = (self.feed or MemoryFeed(self.data)) if name == self.topology.source else None
        drain = MemoryDrain(self.data, self.disks[name]) if name in self.disks else None
        machine = Machine(
            Settings(topology or self.topology, name, self.random.randbytes, **settings),
            self.now + clock,
            feed,
            drain,
        )
        self.hosts[name] = Host(
            machine, drain, clock, Emulator(self.topology, self.random.getrandbits(32), EFFECTS)
        )
        self.wake(name)

    def start_all(self, spread=0.0):
        for node in self.topology.nodes:
            self.at(self.random.uniform(0, spread), self.start, node.name)
        return self

    def kill(self, name):
        self.hosts.pop(name, None)

    def freeze(self, name, seconds):
        if name in self.hosts:
            self.hosts[name].frozen_until = self.now + seconds

    def at(self, time, action, *arguments):
        heapq.heappush(self._events, (time, next(self._order), action, arguments))

    def run(self, until=300.0):
        """Return whether every node has stopped by itself."""
        while self._events and self._events[0][0] <= until:
            self.now, _, action, arguments = heapq.heappop(self._events)
            action(*arguments)
        if self._events:
            self.now = until
        return not self._events

    def machine(self, name):
        return self.hosts[name].machine

    def epochs(self, name):
        machine = self.machine(name)
        return machine.epoch_log.entries(machine.context.names)

    def first_decoding_steps(self):
        return {sink: self.epochs(sink)[0]["first_decoding_step"] for sink in self.topology.sinks}

    def assert_delivered(self, sinks=None):
        for sink in sinks or self.topology.sinks:
            host = self.hosts[sink]
            assert host.machine.error is None, f"{sink}: {host.machine.error}"
            assert host.drain.complete
            assert host.drain.data == self.data

    def inject(self, name, data, size=None, sender="stranger"):
        if (host := self.hosts.get(name)) and not host.machine.stopped:
            host.inbox.append(Batch(bytearray(data), size or len(data), sender, self.now + host.clock))
            self.wake(name, self.now + self.turn_time)

    def wake(self, name, time=0.0):
        host = self.hosts[name]
        time = max(time, self.now, host.frozen_until)
        if time < host.wake:
            host.wake = time
            self.at(time, self._turn, name, host, time)

    def _turn(self, name, host, time):
        if self.hosts.get(name) is not host or host.wake != time or host.machine.stopped:
            return
        host.wake = math.inf
        if self.now < host.frozen_until:
            self.wake(name)
            return
        machine, now = host.machine, self.now + host.clock
        batches, host.inbox = host.inbox, []
        if host.emulator.active:
            for batch in batches:
                host.emulator.admit(batch)
            batches = host.emulator.due(now)
        for batch in batches:
            machine.receive(batch, now)
        machine.advance(now)
        transmissions = [each for link in machine.due_links(now) for each in link.transmit(now)]
        machine.end_turn(bool(transmissions), now)
        for link, data, size, _ in transmissions:
            link.counters.sent_datagrams += len(data) // size
            count_wire_bytes(self.wire_bytes, data, size, len(data) // size, machine.context.keys.check_size)
            if link.channel not in self.cut:
                self._carry(name, link.peer, self.tap(name, data, size), size)
        next_time = min(machine.next_time, host.emulator.next_time or math.inf) - host.clock
        if not machine.stopped:
            self.wake(name, max(next_time, self.now + self.turn_time))

    def _carry(self, sender, receiver, data, size):
        chaos, chance = self.chaos, self.random.random
        if data and chaos == Chaos():
            self.at(self.now + 5e-5, self.inject, receiver, data, size, sender)
            return
        for start in range(0, len(data), size):
            for _ in range((chance() >= chaos.loss) + (chance() < chaos.duplication)):
                datagram = data[start : start + size]
                if chance() < chaos.corruption:
                    datagram[self.random.randrange(size)] ^= self.random.randrange(1, 256)
                self.at(
                    self.now + 5e-5 + chance() * chaos.reordering,
                    self.inject,
                    receiver,
                    datagram,
                    size,
                    sender,
                )


def random_topology(rng, cyclic, most_nodes=8, **keys):
    """A small multigraph in which sinks may relay, and some nodes may be idle."""
    while True:
        names = [f"n{index}" for index in range(rng.randint(3, most_nodes))]
        sinks = rng.sample(names[1:], rng.randint(1, min(3, len(names) - 1)))
        roles = {name: "sink" if name in sinks else "relay" for name in names} | {names[0]: "source"}
        links = []
        for _ in range(rng.randint(len(names), 3 * len(names))):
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
