"""Means with their intervals: lines along a numeric setting, or else a row for each point."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import cycle
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from arcnc_net.study.estimate import Estimate
from arcnc_net.study.report.charts import MARKERS, plain_log_ticks, tick_label
from arcnc_net.study.report.panels import LINEAR_SPAN, SMALL, Panels
from arcnc_net.study.sweep import views
from arcnc_net.study.sweep.measures import BOUND, CAPACITY, Measure
from arcnc_net.study.sweep.results import PointResult
from arcnc_net.study.sweep.views import grouped
from arcnc_net.study.tables import with_margin

_HOLLOW = {"fillstyle": "none", "markeredgewidth": 0.8, "markersize": 4}
_LIMIT_DASHES = ("dashed", "dotted")
_LIMIT_MARKERS = (("|", 8), ("d", 4.5))  # with their sizes


def draw_means(panels: Panels, measure: Measure) -> str:
    if any(
        run.get(CAPACITY.key) not in (None, run.get(BOUND.key))
        for point in panels.points
        for run in point.runs
    ):
        measure = measure._replace(
            limits=tuple(CAPACITY if each == BOUND else each for each in measure.limits)
        )
    if x_key := numeric_axis(panels):
        _draw_lines(panels, measure, x_key)
    else:
        _draw_rows(panels, measure)
    return "Means with 95% intervals."


def numeric_axis(panels: Panels) -> str | None:
    candidates = *views.NUMERIC_SETTINGS, *filter(views.is_option, panels.keys)
    return next((key for key in candidates if _can_be_x(key, panels)), None)


def _can_be_x(key: str, panels: Panels) -> bool:
    """Only if every line then has several points."""
    if key not in panels.keys or any(
        type(point.settings[key]) not in (int, float) for point in panels.points
    ):
        return False
    lines = grouped(panels.points, ["topology", *(other for other in panels.keys if other != key)]).values()
    return all(len(grouped(line, [key])) > 1 for line in lines)


def _draw_lines(panels: Panels, measure: Measure, x_key: str) -> None:
    keys = [key for key in panels.keys if key != x_key]
    labels = panels.labels(keys) if keys else dict.fromkeys((point.key for point in panels.points), "mean")
    colours = panels.colours(labels)
    # The marks are hollow, so that one does not hide another at the same place.
    looks: dict[str, dict[str, Any]] = {
        label: {"color": colour, "marker": marker, "label": label, **_HOLLOW}
        for (label, colour), marker in zip(colours.items(), cycle(MARKERS))
    }
    measured = {labels[point.key] for point in panels.points if _drawn(point, measure)}
    panels.legend |= {label: Line2D([], [], **look) for label, look in looks.items() if label in measured}
    panels.legend["95% interval"] = Line2D([], [], color="black", linestyle="none", marker="|", markersize=7)

    for axes, points in panels.grid(partial(_axis_name, x_key), measure.label):
        common = [limit for limit in measure.limits if _is_common(limit, points, x_key)]
        for line in grouped(points, keys).values():
            label = labels[line[0].key]
            along = {
                point.settings[x_key]: point
                for point in sorted(line, key=lambda point: point.settings[x_key])
            }
            _draw_line(panels, axes, along, measure, looks[label])
            _draw_limit_lines(panels, axes, along, measure, colours[label], common)
        xs = sorted({point.settings[x_key] for point in points})
        if xs[0] > 0 and xs[-1] >= 8 * xs[0]:
            axes.set_xscale("log")
            axes.minorticks_off()
        ticks = xs[:: math.ceil(len(xs) / 5)]
        axes.set_xticks(ticks, [views.setting_value(x_key, x) for x in ticks])
        top = _largest(panels, points, measure)
        axes.update_datalim([(xs[0], 0), (xs[-1], top)])
        axes.margins(x=0.06)
        _scale_lines(axes, points, measure, top)


def _axis_name(key: str, network: str) -> str:
    """A size is named by the word that stands for it, as in `geometric NODES 3`."""
    if key != "size":
        return views.setting_name(key)
    return " ".join(word.lower() for word in network.split() if word.isupper())


def _drawn(point: PointResult, measure: Measure) -> Estimate | None:
    """A logarithmic axis has no place for zero."""
    estimate = point.estimate(measure.key)
    return None if estimate is None or (measure.logarithmic and not estimate.mean) else estimate


def _scale_lines(axes: Axes, points: Sequence[PointResult], measure: Measure, top: float) -> None:
    """From zero, unless that would flatten the lower lines of a latency or of a count of bytes."""
    means = [
        estimate.mean * each.scale
        for point in points
        for each in (measure, *measure.limits)
        if (estimate := _drawn(point, each))
    ]
    if (measure.percentile or measure.logarithmic) and 0 < LINEAR_SPAN * min(means, default=0) < top:
        axes.set_yscale("log")
        axes.set_ylim(min(means) / 1.5, 1.3 * top)
        plain_log_ticks(axes.yaxis, sparse=True, unit=measure.unit)
    else:
        axes.set_ylim(0, 1.08 * top or 1)
        axes.yaxis.set_major_formatter(lambda value, _: tick_label(value, measure.unit))


def _draw_line(
    panels: Panels, axes: Axes, along: dict[float, PointResult], measure: Measure, look: dict[str, Any]
) -> None:
    found = {x: estimate for x, point in along.items() if (estimate := _drawn(point, measure))}
    means = [estimate.mean * measure.scale for estimate in found.values()]
    if found:  # an empty line would upset the layout
        axes.plot(list(found), means, zorder=3, clip_on=False, **look)
    for (x, estimate), mean in zip(found.items(), means, strict=True):
        axes.plot([x, x], _ends(estimate, measure), color=look["color"], linewidth=0.7, marker="_", mew=0.7)
        panels.qualify(axes, along[x], measure, (x, mean))
        for value, limited in panels.real_values(along[x], measure):
            panels.mark_real(axes, (x, value), limited)


def _is_common(limit: Measure, points: Sequence[PointResult], x_key: str) -> bool:
    """Whether all lines of a panel have the same limit."""
    return all(
        len({round(estimate.mean, 6) for point in same if (estimate := point.estimate(limit.key))}) <= 1
        for same in grouped(points, [x_key]).values()
    )


def _draw_limit_lines(
    panels: Panels,
    axes: Axes,
    along: dict[float, PointResult],
    measure: Measure,
    colour: str,
    common: Sequence[Measure],
) -> None:
    for limit, dashes in zip(measure.limits, _LIMIT_DASHES, strict=False):
        estimates = {x: estimate for x, point in along.items() if (estimate := point.estimate(limit.key))}
        if means := [estimate.mean * limit.scale for estimate in estimates.values()]:
            look: dict[str, Any] = {"linestyle": dashes, "linewidth": 0.7, "label": limit.name}
            axes.plot(list(estimates), means, color="black" if limit in common else colour, **look)
            panels.legend[limit.name] = Line2D([], [], color="black", **look)


def _draw_rows(panels: Panels, measure: Measure) -> None:
    panels.legend["mean, 95% interval"] = Line2D([], [], color="black", marker="o")
    labels = panels.labels(panels.keys)
    colours = panels.colours(labels)
    for axes, points in panels.rows(measure.label):
        for row, point in enumerate(points):
            label = labels[point.key]
            _draw_row(panels, axes, row, point, measure, label, colours[label])
        # A logarithmic axis is the same in all panels.
        everywhere = [
            each.mean * measure.scale for point in panels.points if (each := point.estimate(measure.key))
        ]
        if measure.logarithmic and any(everywhere):
            least, most = min(filter(None, everywhere)), _largest(panels, panels.points, measure)
            axes.set_xscale("log")
            axes.set_xlim(least / 2, most * 2)
            plain_log_ticks(axes.xaxis, unit=measure.unit)
        else:
            most = _largest(panels, points, measure)
            axes.set_xlim(0, 1.05 * most or 1)
            ticks = MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(0, most or 1)
            shown = [tick for tick in ticks if 0 <= tick <= (1.05 * most or 1)]
            axes.set_xticks(shown, [tick_label(tick, measure.unit) for tick in shown])


def _draw_row(
    panels: Panels, axes: Axes, row: int, point: PointResult, measure: Measure, label: str, colour: str
) -> None:
    estimate = point.estimate(measure.key)
    if estimate is None or (estimate.mean == 0 and measure.logarithmic):
        words = "none" if any(run["ok"] for run in point.runs) else "no run succeeded"
        axes.text(
            0.02, row, words, color=colour, va="center", size=SMALL, transform=axes.get_yaxis_transform()
        )
        return
    mean, ends = estimate.mean * measure.scale, _ends(estimate, measure)
    axes.plot(ends, [row, row], color=colour)
    (dot,) = axes.plot(mean, row, "o", color=colour, clip_on=False, zorder=3, label=label)
    panels.tooltip(dot, f"{label}: {with_margin(estimate, measure.scale)} {measure.unit}")
    panels.qualify(axes, point, measure, (mean, row))
    for value, limited in panels.real_values(point, measure):
        panels.mark_real(axes, (value, row), limited)
    for limit, (marker, size) in zip(measure.limits, _LIMIT_MARKERS, strict=False):
        if known := point.estimate(limit.key):
            (panels.legend[limit.name],) = axes.plot(
                known.mean * limit.scale,
                row,
                marker=marker,
                linestyle="none",
                color="#555555",
                markersize=size,
                fillstyle="none",
                markeredgewidth=0.7,
                label=limit.name,
            )
    panels.write_mean(axes, row, mean)


def _ends(estimate: Estimate, measure: Measure) -> list[float]:
    return [(estimate.mean if end is None else end) * measure.scale for end in (estimate.low, estimate.high)]


def _largest(panels: Panels, points: Sequence[PointResult], measure: Measure) -> float:
    """The furthest that anything drawn for these points reaches."""
    values = [0.0]
    for point in points:
        if estimate := point.estimate(measure.key):
            values += [*_ends(estimate, measure), *(value for value, _ in panels.real_values(point, measure))]
        values += [each.mean * limit.scale for limit in measure.limits if (each := point.estimate(limit.key))]
    return max(values)
