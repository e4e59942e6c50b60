"""Bytes stacked by kind: the code's in warm colours, the transport's in cool."""

from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from arcnc_net.study.report.charts import tick_label
from arcnc_net.study.report.mean_plot import draw_means, numeric_axis
from arcnc_net.study.report.panels import SMALL, Panels
from arcnc_net.study.sweep.measures import OVERHEAD, Measure
from arcnc_net.study.tables import number

_COLOURS = {
    "symbols": "#bbbbbb",
    "padding": "#e69f00",
    "redundant": "#f0e442",
    "kernel_headers": "#a33a00",
    "chunk_heads": "#b9e0f7",
    "framing": "#56b4e9",
    "control": "#0072b2",
    "repair": "#009e73",
}
_OF_OVERHEAD = "The base is the payload on all links, so this does not compare schemes."


def draw_overheads(panels: Panels, measure: Measure) -> str:
    """Along a numeric setting there are lines of the total, since bars would be too many."""
    remark = f" {_OF_OVERHEAD}" * (measure == OVERHEAD)
    if numeric_axis(panels):
        return draw_means(panels, measure) + remark
    present = {key for point in panels.points for run in point.runs for key, value in run.items() if value}
    colours = {kind: colour for kind, colour in _COLOURS.items() if f"{measure.key}_{kind}" in present}
    panels.legend |= {kind.replace("_", " "): Patch(color=colour) for kind, colour in colours.items()}
    panels.legend["95% interval"] = Line2D([], [], color="black", linewidth=0.7)
    for axes, points in panels.rows(measure.label):
        furthest = 0.0
        for row, point in enumerate(points):
            if (whole := point.estimate(measure.key)) is None:
                words = "unknown" if any(run["ok"] for run in point.runs) else "no run succeeded"
                axes.text(0.02, row, words, va="center", size=SMALL, transform=axes.get_yaxis_transform())
                continue
            left = 0.0
            for kind, colour in colours.items():
                part = point.estimate(f"{measure.key}_{kind}")
                width = part.mean * measure.scale if part else 0.0
                (bar,) = axes.barh(row, width, 0.72, left, color=colour, linewidth=0)
                panels.tooltip(bar, f"{kind.replace('_', ' ')}: {number(width)} {measure.unit}")
                left += width
            taken = [left]
            if whole.low is not None and whole.high is not None:
                taken.append(whole.high * measure.scale)
                axes.plot([whole.low * measure.scale, taken[-1]], [row, row], color="black", linewidth=0.7)
            panels.qualify(axes, point, measure, (left, row))
            for value, limited in panels.real_values(point, measure):
                panels.mark_real(axes, (value, row), limited)
                taken.append(value)
            panels.write_mean(axes, row, left)
            furthest = max(furthest, *taken)
        axes.set_xlim(0, 1.05 * furthest or 1)
        axes.xaxis.set_major_formatter(lambda value, _: tick_label(value))
    return f"Means. Warm colours are the code's.{remark}"
