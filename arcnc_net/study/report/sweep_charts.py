"""Chooses the plots of a sweep. Each is one column wide, with a panel for each network."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import matplotlib

from arcnc_net.study.report.charts import Chart
from arcnc_net.study.report.latency_plot import draw_distributions
from arcnc_net.study.report.mean_plot import draw_means
from arcnc_net.study.report.overhead_plot import draw_overheads
from arcnc_net.study.report.panels import COLUMN_STYLE, MOST_CURVES, Panels
from arcnc_net.study.sweep.measures import PLOTS, Plot
from arcnc_net.study.sweep.points import Group
from arcnc_net.study.sweep.results import PointResult, Results
from arcnc_net.study.sweep.views import leading

_MOST_POINTS = 400  # beyond this no plot can be read, and the CSV serves better
_DRAW = {"means": draw_means, "distribution": draw_distributions, "stack": draw_overheads}


def sweep_charts(results: Results) -> list[Chart]:
    with matplotlib.rc_context(COLUMN_STYLE):
        return [chart for group in results.groups for chart in _charts_of(group, results)]


def _charts_of(group: Group, results: Results) -> Iterator[Chart]:
    members = [point for point in results.members(group) if point.runs]
    if len(members) > _MOST_POINTS:
        return
    for name in group.plots or [name for name in PLOTS if _tells_something(name, members)]:
        plot = PLOTS[name]
        points = _preferred(plot, members) or members
        measure = leading(plot.measure, points)
        if not any(point.estimate(measure.key) for point in points):
            continue
        if plot.form != "distribution" and all(point.settings["family"] for point in points):
            panels = Panels(_by_family(points), _by_family(results.real_checks))
        else:
            panels = Panels(points, results.real_checks)
        if plot.form == "distribution" and not _has_curves(panels):
            continue
        caption = _DRAW[plot.form](panels, measure)
        if inputs := [
            source for source in dict.fromkeys(point.settings["input"] for point in points) if source
        ]:
            caption += f" Input: {' and '.join(inputs)}."
        prefix, heading = (f"{group.name}-", f"{group.name}: ") if group.name else ("", "")
        yield panels.finish(prefix + name, heading + plot.title, caption)


def _by_family(points: Sequence[PointResult]) -> list[PointResult]:
    """Networks that differ only in size then share a panel."""
    return [replace(each, settings=each.settings | {"topology": each.settings["family"]}) for each in points]


def _preferred(plot: Plot, points: Sequence[PointResult]) -> list[PointResult]:
    live = plot.prefers == "datagrams"
    return [point for point in points if (point.settings["input"] or "").startswith("cbr:") == live]


def _tells_something(name: str, points: Sequence[PointResult]) -> bool:
    runs = [run for point in points for run in point.runs]
    if name == "success":
        return not all(run["ok"] for run in runs)
    if name == "capacity-share":  # only on request, since it repeats `goodput`
        return False
    if name == "live-overhead":  # or else it would repeat `overhead`
        return 0 < len(_preferred(PLOTS[name], points)) < len(points)
    return not PLOTS[name].measure.logarithmic or any(run.get(PLOTS[name].measure.key) for run in runs)


def _has_curves(panels: Panels) -> bool:
    known = any(run.get("latency_quantiles_ms") for point in panels.points for run in point.runs)
    return known and len(set(panels.labels(panels.keys).values())) <= MOST_CURVES
