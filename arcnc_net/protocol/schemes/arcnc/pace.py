"""How fast a code can run on its links, and how long things take there, from the links' own estimates.

Sizes and rates are those of one edge. A *row* is the symbols of one full datagram.
"""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from arcnc_net.coding.network import CodingNetwork
from arcnc_net.protocol.link.pacer import BURST_TIME
from arcnc_net.protocol.schemes import tuning
from arcnc_net.protocol.schemes.arcnc.chunks import HEAD_SIZE
from arcnc_net.protocol.schemes.pace import Pace, reporting_time
from arcnc_net.protocol.wire.layout import CHECK_PREFIX, CRC_SIZE, FRAME_OVERHEAD, PAYLOAD_AT
from arcnc_net.protocol.wire.pieces import MARKED_HEAD
from arcnc_net.protocol.wire.signals import PathSummary
from arcnc_net.topology.planning.floor import trip_time, walk_times

REPEAT_TIME = 0.006  # seconds that a repeat takes beyond its link's round trip, for the loss to be noticed
LOOPS = 3  # in the window. One keeps the links busy, and the others absorb what the estimates miss
LEAST_ROWS = 4

_ENVELOPE = FRAME_OVERHEAD + PAYLOAD_AT + CHECK_PREFIX + CRC_SIZE  # bytes around each datagram's pieces


@dataclass(frozen=True)
class CodePace(Pace):
    overhead: float  # the bytes that a lone chunk costs on the slowest link, besides its symbols
    # The seconds that a step needs round the cycles, or 0 if there are none:
    bare_trip: float  # by the links' delays alone
    empty_trip: float  # with the time that hosts, jitter and repeats add to a steady stream
    row_trip: float  # and with the time to send a row on each hop
    least_floor: float  # among the sinks
    padding_share: float  # of a trip: the steps of padding may be so far apart, and delay no sink

    def trip(self, width: int) -> float:
        """For steps of this width. A wider one than a row takes no longer: its first row need not wait."""
        return self.empty_trip + (self.row_trip - self.empty_trip) * min(width / self.row, 1.0)

    def padding_gap(self, width: int) -> float:
        """For light traffic, which seldom waits for a repeat."""
        return self.padding_share * (self.bare_trip + self.trip(width) - self.empty_trip)


class _Hop:
    def __init__(self, path: PathSummary, edges: int, row: int) -> None:
        rate, loss = path.rate or math.inf, path.loss / 1000
        self.capacity = rate * (1 - loss) / edges
        self.overhead = _ENVELOPE / edges + MARKED_HEAD
        self.bare = path.delay / 1e6
        self.row_time = (edges * (row + MARKED_HEAD) + _ENVELOPE) / rate
        # A stream stands still behind each loss, for as many round trips as its unluckiest datagram needs.
        round_trip = 2 * (self.bare + path.slack / 1e6) + 2 * row / rate + REPEAT_TIME
        in_flight = 1 + (path.rate or tuning.FIRST_RATE) * round_trip / row
        repeats = sum(1 - (1 - loss**tries) ** in_flight for tries in range(1, 32)) if loss else 0.0
        self.steady = self.bare + path.slack / 1e6 + repeats * round_trip


def estimate_pace(
    network: CodingNetwork, paths: Mapping[int, PathSummary], first_decoding_steps: list[int], row: int
) -> CodePace:
    """`paths` are by link, and `first_decoding_steps` by sink. This can take a while on a large network."""
    loads = Counter(edge.link for edge in network.edges)
    hops = {link: _Hop(paths[link], edges, row) for link, edges in loads.items()}
    slowest, zeros = min(hops.values(), key=lambda hop: hop.capacity), max(first_decoding_steps)

    def loaded(link: int) -> float:
        return hops[link].steady + hops[link].row_time

    bare_trip = trip_time(network, lambda link: hops[link].bare)
    row_trip = trip_time(network, loaded)
    walks = walk_times(network, lambda link: hops[link].bare, zeros)
    there = _longest(walk_times(network, lambda link: loaded(link) + BURST_TIME, zeros), row_trip)

    floors, padding_gap = [], bare_trip
    for sink, step in zip(network.sinks, first_decoding_steps, strict=True):
        floors.append(floor := max(walks[step][sink], 0.0))
        # The j-th step after a chunk has j forced zeros fewer to pass, and so may leave that much later.
        for later in range(1, step + 1):
            padding_gap = min(padding_gap, (floor - walks[step - later][sink]) / later)
    return CodePace(
        capacity=slowest.capacity,
        overhead=slowest.overhead + HEAD_SIZE / network.rate,
        loop=there + row_trip + _longest(walks, bare_trip) + reporting_time(slowest.capacity, len(floors)),
        decoding_time=zeros * row_trip,
        scale=network.rate,
        loops=LOOPS,
        least_rows=LEAST_ROWS,
        bare_trip=bare_trip,
        empty_trip=trip_time(network, lambda link: hops[link].steady),
        row_trip=row_trip,
        least_floor=min(floors),
        padding_share=padding_gap / bare_trip if bare_trip else 1.0,
        row=row,
    )


def _longest(walks: list[dict[str, float]], trip: float) -> float:
    """The longest that a step takes to any sink, if those before it left a trip apart.

    Where every walk to a sink has forced zeros, that could be less than nothing. Its first walk then counts.
    """
    first = (next((times[sink] for times in walks if times[sink] >= 0), 0.0) for sink in walks[0])
    return max(*first, *(max(times.values()) - zeros * trip for zeros, times in enumerate(walks)))
