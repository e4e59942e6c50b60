"""Who made the links what the topology says they are."""

from collections import Counter
from collections.abc import Mapping

from arcnc_net.daemon.measuring.report_types import NodeReport
from arcnc_net.topology.files.fields import HOST_KEYS
from arcnc_net.topology.model import Topology
from arcnc_net.topology.traces.trace import Means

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
    for key in HOST_KEYS:
        if nodes and any(getattr(each, key) for each in (*topology.nodes, *events)):
            who[key] = "daemon" if by_daemon & {"bandwidth", "transmission"} else "none"
    if any(node.get("link_traces") for node in nodes.values()):
        who["trace"] = "daemon"
    elif nodes and any(link.trace for link in topology.links):
        who["trace"] = "none"
    return who


def applied_means(topology: Topology, nodes: Mapping[str, NodeReport]) -> dict[int, Means]:
    """By link, what its trace comes to. A link's head applies the trace, so only its report knows."""
    told = {
        (trace["tail"], name, trace["ordinal"]): Means(
            trace["mean_bps"], trace["mean_loss"], trace["least_delay_s"]
        )
        for name, node in nodes.items()
        for trace in node.get("link_traces", ())
    }
    means, ordinals = {}, Counter[tuple[str, str]]()
    for index, link in enumerate(topology.links):
        if found := told.get((link.tail, link.head, ordinals[link.tail, link.head])):
            means[index] = found
        ordinals[link.tail, link.head] += 1
    return means


def what_changes(topology: Topology, means: Mapping[int, Means]) -> list[str]:
    traced = {key for each in means.values() for key in each.stated}
    keys = "bandwidth", "delay", *HOST_KEYS
    return [
        key
        for key in keys
        if key in traced or any(getattr(event, key) is not None for event in topology.events)
    ]
