"""That cycles cost nothing lasting: no headers, no growing decoder, no round trip for each step."""

from collections.abc import Iterator
from statistics import median

from arcnc_net.testbed.report.merge import Report
from benchmarks.bench import MB, Bench, Case, Quantity, Result
from benchmarks.overlay import bundled, goodput, transfer


def headers(bench: Bench) -> Iterator[Result]:
    wire = transfer(bench, bundled("shuttle", field=2), _size(bench))["wire_bytes"]
    share = Quantity(100 * wire["kernel_headers"] / sum(wire.values()), "%")
    yield Result("kernel headers in the wire bytes", share, None, "≤", 0.1)


def tenfold(bench: Bench) -> Iterator[Result]:
    topology = bundled("shuttle", field=2)
    pairs = [[transfer(bench, topology, times * _size(bench)) for times in (1, 10)] for _ in bench.repeats]
    small, large = zip(*pairs, strict=True)

    def seconds(reports: tuple[Report, ...]) -> float:
        return float(median(8 * report["bytes"] / goodput(report) for report in reports))

    def memory(reports: tuple[Report, ...], name: str) -> float:
        return float(median(report["nodes"][name]["process"]["peak_rss_bytes"] for report in reports) / MB)

    worst = max(
        (node.name for node in topology.nodes), key=lambda name: memory(large, name) / memory(small, name)
    )
    label = f"{_size(bench) / MB:g} MB:"
    peaks = Quantity(memory(large, worst), "MB"), Quantity(memory(small, worst), "MB", label)
    yield Result("peak memory, ten times the file", *peaks, "≤", 1.2)
    times = Quantity(seconds(large), "s"), Quantity(seconds(small), "s", label)
    yield Result("time, ten times the file", *times, "≤", 12)


def delay(bench: Bench) -> Iterator[Result]:
    report = transfer(bench, bundled("shuttle", field=2, delay=0.005), _size(bench))
    yield Result("goodput with 5 ms a link", Quantity.rate(goodput(report)), None, "≥", 20)


def _size(bench: Bench) -> int:
    return bench.transfer_size(20 * MB, 20 * MB)


CASES: dict[str, Case] = {"cycles/headers": headers, "cycles/tenfold": tenfold, "cycles/delay": delay}
