"""What a sweep keeps of one run: a flat record, and under "sinks" a list for each column of sinks.csv."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, cast

from arcnc_net.study.simulator import Measures, simulate
from arcnc_net.study.sweep.points import Point
from arcnc_net.testbed.report.costs import costs, payload_bytes
from arcnc_net.testbed.report.emulation import applied_means
from arcnc_net.testbed.report.run_report import LatencyParts, Report, SinkResult
from arcnc_net.topology.model import Topology
from arcnc_net.topology.naming import Geometric
from arcnc_net.topology.planning.floor import shortest_paths
from arcnc_net.topology.planning.plan import plan_code
from arcnc_net.topology.traces.read import averaged

Record = dict[str, Any]

NOT_COLUMNS = ("sinks", "latency_quantiles_ms")
_NO_PARTS = dict.fromkeys(LatencyParts.__annotations__)
OVERHEAD_KINDS = ("padding", "redundant", "kernel_headers", "chunk_heads", "framing", "control", "repair")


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


def measured_record(report: Report, topology: Topology) -> Record:
    """A run is as good as its worst sink. One that failed has no measures, so it cannot skew a mean."""
    rows = [_sink_row(name, sink, report["kernel_degrees"][name]) for name, sink in report["sinks"].items()]
    columns = {key: [row[key] for row in rows] for key in rows[0]}
    times = ("first_decoding_ms", "latency_p50_ms", "latency_p99_ms", "latency_max_ms", "latency_floor_ms")
    slowest = max(
        report["sinks"].values(), key=lambda sink: sink["latency_ms"]["p50"] if sink["latency_ms"] else 0
    )
    goodput, capacity = _worst(min, columns["goodput_bps"]), report["capacity_bps"]
    measures = {
        "t_avg": report["t_avg"],
        "t_max": report["t_max"],
        "w_avg": report["w_avg"],
        **{key: _worst(max, columns[key]) for key in times},
        **{f"latency_{part}_ms": ms for part, ms in (slowest["latency_parts_ms"] or _NO_PARTS).items()},
        "shortest_path_ms": _shortest_path_ms(averaged(topology, applied_means(topology, report["nodes"]))),
        "latency_samples": _worst(min, columns["latency_samples"]),
        "latency_quantiles_ms": slowest["latency_quantiles_ms"],
        "goodput_bps": goodput,
        "capacity_share": goodput / capacity if goodput and capacity else None,
        "bytes": report["bytes"],
        "dropped_datagrams": report["dropped_datagrams"],
        **_byte_counts(report),
        **_per_byte(report),
    }
    return {
        "seed": report["seed"],
        "ok": report["ok"],
        "complete": report["complete"],
        "singular_sinks": sum(
            any(epoch.get("singular") for epoch in node["epochs"]) for node in report["nodes"].values()
        ),
        "rate": report["rate"],
        **(measures if report["ok"] else dict.fromkeys(measures)),
        "bound_bps": report["bound_bps"],
        "capacity_bps": report["capacity_bps"],
        "planned_bps": report["planned_bps"],
        "host_limited": report["host"]["limited"],
        "epochs": len(report["epochs"]),
        "error": "; ".join(report["errors"]) or None,
        "report": None,
        "sinks": columns,
    }


def is_mishap(record: Record) -> bool:
    """A singular matrix is a result of RLNC. Any other failure may not happen again."""
    return not record["ok"] and not record["singular_sinks"]


def _sink_row(name: str, sink: SinkResult, kernel_degree: int | None) -> Record:
    latency = sink["latency_ms"]
    return {
        "sink": name,
        "ok": sink["ok"],
        "first_decoding_step": sink["first_decoding_step"],
        "kernel_degree": kernel_degree,
        "first_decoding_ms": sink["first_decoding_ms"],
        "latency_p50_ms": latency["p50"] if latency else None,
        "latency_p99_ms": latency["p99"] if latency else None,
        "latency_max_ms": latency["max"] if latency else None,
        "latency_floor_ms": sink["latency_floor_ms"],
        "latency_samples": latency["count"] if latency else 0,
        "goodput_bps": sink["goodput_bps"],
        "bytes": sink["bytes"],
        "dropped_datagrams": sink["dropped_datagrams"],
    }


def _byte_counts(report: Report) -> Record:
    """An overhead is a share of the payload's own bytes."""
    parts = {part.kind.replace(" ", "_"): part.bytes for part in costs(report)}
    if report["symbol_bytes"]:
        parts["redundant"] = report["symbol_bytes"]["redundant"]
    total, payload = sum(parts.values()), payload_bytes(report)
    return {
        **{f"wire_{kind}_bytes": count for kind, count in report["wire_bytes"].items()},
        "wire_bytes": total,
        **{
            f"symbol_{kind}_bytes": parts.get(kind)
            for kind in ("payload", "chunk_heads", "padding", "redundant")
        },
        "overhead": total / payload - 1 if payload else None,
        **{f"overhead_{kind}": parts[kind] / payload if payload else None for kind in OVERHEAD_KINDS},
    }


def _per_byte(report: Report) -> Record:
    """For each byte of the user's data, in all and by kind."""
    steady, start = report["steady"], report["start"]
    steady_wire = cast(dict[str, int], steady["wire_bytes"]) if steady else {}
    record: Record = {"data_bytes": report["data_bytes"]}
    for name, wire, data in (
        ("wire_per_byte", cast(dict[str, int], report["wire_bytes"]), report["data_bytes"]),
        ("steady_wire_per_byte", steady_wire, steady["data_bytes"] if steady else None),
    ):
        record[name] = sum(wire.values()) / data if data else None
        record |= {f"{name}_{kind}": wire[kind] / data if data else None for kind in report["wire_bytes"]}
    return record | {
        "steady_seconds": steady["seconds"] if steady else None,
        "steady_wire_bytes": sum(steady_wire.values()) if steady else None,
        "start_seconds": start["seconds"],
        "start_wire_bytes": start["wire_bytes"] if steady else None,
    }


def _shortest_path_ms(topology: Topology) -> float | None:
    """To the farthest sink: what no scheme can beat."""
    delays = [link.shaping.delay for link in topology.links]
    paths = shortest_paths(topology, delays.__getitem__)
    return (
        round(1000 * max(sum(delays[index] for index in paths[sink]) for sink in topology.sinks), 3) or None
    )


def _worst(pick: Callable[[Iterable[float]], float], values: list[Any]) -> float | None:
    return None if None in values else pick(values)
