"""Draws a network with its cycles and forced zeros."""

import logging
import math
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from arcnc_net.coding.network import CodingNetwork
from arcnc_net.errors import InputError
from arcnc_net.study.drawing.positions import layout
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.cycles import edges_on_cycles
from arcnc_net.topology.spelling import listed

log = logging.getLogger(__name__)

Point = NDArray[np.float64]

FORMATS = ("svg", "png", "pdf")

# Told apart with any colour vision.
_NODE_STYLES = {
    "source": ("s", "#009e73"),
    "relay": ("o", "#d9d9d9"),
    "sink": ("D", "#56b4e9"),
    "idle": ("o", "white"),
}
_LINK_STYLES = {
    "link": ("#444444", "solid"),
    "on a cycle": ("#e69f00", "solid"),
    "unused": ("#8c8c8c", "dotted"),
}
_ZERO_COLOUR = "#b0207a"
_LABEL_BOX = {"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.5}
_BEND = 0.13  # between links that join the same two nodes, as a fraction of their length
_MOST_LABELS = 200
# In points.
_SHORTEST_LINK = 65
_LARGEST_SIDE = 1400
_MARGIN = 40


def draw_topology(topology: Topology, network: CodingNetwork, path: Path) -> None:
    """Write the picture in the format that the suffix of `path` names. `network` is the topology's plan."""
    if path.suffix[1:].lower() not in FORMATS:
        raise InputError(f"{path}: a drawing's name ends in {listed([f'.{name}' for name in FORMATS])}.")
    # Names are text, never formulas; and in SVG they stay text, for the viewer's fonts to show.
    settings: dict[Any, Any] = {"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "arcnc"}
    settings["pdf.fonttype"] = 42  # TrueType. Publishers refuse Type 3
    with matplotlib.rc_context(settings), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            _Drawing(topology, network).figure.savefig(path, dpi=130, bbox_inches="tight")
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}.") from None
    if path.suffix.lower() != ".svg" and any("missing from" in str(each.message) for each in caught):
        log.warning("%s: the font lacks characters of some names. An .svg drawing shows them all.", path)


class _Drawing:
    """One unit of the axes is one typographic point, so nodes, gaps and arrows share a measure."""

    def __init__(self, topology: Topology, network: CodingNetwork) -> None:
        self._topology, self._network = topology, network
        count = len(topology.nodes)
        points = layout(topology)
        side = 300 + 60 * math.sqrt(count)
        if shortest := min(math.dist(points[link.tail], points[link.head]) for link in topology.links):
            # On a map some links are short, and need room for their arrows and labels.
            side = max(side, min(2 * side, _SHORTEST_LINK / shortest))
        self._radius = max(2.0, min(11.0, 42 / math.sqrt(count)))
        self._points = {name: min(side, _LARGEST_SIDE) * np.array(point) for name, point in points.items()}
        self._controls = self._control_points()
        self._legend: dict[str, Line2D] = {}

        drawn = [*self._points.values(), *(self._along(link, 0.5) for link in range(len(topology.links)))]
        (left, bottom), (right, top) = np.min(drawn, axis=0) - _MARGIN, np.max(drawn, axis=0) + _MARGIN
        self.figure = Figure(figsize=((right - left) / 72, (top - bottom) / 72))
        self._axes = self.figure.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(bottom, top))
        self._axes.set_axis_off()
        self._axes.set_title(
            f"{topology.name}: rate {network.rate}, delays: {topology.delays}, edges: {topology.edges}"
        )
        self._draw_nodes()
        self._draw_links()
        self._draw_forced_zeros()
        self._axes.legend(
            self._legend.values(),
            self._legend,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            ncols=4,
            frameon=False,
        )

    def _control_points(self) -> list[Point]:
        """Each link is a quadratic curve. It avoids other nodes, and fans out from parallel ones."""
        pairs = [(min(link.tail, link.head), max(link.tail, link.head)) for link in self._topology.links]
        total, seen = Counter(pairs), Counter[tuple[str, str]]()
        controls = []
        for pair in pairs:
            start, end = (self._points[name] for name in pair)
            bend = (seen[pair] - (total[pair] - 1) / 2) * min(_BEND, 0.8 / total[pair])
            seen[pair] += 1
            if len(self._points) <= _MOST_LABELS and self._passes_a_node(start, end):
                bend += 2 * _BEND
            controls.append((start + end) / 2 + bend * (end - start)[::-1] * (1, -1))
        return controls

    def _passes_a_node(self, start: Point, end: Point) -> bool:
        offsets, span = np.array(list(self._points.values())) - start, end - start
        fractions = offsets @ span / max(span @ span, 1e-9)
        gaps = np.hypot(*(offsets - fractions[:, None] * span).T)
        return bool(np.any((fractions > 0.1) & (fractions < 0.9) & (gaps < 0.5 * self._radius)))

    def _along(self, link: int, fraction: float) -> Point:
        ends = self._topology.links[link]
        tail, head, rest = self._points[ends.tail], self._points[ends.head], 1 - fraction
        point: Point = rest**2 * tail + 2 * rest * fraction * self._controls[link] + fraction**2 * head
        return point

    def _fraction(self, link: int, distance: float) -> float:
        """How much of the link a stretch of `distance` points is; at most 0.45."""
        ends = self._topology.links[link]
        return distance / max(math.dist(self._points[ends.tail], self._points[ends.head]), distance / 0.45)

    def _draw_nodes(self) -> None:
        busy = {end for edge in self._network.edges for end in (edge.tail, edge.head)}
        nodes = self._topology.nodes
        for kind, (marker, colour) in _NODE_STYLES.items():
            names = [node.name for node in nodes if (node.role if node.name in busy else "idle") == kind]
            if names:
                x, y = np.transpose([self._points[name] for name in names])
                size = self._radius * (2 if marker == "o" else 1.7)
                self._axes.plot(x, y, marker, ms=size, mfc=colour, mec="#333333", mew=0.7, zorder=3)
                self._legend[kind] = Line2D([], [], ls="", marker=marker, ms=8, mfc=colour, mec="#333333")
        inside = self._radius >= 9 and all(len(node.name) <= 3 for node in nodes)
        # A label goes on the side that fewer links leave from.
        upwards = dict.fromkeys(self._points, 0.0)
        for link in self._topology.links:
            run, rise = self._points[link.head] - self._points[link.tail]
            rise /= max(math.hypot(run, rise), 1e-9)
            upwards[link.tail] += rise
            upwards[link.head] -= rise
        for node in nodes:
            if len(nodes) <= _MOST_LABELS or node.role == "source":
                x, y = self._points[node.name]
                side = 0 if inside else -1 if upwards[node.name] > 0 else 1
                self._axes.text(
                    x,
                    y + side * (1.25 * self._radius + 1),
                    node.name if len(node.name) <= 30 else node.name[:29] + "…",
                    ha="center",
                    va={0: "center_baseline", 1: "bottom", -1: "top"}[side],
                    fontsize=max(6.0, min(9.0, 1.2 * self._radius)),
                    bbox=None if inside else _LABEL_BOX,
                    zorder=5,
                )

    def _draw_links(self) -> None:
        edges = self._network.edges
        kinds = ["unused"] * len(self._topology.links)
        for edge in edges:
            kinds[edge.link] = "link"
        for index in edges_on_cycles(self._network):
            kinds[edges[index].link] = "on a cycle"
        width = max(0.4, self._radius / 8)
        for kind, (colour, dashes) in _LINK_STYLES.items():
            links = [link for link, own in enumerate(kinds) if own == kind]
            if not links:
                continue
            self._legend[kind] = Line2D([], [], color=colour, ls=dashes)
            curves = [self._curve(link) for link in links]
            order = 1 if kind == "unused" else 2
            self._axes.add_collection(
                LineCollection(curves, colors=colour, lw=width, ls=dashes, zorder=order)
            )
            heads = [self._arrowhead(curve) for curve in curves]
            self._axes.add_collection(PolyCollection(heads, facecolors=colour, lw=0, zorder=order))
        for index, link in enumerate(self._topology.links):
            if link.capacity > 1:
                x, y = self._along(index, 0.5)
                self._axes.text(
                    x, y, f"×{link.capacity}", fontsize=7, ha="center", va="center", bbox=_LABEL_BOX
                )

    def _curve(self, link: int) -> Point:
        gap = self._fraction(link, 1.3 * self._radius)
        return np.array([self._along(link, fraction) for fraction in np.linspace(gap, 1 - gap, 17)])

    def _arrowhead(self, curve: Point) -> Point:
        direction = curve[-1] - curve[-2]
        direction *= (2 + 0.6 * self._radius) / max(math.hypot(*direction), 1e-9)
        across = 0.35 * direction[::-1] * (1, -1)
        tip = curve[-1] + 0.15 * direction
        return np.array([tip, tip - direction + across, tip - direction - across])

    def _draw_forced_zeros(self) -> None:
        """As in the paper: a curved arrow from the in-edge to the out-edge."""
        edges = self._network.edges
        pairs = sorted({(edges[p].link, edge.link) for edge in edges for p in edge.delayed})
        if not pairs:
            return
        reach = 3.6 * self._radius
        steps = np.linspace(0, 1, 9)[:, None]
        curves = []
        for before, after in pairs:
            start = self._along(before, 1 - self._fraction(before, reach))
            end = self._along(after, self._fraction(after, reach))
            node = self._points[self._topology.links[after].tail]
            middle = (start + end) / 2
            # Pass the node at a distance: on the inner side, or on the left of a straight line.
            outward = middle - node + 1e-3 * (end - start)[::-1] * (-1, 1)
            # A U-turn has its ends close together, and needs a deep bow to show.
            distance = 0.45 if math.dist(start, end) < 0.4 * reach else 0.85
            apex = node + outward * distance * reach / max(math.hypot(*outward), 1e-9)
            control = 2 * apex - middle
            curves.append((1 - steps) ** 2 * start + 2 * (1 - steps) * steps * control + steps**2 * end)
        width = max(0.5, self._radius / 7)
        self._axes.add_collection(LineCollection(curves, colors=_ZERO_COLOUR, lw=width, zorder=4))
        heads = [self._arrowhead(curve) for curve in curves]
        self._axes.add_collection(PolyCollection(heads, facecolors=_ZERO_COLOUR, lw=0, zorder=4))
        self._legend["forced zero"] = Line2D([], [], color=_ZERO_COLOUR, marker=">", ms=5)
