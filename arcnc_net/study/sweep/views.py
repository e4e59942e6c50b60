"""A sweep's results for people: what its measures and settings are called, and its table."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from rich.console import RenderableType
from rich.text import Text

from arcnc_net.study.sweep.results import PointResult, Results
from arcnc_net.study.tables import UNKNOWN, Sheet, with_margin
from arcnc_net.topology.units import format_bandwidth, format_duration, format_fraction


class Measure(NamedTuple):
    key: str
    name: str
    unit: str = ""
    scale: float = 1.0
    logarithmic: bool = False

    @property
    def label(self) -> str:
        return f"{self.name}, {self.unit}" if self.unit else self.name


T_AVG = Measure("t_avg", "T_avg", "steps")
T_MAX = Measure("t_max", "T_max", "steps")
W_AVG = Measure("w_avg", "W_avg", "bits")
SUCCESS = Measure("ok", "runs that succeed", "%", 100)
FIRST_DECODING = Measure("first_decoding_ms", "first decoding", "ms")
LATENCY = Measure("latency_p50_ms", "latency p50", "ms")
LATENCY_TAIL = Measure("latency_p99_ms", "latency p99", "ms")
HEADERS = Measure("wire_kernel_headers_bytes", "kernel headers", "bytes", logarithmic=True)
REPAIR = Measure("wire_repair_bytes", "repair", "bytes", logarithmic=True)
WIRE = Measure("wire_bytes", "all on the wire", "MB", 1e-6)
GOODPUT = Measure("goodput_bps", "goodput", "Mbit/s", 1e-6)

# Those with a unit can be the x axis of a plot, by this preference.
NUMERIC_SETTINGS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "loss": ("loss", format_fraction),
    "delay_s": ("delay", format_duration),
    "jitter_s": ("jitter", format_duration),
    "bandwidth_bps": ("bandwidth", format_bandwidth),
    "mtu": ("mtu", str),
    "field": ("q", str),
    "rate_limit": ("rate", str),
}
_SELF_EXPLAINING = ("topology", "scheme", "feedback", "input")


def varying(points: Sequence[PointResult]) -> list[str]:
    """The settings that tell the points apart. One that only follows from the topology does not count."""
    networks = grouped(points, ["topology"]).values()
    keys = [key for key in points[0].settings if any(len(grouped(same, [key])) > 1 for same in networks)]
    return ["topology"] * (len(networks) > 1) + keys


def grouped(points: Sequence[PointResult], keys: Sequence[str]) -> dict[tuple[Any, ...], list[PointResult]]:
    groups: dict[tuple[Any, ...], list[PointResult]] = {}
    for point in points:
        groups.setdefault(tuple(point.settings[key] for key in keys), []).append(point)
    return groups


def setting_name(key: str) -> str:
    return NUMERIC_SETTINGS[key][0] if key in NUMERIC_SETTINGS else key


def setting_value(key: str, value: Any) -> str:
    if value is None:
        return "auto" if key == "rate_limit" else UNKNOWN
    return NUMERIC_SETTINGS[key][1](value) if key in NUMERIC_SETTINGS else str(value)


def describe(point: PointResult, keys: Sequence[str]) -> str:
    """Such as `arcnc, q 16, paced, loss 1%`."""
    values = {key: setting_value(key, point.settings[key]) for key in keys}
    return ", ".join(
        text if key in _SELF_EXPLAINING else f"{setting_name(key)} {text}" for key, text in values.items()
    )


def sweep_sheet(results: Results) -> Sheet:
    keys = ["topology", *(key for key in varying(results.points) if key != "topology")]
    measures = [T_AVG, T_MAX, W_AVG]
    if results.testbed == "processes":
        measures = [T_AVG, FIRST_DECODING, LATENCY, LATENCY_TAIL, HEADERS, GOODPUT]
    rows = [
        [
            *(setting_value(key, point.settings[key]) for key in keys),
            f"{sum(run['ok'] for run in point.runs):,}/{len(point.runs):,}",
            *(with_margin(point.estimate(measure.key), measure.scale) for measure in measures),
        ]
        for same in grouped(results.points, ["topology"]).values()
        for point in same
    ]
    return Sheet([*map(setting_name, keys), "ok", *(measure.label for measure in measures)], rows, len(keys))


def caption(results: Results) -> str:
    made, place = len(results.runs), "the simulator" if results.testbed == "simulator" else "real processes"
    count = f"{made:,}" if made == results.planned else f"{made:,} of {results.planned:,}"
    worst = ", each taken at a run's worst sink" if results.testbed == "processes" else ""
    return f"{count} runs on {place}. Means over the runs that succeeded{worst}, with 95% intervals."


def render(results: Results, sheet: Sheet) -> Iterator[RenderableType]:
    yield Text(results.name, style="bold")
    yield Text(caption(results))
    yield sheet.as_table()
