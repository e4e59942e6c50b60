"""A live stream that grows from 2 to 100 sinks on the virtual clock: how soon each has it, at what cost."""

import contextlib
import itertools
import random
from collections.abc import Iterator
from statistics import median

from arcnc_net.daemon.inputs import open_input
from arcnc_net.daemon.outputs.base import DiscardOutput
from arcnc_net.daemon.settings import NodeSettings
from arcnc_net.daemon.support.clock import virtual_clock
from arcnc_net.daemon.support.records import DatagramRecord
from arcnc_net.protocol.settings import Settings
from arcnc_net.testbed.virtual.network import SimulatedNetwork, VirtualHost
from arcnc_net.topology.model import Link, Node, Role, Shaping, Topology
from benchmarks.bench import Bench, BenchmarkError, Case, Quantity, Result

RELAYS = "a", "b", "c", "d"  # each sink hears two of them
LINK = Shaping(bandwidth=10e6, delay=0.01)
STREAM = "cbr:100kbit"
GAP = 0.5  # between joins
WINDOW = 3.0  # control bytes are counted over so long, with the last join and without


class _Exit(DiscardOutput):
    def __init__(self, host: VirtualHost) -> None:
        super().__init__(host.wake)
        self.numbers: list[int] = []
        self.waited: float | None = None  # from the node's start to its first datagram
        self._started = host.now()

    def _put_datagrams(self, records: list[DatagramRecord]) -> None:
        if self.waited is None:
            self.waited = self._clock.time() - self._started
        self.numbers += [record.number for record in records]


class _Growth(SimulatedNetwork):
    """Each node's file names only those that it hears from."""

    def __init__(self, seed: int, duration: float, resources: contextlib.ExitStack) -> None:
        super().__init__()
        self.exits: list[_Exit] = []
        self._seed = seed
        self._stream = f"{STREAM},duration={duration}s"
        self._resources = resources
        self._pairs = itertools.cycle(itertools.combinations(RELAYS, 2))

    def join(self, name: str, role: Role, hears: tuple[str, ...] = ()) -> None:
        nodes = Node(name, role), *(Node(other, "relay") for other in hears)
        part = Topology("growth", nodes, tuple(Link(other, name, 1, LINK) for other in hears), discover=True)
        protocol = Settings(part, name, random.Random(f"{self._seed} {name}").randbytes, seed=self._seed)
        host = VirtualHost(self, protocol, NodeSettings(seed=self._seed))
        if role == "source":
            host.input = open_input(self._stream, host.wake, self._seed)
        elif role == "sink":
            self.exits.append(output := _Exit(host))
            host.output = output
        host.start(self._resources)

    def add_sink(self) -> None:
        self.join(f"r{len(self.exits) + 1}", "sink", next(self._pairs))

    def control_bytes_in(self, seconds: float) -> int:
        before = self.control_bytes()
        self.run(self.now + seconds)
        return self.control_bytes() - before

    def control_bytes(self) -> int:
        return sum(host.sent.bytes["control"] for host in self.hosts.values())


def grow(bench: Bench) -> Iterator[Result]:
    sinks = bench.choose(100, 12)
    with contextlib.ExitStack() as resources:
        network = _Growth(bench.seed, GAP * sinks + 4 * WINDOW, resources)
        resources.callback(virtual_clock.reset, virtual_clock.set(network))
        network.join("s", "source")
        for relay in RELAYS:
            network.join(relay, "relay", ("s",))
        network.add_sink()
        for _ in range(sinks - 2):
            network.add_sink()
            network.run(network.now + GAP)
        network.run(network.now + WINDOW)
        quiet = network.control_bytes_in(WINDOW)
        network.add_sink()
        last_join = network.control_bytes_in(WINDOW) - quiet
        network.run(network.now + 10 * WINDOW)

    source = network.hosts["s"]
    waits = [each.waited for each in network.exits[2:] if each.waited is not None]
    if len(waits) < sinks - 2 or source.machine.error or not (source.stopped and source.input):
        raise BenchmarkError(source.machine.error or "not every sink had the stream")
    offered = sum(source.input.stats().values())
    lost = sum(offered - each.numbers[0] - len(each.numbers) for each in network.exits)
    yield Result(f"time to join, median of {sinks - 2}", Quantity(median(waits), "s"))
    yield Result("time to join, longest", Quantity(max(waits), "s"), None, "≤", 2)
    yield Result("datagrams lost by sinks that had joined", Quantity(lost, ""), None, "≤", 0)
    yield Result("control bytes, whole run", Quantity(network.control_bytes() / 1e6, "MB"))
    yield Result(f"control bytes for the join of sink {sinks}", Quantity(last_join / 1e3, "kB"))
    yield Result("control bytes without joins, each sink", Quantity(quiet / WINDOW / sinks / 1e3, "kB/s"))


CASES: dict[str, Case] = {"joining/grow": grow}
