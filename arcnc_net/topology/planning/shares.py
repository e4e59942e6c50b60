"""How the links of a host share its uplink and its downlink."""

from collections import Counter
from collections.abc import Iterable
from math import fsum, inf

from arcnc_net.coding.network import CodingNetwork
from arcnc_net.topology.model import Topology

_LEAST_ARRIVING = 0.01


def sharing_groups(topology: Topology, links: Iterable[int]) -> list[tuple[float, dict[int, float]]]:
    """Each limit in bit/s, and by link how much of it a bit takes that the link's tail sends.

    What a link loses has used its tail's uplink, and never reaches its head's downlink.
    """
    sending: dict[str, dict[int, float]] = {}
    receiving: dict[str, dict[int, float]] = {}
    for index in links:
        link = topology.links[index]
        sending.setdefault(link.tail, {})[index] = 1.0
        receiving.setdefault(link.head, {})[index] = arriving_share(topology, index)
    return [
        *((limit, costs) for name, costs in sending.items() if (limit := topology.node(name).uplink)),
        *((limit, costs) for name, costs in receiving.items() if (limit := topology.node(name).downlink)),
    ]


def arriving_share(topology: Topology, index: int) -> float:
    return max(1 - topology.links[index].shaping.loss, _LEAST_ARRIVING)


def link_shares(topology: Topology, network: CodingNetwork) -> dict[int, float]:
    """The bit/s that a plan may send on each link with a limited host, so that all its edges get alike."""
    edges = Counter(edge.link for edge in network.edges)
    weights = {index: number / arriving_share(topology, index) for index, number in edges.items()}
    shares: dict[int, float] = {}
    for limit, costs in sharing_groups(topology, edges):
        unit = limit / fsum(cost * weights[index] for index, cost in costs.items())
        shares |= {index: min(shares.get(index, inf), unit * weights[index]) for index in costs}
    return shares
