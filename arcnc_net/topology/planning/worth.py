"""What each link is worth to a plan: its speed less what its loss costs, and the time that it takes.

Only differences in loss count. Where all links lose alike, a plan is the one that it would be without loss.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from arcnc_net.topology.model import Shaping, Topology
from arcnc_net.topology.planning.cuts import least_flow, reached_nodes
from arcnc_net.topology.planning.shares import arriving_share

# A plan is judged as for a transfer of so many seconds, which a link's repeats hold up once, at its end.
_HORIZON = 10.0
_LAST_FLIGHT = 100  # datagrams, all of which must then arrive
_MOST_TRIES = 100
_NOTICE_TIME = 0.006  # seconds that a repeat takes beyond the round trip
_RECEIPT_PERIOD = 0.025


class Worth(NamedTuple):
    speed: int  # in bit/s, if it had both its hosts to itself
    time: float  # seconds
    gain: float = 1.0  # the `speed` that it gives for each bit/s that its tail sends


def host_limit(topology: Topology, index: int) -> float | None:
    """The most bit/s that a link's two hosts let its tail send on it."""
    link = topology.links[index]
    uplink, downlink = topology.node(link.tail).uplink, topology.node(link.head).downlink
    limits = uplink, downlink and downlink / arriving_share(topology, index)
    return min(filter(None, limits), default=None)


def link_limit(topology: Topology, index: int) -> float | None:
    """The same, within the link's own bandwidth."""
    limits = topology.links[index].shaping.bandwidth, host_limit(topology, index)
    return min(filter(None, limits), default=None)


def link_worths(topology: Topology, live: Sequence[int], sinks: Sequence[str]) -> dict[int, Worth]:
    """Of the links that a plan should choose from. One with no stated limit has none, as in the testbeds.

    If such links alone reach every sink, only they are used, and their capacities serve as speeds.
    """
    shapings = {index: topology.links[index].shaping for index in live}
    limits = {index: link_limit(topology, index) for index in live}
    unlimited = {index: topology.links[index].capacity for index in live if limits[index] is None}
    if least_flow(topology, unlimited, sinks):
        return {index: Worth(speed, shapings[index].delay) for index, speed in unlimited.items()}

    repeats = topology.layout != "links"
    useful = {index: arriving_share(topology, index) * efficiency(topology, index) for index in live}
    best = max(useful.values())
    stated = {i: max(1, round(limit * (useful[i] / best))) for i, limit in limits.items() if limit}
    ample = sum(stated.values())
    is_uneven = repeats and min(useful.values()) < best
    stalls = {index: _stall(shaping) if is_uneven else 0.0 for index, shaping in shapings.items()}
    worths = {
        index: Worth(stated.get(index, ample), shaping.delay + stalls[index] / 2, useful[index] / best)
        for index, shaping in shapings.items()
    }
    return _without_stragglers(topology, worths, stalls, sinks) if is_uneven else worths


def efficiency(topology: Topology, index: int) -> float:
    """Of what arrives over a link, the share that a plan counts on. It is less where losses are repeated.

    The edges of a code keep one pace. So to rate a lossy link too high slows all, and too low only itself.
    """
    loss = topology.links[index].shaping.loss
    return 1.0 if topology.layout == "links" else 1 - loss * loss / 2


def _stall(shaping: Shaping) -> float:
    """The seconds for which the repeats of a flight hold a stream up."""
    missing, rounds = _LAST_FLIGHT * shaping.loss, 0.0
    while missing > 1 / _LAST_FLIGHT and rounds < _MOST_TRIES:
        missing, rounds = missing * shaping.loss, rounds + min(missing, 1.0)
    lost_receipts = shaping.loss / max(1 - shaping.loss, 1 / _MOST_TRIES)  # before one gets through
    return rounds * (2 * shaping.delay + _NOTICE_TIME + lost_receipts * _RECEIPT_PERIOD)


def _without_stragglers(
    topology: Topology, worths: dict[int, Worth], stalls: Mapping[int, float], sinks: Sequence[str]
) -> dict[int, Worth]:
    """Leave out the links that stall longest, for as long as they cost more time than they save."""
    best, best_score, kept = worths, 0.0, worths
    while flow := least_flow(topology, {index: worth.speed for index, worth in kept.items()}, sinks):
        longest = max(stalls[index] for index in kept)
        if (score := flow / (_HORIZON + longest)) > best_score:
            best, best_score = kept, score
        if flow / _HORIZON <= best_score or longest < _HORIZON / 100:
            break
        kept = {index: worth for index, worth in kept.items() if stalls[index] < 0.8 * longest}
    fed = reached_nodes(topology, best)
    return {index: worth for index, worth in best.items() if topology.links[index].tail in fed}
