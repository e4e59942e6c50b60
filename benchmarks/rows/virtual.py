"""The virtual clock: whether it tells what real processes do, and how large a network it carries."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from itertools import pairwise

from arcnc_net.testbed.local import run_local
from arcnc_net.testbed.options import RunOptions
from arcnc_net.testbed.report.merge import Report
from arcnc_net.testbed.virtual import run_virtual
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.generators import combination
from arcnc_net.topology.model import Link, Node, Topology
from arcnc_net.topology.overrides import Overrides
from benchmarks.bench import MB, Bench, BenchmarkError, Case, Quantity, Result
from benchmarks.overlay import Supervisor, goodput

_NODES = (Node("s", "source"), *(Node(name, "relay") for name in "abcd"), Node("r", "sink"))
BARE_LINE = Topology("line", _NODES, tuple(Link(tail.name, head.name) for tail, head in pairwise(_NODES)))
LINE = Overrides(bandwidth=10e6, delay=0.005).apply(BARE_LINE)


def bulk(bench: Bench) -> Iterator[Result]:
    source = f"random:{bench.transfer_size(10 * MB, 3 * MB)}"
    virtual, real = (_run(bench, LINE, source, clock) for clock in ("virtual", "real"))
    yield Result("goodput", Quantity.rate(goodput(virtual)), Quantity.rate(goodput(real), "real"))
    yield Result("goodput, apart", _apart(goodput(virtual), goodput(real)), None, "≤", 5)
    sent = (sum(report["wire_bytes"].values()) for report in (virtual, real))
    yield Result("wire bytes, apart", _apart(*sent), None, "≤", 3)


def latency(bench: Bench) -> Iterator[Result]:
    """What the hops cost is what is left of the real latency on links that take no time."""

    def median(topology: Topology, clock: str) -> float:
        report = _run(bench, topology, f"cbr:1Mbit,duration={bench.choose(6, 3)}s", clock, warm_up=1.0)
        samples = report["sinks"]["r"]["latency_ms"]
        assert samples
        return samples["p50"]

    virtual, real, hops = median(LINE, "virtual"), median(LINE, "real"), median(BARE_LINE, "real")
    yield Result("median latency", Quantity(virtual, "ms"), Quantity(real, "ms", "real"))
    yield Result("apart", Quantity(abs(real - virtual), "ms"), Quantity(hops, "ms", "bare hops"), "≤", 1)


def many_sinks(bench: Bench) -> Iterator[Result]:
    virtual, real = (_cost(bench, combination(16, 2), MB, clock)[0] for clock in ("virtual", "real"))
    yield Result("137 nodes, start to exit", Quantity(virtual, "s"), Quantity(real, "s", "real"), "≤", 0.1)


def largest(bench: Bench) -> Iterator[Result]:
    """The paper's largest network."""
    seconds, memory = _cost(bench, Overrides(field=2).apply(combination(12, 6)), MB // 10, "virtual")
    yield Result("937 nodes, start to exit", Quantity(seconds, "s"), None, "≤", 180)
    yield Result("memory", Quantity(memory / MB, "MB"), None, "≤", 4000)


def _run(bench: Bench, topology: Topology, source: str, clock: str, warm_up: float = 0.0) -> Report:
    options = RunOptions(input=source, seed=bench.seed, warm_up=warm_up)
    report = (run_virtual if clock == "virtual" else run_local)(topology, options, Supervisor(bench))
    if not report["ok"]:
        raise BenchmarkError("; ".join(report["errors"]))
    if report["host"]["limited"]:
        print(f"The real run had no processor to spare: {report['host']['reasons'][0]}.", file=sys.stderr)
    return report


def _apart(virtual: float, real: float) -> Quantity:
    return Quantity(100 * abs(virtual / real - 1), "%")


def _cost(bench: Bench, topology: Topology, size: int, clock: str) -> tuple[float, int]:
    """The seconds that `arcnc run` takes, and the peak memory of its largest process."""
    path = bench.scratch / f"{topology.name}.yaml"
    path.write_text(dump_topology(topology), encoding="utf-8")
    options = [f"--clock={clock}", f"--input=random:{size}", f"--seed={bench.seed}", "--timeout=5m"]
    command = [sys.executable, "-m", "arcnc_net", "run", str(path), *options]
    start = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise BenchmarkError(f"`{' '.join(command)}` failed")
    return time.monotonic() - start, 1024 * usage.ru_maxrss


CASES: dict[str, Case] = {
    "virtual/bulk": bulk,
    "virtual/latency": latency,
    "virtual/combination-16-2": many_sinks,
    "virtual/combination-12-6": largest,
}
