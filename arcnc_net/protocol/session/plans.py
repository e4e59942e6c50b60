"""An epoch's plan with all that it rests on, and whether another is better."""

import math
from dataclasses import replace
from typing import NamedTuple

from arcnc_net.coding.network import CodingNetwork
from arcnc_net.protocol.session.findings import Findings, with_findings
from arcnc_net.protocol.session.parts import allowances_of, cut_parts
from arcnc_net.protocol.session.tuning import WORTHWHILE_GAIN
from arcnc_net.protocol.session.view import View
from arcnc_net.protocol.wire.messages import Part
from arcnc_net.protocol.wire.signals import PathSummary
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.pace import expected_bps
from arcnc_net.topology.planning.plan import plan_code

GOODPUT_SHARE = 0.92  # of what the links carry, at best


class Plan(NamedTuple):
    view: View  # that it was made for
    findings: Findings
    topology: Topology  # with the findings
    network: CodingNetwork | None  # None if no sink is within reach
    parts: list[Part]
    paths: dict[int, PathSummary]  # by link: what the source expects of it at first

    def has_links_beyond(self, other: "Plan") -> bool:
        """It uses links that were down when the other was made."""
        used = self.network.links if self.network else ()
        return not other.view.connections.issuperset(self.view.links[index].hop.connection for index in used)


def make_plan(view: View, findings: Findings, sinks: list[str]) -> Plan:
    topology = with_findings(view, findings)
    if not sinks:
        return Plan(view, findings, topology, None, [], {})
    network = plan_code(topology, sorted(view.links), sinks)
    allowances = allowances_of(topology, network)
    paths = {index: link.hop.path for index, link in view.links.items()}
    for index, allowance in allowances.items():
        bandwidth = topology.links[index].shaping.bandwidth
        paths[index] = paths[index]._replace(
            rate=min(allowance, round(bandwidth / 8) if bandwidth else allowance)
        )
    parts = list(cut_parts(network, view, allowances).values())
    return Plan(view, findings, topology, network, parts, paths)


def goodput_beaten(plan: Plan, current: Plan) -> float:
    """The plan is worth an epoch if the current one brings less than this, in bytes a second.

    That is 0 if the forecasts do not favour it. What a plan brings outranks a lower forecast of it.
    """
    if plan.network is None or current.network is None:
        return 0.0
    new = expected_bps(plan.topology, plan.network)
    old = expected_bps(_as_today(current, plan), current.network)
    if not (new and old and (plan.topology.plans_by_speed or plan.topology.layout == "links")):
        return math.inf if plan.network.rate > current.network.rate else 0.0
    if current.topology.has_host_limits:  # its allowances hold it back
        old = min(old, expected_bps(current.topology, current.network) or old)
    return GOODPUT_SHARE * new / 8 / WORTHWHILE_GAIN if new > WORTHWHILE_GAIN * old else 0.0


def _as_today(earlier: Plan, plan: Plan) -> Topology:
    """What `plan` rests on, under the earlier one's numbers of links. Under `discover` those change."""
    today = {link.hop.connection: plan.topology.links[index] for index, link in plan.view.links.items()}
    links = list(earlier.topology.links)
    for index, link in earlier.view.links.items():
        links[index] = today.get(link.hop.connection, links[index])
    hosts = {node.name: node for node in (*earlier.topology.nodes, *plan.topology.nodes)}
    return replace(earlier.topology, nodes=tuple(hosts.values()), links=tuple(links))
