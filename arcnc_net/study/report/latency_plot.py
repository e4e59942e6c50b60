"""The distribution of latency at each point, with that of its floor."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from arcnc_net.study.report.charts import plain_log_ticks, tick_label
from arcnc_net.study.report.panels import LINEAR_SPAN, Panels
from arcnc_net.study.sweep.measures import FLOOR, Measure

_SHARES = np.linspace(0, 100, 201)
_THICKEST = 2.4


def draw_distributions(panels: Panels, measure: Measure) -> str:
    labels = panels.labels(panels.keys)
    colours = panels.colours(labels)
    # Each curve is thinner than those beneath it, so that equal ones all show.
    widths = np.linspace(_THICKEST, 0.7, len(colours))
    looks = {label: (colour, width) for (label, colour), width in zip(colours.items(), widths, strict=True)}
    panels.legend |= {
        label: Line2D([], [], color=colour, lw=width) for label, (colour, width) in looks.items()
    }
    for axes, points in panels.grid(lambda _: "latency, ms", "samples, %"):
        for point in points:
            runs = [run for run in point.runs if run.get("latency_quantiles_ms")]
            if not runs:
                continue
            label = labels[point.key]
            colour, width = looks[label]
            latencies = np.percentile([run["latency_quantiles_ms"] for run in runs], _SHARES)
            (curve,) = axes.plot(latencies, _SHARES, color=colour, linewidth=width, label=label, zorder=3)
            panels.tooltip(curve, label)
            panels.qualify(axes, point, measure, (latencies[len(_SHARES) // 2], 50))
            if floors := sorted(run[FLOOR.key] for run in runs if run[FLOOR.key]):
                shares = np.linspace(0, 100, len(floors) + 1)
                axes.step(
                    [floors[0], *floors],
                    shares,
                    where="post",
                    color=colour,
                    linewidth=0.7,
                    linestyle="dotted",
                )
                panels.legend["its floor"] = Line2D([], [], color="black", linewidth=0.7, linestyle="dotted")
        _scale(axes)
    return "At the slowest sink of each run, with all runs weighted alike. The floor varies with the code."


def _scale(axes: Axes) -> None:
    axes.set_ylim(0, 102)
    if axes.lines and 0 < LINEAR_SPAN * axes.dataLim.x0 < axes.dataLim.x1:
        axes.set_xscale("log")
        plain_log_ticks(axes.xaxis, sparse=True)
    else:
        axes.set_xlim(0, 1.08 * axes.dataLim.x1 if axes.lines else 1)
        axes.xaxis.set_major_formatter(lambda value, _: tick_label(value))
