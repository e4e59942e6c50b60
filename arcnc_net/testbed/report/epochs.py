"""The epochs of a run. Only the source knows all of one; each other node knows its own part."""

from collections.abc import Mapping
from typing import Any

from arcnc_net.daemon.measuring.report_types import NodeReport
from arcnc_net.testbed.report.run_report import EpochSummary

EpochEntry = dict[str, Any]


def epoch_at(node: NodeReport | None, number: int) -> EpochEntry | None:
    return next((epoch for epoch in node["epochs"] if epoch["epoch"] == number), None) if node else None


def summarize_epochs(source: NodeReport | None, nodes: Mapping[str, NodeReport]) -> list[EpochSummary]:
    """As the source saw them; failing that, pieced together from what the others did."""
    parts: dict[int, list[EpochEntry]] = {}
    for node in [source] if source else nodes.values():
        for epoch in node["epochs"]:
            parts.setdefault(epoch["epoch"], []).append(epoch)
    return [_summary(parts[number], nodes) for number in sorted(parts)]


def _summary(parts: list[EpochEntry], nodes: Mapping[str, NodeReport]) -> EpochSummary:
    """Recovery runs from the fault, or else from the epoch's start, until all its sinks deliver."""
    epoch = max(parts, key=lambda part: part["rate"] or 0)  # a node outside the plan may not know the rate
    sinks = list(dict.fromkeys(sink for part in parts for sink in part["sinks"]))
    entries = [epoch_at(nodes.get(sink), epoch["epoch"]) for sink in sinks]
    releases = [entry.get("first_release_ms") if entry else None for entry in entries]
    known = [release for release in releases if release is not None]
    fault = epoch.get("fault_ms")
    since = epoch["started_ms"] if fault is None else fault
    recovery = None
    if epoch["epoch"] > 0 and known and known == releases and since is not None:
        recovery = round(max(known) - since, 3)
    return {
        "epoch": epoch["epoch"],
        "rate": epoch["rate"],
        "sinks": sinks,
        "started_ms": epoch["started_ms"],
        "cause": epoch.get("cause"),
        "recovery_ms": recovery,
    }
