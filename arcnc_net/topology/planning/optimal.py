"""`edges: optimal`: the links to use and their numbers of edges, from bandwidth and delay.

The rate is exact: the smallest that reaches 97% of the bound. Delay, cycles and feeders are kept low by
heuristics, within a count of work that stands in for a clock.
"""

from collections import Counter
from itertools import islice

from arcnc_net.topology.limits import MAX_EDGES
from arcnc_net.topology.planning.quickest import QuickestFlows
from arcnc_net.topology.planning.sharing import SharedEdges
from arcnc_net.topology.planning.speeds import Choice, Speeds

_WORK = 300_000  # about a third of a second; past it nothing is tried a second time
_RATES_TRIED = 4
_ORDERS_TRIED = 4
_DETOURS_TRIED = 6
_MUCH_QUICKER = 0.7  # worth a higher rate


def optimal_edges(speeds: Speeds) -> Choice:
    most_rate = speeds.most_rate
    while True:
        rate, edges = _Search(speeds).best(most_rate)
        if len(edges.arc_of) <= MAX_EDGES:
            carriers = [speeds.arcs[place].link for place in edges.arc_of]
            return Choice(rate, carriers, dict(enumerate(edges.feeders)))
        most_rate = max(1, rate * MAX_EDGES // len(edges.arc_of))


class _Search:
    def __init__(self, speeds: Speeds) -> None:
        self._speeds = speeds
        self._flows = QuickestFlows(speeds)
        self._sharing_work = 0

    @property
    def _may_retry(self) -> bool:
        return self._flows.work + self._sharing_work < _WORK

    def best(self, most_rate: int) -> tuple[int, SharedEdges]:
        """The smallest rate, unless one of the next few does away with cycles or is much quicker."""
        total = self._speeds.reachable_total(most_rate)
        rates = islice(self._speeds.rates(total, most_rate), _RATES_TRIED)
        rate = next(rates)
        edges = self._plan(rate, total / rate)
        quickest = max(self._flows.distances[sink] for sink in self._speeds.sinks)
        while (edges.closers or quickest < _MUCH_QUICKER * edges.longest_walk) and self._may_retry:
            if (higher := next(rates, None)) is None:
                break
            other = self._plan(higher, total / higher)
            if not other.closers and (
                edges.closers or other.longest_walk < _MUCH_QUICKER * edges.longest_walk
            ):
                rate, edges = higher, other
        return rate, edges

    def _plan(self, rate: int, unit: float) -> SharedEdges:
        """The sinks take their turns. One that has to close a cycle goes first in the next attempt."""
        room = self._speeds.room(unit)
        sinks = list(self._speeds.sinks)
        attempts = []
        for _ in range(_ORDERS_TRIED):
            edges, unlucky = SharedEdges(self._speeds, room), None
            for sink in sinks:
                edges = self._serve(edges, sink, rate, room)
                if edges.closers and unlucky is None:
                    unlucky = sink
            attempts.append(edges)
            if unlucky is None or not self._may_retry:
                break
            sinks.remove(unlucky)
            sinks.insert(0, unlucky)
        return min(attempts, key=lambda edges: len(edges.closers))

    def _serve(self, edges: SharedEdges, sink: str, rate: int, room: list[int]) -> SharedEdges:
        """Add the sink's quickest flow, or a slower one that avoids the arcs where it closes a cycle."""
        attempts = []
        while flow := self._flows.flow(sink, rate, room, edges.on_arc):
            grown = edges.with_flow(flow)
            attempts.append(grown)
            self._sharing_work += grown.work + sum(flow.values())
            closers = Counter(grown.closers[len(edges.closers) :])
            if not closers or len(attempts) > _DETOURS_TRIED or not self._may_retry:
                break
            room = list(room)
            for place, count in closers.items():
                room[place] = flow[place] - count
        return min(attempts, key=lambda edges: len(edges.closers))
