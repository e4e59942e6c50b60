"""The graph that a code runs on: numbered unit edges, and which of them feed which."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter


@dataclass(frozen=True)
class Edge:
    tail: str
    head: str
    link: int  # the topology's link that carries it
    feeders: tuple[int, ...] = ()  # the in-edges of `tail` that it combines; none at the source
    delayed: frozenset[int] = frozenset()  # the feeders whose term 0 is forced to zero
    symbol: int = 0  # under routing, the symbol of the message that its tree carries

    @property
    def forwards(self) -> bool:
        """An edge with one feeder repeats it, and draws nothing."""
        return len(self.feeders) == 1


@dataclass(frozen=True)
class CodingNetwork:
    """Only edges on some walk from the source to a sink. An edge is known by its index in `edges`."""

    nodes: tuple[str, ...]  # idle ones too: W_avg is a mean over all of them
    source: str
    sinks: tuple[str, ...]
    rate: int
    edges: tuple[Edge, ...]

    @cached_property
    def links(self) -> list[int]:
        """Those that carry an edge."""
        return sorted({edge.link for edge in self.edges})

    @cached_property
    def in_edges(self) -> dict[str, list[int]]:
        return self._group(edge.head for edge in self.edges)

    @cached_property
    def out_edges(self) -> dict[str, list[int]]:
        return self._group(edge.tail for edge in self.edges)

    @cached_property
    def sinks_below(self) -> list[set[str]]:
        """For each edge, the sinks whose symbols depend on it."""
        below: list[set[str]] = [set() for _ in self.edges]
        for sink in self.sinks:
            for index in self.edges_above(sink):
                below[index].add(sink)
        return below

    @cached_property
    def order(self) -> tuple[int, ...]:
        """The edges, each after its undelayed feeders: the order of work within one step."""
        return _sorted([[p for p in edge.feeders if p not in edge.delayed] for edge in self.edges])

    @cached_property
    def cyclic(self) -> bool:
        try:
            _sorted([edge.feeders for edge in self.edges])
        except CycleError:
            return True
        return False

    def edges_above(self, node: str) -> set[int]:
        """The in-edges of `node`, and every edge that they depend on."""
        found = set(self.in_edges[node])
        frontier = found
        while frontier:
            frontier = {p for index in frontier for p in self.edges[index].feeders} - found
            found |= frontier
        return found

    def _group(self, ends: Iterable[str]) -> dict[str, list[int]]:
        groups: dict[str, list[int]] = {node: [] for node in self.nodes}
        for index, node in enumerate(ends):
            groups[node].append(index)
        return groups


def _sorted(predecessors: Sequence[Sequence[int]]) -> tuple[int, ...]:
    return tuple(TopologicalSorter(dict(enumerate(predecessors))).static_order())
