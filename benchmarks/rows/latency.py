"""Latency on the butterfly at q = 256: at light load, and under loss with forward repair."""

import socket
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from statistics import median

from arcnc_net.daemon.udp import UdpSocket
from arcnc_net.testbed.merge import Report
from benchmarks.bench import Bench, BenchmarkError, Case, Quantity, Result, execute
from benchmarks.hosts import background, wait_for
from benchmarks.overlay import PORT, bundled, on_loopback, running, transfer
from benchmarks.peers import forwarder

ENTRANCE, FIRST_EXIT = PORT - 100, PORT - 200
LONGEST_PATH = 5  # nodes: s, a, c, d and a sink
PROBE_SIZE = 1000
PROBE_INTERVAL = 0.01
WARM_UP = 50  # probes that do not count


def light_load(bench: Bench) -> Iterator[Result]:
    """The same probe, from outside, through the overlay as a tunnel and through the chain."""
    topology = bundled("butterfly")
    exits = {sink: FIRST_EXIT + index for index, sink in enumerate(topology.sinks)}
    forward = {sink: f"udp://127.0.0.1:{port}" for sink, port in exits.items()}
    ports = [*range(ENTRANCE, ENTRANCE + LONGEST_PATH), FIRST_EXIT]
    own, peer = [], []
    for _ in bench.repeats:
        with running(
            bench, topology, on_loopback(topology), input=f"udp://127.0.0.1:{ENTRANCE}", forward=forward
        ):
            own.append(_probe(list(exits.values())))
        with ExitStack() as chain:
            for hop in range(LONGEST_PATH):
                chain.enter_context(
                    background([sys.executable, forwarder.__file__, *map(str, ports[hop : hop + 2])])
                )
            wait_for("the forwarders", lambda: len(execute("ss", "-Hlun").splitlines()) == LONGEST_PATH)
            peer.append(_probe([FIRST_EXIT]))
    chained = Quantity(1000 * median(peer), "ms", "asyncio chain")
    yield Result("median latency", Quantity(1000 * median(own), "ms"), chained, "≤", 3)


def _probe(exit_ports: list[int], count: int = 400) -> float:
    """The median at the slowest exit. Arrivals bear the kernel's stamp, so the probe sleeps through them."""
    with ExitStack() as stack:
        entrance, *exits = (
            UdpSocket(stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)), offload=False)
            for _ in range(1 + len(exit_ports))
        )
        for end, port in zip(exits, exit_ports, strict=True):
            end.socket.bind(("127.0.0.1", port))
        sent: list[float] = []
        arrived: list[dict[int, float]] = [{} for _ in exits]
        for serial in range(WARM_UP + count):
            # The serial number leads, so that no two probes are taken for one batch with one stamp.
            datagram = serial.to_bytes(4).ljust(PROBE_SIZE, b"\0")
            sent.append(time.monotonic())
            entrance.send(datagram, PROBE_SIZE, ("127.0.0.1", ENTRANCE))
            time.sleep(PROBE_INTERVAL if len(sent) < WARM_UP + count else 0.5)
            for end, times in zip(exits, arrived, strict=True):
                times |= {int.from_bytes(batch.data[:4]): batch.time for batch in end.receive()}
    counted = range(WARM_UP, WARM_UP + count)
    if missing := sum(serial not in times for times in arrived for serial in counted):
        raise BenchmarkError(f"{missing} probes did not arrive")
    return max(median(times[serial] - sent[serial] for serial in counted) for times in arrived)


def forward_repair(bench: Bench) -> Iterator[Result]:
    """Links of 10 Mbit/s give a bound of 20, of which the traffic takes half."""

    def run(loss: float, fec: str) -> Report:
        topology = bundled("butterfly", bandwidth=10e6, delay=0.02, loss=loss, fec=fec)
        report = transfer(bench, topology, f"cbr:10Mbit,duration={bench.choose(30, 4)}s")
        if report["dropped_datagrams"]:  # the late ones, whose absence would flatter the percentile
            raise BenchmarkError(f"the source shed {report['dropped_datagrams']} datagrams ({loss=}, {fec=})")
        return report

    reports = run(0, "off"), run(0.05, "off"), run(0.05, "auto")
    clean, resent, repaired = (
        max(s["latency_ms"]["p99"] for s in report["sinks"].values()) for report in reports
    )
    yield Result("p99 without loss", Quantity(clean, "ms"))
    added = Quantity(repaired - clean, "ms"), Quantity(resent - clean, "ms", "no FEC")
    yield Result("p99 that loss adds", *added, "≤", 0.5)
    without, with_fec = (sum(report["wire_bytes"].values()) / 1e6 for report in reports[1:])
    yield Result("wire bytes", Quantity(with_fec, "MB"), Quantity(without, "MB", "no FEC"), "≤", 1.25)


CASES: dict[str, Case] = {"latency/light": light_load, "latency/fec": forward_repair}
