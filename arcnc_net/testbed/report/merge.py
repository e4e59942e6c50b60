"""One report for a run, from the reports of its nodes. What they cannot tell is None."""

import json
import statistics
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import cast

from arcnc_net import __version__
from arcnc_net.coding.field import field_of
from arcnc_net.coding.measures import average_memory
from arcnc_net.coding.network import CodingNetwork
from arcnc_net.daemon.measuring.report_types import NodeReport, SourceReport
from arcnc_net.errors import InputError
from arcnc_net.testbed.report.costs import split_symbols, total_wire_bytes
from arcnc_net.testbed.report.emulation import applied_means, what_changes, who_emulated
from arcnc_net.testbed.report.epochs import epoch_at, summarize_epochs
from arcnc_net.testbed.report.first_code import first_plan, told_kernel_degrees
from arcnc_net.testbed.report.host import judge_host
from arcnc_net.testbed.report.latency_parts import latency_parts
from arcnc_net.testbed.report.node_reports import FORMAT, checked, of_one_run, read_json, read_node_reports
from arcnc_net.testbed.report.run_report import Report, SinkResult, totals, upgraded
from arcnc_net.testbed.report.steady import measure_start, measure_steady, steady_window
from arcnc_net.topology.files.read import parse_reported_topology
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.capacity import capacity_bps
from arcnc_net.topology.planning.cuts import bound_bps, reachable, reached_nodes
from arcnc_net.topology.planning.floor import latency_floors
from arcnc_net.topology.planning.pace import pace_advice, planned_bps
from arcnc_net.topology.traces.read import averaged

__all__ = ["NEVER_STARTED", "REPORT_NAME", "Report", "merge_folder", "merge_reports", "write_report"]

REPORT_NAME = "report.json"
NEVER_STARTED = "never started"
_NO_REPORT = "left no report"
_ONLY_A_PART = "Only the source's report tells the whole network, so other nodes may be missing."


def merge_folder(folder: Path | str) -> Report:
    """Merge `folder`/nodes/*.json, or else `folder`/*.json."""
    folder = Path(folder)
    reports = read_node_reports(folder)
    try:
        merged = merge_reports(reports)
        # Only the testbed knew its own name, and how the missing nodes ended.
        earlier = read_json(folder / REPORT_NAME) if (folder / REPORT_NAME).exists() else {}
        if isinstance(earlier, dict) and earlier.get("nodes") == merged["nodes"]:
            return upgraded(earlier)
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
    source = next((node for node in found.values() if node["role"] == "source"), None)
    topology = _topology(found, source, topology)
    # A node that the source never discovered is known only by its own report.
    roles = {node.name: node.role for node in topology.nodes} | {name: found[name]["role"] for name in found}
    nodes = {name: found[name] for name in roles if name in found}
    idle = _idle_relays(topology)
    absent = {name: (fates or {}).get(name, _NO_REPORT) for name in roles if name not in nodes}
    missing = {
        name: fate
        for name, fate in absent.items()
        if not (name in idle and fate in (NEVER_STARTED, _NO_REPORT))
    }

    content = source.get("source") if source else None
    sinks = {
        name: _sink(nodes.get(name), missing.get(name), source) for name in roles if roles[name] == "sink"
    }
    epochs = summarize_epochs(source, nodes)
    first_epoch = epochs[0] if epochs and epochs[0]["epoch"] == 0 else None
    network = first_plan(topology, source)
    means = applied_means(topology, nodes)
    mean_topology = averaged(topology, means)
    emulation = who_emulated(mean_topology, nodes, testbed)

    served = first_epoch["sinks"] if first_epoch else []
    steps = {
        name: step
        for name in served
        if name in sinks and (step := sinks[name]["first_decoding_step"]) is not None
    }
    decoded = 0 < len(steps) == len(served)
    has_steps = topology.layout != "links"
    degrees = told_kernel_degrees(network, nodes) if network and has_steps else {}
    settled = {name: degree for name, degree in degrees.items() if degree is not None}
    # Delays that nobody applied are only what somebody wrote down.
    if network and has_steps and emulation.get("delay", "none") != "none":
        for name, floor in latency_floors(mean_topology, network, steps).items():
            sinks[name]["latency_floor_ms"] = None if floor is None else round(1000 * floor, 3)
    # Without the source's report, what a sink has verified tells what was sent.
    sent = content or next((sink for sink in sinks.values() if sink["ok"]), None)
    witness = source or next((node for node in nodes.values() if node["session"] is not None), None)
    whole = source is not None or not topology.discover
    has_figures = (
        whole
        and topology.sinks
        and not any(link.trace and link.head in absent for link in mean_topology.links)
    )
    capacity = capacity_bps(mean_topology) if has_figures else None

    report: Report = {
        "format": FORMAT,
        "kind": "run",
        "version": __version__,
        "ok": bool(sinks)
        and all(sink["ok"] for sink in sinks.values())
        and (not source or source["ok"] is True),
        "complete": False,
        "errors": _errors(nodes, idle, missing, sinks) + [_ONLY_A_PART] * (not whole),
        "missing": list(missing),
        "idle": idle,
        "left_behind": list(content.get("left_behind", ())) if content else [],
        "name": topology.name,
        "testbed": testbed,
        "session": witness["session"] if witness else None,
        "seed": witness["seed"] if witness else None,
        "scheme": topology.scheme,
        "scheme_options": witness.get("scheme_options", {}) if witness else {},
        "layout": topology.layout,
        "feedback": topology.feedback if has_steps else None,
        "field": (witness and witness.get("field")) or topology.field_in_use,
        "rate": first_epoch["rate"] if first_epoch else None,
        "t_avg": statistics.fmean(steps.values()) if decoded else None,
        "t_max": max(steps.values()) if decoded else None,
        "w_avg": average_memory(field_of(topology.field), settled)
        if decoded and settled and settled == degrees
        else None,
        "kernel_degrees": dict.fromkeys(roles) | degrees,
        "content": content["kind"] if content else None,
        "bytes": sent["bytes"] if sent else None,
        "data_bytes": None,
        "sha256": sent["sha256"] if sent else None,
        "dropped_datagrams": content["dropped_datagrams"] if content else None,
        "bound_bps": bound_bps(mean_topology) if has_figures else None,
        "capacity_bps": capacity,
        "planned_bps": planned_bps(mean_topology, network) if network and has_figures else None,
        "advice": pace_advice(mean_topology, network, capacity) if network else None,
        "emulation": emulation,
        "changing": what_changes(topology, means),
        "host": judge_host(nodes),
        "sinks": sinks,
        "wire_bytes": total_wire_bytes(nodes.values()),
        "symbol_bytes": split_symbols(nodes.values(), source),
        "wire_per_byte": None,
        "warm_up_s": 0.0,
        "steady": None,
        "start": {"seconds": None, "wire_bytes": None},
        "epochs": epochs,
        "topology": dump_topology(topology),
        "nodes": {name: _lean(node) for name, node in nodes.items()},
    }
    report = cast(Report, {**report, **totals(report)})
    _add_accounts(report, nodes, content, mean_topology, network)
    return report


def _add_accounts(
    report: Report,
    nodes: Mapping[str, NodeReport],
    source: SourceReport | None,
    topology: Topology,
    network: CodingNetwork | None,
) -> None:
    """Tell the start's bytes from the steady state's, and split each latency."""
    window = steady_window(source, report["warm_up_s"])
    steady = measure_steady(nodes, source, window) if source and window else None
    report["steady"] = steady if report["warm_up_s"] else None
    report["start"] = measure_start(report, steady)
    for name, parts in (latency_parts(report, topology, network, nodes, window) if network else {}).items():
        report["sinks"][name]["latency_parts_ms"] = parts


def write_report(report: Report, folder: Path) -> None:
    partial = folder / f".{REPORT_NAME}.part"
    partial.write_text(json.dumps(report, indent=1) + "\n")
    partial.replace(folder / REPORT_NAME)


def _topology(nodes: Mapping[str, NodeReport], source: NodeReport | None, given: Topology | None) -> Topology:
    """Where nodes discover the network, the source's epochs number the links as it learned them."""
    if given and not (given.discover and source):
        return given
    if not nodes:
        raise InputError("There are no node reports to merge.")
    for witness in [source] if source else nodes.values():
        if text := witness.get("topology"):
            return parse_reported_topology(
                text, f'the report of node "{witness["node"]}"', witness.get("layout")
            )
    raise InputError("None of these reports holds the topology. Add the source's.")


def _lean(node: NodeReport) -> NodeReport:
    """Without what only the merge needs."""
    lean = node.copy()
    lean.pop("topology", None)
    lean.pop("wire_history", None)
    return lean


def _idle_relays(topology: Topology) -> list[str]:
    """Those on no walk from the source to a sink. No epoch can use them."""
    if topology.discover:  # links may have come since
        return []
    parents: dict[str, list[str]] = {}
    for link in topology.links:
        if link.head != topology.source:
            parents.setdefault(link.head, []).append(link.tail)
    useful = reached_nodes(topology).intersection(reachable(topology.sinks, parents))
    relays = [node.name for node in topology.nodes if node.role == "relay"]
    return [name for name in relays if name not in useful]


def _sink(node: NodeReport | None, fate: str | None, source: NodeReport | None) -> SinkResult:
    own = node.get("sink") if node else None
    content = source.get("source") if source else None
    epoch = epoch_at(node, 0)
    error = node["error"] if node else fate
    ok = node is not None and node["ok"] is True
    dropped = None
    if own and content and content["kind"] == "datagrams":
        dropped = content["dropped_datagrams"] + content["datagrams"] - (own["datagrams"] or 0)
    elif ok and own and content and len({own["sha256"], content["sha256"]} - {None}) > 1:
        ok, error = False, "its SHA-256 is not the source's"
    return {
        "ok": ok,
        "error": None if ok else error or "it did not finish",
        "first_decoding_step": epoch.get("first_decoding_step") if epoch else None,
        "first_decoding_ms": epoch.get("first_decoding_ms") if epoch else None,
        "bytes": own["bytes"] if own else None,
        "sha256": own["sha256"] if own else None,
        "path": own["path"] if own else None,
        "datagrams": own["datagrams"] if own else None,
        "dropped_datagrams": dropped,
        "goodput_bps": own["goodput_bps"] if own else None,
        "latency_floor_ms": None,
        "latency_ms": own["latency_ms"] if own else None,
        "latency_parts_ms": None,
        "latency_quantiles_ms": own["latency_quantiles_ms"] if own else None,
        "clock_uncertainty_ms": node["clock"]["uncertainty_ms"] if node else None,
    }


def _errors(
    nodes: Mapping[str, NodeReport], idle: list[str], missing: dict[str, str], sinks: dict[str, SinkResult]
) -> list[str]:
    """One line for each cause, naming the nodes that share it. An idle relay need never hear the source."""
    causes = {name: node["error"] for name, node in nodes.items() if name not in idle} | missing
    causes |= {name: sink["error"] for name, sink in sinks.items() if not sink["ok"]}
    sharing: dict[str, list[str]] = {}
    for name, cause in causes.items():
        if cause:
            sharing.setdefault(cause, []).append(name)
    return [f"{', '.join(names)}: {cause}" for cause, names in sharing.items()]
