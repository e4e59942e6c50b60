"""Maximum flows from the source: the rate that a code can reach."""

from collections.abc import Collection, Iterable, Mapping
from itertools import pairwise
from typing import TypeVar

from arcnc_net.topology.limits import MAX_RATE
from arcnc_net.topology.model import Topology

Vertex = TypeVar("Vertex", str, int)
_Rows = dict[str, dict[str, int]]  # by head and then by tail, the room that is left


def min_cuts(topology: Topology, links: Collection[int] | None = None) -> dict[str, int]:
    """For each sink, the unit edges of its min-cut on the given links (default: all). 0 if it is cut off."""
    return unit_network(topology, links).max_flows(topology.sinks)


def code_rate(
    topology: Topology, links: Collection[int] | None = None, sinks: Collection[str] | None = None
) -> int:
    """The symbols a step that the code carries: the smallest min-cut, or less if the topology says so."""
    most = 1 if topology.layout == "tree" else topology.rate or MAX_RATE
    served = topology.sinks if sinks is None else sinks
    return unit_network(topology, links).least_flow(served, most) if served else most


def bound_bps(topology: Topology) -> float | None:
    """The max-flow bound on what every sink can receive, in bit/s. None unless every link has a bandwidth."""
    return flow_bps(topology, range(len(topology.links)), topology.sinks)


def flow_bps(topology: Topology, links: Collection[int], sinks: Iterable[str]) -> float | None:
    """The same bound, on these links alone and for these sinks."""
    network = _speed_network(topology, links)
    return None if network is None else float(network.least_flow(sinks))


def least_flow(topology: Topology, speeds: Mapping[int, int], sinks: Iterable[str]) -> int:
    """The smallest of the sinks' max-flows, on the links that have `speeds`."""
    return flow_network(topology, speeds).least_flow(sinks)


def flow_network(topology: Topology, speeds: Mapping[int, int]) -> "FlowNetwork":
    links = topology.links
    return FlowNetwork(
        topology.source, ((links[i].tail, links[i].head, speed) for i, speed in speeds.items())
    )


def sink_bounds(topology: Topology) -> dict[str, float] | None:
    """Each sink's own max-flow, in bit/s. None unless every link has a bandwidth."""
    network = _speed_network(topology, range(len(topology.links)))
    if network is None:
        return None
    return {sink: float(flow) for sink, flow in network.max_flows(topology.sinks).items()}


def _speed_network(topology: Topology, links: Collection[int]) -> "FlowNetwork | None":
    speeds = {index: round(topology.links[index].shaping.bandwidth or 0) for index in links}
    return flow_network(topology, speeds) if all(speeds.values()) else None


def reachable(starts: Iterable[Vertex], neighbours: Mapping[Vertex, Iterable[Vertex]]) -> list[Vertex]:
    """`starts` and all that they lead to, breadth-first."""
    order = list(starts)
    seen = set(order)
    for node in order:
        for neighbour in neighbours.get(node, ()):
            if neighbour not in seen:
                seen.add(neighbour)
                order.append(neighbour)
    return order


def reached_nodes(topology: Topology, links: Collection[int] | None = None) -> set[str]:
    """The source, and every node that it has a path to on the given links (default: all)."""
    children: dict[str, list[str]] = {}
    for link in topology.links if links is None else map(topology.links.__getitem__, links):
        children.setdefault(link.tail, []).append(link.head)
    return set(reachable([topology.source], children))


def unit_network(topology: Topology, links: Collection[int] | None = None) -> "FlowNetwork":
    live = topology.links if links is None else [topology.links[index] for index in links]
    return FlowNetwork(topology.source, ((link.tail, link.head, link.capacity) for link in live))


class FlowNetwork:
    """Edmonds–Karp. It searches from the sink backwards, and so looks at the sink's ancestors only.

    A sink that is known to have a flow can pass that much on, and so serves as a source for later sinks,
    as in Hao and Orlin's algorithm. With the sinks taken outwards from the source, most searches stay short.
    """

    def __init__(self, source: str, arcs: Iterable[tuple[str, str, int]]) -> None:
        self._source = source
        self._into: dict[str, dict[str, int]] = {source: {}}
        for tail, head, capacity in arcs:
            self._into.setdefault(tail, {})
            parents = self._into.setdefault(head, {})
            parents[tail] = parents.get(tail, 0) + capacity
        self._out_of_source = sum(parents.get(source, 0) for parents in self._into.values())

    def max_flow(self, sink: str, enough: int | None = None) -> int:
        """The maximum flow to `sink`, or `enough` if that is less."""
        most = min(self._out_of_source, self._inflow(sink))
        return self._push(sink, most if enough is None else min(most, enough), {})[0]

    def max_flows(self, sinks: Collection[str]) -> dict[str, int]:
        flows: dict[str, int] = {}
        bounds: dict[str, int] = {}  # from the cuts that earlier sinks have met
        wasted = 0
        for sink in self._outwards(sinks):
            most = min(self._inflow(sink), bounds.get(sink, self._out_of_source))
            flows[sink], residual = self._push(sink, most, flows)
            wasted += len(residual) * (flows[sink] < most)
            if wasted > len(self._into):  # by now it pays to find all that lies behind this cut
                wasted = 0
                strong = [name for name, flow in flows.items() if flow >= most]
                for name in self._into.keys() - self._reach(strong, residual):
                    bounds[name] = min(bounds.get(name, most), flows[sink])
        return {sink: flows[sink] for sink in sinks}

    def least_flow(self, sinks: Iterable[str], enough: int | None = None) -> int:
        """The smallest of the sinks' maximum flows, or `enough` if that is less."""
        order, flows = self._outwards(sinks), dict[str, int]()
        least = min([self._out_of_source if enough is None else enough, *map(self._inflow, order)])
        for sink in order:
            least = flows[sink] = self._push(sink, least, flows)[0]
        return least

    def cut_below(self, sink: str, wanted: int) -> set[str] | None:
        """The sink's side of a cut that is smaller than `wanted`, if there is one."""
        return self.min_cut(sink, wanted)[1] or None

    def min_cut(self, sink: str, enough: int) -> tuple[int, set[str]]:
        """The maximum flow and the sink's side of its cut; or else `enough` and no side."""
        flow, residual = self._push(sink, enough, {})
        if flow == enough:
            return flow, set()
        rows = self._into | residual
        return flow, set(reachable([sink], {head: filter(row.get, row) for head, row in rows.items()}))

    def _inflow(self, sink: str) -> int:
        return sum(self._into.get(sink, {}).values())

    def _outwards(self, sinks: Iterable[str]) -> list[str]:
        places = {name: place for place, name in enumerate(self._reach([], {}))}
        return sorted(sinks, key=lambda sink: places.get(sink, -1))

    def _reach(self, starts: list[str], residual: _Rows) -> list[str]:
        """All that the source and `starts` can still send to."""
        children: dict[str, list[str]] = {}
        for head, row in (self._into | residual).items():
            for tail in filter(row.get, row):
                children.setdefault(tail, []).append(head)
        return reachable([self._source, *starts], children)

    def _push(self, sink: str, most: int, flows: Mapping[str, int]) -> tuple[int, _Rows]:
        """Nodes whose known `flows` reach `most` count as the source."""
        residual: _Rows = {}  # copies of the rows of `_into` that the flow has changed
        flow = 0
        while flow < most and (path := self._shortest_path(sink, residual, flows, most)):
            for node in path:
                if node not in residual:
                    residual[node] = dict(self._into[node])
            hops = list(pairwise(path))
            amount = min(residual[head][tail] for tail, head in hops)
            for tail, head in hops:
                residual[head][tail] -= amount
                residual[tail][head] = residual[tail].get(head, 0) + amount
            flow += amount
        return min(flow, most), residual

    def _shortest_path(self, sink: str, residual: _Rows, flows: Mapping[str, int], most: int) -> list[str]:
        source, onward = self._source, {sink: sink}
        queue = [sink]
        for head in queue:
            for tail, room in (residual.get(head) or self._into.get(head, {})).items():
                if room and tail not in onward:
                    onward[tail] = head
                    if tail == source or flows.get(tail, -1) >= most:
                        path = [tail]
                    # Looking one hop ahead saves the widest level of the search.
                    elif (residual.get(tail) or self._into[tail]).get(source):
                        path = [source, tail]
                    else:
                        queue.append(tail)
                        continue
                    while path[-1] != sink:
                        path.append(onward[path[-1]])
                    return path
        return []
