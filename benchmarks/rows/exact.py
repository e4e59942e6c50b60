"""What the protocol does on the virtual clock. A seed gives these figures anywhere, so tests run them too."""

from collections.abc import Iterator
from functools import partial
from statistics import median
from typing import Any

from arcnc_net.testbed.options import RunOptions
from arcnc_net.testbed.report.merge import Report
from arcnc_net.testbed.virtual import run_virtual
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.cuts import bound_bps
from benchmarks.bench import MB, Bench, BenchmarkError, Case, Quantity, Result
from benchmarks.networks import NEEDLESS_DETOUR, THIN_CHAIN, UNEQUAL, unequal_network
from benchmarks.overlay import bundled, goodput

FIELDS = 2, 256
MESSAGE = 1000  # bytes
HOP = 0.005
AROUND_SYMBOLS = 32 + 42  # framing; Ethernet, IP and UDP
CHUNK_HEAD = 24


def live(name: str, field: int, bench: Bench) -> Iterator[Result]:
    """Abilene has the delays of its geography."""
    topology = bundled(name, field=field, edges="all", delay=None if name == "abilene" else HOP)
    for per_second in 10, 125, 2000:
        report = _stream(
            bench, topology, per_second, bench.choose(max(200, per_second), max(50, per_second // 8))
        )
        yield near_floor(f"p99 at {per_second} a second", report, 0.0)


def live_shaped(name: str, field: int, bench: Bench) -> Iterator[Result]:
    """Links of 10 Mbit/s at rate 2, so that 1,250 messages a second are half the bound."""
    report = _stream(
        bench,
        bundled(name, field=field, delay=HOP, bandwidth=10e6),
        1250,
        bench.choose(2500, 600),
        settling=2,
    )
    yield near_floor("p99 at half the bound", report, sending_time(10e6) / HOP, cyclic=name not in _ACYCLIC)


def sending_time(bandwidth: float) -> float:
    """On one hop, of a message at rate 2."""
    return 8 * ((MESSAGE + CHUNK_HEAD) / 2 + AROUND_SYMBOLS) / bandwidth


def live_bytes(name: str, bench: Bench) -> Iterator[Result]:
    small, large = (_stream(bench, bundled(name, field=q, delay=HOP), 125, 1000) for q in FIELDS)
    cost = Quantity(_cost(large), "")
    own = Quantity(len(bundled(name).links) / 2, "", "payload's own")
    yield Result("wire bytes a byte, q = 256", cost, own, "≤", 1.15)
    yield Result("wire bytes a byte, q = 2", Quantity(_cost(small), ""), cost, "≤", 1.25)


def framing(field: int, bench: Bench) -> Iterator[Result]:
    report = _stream(bench, bundled("butterfly", field=field, delay=HOP), 125, bench.choose(1000, 100))
    datagrams = sum(node["data_datagrams"] for node in report["nodes"].values())
    yield Result("a data datagram", Quantity(report["wire_bytes"]["framing"] / datagrams, "B"), None, "≤", 32)


def file(name: str, field: int, loss: float, share: float, bench: Bench) -> Iterator[Result]:
    topology = bundled(name, field=field, bandwidth=50e6, delay=0.002, loss=loss)
    report = _run(bench, topology, f"random:{bench.transfer_size(100 * MB, (100 if loss else 50) * MB)}")
    yield _of_bound(report, share)


def forward_repair(bench: Bench) -> Iterator[Result]:
    def run(loss: float, fec: str) -> tuple[float, float]:
        topology = bundled("butterfly", bandwidth=10e6, delay=0.02, loss=loss, fec=fec)
        report = _stream(bench, topology, 1250, bench.choose(25_000, 2500), settling=2)
        return max(_latencies(report, "p99"))[0], _cost(report)

    (clean, _), (resent, resent_cost), (repaired, cost) = run(0, "off"), run(0.05, "off"), run(0.05, "auto")
    added = Quantity(repaired - clean, "ms"), Quantity(resent - clean, "ms", "no FEC")
    yield Result("p99 that loss adds", *added, "≤", 0.25)
    yield Result("wire bytes a byte", Quantity(cost, ""), Quantity(resent_cost, "", "no FEC"), "≤", 1.25)


def unequal(topology: Topology, bench: Bench) -> Iterator[Result]:
    yield _of_bound(_fill(bench, topology), 0.88)
    if topology is NEEDLESS_DETOUR:
        latency = max(_latencies(_stream(bench, NEEDLESS_DETOUR, 125, 200), "p99"))[0]
        yield Result("p99 of live traffic", Quantity(latency, "ms"), Quantity(6, "ms", "quick path"), "≤", 2)


def random_networks(bench: Bench) -> Iterator[Result]:
    first = 100 * (bench.seed - 1)
    networks = map(unequal_network, range(first, first + bench.choose(100, 2)))
    shares = [100 * goodput(_fill(bench, each)) / (bound_bps(each) or 0) for each in networks]
    good = Quantity(100 * sum(share >= 88 for share in shares) / len(shares), "%")
    yield Result("networks at 88% of their bound", good, None, "≥", 95)
    yield Result("median share of the bound", Quantity(median(shares), "%"))
    yield Result("least share", Quantity(min(shares), "%"), None, "≥", 75)


def _run(bench: Bench, topology: Topology, source: str, **options: Any) -> Report:
    report = run_virtual(topology, RunOptions(input=source, seed=bench.seed, **options))
    if not report["ok"]:
        raise BenchmarkError("; ".join(report["errors"]))
    return report


def _fill(bench: Bench, topology: Topology) -> Report:
    """A file that takes 10 s at the bound."""
    return _run(bench, topology, f"random:{int(10 * (bound_bps(topology) or 0) / 8)}")


def _stream(bench: Bench, topology: Topology, per_second: int, samples: int, settling: int = 1) -> Report:
    """`settling` multiplies the warm-up."""
    warm_up = settling * bench.choose(2.0, 1.0)
    source = f"cbr:{8 * MESSAGE * per_second}bit,size={MESSAGE},duration={warm_up + samples / per_second}s"
    report = _run(bench, topology, source, warm_up=warm_up)
    if report["dropped_datagrams"]:  # dropping the late ones would flatter a percentile
        raise BenchmarkError(f"{report['dropped_datagrams']} datagrams were dropped")
    return report


def _latencies(report: Report, percentile: str) -> list[tuple[float, float]]:
    """Each sink's, with its floor."""
    sinks: Any = report["sinks"].values()
    return [(sink["latency_ms"][percentile], sink["latency_floor_ms"]) for sink in sinks]


def near_floor(what: str, report: Report, sending: float, cyclic: bool = False) -> Result:
    """At the sink that is furthest above its allowance. `sending` is a hop's time to send, over its delay."""
    share = 1.5 * (1 + sending) if cyclic else 1.1 + sending
    pairs = [(p99, floor, share * floor + 1) for p99, floor in _latencies(report, "p99")]
    p99, floor, allowed = max(pairs, key=lambda each: each[0] / each[2])
    return Result(what, Quantity(p99, "ms"), Quantity(floor, "ms", "floor"), "≤", round(allowed / floor, 3))


def _of_bound(report: Report, share: float) -> Result:
    bound = Quantity.rate(report["bound_bps"] or 0, "bound")
    return Result("goodput", Quantity.rate(goodput(report)), bound, "≥", share)


def _cost(report: Report) -> float:
    return sum(dict(report["wire_bytes"]).values()) / (report["bytes"] or 0)


_ACYCLIC = "butterfly", "combination-4-2"
_SHARES = {**dict.fromkeys(_ACYCLIC, (0.93, 0.87)), "shuttle": (0.88, 0.78)}  # without loss, and with 5%

CASES: dict[str, Case] = {
    **{f"exact/live/{name}/q{q}": partial(live, name, q) for name in (*_SHARES, "abilene") for q in FIELDS},
    **{f"exact/live-shaped/{name}/q{q}": partial(live_shaped, name, q) for name in _SHARES for q in FIELDS},
    **{f"exact/bytes/{name}": partial(live_bytes, name) for name in _ACYCLIC},
    **{
        f"exact/{row}/{name}/q{q}": partial(file, name, q, loss, shares[loss > 0])
        for row, loss in (("file", 0.0), ("lossy", 0.05))
        for name, shares in _SHARES.items()
        for q in FIELDS
    },
    **{f"exact/framing/q{q}": partial(framing, q) for q in FIELDS},
    "exact/fec": forward_repair,
    **{f"exact/unequal/{name}": partial(unequal, topology) for name, topology in UNEQUAL.items()},
    "exact/unequal/thin-chain": partial(unequal, THIN_CHAIN),
    # Several links are as good as full, and the window is only a few chunks.
    "exact/unequal/tight": partial(unequal, unequal_network(52)),
    "exact/unequal/random": random_networks,
}
