"""Which of the paper's bounds speak about a given network, and their values there."""

import math
from typing import Any

from arcnc_net.coding.network import CodingNetwork
from arcnc_net.study import theory


def bounds_for(network: CodingNetwork, q: int, steps: int) -> dict[str, Any]:
    """Theorem 1 is given for the first `steps` steps. A bound that does not apply has no key."""
    d, m = len(network.sinks), network.rate
    drawing = [edge for edge in network.edges if not edge.forwards]
    coding_nodes = len({edge.tail for edge in drawing})
    bounds: dict[str, Any] = {
        "random_edges": len(drawing),
        "coding_nodes": coding_nodes,
        "success_by_step": [theory.success_probability(t, q, d, len(drawing)) for t in range(steps)],
        "t_max_upper": theory.t_max_upper_bound(q, d, len(drawing)),
        "rlnc_field": theory.rlnc_field_size(d, coding_nodes),
        "rlnc_bits": theory.rlnc_bits(d, coding_nodes),
    }
    parents = _source_edges_by_sink(network)
    if parents is None:
        return bounds

    bounds["et_lower"] = theory.et_lower_bound(m, q)
    bounds["et_upper"] = theory.et_upper_bound(m, q)
    bounds["et_approximation"] = theory.et_approximation(m, q)
    bounds["et_exact"] = theory.et_exact(m, q)
    n = len(network.out_edges[network.source])
    if len(set(parents)) == d == math.comb(n, m):
        bounds["variance_upper"] = theory.variance_upper_bound(n, m, q)
        bounds["variance_upper_as_printed"] = theory.variance_upper_bound(n, m, q, as_printed=True)
        bounds["binary_block_length"] = theory.binary_block_length(n, m)
    windows = [tuple(range(first, first + m)) for first in range(n - m + 1)]
    relays = {network.edges[index].head for index in network.out_edges[network.source]} - set(network.sinks)
    if sorted(parents) == windows and len(relays) == n == len(network.nodes) - d - 1:
        bounds["w_avg_upper"] = theory.sparsified_memory_bound(n, m, q)
    return bounds


def _source_edges_by_sink(network: CodingNetwork) -> list[tuple[int, ...]] | None:
    """None unless each sink gets exactly m edges of the source, unchanged and undelayed."""
    origins: dict[int, int] = {}
    for index in network.order:
        edge = network.edges[index]
        if len(edge.feeders) > 1 or edge.delayed:
            return None
        origins[index] = origins[edge.feeders[0]] if edge.feeders else index
    parents = [tuple(sorted({origins[index] for index in network.in_edges[sink]})) for sink in network.sinks]
    return parents if all(len(own) == network.rate for own in parents) else None
