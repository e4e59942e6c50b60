"""`edges: flows`: the edges and pairs on `rate` edge-disjoint paths to each sink."""

from collections import deque
from collections.abc import Sequence

# A path takes a detour of up to three shared edges to save a new one. An edge that runs against one
# in use costs more still, since it is the first step towards a cycle.
_SHARED_COST = 1
_NEW_COST = 4
_OPPOSED_COST = 6


def flow_pairs(
    ends: Sequence[tuple[str, str]], source: str, sinks: Sequence[str], rate: int
) -> dict[int, set[int]]:
    """The kept edges, as indices into `ends`, each with its feeders.

    The sinks take their turns. Each gets a flow of least cost, given the edges of those before it.
    """
    into: dict[str, list[int]] = {}
    between: dict[tuple[str, str], list[int]] = {}
    for edge, (tail, head) in enumerate(ends):
        into.setdefault(head, []).append(edge)
        between.setdefault((tail, head), []).append(edge)

    costs = [_NEW_COST] * len(ends)
    feeders: dict[int, set[int]] = {}
    for sink in sinks:
        leaving: dict[str, list[int]] = {}
        for _ in range(rate):
            _augment(leaving, ends, into, costs, source, sink)
        _join_paths(leaving, ends, feeders)
        for tail, edges in leaving.items():
            for edge in edges:
                costs[edge] = _SHARED_COST
                for opposed in between.get((ends[edge][1], tail), ()):
                    if opposed not in feeders:
                        costs[opposed] = _OPPOSED_COST
    return feeders


def _augment(
    leaving: dict[str, list[int]],
    ends: Sequence[tuple[str, str]],
    into: dict[str, list[int]],
    costs: Sequence[int],
    source: str,
    sink: str,
) -> None:
    """Add the cheapest path to a flow, given as its edges by tail. The path may undo edges of the flow.

    Bellman–Ford from the sink backwards: undoing an edge has a negative cost.
    """
    used = {edge for edges in leaving.values() for edge in edges}
    distance = {sink: 0}
    onward: dict[str, int] = {}
    queue, queued = deque([sink]), {sink}
    while queue:
        node = queue.popleft()
        queued.remove(node)
        steps = [(edge, ends[edge][0], costs[edge]) for edge in into.get(node, ()) if edge not in used]
        steps += [(edge, ends[edge][1], -costs[edge]) for edge in leaving.get(node, ())]
        for edge, before, cost in steps:
            if before not in distance or distance[node] + cost < distance[before]:
                distance[before] = distance[node] + cost
                onward[before] = edge
                if before != source and before not in queued:
                    queue.append(before)
                    queued.add(before)

    node = source
    while node != sink:
        edge = onward[node]
        tail, head = ends[edge]
        if edge in used:
            leaving[tail].remove(edge)
            node = tail
        else:
            leaving.setdefault(tail, []).append(edge)
            node = head


def _join_paths(
    leaving: dict[str, list[int]], ends: Sequence[tuple[str, str]], feeders: dict[int, set[int]]
) -> None:
    """At each node, match a flow's in-edges to its out-edges, by pairs that are there already if possible."""
    arriving: dict[str, set[int]] = {}
    for edges in leaving.values():
        for edge in edges:
            arriving.setdefault(ends[edge][1], set()).add(edge)
    for node, edges in leaving.items():
        free = arriving.get(node, set())
        unmatched = []
        for edge in sorted(edges):
            if known := feeders.setdefault(edge, set()) & free:
                free.remove(min(known))
            else:
                unmatched.append(edge)
        # At the source nothing arrives, and the edges stay without feeders.
        for edge, feeder in zip(unmatched, sorted(free), strict=False):
            feeders[edge].add(feeder)
