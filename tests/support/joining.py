"""A virtual network whose hosts each hold only their own part, and may come and go."""

from arcnc_net.daemon.inputs import open_input
from arcnc_net.daemon.outputs.base import DiscardOutput
from arcnc_net.topology.model import Link, Node, Shaping, Topology
from arcnc_net.topology.partial import split_topology
from tests.support.virtual import VirtualNetwork


def part(name, role, hears=(), feeds=(), **link):
    """A newcomer's file."""
    nodes = Node(name, role), *(Node(other, "relay") for other in dict.fromkeys([*hears, *feeds]))
    ends = [(other, name) for other in hears] + [(name, other) for other in feeds]
    return Topology("part", nodes, tuple(Link(*pair, **link) for pair in ends), discover=True)


class DatagramDrain(DiscardOutput):
    def __init__(self, host, network):
        super().__init__(host.wake)
        self.arrivals = []  # each datagram's number, and the network's time
        self._network = network

    def _put_datagrams(self, records):
        self.arrivals += [(record.number, self._network.now) for record in records]
        super()._put_datagrams(records)


class OpenNetwork(VirtualNetwork):
    """`start` and `start_all` use the split files of `whole`, and `cut` its links' numbers.

    `data` is a file's bytes, or an input such as "cbr:100kbit".
    """

    def __init__(self, whole, data, *arguments, **keywords):
        super().__init__(whole, data, *arguments, **keywords)
        self.parts = split_topology(whole)
        if isinstance(data, str):
            self.feed = lambda host: open_input(data, host.wake, self.seed)
            self.make_drain = lambda host: DatagramDrain(host, self)

    def start(self, name, topology=None, address=None, **settings):
        super().start(name, topology or self.parts[name], address, **settings)

    def join(self, name, role, hears=(), feeds=(), **link):
        self.parts[name] = part(name, role, hears, feeds, **link)
        self.start(name)

    def leave(self, name):
        if name in self.hosts:
            self.hosts[name].leave()
            del self.hosts[name]

    def warnings(self, address):
        timeline = self.machine(address).journal.timeline
        return [event["message"] for event in timeline if event["event"] == "warning"]


def fork(data, relays="ab", sinks=("r1",), bandwidth=None, delay=0.002, **settings):
    """The source s feeds each relay, and each relay feeds each sink. It has been started."""
    shaping = Shaping(bandwidth, delay)
    nodes = Node("s", "source"), *(Node(name, "relay") for name in relays), *(Node(r, "sink") for r in sinks)
    ends = [("s", relay) for relay in relays] + [(relay, sink) for relay in relays for sink in sinks]
    whole = Topology("fork", nodes, tuple(Link(*pair, shaping=shaping) for pair in ends))
    return OpenNetwork(whole, data, **settings).start_all()


def causes(network, source="s"):
    return [epoch["cause"] for epoch in network.epochs(source)]


def graph(network, source="s"):
    """The links that the source knows."""
    return [(link.tail, link.head) for link in network.machine(source).source.epochs.view.topology.links]


def numbers(network, address):
    """Of the datagrams that a sink has had."""
    return [number for number, _ in network.hosts[address].drain.arrivals]
