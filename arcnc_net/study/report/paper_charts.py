"""The paper's figures from our runs: T_avg on the left, W_avg on the right."""

from itertools import cycle

from matplotlib.axes import Axes

from arcnc_net.study.paper import FIGURES, Figure, estimate_at
from arcnc_net.study.report.charts import COLOURS, MARKERS, Chart, new_figure, typeset
from arcnc_net.study.sweep.measures import T_AVG, W_AVG, Measure
from arcnc_net.study.sweep.results import Results

_CAPTION = "Bars are 95% intervals, black lines are theory, and rings are the values that the paper states."
_DASHES = ("dashed", "dotted", "dashdot")


def paper_charts(results: Results) -> list[Chart]:
    charts = []
    for spec in FIGURES:
        figure = new_figure(9.5, 3.7)
        figure.suptitle(spec.title, fontweight="bold")
        for axes, measure in zip(figure.subplots(1, 2), (T_AVG, W_AVG), strict=True):
            _panel(axes, spec, measure, results)
        charts.append(Chart(spec.name, spec.title, _CAPTION, figure))
    return charts


def _panel(axes: Axes, spec: Figure, measure: Measure, results: Results) -> None:
    for (label, curve), colour, marker in zip(spec.curves.items(), COLOURS, MARKERS, strict=False):
        found = {
            x: estimate
            for x, place in curve.items()
            if (estimate := estimate_at(results, place, measure.key))
        }
        means = [estimate.mean for estimate in found.values()]
        axes.plot(list(found), means, color=colour, marker=marker, label=label)
        ends = [(x, each.low, each.high) for x, each in found.items() if each.low is not None]
        if ends:
            axes.vlines(*zip(*ends, strict=True), color=colour)

    x_of = {place: x for curve in spec.curves.values() for x, place in curve.items()}
    ticks = sorted(set(x_of.values()))
    for (label, formula), dashes in zip(spec.theory.get(measure.key, {}).items(), cycle(_DASHES)):
        axes.plot(
            ticks, [formula(x) for x in ticks], color="black", linestyle=dashes, linewidth=1, label=label
        )
    if stated := [each for each in spec.stated if each.measure == measure.key]:
        xs, ys = [x_of[each.place] for each in stated], [each.value for each in stated]
        axes.plot(xs, ys, "o", color="black", fillstyle="none", markersize=11, label="stated", clip_on=False)

    if spec.logarithmic:
        axes.set_xscale("log", base=2)
        axes.minorticks_off()
    axes.set_xticks(ticks, map(str, ticks))
    axes.set(xlabel=spec.x_label, ylim=(0, None))
    axes.set_ylabel(typeset(measure.label), parse_math=True)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=3, fontsize=8)
