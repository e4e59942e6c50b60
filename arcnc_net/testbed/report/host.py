"""Whether the hosts of a real run, and not its network, set its figures."""

from collections.abc import Iterator, Mapping
from typing import Any, TypedDict

from arcnc_net.daemon.measuring.report_types import HostReport

# Shares of the transfer's time.
MAX_BUSY = 0.7  # of a node's one processor, or of all that a machine has; queues grow well before 100%
MAX_STARVED = 0.2  # nodes that wake each other wait a little even on an idle machine
# An idle machine wakes a process within 0.2 ms. Being late one time in ten shows in the latencies.
MAX_LATE_MS = 2.0
MIN_WAKE_UPS = 30


class HostVerdict(TypedDict):
    limited: bool | None  # None: the nodes are of a version that did not measure it
    reasons: list[str]


def judge_host(nodes: Mapping[str, Mapping[str, Any]]) -> HostVerdict:
    """`nodes` holds the nodes' reports by name. Those of the virtual clock have no process to judge."""
    hosts: dict[str, HostReport] = {name: node["host"] for name, node in nodes.items() if "host" in node}
    if not hosts and any("process" in node for node in nodes.values()):
        return {"limited": None, "reasons": []}
    hosts = {name: host for name, host in hosts.items() if host["seconds"]}
    sends_at_will = any(node.get("source", {}).get("kind") in ("file", "folder") for node in nodes.values())
    reasons = list(_shortages(hosts))
    if sends_at_will and hosts and all(host["unshaped_loopback"] for host in hosts.values()):
        reasons.insert(0, "no link has a bandwidth or a delay, so only this machine sets the pace")
    return {"limited": bool(reasons), "reasons": reasons}


def _shortages(hosts: dict[str, HostReport]) -> Iterator[str]:
    allowed = {name: host.get("processor_quota") or host["processors"] for name, host in hosts.items()}
    busy = {
        name: host["busy_seconds"] / host["seconds"] / min(allowed[name], 1) for name, host in hosts.items()
    }
    starved = {name: (host["starved_seconds"] or 0) / host["seconds"] for name, host in hosts.items()}
    late = {
        name: host["late_p90_ms"] or 0 for name, host in hosts.items() if host["wake_ups"] >= MIN_WAKE_UPS
    }
    yield from _worst(busy, MAX_BUSY, "was busy for {:.0%} of the time")
    yield from _worst(starved, MAX_STARVED, "waited for a processor for {:.0%} of the time")
    yield from _worst(late, MAX_LATE_MS, "woke {:.1f} ms late or more, one time in ten")
    machines: dict[str, list[str]] = {}
    for name, host in hosts.items():
        machines.setdefault(host["machine"] or name, []).append(name)
    for names in machines.values():
        processors = max(allowed[name] for name in names)
        seconds = max(hosts[name]["seconds"] for name in names)
        used = sum(hosts[name]["busy_seconds"] for name in names) / seconds
        # Nodes that are pinned to a processor each use more than any one of them is allowed.
        if len(names) > 1 and MAX_BUSY * processors < used < 1.1 * processors:
            yield f"{len(names)} nodes kept {used:.1f} of their machine's {processors:g} processors busy"


def _worst(values: dict[str, float], limit: float, complaint: str) -> Iterator[str]:
    if over := [name for name, value in values.items() if value > limit]:
        worst = max(over, key=values.__getitem__)
        others = f" (and {len(over) - 1} more over the limit)" if len(over) > 1 else ""
        yield f"{worst} {complaint.format(values[worst])}{others}"
