"""The most that a plan can carry. The edges of a code keep one pace, so the most crowded link sets it."""

from collections import Counter

from arcnc_net.coding.network import CodingNetwork
from arcnc_net.registry import DEFAULT_SCHEME
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.cuts import bound_bps, flow_bps, unit_network
from arcnc_net.topology.units import format_bandwidth

_GOOD_SHARE = 0.9


def planned_bps(topology: Topology, network: CodingNetwork) -> float | None:
    """In bit/s to each sink, before any overhead. None unless every link in use has a bandwidth."""
    if topology.layout == "links":
        return flow_bps(topology, network.links, network.sinks)
    slowest = _slowest_link(topology, network)
    return None if slowest is None else network.rate * slowest[0]


def pace_advice(topology: Topology, network: CodingNetwork) -> str | None:
    """One line, if the plan carries less than 90% of the bound."""
    planned, bound = planned_bps(topology, network), bound_bps(topology)
    slowest = _slowest_link(topology, network)
    if slowest is None or planned is None or bound is None or planned >= _GOOD_SHARE * bound:
        return None
    share = f"This plan carries {int(100 * planned / bound)}% of the bound"
    if topology.layout == "links":
        return f"{share}, since it leaves links out. Try --edges all."
    unit, index = slowest
    link = topology.links[index]
    flags = {
        f"--scheme {DEFAULT_SCHEME}": topology.routes,
        "--edges optimal": topology.edges != "optimal",
        "--rate auto": topology.rate is not None,
    }
    remedy = " ".join(flag for flag, needed in flags.items() if needed)
    return (
        f"{share}: link {link.tail} -> {link.head} sets the pace, "
        f"at {format_bandwidth(unit, digits=4)}/s an edge." + (f" Try {remedy}." if remedy else "")
    )


def coding_gain(topology: Topology, network: CodingNetwork) -> float | None:
    """The bound over what a routing plan carries. Where no link has a bandwidth, capacities stand in."""
    if not topology.routes:
        return None
    if all(link.shaping.bandwidth is None for link in topology.links):
        loads = Counter(edge.link for edge in network.edges)
        crowding = max(edges / topology.links[index].capacity for index, edges in loads.items())
        return unit_network(topology).least_flow(network.sinks) * crowding / network.rate
    bound, planned = bound_bps(topology), planned_bps(topology, network)
    return bound / planned if bound and planned else None


def _slowest_link(topology: Topology, network: CodingNetwork) -> tuple[float, int] | None:
    """The bit/s that it leaves for each of its edges, and its index."""
    shares = []
    for index, edges in Counter(edge.link for edge in network.edges).items():
        bandwidth = topology.links[index].shaping.bandwidth
        if bandwidth is None:
            return None
        shares.append((bandwidth / edges, index))
    return min(shares, default=None)
