"""`edges: optimal` on unequal links that the kernel shapes, with their speeds declared and without."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.cuts import bound_bps
from benchmarks.bench import Bench, BenchmarkError, Case, Quantity, Result
from benchmarks.hosts import Lab
from benchmarks.networks import UNEQUAL
from benchmarks.overlay import PlacedFleet, goodput, let_run, running, transfer
from benchmarks.rows.shaped import wire_up

SETTLING, WINDOW = 10.0, 5.0  # seconds


def declared(topology: Topology, bench: Bench) -> Iterator[Result]:
    bound = bound_bps(topology) or 0.0
    with Lab() as lab:
        places, _ = wire_up(lab, topology, _speeds(topology))
        report = transfer(
            bench, topology, bench.transfer_size(int(10 * bound / 8), int(4 * bound / 8)), places
        )
    yield Result("goodput", Quantity.rate(goodput(report)), Quantity.rate(bound, "bound"), "≥", 0.85)


def measured(topology: Topology, bench: Bench) -> Iterator[Result]:
    """The first link falls to a fifth, and comes back."""
    speeds = _speeds(topology)
    untold = _with_speeds(topology, [None] * len(speeds))
    with Lab() as lab:
        places, wires = wire_up(lab, untold, speeds)
        with running(bench, untold, places, input="random:1GB") as fleet:
            for what, speed in ("start", speeds[0]), ("fall", speeds[0] / 5), ("return", speeds[0]):
                for port in wires[0]:
                    port.shape(speed)
                let_run(fleet, SETTLING)
                bound = Quantity.rate(bound_bps(_with_speeds(topology, [speed, *speeds[1:]])) or 0, "bound")
                rate = Quantity.rate(_rate(fleet, topology))
                yield Result(f"goodput, {SETTLING:g} s after the {what}", rate, bound, "≥", 0.8)


def _speeds(topology: Topology) -> list[float]:
    return [link.shaping.bandwidth or 0.0 for link in topology.links]


def _with_speeds(topology: Topology, speeds: list[float | None]) -> Topology:
    pairs = zip(topology.links, speeds, strict=True)
    links = (replace(link, shaping=replace(link.shaping, bandwidth=speed)) for link, speed in pairs)
    return replace(topology, links=tuple(links))


def _rate(fleet: PlacedFleet, topology: Topology) -> float:
    """At the slowest sink, between two of its words that lie at least WINDOW apart."""
    words: dict[str, list[tuple[float, int]]] = {sink: [] for sink in topology.sinks}
    last = {sink: fleet.members[sink].progress for sink in words}
    deadline = time.monotonic() + 2 * WINDOW
    while not all(said and said[-1][0] >= said[0][0] + WINDOW for said in words.values()):
        if time.monotonic() > deadline:
            raise BenchmarkError("a sink has stopped reporting its progress")
        fleet.poll(0.01)
        for sink, said in words.items():
            if (progress := fleet.members[sink].progress) and progress is not last[sink]:
                last[sink] = progress
                said.append((time.monotonic(), progress["bytes"]))
    return min(8 * (said[-1][1] - said[0][1]) / (said[-1][0] - said[0][0]) for said in words.values())


CASES: dict[str, Case] = {
    f"unequal/{case.__name__}/{name}": partial(case, topology)
    for case in (declared, measured)
    for name, topology in UNEQUAL.items()
}
