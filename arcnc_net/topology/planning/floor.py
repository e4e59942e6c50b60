"""What a plan's shape costs in time, when hosts take none.

Step t of an edge needs step t of each feeder, or step t − 1 behind a forced zero.
"""

from collections.abc import Callable, Mapping, Sequence
from heapq import heappop, heappush
from math import inf

from arcnc_net.coding.network import CodingNetwork
from arcnc_net.topology.model import Shaping, Topology

_TICKS_A_SECOND = 10**9  # whole numbers, so that a comparison of two cycles is exact


def latency_floors(
    topology: Topology, network: CodingNetwork, first_decoding_steps: Mapping[str, int | None]
) -> dict[str, float | None]:
    """For each sink, the seconds along the longest walk to it that passes at most T_r forced zeros.

    None where T_r is unknown, or no link on those walks states a delay. A link with jitter counts with
    the least that it can take, so that no sample lies below the floor.
    """
    walks = longest_walks(
        network, lambda link: least_delay(topology.links[link].shaping), first_decoding_steps
    )
    return {sink: walks.get(sink) or None for sink in network.sinks}


def least_delay(shaping: Shaping) -> float:
    return max(0.0, shaping.delay - shaping.jitter)


def shortest_paths(topology: Topology, hop_seconds: Callable[[int], float]) -> dict[str, tuple[int, ...]]:
    """The links from the source to each node that it reaches, by Dijkstra's algorithm."""
    paths: dict[str, tuple[int, ...]] = {}
    queue: list[tuple[float, str, tuple[int, ...]]] = [(0.0, topology.source, ())]
    while queue:
        time, name, path = heappop(queue)
        if name not in paths:
            paths[name] = path
            for index in topology.links_at[name]:
                if topology.links[index].tail == name:
                    heappush(queue, (time + hop_seconds(index), topology.links[index].head, (*path, index)))
    return paths


def longest_walks(
    network: CodingNetwork, hop_seconds: Callable[[int], float], zeros: Mapping[str, int | None]
) -> dict[str, float]:
    """For each sink that has a count of forced `zeros`, its longest walk that passes at most so many."""
    hops = [hop_seconds(edge.link) for edge in network.edges]
    due: dict[int, list[str]] = {}
    for sink in network.sinks:
        if (step := zeros.get(sink)) is not None:
            due.setdefault(step, []).append(sink)

    walks = {}
    arrivals = [-inf] * len(hops)
    settled = False
    for step in range(max(due, default=-1) + 1):
        if not settled:
            before, arrivals = arrivals, _next_arrivals(network, hops, arrivals)
            settled = arrivals == before
        for sink in due.get(step, ()):
            walks[sink] = max(0.0, *(arrivals[index] for index in network.in_edges[sink]))
    return walks


def _next_arrivals(network: CodingNetwork, hops: Sequence[float], before: Sequence[float]) -> list[float]:
    """When a step reaches the head of each edge, given when the step before it did."""
    arrivals = list(before)
    for index in network.order:
        edge = network.edges[index]
        awaited = (before[p] if p in edge.delayed else arrivals[p] for p in edge.feeders)
        arrivals[index] = max(awaited, default=0.0) + hops[index]
    return arrivals


def walk_times(
    network: CodingNetwork, hop_seconds: Callable[[int], float], zeros: int
) -> list[dict[str, float]]:
    """For each count of forced zeros up to `zeros`, each sink's longest walk that passes at most so many."""
    hops = [hop_seconds(edge.link) for edge in network.edges]
    arrivals, times = [-inf] * len(hops), []
    for _ in range(zeros + 1):
        arrivals = _next_arrivals(network, hops, arrivals)
        times.append(
            {sink: max(arrivals[index] for index in network.in_edges[sink]) for sink in network.sinks}
        )
    return times


def trip_time(network: CodingNetwork, hop_seconds: Callable[[int], float]) -> float:
    """The seconds that one step takes round the cycles: the largest ratio of delay to forced zeros.

    `hop_seconds` gives the delay of a link, by its index. 0 if there is no cycle.
    """
    if not network.cyclic:
        return 0.0
    hops = [round(hop_seconds(edge.link) * _TICKS_A_SECOND) for edge in network.edges]
    ticks, zeros = 0, 1
    while cycle := _slower_cycle(network, hops, ticks, zeros):
        ticks = sum(hops[index] for index in cycle)
        zeros = sum(feeder in network.edges[index].delayed for index, feeder in cycle.items())
    return ticks / zeros / _TICKS_A_SECOND


def _slower_cycle(network: CodingNetwork, hops: Sequence[int], ticks: int, zeros: int) -> dict[int, int]:
    """A cycle whose ratio is above ticks / zeros, as each edge's feeder on it. Empty if there is none.

    Bellman–Ford for longest walks, where a forced zero takes that ratio off. Only such a cycle gains.
    """
    longest = [0] * len(hops)
    through: dict[int, int] = {}
    while True:
        before = list(longest)
        for index in network.order:
            edge, hop = network.edges[index], hops[index] * zeros
            for feeder in edge.feeders:
                length = longest[feeder] + hop - (ticks if feeder in edge.delayed else 0)
                if length > longest[index]:
                    longest[index], through[index] = length, feeder
        if longest == before:
            return {}
        first_seen_from: dict[int, int] = {}
        for start in through:
            index = start
            while index in through and index not in first_seen_from:
                first_seen_from[index] = start
                index = through[index]
            if first_seen_from.get(index) == start:
                cycle: dict[int, int] = {}
                while index not in cycle:
                    cycle[index] = through[index]
                    index = through[index]
                return cycle


def fewest_forced_zeros(network: CodingNetwork) -> dict[str, int]:
    """For each sink, the fewest forced zeros on any walk to it. No code has a smaller T_r."""
    fewest: dict[str, int] = {}
    hops, arrivals = [0.0] * len(network.edges), [-inf] * len(network.edges)
    waiting, step = list(network.sinks), 0
    while waiting:
        arrivals = _next_arrivals(network, hops, arrivals)
        fewest |= {sink: step for sink in waiting if any(arrivals[e] == 0 for e in network.in_edges[sink])}
        waiting, step = [sink for sink in waiting if sink not in fewest], step + 1
    return fewest
