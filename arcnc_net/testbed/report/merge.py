"""One report for a run, from the reports of its nodes. What they cannot tell is None."""

import json
import statistics
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from arcnc_net import __version__
from arcnc_net.coding.field import field_of
from arcnc_net.coding.measures import average_memory, kernel_degrees
from arcnc_net.daemon.emulation import EFFECTS
from arcnc_net.errors import InputError
from arcnc_net.testbed.report.node_reports import (
    FORMAT,
    NodeReport,
    checked,
    of_one_run,
    read_json,
    read_node_reports,
)
from arcnc_net.topology.files.read import parse_topology
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.cuts import bound_bps
from arcnc_net.topology.planning.plan import plan_code

Report = dict[str, Any]

REPORT_NAME = "report.json"
_WIRE_KINDS = ("symbols", "kernel_headers", "framing", "control", "repair")


def merge_folder(folder: Path | str) -> Report:
    """Merge `folder`/nodes/*.json, or else `folder`/*.json."""
    folder = Path(folder)
    reports = read_node_reports(folder)
    try:
        merged = merge_reports(reports)
        # Only the testbed knew its own name, and how the missing nodes ended.
        earlier = read_json(folder / REPORT_NAME) if (folder / REPORT_NAME).exists() else {}
        if isinstance(earlier, dict) and earlier.get("nodes") == merged["nodes"]:
            return earlier
    except (AttributeError, LookupError, TypeError) as error:
        raise InputError(f"{folder}: a node report is damaged ({type(error).__name__}: {error}).") from None
    return merged


def merge_reports(
    reports: Sequence[NodeReport],
    testbed: str = "hosts",
    *,
    topology: Topology | None = None,
    fates: Mapping[str, str] | None = None,
) -> Report:
    """`fates` says what became of nodes that left no report. With a `topology`, all may be missing."""
    found = of_one_run([checked(report, f'node "{report.get("node")}"') for report in reports])
    if topology is None:
        if not reports:
            raise InputError("There are no node reports to merge.")
        first = next((report for report in reports if report["role"] == "source"), reports[0])
        topology = parse_topology(first["topology"], f'the report of node "{first["node"]}"')
    names = [node.name for node in topology.nodes]
    nodes = {name: found[name] for name in names if name in found}
    missing = {name: (fates or {}).get(name, "left no report") for name in names if name not in nodes}

    source = nodes.get(topology.source, {})
    content = source.get("source") or {}
    epochs = _known_epochs(topology, nodes)
    first_epoch = epochs.get(0)
    sinks = {name: _sink(nodes.get(name), missing.get(name), content) for name in topology.sinks}
    steps = [sinks[name]["first_decoding_step"] for name in first_epoch["sinks"]] if first_epoch else []
    decoded = bool(steps) and None not in steps
    degrees = _kernel_degrees(topology, first_epoch, nodes)
    settled = {name: degree for name, degree in degrees.items() if degree is not None}
    # Without the source's report, what a sink has verified tells what was sent.
    sent = content or next((sink for sink in sinks.values() if sink["ok"]), {})

    return {
        "format": FORMAT,
        "kind": "run",
        "version": __version__,
        "ok": all(sink["ok"] for sink in sinks.values()) and source.get("ok", True) is True,
        "errors": _errors(nodes, missing, sinks),
        "missing": list(missing),
        "name": topology.name,
        "testbed": testbed,
        "session": _first_known(nodes, "session"),
        "seed": source.get("seed", _first_known(nodes, "seed")),
        "scheme": topology.scheme,
        "feedback": topology.feedback,
        "field": topology.field,
        "rate": first_epoch["rate"] if first_epoch else None,
        "t_avg": statistics.fmean(steps) if decoded else None,
        "t_max": max(steps) if decoded else None,
        "w_avg": average_memory(field_of(topology.field), settled)
        if decoded and settled == degrees
        else None,
        "kernel_degrees": degrees,
        "content": content.get("kind"),
        "bytes": sent.get("bytes"),
        "sha256": sent.get("sha256"),
        "dropped_datagrams": content.get("dropped_datagrams"),
        "bound_bps": bound_bps(topology),
        "emulation": _emulation(topology, nodes, testbed),
        "sinks": sinks,
        "wire_bytes": {
            kind: sum(node["wire_bytes"][kind] for node in nodes.values()) for kind in _WIRE_KINDS
        },
        "epochs": [_epoch_summary(epoch, nodes) for epoch in epochs.values()],
        "topology": dump_topology(topology),
        "nodes": {
            name: {key: value for key, value in node.items() if key != "topology"}
            for name, node in nodes.items()
        },
    }


def write_report(report: Report, folder: Path) -> None:
    partial = folder / f".{REPORT_NAME}.part"
    partial.write_text(json.dumps(report, indent=1) + "\n")
    partial.replace(folder / REPORT_NAME)


def _first_known(nodes: dict[str, NodeReport], key: str) -> Any:
    return next((node[key] for node in nodes.values() if node["session"] is not None), None)


def _epoch_at(node: NodeReport | None, number: int) -> dict[str, Any]:
    return next((epoch for epoch in node["epochs"] if epoch["epoch"] == number), {}) if node else {}


def _known_epochs(topology: Topology, nodes: dict[str, NodeReport]) -> dict[int, dict[str, Any]]:
    """As the source saw them, since only it knows their causes; failing that, as any node did."""
    witnesses = [nodes[topology.source]] if topology.source in nodes else nodes.values()
    return dict(sorted({epoch["epoch"]: epoch for node in witnesses for epoch in node["epochs"]}.items()))


def _epoch_summary(epoch: dict[str, Any], nodes: dict[str, NodeReport]) -> dict[str, Any]:
    """Recovery runs from the fault, or else from the epoch's start, until all its sinks deliver."""
    releases = [_epoch_at(nodes.get(sink), epoch["epoch"]).get("first_release_ms") for sink in epoch["sinks"]]
    known = [release for release in releases if release is not None]
    since = epoch["started_ms"] if epoch.get("fault_ms") is None else epoch["fault_ms"]
    recovered = epoch["epoch"] > 0 and known and known == releases and since is not None
    return {
        "epoch": epoch["epoch"],
        "rate": epoch["rate"],
        "sinks": epoch["sinks"],
        "started_ms": epoch["started_ms"],
        "cause": epoch.get("cause"),
        "recovery_ms": round(max(known) - since, 3) if recovered else None,
    }


def _sink(node: NodeReport | None, fate: str | None, content: dict[str, Any]) -> dict[str, Any]:
    own = (node or {}).get("sink") or {}
    first_epoch = _epoch_at(node, 0)
    error = node["error"] if node else fate
    ok = node is not None and node["ok"] is True
    digests = {own.get("sha256"), content.get("sha256")} - {None}
    if ok and len(digests) > 1 and content["kind"] != "datagrams":
        ok, error = False, "its SHA-256 is not the source's"
    measures = ("bytes", "sha256", "path", "datagrams", "goodput_bps", "latency_ms", "latency_quantiles_ms")
    return {
        "ok": ok,
        "error": None if ok else error or "it did not finish",
        "first_decoding_step": first_epoch.get("first_decoding_step"),
        "first_decoding_ms": first_epoch.get("first_decoding_ms"),
        **{key: own.get(key) for key in measures},
        "clock_uncertainty_ms": ((node or {}).get("clock") or {}).get("uncertainty_ms"),
    }


def _kernel_degrees(
    topology: Topology, epoch: dict[str, Any] | None, nodes: dict[str, NodeReport]
) -> dict[str, int | None]:
    """L_v in the first epoch. It is unknown below an edge whose tail does not tell how far it grew."""
    if epoch is None or not epoch["sinks"]:
        return dict.fromkeys(node.name for node in topology.nodes)
    network = plan_code(topology, epoch["links"], epoch["sinks"])
    told = {
        edge["edge"]: edge["last_drawn_step"]
        for node in nodes.values()
        for edge in _epoch_at(node, 0).get("edges", ())
    }
    untold = {index for index, edge in enumerate(network.edges) if index not in told and not edge.forwards}
    degrees = kernel_degrees(network, [told.get(index) for index in range(len(network.edges))])

    def known(name: str) -> bool:
        return untold.isdisjoint(
            network.out_edges[name] if name == network.source else network.edges_above(name)
        )

    return {name: degrees[name] if not untold or known(name) else None for name in network.nodes}


def _emulation(topology: Topology, nodes: dict[str, NodeReport], testbed: str) -> dict[str, str]:
    """Who applied each effect that some link asks for. On real hosts that may be nobody."""
    asked = [effect for effect in EFFECTS if any(getattr(link.shaping, effect) for link in topology.links)]
    emulated = {effect for node in nodes.values() for effect in node["emulated"]}
    otherwise = "kernel" if testbed == "mininet" else "none"
    return {effect: "daemon" if effect in emulated else otherwise for effect in asked if nodes}


def _errors(
    nodes: dict[str, NodeReport], missing: dict[str, str], sinks: dict[str, dict[str, Any]]
) -> list[str]:
    """One line for each cause, naming the nodes that share it."""
    causes = {name: node["error"] for name, node in nodes.items() if node["error"]} | missing
    causes |= {name: sink["error"] for name, sink in sinks.items() if not sink["ok"]}
    sharing: dict[str, list[str]] = {}
    for name, cause in causes.items():
        sharing.setdefault(cause, []).append(name)
    return [f"{', '.join(names)}: {cause}" for cause, names in sharing.items()]
