"""The network, coloured by how long its kernels grew in the first epoch."""

import math
from collections import Counter
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_rgb
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from arcnc_net.study.drawing.positions import layout
from arcnc_net.study.report.charts import GREY, Chart, ink_on, new_figure, short
from arcnc_net.testbed.report.epochs import epoch_at
from arcnc_net.testbed.report.first_code import first_plan
from arcnc_net.testbed.report.run_report import Report
from arcnc_net.topology.model import Topology

_SHAPES = {"source": ("s", 0.9), "relay": ("o", 1.0), "sink": ("D", 0.85)}  # marker, relative size
_UNUSED = "#e3e3e3"
_MOST_LABELS = 60
_CAPTION = (
    "A node's colour is L_v + 1: the terms of the longest kernel above it. A link's colour is the number of "
    "terms that it drew itself. Point at a node for its name and values."
)

Places = dict[str, tuple[float, float]]


def network_chart(report: Report, topology: Topology) -> Chart:
    """One unit of the axes is one typographic point, so nodes, gaps and arrows share a measure."""
    count = len(topology.nodes)
    side, margin = min(640.0, 280 + 35 * math.sqrt(count)), 36.0
    places = {name: (side * x, side * y) for name, (x, y) in layout(topology).items()}
    width, height = np.maximum(np.max(list(places.values()), axis=0), 120) + 2 * margin
    whole = width + 130

    figure = new_figure(whole / 72, height / 72)
    figure.set_layout_engine("none")
    has_kernels = report["layout"] != "links"
    words = ("Kernel lengths", _CAPTION) if has_kernels else ("Network", "Point at a node for its name.")
    chart = Chart("network", *words, figure)
    axes = figure.add_axes(
        (0, 0, width / whole, 1), xlim=(-margin, width - margin), ylim=(-margin, height - margin)
    )
    axes.set_axis_off()

    lengths = {name: degree + 1 for name, degree in report["kernel_degrees"].items() if degree is not None}
    drawn = _terms_drawn(report, topology)
    longest = max([1, *lengths.values(), *drawn.values()])
    shades = matplotlib.colormaps["viridis_r"](np.linspace(0.08, 0.95, min(longest, 256)))
    scale = ScalarMappable(Normalize(0.5, longest + 0.5), ListedColormap(shades))
    radius = max(2.5, min(10.0, 50 / math.sqrt(count)))
    _draw_links(axes, topology, places, drawn, scale, radius)
    _draw_nodes(axes, chart, report, topology, places, lengths, scale, radius)

    if has_kernels:
        bar = figure.add_axes(((width + 20) / whole, 1 - 100 / height, 12 / whole, 85 / height))
        figure.colorbar(scale, bar, label="terms", ticks=MaxNLocator(5, integer=True, min_n_ticks=1))
        bar.grid(visible=False)
    keys = [
        Line2D([], [], ls="", marker=shape, mfc="white", mec="black", ms=7, label=role)
        for role, (shape, _) in _SHAPES.items()
    ]
    keys.append(Line2D([], [], color=GREY, label="forwards" if has_kernels else "in use"))
    keys.append(Line2D([], [], color=_UNUSED, label="unused"))
    figure.legend(handles=keys, loc="upper left", bbox_to_anchor=((width + 8) / whole, 1 - 108 / height))
    return chart


def _terms_drawn(report: Report, topology: Topology) -> dict[int, int]:
    """For each link in use, the most that any of its edges drew."""
    network = first_plan(topology, report["nodes"].get(topology.source))
    drawn = dict.fromkeys(network.links if network and topology.layout == "links" else (), 0)
    for node in report["nodes"].values():
        if network and (epoch := epoch_at(node, 0)):
            for edge in epoch["edges"]:
                link = network.edges[edge["edge"]].link
                terms = 0 if edge["last_drawn_step"] is None else edge["last_drawn_step"] + 1
                drawn[link] = max(terms, drawn.get(link, 0))
    return drawn


def _draw_links(
    axes: Axes,
    topology: Topology,
    places: Places,
    drawn: dict[int, int],
    scale: ScalarMappable,
    radius: float,
) -> None:
    pairs = [(min(link.tail, link.head), max(link.tail, link.head)) for link in topology.links]
    total, seen = Counter(pairs), Counter[tuple[str, str]]()
    arrows = []
    for index, (link, pair) in enumerate(zip(topology.links, pairs, strict=True)):
        tail, head = complex(*places[link.tail]), complex(*places[link.head])
        length = abs(head - tail) or 1.0
        along = (head - tail) / length
        # Links between the same two nodes run side by side.
        aside = (seen[pair] - (total[pair] - 1) / 2) * min(0.7, 2 / total[pair]) * radius
        aside *= 1 if link.tail == pair[0] else -1
        seen[pair] += 1
        gap = min(1.25 * radius, length / 3)
        arrows.append((drawn.get(index, -1), tail + along * (gap + 1j * aside), along * (length - 2 * gap)))

    for terms in sorted({terms for terms, _, _ in arrows}):
        starts, spans = np.transpose([arrow[1:] for arrow in arrows if arrow[0] == terms])
        colour = scale.to_rgba(np.array(terms)) if terms > 0 else GREY if terms == 0 else _UNUSED
        thickness = radius / 4 if terms > 0 else radius / 9
        head = 3.2 if terms > 0 else 6
        axes.quiver(
            starts.real, starts.imag, spans.real, spans.imag, color=[colour], angles="xy", units="xy",
            scale=1, width=thickness, headwidth=head, headlength=1.3 * head, headaxislength=1.2 * head,
        )  # fmt: skip


def _draw_nodes(
    axes: Axes,
    chart: Chart,
    report: Report,
    topology: Topology,
    places: Places,
    lengths: dict[str, int],
    scale: ScalarMappable,
    radius: float,
) -> None:
    inside = radius >= 9 and all(len(node.name) <= 2 for node in topology.nodes)
    for node in topology.nodes:
        x, y = places[node.name]
        length = lengths.get(node.name)
        words = [node.name, node.role]
        if topology.layout != "links":
            words.append("L_v unknown" if length is None else f"L_v {length - 1}")
        if (sink := report["sinks"].get(node.name)) and (step := sink["first_decoding_step"]) is not None:
            words.append(f"T_r {step}")
        face: Any = "white" if length is None else tuple(scale.to_rgba(np.array(length)))
        shape, size = _SHAPES[node.role]
        gid = chart.tooltip(", ".join(words))
        axes.plot(x, y, shape, ms=2 * radius * size, mfc=face, mec="#222222", mew=0.6, gid=gid)
        if inside:
            axes.text(x, y, node.name, ha="center", va="center_baseline", color=ink_on(to_rgb(face)))
        elif len(topology.nodes) <= _MOST_LABELS or node.role == "source":
            box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.5}
            axes.text(x, y + 1.3 * radius + 2, short(node.name, 18), ha="center", va="bottom", bbox=box)
