"""One sink's flow of least delay, by successive shortest paths."""

from collections.abc import Container, Sequence
from heapq import heappop, heappush
from math import inf

from arcnc_net.topology.planning.speeds import Speeds

Flow = dict[int, int]  # by arc, its number of edges
_Move = int  # an arc's place to go along it, or ~place to undo flow on it


class QuickestFlows:
    """A search runs back from the sink, steered by the distances from the source, so it stays local."""

    def __init__(self, speeds: Speeds) -> None:
        self._speeds = speeds
        self.work = 0  # the arcs that all searches have looked at
        self.distances: dict[str, int] = {}
        queue = [(0, speeds.source)]
        while queue:
            distance, node = heappop(queue)
            if node not in self.distances:
                self.distances[node] = distance
                for arc in map(speeds.arcs.__getitem__, speeds.out_of[node]):
                    if arc.head not in self.distances:
                        heappush(queue, (distance + arc.cost, arc.head))

    def flow(self, sink: str, rate: int, room: Sequence[int], in_use: Container[int]) -> Flow | None:
        """None if there is not room for `rate`. Of two arcs that are as quick, one `in_use` comes first."""
        residual = _Residual(self._speeds, room, in_use)
        potentials = dict(self.distances)
        while rate:
            path = self._search(sink, residual, potentials)
            if not path:
                return None
            rate -= residual.push(path, rate)
        return residual.flow

    def _search(self, sink: str, residual: "_Residual", potentials: dict[str, int]) -> list[_Move]:
        """Dijkstra, on costs that the potentials keep from being negative."""
        source = self._speeds.source
        best, settled = {sink: 0}, dict[str, int]()
        onward: dict[str, tuple[int, str]] = {}
        queue = [(0, 0, sink)]
        while queue and queue[0][2] != source:
            distance, _, node = heappop(queue)
            if node in settled:
                continue
            settled[node] = distance
            distance -= potentials[node]
            moves = residual.moves_into(node)
            self.work += len(moves)
            for move, (before, cost) in moves.items():
                further = distance + cost + potentials[before]
                if further < best.get(before, inf):
                    best[before], onward[before] = further, (move, node)
                    heappush(queue, (further, self.distances[before], before))
        if not queue:
            return []
        for node, distance in settled.items():
            potentials[node] += best[source] - distance
        path, node = [], source
        while node != sink:
            move, node = onward[node]
            path.append(move)
        return path


class _Residual:
    """A flow, and the moves that it leaves open."""

    def __init__(self, speeds: Speeds, room: Sequence[int], in_use: Container[int]) -> None:
        self.flow: Flow = {}
        self._speeds = speeds
        self._room = room
        self._in_use = in_use
        self._moves: dict[str, dict[_Move, tuple[str, int]]] = {}

    def moves_into(self, node: str) -> dict[_Move, tuple[str, int]]:
        """Each with the node that it comes from, and its cost."""
        if node not in self._moves:
            self._moves[node] = {
                place: self._along(place) for place in self._speeds.into[node] if self._room[place]
            }
        return self._moves[node]

    def push(self, path: Sequence[_Move], most: int) -> int:
        flow, room = self.flow, self._room
        amount = min(most, *(room[move] - flow.get(move, 0) if move >= 0 else flow[~move] for move in path))
        for move in path:
            place, change = (move, amount) if move >= 0 else (~move, -amount)
            flow[place] = flow.get(place, 0) + change
            (tail, cost), head = self._along(place), self._speeds.arcs[place].head
            self.moves_into(head)[place] = tail, cost
            self.moves_into(tail)[~place] = head, -cost
            if flow[place] == room[place]:
                del self._moves[head][place]
            if not flow[place]:
                del self._moves[tail][~place], flow[place]
        return amount

    def _along(self, place: int) -> tuple[str, int]:
        arc = self._speeds.arcs[place]
        return arc.tail, arc.cost + (place not in self._in_use)
