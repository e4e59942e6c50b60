"""Links by speed and delay, and how many edges of a given speed, the unit, fit on them."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from math import sqrt
from typing import NamedTuple

from arcnc_net.topology.limits import MAX_CAPACITY, MAX_EDGES, MAX_RATE
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.cuts import FlowNetwork, least_flow
from arcnc_net.topology.planning.worth import Worth

# A plan with this share of the bound is good enough: the rest would take many more edges.
ENOUGH = 0.97

# Delays count in whole milliseconds, so that the noise of a measurement seldom changes a plan.
# A hop costs a host about a fifth of one.
_COST_A_MILLISECOND = 16
_COST_A_HOP = 3


class Arc(NamedTuple):
    """A link that a plan may use. Planners know it by its place in `Speeds.arcs`."""

    link: int
    tail: str
    head: str
    speed: int
    cost: int


class Choice(NamedTuple):
    """What a planner returns. An edge is known by its place in `carriers`."""

    rate: int
    carriers: Sequence[int]  # for each edge, its link
    pairs: Mapping[int, Collection[int]] | None  # the edges to keep, with their feeders; None: every one
    symbols: Sequence[int] = ()  # under routing: for each edge, its tree


class Speeds:
    def __init__(self, topology: Topology, worths: Mapping[int, Worth], sinks: Sequence[str]) -> None:
        """`worths` are by link. A plan may use no other."""
        self.source = topology.source
        self.sinks = sinks
        self.most_rate = min(topology.rate or MAX_RATE, MAX_EDGES // len(sinks))
        self.arcs = [
            Arc(index, topology.links[index].tail, topology.links[index].head, worth.speed, _cost(worth.time))
            for index, worth in worths.items()
        ]
        self.bound = least_flow(topology, {arc.link: arc.speed for arc in self.arcs}, sinks)
        self.into: dict[str, list[int]] = {node.name: [] for node in topology.nodes}
        self.out_of: dict[str, list[int]] = {node.name: [] for node in topology.nodes}
        for place, arc in enumerate(self.arcs):
            self.into[arc.head].append(place)
            self.out_of[arc.tail].append(place)
        self._narrow_cuts: list[list[int]] = []  # each as the speeds of its arcs
        self._widest_units: dict[int, float] = {}  # by rate, of those found to be allowed

    def room(self, unit: float) -> list[int]:
        """For each arc, the edges that fit on it."""
        return [min(MAX_CAPACITY, int(arc.speed / unit)) for arc in self.arcs]

    def allow(self, rate: int, unit: float) -> bool:
        """Whether each sink has `rate` edge-disjoint paths.

        A cut that ruled out one rate mostly rules out the next, and is far cheaper to try than a flow.
        """
        if any(sum(int(speed / unit) for speed in cut) < rate for cut in self._narrow_cuts):
            return False
        if unit <= self._widest_units.get(rate, 0):
            return True
        room = zip(self.arcs, self.room(unit), strict=True)
        network = FlowNetwork(self.source, ((arc.tail, arc.head, edges) for arc, edges in room))
        for sink in self.sinks:
            if side := network.cut_below(sink, rate):
                self._narrow_cuts.append(
                    [a.speed for a in self.arcs if a.head in side and a.tail not in side]
                )
                return False
        self._widest_units[rate] = unit
        return True

    def rates(self, total: float, most_rate: int) -> Iterator[int]:
        """The rates whose edges can carry `total` between them, smallest first."""
        return (rate for rate in range(1, most_rate + 1) if self.allow(rate, total / rate))

    def reachable_total(self, most_rate: int) -> float:
        """97% of the bound; or else, to within 1%, the most that any rate carries."""
        high = ENOUGH * self.bound
        if any(self.rates(high, most_rate)):
            return high
        low = high / len(self.arcs)  # a flow is made of no more paths than that, so one of them is as wide
        while high > 1.01 * low:
            middle = sqrt(low * high)
            low, high = (middle, high) if any(self.rates(middle, most_rate)) else (low, middle)
        return low


def time_cost(seconds: float) -> float:
    return 1e3 * _COST_A_MILLISECOND * seconds


def _cost(delay: float) -> int:
    return _COST_A_HOP + _COST_A_MILLISECOND * round(1e3 * delay)
