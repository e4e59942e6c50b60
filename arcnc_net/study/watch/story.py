"""One session, as the page shows it: a picture, epochs, charts, and the state of the network at a moment."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from arcnc_net.errors import InputError
from arcnc_net.protocol.wire.datagrams import WIRE_KINDS
from arcnc_net.study.watch.epoch import KINDS, Epoch
from arcnc_net.study.watch.picture import Picture
from arcnc_net.study.watch.witness import Interval, Line, LinkCounts, Witness
from arcnc_net.testbed.report.links import LinkName
from arcnc_net.topology.files.read import parse_reported_topology
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.capacity import capacity_bps

MAX_EPOCHS = 200  # the latest
LEAST_FOR_LOSS = 50  # datagrams. A link's loss is taken over a longer time if it has carried fewer

Frame = dict[str, Any]


class Story:
    def __init__(self, topology: Topology, steadied: Callable[[Topology], Topology], in_kernel: bool) -> None:
        """`steadied` gives traced links their means. `in_kernel`: the testbed applies what nodes do not."""
        self.topology = topology  # the file's, until the source tells its own
        self.picture = Picture()
        self.picture.add_topology(topology)
        self.epochs: dict[int, Epoch] = {}
        self.witnesses: dict[str, Witness] = {}
        self._steadied = steadied
        self._in_kernel = in_kernel
        self._has_been_up: set[LinkName] = set()

    @property
    def source(self) -> Witness | None:
        return next((each for each in self.witnesses.values() if each.role == "source"), None)

    def hear(self, witness: Witness, line: Line) -> None:
        """Raises one of UNREADABLE."""
        kind = line["event"]
        if kind == "reading" and witness.latest:
            self.witnesses[witness.name] = witness
            self.picture.add_node(witness.name, witness.role)
            for name, counts in witness.latest.links.items():
                self.picture.add_link(name)
                if counts.up:
                    self._has_been_up.add(name)
        elif kind in KINDS:
            self._epoch(line).add(line)
        elif kind == "epoch" and "cause" in line:
            self._epoch(line).begin(line)
        elif kind == "plan":
            if "topology" in line:
                with contextlib.suppress(InputError):
                    told = parse_reported_topology(line["topology"], "the source's plan", line["layout"])
                    self.topology = self._steadied(told)
                    self.picture.add_topology(told)
            self._epoch(line).set_plan(line, self.topology)

    def frame(self, ms: float | None, seconds: float) -> Frame:
        """The network as the latest readings show it, with rates over so many seconds."""
        intervals = {name: self._interval(name, seconds) for name in self.witnesses}
        links = {name: self._link(name, intervals) for name in self.picture.links}
        states: dict[str, set[str]] = {name: set() for name in self.picture.nodes}
        for name, link in links.items():
            states[name.tail].add(link["state"])
            states[name.head].add(link["state"])
        nodes = [self._node_state(name, of_links) for name, of_links in states.items()]
        return {"ms": ms, "nodes": nodes, "links": list(links.values())}

    def point(self, ms: float, seconds: float) -> dict[str, Any]:
        """For the charts. The latency is the worst sink's mean, and the goodput the slowest sink's."""
        intervals = {name: each for name in self.witnesses if (each := self._interval(name, seconds))}
        wire = [
            sum(
                8 * (after.wire_bytes[kind] - before.wire_bytes[kind]) / span
                for before, after, span in intervals.values()
            )
            for kind in range(len(WIRE_KINDS))
        ]
        epoch = max(
            (each for each in self.epochs.values() if each.topology and each.ms <= ms),
            key=_number,
            default=None,
        )
        goodputs, latencies = [], {}
        for sink in epoch.sinks if epoch else ():
            if interval := intervals.get(sink):
                before, after = interval.before.delivered, interval.after.delivered
                goodputs.append(8 * (after.size - before.size) / interval.seconds)
                if releases := after.releases - before.releases:
                    latencies[sink] = (after.latency_sum_ms - before.latency_sum_ms) / releases
        worst = max(latencies, key=latencies.__getitem__, default=None)
        floor, capacity = self._limits(epoch, worst, ms) if epoch else (None, None)
        return {
            "ms": round(ms, 1),
            "latency": None if worst is None else round(latencies[worst], 3),
            "sink": worst,
            "floor": floor,
            "goodput": round(min(goodputs)) if goodputs else None,
            "capacity": capacity,
            "wire": list(map(round, wire)),
        }

    def describe(self) -> dict[str, Any]:
        topology = self.topology
        about = {"name": topology.name, "scheme": topology.scheme, "field": topology.field_in_use}
        return about | {"kinds": WIRE_KINDS} | self.picture.describe()

    def _epoch(self, line: Line) -> Epoch:
        number = int(line["epoch"])
        if number not in self.epochs:
            if len(self.epochs) >= MAX_EPOCHS:
                del self.epochs[min(self.epochs)]
            self.epochs[number] = Epoch(number)
        return self.epochs[number]

    def _interval(self, name: str, seconds: float) -> Interval | None:
        witness = self.witnesses.get(name)
        return witness.interval(seconds) if witness and witness.is_running and not witness.is_silent else None

    def _link(self, name: LinkName, intervals: dict[str, Interval | None]) -> dict[str, Any]:
        ends = [witness for end in (name.tail, name.head) if (witness := self.witnesses.get(end))]
        views = [each.latest.links[name] for each in ends if each.latest and name in each.latest.links]
        if any(each.state == "done" for each in ends):
            state = "idle"
        elif views and all(view.up for view in views) and all(each.is_running for each in ends):
            state = "up"
        else:
            state = "down" if name in self._has_been_up else "idle"
        link: dict[str, Any] = {"state": state}
        if sending := intervals.get(name.tail):
            before, after = _counts(sending, name)
            link["bps"] = round(8 * max(0, after.sent_bytes - before.sent_bytes) / sending.seconds)
        if state == "up" and (receiving := intervals.get(name.head)):
            arrived, lost = _arrivals(receiving, name)
            if arrived + lost < LEAST_FOR_LOSS and (longer := self._interval(name.head, float("inf"))):
                arrived, lost = _arrivals(longer, name)
            link["loss"] = round(lost / (arrived + lost), 4) if arrived + lost else None
        return link

    def _node_state(self, name: str, of_links: set[str]) -> str:
        """A node that nobody asks, or whose trace has just ended, is judged by what its neighbours say."""
        witness = self.witnesses.get(name)
        if witness and witness.state == "done":
            return "done"
        if witness and not witness.is_running:
            return "down"
        if witness and witness.state == "failed":
            return "failed"
        if "down" in of_links and "up" not in of_links:
            return "cut off" if witness and witness.is_live and not witness.is_silent else "down"
        if witness:
            return "silent" if witness.is_silent and witness.is_live else "up"
        return "up" if "up" in of_links else "absent"

    def _limits(self, epoch: Epoch, sink: str | None, ms: float) -> tuple[float | None, float | None]:
        """The floor of that sink, in ms, and the capacity. A link whose trace is unknown leaves both open."""
        topology, source = epoch.topology, self.source
        if topology is None or topology.trace_files or not epoch.sinks:
            return None, None
        topology, floor = _after_events(topology, ms / 1000), None
        if sink and topology.layout != "links" and (self._in_kernel or (source and source.applies_delay)):
            floor = round(1000 * epoch.floors(topology).get(sink, 0.0), 3) or None
        return floor, capacity_bps(epoch.served(topology))


def _number(epoch: Epoch) -> int:
    return epoch.number


def _counts(interval: Interval, name: LinkName) -> tuple[LinkCounts, LinkCounts]:
    nothing = LinkCounts(False, 0, 0, 0)
    return interval.before.links.get(name, nothing), interval.after.links.get(name, nothing)


def _arrivals(interval: Interval, name: LinkName) -> tuple[int, int]:
    """The datagrams that arrived, and those that were lost. A late one takes its loss back."""
    before, after = _counts(interval, name)
    arrived = after.received_datagrams - before.received_datagrams
    return max(0, arrived), max(0, after.lost_datagrams - before.lost_datagrams)


def _after_events(topology: Topology, seconds: float) -> Topology:
    """With the speeds, delays and losses that its scripted events have set by then."""
    links, nodes = list(topology.links), {node.name: node for node in topology.nodes}
    for event in sorted((each for each in topology.events if each.at <= seconds), key=lambda each: each.at):
        changes = {
            key: value for key in ("loss", "bandwidth", "delay") if (value := getattr(event, key)) is not None
        }
        for index in event.links:
            links[index] = replace(links[index], shaping=replace(links[index].shaping, **changes))
        if event.node:
            node = nodes[event.node]
            nodes[node.name] = replace(
                node, uplink=event.uplink or node.uplink, downlink=event.downlink or node.downlink
            )
    return replace(topology, nodes=tuple(nodes.values()), links=tuple(links)) if topology.events else topology
