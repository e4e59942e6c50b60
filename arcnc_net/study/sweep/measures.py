"""What a sweep measures, what each measure is called, and the plots that a sweep file may ask for."""

from typing import Literal, NamedTuple

from arcnc_net.testbed.report.wording import Percentile


class Measure(NamedTuple):
    key: str  # in a run's record
    name: str
    unit: str = ""
    scale: float = 1.0
    logarithmic: bool = False
    percentile: Percentile | None = None
    limits: tuple["Measure", ...] = ()  # what it cannot pass, drawn beside it

    @property
    def label(self) -> str:
        return f"{self.name}, {self.unit}" if self.unit else self.name


T_AVG = Measure("t_avg", "T_avg", "steps")
T_MAX = Measure("t_max", "T_max", "steps")
W_AVG = Measure("w_avg", "W_avg", "bits")
SUCCESS = Measure("ok", "runs that succeed", "%", 100)
FIRST_DECODING = Measure("first_decoding_ms", "first decoding", "ms")
FLOOR = Measure("latency_floor_ms", "floor", "ms")
PATH = Measure("shortest_path_ms", "shortest path", "ms")
LATENCY = Measure("latency_p50_ms", "latency p50", "ms", percentile="p50", limits=(FLOOR, PATH))
LATENCY_TAIL = Measure("latency_p99_ms", "latency p99", "ms", percentile="p99", limits=(FLOOR, PATH))
SAMPLES = Measure("latency_samples", "samples")
HEADERS = Measure("wire_kernel_headers_bytes", "kernel headers", "bytes", logarithmic=True)
REPAIR = Measure("wire_repair_bytes", "repair", "bytes", logarithmic=True)
WIRE = Measure("wire_bytes", "all on the wire", "MB", 1e-6)
OVERHEAD = Measure("overhead", "overhead", "% of payload", 100)
PER_BYTE = Measure("wire_per_byte", "whole run", "wire bytes/byte")
STEADY_PER_BYTE = Measure("steady_wire_per_byte", "steady", "wire bytes/byte")
START = Measure("start_wire_bytes", "the start's cost", "bytes", logarithmic=True)
BOUND = Measure("bound_bps", "max-flow bound", "Mbit/s", 1e-6)
CAPACITY = Measure("capacity_bps", "capacity", "Mbit/s", 1e-6)
PLANNED = Measure("planned_bps", "the plan's most", "Mbit/s", 1e-6)
GOODPUT = Measure("goodput_bps", "goodput", "Mbit/s", 1e-6, limits=(BOUND, PLANNED))
CAPACITY_SHARE = Measure("capacity_share", "goodput", "% of capacity", 100)


class Plot(NamedTuple):
    title: str
    measure: Measure
    form: Literal["means", "distribution", "stack"] = "means"
    # A file fills every queue, and a constant rate is its own goodput. So each tells what it can.
    prefers: Literal["files", "datagrams"] = "files"


PLOTS = {
    "latency": Plot("Median latency", LATENCY, prefers="datagrams"),
    "latency-tail": Plot("The slowest percent", LATENCY_TAIL, prefers="datagrams"),
    "latency-cdf": Plot("Distribution of latency", LATENCY, "distribution", "datagrams"),
    "goodput": Plot("Goodput", GOODPUT),
    "capacity-share": Plot("Goodput as a share of the capacity", CAPACITY_SHARE),
    "wire-per-byte": Plot("Bytes on the wire for each byte of data", PER_BYTE, "stack"),
    "start": Plot("What the start costs", START),
    "overhead": Plot("Overhead", OVERHEAD, "stack"),
    "live-overhead": Plot("Overhead of datagrams", OVERHEAD, "stack", "datagrams"),
    "wire": Plot("All bytes on the wire", WIRE),
    "headers": Plot("Kernel headers", HEADERS),
    "repair": Plot("Repair", REPAIR),
    "first-decoding": Plot("Time to first decoding", FIRST_DECODING),
    "t-avg": Plot("Decoding delay", T_AVG),
    "t-max": Plot("Decoding delay of the slowest sink", T_MAX),
    "w-avg": Plot("Memory", W_AVG),
    "success": Plot("Runs that succeed", SUCCESS),
}
