"""Who made the links what the topology says they are."""

from collections.abc import Mapping

from arcnc_net.daemon.measuring.report_types import NodeReport
from arcnc_net.topology.model import Topology

# Whoever drops datagrams draws their bursts, and whoever limits a speed holds the queue.
# Without the whole, the part does nothing.
_PART_OF = {"burst": "loss", "queue": "bandwidth"}


def who_emulated(topology: Topology, nodes: Mapping[str, NodeReport], testbed: str) -> dict[str, str]:
    """For each effect that some link or event asks for. On real hosts that may be nobody."""
    shapings, events = [link.shaping for link in topology.links], topology.events
    asked = {
        "bandwidth": any(each.bandwidth for each in shapings) or any(event.bandwidth for event in events),
        "queue": any(each.queue_time or each.queue_bytes for each in shapings),
        "delay": any(each.delay for each in shapings) or any(event.delay for event in events),
        "jitter": any(each.jitter for each in shapings),
        "loss": any(each.loss for each in shapings) or any(event.loss for event in events),
        "burst": any(each.burst for each in shapings),
    }
    by_daemon = {effect for node in nodes.values() for effect in node["emulated"]}
    otherwise = "kernel" if testbed == "mininet" else "none"
    who = {
        effect: "daemon" if _PART_OF.get(effect, effect) in by_daemon else otherwise
        for effect, wanted in asked.items()
        if wanted and asked[_PART_OF.get(effect, effect)] and nodes
    }
    if who.get("bandwidth") == "kernel":  # whose shapers give a datagram no time on the wire
        who["transmission"] = "daemon" if "transmission" in by_daemon else "none"
    return who
