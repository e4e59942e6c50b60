"""Chooses a source and sinks for a graph that has none."""

from collections import Counter
from collections.abc import Collection, Sequence

from arcnc_net.errors import InputError
from arcnc_net.topology.model import Link
from arcnc_net.topology.planning.cuts import FlowNetwork, reachable

_SINKS = 3
# Min-cuts are computed only among this many of the nodes with the most links.
_SOURCE_CANDIDATES = 6
_SINK_CANDIDATES = 48
_LINKS_TO_SEARCH = 12_000  # over all candidate sources, so that a huge graph tries fewer


class RoleChooser:
    """Looks for the highest rate. `minor` nodes, such as junctions, are chosen only if there is no other."""

    def __init__(self, links: Sequence[Link], minor: Collection[str]) -> None:
        self._arcs = [(link.tail, link.head, link.capacity) for link in links]
        self._minor = minor
        self._children: dict[str, list[str]] = {}
        self._parents: dict[str, list[str]] = {}
        for link in links:
            self._children.setdefault(link.tail, []).append(link.head)
            self._parents.setdefault(link.head, []).append(link.tail)

    def source(self, sinks: Sequence[str]) -> str:
        """The best source for `sinks`; with none given, the best in the largest component."""
        if sinks:
            above = Counter(node for sink in sinks for node in reachable([sink], self._parents))
            nodes = [node for node, count in above.items() if count == len(sinks) and node not in sinks]
            if not nodes:
                raise InputError("--sinks: no other node has a path to all of them.")
        else:
            nodes = self._largest_component()
            nodes = [node for node in nodes if node not in self._parents] or nodes
        affordable = min(_SOURCE_CANDIDATES, _LINKS_TO_SEARCH // len(self._arcs))
        candidates = self._best(nodes, self._children, max(1, affordable))
        if len(candidates) == 1:
            return candidates[0]
        return max(candidates, key=lambda source: self._merit(source, sinks or self.sinks(source)))

    def sinks(self, source: str) -> list[str]:
        """Of those that allow the highest rate for two sinks, the farthest: their paths share the most."""
        order = reachable([source], self._children)[1:]
        if not order:
            raise InputError(f"--source: no link leaves {source}.")
        network = FlowNetwork(source, self._arcs)
        cuts = {node: network.max_flow(node) for node in self._best(order, self._parents, _SINK_CANDIDATES)}
        rate = sorted(cuts.values())[-2:][0]
        return [node for node in order if cuts.get(node, 0) >= rate][-_SINKS:]

    def _merit(self, source: str, sinks: Sequence[str]) -> tuple[bool, int, int]:
        network = FlowNetwork(source, self._arcs)
        return len(sinks) > 1, min(map(network.max_flow, sinks)), len(sinks)

    def _best(self, nodes: Sequence[str], neighbours: dict[str, list[str]], most: int) -> list[str]:
        linked = [node for node in nodes if node in neighbours]
        major = [node for node in linked if node not in self._minor] or linked
        return sorted(major, key=lambda node: -len(neighbours[node]))[:most]

    def _largest_component(self) -> list[str]:
        nodes = self._children | self._parents
        neighbours = {node: self._children.get(node, []) + self._parents.get(node, []) for node in nodes}
        components, seen = [], set[str]()
        for node in nodes:
            if node not in seen:
                components.append(reachable([node], neighbours))
                seen.update(components[-1])
        return max(components, key=len)
