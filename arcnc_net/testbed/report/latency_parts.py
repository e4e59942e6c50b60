"""What a sink's median latency is made of."""

from collections.abc import Mapping
from math import inf

from arcnc_net.coding.network import CodingNetwork
from arcnc_net.daemon.measuring.report_types import NodeReport
from arcnc_net.protocol.wire.datagrams import WIRE_KINDS
from arcnc_net.protocol.wire.layout import FRAME_OVERHEAD
from arcnc_net.testbed.report.run_report import LatencyParts, Report
from arcnc_net.testbed.report.steady import Window, sent_within
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.floor import least_delay, longest_walks, shortest_paths

_OF_DATA = ("symbols", "kernel_headers", "framing")


def latency_parts(
    report: Report,
    topology: Topology,
    network: CodingNetwork,
    nodes: Mapping[str, NodeReport],
    window: Window | None,
) -> dict[str, LatencyParts]:
    """Empty where the links are not as the topology says, or where the code or a delay has changed."""
    emulation = report["emulation"]
    has_speeds = any(emulation.get(key, "none") != "none" for key in ("bandwidth", "uplink", "downlink"))
    # Between real hosts, links have delays even where the topology states none.
    is_known = "delay" in emulation or (has_speeds and report["testbed"] != "hosts")
    if not is_known or emulation.get("delay") == "none":
        return {}
    if len(report["epochs"]) > 1 or "delay" in report["changing"]:
        return {}
    bits = {name: 8 * _datagram_size(node, window) for name, node in nodes.items()}
    takes_time = has_speeds and emulation.get("transmission") != "none"

    def delay(index: int) -> float:
        return least_delay(topology.links[index].shaping)

    def delay_and_wire(index: int) -> float:
        link = topology.links[index]
        speeds = link.shaping.bandwidth, topology.node(link.tail).uplink, topology.node(link.head).downlink
        return delay(index) + takes_time * sum(bits.get(link.tail, 0) / speed for speed in speeds if speed)

    has_steps = report["layout"] != "links"
    if has_steps:
        steps = {name: sink["first_decoding_step"] for name, sink in report["sinks"].items()}
        paths = longest_walks(network, delay, dict.fromkeys(steps, 0))
        floors, on_wire = (longest_walks(network, hops, steps) for hops in (delay, delay_and_wire))
    else:
        used = {edge.link for edge in network.edges}
        quickest = shortest_paths(topology, lambda index: delay_and_wire(index) if index in used else inf)
        paths = floors = {name: sum(map(delay, path)) for name, path in quickest.items()}
        on_wire = {name: sum(map(delay_and_wire, path)) for name, path in quickest.items()}

    parts: dict[str, LatencyParts] = {}
    for name, sink in report["sinks"].items():
        if name in floors and (latency := sink["latency_ms"]) and latency["p50"] >= 1000 * floors[name]:
            above = latency["p50"] - 1000 * floors[name]
            wire = min(1000 * (on_wire[name] - floors[name]), above)
            parts[name] = {
                "paths": round(1000 * paths[name], 3),
                "code": round(1000 * (floors[name] - paths[name]), 3) if has_steps else None,
                "wire": round(wire, 3),
                "rest": round(above - wire, 3),
            }
    return parts


def _datagram_size(node: NodeReport, window: Window | None) -> float:
    """The mean of those that carry data, in the steady state if there is one."""
    sent: Mapping[str, float] = node["wire_bytes"]
    count: float = node.get("data_datagrams", 0)
    if window and (within := sent_within(node, window))[-1]:
        sent, count = dict(zip(WIRE_KINDS, within, strict=False)), within[-1]
    return sum(sent[kind] for kind in _OF_DATA) / count + FRAME_OVERHEAD if count else 0.0
