"""The paper's measures of memory, from what each edge drew."""

from collections.abc import Mapping, Sequence

from arcnc_net.coding.field import Field
from arcnc_net.coding.network import CodingNetwork


def kernel_degrees(network: CodingNetwork, last_drawn_steps: Sequence[int | None]) -> dict[str, int]:
    """L_v: the last step at which an edge above v drew a term; for the source, one of its own edges."""
    edges = network.edges
    drawn = sorted(((step, index) for index, step in enumerate(last_drawn_steps) if step), reverse=True)
    degrees = dict.fromkeys(network.nodes, 0)
    # Flooding from the latest draw first visits each edge once.
    visited = [False] * len(edges)
    for step, origin in drawn:
        if edges[origin].tail == network.source:
            degrees[network.source] = max(degrees[network.source], step)
        stack = [origin]
        while stack:
            index = stack.pop()
            if not visited[index]:
                visited[index] = True
                head = edges[index].head
                degrees[head] = degrees[head] or step
                if onward := network.out_edges[head]:
                    stack += [e for e in onward if not visited[e] and index in edges[e].feeders]
    return degrees


def average_memory(field: Field, degrees: Mapping[str, int]) -> float:
    """W_avg = log2(q) · mean over nodes of (L_v + 1)."""
    return field.bits * (sum(degrees.values()) / len(degrees) + 1)
