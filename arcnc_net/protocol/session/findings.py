"""What the nodes have measured or been told, and the topology that the source plans on with that."""

import math
from dataclasses import replace
from typing import NamedTuple

from arcnc_net.protocol.link.estimate import GROWTH
from arcnc_net.protocol.session import tuning
from arcnc_net.protocol.session.view import View
from arcnc_net.topology.limits import MIN_BANDWIDTH
from arcnc_net.topology.model import Topology
from arcnc_net.topology.units import format_bandwidth


class Findings(NamedTuple):
    """Of what nobody has declared. Speeds are in bit/s, as a `bandwidth` counts them."""

    speeds: dict[int, float]  # by connection
    losses: dict[int, float]  # by connection
    uplinks: dict[str, float]  # by node


NO_FINDINGS = Findings({}, {}, {})


def findings_of(view: View) -> Findings:
    if not view.topology.plans_by_speed:
        return NO_FINDINGS
    hops = {index: link.hop for index, link in view.links.items()}
    return Findings(
        {hop.connection: _bits(hop.speed) for hop in hops.values() if hop.speed},
        {
            hop.connection: hop.path.loss / 1000
            for index, hop in hops.items()
            if hop.path.loss >= tuning.NOTABLE_LOSS and not view.topology.links[index].shaping.loss
        },
        {name: _bits(record.survey.uplink) for name, record in view.records.items() if record.survey.uplink},
    )


def with_findings(view: View, findings: Findings) -> Topology:
    """A link that has yet to be measured counts as the slowest that has been, unless an uplink limits it.

    A link tells of a new loss only when that has risen by the factor GROWTH, so plans allow for that much.
    """
    if findings == NO_FINDINGS:
        return view.topology
    links, slowest = list(view.topology.links), min(findings.speeds.values(), default=None)
    for index, (tail, _, hop) in view.links.items():
        shaping, unknown = links[index].shaping, None if view.topology.node(tail).uplink else slowest
        shaping = replace(
            shaping,
            bandwidth=shaping.bandwidth or findings.speeds.get(hop.connection, unknown),
            delay=shaping.delay or hop.path.delay / 1e6,
            loss=shaping.loss or GROWTH * findings.losses.get(hop.connection, 0.0),
        )
        links[index] = replace(links[index], shaping=shaping)
    nodes = (
        replace(node, uplink=node.uplink or findings.uplinks.get(node.name)) for node in view.topology.nodes
    )
    return replace(view.topology, nodes=tuple(nodes), links=tuple(links))


def describe_change(view: View, before: Findings, after: Findings) -> str:
    """The greatest."""
    changes = []
    for tail, head, (connection, *_) in view.links.values():
        if connection in before.speeds and connection in after.speeds:
            changes.append(
                _change(f"link {tail} -> {head}", before.speeds[connection], after.speeds[connection])
            )
        old, new = (each.losses.get(connection, 0.0) for each in (before, after))
        changes.append((abs(math.log((1 - old) / (1 - new))), f"link {tail} -> {head} loses {new:.0%}"))
    for name in before.uplinks.keys() & after.uplinks.keys():
        changes.append(_change(f"the uplink of {name}", before.uplinks[name], after.uplinks[name]))
    size, words = max(changes, default=(0.0, ""))
    is_first = after.speeds and not before.speeds
    return "link speeds were measured" if is_first or size < math.log(tuning.WORTHWHILE_GAIN) else words


def _change(what: str, old: float, new: float) -> tuple[float, str]:
    before, after = (format_bandwidth(speed, digits=2) for speed in (old, new))
    return abs(math.log(new / old)), f"{what} went from {before}/s to {after}/s"


def _bits(bytes_per_second: int) -> float:
    return max(8.0 * bytes_per_second, MIN_BANDWIDTH)
