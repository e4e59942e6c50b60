"""What is learned from the wire keeps to the limits of a file, and is forgotten again."""

import gc
import types
from dataclasses import replace

import pytest

from arcnc_net.daemon.measuring.time_series import TimeSeries
from arcnc_net.protocol import journal
from arcnc_net.protocol.session import epoch_log, records
from arcnc_net.topology import limits
from arcnc_net.topology.files.read import parse_topology
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.model import Address, Shaping
from tests.support.joining import causes, fork, graph, numbers, part

LIVE, DATAGRAMS = "cbr:50kbit,duration=8s", 50


@pytest.mark.parametrize(("limit", "value"), [("MAX_NODES", 4), ("MAX_EDGES", 24), ("MAX_PAIRS", 2)])
def test_a_full_network_turns_the_newcomer_away_and_keeps_those_that_it_has(limit, value, monkeypatch):
    """The newcomer is nearer to the source than r1, or as near."""
    monkeypatch.setattr(limits, limit, value)
    network, hears = fork(LIVE), "a" if limit == "MAX_PAIRS" else "s"
    network.at(1, lambda: network.join("r0", "sink", [hears], capacity=21))
    network.run(until=5)
    assert len(graph(network)) == 4
    (line,) = network.warnings("s")
    assert line.startswith("the source turns r0 away: the network is full")
    assert network.machine("r0").error == line
    assert network.run(until=9)
    assert causes(network) == ["start"] and numbers(network, "r1") == list(range(DATAGRAMS))


def test_a_node_learns_no_more_links_than_a_network_can_have(monkeypatch):
    monkeypatch.setattr(limits, "MAX_EDGES", 5)
    network = fork(LIVE)
    for number in range(5):
        network.at(1, network.join, f"n{number}", "sink", ["a"])
    network.run(until=2)
    assert len(network.machine("a").links) == 5


def test_a_relay_keeps_records_of_no_more_than_twice_the_nodes_that_a_network_can_have(monkeypatch):
    monkeypatch.setattr("arcnc_net.protocol.session.records.MAX_NODES", 3)
    network = fork(LIVE)
    for number in range(8):
        network.at(1, network.join, f"n{number}", "sink", ["a"])
    network.run(until=1.5)
    assert len(network.machine("a").records.known) == 6


@pytest.mark.parametrize(
    ("name", "link"),
    [
        ("../r9", {}),
        ("r\n9", {}),
        ("é" * 101, {}),
        ("r9", {"capacity": limits.MAX_CAPACITY + 1}),
        ("r9", {"shaping": Shaping(delay=limits.MAX_DELAY + 1)}),
        ("r9", {"shaping": Shaping(1e6, queue_bytes=limits.MAX_QUEUE_BYTES + 1)}),
        ("r9", {"shaping": Shaping(loss=0.9, burst=1)}),
    ],
    ids=["path", "control character", "long name", "capacity", "delay", "queue", "burst"],
)
def test_a_link_that_no_file_could_hold_is_not_learned(name, link):
    network = fork(LIVE)
    network.at(0.5, lambda: network.join(name, "sink", ["a"], **link))
    network.run(until=2)
    assert not any(end.up for end in network.machine("a").links.values() if end.peer == name)
    assert len(graph(network)) == 4 and causes(network) == ["start"]


def test_the_graph_reads_back_whatever_addresses_the_nodes_give_for_themselves():
    network = fork(LIVE)
    for name, host in ("x", "0.0.0.0"), ("y", "0.0.0.0"), ("z", "not a host"), ("w", "127.0.0.1"):
        own = part(name, "sink", ["a"])
        nodes = replace(own.nodes[0], address=Address(host, 7000)), *own.nodes[1:]
        network.start(name, replace(own, nodes=nodes))
    network.run(until=1)
    read = parse_topology(dump_topology(network.machine("s").source.epochs.view.topology))
    assert [read.node(name).address for name in "xyzw"] == [None, None, None, ("127.0.0.1", 7000)]


def references(host):
    """How many a host holds, short of code, the test's own objects, and the histories of its bytes."""
    seen, pending, count = set(map(id, (host._network, host.output, host.sent, host.intake))), [host], 0
    while pending:
        item = pending.pop()
        if id(item) not in seen and not isinstance(
            item, type | types.ModuleType | types.FunctionType | TimeSeries
        ):
            seen.add(id(item))
            pending += (held := gc.get_referents(item))
            count += len(held)
    return count


def test_memory_stays_flat_as_nodes_come_and_go(monkeypatch):
    """Logs and lifetimes are shortened, so that a short run outlasts them."""
    monkeypatch.setattr(journal, "TIMELINE_LENGTH", 10)
    monkeypatch.setattr(epoch_log, "LATEST_EPOCHS", 2)
    monkeypatch.setattr(records, "REFRESH_PERIOD", 1.0)
    monkeypatch.setattr(records, "RECORD_LIFETIME", 4)
    monkeypatch.setattr("arcnc_net.protocol.link.end.LEARNED_LIFETIME", 2.0)
    network, sizes = fork("cbr:8kbit,size=500,duration=1h", relays="a"), []
    for visitors in range(20), range(20, 50):
        for number in visitors:
            network.at(
                network.now + 0.2 * (number - visitors[0]), network.join, f"n{number}", "sink", ["a", "s"]
            )
            network.at(network.now + 0.2 * (number - visitors[0]) + 1.5, network.leave, f"n{number}")
        network.run(until=network.now + 0.2 * len(visitors) + 8)
        assert len(network.machine("a").links) == len(graph(network)) == 2
        sizes.append([references(network.hosts[name]) for name in ("s", "a", "r1")])
    assert all(after < before + 15 for before, after in zip(*sizes, strict=True)), sizes
