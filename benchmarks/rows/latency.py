"""Latency of the butterfly as a UDP tunnel, timed from outside: at light load, watched, and under loss."""

import socket
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from statistics import median
from typing import NamedTuple

import numpy as np

from arcnc_net.daemon.network.udp import UdpSocket
from arcnc_net.testbed.report.merge import Report
from arcnc_net.topology.model import Topology
from benchmarks.bench import Bench, BenchmarkError, Case, Quantity, Result, execute
from benchmarks.hosts import background, wait_for
from benchmarks.overlay import PORT, PlacedFleet, bundled, on_loopback, running
from benchmarks.peers import forwarder, reader

ENTRANCE, FIRST_EXIT, PAGE = PORT - 100, PORT - 200, PORT - 300
LONGEST_PATH = 5  # nodes: s, a, c, d and a sink
PROBE_SIZE = 1000
STRAGGLER_TIME = 5.0  # seconds after the last probe, until one counts as missing


class Probe(NamedTuple):
    per_second: int
    warm_up: float  # seconds that do not count: the code is built, and the links find their rates
    seconds: float
    percentile: int


def light_load(bench: Bench) -> Iterator[Result]:
    probe = Probe(100, 0.5, 4, percentile=50)
    topology = bundled("butterfly")
    pairs = [(_through_overlay(bench, topology, probe)[0], _through_chain(probe)) for _ in bench.repeats]
    own, peer = map(median, zip(*pairs, strict=True))
    yield Result("median latency", Quantity(own, "ms"), Quantity(peer, "ms", "asyncio chain"), "≤", 2.5)


def watched(bench: Bench) -> Iterator[Result]:
    """One overlay is watched and left alone in turns. Its links have no delay, which would hide the cost."""
    probe, topology = Probe(100, 0.5, 2, percentile=50), bundled("butterfly")
    pairs = []
    with _overlay(bench, topology) as (_, exits):
        for _ in range(bench.choose(15, 3)):
            alone = _measure(probe, exits)
            with _open_page(bench, topology):
                pairs.append((_measure(probe, exits), alone))
    own, peer = map(median, zip(*pairs, strict=True))
    yield Result("median latency", Quantity(own, "ms"), Quantity(peer, "ms", "unwatched"), "≤", 1.03)


def forward_repair(bench: Bench) -> Iterator[Result]:
    link_rate = 10e6  # the bound is twice this, so traffic at this rate takes half
    probe = Probe(int(link_rate / 8 / PROBE_SIZE), bench.choose(5, 3), bench.choose(30, 3), percentile=99)

    def run(loss: float, fec: str) -> tuple[float, float]:
        topology = bundled("butterfly", bandwidth=link_rate, delay=0.02, loss=loss, fec=fec)
        latency, report = _through_overlay(bench, topology, probe)
        delivered = min(sink["bytes"] for sink in report["sinks"].values())
        return latency, sum(report["wire_bytes"].values()) / delivered

    clean, _ = run(0, "off")
    yield Result("p99 without loss", Quantity(clean, "ms"))
    (resent, resent_cost), (repaired, repaired_cost) = run(0.05, "off"), run(0.05, "auto")
    if resent <= clean:
        raise BenchmarkError("loss added no latency, so something else set the p99. Is the machine busy?")
    added = Quantity(repaired - clean, "ms"), Quantity(resent - clean, "ms", "no FEC")
    yield Result("p99 that loss adds", *added, "≤", 0.25)
    costs = Quantity(repaired_cost, ""), Quantity(resent_cost, "", "no FEC")
    yield Result("wire bytes per byte", *costs, "≤", 1.25)


@contextmanager
def _overlay(bench: Bench, topology: Topology) -> Iterator[tuple[PlacedFleet, list[int]]]:
    """With the ports that its sinks forward to."""
    exits = {sink: FIRST_EXIT + index for index, sink in enumerate(topology.sinks)}
    forward = {sink: f"udp://127.0.0.1:{port}" for sink, port in exits.items()}
    entrance = f"udp://127.0.0.1:{ENTRANCE}"
    with running(bench, topology, on_loopback(topology), input=entrance, forward=forward) as fleet:
        yield fleet, list(exits.values())


def _through_overlay(bench: Bench, topology: Topology, probe: Probe) -> tuple[float, Report]:
    with _overlay(bench, topology) as (fleet, exits):
        latency = _measure(probe, exits)
    return latency, fleet.report


@contextmanager
def _open_page(bench: Bench, topology: Topology) -> Iterator[None]:
    """`arcnc watch`, and a reader that asks it for updates as the page does."""
    watch = "-m", "arcnc_net", "watch", topology.name, f"--status-dir={bench.scratch / 'status'}"
    seen = bench.scratch / "seen"
    seen.unlink(missing_ok=True)
    with (
        background([sys.executable, *watch, f"--listen={PAGE}"]),
        background([sys.executable, reader.__file__, str(PAGE), str(seen)]),
    ):
        wait_for("the page to show all nodes", seen.exists)
        yield


def _through_chain(probe: Probe) -> float:
    ports = [*map(str, range(ENTRANCE, ENTRANCE + LONGEST_PATH)), str(FIRST_EXIT)]
    with ExitStack() as chain:
        for hop in range(LONGEST_PATH):
            chain.enter_context(background([sys.executable, forwarder.__file__, *ports[hop : hop + 2]]))
        wait_for("the forwarders", lambda: len(execute("ss", "-Hlun").splitlines()) == LONGEST_PATH)
        return _measure(probe, [FIRST_EXIT])


def _measure(probe: Probe, exit_ports: list[int]) -> float:
    """In ms, at the slowest exit. Arrivals bear the kernel's stamp, so the probe can sleep through them."""
    first = round(probe.warm_up * probe.per_second)
    count = first + round(probe.seconds * probe.per_second)
    sent = np.zeros(count)
    arrived = np.full((len(exit_ports), count), np.nan)
    with ExitStack() as stack:
        entrance, *exits = (
            UdpSocket(stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)), offload=False)
            for _ in range(1 + len(exit_ports))
        )
        for end, port in zip(exits, exit_ports, strict=True):
            end.socket.bind(("127.0.0.1", port))

        def collect() -> None:
            for end, times in zip(exits, arrived, strict=True):
                for batch in end.receive():
                    times[int.from_bytes(batch.data[:4])] = batch.time

        start = time.monotonic()
        for serial in range(count):
            time.sleep(max(0, start + serial / probe.per_second - time.monotonic()))
            collect()
            # The serial number leads, so that no two probes are taken for one batch with one stamp.
            datagram = serial.to_bytes(4).ljust(PROBE_SIZE, b"\0")
            sent[serial] = time.monotonic()
            entrance.send(datagram, PROBE_SIZE, ("127.0.0.1", ENTRANCE))
        while missing := np.isnan(arrived[:, first:]).any(axis=0).sum():
            if time.monotonic() > sent[-1] + STRAGGLER_TIME:
                raise BenchmarkError(f"{missing} of {count - first} probes did not reach every exit")
            time.sleep(0.01)
            collect()
    return float(1000 * np.percentile((arrived - sent)[:, first:], probe.percentile, axis=1).max())


CASES: dict[str, Case] = {
    "latency/light": light_load,
    "latency/watched": watched,
    "latency/fec": forward_repair,
}
