"""What the page of one run holds."""

from arcnc_net.daemon.measuring.report_types import Latency
from arcnc_net.study.report import run_charts
from arcnc_net.study.report.network_chart import network_chart
from arcnc_net.study.report.page import Page
from arcnc_net.study.report.time_chart import time_chart
from arcnc_net.study.tables import UNKNOWN, Sheet, number
from arcnc_net.testbed.report import closing, wording
from arcnc_net.testbed.report.links import LinkEntry, LinkName, link_names
from arcnc_net.testbed.report.run_report import Report
from arcnc_net.topology.files.read import parse_reported_topology
from arcnc_net.topology.units import format_size


def run_page(report: Report) -> Page:
    topology = parse_reported_topology(report["topology"], "the report's topology", report["layout"])
    charts = [
        network_chart(report, topology),
        time_chart(report, topology),
        *(run_charts.timeline_chart(report, epoch["epoch"]) for epoch in report["epochs"]),
        run_charts.latency_chart(report),
        run_charts.overhead_chart(report),
        run_charts.goodput_chart(report),
    ]
    tables = {"Epochs": _epochs(report)} if len(report["epochs"]) > 1 else {}
    if report["steady"]:
        tables["Bytes in the steady state"] = Sheet(*wording.steady_rows(report["steady"]), labels=1)
    tables |= {"Bytes on the wire": Sheet(*wording.cost_rows(report), labels=2), "Links": _links(report)}
    feedback = f" with {report['feedback']} feedback" if report["feedback"] else ""
    notes = [*closing.lines(report), *wording.notes(report)]
    return Page(
        title=report["name"],
        summary=(
            f"{wording.code_name(report)}{feedback}, on "
            f"{len(topology.nodes):,} nodes and {len(topology.links):,} links. Testbed: {report['testbed']}."
        ),
        problems=[*(note.text for note in notes if note.warns), *report["errors"]],
        remarks=[note.text for note in notes if not note.warns],
        facts={
            "result": "delivered" if report["complete"] else "incomplete" if report["ok"] else "failed",
            "sent": UNKNOWN if report["bytes"] is None else format_size(report["bytes"], 3),
            "seed": UNKNOWN if report["seed"] is None else str(report["seed"]),
            "rate": number(report["rate"]),
            "T_avg": number(report["t_avg"]),
            "T_max": number(report["t_max"]),
            "W_avg, bits": number(report["w_avg"]),
        },
        opening={"Sinks": _sinks(report)},
        charts=[chart for chart in charts if chart],
        closing=tables,
    )


def _sinks(report: Report) -> Sheet:
    rows = [
        [
            name,
            wording.result_of(sink),
            number(sink["first_decoding_step"]),
            number(report["kernel_degrees"][name]),
            number(sink["first_decoding_ms"]),
            number(sink["latency_floor_ms"]),
            *_latency_cells(sink["latency_ms"]),
            number(sink["dropped_datagrams"]),
            number(sink["goodput_bps"] and sink["goodput_bps"] / 1e6),
        ]
        for name, sink in report["sinks"].items()
    ]
    times = ["first decoding, ms", "latency floor, ms", "p50, ms", "p99, ms", "max, ms"]
    headings = ["sink", "result", "T_r", "L_v", *times, "samples", "dropped", "goodput, Mbit/s"]
    return Sheet(headings, rows, labels=2, note=wording.FEW_NOTE * wording.has_few_samples(report))


def _latency_cells(latency: Latency | None) -> list[str]:
    if latency is None:
        return [UNKNOWN] * 4
    percentiles = [number(latency[key]) + wording.few_mark(latency, key) for key in wording.ENOUGH_SAMPLES]
    return [*percentiles, number(latency["max"]), number(latency["count"])]


def _epochs(report: Report) -> Sheet:
    rows = [
        [
            str(epoch["epoch"]),
            epoch["cause"] or UNKNOWN,
            *map(number, (epoch["rate"], epoch["started_ms"], epoch["recovery_ms"])),
        ]
        for epoch in report["epochs"]
    ]
    return Sheet(["epoch", "cause", "rate", "started, ms", "recovery, ms"], rows, labels=2)


def _links(report: Report) -> Sheet:
    """What was sent is the tail's count, and what was lost is the head's."""
    tails: dict[LinkName, LinkEntry] = {}
    heads: dict[LinkName, LinkEntry] = {}
    for name, node in report["nodes"].items():
        names = link_names(node)
        for link in node["links"]:
            (tails if link["tail"] == name else heads)[names[link["link"]]] = link
    rows = []
    for ends in tails | heads:
        tail, head = tails.get(ends), heads.get(ends)
        counts = [
            *((tail["rtt_ms"], tail["sent_bytes"], tail["sent_datagrams"]) if tail else [None] * 3),
            head["lost_datagrams"] if head else None,
            tail["retransmissions"] if tail else None,
            head["fec_recovered"] if head else None,
        ]
        rows.append([ends.tail, ends.head, *map(number, counts)])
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
