"""The plots of one run. Each function gives None if the report holds nothing to draw."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from arcnc_net.study.report.charts import COLOURS, GREY, Chart, new_figure, plain_log_ticks, short
from arcnc_net.study.tables import number
from arcnc_net.testbed.report.costs import costs
from arcnc_net.testbed.report.run_report import Report
from arcnc_net.testbed.report.wording import yardstick

_WIDTH = 9.0
_MOST_NAMED_ROWS = 45
_EVENTS = {
    "draw": ("draws a term", "|", COLOURS[0]),
    "verdict": ("not yet", ".", GREY),
    "ack": ("ACK", "o", COLOURS[2]),
    "freeze": ("kernel freezes", "s", COLOURS[4]),
    "closed": ("closed form", "D", COLOURS[3]),
    "headers_off": ("headers stop", "x", COLOURS[1]),
}


def timeline_chart(report: Report, epoch: int = 0) -> Chart | None:
    rows: dict[str, dict[str, list[float]]] = {}
    for name, node in report["nodes"].items():
        for entry in node["timeline"]:
            if entry["event"] in _EVENTS and entry.get("epoch") == epoch and entry["ms"] is not None:
                rows.setdefault(name, defaultdict(list))[entry["event"]].append(entry["ms"])
    if not rows:
        return None
    roles = ("source", "relay", "sink")
    names = sorted(
        rows, key=lambda name: (roles.index(report["nodes"][name]["role"]), rows[name].get("ack", []))
    )
    figure = new_figure(_WIDTH, _height(len(names)) + 0.4)
    chart = Chart("timeline", "Growth and ACKs", "The first epoch, on the source's clock.", figure)
    if epoch:
        cause = next((each["cause"] for each in report["epochs"] if each["epoch"] == epoch), None)
        caption = f"Its cause: {cause}." if cause else "On the source's clock."
        chart = Chart(f"timeline-{epoch}", f"Growth and ACKs in epoch {epoch}", caption, figure)
    axes = figure.subplots()
    size = 6 if len(names) <= _MOST_NAMED_ROWS else 3
    keys = []
    for event, (label, marker, colour) in _EVENTS.items():
        marks = [(ms, place) for place, name in enumerate(names) for ms in rows[name].get(event, ())]
        if marks:
            face = "none" if event in ("freeze", "closed") else colour
            keys += axes.plot(*np.transpose(marks), marker, color=colour, mfc=face, ms=size, label=label)
    for place, name in enumerate(names):
        times = [ms for moments in rows[name].values() for ms in moments]
        axes.plot(
            [min(times), max(times)], [place, place], color="#dddddd", zorder=1, gid=chart.tooltip(name)
        )
    _label_rows(axes, names, "nodes: source, relays, then sinks by their ACK")
    axes.set_xlabel("ms since the start")
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), markerscale=6 / size)
    return chart


def latency_chart(report: Report) -> Chart | None:
    curves = {
        name: sink["latency_quantiles_ms"]
        for name, sink in report["sinks"].items()
        if sink["latency_quantiles_ms"]
    }
    if not curves:
        return None
    caption = "From the source taking a chunk to the sink releasing it. A file keeps the queues full."
    if report["content"] == "datagrams":
        caption = "From a datagram's arrival at the entrance to its release at the sink."
    if doubt := max(sink["clock_uncertainty_ms"] or 0 for sink in report["sinks"].values()):
        caption += f" The clocks are known to within {number(doubt, 2)} ms."
    figure = new_figure(_WIDTH, 3.4)
    chart = Chart("latency", "Latency", caption, figure)
    axes = figure.subplots()

    labels = {name: short(name) for name in curves}
    if len(curves) > len(COLOURS):
        by_median = sorted(curves, key=lambda name: curves[name][len(curves[name]) // 2])
        labels = {
            name: f"{short(name)} ({end} median)"
            for name, end in ((by_median[0], "lowest"), (by_median[-1], "highest"))
        }
    colours = dict(zip(labels, cycle(COLOURS)))
    for name, quantiles in curves.items():
        colour, width, order = (colours[name], 1.6, 3) if name in colours else ("#c4c4c4", 0.6, 2)
        shares = np.linspace(0, 100, len(quantiles))
        axes.plot(quantiles, shares, color=colour, linewidth=width, zorder=order, gid=chart.tooltip(name))
    keys = [(Line2D([], [], color=colours[name]), label) for name, label in labels.items()]
    if len(labels) < len(curves):
        keys.append((Line2D([], [], color="#c4c4c4", linewidth=0.6), "other sinks"))
    floors = {name: floor for name in labels if (floor := report["sinks"][name]["latency_floor_ms"])}
    for name, floor in floors.items():
        axes.axvline(floor, color=colours[name], linestyle="dotted", gid=chart.tooltip(f"floor of {name}"))
    if floors:
        keys.append((Line2D([], [], color="black", linestyle="dotted"), "floor"))
    figure.legend(*zip(*keys, strict=True), loc="outside right upper")
    axes.set(xlabel="latency, ms", ylabel="samples at or below it, %", ylim=(0, 101))
    axes.set_xlim(left=min(0, axes.dataLim.x0))
    return chart


def overhead_chart(report: Report) -> Chart | None:
    curves = [
        np.array(node["wire_curve"], dtype=float) for node in report["nodes"].values() if node["wire_curve"]
    ]
    if not curves:
        return None
    times = np.unique(np.concatenate([curve[:, 0] for curve in curves]))
    sent, headers = (
        np.sum([np.interp(times, curve[:, 0], curve[:, column], left=0) for curve in curves], axis=0)
        for column in (1, 2)
    )
    # The curves are samples, so the exact totals close them.
    sent = np.append(sent, sum(part.bytes for part in costs(report)))
    headers = np.append(headers, report["wire_bytes"]["kernel_headers"])
    if not headers[-1]:
        return None
    sent, headers = sent[headers > 0], headers[headers > 0]

    figure = new_figure(_WIDTH, 3.2)
    caption = (
        f"Summed over all nodes as the run goes on. In the end, kernel headers are {number(headers[-1])} of "
        f"{number(sent[-1])} bytes, or {number(100 * headers[-1] / sent[-1])}%."
    )
    panels = {"kernel headers so far, bytes": headers, "their share, %": 100 * headers / sent}
    for axes, (label, values) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        axes.loglog(sent, values, color=COLOURS[0], marker="o", markevery=[-1])
        axes.set(xlabel="bytes sent", ylabel=label, ylim=(values.min() / 1.5, values.max() * 1.5))
        plain_log_ticks(axes.xaxis, unit="bytes")
        plain_log_ticks(axes.yaxis, unit=label.rpartition(" ")[2])
    return Chart("overhead", "Header overhead", caption, figure)


def goodput_chart(report: Report) -> Chart | None:
    rates = {name: sink["goodput_bps"] / 1e6 for name, sink in report["sinks"].items() if sink["goodput_bps"]}
    if not rates:
        return None
    names = (
        list(rates) if len(rates) <= _MOST_NAMED_ROWS else sorted(rates, key=rates.__getitem__, reverse=True)
    )
    limit, bits_per_second = yardstick(report) or ("", 0.0)
    bound = bits_per_second / 1e6
    caption = "There is no max-flow bound, since some link has no bandwidth."
    if bound:
        share = min(rates.values()) / bound
        caption = f"The slowest sink gets {share:.1%} of the {limit}, {number(bound)} Mbit/s."
    figure = new_figure(_WIDTH, min(_height(len(names)), 5.0 if len(names) > _MOST_NAMED_ROWS else 12.0))
    chart = Chart("goodput", "Goodput", caption, figure)
    axes = figure.subplots()
    bars = axes.barh(range(len(names)), [rates[name] for name in names], color=COLOURS[0], height=0.7)
    for name, bar in zip(names, bars, strict=True):
        bar.set_gid(chart.tooltip(f"{name}: {number(rates[name])} Mbit/s"))
    if bound:
        axes.axvline(bound, color=COLOURS[1], linestyle="dashed", label=limit)
        if (planned := report["planned_bps"]) and planned / 1e6 < bound:
            axes.axvline(planned / 1e6, color="black", linestyle="dotted", label="this plan")
        figure.legend(loc="outside right upper")
    _label_rows(axes, names, "sinks, fastest first")
    axes.set(xlabel="goodput, Mbit/s", xlim=(0, 1.04 * max(bound, *rates.values())))
    return chart


def _height(rows: int) -> float:
    return 0.8 + 0.24 * rows if rows <= _MOST_NAMED_ROWS else 6.5


def _label_rows(axes: Axes, names: Sequence[str], all_together: str) -> None:
    if len(names) <= _MOST_NAMED_ROWS:
        axes.set_yticks(range(len(names)), [short(name) for name in names])
    else:
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set_ylabel(all_together)
    axes.set_ylim(len(names) - 0.3, -0.7)
    axes.grid(axis="y", visible=False)
