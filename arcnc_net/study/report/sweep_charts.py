"""Plots for any sweep: a row of panels for each network, and a column for each measure."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from arcnc_net.study.estimate import Estimate
from arcnc_net.study.report.charts import (
    COLOURS,
    GREY,
    MARKERS,
    Chart,
    compact,
    new_figure,
    plain_log_ticks,
    short,
)
from arcnc_net.study.sweep import views
from arcnc_net.study.sweep.results import PointResult, Results
from arcnc_net.study.sweep.views import Measure, describe, grouped, varying
from arcnc_net.study.tables import number, with_margin

_SCHEME_COLOURS = {"arcnc": COLOURS[0], "rlnc": COLOURS[1], "tree": COLOURS[2]}
_MOST_POINTS = 400  # beyond this no plot can be read, and the CSV serves better


def sweep_charts(results: Results) -> list[Chart]:
    points = [point for point in results.points if point.runs]
    if not 0 < len(points) <= _MOST_POINTS:
        return []
    code = [views.T_AVG, views.T_MAX, views.W_AVG] + [views.SUCCESS] * any(
        not run["ok"] for run in results.runs
    )
    groups = [("code", "The code", code)]
    if results.testbed == "processes":
        wire = [views.FIRST_DECODING, views.LATENCY, views.HEADERS, views.GOODPUT]
        cost = [views.LATENCY_TAIL, views.REPAIR, views.WIRE]
        groups = [
            ("wire", "On the wire", wire),
            ("cost", "Slow chunks, repairs and all bytes", cost),
            *groups,
        ]
    return [
        _chart(name, title, {measure: _suited(points, measure) for measure in measures})
        for name, title, measures in groups
    ]


def _suited(points: list[PointResult], measure: Measure) -> list[PointResult]:
    """A file fills every queue, and a constant rate is its own goodput. So each tells what it can."""
    constant = [point for point in points if (point.settings["input"] or "").startswith("cbr:")]
    files = [point for point in points if not (point.settings["input"] or "").startswith("cbr:")]
    return (constant if measure in (views.LATENCY, views.LATENCY_TAIL) else files) or points


def _chart(name: str, title: str, columns: dict[Measure, list[PointResult]]) -> Chart:
    everything = [point for points in columns.values() for point in points]
    keys = [
        key for key in everything[0].settings if any(key in varying(points) for points in columns.values())
    ]
    if keys == ["topology"]:
        rows: dict[str, Any] = {"": None}
    else:
        rows = dict.fromkeys(point.settings["topology"] for point in everything)
        keys = [key for key in keys if key != "topology"] or ["scheme"]
    x_key = next((key for key in views.NUMERIC_SETTINGS if _can_be_x(key, keys, everything)), None)
    members = {
        row: [point for point in everything if row in ("", point.settings["topology"])] for row in rows
    }
    heights = [2.4 if x_key else 0.55 + 0.2 * len(grouped(points, keys)) for points in members.values()]

    figure = new_figure(min(12.0, 2 + 2.6 * len(columns)), sum(heights) + 0.6)
    chart = Chart(name, title, _caption(columns), figure)
    grid = figure.subplots(len(rows), len(columns), squeeze=False, height_ratios=heights, sharex="col")
    series = list(grouped(everything, [key for key in keys if key != x_key]))
    for column, (measure, points) in enumerate(columns.items()):
        for axes, row in zip(grid[:, column], rows, strict=True):
            shown = [point for point in points if row in ("", point.settings["topology"])]
            if x_key:
                _lines(axes, shown, measure, x_key, [key for key in keys if key != x_key], series)
            else:
                _dots(axes, chart, shown, measure, keys, members[row], labelled=column == 0)
            if column == 0:
                axes.set_title(short(row), loc="left", fontweight="bold")
        if not x_key:
            _scale_dots(grid[-1, column], points, measure)
    legend = {
        label: handle
        for axes in grid.flat
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if legend:
        figure.legend(legend.values(), legend, loc="outside lower center", ncols=4)
    return chart


def _caption(columns: dict[Measure, list[PointResult]]) -> str:
    """Says which input each measure is of, if they differ."""
    by_inputs: dict[str, list[str]] = {}
    for measure, points in columns.items():
        inputs = " and ".join(str(source) for (source,) in grouped(points, ["input"]))
        by_inputs.setdefault(inputs, []).append(measure.name)
    sources = [f" With {inputs}: {', '.join(names)}." for inputs, names in by_inputs.items()]
    return "Means with 95% intervals." + "".join(sources if len(by_inputs) > 1 else ())


def _can_be_x(key: str, keys: Sequence[str], points: Sequence[PointResult]) -> bool:
    """Only if every line then has several points."""
    if key not in keys or any(point.settings[key] is None for point in points):
        return False
    lines = grouped(points, ["topology", *(other for other in keys if other != key)]).values()
    return all(len(grouped(line, [key])) > 1 for line in lines)


def _lines(
    axes: Axes, points: list[PointResult], measure: Measure, x_key: str, keys: list[str], series: list[Any]
) -> None:
    xs = sorted({point.settings[x_key] for point in points})
    styles = dict(zip(series, zip(cycle(COLOURS), cycle(MARKERS)), strict=False))
    for values, line in grouped(points, keys).items():
        estimates = {point.settings[x_key]: point.estimate(measure.key) for point in line}
        found = {x: estimate for x in xs if (estimate := estimates.get(x))}
        means = [estimate.mean * measure.scale for estimate in found.values()]
        reaches = [_reach(estimate, measure) for estimate in found.values()]
        colour, marker = styles[values]
        axes.plot(list(found), means, color=colour, marker=marker, label=short(describe(line[0], keys), 60))
        if found:
            axes.errorbar(
                list(found), means, list(zip(*reaches, strict=True)), color=colour, ls="none", capsize=2
            )
        if measure is views.GOODPUT:
            bounds = {point.settings[x_key]: bound for point in line if (bound := _bound(point))}
            if bounds:
                axes.plot(
                    *zip(*sorted(bounds.items()), strict=True),
                    ls="dashed",
                    color=GREY,
                    label="max-flow bound",
                )
    if xs and xs[0] > 0 and xs[-1] >= 8 * xs[0]:
        axes.set_xscale("log")
        axes.minorticks_off()
    ticks = xs[:: math.ceil(len(xs) / 8) or 1]
    axes.set_xticks(ticks, [views.setting_value(x_key, x) for x in ticks])
    axes.tick_params(labelbottom=True)
    axes.set(xlabel=views.setting_name(x_key), ylabel=measure.label, ylim=(0, None))


def _dots(
    axes: Axes,
    chart: Chart,
    points: list[PointResult],
    measure: Measure,
    keys: list[str],
    neighbours: list[PointResult],
    labelled: bool,
) -> None:
    """`neighbours` are the points of all panels in this row, which share their labels."""
    variants = grouped(neighbours, keys)
    labels = _labels([same[0] for same in variants.values()], keys)
    places = {values: place for place, values in enumerate(variants)}
    for values, (point, *_) in grouped(points, keys).items():
        place, estimate = places[values], point.estimate(measure.key)
        colour = _SCHEME_COLOURS[point.settings["scheme"]]
        if estimate is None or (estimate.mean == 0 and measure.logarithmic):
            words = "none" if estimate else "no run succeeded"
            axes.text(
                0.02,
                place,
                words,
                color=colour,
                va="center",
                fontsize=7.5,
                transform=axes.get_yaxis_transform(),
            )
            continue
        mean, (below, above) = estimate.mean * measure.scale, _reach(estimate, measure)
        face = "white" if point.settings["feedback"] == "free" else colour
        tip = chart.tooltip(f"{labels[place]}: {with_margin(estimate, measure.scale)} {measure.unit}")
        axes.plot([mean - below, mean + above], [place, place], color=colour, linewidth=1)
        axes.plot(
            mean, place, "o", color=colour, markerfacecolor=face, markersize=5.5, gid=tip, clip_on=False
        )
        axes.annotate(
            number(mean), (mean + above, place), (5, 0), textcoords="offset points", va="center", fontsize=7.5
        )
        if measure is views.GOODPUT and (bound := _bound(point)):
            axes.plot(
                [bound, bound], [place - 0.5, place + 0.5], color=GREY, linewidth=1, label="max-flow bound"
            )
    axes.set_yticks(range(len(labels)), labels if labelled else [""] * len(labels))
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", visible=False)


def _scale_dots(axes: Axes, points: list[PointResult], measure: Measure) -> None:
    """The x axis that a column shares, with room on the right for the numbers."""
    axes.set_xlabel(measure.label)
    estimates = [estimate for point in points if (estimate := point.estimate(measure.key))]
    ends = [(estimate.high or estimate.mean) * measure.scale for estimate in estimates]
    if measure.logarithmic and any(ends):
        least = min(estimate.mean for estimate in estimates if estimate.mean) * measure.scale
        axes.set_xscale("log")
        axes.set_xlim(least / 2, max(ends) * 1.5 * (max(ends) / least) ** 0.25)
        plain_log_ticks(axes.xaxis)
    else:
        ends += [_bound(point) or 0 for point in points if measure is views.GOODPUT]
        axes.set_xlim(0, 1.22 * max(ends, default=0) or 1)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.xaxis.set_major_formatter(lambda value, _: compact(value))


def _labels(points: list[PointResult], keys: list[str]) -> list[str]:
    """A tree has no field and only ARCNC has feedback, so these are left out if labels still differ."""
    idle = {"arcnc": (), "rlnc": ("feedback",), "tree": ("field", "feedback")}
    brief = [
        describe(point, [key for key in keys if key not in idle[point.settings["scheme"]]])
        for point in points
    ]
    distinct = all(brief) and len(set(brief)) == len(brief)
    return [
        short(label, 60) for label in (brief if distinct else (describe(point, keys) for point in points))
    ]


def _reach(estimate: Estimate, measure: Measure) -> tuple[float, float]:
    """How far the interval goes below and above the mean. No measure is negative."""
    if estimate.low is None or estimate.high is None:
        return 0.0, 0.0
    return (estimate.mean - max(estimate.low, 0)) * measure.scale, (
        estimate.high - estimate.mean
    ) * measure.scale


def _bound(point: PointResult) -> float | None:
    estimate = point.estimate("bound_bps")
    return estimate.mean * views.GOODPUT.scale if estimate else None
