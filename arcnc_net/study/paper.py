"""The paper's result figures: which points make each curve, and what the paper says of them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from arcnc_net.study import theory
from arcnc_net.study.estimate import Estimate
from arcnc_net.study.sweep.measures import T_AVG, W_AVG
from arcnc_net.study.sweep.points import Point, Sweep, parse_network
from arcnc_net.study.sweep.results import Results
from arcnc_net.study.tables import Sheet, with_margin
from arcnc_net.topology.files.read import BUNDLED
from arcnc_net.topology.overrides import Overrides

RUNS = 1000
_FIELDS = (2, 4, 16, 64, 256)

Place = tuple[str, int]  # a network as a sweep file names it, and q


class Stated(NamedTuple):
    """What the paper's text gives. Its plots are not to be had as numbers."""

    place: Place
    measure: str
    value: float
    words: str


@dataclass(frozen=True)
class Figure:
    name: str
    title: str
    x_label: str
    curves: dict[str, dict[int, Place]]
    theory: dict[str, dict[str, Callable[[int], float]]] = field(
        default_factory=dict
    )  # by measure, then label
    stated: tuple[Stated, ...] = ()
    logarithmic: bool = False


def _by_field(widths: Iterable[int], rate: Callable[[int], int]) -> dict[str, dict[int, Place]]:
    return {f"q = {q}": {n: (f"combination {n} {rate(n)}", q) for n in widths} for q in _FIELDS}


def _delay_bounds(rate: Callable[[int], int]) -> dict[str, Callable[[int], float]]:
    return {
        "ET_UB, q = 2": lambda n: theory.et_upper_bound(rate(n), 2),
        "exact, q = 2": lambda n: theory.et_exact(rate(n), 2),
        "ET_LB, q = 2": lambda n: theory.et_lower_bound(rate(n), 2),
    }


def _geometric(sizes: dict[int, tuple[int, int]]) -> dict[str, dict[int, Place]]:
    return {
        kind: {x: (f"geometric {nodes} {sinks}{flag}", 4) for x, (nodes, sinks) in sizes.items()}
        for kind, flag in (("acyclic", ""), ("cyclic", " cyclic"))
    }


FIGURES = (
    Figure(
        "combination-m2",
        "Combination networks with m = 2",
        "relays n",
        _by_field(range(4, 17, 2), lambda n: 2),
        {
            "t_avg": _delay_bounds(lambda n: 2),
            "w_avg": {"RLNC at 99%": lambda n: theory.rlnc_bits(n * (n - 1) // 2, 1)},
        },
        (
            Stated(("combination 4 2", 2), "t_avg", 1.3, "about 1.3"),
            Stated(("combination 16 2", 2), "t_avg", 1.3, "about 1.3"),
            Stated(("combination 16 2", 2), "w_avg", 6.3, "about 6.3"),
            Stated(("combination 16 2", 256), "t_avg", 0.004, "close to 0.004"),
        ),
    ),
    Figure(
        "combination-n2m",
        "Combination networks with n = 2m",
        "relays n",
        _by_field(range(4, 13, 2), lambda n: n // 2),
        {"t_avg": _delay_bounds(lambda n: n // 2)},
        (
            Stated(("combination 4 2", 2), "t_avg", 1.27, "about 1.27"),
            Stated(("combination 12 6", 2), "t_avg", 1.45, "about 1.45"),
        ),
    ),
    Figure(
        "shuttle",
        "The shuttle",
        "field size q",
        {"simulated": {2**bits: ("shuttle", 2**bits) for bits in range(1, 9)}},
        {
            "t_avg": {"the paper's limit": lambda q: 1},
            "w_avg": {"the paper's limit": lambda q: 2 * (q.bit_length() - 1)},
        },
        (
            Stated(("shuttle", 2), "t_avg", 5.1, "5.1"),
            Stated(("shuttle", 256), "t_avg", 1, "tends to 1"),
            Stated(("shuttle", 256), "w_avg", 16, "tends to 2 log2 q = 16"),
        ),
        logarithmic=True,
    ),
    Figure(
        "geometric-sinks",
        "Geometric networks of 25 nodes, q = 4",
        "sinks",
        _geometric({sinks: (25, sinks) for sinks in (2, 3, 4, 6, 8, 10, 12)}),
        {"t_avg": {"the paper's ceiling": lambda sinks: 1}},
    ),
    Figure(
        "geometric-nodes",
        "Geometric networks with 3 sinks, q = 4",
        "nodes",
        _geometric({nodes: (nodes, 3) for nodes in range(10, 46, 5)}),
        {"t_avg": {"the paper's ceiling": lambda nodes: 1}},
    ),
    Figure(
        "sparsified",
        "Sparsified combination networks with m = 2, q = 2",
        "relays n",
        {
            kind: {n: (f"sparsified {n} 2{flag}", 2) for n in (4, 8, 16, 32, 64, 128)}
            for kind, flag in (("plain", ""), ("extended", " extension"))
        },
        {
            "t_avg": _delay_bounds(lambda n: 2),
            "w_avg": {
                "bound, plain": lambda n: theory.sparsified_memory_bound(n, 2, 2),
                "RLNC at 99%": lambda n: theory.rlnc_bits(n - 1, 1),
            },
        },
        logarithmic=True,
    ),
)


def paper_sweep() -> Sweep:
    """Cyclic networks get the paper's forced zeros. Its algorithm for acyclic ones has none."""
    places = dict.fromkeys(
        place for figure in FIGURES for curve in figure.curves.values() for place in curve.values()
    )
    networks = {label: parse_network(label, BUNDLED) for label in {label for label, _ in places}}
    points = []
    for label, q in places:
        cyclic = label == "shuttle" or label.endswith(" cyclic")
        overrides = Overrides(field=q, delays="indexed" if cyclic else "minimal")
        points.append(Point(label, networks[label], overrides, range(RUNS)))
    return Sweep("paper", "simulator", tuple(points), per_sink=False, paper=True)


def estimate_at(results: Results, place: Place, measure: str) -> Estimate | None:
    points = (
        point for point in results.points if (point.settings["topology"], point.settings["field"]) == place
    )
    return next((point.estimate(measure) for point in points), None)


def stated_sheet(results: Results) -> Sheet:
    """Each value that the paper states, beside ours."""
    names = {measure.key: measure.name for measure in (T_AVG, W_AVG)}
    rows = [
        [place[0], str(place[1]), names[measure], words, with_margin(estimate_at(results, place, measure))]
        for figure in FIGURES
        for place, measure, _, words in figure.stated
    ]
    geometric = [point for point in results.points if point.settings["topology"].startswith("geometric")]
    if delays := [estimate for point in geometric if (estimate := point.estimate("t_avg"))]:
        slowest = with_margin(max(delays, key=lambda estimate: estimate.mean))
        rows.append(["geometric, the slowest", "4", "T_avg", "below 1", slowest])
    return Sheet(["network", "q", "measure", "the paper", "ours"], rows, labels=4)
