"""The keys of a node's report. docs/report.md says what each means.

A key that is `NotRequired` belongs to one role, or is absent from the reports of older versions.
"""

from typing import Any, Literal, NotRequired, TypedDict

from arcnc_net.protocol.streams import ContentKind
from arcnc_net.topology.model import Layout, Role

State = Literal["waiting", "running", "done", "failed"]


class Latency(TypedDict):
    p50: float
    p90: float
    p99: float
    max: float
    mean: float
    count: int


class SymbolBytes(TypedDict):
    """What the source has put into the code, counted once, however many edges carry it."""

    payload: int
    chunk_heads: int  # with the heads of the datagrams' records
    padding: int
    redundant: int  # only in a run's report can it be above 0


class Innovative(TypedDict):
    """The packets that told this node something new, and the bytes of their symbols."""

    packets: int
    bytes: int


class SourceReport(TypedDict):
    name: str
    kind: ContentKind
    bytes: int
    size: int | None
    sha256: str | None
    failed_sinks: dict[str, str]
    left_behind: NotRequired[list[str]]  # sinks that live traffic has passed by, at any time
    graph: NotRequired[str]  # under `discover`: the network as the source now knows it, as a topology file
    lanes: int | None
    window: int | None
    datagrams: int
    dropped_datagrams: int
    symbol_bytes: NotRequired[SymbolBytes]
    chunks: NotRequired[int]
    first_entry_ms: NotRequired[float | None]
    intake_history: NotRequired[list[list[float]]]  # ms, and the data that the code had taken before


class OutputStats(TypedDict):
    bytes: int
    sha256: str | None
    verified: bool
    path: str | None
    datagrams: int


class SinkSeries(TypedDict):
    """Equal intervals from the first release on. One without a release has no latency."""

    start_ms: float
    interval_ms: int
    bytes: list[int]
    latency_mean_ms: list[float | None]
    latency_max_ms: list[float | None]


class SinkReport(OutputStats):
    size: int | None
    goodput_bps: float | None
    latency_ms: Latency | None
    latency_quantiles_ms: list[float] | None
    series: NotRequired[SinkSeries | None]
    warm_up_s: NotRequired[float]
    offered_datagrams: NotRequired[int | None]  # to the source, once this sink has heard of the input's end


class ClockReport(TypedDict):
    shared: bool
    offset_ms: float | None
    uncertainty_ms: float | None


class ProcessReport(TypedDict):
    peak_rss_bytes: int
    cpu_seconds: float


class HostReport(TypedDict):
    """How the host served this node, from the first epoch to the end of the transfer."""

    seconds: float
    busy_seconds: float  # on a processor
    starved_seconds: float | None  # ready to run, but given no processor; None where the system does not tell
    processors: int
    processor_quota: NotRequired[float | None]  # the processors that a container's quota allows, if it binds
    machine: str  # equal at nodes that share processors; empty if unknown
    unshaped_loopback: bool  # nothing but the machine itself slows this node's links
    wake_ups: int
    late_p50_ms: float | None
    late_p90_ms: float | None
    late_p99_ms: float | None
    late_max_ms: float | None


class TraceReport(TypedDict):
    """A trace that this node has applied to a link into it. None for what the trace does not set."""

    tail: str
    ordinal: int  # among the links from that node
    file: str
    sha256: str
    mean_bps: float | None
    mean_loss: float | None
    least_delay_s: float | None
    speeds: NotRequired[list[list[float]]]  # ms, and the bit/s from then on, through the run


class NodeReport(TypedDict):
    format: int
    kind: Literal["node"]
    version: str
    node: str
    role: Role
    state: State
    ok: bool
    error: str | None
    fingerprint: str
    session: int | None
    seed: int | None
    scheme: str
    scheme_options: NotRequired[dict[str, Any]]  # all that are in force
    layout: NotRequired[Layout]
    field: int
    keyed: bool
    emulated: list[str]
    link_traces: NotRequired[list[TraceReport]]
    offload: bool
    arithmetic: str
    clock: ClockReport
    wire_bytes: dict[str, int]
    data_datagrams: NotRequired[int]
    innovative: NotRequired[Innovative]
    wire_curve: list[list[float | None]]
    wire_history: NotRequired[list[list[float]]]  # see `WireCount.history`
    epochs: list[dict[str, Any]]
    timeline: list[dict[str, Any]]
    links: list[dict[str, Any]]
    drops: dict[str, int]
    process: NotRequired[ProcessReport]  # on the virtual clock, a node has no process and no host
    host: NotRequired[HostReport]
    source: NotRequired[SourceReport]
    sink: NotRequired[SinkReport]
    topology: NotRequired[str | None]  # only in files


class ProgressLine(TypedDict):
    node: str
    state: State
    bytes: int
    size: int | None
