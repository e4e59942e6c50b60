"""The keys of a run's report. docs/report.md says what each means."""

from collections.abc import Mapping
from typing import Any, Literal, TypedDict, cast

from arcnc_net.daemon.measuring.report_types import Latency, NodeReport, SymbolBytes
from arcnc_net.daemon.support.records import COUNTED_FROM, HEAD
from arcnc_net.registry import SCHEMES
from arcnc_net.testbed.report.host import HostVerdict
from arcnc_net.topology.model import Layout


class LatencyParts(TypedDict):
    paths: float
    code: float | None  # None for a scheme without steps, whose waits count as the rest
    wire: float
    rest: float


class SinkResult(TypedDict):
    ok: bool
    error: str | None
    first_decoding_step: int | None
    first_decoding_ms: float | None
    bytes: int | None
    sha256: str | None
    path: str | None
    datagrams: int | None
    dropped_datagrams: int | None
    goodput_bps: float | None
    latency_floor_ms: float | None
    latency_ms: Latency | None
    latency_parts_ms: LatencyParts | None
    latency_quantiles_ms: list[float] | None
    clock_uncertainty_ms: float | None


class EpochSummary(TypedDict):
    epoch: int
    rate: int | None
    sinks: list[str]
    started_ms: float | None
    cause: str | None
    recovery_ms: float | None


class WireBytes(TypedDict):
    symbols: int
    kernel_headers: int
    framing: int
    control: int
    repair: int


class Steady(TypedDict):
    seconds: float
    data_bytes: int
    wire_bytes: WireBytes
    wire_per_byte: float


class Start(TypedDict):
    seconds: float | None
    wire_bytes: int | None


class Report(TypedDict):
    format: int
    kind: Literal["run"]
    version: str
    ok: bool
    complete: bool
    errors: list[str]
    missing: list[str]
    idle: list[str]
    left_behind: list[str]
    name: str
    testbed: str
    session: int | None
    seed: int | None
    scheme: str
    scheme_options: dict[str, Any]
    layout: Layout
    feedback: str | None
    field: int
    rate: int | None
    t_avg: float | None
    t_max: int | None
    w_avg: float | None
    kernel_degrees: dict[str, int | None]
    content: str | None
    bytes: int | None
    data_bytes: int | None
    sha256: str | None
    dropped_datagrams: int | None
    bound_bps: float | None
    capacity_bps: float | None
    planned_bps: float | None
    advice: str | None
    emulation: dict[str, str]
    changing: list[str]
    host: HostVerdict
    sinks: dict[str, SinkResult]
    wire_bytes: WireBytes
    symbol_bytes: SymbolBytes | None
    wire_per_byte: float | None
    warm_up_s: float
    steady: Steady | None
    start: Start
    epochs: list[EpochSummary]
    topology: str
    nodes: dict[str, NodeReport]


def totals(report: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that follow from the others, and so hold for the reports of every release."""
    nodes = report["nodes"].values()
    source = next((node["source"] for node in nodes if node.get("source")), None)
    sinks = [node["sink"] for node in nodes if node.get("sink")]
    if source:
        offered = [source["datagrams"] + source["dropped_datagrams"]] * len(sinks)
    else:
        offered = [sink.get("offered_datagrams") or 0 for sink in sinks]
    has_all = all((sink["datagrams"] or 0) >= count for sink, count in zip(sinks, offered, strict=True))
    # `bytes` also counts each datagram's length field.
    witness = source or next((sink for sink in sinks if sink.get("verified")), None)
    data = witness["bytes"] - (HEAD.size - COUNTED_FROM) * (witness["datagrams"] or 0) if witness else None
    return {
        "complete": report["ok"] and has_all,
        "data_bytes": data,
        "wire_per_byte": sum(report["wire_bytes"].values()) / data if data else None,
        "warm_up_s": max((sink.get("warm_up_s", 0.0) for sink in sinks), default=0.0),
    }


def upgraded(stored: dict[str, Any]) -> Report:
    """A report as it was read from a file. The keys that its release did not write are unknown."""
    unknown = dict.fromkeys(("capacity_bps", "planned_bps", "advice", "steady"))
    sinks = {
        name: {"dropped_datagrams": None, "latency_floor_ms": None, "latency_parts_ms": None, **sink}
        for name, sink in stored["sinks"].items()
    }
    symbols = stored.get("symbol_bytes")
    return cast(
        Report,
        {
            "changing": [],
            "idle": [],
            "left_behind": [],
            "host": {"limited": None, "reasons": []},
            "scheme_options": {},
            "layout": stored.get("layout") or SCHEMES[stored["scheme"]].layout,
            "start": {"seconds": None, "wire_bytes": None},
            **unknown,
            **totals(stored),
            **stored,
            "symbol_bytes": symbols and {**symbols, "redundant": symbols.get("redundant", 0)},
            "sinks": sinks,
        },
    )
