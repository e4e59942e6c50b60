"""A sweep's results for people: what its settings are called, and its tables."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from rich.console import RenderableType
from rich.text import Text

from arcnc_net.study.sweep import measures
from arcnc_net.study.sweep.points import OPTION_PREFIX, Group
from arcnc_net.study.sweep.results import PointResult, Results
from arcnc_net.study.tables import UNKNOWN, Sheet, number, with_margin
from arcnc_net.testbed.report.wording import ENOUGH_SAMPLES, FEW_MARK, FEW_NOTE
from arcnc_net.topology.model import setting_text
from arcnc_net.topology.units import format_bandwidth, format_duration, format_fraction, format_size

# Those with a unit can be the x axis of a plot, by this preference.
NUMERIC_SETTINGS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "size": ("size", str),
    "loss": ("loss", format_fraction),
    "delay_s": ("delay", format_duration),
    "jitter_s": ("jitter", format_duration),
    "bandwidth_bps": ("bandwidth", format_bandwidth),
    "uplink_bps": ("uplink", format_bandwidth),
    "downlink_bps": ("downlink", format_bandwidth),
    "burst": ("burst", "{:g}".format),
    "queue_s": ("queue", format_duration),
    "queue_bytes": ("queue", format_size),
    "warm_up_s": ("warm-up", format_duration),
    "mtu": ("mtu", str),
    "field": ("q", str),
    "rate_limit": ("rate", str),
}
_SELF_EXPLAINING = ("topology", "scheme", "feedback", "input", "link_trace")
_PLACES = {
    "simulator": "the simulator",
    "virtual": "the virtual clock",
    "processes": "real processes",
    "mininet": "Mininet",
}
_HOST_MARK = "†"
_HOST_NOTE = f"{_HOST_MARK} In some runs the host, and not the network, set the figures."
_INCOMPLETE_MARK = "‡"
_INCOMPLETE_NOTE = f"{_INCOMPLETE_MARK} Incomplete: some runs dropped datagrams, which have no latency."


def varying(points: Sequence[PointResult]) -> list[str]:
    """The settings that tell the points apart. None that the topology or the scheme implies counts."""
    networks = grouped(points, ["topology"]).values()
    schemes = grouped(points, ["topology", "scheme"]).values()
    keys = [
        key
        for key in points[0].settings
        if any(len(grouped(same, [key])) > 1 for same in (schemes if is_option(key) else networks))
    ]
    return ["topology"] * (len(networks) > 1) + keys


def grouped(points: Sequence[PointResult], keys: Sequence[str]) -> dict[tuple[Any, ...], list[PointResult]]:
    groups: dict[tuple[Any, ...], list[PointResult]] = {}
    for point in points:
        groups.setdefault(tuple(point.settings[key] for key in keys), []).append(point)
    return groups


def is_option(key: str) -> bool:
    return key.startswith(OPTION_PREFIX)


def setting_name(key: str) -> str:
    return NUMERIC_SETTINGS[key][0] if key in NUMERIC_SETTINGS else key.removeprefix(OPTION_PREFIX)


def setting_value(key: str, value: Any) -> str:
    if value is None:
        return "auto" if key == "rate_limit" else UNKNOWN
    return NUMERIC_SETTINGS[key][1](value) if key in NUMERIC_SETTINGS else setting_text(value)


def describe(point: PointResult, keys: Sequence[str]) -> str:
    """Such as `arcnc, q = 16, paced, loss 1%`."""
    values = {key: setting_value(key, point.settings[key]) for key in keys}
    values = {key: text for key, text in values.items() if not (is_option(key) and text == UNKNOWN)}
    return ", ".join(
        text if key in _SELF_EXPLAINING else f"{setting_name(key)}{' =' * (key == 'field')} {text}"
        for key, text in values.items()
    )


def sweep_sheets(results: Results) -> dict[str, Sheet]:
    """By their titles."""
    sheets = {
        group.name or "Points": _points_sheet(results.members(group), _columns(results, group))
        for group in results.groups
    }
    if results.real_checks:
        sheets["Real runs beside the virtual runs of the same seeds"] = _real_checks_sheet(results)
    return sheets


def _columns(results: Results, group: Group) -> list[measures.Measure]:
    """What the group plots, if it says so."""
    code = [measures.T_AVG, measures.T_MAX, measures.W_AVG]
    if results.testbed == "simulator":
        return code
    chosen = [measures.PLOTS[name].measure for name in group.plots if name != "success"] or [
        *(measures.T_AVG, measures.FIRST_DECODING, measures.LATENCY, measures.LATENCY_TAIL),
        *(measures.PER_BYTE, measures.OVERHEAD, measures.GOODPUT),
    ]
    chosen = [leading(measure, results.members(group)) for measure in chosen]
    percentiles = [measure for measure in chosen if measure.percentile]
    latency = [measures.FLOOR, *percentiles, measures.SAMPLES] if percentiles else []
    return list(dict.fromkeys([*(measure for measure in chosen if measure in code), *latency, *chosen]))


def leading(measure: measures.Measure, points: Sequence[PointResult]) -> measures.Measure:
    """The steady state's bytes take the place of the whole run's, if all points have them."""
    measured = [point for point in points if point.estimate(measures.PER_BYTE.key)]
    is_steady = measured and all(point.estimate(measures.STEADY_PER_BYTE.key) for point in measured)
    return measures.STEADY_PER_BYTE if measure == measures.PER_BYTE and is_steady else measure


def _points_sheet(points: Sequence[PointResult], shown: Sequence[measures.Measure]) -> Sheet:
    keys = _label_keys(points)
    rows = [
        [
            *(setting_value(key, point.settings[key]) for key in keys),
            _successes(point),
            *(_cell(point, measure) for measure in shown),
        ]
        for same in grouped(points, ["topology"]).values()
        for point in same
    ]
    headings = [*map(setting_name, keys), "ok", *(measure.label for measure in shown)]
    return Sheet(headings, rows, len(keys), _notes(rows, len(keys)))


def _real_checks_sheet(results: Results) -> Sheet:
    """A seed builds the same code on both clocks, so any difference is the host's."""
    keys = _label_keys(results.real_checks)
    shown = (measures.LATENCY, measures.WIRE, measures.GOODPUT)
    rows = []
    for real in results.real_checks:
        seeds = {run["seed"] for run in real.runs}
        twin = next(point for point in results.own_points if point.is_twin_of(real))
        virtual = replace(twin, runs=[run for run in twin.runs if run["seed"] in seeds])
        means = [_mean(point, measure) for measure in shown for point in (virtual, real)]
        rows.append([*(setting_value(key, real.settings[key]) for key in keys), _successes(real), *means])
    pairs = [heading for measure in shown for heading in (f"virtual {measure.label}", "real")]
    return Sheet([*map(setting_name, keys), "ok", *pairs], rows, len(keys), _notes(rows, len(keys)))


def too_few_samples(point: PointResult, measure: measures.Measure) -> bool:
    """Whether the measure is a percentile, and some run had too few samples for it."""
    counts = [run["latency_samples"] for run in point.runs if run.get("latency_samples")]
    return bool(measure.percentile and counts and min(counts) < ENOUGH_SAMPLES[measure.percentile])


def caption(results: Results) -> str:
    made = len(results.runs)
    count = f"{made:,}" if made == results.planned else f"{made:,} of {results.planned:,}"
    real = sum(len(point.runs) for point in results.real_checks)
    place = _PLACES[results.testbed] + (f", but for {real:,} on real processes" if real else "")
    worst = "" if results.testbed == "simulator" else ", each taken at a run's worst sink"
    return f"{count} runs on {place}. Means over the runs that succeeded{worst}, with 95% intervals."


def render(results: Results, sheets: dict[str, Sheet]) -> Iterator[RenderableType]:
    yield Text(results.name, style="bold")
    yield Text(caption(results))
    for title, sheet in sheets.items():
        if len(sheets) > 1:
            yield Text(title, style="bold")
        yield sheet.as_table()
        if sheet.note:
            yield Text(sheet.note)


def _label_keys(points: Sequence[PointResult]) -> list[str]:
    return ["topology", *(key for key in varying(points) if key != "topology")]


def _successes(point: PointResult) -> str:
    marks = _HOST_MARK * bool(point.host_limited) + _INCOMPLETE_MARK * point.incomplete
    return f"{sum(run['ok'] for run in point.runs):,}/{len(point.runs):,}{marks}"


def _mean(point: PointResult, measure: measures.Measure) -> str:
    estimate = point.estimate(measure.key)
    return number(estimate.mean * measure.scale if estimate else None)


def _cell(point: PointResult, measure: measures.Measure) -> str:
    if measure in (measures.FLOOR, measures.SAMPLES):
        return _mean(point, measure)
    return with_margin(point.estimate(measure.key), measure.scale) + FEW_MARK * too_few_samples(
        point, measure
    )


def _notes(rows: list[list[str]], labels: int) -> str:
    cells = "".join(cell for row in rows for cell in row[labels:])
    notes = {_INCOMPLETE_MARK: _INCOMPLETE_NOTE, FEW_MARK: FEW_NOTE, _HOST_MARK: _HOST_NOTE}
    return " ".join(note for mark, note in notes.items() if mark in cells)
