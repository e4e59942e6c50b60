"""Turns the sinks' flows into unit edges and pairs. An edge codes only where its link has no room left."""

from collections.abc import Sequence
from copy import copy
from graphlib import TopologicalSorter
from heapq import heappop, heappush

from arcnc_net.topology.planning.quickest import Flow
from arcnc_net.topology.planning.speeds import Speeds


class SharedEdges:
    """The edges of the sinks so far. An edge is known by its place in `arc_of`."""

    def __init__(self, speeds: Speeds, room: Sequence[int]) -> None:
        self._speeds = speeds
        self._room = room
        self.arc_of: list[int] = []
        self.feeders: list[tuple[int, ...]] = []
        self.on_arc: dict[int, tuple[int, ...]] = {}
        self.closers: list[int] = []  # for each pair that closes a cycle, the arc that it feeds
        self.work = 0
        # These two leave out the pairs that close cycles.
        self._fed: list[tuple[int, ...]] = []
        self._starts: list[int] = []  # the cost of the longest walk up to the edge's tail

    @property
    def longest_walk(self) -> int:
        return max(map(self._end, range(len(self.arc_of))))

    def with_flow(self, flow: Flow) -> "SharedEdges":
        """A copy in which one more sink has edge-disjoint paths, as many on each arc as its flow says."""
        grown = copy(self)
        grown.arc_of, grown.feeders, grown.on_arc = list(self.arc_of), list(self.feeders), dict(self.on_arc)
        grown.closers, grown._fed, grown._starts = list(self.closers), list(self._fed), list(self._starts)
        grown.work = 0
        grown._add_flow(flow)
        return grown

    def _add_flow(self, flow: Flow) -> None:
        arcs = self._speeds.arcs
        leaving: dict[str, list[int]] = {}
        for place in sorted(flow):
            leaving.setdefault(arcs[place].tail, []).append(place)
        heads = {node: [arcs[place].head for place in places] for node, places in leaving.items()}
        upstream = [node for node in TopologicalSorter(heads).static_order() if node in leaving]

        ahead: dict[str, int] = {}  # the cost of the flow's longest path from a node
        runs: dict[int, int] = {}  # how far the pairs that exist lead from an edge along this flow
        for node in upstream:
            leaving[node].sort(key=lambda place: arcs[place].cost + ahead.get(arcs[place].head, 0))
            slowest = arcs[leaving[node][-1]]
            ahead[node] = slowest.cost + ahead.get(slowest.head, 0)
            for edge in (edge for place in leaving[node] for edge in self.on_arc.get(place, ())):
                runs[edge] = 1 + max((runs.get(fed, 0) for fed in self._fed[edge]), default=0)

        arrived: dict[str, list[int]] = {}
        for node in reversed(upstream):
            wanted = {place: flow[place] for place in leaving[node]}
            at_source = node == self._speeds.source
            for edge in (
                self._leave_source(wanted, runs) if at_source else self._pass_on(arrived[node], wanted, runs)
            ):
                arrived.setdefault(arcs[self.arc_of[edge]].head, []).append(edge)

    def _leave_source(self, wanted: Flow, runs: dict[int, int]) -> list[int]:
        taken = []
        for place, count in wanted.items():
            known = sorted(self.on_arc.get(place, ()), key=lambda edge: -runs[edge])[:count]
            taken += known + [self._new_edge(place, ()) for _ in range(count - len(known))]
        return taken

    def _pass_on(self, arrived: list[int], wanted: Flow, runs: dict[int, int]) -> set[int]:
        """Give each edge that arrived an edge to feed: by a pair that exists, or a new edge, or by coding."""
        taken: set[int] = set()
        free = set(arrived)
        for _, feeder, edge in sorted((-runs[e], p, e) for p in arrived for e in self._fed[p] if e in runs):
            if feeder in free and edge not in taken and wanted[self.arc_of[edge]]:
                free.remove(feeder)
                taken.add(edge)
                wanted[self.arc_of[edge]] -= 1

        # The latest to arrive goes the quickest way, and has the first choice.
        places = [place for place, count in wanted.items() for _ in range(count)]
        for feeder, place in zip(sorted(free, key=lambda p: (-self._end(p), p)), places, strict=True):
            if len(self.on_arc.get(place, ())) < self._room[place]:
                taken.add(self._new_edge(place, (feeder,)))
            else:
                taken.add(self._code(feeder, [edge for edge in self.on_arc[place] if edge not in taken]))
        return taken

    def _new_edge(self, place: int, feeders: tuple[int, ...]) -> int:
        edge = len(self.arc_of)
        self.arc_of.append(place)
        self.on_arc[place] = (*self.on_arc.get(place, ()), edge)
        self.feeders.append(feeders)
        self._fed.append(())
        self._starts.append(max(map(self._end, feeders), default=0))
        for feeder in feeders:
            self._fed[feeder] += (edge,)
        return edge

    def _code(self, feeder: int, choices: list[int]) -> int:
        """Add a feeder to the one of `choices` that it delays least, and that has the fewest."""
        end = self._end(feeder)
        self.work += len(choices)
        choices.sort(key=lambda edge: (max(0, end - self._starts[edge]), len(self.feeders[edge])))
        above = self._above(feeder, min(self._starts[edge] for edge in choices))
        edge = next((edge for edge in choices if edge not in above), None)
        if edge is None:
            edge = next((edge for edge in choices if feeder in self.feeders[edge]), choices[0])
            if feeder not in self.feeders[edge]:
                self.feeders[edge] += (feeder,)
                self.closers.append(self.arc_of[edge])
        elif feeder not in self.feeders[edge]:
            self.feeders[edge] += (feeder,)
            self._fed[feeder] += (edge,)
            self._postpone(edge, end)
        return edge

    def _above(self, edge: int, earliest: int) -> set[int]:
        """The edges that lead to `edge`, and start no sooner than `earliest`."""
        found, stack = {edge}, [edge]
        while stack:
            later = stack.pop()
            for feeder in self.feeders[later]:
                if feeder not in found and self._starts[feeder] >= earliest and later in self._fed[feeder]:
                    found.add(feeder)
                    stack.append(feeder)
        self.work += len(found)
        return found

    def _postpone(self, edge: int, start: int) -> None:
        # In the order of their old starts, each edge comes after all its feeders.
        queue = [(self._starts[edge], -start, edge)]
        while queue:
            _, negated, edge = heappop(queue)
            if -negated > self._starts[edge]:
                self._starts[edge] = -negated
                self.work += 1 + len(self._fed[edge])
                for fed in self._fed[edge]:
                    heappush(queue, (self._starts[fed], -self._end(edge), fed))

    def _end(self, edge: int) -> int:
        return self._starts[edge] + self._speeds.arcs[self.arc_of[edge]].cost
