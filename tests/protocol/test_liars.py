"""Peers that hold the key, and yet say what no correct node would."""

import hashlib
import random

import pytest

from arcnc_net.protocol.link import connection, sender
from arcnc_net.protocol.schemes import tuning
from arcnc_net.protocol.schemes.arcnc import backlog
from arcnc_net.protocol.schemes.arcnc.backlog import Backlog
from arcnc_net.protocol.schemes.arcnc.chunks import write_chunk
from arcnc_net.protocol.schemes.arcnc.messages import DegreeBound, Verdict
from arcnc_net.protocol.schemes.chunks import BrokenCode
from arcnc_net.protocol.session import member
from arcnc_net.protocol.wire.fields import MAX_STAMP
from arcnc_net.protocol.wire.layout import PeerError
from arcnc_net.protocol.wire.messages import (
    Clock,
    Inlet,
    Part,
    SchemeMessage,
    pack_control,
)
from arcnc_net.protocol.wire.pieces import Piece
from benchmarks.networks import network_of
from tests.support.forgery import TOPOLOGY, lie, random_script, run_with_forgeries
from tests.support.virtual import MemoryFeed, VirtualNetwork
from tests.support.wild_code import (
    SilentLink,
    channel_of,
    duty_of,
    notice_of,
    run_wild_code,
    run_wild_generations,
)

DATA = bytes(range(256)) * 40


def paused():
    """A transfer whose input is not all there yet. `finish` gives it the rest."""
    network = VirtualNetwork(TOPOLOGY, DATA, feed=MemoryFeed(DATA, available=5000)).start_all()
    network.run(until=0.5)
    return network


def finish(network):
    network.feed.available = len(DATA)
    network.wake("s")
    assert network.run()
    network.assert_delivered()


def link_between(network, tail, head, at):
    network.wake(at)
    links = network.machine(at).links.values()
    return next(link for link in links if (link.spec.tail, link.spec.head) == (tail, head))


def complaints(network, name):
    return list(network.machine(name).journal.complaints.values())


@pytest.mark.parametrize("seed", range(40))
def test_random_lies_cause_no_crash_no_hang_and_no_wrong_byte(seed):
    network, forger = run_with_forgeries(random_script(random.Random(seed)))
    assert forger.told
    for sink in network.topology.sinks:
        assert network.hosts[sink].drain.complete or network.machine(sink).error


def test_a_forged_digest_fails_the_sink():
    network = VirtualNetwork(TOPOLOGY, b"data")
    digest = hashlib.sha256(network.data).digest()

    def forge(kind, payload):
        payload[:] = payload.replace(digest, bytes(32))
        return kind

    network.start_all().run(until=0)
    lie(network.machine("s"), forge)
    assert network.run()
    assert network.machine("s").error == "a: the digest is wrong; b: the digest is wrong"


def test_wild_plans_and_pieces_are_refused_or_harmless():
    pieces = 0
    for seed in range(1000):
        print("seed", seed)
        pieces += run_wild_code(random.Random(seed).randbytes(400))
    assert pieces > 5000


def test_wild_packets_and_feedback_are_refused_or_harmless():
    packets = 0
    for seed in range(500):
        print("seed", seed)
        packets += run_wild_generations(random.Random(seed).randbytes(400))
    assert packets > 1000


def test_the_largest_heartbeat_leaves_the_source_room_for_more_epochs():
    network = paused()
    for _ in range(3):
        network.machine("s").host.heartbeat = MAX_STAMP
        link_between(network, "s", "a", at="a").send_control(b"\xc1")
        network.run(until=network.now + 1)
    finish(network)
    assert len(network.epochs("s")) > 3


def test_the_source_takes_no_verdict_on_a_step_that_it_never_sent():
    network = paused()
    verdict = SchemeMessage(0, False, Verdict(0, 2**32 - 1, "decodable"))
    link_between(network, "s", "a", at="a").send_control(pack_control(verdict))
    finish(network)
    assert complaints(network, "s") == ["a broke the protocol: a verdict is on a step that was never sent"]


def test_a_bad_piece_that_came_before_the_plan_costs_only_the_link_that_brought_it():
    topology = network_of("s a 1 1, s r 1 50, a r 1 1")
    network = VirtualNetwork(topology, DATA).start_all()
    while not ("r" in network.hosts and (notice := network.machine("r").notice) and notice.rate):
        network.run(until=network.now + 0.0001)
    member = network.machine("r")._member
    assert member.duty is None
    network.wake("r")
    for link in network.machine("r").links.values():
        if link.peer == "a":
            member._on_epoch_item(link, Piece(99, 0, 1, False, b"", b"x"), network.now)
    assert network.run()
    network.assert_delivered()
    assert [line.split(" broke")[0] for line in complaints(network, "r")] == ["a"]


class TestMemory:
    """Each limit is lowered, so that reaching it takes no time."""

    @pytest.fixture
    def sink(self, monkeypatch):
        """Gives pieces to a closed sink at rate 1 over GF(8), whose unit is 24 bytes."""
        monkeypatch.setattr(tuning, "MAX_KEPT_BYTES", 100_000)
        monkeypatch.setattr("arcnc_net.protocol.schemes.arcnc.code.MAX_STREAMS", 100)
        link = SilentLink(outbound=False)
        duty = duty_of(notice_of(8, "tree", 1), Part((), 0, (Inlet(0, 0, 0),), ()), [link])

        def give(block, symbols):
            duty.receive(link, Piece(0, block, 24, False, b"", symbols), 0.0)
            duty.advance(0.0)

        duty.coder.spread_bound(DegreeBound(0))
        while duty.coder.decoder.needs_headers:
            give(0, bytes(24))
        return give

    def test_empty_blocks(self, sink):
        with pytest.raises(PeerError, match="too many blocks"):
            for block in range(1, 60):
                sink(block, b"")

    def test_chunks_that_never_end(self, sink):
        with pytest.raises(PeerError, match="far past the window"):
            for block in range(1, 5):
                sink(block, (24 << 16).to_bytes(4) + bytes(24 * 2000 - 4))

    @pytest.mark.parametrize(("span", "count"), [(48, 1000), (48_000, 10)])
    def test_chunks_of_one_byte_behind_a_gap(self, sink, span, count):
        with pytest.raises(BrokenCode):
            for position in range(1, count):
                sink(1, write_chunk(position, 0.0, b"x", 1, span))

    def test_a_chunk_that_is_not_of_whole_units(self, sink):
        with pytest.raises(BrokenCode):
            sink(1, write_chunk(0, 0.0, b"x", 1, 25) + bytes(23))

    def test_symbols_for_a_node_that_has_no_part(self, monkeypatch):
        monkeypatch.setattr(member, "MAX_EARLY_BYTES", 100_000)
        network = paused()
        notice = network.machine("s").notice
        link = link_between(network, "a", "b", at="a")
        link.send_control(pack_control(notice._replace(serial=notice.serial + 1)))
        network.run(until=0.6)
        Backlog(channel_of(link), False, False).add(0, 1, 4, False, b"", bytes(100_000))
        network.run(until=2)
        assert "a broke the protocol: it sends for a code in which this node has no part" in complaints(
            network, "b"
        )

    def test_more_messages_than_a_link_can_ever_send(self, monkeypatch):
        network = paused()
        link = link_between(network, "a", "b", at="a")
        before = link.connection_id
        with monkeypatch.context() as patch:
            patch.setattr(connection, "MAX_CONTROL", 2000)
            patch.setattr(sender, "MAX_SPAN", 0)  # as when the peer confirms nothing
            for _ in range(200):
                link.send_control(pack_control(Clock(0.0, 0.0)))
            network.run(until=2)
        assert link.connection_id != before
        finish(network)

    def test_more_pieces_than_a_link_can_ever_send(self, monkeypatch):
        monkeypatch.setattr(backlog, "MAX_ENTRIES", 2000)
        waiting = Backlog(channel_of(SilentLink()), fed_by_peers=True, hurried=False)
        with pytest.raises(BrokenCode):
            for block in range(1, 2002):
                waiting.add(0, block, 4, False, b"", b"")

    def test_large_records_of_nodes_that_do_not_exist(self, monkeypatch):
        monkeypatch.setattr("arcnc_net.protocol.session.records.MAX_ENTRIES", 1000)
        network = paused()
        records = network.machine("a").records
        record = records.known[records.own]._replace(hops=(), departed=tuple(range(100)))
        for number in range(50):
            link_between(network, "s", "a", at="a").send_control(
                pack_control(record._replace(name=f"n{number}"))
            )
        finish(network)
        assert len(network.machine("s").records.known) == 3 + 10
