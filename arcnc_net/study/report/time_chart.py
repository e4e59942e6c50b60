"""A run's latency and goodput against time, with what happened meanwhile."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from arcnc_net.daemon.measuring.report_types import SinkSeries
from arcnc_net.study.report.charts import COLOURS, GREY, Chart, new_figure, plain_log_ticks, short
from arcnc_net.study.report.panels import LINEAR_SPAN
from arcnc_net.testbed.report.run_report import Report
from arcnc_net.testbed.report.wording import yardstick
from arcnc_net.topology.model import Topology
from arcnc_net.topology.spelling import listed

_SIZE = 9.0, 5.0
_MOST_NAMED = 6
_LEAST_SAMPLES = 8  # in an interval of the goodput, which would else show single datagrams
_MARKS: dict[str, dict[str, Any]] = {
    "event": {"color": "black", "linestyle": "dotted", "linewidth": 1.0},
    "new epoch": {"color": GREY, "linestyle": "solid", "linewidth": 0.8},
}
_SHADE = "#eeeeee"


def time_chart(report: Report, topology: Topology) -> Chart | None:
    series = {
        name: found
        for name, node in report["nodes"].items()
        if node.get("sink") and (found := node["sink"].get("series"))
    }
    if not series:
        return None
    figure = new_figure(*_SIZE)
    caption = "Each datagram or chunk counts at the time when its sink released it."
    chart = Chart("over-time", "Latency and goodput over time", caption, figure)
    latency, goodput = figure.subplots(2, sharex=True)
    keys = _draw_sinks(latency, goodput, series, report, chart)
    end = max(_edges(each)[-1] for each in series.values())
    keys |= _draw_limits(goodput, report, chart)
    for axes in latency, goodput:
        keys |= _draw_marks(axes, report, topology, end, chart)
    goodput.set(xlabel="seconds since the start", ylabel="goodput, Mbit/s", xlim=(0, end), ylim=(0, None))
    latency.set_ylabel("latency, ms")
    if 0 < LINEAR_SPAN * latency.dataLim.y0 < latency.dataLim.y1:
        latency.set_yscale("log")
        plain_log_ticks(latency.yaxis)
    else:
        latency.set_ylim(0, 1.08 * latency.dataLim.y1 or 1)
    figure.legend(keys.values(), keys, loc="outside right upper")
    return chart


def _edges(series: SinkSeries) -> "np.ndarray[Any, Any]":
    return (series["start_ms"] + series["interval_ms"] * np.arange(len(series["bytes"]) + 1)) / 1000


def _draw_sinks(
    latency: Axes, goodput: Axes, series: dict[str, SinkSeries], report: Report, chart: Chart
) -> dict[str, Any]:
    """The slowest sinks get colours and names."""
    medians = {
        name: (summary["p50"] if (summary := report["sinks"][name]["latency_ms"]) else 0) for name in series
    }
    named = sorted(series, key=medians.__getitem__, reverse=True)[:_MOST_NAMED]
    colours = dict(zip((name for name in series if name in named), COLOURS, strict=False))
    for name, each in series.items():
        look: dict[str, Any] = {"color": colours.get(name, "#c4c4c4"), "zorder": 3 if name in colours else 2}
        edges = _edges(each)
        mean, longest = (np.array(each[key], float) for key in ("latency_mean_ms", "latency_max_ms"))
        middles, known = (edges[:-1] + edges[1:]) / 2, ~np.isnan(mean)
        latency.plot(middles[known], mean[known], marker=".", markersize=2.5, gid=chart.tooltip(name), **look)
        latency.fill_between(middles[known], mean[known], longest[known], alpha=0.18, linewidth=0, **look)
        samples = summary["count"] if (summary := report["sinks"][name]["latency_ms"]) else 1
        starts = np.arange(0, len(mean), -(-_LEAST_SAMPLES * len(mean) // samples))
        wide = np.append(edges[starts], edges[-1])
        speeds = 8 * np.add.reduceat(each["bytes"], starts) / np.diff(wide) / 1e6
        goodput.stairs(speeds, wide, baseline=None, linewidth=1.2, **look)
    keys: dict[str, Any] = {short(name): Line2D([], [], color=colour) for name, colour in colours.items()}
    if len(series) > len(colours):
        keys["other sinks"] = Line2D([], [], color="#c4c4c4")
    return keys | {"from mean to longest": Patch(color=COLOURS[0], alpha=0.18, linewidth=0)}


def _draw_limits(axes: Axes, report: Report, chart: Chart) -> dict[str, Any]:
    """Links that follow the same trace share one curve."""
    traces: dict[str, tuple[str, list[list[float]]]] = {}
    for name, node in report["nodes"].items():
        for trace in node.get("link_traces", ()):
            if speeds := trace.get("speeds"):
                traces.setdefault(trace["sha256"], (f"{trace['tail']} -> {name}", speeds))
    keys = {}
    for link, speeds in traces.values():
        times, bits = np.transpose(speeds)
        (keys["a trace's speed"],) = axes.step(
            times / 1000, bits / 1e6, where="post", color="black", linewidth=0.6, gid=chart.tooltip(link)
        )
    limit = yardstick(report)
    if limit and not report["changing"] and limit[1] / 1e6 < LINEAR_SPAN * axes.dataLim.y1:
        keys[limit[0]] = axes.axhline(limit[1] / 1e6, color="black", linestyle="dashed", linewidth=0.8)
    return keys


def _draw_marks(axes: Axes, report: Report, topology: Topology, end: float, chart: Chart) -> dict[str, Any]:
    marks = [
        ("new epoch", epoch["started_ms"] / 1000, f"epoch {epoch['epoch']}: {epoch['cause']}")
        for epoch in report["epochs"][1:]
        if epoch["started_ms"] is not None
    ]
    for event in topology.events:
        links = [f"{topology.links[index].tail} -> {topology.links[index].head}" for index in event.links]
        marks.append(("event", event.at, f"event at {event.node or listed(links, 'and')}"))
    keys: dict[str, Any] = {
        kind: axes.axvline(time, gid=chart.tooltip(words), **_MARKS[kind])
        for kind, time, words in marks
        if time <= end
    }
    source = report["nodes"].get(topology.source)
    entry = source["source"].get("first_entry_ms") if source else None
    if report["warm_up_s"] and entry is not None:
        keys["warm-up"] = axes.axvspan(0, entry / 1000 + report["warm_up_s"], color=_SHADE, zorder=0)
    return keys
