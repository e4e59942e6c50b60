"""Plays scenarios of faults on the virtual clock.

    python -m tests.support.schedules 20000           # random ones from seed 0 on; prints each that fails
    python -m tests.support.schedules 1 --first 53    # one again

The drains check every byte as it is delivered. `Schedule.check` does the rest.
"""

import argparse
import logging
import os
import random
import sys
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

from arcnc_net.topology.model import Shaping
from arcnc_net.topology.planning.cuts import min_cuts
from tests.support.joining import OpenNetwork
from tests.support.live import LiveTraffic
from tests.support.scenarios import FAULTY_TIME, LONGEST_FAULT, random_scenario
from tests.support.virtual import MemoryFeed, VirtualNetwork, has_symbols

TIMEOUT = 30.0  # the default
LONGEST_RUN = 900.0
# After the end, nodes that stay only call, keep their links alive and renew their records.
SETTLING_TIME, QUIET_TIME = 30.0, 30.0  # the second holds one renewal of each node's record
# On each link, by whether the node has heard of the end. One that has not still waits for its source.
QUIET_BYTES = {True: 4500, False: 9000}


class Schedule:
    def __init__(self, scenario):
        rng, seed, topology = random.Random(scenario.seed), scenario.seed, scenario.topology
        speeds = [link.shaping.bandwidth for link in topology.links]
        if not scenario.declared:
            links = [replace(link, shaping=replace(link.shaping, bandwidth=None)) for link in topology.links]
            topology = replace(topology, links=tuple(links))
        self.topology = topology
        self.staying = set(scenario.staying)
        self.gone = set()  # nodes that never come back
        self.troubled = set()  # nodes that a fault has touched, or whose in-link it has
        self.departed = set()  # nodes that take their leave, and come back
        self.newcomers = []
        self._dead = set()  # those of `gone` whose time has come

        settings = {"timeout": TIMEOUT, "secret": bytes(32) if scenario.keyed else None}
        settings |= {"expect": topology.sinks} if scenario.discover else {}
        kind = OpenNetwork if scenario.discover else VirtualNetwork
        self.network = network = kind(
            topology, rng.randbytes(scenario.size), seed, seed, scenario.chaos, **settings
        )
        network.turn_time = scenario.turn_time
        network.on_send = self._watch
        for index, speed in enumerate(speeds):
            network.reshape([index], bandwidth=speed)
        self.live = LiveTraffic(network, 4000, 2.5, size=100) if scenario.content == "live" else None
        if scenario.content == "pipe":
            network.feed = self._open_pipe
        for node in topology.nodes:
            network.at(rng.uniform(0, 0.05), self._start, node.name)
        for fault in scenario.faults:
            getattr(self, f"_{fault['kind']}")(**{key: fault[key] for key in fault.keys() - {"kind"}})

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
        troubled = self.troubled & self._upstream_of(name)
        if reachable and not host.drain.complete and not (troubled and "it got none" in (error or "")):
            # Only a restart after it had reported success may leave it without a word of the session.
            assert name in self._finished_earlier(), f"{name} could have finished: {error}"
        if self.live and reachable and not troubled:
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
        # An emulated uplink still holds what was sent before.
        if has_symbols(transmission) and not self.network.hosts[sender].emulator.uplink:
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

    def _crash(self, at, node, seconds=None, end=VirtualNetwork.kill):
        self.troubled.add(node)
        if seconds is None:
            self.gone.add(node)
            self.network.at(at, self._dead.add, node)
            self.network.at(at, end, self.network, node)
            return

        def crash():
            """Nobody restarts a node of a transfer that is over."""
            hosts = self.network.hosts
            if node in hosts and not any(host.machine.over and host.machine.links for host in hosts.values()):
                end(self.network, node)
                self.network.call_later(seconds, self._start, node)

        self.network.at(at, crash)

    def _leave(self, at, node, seconds=None):
        if seconds is not None:
            self.departed.add(node)
        self._crash(at, node, seconds, OpenNetwork.leave)

    def _join(self, at, node, below):
        self.newcomers.append(node)
        self.network.at(at, lambda: self.network.join(node, "sink", below, shaping=Shaping(2e5)))

    def _cut(self, at, channels, seconds):
        self.troubled.update(self.topology.links[channel // 2].head for channel in channels)
        self.network.at(at, self.network.cut.update, channels)
        self.network.at(at + seconds, self.network.cut.difference_update, channels)

    def _freeze(self, at, node, seconds):
        self.troubled.add(node)
        self.network.at(at, self.network.freeze, node, seconds)

    def _narrow(self, at, link, mtu):
        self.troubled.add(self.topology.links[link].head)
        self.network.at(at, self.network.mtus.update, {2 * link: mtu, 2 * link + 1: mtu})

    def _reshape(self, at, link, **changes):
        """A path that has only become longer or lossy is still sound."""
        if "bandwidth" in changes:
            self.troubled.add(self.topology.links[link].head)
        self.network.at(at, lambda: self.network.reshape([link], **changes))


def play(seed):
    """Return what kind of scenario it was, and a line if it has failed."""
    logging.disable()
    scenario = random_scenario(seed)
    kinds = [scenario.content, scenario.topology.scheme, *["discover"] * scenario.discover]
    kinds += ["10 nodes or more"] * (len(scenario.topology.nodes) >= 10)
    try:
        Schedule(scenario).check()
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1].name
        return kinds, f"seed {seed}: {error!r} in {place}; {scenario.content}; {scenario.faults}"
    return kinds, None


def main():
    parser = argparse.ArgumentParser(description="Play random scenarios of faults.")
    parser.add_argument("count", type=int)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--workers", type=int, default=len(os.sched_getaffinity(0)))
    options = parser.parse_args()
    failed, counts = 0, Counter()
    with ProcessPoolExecutor(options.workers) as pool:
        for kinds, failure in pool.map(
            play, range(options.first, options.first + options.count), chunksize=10
        ):
            counts.update(kinds)
            if failure:
                failed += 1
                print(failure, flush=True)
    print(f"{options.count} schedules from seed {options.first}, {failed} failed; {dict(counts)}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
