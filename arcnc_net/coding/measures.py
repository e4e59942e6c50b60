"""The paper's measures of memory, from what each edge drew."""

from collections.abc import Mapping, Sequence

from arcnc_net.coding.field import Field
from arcnc_net.coding.network import CodingNetwork


def kernel_degrees(network: CodingNetwork, last_drawn_steps: Sequence[int | None]) -> dict[str, int]:
    """L_v: the last step at which an edge above v drew a term; for the source, one of its own edges."""
    fed: list[list[int]] = [[] for _ in network.edges]
    for index, edge in enumerate(network.edges):
        for feeder in edge.feeders:
            fed[feeder].append(index)
    # Flooding from the latest draw first visits each edge once.
    latest: dict[int, int] = {}
    for step, origin in sorted(((step, index) for index, step in enumerate(last_drawn_steps) if step), reverse=True):
        stack = [origin]
        while stack:
            index = stack.pop()
            if index not in latest:
                latest[index] = step
                stack += fed[index]
    edges_of = {**network.in_edges, network.source: network.out_edges[network.source]}
    return {node: max((latest.get(index, 0) for index in edges), default=0) for node, edges in edges_of.items()}


def average_memory(field: Field, degrees: Mapping[str, int]) -> float:
    """W_avg = log2(q) · mean over nodes of (L_v + 1)."""
    return field.bits * (sum(degrees.values()) / len(degrees) + 1)
