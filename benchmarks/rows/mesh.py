"""A push to many machines: a full mesh, in which only the hosts' uplinks limit anything."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from arcnc_net.testbed.report.merge import Report
from arcnc_net.topology.generators import mesh
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.capacity import capacity_bps
from arcnc_net.topology.planning.plan import plan_code
from benchmarks import samples
from benchmarks.bench import Bench, Case, Quantity, Result
from benchmarks.hosts import Lab
from benchmarks.networks import host_mesh
from benchmarks.overlay import PORT, Place, transfer
from benchmarks.peers.torrent import torrent_seconds

REAL_SINKS = 6
DECLARED_SECONDS, MEASURED_SECONDS = 8, 60  # of a file, at the capacity


def real(unequal: bool, declared: bool, bench: Bench) -> Iterator[Result]:
    """Namespaces on a bridge, each held to its uplink by the kernel."""
    truth = host_mesh(REAL_SINKS, bench.seed if unequal else None)
    topology = replace(mesh(REAL_SINKS), nodes=truth.nodes) if declared else mesh(REAL_SINKS)
    capacity = capacity_bps(truth) or 0.0
    size = round(capacity / 8 * (DECLARED_SECONDS if declared else bench.choose(MEASURED_SECONDS, 20)))
    addresses = {node.name: f"10.0.0.{number}" for number, node in enumerate(truth.nodes, 1)}
    with Lab() as lab:
        hosts = {address: lab.host() for address in addresses.values()}
        for node, (port, _) in zip(truth.nodes, lab.bridge(list(hosts.values())), strict=True):
            port.shape(node.uplink or 0)
        places = {
            name: Place(hosts[address], [f"--listen={address}:{PORT}", "--emulate=none"])
            for name, address in addresses.items()
        }
        for index, link in enumerate(topology.links):
            places[link.tail].arguments.append(f"--link-peer={index}={addresses[link.head]}:{PORT}")
            places[link.head].arguments.append(f"--link-peer={index}={addresses[link.tail]}:{PORT}")
        report = transfer(bench, topology, size, places)
        rival = Quantity(torrent_seconds(bench, hosts, size), "s", "libtorrent")
    yield from judge(report, capacity, declared)
    yield Result(
        "time, with the handshakes", Quantity(_whole_time(report), "s"), rival, "≤", 1 if declared else None
    )


def virtual(sinks: int, unequal: bool, declared: bool, bench: Bench) -> Iterator[Result]:
    seed = bench.seed if unequal else None
    capacity = capacity_bps(host_mesh(sinks, seed)) or 0.0
    topology = host_mesh(sinks, seed, declared)
    report = samples.send_file(
        topology, capacity, DECLARED_SECONDS if declared else MEASURED_SECONDS, bench.seed
    )
    yield from judge(report, capacity, declared)
    if declared:
        yield Result(
            "wire bytes on the links that the plan leaves out",
            samples.percent(unused_share(report, topology)),
        )


def planning(unequal: bool, bench: Bench) -> Iterator[Result]:
    topology = host_mesh(100, bench.seed if unequal else None)
    start = time.process_time()
    plan_code(topology)
    yield Result("a plan for 100 sinks", Quantity(time.process_time() - start, "s"), None, "≤", 5)


def judge(report: Report, capacity: float, declared: bool) -> Iterator[Result]:
    share = samples.percent(samples.share_of(capacity, report))
    yield Result("share of the capacity", share, None, "≥", 85 if declared else 65)
    if not declared:
        wire = report["wire_bytes"]
        yield Result("epochs", Quantity(len(report["epochs"]), ""), None, "≤", 8)
        control = samples.percent(wire["control"] / wire["symbols"])
        yield Result("filler and all other control, over the symbols", control, None, "≤", 10)


def unused_share(report: Report, topology: Topology) -> float:
    used = set(plan_code(topology).links)
    links = [link for node in report["nodes"].values() for link in node["links"]]
    unused = sum(link["sent_bytes"] for link in links if link["link"] not in used)
    return unused / sum(link["sent_bytes"] for link in links)


def _whole_time(report: Report) -> float:
    """From when the last node's first link came up, as libtorrent's peers also all run by then."""
    nodes = report["nodes"].values()
    first_calls = [min(e["ms"] for e in node["timeline"] if e["event"] == "link_up") for node in nodes]
    releases = [epoch.get("last_release_ms") or 0 for node in nodes for epoch in node["epochs"]]
    return (max(releases) - max(first_calls)) / 1000


_HOSTS = {"equal": False, "unequal": True}

CASES: dict[str, Case] = {
    **{
        f"mesh/real/{kind}/{hosts}": partial(real, unequal, kind == "declared")
        for kind in ("declared", "measured")
        for hosts, unequal in _HOSTS.items()
    },
    **{
        f"mesh/{sinks}/{kind}/{hosts}": partial(virtual, sinks, unequal, kind == "declared")
        for sinks, kind in ((30, "declared"), (100, "declared"), (6, "measured"))
        for hosts, unequal in _HOSTS.items()
    },
    **{f"mesh/planning/{hosts}": partial(planning, unequal) for hosts, unequal in _HOSTS.items()},
}
