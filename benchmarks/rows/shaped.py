"""How much of the max-flow bound is reached on links that the kernel shapes. No daemon is told the rate."""

from collections.abc import Iterator
from functools import cache, partial

from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.cuts import code_rate
from benchmarks.bench import Bench, Case, Quantity, Result
from benchmarks.hosts import Lab
from benchmarks.overlay import PORT, Place, Places, bundled, goodput, transfer
from benchmarks.peers.uftp import uftp_goodput

TOPOLOGIES = "butterfly", "combination-4-2"
FIELDS = 2, 256

_uftp_once = cache(uftp_goodput)


def clean(name: str, field: int, bench: Bench) -> Iterator[Result]:
    measured, bound = _measure(bench, bundled(name, field=field), loss=0)
    yield Result("goodput", measured, bound, "≥", 0.88)
    yield Result("goodput", measured, Quantity.rate(_uftp_once(bench, _size(bench), True), "uftp"), "≥", 1.85)


def impaired(name: str, field: int, loss: float, delay: float, bench: Bench) -> Iterator[Result]:
    yield Result("goodput", *_measure(bench, bundled(name, field=field, delay=delay), loss), "≥", 0.8)


def _size(bench: Bench) -> int:
    """What takes 8 s at the bound."""
    return bench.transfer_size(int(2 * bench.link_rate), int(0.4 * bench.link_rate))


def _measure(bench: Bench, topology: Topology, loss: float) -> tuple[Quantity, Quantity]:
    """The slowest sink's goodput, and the bound."""
    with Lab() as lab:
        report = transfer(bench, topology, _size(bench), wire_up(lab, topology, bench.link_rate, loss))
    return Quantity.rate(goodput(report)), Quantity.rate(code_rate(topology) * bench.link_rate, "bound")


def wire_up(lab: Lab, topology: Topology, rate: float, loss: float) -> Places:
    """A host for each node, and a wire for each link, shaped and lossy in both directions."""
    hosts = {node.name: lab.host() for node in topology.nodes}
    places = {
        name: Place(host, [f"--listen=0.0.0.0:{PORT}", "--emulate=delay"]) for name, host in hosts.items()
    }
    for index, link in enumerate(topology.links):
        tail, head = lab.wire(hosts[link.tail], hosts[link.head])
        for name, port, own, far in (link.tail, tail, 1, 2), (link.head, head, 2, 1):
            port.assign(f"10.0.{index}.{own}/30")
            port.shape(rate)
            if loss:
                port.lose(loss)
            places[name].arguments.append(f"--link-peer={index}=10.0.{index}.{far}:{PORT}")
    return places


CASES: dict[str, Case] = {
    **{f"shaped/{name}/q{q}": partial(clean, name, q) for name in TOPOLOGIES for q in FIELDS},
    **{f"lossy/{name}/q{q}": partial(impaired, name, q, 0.05, 0) for name in TOPOLOGIES for q in FIELDS},
    **{
        f"delayed/{name}/q{q}": partial(impaired, name, q, 0.01, 0.010) for name in TOPOLOGIES for q in FIELDS
    },
    **{f"delayed/shuttle/q{q}": partial(impaired, "shuttle", q, 0.01, 0.002) for q in FIELDS},
}
