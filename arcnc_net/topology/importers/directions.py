"""Files that list a link once for each direction."""

from collections.abc import Sequence

from arcnc_net.topology.importers.graph import GraphArc


def share_listed_both_ways(arcs: Sequence[GraphArc]) -> float:
    """Of the pairs of ends, those whose reverse is there too."""
    ends = {(arc.tail, arc.head) for arc in arcs if arc.tail != arc.head}
    return sum((head, tail) in ends for tail, head in ends) / max(len(ends), 1)


def as_directed(arcs: Sequence[GraphArc]) -> list[GraphArc]:
    """Directed, but an arc and its equal reverse become one undirected arc."""
    kept: list[GraphArc] = []
    single: dict[tuple[str, str, str], list[GraphArc]] = {}
    for arc in arcs:
        if reverses := single.get((arc.head, arc.tail, str(arc.attributes))):
            reverses.pop().directed = False
        else:
            arc.directed = True
            single.setdefault((arc.tail, arc.head, str(arc.attributes)), []).append(arc)
            kept.append(arc)
    return kept
