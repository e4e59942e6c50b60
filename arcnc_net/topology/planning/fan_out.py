"""Trees for a dense network whose limits are its hosts', as in SplitStream (Castro et al., 2003).

Each tree takes the hosts that have the most uplink left as its inner nodes, and the others as its leaves.
On a full mesh that uses every uplink whole, so no code could carry more.
"""

from collections import Counter
from collections.abc import Mapping
from math import fsum, inf
from typing import NamedTuple

from arcnc_net.topology.limits import MAX_EDGES
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.speeds import ENOUGH, Speeds, time_cost
from arcnc_net.topology.planning.trees import Tree
from arcnc_net.topology.planning.worth import Worth

_WORK = 2_000_000  # arcs looked at: about a second
_RATES_TRIED = 4  # of those that fit, for the quickest
_STEP, _TOTALS_TRIED = 0.985, 4  # of the rate that they carry in all, from the first that fits
# Trees are judged by a transfer of so many seconds. It also waits for their longest way so many times: while
# the code is built, for the first verdicts, and at its end.
_HORIZON, _CROSSINGS = 10.0, 3
_LEAST_SHARE = 0.5  # of the bound. Below it, this is no network for such trees
_DATAGRAM_BITS = 12_000
# A host answers each link that feeds it with receipts, and keeps its other links alive. These are the bit/s
# for each, and the share of an uplink that is left free for that anyway.
_RECEIPTS, _KEEP_ALIVES, _FREE_SHARE = 15_000, 1_000, 0.03


class Forest(NamedTuple):
    seconds: float  # for a transfer that would take _HORIZON at the bound
    trees: list[Tree]


class FanOut:
    def __init__(self, topology: Topology, speeds: Speeds, worths: Mapping[int, Worth]) -> None:
        self._speeds = speeds
        self._gains = [worths[arc.link].gain for arc in speeds.arcs]
        self._uplinks = {node.name: node.uplink or inf for node in topology.nodes}
        # A downlink limits what arrives, and `speed` counts as if the best link lost nothing.
        arriving = max(1 - topology.links[arc.link].shaping.loss for arc in speeds.arcs) or 1.0
        self._downlinks = {node.name: (node.downlink or inf) / arriving for node in topology.nodes}
        self._sinks = set(speeds.sinks)
        self._senders = [name for name, places in speeds.out_of.items() if places]
        self._work = 0
        self.bound = min(
            speeds.bound,
            self._uplinks[speeds.source],
            fsum(self._uplinks[name] for name in self._senders) / len(speeds.sinks),
            *(self._downlinks[sink] for sink in speeds.sinks),
        )

    def best(self) -> list[Tree]:
        """Those that would deliver a short transfer soonest. There may be none."""
        best, total, steps_left = None, ENOUGH * self.bound, _TOTALS_TRIED
        while steps_left and total > _LEAST_SHARE * self.bound and self._work < _WORK:
            if forest := self._quickest_forest(total):
                best = min(forest, best or forest, key=lambda each: each.seconds)
            steps_left -= best is not None
            total *= _STEP
        return best.trees if best else []

    def _quickest_forest(self, total: float) -> Forest | None:
        forests: list[Forest] = []
        rate = 1
        while rate <= self._speeds.most_rate and len(forests) < _RATES_TRIED and self._work < _WORK:
            tried = self._has_enough_edges(rate, total / rate)
            if tried and (forest := self._grow_forest(rate, total / rate)):
                forests.append(forest)
            rate += 1 + tried * (rate // 8)
        return min(forests, key=lambda forest: forest.seconds, default=None)

    def _has_enough_edges(self, rate: int, unit: float) -> bool:
        needed = rate * len(self._sinks)
        return sum(int(min(self._for_data(name, rate) / unit, needed)) for name in self._senders) >= needed

    def _for_data(self, name: str, rate: int) -> float:
        """Of a host's uplink. One that is weak and has many links needs much of it for feedback."""
        uplink, links = self._uplinks[name], len(self._speeds.out_of.get(name, ()))
        feedback = _RECEIPTS * min(rate, links) * (name != self._speeds.source) + _KEEP_ALIVES * links
        return min(uplink, max(uplink / 2, uplink * (1 + _FREE_SHARE) - feedback))

    def _grow_forest(self, rate: int, unit: float) -> Forest | None:
        # What is left, in edges.
        self._room = self._speeds.room(unit)
        self._sending = {name: min(self._for_data(name, rate) / unit, MAX_EDGES) for name in self._uplinks}
        self._receiving = {name: limit / unit for name, limit in self._downlinks.items()}
        self._work += len(self._room) // 8
        trees = []
        for left in range(rate, 0, -1):
            if (tree := self._grow_tree(left)) is None:
                return None
            trees.append(tree)
        if sum(map(len, trees)) > MAX_EDGES:
            return None
        loads = Counter(self._speeds.arcs[place].tail for tree in trees for place in tree.values())
        fullest = min(self._for_data(name, rate) / edges for name, edges in loads.items())
        carried = min(rate * fullest, self.bound) if fullest < inf else rate * unit
        longest = max(self._longest_way(tree, unit) for tree in trees) / time_cost(1.0)
        return Forest(_HORIZON * self.bound / carried + _CROSSINGS * longest, trees)

    def _grow_tree(self, trees_left: int) -> Tree | None:
        """Breadth-first. The source keeps back an equal part of its uplink for each later tree."""
        arcs, source = self._speeds.arcs, self._speeds.source
        tree: Tree = {}
        waiting, parents = len(self._sinks), [source]
        kept_back = self._sending[source] * (1 - 1 / trees_left)
        for parent in parents:
            for place in self._candidates(parent, tree):
                head, needed = arcs[place].head, 1 / self._gains[place]
                spare = self._sending[parent] - (kept_back if parent == source and tree else 0)
                if head not in tree and needed <= spare:
                    tree[head] = place
                    self._charge(place, 1)
                    parents.append(head)
                    waiting -= head in self._sinks
                    if not waiting:
                        return self._pruned(tree)
        return None

    def _candidates(self, parent: str, tree: Tree) -> list[int]:
        """The arcs to those who can pass on most. A relay that can feed only one node gains nothing."""
        if self._sending[parent] < 1:
            return []
        arcs, places = self._speeds.arcs, self._speeds.out_of[parent]
        self._work += 1 + len(places)
        ranked = [
            (-int(self._sending[head]), arcs[place].cost, place)
            for place in places
            if (head := arcs[place].head) not in tree and self._room[place] and self._receiving[head] >= 1
            if head in self._sinks or self._sending[head] >= 2
        ]
        return [place for _, _, place in sorted(ranked)]

    def _charge(self, place: int, edges: int) -> None:
        arc = self._speeds.arcs[place]
        self._room[place] -= edges
        self._sending[arc.tail] -= edges / self._gains[place]
        self._receiving[arc.head] -= edges

    def _pruned(self, tree: Tree) -> Tree:
        """Without the relays that lead to no sink."""
        needed = set(self._sinks)
        for node, place in reversed(tree.items()):
            if node in needed:
                needed.add(self._speeds.arcs[place].tail)
            else:
                self._charge(place, -1)
        return {node: place for node, place in tree.items() if node in needed}

    def _longest_way(self, tree: Tree, unit: float) -> float:
        """More trees are less deep, but each takes longer to send a datagram."""
        sending, reached = time_cost(_DATAGRAM_BITS / unit), {self._speeds.source: 0.0}
        for node, place in tree.items():
            arc = self._speeds.arcs[place]
            reached[node] = reached[arc.tail] + arc.cost + sending
        return max(reached.values())
