"""How much of the max-flow bound is reached on links that the kernel shapes. No daemon is told the rate."""

from collections.abc import Iterator
from functools import cache, partial

from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.cuts import code_rate
from benchmarks.bench import MB, Bench, Case, Quantity, Result, by_processor
from benchmarks.hosts import Lab, Port
from benchmarks.overlay import PORT, Place, Places, bundled, goodput, transfer
from benchmarks.peers.uftp import uftp_goodput

CLEAN = {"butterfly": by_processor(0.935, 0.92), "combination-4-2": by_processor(0.92, 0.8)}
LOSSY = {"butterfly": by_processor(0.87, 0.85), "combination-4-2": 0.8}
DELAYED = {
    "butterfly": (0.010, 0.8),
    "combination-4-2": (0.010, 0.8),
    "shuttle": (0.002, by_processor(0.85, 0.8)),
}
FIELDS = 2, 256

_uftp_once = cache(uftp_goodput)


def clean(name: str, field: int, share: float, bench: Bench) -> Iterator[Result]:
    measured, bound = _measure(bench, bundled(name, field=field), loss=0)
    yield Result("goodput", measured, bound, "≥", share)
    yield Result("goodput", measured, Quantity.rate(_uftp_once(bench, _size(bench), True), "uftp"), "≥", 1.85)


def impaired(
    name: str, field: int, loss: float, delay: float, share: float, bench: Bench
) -> Iterator[Result]:
    yield Result("goodput", *_measure(bench, bundled(name, field=field, delay=delay), loss), "≥", share)


def generations(bench: Bench) -> Iterator[Result]:
    yield Result("goodput", *_measure(bench, bundled("butterfly", scheme="generations"), loss=0), "≥", 0.75)


def emulated(bench: Bench) -> Iterator[Result]:
    """Here the daemons shape the links themselves, as under `arcnc run`."""
    report = transfer(bench, bundled("combination-4-2", bandwidth=10e6, delay=0.002), 20 * MB)
    yield Result("goodput", Quantity.rate(goodput(report)), Quantity.rate(20e6, "bound"), "≥", 0.88)
    yield Result(
        "reasons to call it host-limited", Quantity(len(report["host"]["reasons"]), ""), None, "≤", 0
    )


def _size(bench: Bench) -> int:
    """What takes 8 s at the bound."""
    return bench.transfer_size(int(2 * bench.link_rate), int(0.4 * bench.link_rate))


def _measure(bench: Bench, topology: Topology, loss: float) -> tuple[Quantity, Quantity]:
    """The slowest sink's goodput, and the bound."""
    with Lab() as lab:
        places, _ = wire_up(lab, topology, [bench.link_rate] * len(topology.links), loss)
        report = transfer(bench, topology, _size(bench), places)
    return Quantity.rate(goodput(report)), Quantity.rate(code_rate(topology) * bench.link_rate, "bound")


def wire_up(
    lab: Lab, topology: Topology, rates: list[float], loss: float = 0
) -> tuple[Places, list[tuple[Port, Port]]]:
    """A host for each node, and a wire for each link, shaped and lossy in both directions."""
    hosts = {node.name: lab.host() for node in topology.nodes}
    places = {
        name: Place(host, [f"--listen=0.0.0.0:{PORT}", "--emulate=delay"]) for name, host in hosts.items()
    }
    wires = [lab.wire(hosts[link.tail], hosts[link.head]) for link in topology.links]
    for index, (link, (tail, head), rate) in enumerate(zip(topology.links, wires, rates, strict=True)):
        for name, port, own, far in (link.tail, tail, 1, 2), (link.head, head, 2, 1):
            port.assign(f"10.0.{index}.{own}/30")
            port.shape(rate)
            if loss:
                port.lose(loss)
            places[name].arguments.append(f"--link-peer={index}=10.0.{index}.{far}:{PORT}")
    return places, wires


CASES: dict[str, Case] = {
    **{f"shaped/{name}/q{q}": partial(clean, name, q, CLEAN[name]) for name in CLEAN for q in FIELDS},
    "shaped/butterfly/generations": generations,
    **{
        f"lossy/{name}/q{q}": partial(impaired, name, q, 0.05, 0, LOSSY[name])
        for name in LOSSY
        for q in FIELDS
    },
    **{
        f"delayed/{name}/q{q}": partial(impaired, name, q, 0.01, *DELAYED[name])
        for name in DELAYED
        for q in FIELDS
    },
    "emulated": emulated,
}
