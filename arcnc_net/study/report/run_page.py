"""What the page of one run holds."""

from typing import Any

from arcnc_net.study.report import run_charts
from arcnc_net.study.report.network_chart import network_chart
from arcnc_net.study.report.page import Page
from arcnc_net.study.tables import UNKNOWN, Sheet, number
from arcnc_net.testbed.report.merge import Report
from arcnc_net.topology.files.read import parse_topology
from arcnc_net.topology.units import format_size


def run_page(report: Report) -> Page:
    topology = parse_topology(report["topology"], "the report's topology")
    charts = [
        network_chart(report, topology),
        run_charts.timeline_chart(report),
        run_charts.latency_chart(report),
        run_charts.overhead_chart(report),
        run_charts.goodput_chart(report),
    ]
    closing = {"Bytes on the wire": _wire(report), "Links": _links(report)}
    if len(report["epochs"]) > 1:
        closing = {"Epochs": _epochs(report), **closing}
    return Page(
        title=report["name"],
        summary=(
            f"{report['scheme']} over GF({report['field']}) with {report['feedback']} feedback, on "
            f"{len(topology.nodes):,} nodes and {len(topology.links):,} links. Testbed: {report['testbed']}."
        ),
        problems=report["errors"],
        facts={
            "result": "delivered" if report["ok"] else "failed",
            "sent": UNKNOWN if report["bytes"] is None else format_size(report["bytes"], 3),
            "seed": UNKNOWN if report["seed"] is None else str(report["seed"]),
            "rate": number(report["rate"]),
            "T_avg": number(report["t_avg"]),
            "T_max": number(report["t_max"]),
            "W_avg, bits": number(report["w_avg"]),
        },
        opening={"Sinks": _sinks(report)},
        charts=[chart for chart in charts if chart],
        closing=closing,
    )


def _sinks(report: Report) -> Sheet:
    rows = [
        [
            name,
            "ok" if sink["ok"] else "failed",
            number(sink["first_decoding_step"]),
            number(report["kernel_degrees"][name]),
            number(sink["first_decoding_ms"]),
            *(number((sink["latency_ms"] or {}).get(key)) for key in ("p50", "p99", "max")),
            number(sink["goodput_bps"] and sink["goodput_bps"] / 1e6),
        ]
        for name, sink in report["sinks"].items()
    ]
    times = ["first decoding, ms", "latency p50, ms", "p99, ms", "max, ms"]
    return Sheet(["sink", "result", "T_r", "L_v", *times, "goodput, Mbit/s"], rows, labels=2)


def _wire(report: Report) -> Sheet:
    total = sum(report["wire_bytes"].values())
    rows = [
        [kind.replace("_", " "), number(count), f"{count / total:.3%}" if total else UNKNOWN]
        for kind, count in (*report["wire_bytes"].items(), ("total", total))
    ]
    return Sheet(["kind", "bytes", "share"], rows)


def _epochs(report: Report) -> Sheet:
    rows = [
        [
            str(epoch["epoch"]),
            epoch["cause"] or UNKNOWN,
            *(number(epoch[key]) for key in ("rate", "started_ms", "recovery_ms")),
        ]
        for epoch in report["epochs"]
    ]
    return Sheet(["epoch", "cause", "rate", "started, ms", "recovery, ms"], rows, labels=2)


def _links(report: Report) -> Sheet:
    """What was sent is the tail's count, and what was lost is the head's."""
    ends: dict[int, dict[str, dict[str, Any]]] = {}
    for name, node in report["nodes"].items():
        for link in node["links"]:
            ends.setdefault(link["link"], {})["tail" if link["tail"] == name else "head"] = link
    rows = []
    for _, both in sorted(ends.items()):
        tail, head = both.get("tail", {}), both.get("head", {})
        counts = [tail.get(key) for key in ("rtt_ms", "sent_bytes", "sent_datagrams")]
        counts += [head.get("lost_datagrams"), tail.get("retransmissions"), head.get("fec_recovered")]
        rows.append([(tail or head)["tail"], (tail or head)["head"], *map(number, counts)])
    headings = [
        "from",
        "to",
        "round trip, ms",
        "bytes",
        "datagrams",
        "lost",
        "retransmitted",
        "repaired by FEC",
    ]
    return Sheet(headings, rows, labels=2)
