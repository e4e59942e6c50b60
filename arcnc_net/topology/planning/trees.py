"""`scheme: trees`: several multicast trees side by side, each carrying one symbol of the message.

The best packing of directed Steiner trees is NP-hard to find, so this is a heuristic. The trees
negotiate for crowded links, as wires do in the routing of a chip: a link grows dearer for as long as
it is overfull.
"""

from heapq import heappop, heappush
from typing import NamedTuple

from arcnc_net.topology.limits import MAX_EDGES
from arcnc_net.topology.planning.speeds import Choice, Speeds

Tree = dict[str, int]  # for each node but the source, the arc into it; parents come first

_WORTH_MORE_TREES = 1.01
_GIVING_WAY = 0.97
_WORK = 2_000_000  # arcs looked at: about a second
_WORK_A_FIT = _WORK // 12
_MOVES = 60  # before a negotiation is given up
_NO_ROOM = 1e6  # how much dearer a link is if it is too slow for even one tree


class _Packed(NamedTuple):
    total: float  # the speed of all trees together
    trees: list[Tree]


def pack_trees(speeds: Speeds) -> Choice:
    return edges_of(speeds, _best_packing(speeds))


def edges_of(speeds: Speeds, trees: list[Tree]) -> Choice:
    links, symbols = [], []
    feeders: dict[int, list[int]] = {}
    for symbol, tree in enumerate(trees):
        edge_into: dict[str, list[int]] = {speeds.source: []}
        for node, place in tree.items():
            edge_into[node] = [len(feeders)]
            feeders[len(feeders)] = edge_into[speeds.arcs[place].tail]
            links.append(speeds.arcs[place].link)
            symbols.append(symbol)
    return Choice(len(trees), links, feeders, symbols)


def _best_packing(speeds: Speeds) -> list[Tree]:
    total = speeds.reachable_total(speeds.most_rate)
    first = _at_the_codes_rate(speeds, total)
    if first.total >= total:
        return first.trees
    second = _rate_by_rate(speeds, total)
    return (first if first.total > _WORTH_MORE_TREES * second.total else second).trees


def _at_the_codes_rate(speeds: Speeds, total: float) -> _Packed:
    """Try to match a code. On most networks trees can; otherwise make them slower until they fit."""
    rate = next(speeds.rates(total, speeds.most_rate))
    packing, unit = _Packing(speeds), total / rate
    # The first trees took the scarce links before those had a price, so it can pay to start afresh.
    for _ in range(2):
        packing.clear()
        for _ in range(rate):
            packing.add_tree(unit)
        if packing.fit(unit):
            return packing.result()
    packing.work = 0
    while not packing.fit(unit) and packing.work < _WORK:
        unit *= _GIVING_WAY
    return packing.result()


def _rate_by_rate(speeds: Speeds, total: float) -> _Packed:
    """Add one tree at a time, and see each time whether they can be made to carry more than before."""
    packing, best = _Packing(speeds), _Packed(0.0, [])
    for rate in range(1, speeds.most_rate + 1):
        unit = max(best.total * _WORTH_MORE_TREES, total / len(speeds.arcs)) / rate
        packing.add_tree(unit)
        while speeds.allow(rate, unit) and packing.fit(unit) and (found := packing.result()).total:
            best, unit = found, found.total / rate * _WORTH_MORE_TREES
        if best.total >= total or packing.work > _WORK:
            break
    return best


class _Packing:
    def __init__(self, speeds: Speeds) -> None:
        self._speeds = speeds
        self.trees: list[Tree] = []
        self.loads = [0] * len(speeds.arcs)
        self.work = 0
        self._prices = [0.0] * len(speeds.arcs)
        self._toll = 8.0 * max(arc.cost for arc in speeds.arcs)  # more than most detours cost
        self._turn = 0

    def result(self) -> _Packed:
        """Worth nothing if it is past the limit on edges."""
        unit = min(arc.speed / load for arc, load in zip(self._speeds.arcs, self.loads, strict=True) if load)
        return _Packed(len(self.trees) * unit if sum(self.loads) <= MAX_EDGES else 0.0, list(self.trees))

    def clear(self) -> None:
        """Take the trees away, and keep the prices."""
        self.trees, self.loads, self._turn = [], [0] * len(self.loads), 0

    def add_tree(self, unit: float) -> None:
        self.trees.append({})
        self._reroute(len(self.trees) - 1, self._speeds.room(unit))

    def fit(self, unit: float) -> bool:
        """Move trees until each link has room for those on it. The cuts must allow that many paths."""
        room = self._speeds.room(unit)
        limit = self.work + _WORK_A_FIT
        for _ in range(_MOVES + len(self.trees)):
            overfull = {place for place, load in enumerate(self.loads) if load > room[place]}
            if not overfull:
                return True
            if self.work > limit:
                break
            for place in overfull:
                self._prices[place] += self._toll / max(1, room[place])
            while overfull.isdisjoint(self.trees[self._turn].values()):
                self._turn = (self._turn + 1) % len(self.trees)
            self._reroute(self._turn, room)
            self._turn = (self._turn + 1) % len(self.trees)
        return False

    def _reroute(self, number: int, room: list[int]) -> None:
        for place in self.trees[number].values():
            self.loads[place] -= 1
        costs = [arc.cost + price for arc, price in zip(self._speeds.arcs, self._prices, strict=True)]
        for place, (load, edges) in enumerate(zip(self.loads, room, strict=True)):
            if load >= edges:
                costs[place] += (self._prices[place] + self._toll) * (1 + load - edges if edges else _NO_ROOM)
        self.work += len(costs)
        self.trees[number] = self._cheap_tree(costs)
        for place in self.trees[number].values():
            self.loads[place] += 1

    def _cheap_tree(self, costs: list[float]) -> Tree:
        """Join the nearest sink to the tree, again and again. A branch pays the delay up to its start."""
        arcs, source = self._speeds.arcs, self._speeds.source
        tree: Tree = {}
        waiting = set(self._speeds.sinks)
        distances, through = {source: 0.0}, dict[str, int]()
        queue = [(0.0, source)]
        while waiting:
            distance, node = heappop(queue)
            if distance > distances[node]:
                continue
            if node in waiting:
                branch = []
                while node != source and node not in tree:
                    branch.append(node)
                    node = arcs[through[node]].tail
                for node in reversed(branch):
                    tree[node] = place = through[node]
                    waiting.discard(node)
                    distances[node] = distances[arcs[place].tail] + arcs[place].cost
                    heappush(queue, (distances[node], node))
                continue
            self.work += len(self._speeds.out_of[node])
            for place in self._speeds.out_of[node]:
                head, further = arcs[place].head, distance + costs[place]
                if head not in tree and (head not in distances or further < distances[head]):
                    distances[head], through[head] = further, place
                    heappush(queue, (further, head))
        return tree
