"""What `arcnc sim` tells: means with their intervals, beside the paper's bounds."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate
from statistics import fmean, variance
from typing import Any

from rich.console import RenderableType
from rich.text import Text

from arcnc_net.registry import SCHEMES
from arcnc_net.study.bounds import bounds_for
from arcnc_net.study.estimate import Estimate, estimate_mean, estimate_share
from arcnc_net.study.simulator import Measures, Tally, kernel_rule
from arcnc_net.study.tables import number, table
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.plan import plan_code

Summary = dict[str, Any]

_SINKS_SHOWN = 12
_STEPS_SHOWN = 12
_BOUND_NAMES = {
    "et_lower": "ET_LB, below E[T_avg]",
    "et_approximation": "E[T_avg] by the paper's approximation",
    "et_exact": "E[T_avg], exactly",
    "et_upper": "ET_UB, above E[T_avg]",
    "variance_upper": "bound on var T_avg",
    "variance_upper_as_printed": "the same, as printed",
    "w_avg_upper": "bound on E[W_avg]",
    "t_max_upper": "bound on E[T_max], from Theorem 1",
    "rlnc_field": "field size for RLNC to succeed 99 times in 100",
    "rlnc_bits": "its W_avg",
    "binary_block_length": "block length of the deterministic binary code",
}


def summarize(topology: Topology, tally: Tally, first_seed: int) -> Summary:
    """The JSON of `arcnc sim`. T_avg, T_max and W_avg are means over the runs in which all sinks decode."""
    network = plan_code(topology)
    estimates = {
        name: estimate_mean([getattr(run, name) for run in tally.measures]) if tally.measures else None
        for name in Measures._fields
    }
    estimates["decoded"] = estimate_share(len(tally.measures), tally.runs)
    last_steps = Counter(run.t_max for run in tally.measures)
    decoded_by = list(accumulate(last_steps[step] for step in range(max(last_steps, default=-1) + 1)))
    return {
        "format": 1,
        "kind": "sim",
        "name": topology.name,
        "scheme": topology.scheme,
        "field": topology.field,
        "delays": topology.delays,
        "rate": network.rate,
        "seed": first_seed,
        "runs": tally.runs,
        **{name: estimate and estimate.mean for name, estimate in estimates.items()},
        "ci95": {name: _interval(estimate) for name, estimate in estimates.items()},
        "t_avg_variance": variance([run.t_avg for run in tally.measures])
        if len(tally.measures) > 1
        else None,
        "success_by_step": [count / tally.runs for count in decoded_by],
        "sinks": {sink: _sink(steps) for sink, steps in tally.first_decoding_steps.items()},
        "kernel_degrees": {
            node: fmean(counts, counts.values()) for node, counts in tally.kernel_degrees.items()
        },
        "bounds": bounds_for(network, topology.field, len(decoded_by))
        if kernel_rule(topology).is_the_papers
        else {},
    }


def _sink(steps: Counter[int | None]) -> dict[str, Any]:
    decoded = [step for step in steps.elements() if step is not None]
    estimate = estimate_mean(decoded) if decoded else None
    return {
        "first_decoding_step": estimate and estimate.mean,
        "ci95": _interval(estimate),
        "singular_runs": steps[None],
    }


def _interval(estimate: Estimate | None) -> list[float] | None:
    if estimate is None or estimate.low is None or estimate.high is None:
        return None
    return [estimate.low, estimate.high]


def render(summary: Summary) -> Iterator[RenderableType]:
    runs, seed = summary["runs"], summary["seed"]
    seeds = f"seed {seed}" if runs == 1 else f"{runs:,} runs, seeds {seed} to {seed + runs - 1}"
    title = (
        f"{summary['name']}: {summary['scheme']} over GF({summary['field']}), rate {summary['rate']}, {seeds}"
    )
    yield Text(title, style="bold")
    yield Text("The paper's model: noiseless edges and instant ACKs.")
    yield _means(summary)
    if summary["decoded"] < 1:
        failed = round(runs * (1 - summary["decoded"]))
        yield Text(
            f"In {failed:,} of {runs:,} runs a sink's matrix is singular. T and W are those of the others.",
            style="yellow",
        )
    yield from _sinks(summary)
    if summary["bounds"] and runs > 1:
        yield from _theory(summary)


def _means(summary: Summary) -> RenderableType:
    rows = table("", "mean", "95% interval")
    names = {"t_avg": "T_avg", "t_max": "T_max", "w_avg": "W_avg, bits"}
    scheme = SCHEMES[summary["scheme"]]
    if scheme.draws and not scheme.grows:
        names["decoded"] = "all sinks decode"
    for key, name in names.items():
        rows.add_row(name, number(summary[key], 4), _span(summary["ci95"][key]))
    if summary["t_avg_variance"] is not None:
        rows.add_row("var T_avg", number(summary["t_avg_variance"], 4), "")
    return rows


def _sinks(summary: Summary) -> Iterator[RenderableType]:
    sinks = summary["sinks"]
    singular = summary["decoded"] < 1
    rows = table("sink", "T_r", "95% interval", "L_v", *["singular"] * singular)
    names = list(sinks)
    if len(names) > _SINKS_SHOWN:
        names.sort(
            key=lambda name: (-sinks[name]["singular_runs"], -(sinks[name]["first_decoding_step"] or 0))
        )
    for name in names[:_SINKS_SHOWN]:
        sink = sinks[name]
        cells = [
            number(sink["first_decoding_step"], 4),
            _span(sink["ci95"]),
            number(summary["kernel_degrees"][name], 4),
        ]
        rows.add_row(Text(name), *cells, *[f"{sink['singular_runs']:,}"] * singular)
    yield rows
    if len(names) > _SINKS_SHOWN:
        yield Text(f"These are the slowest {_SINKS_SHOWN} of {len(names):,} sinks. --json lists all.")


def _theory(summary: Summary) -> Iterator[RenderableType]:
    bounds = summary["bounds"]
    rows = table("theory", "")
    for key, name in _BOUND_NAMES.items():
        if key in bounds:
            rows.add_row(Text(name), number(bounds[key], 4))
    yield rows

    pairs = list(zip(summary["success_by_step"], bounds["success_by_step"], strict=True))
    rows = table("step t", "P(T_max ≤ t)", "Theorem 1")
    for step, (measured, promised) in enumerate(pairs[:_STEPS_SHOWN]):
        rows.add_row(str(step), f"{measured:.4f}", f"{promised:.4f}")
    yield rows
    if any(_clearly_below(measured, promised, summary["runs"]) for measured, promised in pairs):
        yield Text(
            "Theorem 1 promises more than this network gives: it ignores the delay that a code itself adds."
        )


def _clearly_below(share: float, chance: float, runs: int) -> bool:
    """By four standard errors and four runs, since every step is another opportunity for bad luck."""
    return chance - share > 4 * (math.sqrt(chance * (1 - chance) / runs) + 1 / runs)


def _span(interval: Sequence[float] | None) -> str:
    return " to ".join(number(end, 4) for end in interval) if interval else "-"
