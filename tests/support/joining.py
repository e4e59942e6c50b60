"""A virtual network whose hosts each hold only their own part, and may come and go."""

from arcnc_net.daemon.inputs import open_input
from arcnc_net.daemon.outputs.base import DiscardOutput
from arcnc_net.topology.model import Link, Node, Topology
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
