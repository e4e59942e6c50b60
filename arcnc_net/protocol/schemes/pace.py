"""How fast a scheme can run on its links, and how long things take there, from the links' own estimates."""

import heapq
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from arcnc_net.coding.network import CodingNetwork
from arcnc_net.protocol.link.pacer import BURST_TIME
from arcnc_net.protocol.schemes import tuning
from arcnc_net.protocol.wire.signals import PathSummary
from arcnc_net.topology.planning.cuts import FlowNetwork

_UNLIMITED = 1 << 50  # bytes a second, of a link that has shown no limit


@dataclass(frozen=True)
class Pace:
    """Sizes and rates are in the window's bytes. Each of those stands for `scale` bytes of the stream."""

    capacity: float  # bytes a second, less the links' loss. Infinite if none has shown a limit
    loop: float  # seconds, from sending a byte until the source may expect to hear that every sink has it
    decoding_time: float  # the seconds that a sink may need beyond that, for what must follow the byte
    scale: int
    row: int  # the bytes in a full datagram
    loops: float  # that the window holds
    least_rows: int


def reporting_time(capacity: float, sinks: int) -> float:
    """Between two reports of one of so many sinks, if each gets `capacity` bytes a second."""
    wanted = max(tuning.LIGHT_VOLUME / capacity, tuning.PROGRESS_PERIOD, sinks / tuning.MAX_REPORT_RATE)
    return min(wanted, tuning.LIGHT_PROGRESS_PERIOD)


def estimate_flow(
    network: CodingNetwork, paths: Mapping[int, PathSummary], row: int, loops: float, least_rows: int
) -> Pace:
    """For a scheme whose links each go at their own speed: the max-flow, and the longest way that is used."""
    arcs, times = [], []
    for link, edge in {edge.link: edge for edge in network.edges}.items():
        path = paths[link]
        rate = path.rate or _UNLIMITED
        arcs.append((edge.tail, edge.head, max(1, round(rate * (1 - path.loss / 1000)))))
        times.append((edge.tail, edge.head, (path.delay + path.slack) / 1e6 + row / rate + BURST_TIME))
    flow = FlowNetwork(network.source, arcs).least_flow(network.sinks)
    before = _shortest_times([network.source], times)
    after = _shortest_times(network.sinks, [(head, tail, time) for tail, head, time in times])
    there = max(before[tail] + time + after[head] for tail, head, time in times)
    loop = 2 * there + reporting_time(flow, len(network.sinks))
    # Nothing is known of the order in which the scheme serves its window.
    return Pace(
        flow if flow < _UNLIMITED / 2000 else math.inf, loop, loops * loop / 2, 1, row, loops, least_rows
    )


def _shortest_times(starts: Iterable[str], arcs: Iterable[tuple[str, str, float]]) -> dict[str, float]:
    """Dijkstra's algorithm. A node does not import networkx, which would slow its start."""
    leaving: dict[str, list[tuple[str, float]]] = {}
    for tail, head, time in arcs:
        leaving.setdefault(tail, []).append((head, time))
    reached: dict[str, float] = {}
    waiting = sorted((0.0, start) for start in starts)
    while waiting:
        elapsed, node = heapq.heappop(waiting)
        if node not in reached:
            reached[node] = elapsed
            for head, time in leaving.get(node, ()):
                heapq.heappush(waiting, (elapsed + time, head))
    return reached
