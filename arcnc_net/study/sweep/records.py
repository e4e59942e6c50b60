"""What a sweep keeps of one run: a flat record, and under "sinks" a list for each column of sinks.csv."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from arcnc_net.study.simulator import Measures, simulate
from arcnc_net.study.sweep.points import Geometric, Point
from arcnc_net.testbed.report.merge import Report
from arcnc_net.topology.planning.plan import plan_code

Record = dict[str, Any]

_LATENCIES = ("p50", "p99", "max")


def simulated_records(job: tuple[Point, Sequence[int]], per_sink: bool) -> list[Record]:
    point, seeds = job
    records: list[Record] = []
    for seed in seeds:
        if not records or isinstance(point.network, Geometric):
            topology = point.topology(seed)
            network = plan_code(topology)
        outcome = simulate(topology, network, seed)
        steps = outcome.first_decoding_steps
        record = {
            "seed": seed,
            "ok": outcome.measures is not None,
            "singular_sinks": sum(step is None for step in steps.values()),
            "rate": network.rate,
            **(outcome.measures._asdict() if outcome.measures else dict.fromkeys(Measures._fields)),
        }
        sinks = {
            "sink": list(steps),
            "ok": [step is not None for step in steps.values()],
            "first_decoding_step": list(steps.values()),
            "kernel_degree": [outcome.kernel_degrees[sink] for sink in steps],
        }
        records.append(record | {"sinks": sinks} if per_sink else record)
    return records


def measured_record(report: Report, report_path: str) -> Record:
    """A run is as good as its worst sink. One that failed has no measures, so it cannot skew a mean."""
    sinks = report["sinks"]
    columns = {
        "sink": list(sinks),
        **{key: [sink[key] for sink in sinks.values()] for key in ("ok", "first_decoding_step")},
        "kernel_degree": [report["kernel_degrees"][name] for name in sinks],
        "first_decoding_ms": [sink["first_decoding_ms"] for sink in sinks.values()],
        **{
            f"latency_{key}_ms": [(sink["latency_ms"] or {}).get(key) for sink in sinks.values()]
            for key in _LATENCIES
        },
        **{key: [sink[key] for sink in sinks.values()] for key in ("goodput_bps", "bytes")},
    }
    wire = report["wire_bytes"]
    times = ["first_decoding_ms", *(f"latency_{key}_ms" for key in _LATENCIES)]
    measures = {
        **{key: report[key] for key in Measures._fields},
        **{key: _worst(max, columns[key]) for key in times},
        "goodput_bps": _worst(min, columns["goodput_bps"]),
        "bytes": report["bytes"],
        "dropped_datagrams": report["dropped_datagrams"],
        **{f"wire_{kind}_bytes": count for kind, count in wire.items()},
        "wire_bytes": sum(wire.values()),
    }
    return {
        "seed": report["seed"],
        "ok": report["ok"],
        "singular_sinks": sum(_singular(report["nodes"].get(name)) for name in sinks),
        "rate": report["rate"],
        **(measures if report["ok"] else dict.fromkeys(measures)),
        "bound_bps": report["bound_bps"],
        "epochs": len(report["epochs"]),
        "error": "; ".join(report["errors"]) or None,
        "report": report_path,
        "sinks": columns,
    }


def is_mishap(record: Record) -> bool:
    """A singular matrix is a result of RLNC. Any other failure may not happen again."""
    return not record["ok"] and not record["singular_sinks"]


def _singular(node: dict[str, Any] | None) -> bool:
    return node is not None and any(epoch.get("singular") for epoch in node["epochs"])


def _worst(pick: Callable[[Iterable[float]], float], values: list[Any]) -> float | None:
    return None if None in values else pick(values)
