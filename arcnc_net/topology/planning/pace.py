"""The most that a plan can carry. The edges of a code keep one pace, so the most crowded link sets it."""

from collections import Counter
from dataclasses import replace
from math import inf
from typing import NamedTuple

from arcnc_net.coding.network import CodingNetwork
from arcnc_net.registry import DEFAULT_SCHEME
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.cuts import least_flow, unit_network
from arcnc_net.topology.planning.shares import link_shares
from arcnc_net.topology.planning.worth import efficiency
from arcnc_net.topology.units import format_bandwidth

_GOOD_SHARE = 0.9


class _Slowest(NamedTuple):
    unit: float  # the bit/s that it leaves for each of its edges
    link: int


def planned_bps(topology: Topology, network: CodingNetwork) -> float | None:
    """In bit/s to each sink, before any loss or overhead. None unless every link in use has a limit."""
    return arriving_bps(_without_loss(topology), network)


def arriving_bps(topology: Topology, network: CodingNetwork) -> float | None:
    """The same, less what the links lose."""
    return _carried(topology, network, _arriving_speeds(topology, network))


def expected_bps(topology: Topology, network: CodingNetwork) -> float | None:
    """The same, with each link rated as the planner rates it. Plans are compared by this."""
    speeds = _arriving_speeds(topology, network)
    return _carried(
        topology, network, speeds and {i: speed * efficiency(topology, i) for i, speed in speeds.items()}
    )


def pace_advice(topology: Topology, network: CodingNetwork, capacity: float | None) -> str | None:
    """One line, if the plan carries less than 90% of the `capacity`."""
    speeds, carried = _arriving_speeds(topology, network), arriving_bps(topology, network)
    if speeds is None or carried is None or not capacity or carried >= _GOOD_SHARE * capacity:
        return None
    is_bare = not (topology.has_host_limits or any(link.shaping.loss for link in topology.links))
    share = f"This plan carries {int(100 * carried / capacity)}% of the {'bound' if is_bare else 'capacity'}"
    if topology.layout == "links":
        remedy = "--edges all" if not topology.has_host_limits else "--edges optimal"
        return f"{share}." if remedy.endswith(topology.edges) else f"{share}. Try {remedy}."
    unit, index = _slowest_link(speeds, network)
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


def coding_gain(topology: Topology, network: CodingNetwork, capacity: float | None) -> float | None:
    """The `capacity` over what a routing plan carries. Where nothing states a speed, unit edges stand in."""
    if not topology.routes:
        return None
    if not topology.has_host_limits and all(link.shaping.bandwidth is None for link in topology.links):
        loads = Counter(edge.link for edge in network.edges)
        crowding = max(edges / topology.links[index].capacity for index, edges in loads.items())
        return unit_network(topology).least_flow(network.sinks) * crowding / network.rate
    carried = arriving_bps(topology, network)
    return capacity / carried if capacity and carried else None


def _without_loss(topology: Topology) -> Topology:
    if not any(link.shaping.loss for link in topology.links):
        return topology
    links = (replace(link, shaping=replace(link.shaping, loss=0.0)) for link in topology.links)
    return replace(topology, links=tuple(links))


def _arriving_speeds(topology: Topology, network: CodingNetwork) -> dict[int, float] | None:
    shares, speeds = link_shares(topology, network), {}
    for index in network.links:
        shaping = topology.links[index].shaping
        if (speed := min(shaping.bandwidth or inf, shares.get(index, inf))) == inf:
            return None
        speeds[index] = speed * (1 - shaping.loss)
    return speeds or None


def _carried(topology: Topology, network: CodingNetwork, speeds: dict[int, float] | None) -> float | None:
    if speeds is None:
        return None
    if topology.layout == "links":
        whole = {index: round(speed) for index, speed in speeds.items()}
        return float(least_flow(topology, whole, network.sinks))
    return network.rate * _slowest_link(speeds, network).unit


def _slowest_link(speeds: dict[int, float], network: CodingNetwork) -> _Slowest:
    loads = Counter(edge.link for edge in network.edges)
    return min(_Slowest(speeds[index] / edges, index) for index, edges in loads.items())
