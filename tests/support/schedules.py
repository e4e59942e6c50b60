"""Seeded schedules of faults, on random networks and the virtual clock.

    python -m tests.support.schedules 100000          # seeds from 0 on; prints each that fails
    python -m tests.support.schedules 1 --first 53    # one again

The drains check every byte as it is delivered. `Schedule.check` does the rest. Links are slow and
payloads tiny, so that a transfer spans its faults and yet costs little.
"""

import argparse
import logging
import random
import signal
import sys
import traceback
from collections import Counter
from dataclasses import replace

from arcnc_net.topology.model import Shaping
from arcnc_net.topology.planning.cuts import min_cuts
from tests.support.joining import OpenNetwork
from tests.support.live import LiveTraffic
from tests.support.virtual import (
    Chaos,
    MemoryFeed,
    VirtualNetwork,
    has_symbols,
    random_code_keys,
    random_topology,
)

TIMEOUT = 15.0
FAULTY_TIME = 1.5  # in which faults begin
LONGEST_FAULT, LONGEST_RUN = 4.0, 600.0
# The most nodes, the least, and the most links a node; and per cent of the schedules.
SIZES = {(5, 3, 3): 90, (10, 6, 3): 9, (30, 11, 3): 1}
# A schedule costs in proportion to its links. So that a long run is affordable, later seeds have fewer.
LIGHT_SEEDS, LIGHT_SIZES = 10_000, {(3, 3, 1): 50, (4, 4, 1.5): 44, (10, 5, 2): 5.5, (30, 11, 2): 0.5}
# After the end, nodes that stay only call and keep their links alive.
SETTLING_TIME, QUIET_TIME = 30.0, 10.0
# On each link, by whether the node has heard of the end. One that has not still waits for its source.
QUIET_BYTES = {True: 1500, False: 3000}


class Schedule:
    def __init__(self, seed, size=None):
        self.rng = rng = random.Random(seed)
        sizes = SIZES if seed < LIGHT_SEEDS else LIGHT_SIZES
        self.topology = topology = self._draw_topology(size or rng.choices([*sizes], [*sizes.values()])[0])
        speeds = [link.shaping.bandwidth for link in topology.links]
        if seed % 8 == 6:  # the file states none, so the nodes have to measure them
            links = [replace(link, shaping=Shaping(delay=link.shaping.delay)) for link in topology.links]
            self.topology = topology = replace(topology, links=tuple(links))
        self.names = [node.name for node in topology.nodes]
        self.content = rng.choice(["file", "file", "pipe", "live"])
        self.discover = rng.random() < 0.25
        self.staying = set(rng.sample(self.names[1:], rng.choice([0, 0, 0, 1, 2])))
        self.gone = set()  # nodes that never come back
        self.troubled = set()  # nodes that a fault has touched, or whose in-link it has
        self.departed = set()  # nodes that take their leave, and come back
        self.newcomers = []
        self._dead = set()  # those of `gone` whose time has come
        self.story = []

        chaos = Chaos(*(rng.choice([0, 0, most]) * rng.random() for most in (0.15, 0.1, 0.05, 0.02)))
        data = rng.randbytes(rng.randint(0, 8000))
        settings = {"timeout": TIMEOUT, "secret": rng.choice([None, None, bytes(32)])}
        if self.discover:
            self.network = OpenNetwork(topology, data, seed, seed, chaos, expect=topology.sinks, **settings)
        else:
            self.network = VirtualNetwork(topology, data, seed, seed, chaos, **settings)
        network = self.network
        network.turn_time = rng.choice([0.005, 0.02, 0.03])
        network.on_send = self._watch
        for index, speed in enumerate(speeds):
            network.reshape([index], bandwidth=speed)
        self.live = LiveTraffic(network, 4000, 2.5, size=100) if self.content == "live" else None
        if self.content == "pipe":
            network.feed = self._open_pipe
        for name in self.names:
            network.at(rng.uniform(0, 0.05), self._start, name)
        faults = [self._crash, self._crash, self._die, self._partition, self._partition, self._freeze]
        faults += [self._narrow, self._slow_down, *[self._join, self._depart] * 2 * self.discover]
        self.faults = rng.choices(faults, k=rng.randint(1, 4))
        for fault in self.faults:
            fault(rng.uniform(0.05, FAULTY_TIME))

    def check(self):
        network = self.network
        while not network.run(until=network.now + 1) and not self._has_ended():
            assert network.now < LONGEST_RUN, "a node hangs"
        if self.staying:
            self._check_quiet()
        alive = [i for i, link in enumerate(self.topology.links) if not {link.tail, link.head} & self.gone]
        cuts = min_cuts(self.topology, alive)
        for sink in set(self.topology.sinks) - self.gone:
            # Those who fed a node that takes its leave need not wait for its return.
            self._check_sink(sink, reachable=cuts[sink] > 0 and not self.departed & self._upstream_of(sink))
        for sink in self.newcomers:
            self._check_sink(sink, reachable=False)
        if (source := network.hosts.get(self.topology.source)) and not self.live:
            for sink in set(self.topology.sinks) - set(source.machine.source.failures):
                assert network.disks[sink][source.machine.source.session] == network.data, "a false success"

    def _check_sink(self, name, reachable):
        host = self.network.hosts[name]
        error = host.machine.error
        if name not in self.staying:
            assert host.drain.complete != bool(error), f"{name} neither finished nor failed"
        if reachable and not host.drain.complete:
            # Only a restart after it had reported success may leave it without a word of the session.
            assert name in self._finished_earlier(), f"{name} could have finished: {error}"
        if self.live and reachable and not self.troubled & self._upstream_of(name):
            assert not self.live.missed(name), f"{name} lost datagrams, though its paths were sound"

    def _check_quiet(self):
        network = self.network
        network.run(until=network.now + SETTLING_TIME)
        sent = Counter()

        def count(sender, link, transmission):
            assert not has_symbols(transmission), f"{sender} sends symbols long after the end"
            sent[sender, link.index] += len(transmission.data)

        network.on_send = count
        network.run(until=network.now + QUIET_TIME)
        for (name, link), size in sent.items():
            assert size <= QUIET_BYTES[network.machine(name).over], f"{name} goes on sending on link {link}"

    def _watch(self, sender, link, transmission):
        if has_symbols(transmission):
            assert not self.network.machine(sender).over, f"{sender} sends symbols after the end"

    def _has_ended(self):
        hosts = self.network.hosts
        stopped = all(host.stopped for name, host in hosts.items() if name not in self.staying)
        return stopped and self.network.now > FAULTY_TIME + LONGEST_FAULT

    def _finished_earlier(self):
        return {host.name for host in self.network.ever_started if host.drain and host.drain.complete}

    def _upstream_of(self, sink):
        found = [sink]
        for name in found:
            found += {link.tail for link in self.topology.links if link.head == name} - set(found)
        return set(found)

    # The network

    def _draw_topology(self, size):
        rng = self.rng
        keys = random_code_keys(rng) | {"feedback": rng.choice(["paced", "paced", "free"])}
        keys |= rng.choice([{}, {}, {}, {"edges": "optimal"}, {"scheme": "trees"}])
        topology = random_topology(rng, rng.random() < 0.6, *size, **keys)
        delay, unequal = rng.choice([0.0, 0.002, 0.02]), rng.random() < 0.5
        links = [
            replace(link, shaping=Shaping(rng.choice([1e5, 2e5, 1e6]) if unequal else 1e5, delay))
            for link in topology.links
        ]
        return replace(topology, links=tuple(links))

    def _start(self, name):
        if name not in self._dead:
            self.network.start(name, stay=name in self.staying)

    def _open_pipe(self, host):
        feed = MemoryFeed(self.network.data, available=0)

        def write(size):
            feed.available = size
            host.wake()

        for part in range(1, 5):
            self.network.call_later(0.5 * part, write, len(feed.data) * part // 4)
        return feed

    # The faults

    def _tell(self, time, what, *troubled):
        self.story.append(f"{time:.3f} s: {what}")
        self.troubled.update(troubled)

    def _crash(self, time, end=VirtualNetwork.kill):
        name, away = self.rng.choice(self.names), self.rng.choice([0.001, 0.3, 3.0])
        self._tell(time, f"{name} is gone for {away} s ({end.__name__})", name)
        if end is OpenNetwork.leave:
            self.departed.add(name)

        def crash():
            """Nobody restarts a node of a transfer that is over."""
            hosts = self.network.hosts
            if name in hosts and not any(host.machine.over and host.machine.links for host in hosts.values()):
                end(self.network, name)
                self.network.call_later(away, self._start, name)

        self.network.at(time, crash)

    def _die(self, time, end=VirtualNetwork.kill):
        if self.rng.random() < 0.5:  # each costs a whole timeout
            self._crash(time, end)
            return
        name = self.rng.choice(self.names)
        self._tell(time, f"{name} is gone for good ({end.__name__})", name)
        self.gone.add(name)
        self.network.at(time, self._dead.add, name)
        self.network.at(time, end, self.network, name)

    def _depart(self, time):
        self._die(time, OpenNetwork.leave)

    def _join(self, time):
        name = f"new{len(self.newcomers)}"
        hears = self.rng.sample(self.names, self.rng.randint(1, 2))
        self._tell(time, f"{name} joins below {hears}")
        self.newcomers.append(name)
        self.network.at(time, lambda: self.network.join(name, "sink", hears, shaping=Shaping(2e5)))

    def _partition(self, time):
        rng, links, cut = self.rng, self.topology.links, self.network.cut
        side = set(rng.sample(self.names, rng.randint(1, len(self.names) - 1)))
        crossing = [i for i, link in enumerate(links) if (link.tail in side) != (link.head in side)]
        crossing = crossing[: rng.choice([1, None])]
        channels = {2 * i + back for i in crossing for back in rng.choice([(0, 1), (0, 1), (0,), (1,)])}
        seconds = rng.uniform(0.05, LONGEST_FAULT)
        self._tell(
            time, f"{sorted(channels)} are cut for {seconds:.3f} s", *(links[i].head for i in crossing)
        )
        self.network.at(time, cut.update, channels)
        self.network.at(time + seconds, cut.difference_update, channels)

    def _freeze(self, time):
        name, seconds = self.rng.choice(self.names), self.rng.uniform(0.1, 3)
        self._tell(time, f"{name} freezes for {seconds:.3f} s", name)
        self.network.at(time, self.network.freeze, name, seconds)

    def _narrow(self, time):
        """A path drops large packets, from the start or from then on."""
        rng, links = self.rng, self.topology.links
        index, mtu, time = rng.randrange(len(links)), rng.randint(576, 1499), rng.choice([0, time])
        self._tell(time, f"link {index} drops packets above {mtu} bytes", links[index].head)
        self.network.at(time, self.network.mtus.update, {2 * index: mtu, 2 * index + 1: mtu})

    def _slow_down(self, time):
        """A link is slower than its file says, from the start or from then on."""
        rng, links = self.rng, self.topology.links
        index, speed, time = rng.randrange(len(links)), rng.choice([9600, 14_000, 4e4]), rng.choice([0, time])
        self._tell(time, f"link {index} falls to {speed} bit/s", links[index].head)
        self.network.at(time, lambda: self.network.reshape([index], bandwidth=speed))


def main():
    parser = argparse.ArgumentParser(description="Run seeded schedules of faults.")
    parser.add_argument("count", type=int)
    parser.add_argument("--first", type=int, default=0)
    options = parser.parse_args()
    logging.disable()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    done, failed, kinds = 0, 0, Counter()
    try:
        for seed in range(options.first, options.first + options.count):
            schedule = Schedule(seed)
            try:
                schedule.check()
            except Exception as error:
                failed += 1
                place = traceback.extract_tb(error.__traceback__)[-1].name
                print(f"seed {seed}: {error!r} in {place}; {schedule.content}; {schedule.story}", flush=True)
            done += 1
            kinds.update([schedule.content, *["discover"] * schedule.discover])
            kinds["above 10 nodes"] += len(schedule.names) > 10
    except KeyboardInterrupt:
        pass
    print(f"{done} schedules from seed {options.first}, {failed} failed; {dict(kinds)}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
