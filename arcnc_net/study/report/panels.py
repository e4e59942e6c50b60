"""What all plots of a sweep share: a panel for each network, names for the points, marks and their legend."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from arcnc_net.registry import SCHEMES
from arcnc_net.study.report.charts import COLOURS, COLUMN_WIDTH, Chart, new_figure, short, typeset
from arcnc_net.study.sweep.measures import Measure
from arcnc_net.study.sweep.results import PointResult
from arcnc_net.study.sweep.views import describe, grouped, too_few_samples, varying
from arcnc_net.study.tables import number
from arcnc_net.topology.schemes import Traits

COLUMN_STYLE: dict[Any, Any] = {"font.size": 7, "lines.linewidth": 1.0, "lines.markersize": 3.5}
MOST_CURVES = len(COLOURS)
LINEAR_SPAN = 12  # a wider ratio of the longest latency to the shortest gets a logarithmic axis
SMALL = 6.5  # points; the least that print can bear

_SCHEME_COLOURS = dict(zip(SCHEMES.built_in, (COLOURS[place] for place in (0, 1, 3, 2, 4)), strict=True))
_SPARE_COLOURS = [COLOURS[place] for place in (5, 4, 3, 2, 1, 0, 6, 7)]
_TICK_STYLE: dict[str, Any] = {"labelsize": SMALL, "length": 2, "pad": 2}
_ROW_HEIGHT = 0.14
_FITS_HALF_A_COLUMN = 26  # characters
_MARKS: dict[str, dict[str, Any]] = {
    "real run": {"marker": "x", "color": "black", "markersize": 4, "markeredgewidth": 0.7},
    "host-limited": {"marker": "o", "color": "#cc0000", "markersize": 8, "markeredgewidth": 0.6},
    "incomplete": {"marker": "v", "color": "#cc0000", "markersize": 8, "markeredgewidth": 0.6},
    "too few samples": {"marker": "s", "color": "#666666", "markersize": 7, "markeredgewidth": 0.5},
}

Spot = tuple[float, float]


class Panels:
    def __init__(self, points: Sequence[PointResult], real_checks: Sequence[PointResult]) -> None:
        self.points = points
        self.keys = varying(points)
        self.figure = new_figure(COLUMN_WIDTH, 1)
        self.legend: dict[str, Artist] = {}
        self._real_checks = real_checks
        self._marks: dict[str, Artist] = {}
        self._tooltips: list[tuple[Artist, str]] = []
        # Networks that differ in nothing else are compared in one panel.
        if self.keys == ["topology"]:
            self._networks = {"": list(points)}
        else:
            self._networks = {name: same for (name,), same in grouped(points, ["topology"]).items()}
            self.keys = [key for key in self.keys if key != "topology"] or ["scheme"]

    def labels(self, keys: Sequence[str]) -> dict[str, str]:
        """By a point's key. What a scheme takes no notice of is left out, if the labels still differ."""
        whole, brief = {}, {}
        for point in self.points:
            scheme = SCHEMES.get(point.settings["scheme"], Traits)
            titled = replace(
                point, settings=point.settings | {"scheme": scheme.title or point.settings["scheme"]}
            )
            whole[point.key] = describe(titled, keys)
            brief[point.key] = describe(titled, [key for key in keys if key not in scheme.ignores])
        distinct = all(brief.values()) and len(set(brief.values())) == len(set(whole.values()))
        return {key: short(label, 44) for key, label in (brief if distinct else whole).items()}

    def colours(self, labels: dict[str, str]) -> dict[str, str]:
        """By label, in order. A built-in scheme's first label has the same colour in every plot."""
        schemes = {labels[point.key]: point.settings["scheme"] for point in self.points}
        unused = {scheme: _SCHEME_COLOURS.get(scheme) for scheme in schemes.values()}
        spare = cycle([colour for colour in _SPARE_COLOURS if colour not in unused.values()])
        return {label: unused.pop(scheme, "") or next(spare) for label, scheme in schemes.items()}

    def grid(self, x_label: Callable[[str], str], y_label: str) -> list[tuple[Axes, list[PointResult]]]:
        """Panels two abreast. `x_label` is given the name of the panel's network."""
        columns = min(2, len(self._networks))
        rows = math.ceil(len(self._networks) / columns)
        self.figure.set_figheight(0.2 + rows * (1.25 if columns > 1 else 1.9))
        panels = []
        for place, (name, points) in enumerate(self._networks.items()):
            axes = self.figure.add_subplot(rows, columns, place + 1)
            axes.set_title(short(name, 48 // columns), loc="left", pad=3)
            axes.tick_params(**_TICK_STYLE)
            if place % columns == 0:
                axes.set_ylabel(typeset(y_label), parse_math=True)
            if place >= len(self._networks) - columns:
                axes.set_xlabel(typeset(x_label(name)), parse_math=True)
            panels.append((axes, points))
        return panels

    def rows(self, x_label: str) -> list[tuple[Axes, list[PointResult]]]:
        """Panels one above the other. The n-th point of each has the row at y = n to itself."""
        heights = [_ROW_HEIGHT * (len(points) + 0.3) for points in self._networks.values()]
        self.figure.set_figheight(0.2 + sum(heights) + 0.36 * len(heights))
        column = self.figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
        labels = self.labels(self.keys)
        for axes, (name, points) in zip(column, self._networks.items(), strict=True):
            axes.set_title(short(name), loc="left", pad=3)
            axes.set_yticks(
                range(len(points)), [typeset(labels[point.key]) for point in points], parse_math=True
            )
            axes.set_ylim(len(points) - 0.35, -0.65)
            axes.tick_params(**_TICK_STYLE)
            axes.tick_params(axis="y", length=0)
            axes.grid(axis="y", visible=False)
        column[-1].set_xlabel(typeset(x_label), parse_math=True)
        return list(zip(column, self._networks.values(), strict=True))

    def write_mean(self, axes: Axes, row: int, mean: float) -> None:
        """In a column at the right. Beside the marks it would seem to be the value of the furthest one."""
        place = axes.get_yaxis_transform()
        axes.text(1.02, row, number(mean), va="center", size=SMALL, transform=place)

    def real_values(self, point: PointResult, measure: Measure) -> list[tuple[float, bool]]:
        """The measure in each real run that checks the point, and whether the host set it."""
        runs = [run for real in self._real_checks if real.is_twin_of(point) for run in real.runs]
        return [
            (run[measure.key] * measure.scale, bool(run.get("host_limited")))
            for run in runs
            if run["ok"] and run.get(measure.key) is not None and measure.key != "ok"
        ]

    def qualify(self, axes: Axes, point: PointResult, measure: Measure, spot: Spot) -> None:
        """Mark a mean that cannot be taken at its word."""
        if point.host_limited:
            self.mark(axes, "host-limited", spot)
        if point.incomplete:
            self.mark(axes, "incomplete", spot)
        if too_few_samples(point, measure):
            self.mark(axes, "too few samples", spot)

    def mark_real(self, axes: Axes, spot: Spot, host_limited: bool) -> None:
        self.mark(axes, "real run", spot)
        if host_limited:
            self.mark(axes, "host-limited", spot)

    def mark(self, axes: Axes, meaning: str, spot: Spot) -> None:
        look: dict[str, Any] = {"linestyle": "none", "fillstyle": "none", **_MARKS[meaning]}
        axes.plot(*spot, label=meaning, clip_on=False, zorder=4, **look)
        self._marks[meaning] = Line2D([], [], **look)

    def tooltip(self, artist: Artist, text: str) -> None:
        self._tooltips.append((artist, text))

    def finish(self, name: str, title: str, caption: str) -> Chart:
        entries = self.legend | self._marks
        longest = max(map(len, entries))
        columns = 3 if longest <= 15 else 2 if longest <= _FITS_HALF_A_COLUMN else 1
        counts = sorted({len(point.runs) for point in self.points})
        span = f"{counts[0]:,}" + f" to {counts[-1]:,}" * (len(counts) > 1)
        legend = self.figure.legend(
            entries.values(), map(typeset, entries), loc="outside lower center", ncols=columns,
            fontsize=SMALL, handlelength=1.8, handletextpad=0.5, columnspacing=1.0, borderpad=0,
            title=f"{span} run{'s' * (counts[-1] > 1)} a point", title_fontsize=SMALL,
        )  # fmt: skip
        for text in legend.get_texts():
            text.set_parse_math(True)
        self.figure.set_figheight(
            self.figure.get_figheight() + 0.14 * math.ceil(len(entries) / columns) + 0.24
        )
        chart = Chart(name, title, caption, self.figure)
        for artist, words in self._tooltips:
            artist.set_gid(chart.tooltip(words))
        return chart
