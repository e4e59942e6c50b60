"""Which adjacent pairs (p, e) have their term 0 forced to zero. Every cycle needs one."""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

from arcnc_net.topology.model import Delays


def forced_zeros(feeders: Sequence[Sequence[int]], delays: Delays) -> list[frozenset[int]]:
    """For each edge, its delayed feeders. Edges are numbered breadth-first from the source."""
    if delays == "every-hop":
        return [frozenset(own) for own in feeders]
    indexed = [frozenset([p for p in own if p >= e]) for e, own in enumerate(feeders)]
    if delays == "indexed" or not any(indexed):
        return indexed
    try:
        TopologicalSorter(dict(enumerate(feeders))).prepare()
    except CycleError:
        return _release(feeders, indexed)
    return [frozenset()] * len(feeders)


def _release(feeders: Sequence[Sequence[int]], indexed: Sequence[frozenset[int]]) -> list[frozenset[int]]:
    """From the last edge to the first, release (p, e) unless e already leads to p without delay.

    Sets of edges are bit masks. When the turn of e comes, no undelayed pair leads from e or above to
    below e, and `below[x]` holds what x leads to through edges numbered x or more. A path from e is a
    chain of such stretches, each starting lower than the last, so one downward scan finds them all.
    """
    last_fed = list(range(len(feeders)))
    for e, own in enumerate(feeders):
        for p in own:
            if p < e:
                last_fed[p] = e

    delayed = list(indexed)
    below = [0] * len(feeders)
    undelayed = [0] * len(feeders)
    for e in reversed(range(len(feeders))):
        reached = 1 << e
        for x in range(last_fed[e], e, -1):
            if undelayed[x] & reached:
                reached |= below[x]
        below[e] = reached
        delayed[e] = frozenset([p for p in indexed[e] if reached >> p & 1])
        undelayed[e] = sum([1 << p for p in feeders[e] if p not in delayed[e]])
    return delayed
