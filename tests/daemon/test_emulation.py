import itertools
import math
import statistics
from types import SimpleNamespace

import pytest

from arcnc_net.daemon.network import emulation
from arcnc_net.daemon.network.emulation import Emulator
from arcnc_net.daemon.settings import EFFECTS
from arcnc_net.protocol.wire.layout import Batch
from arcnc_net.topology.model import Event, Link, Node, Shaping, Topology

SIZE = 1208  # with 42 bytes of headers, 10,000 bits


class Relay(Emulator):
    """The middle of a line. A datagram's first byte is its link."""

    def __init__(self, topology, seed, emulate):
        super().__init__(topology, "a", seed, emulate)
        self.links = dict(
            enumerate(
                SimpleNamespace(spec=spec, index=index, outbound=index == 1)
                for index, spec in enumerate(topology.links)
            )
        )

    def admit(self, batch):
        super().admit(batch, self.links.get(batch.data[0]))


def emulator(events=(), seed=7, emulate=EFFECTS, **shaping):
    nodes = (Node("s", "source"), Node("a", "relay"), Node("r", "sink"))
    links = (Link("s", "a", shaping=Shaping(**shaping)), Link("a", "r", shaping=Shaping(**shaping)))
    return Relay(Topology("line", nodes, links, events=tuple(events)), seed, emulate)


def batch(numbers, time, way=0, size=SIZE):
    data = bytearray()
    for number in numbers:
        datagram = bytearray(size)
        datagram[0] = way
        datagram[-4:] = number.to_bytes(4, "big")
        data += datagram
    return Batch(data, size, "peer", time)


def arrivals(link):
    """(number, time) of each datagram, at a node that wakes on time."""
    found = []
    while link.next_time < math.inf:
        for part in link.due(link.next_time):
            ends = range(part.size, len(part.data) + 1, part.size)
            found += [(int.from_bytes(part.data[end - 4 : end]), part.time) for end in ends]
    return found


def survivors(link, total, per_batch, way=0, time=0.0):
    for first in range(0, total, per_batch):
        link.admit(batch(range(first, first + per_batch), time, way, size=16))
    return [number for number, _ in arrivals(link)]


def test_is_active_only_with_something_to_do():
    assert not emulator().active
    assert not emulator(loss=0.1, emulate=["delay"]).active
    assert emulator(loss=0.1).active
    assert emulator([Event(1, (0,), up=False)], emulate=[]).active


def test_delay_holds_a_batch_whole():
    link = emulator(delay=0.005)
    sent = batch(range(40), 10.0)
    link.admit(sent)
    assert link.next_time == pytest.approx(10.005)
    assert link.due(10.004) == []
    assert link.due(10.006) == [Batch(sent.data, SIZE, "peer", pytest.approx(10.005))]
    assert link.next_time == math.inf


def test_loss_is_per_datagram_at_the_asked_rate():
    kept = survivors(emulator(loss=0.1), 50_000, 50)
    lost = set(range(50_000)) - set(kept)
    assert kept == sorted(kept)
    assert len(lost) == pytest.approx(5000, abs=4 * math.sqrt(50_000 * 0.1 * 0.9))
    assert sum(number + 1 in lost for number in lost) / len(lost) == pytest.approx(0.1, abs=0.02)


def test_loss_follows_seed_and_direction_but_not_batching():
    kept = survivors(emulator(loss=0.3), 600, 50)
    assert survivors(emulator(loss=0.3), 600, 1) == kept
    assert survivors(emulator(loss=0.3, seed=8), 600, 50) != kept
    assert survivors(emulator(loss=0.3), 600, 50, way=1) != kept


def test_bandwidth_counts_headers_and_splits_into_bursts():
    link = emulator(bandwidth=100e6, delay=0.01)  # 0.1 ms a datagram
    link.admit(batch(range(50), 1.0))
    got = arrivals(link)
    assert [number for number, _ in got] == list(range(50))
    for number, time in got:
        assert -1e-9 < time - (1.01 + (number + 1) * 1e-4) < 0.00201
    assert len({time for _, time in got}) == 3


def test_a_node_that_wakes_late_gets_one_batch_for_each_link_and_kind():
    link = emulator(bandwidth=10e6)
    sent = [batch(range(first, first + 5), 0.0) for first in range(0, 20, 5)]
    expected = b"".join(each.data for each in sent)
    other_kind = batch([20], 0.0)
    other_kind.data[2] = 1
    for each in (*sent, batch([99], 0.0, way=1), other_kind, batch([21], 0.0)):
        link.admit(each)
    beside, first = sorted(link.due(0.0185), key=lambda each: each.time)
    assert (first.data, first.time, len(beside.data)) == (expected[: 18 * SIZE], pytest.approx(0.018), SIZE)
    assert [bytes(each.data) for each in link.due(1)] == [
        expected[18 * SIZE :],
        other_kind.data,
        batch([21], 0).data,
    ]


def test_an_overloaded_link_carries_its_bandwidth_behind_a_short_queue():
    link = emulator(bandwidth=10e6)  # 1,000 datagrams a second, offered 3,000
    for tick in range(2000):
        link.admit(batch([tick] * 3, tick / 1000))
    got = arrivals(link)
    assert len(got) == pytest.approx(2000 + 50, abs=2)
    assert 0.048 < max(time - tick / 1000 for tick, time in got) < 0.052


def test_a_slow_link_still_queues_a_few_and_directions_do_not_share():
    link = emulator(bandwidth=10e3)
    link.admit(batch(range(50), 0.0, way=0))
    link.admit(batch(range(100, 150), 0.0, way=1))
    got = dict(arrivals(link))
    assert got == {first + index: pytest.approx(index + 1) for first in (0, 100) for index in range(6)}


def test_jitter_is_uniform_and_reorders():
    link = emulator(delay=0.02, jitter=0.01)
    for number in range(5000):
        link.admit(batch([number], number / 1000, size=16))
    got = arrivals(link)
    delays = [time - number / 1000 for number, time in got]
    assert sorted(number for number, _ in got) == list(range(5000))
    assert 0.01 <= min(delays) < 0.0101 and 0.0299 < max(delays) <= 0.03
    assert statistics.stdev(delays) == pytest.approx(0.01 / math.sqrt(3), rel=0.03)
    assert any(one > other for (one, _), (other, _) in itertools.pairwise(got))


def test_jitter_larger_than_the_delay_never_goes_back_in_time():
    link = emulator(jitter=0.01)
    link.admit(batch(range(50), 5.0))
    assert min(time for _, time in arrivals(link)) >= 5.0


def test_events_count_from_the_start():
    link = emulator([Event(1, (0,), up=False), Event(2, (0,), up=True), Event(3, (0,), loss=1.0)], emulate=[])

    def passing(time):
        return [index for index in range(2) if survivors(link, 1, 1, index, time)]

    assert passing(50.0) == [0, 1]
    link.start_events(90.0)
    link.start_events(100.0)
    assert [passing(time) for time in (100.9, 101.1, 102.1, 103.1)] == [[0, 1], [1]] * 2


def test_a_link_stays_down_while_its_node_is():
    link = emulator(
        [
            Event(1, (0, 1), node="a", up=False),
            Event(1, (0,), up=False),
            Event(2, (0,), up=True),
            Event(3, (0, 1), node="a", up=True),
        ]
    )
    link.start_events(0.0)
    assert [survivors(link, 1, 1, time=time) for time in (1.5, 2.5, 3.5)] == [[], [], [0]]


@pytest.mark.parametrize("data", [b"\x98", bytes(batch([1], 0, way=4).data)], ids=len)
def test_garbage_passes_straight_through(data):
    link = emulator(loss=1.0, delay=1.0)
    garbage = Batch(bytearray(data), len(data), "stranger", 3.0)
    link.admit(garbage)
    assert link.due(3.0) == [garbage]


def test_memory_is_bounded(monkeypatch):
    monkeypatch.setattr(emulation, "MAX_HELD_BYTES", 100_000)
    link = emulator(delay=60.0)
    for _ in range(2):
        for number in range(1000):
            link.admit(batch([number], 0.0))
        assert 50 < len(arrivals(link)) < 100_000 / SIZE


@pytest.mark.parametrize(("loss", "burst"), [(0.02, 4), (0.3, 10), (0.1, 1), (0.5, 1.5)])
def test_bursts_follow_gilberts_model(loss, burst):
    total = 200_000
    kept = [-1, *survivors(emulator(loss=loss, burst=burst), total, 500)]
    runs = [after - before - 1 for before, after in itertools.pairwise(kept) if after > before + 1]
    error = 4 / math.sqrt(total * loss / burst)  # four deviations of a mean of that many geometric runs
    assert sum(runs) / total == pytest.approx(loss, rel=1.5 * error)
    assert statistics.fmean(runs) == pytest.approx(burst, rel=error)
    for length in (1, 2, 3):
        chance = (1 - 1 / burst) ** (length - 1) / burst
        assert runs.count(length) / len(runs) == pytest.approx(chance, abs=error / 2)
    assert survivors(emulator(loss=loss, burst=burst), 600, 1) == [n for n in kept if 0 <= n < 600]


def test_a_loss_too_high_for_its_bursts_is_still_met():
    assert len(survivors(emulator(loss=0.9, burst=2), 50_000, 500)) == pytest.approx(5000, rel=0.06)


@pytest.mark.parametrize(
    ("queue", "held"), [({"queue_time": 0.2}, 200), ({"queue_bytes": 12_500}, 10), ({"queue_bytes": 1}, 1)]
)
def test_a_stated_queue_holds_that_much(queue, held):
    link = emulator(bandwidth=10e6, **queue)
    link.admit(batch(range(500), 0.0))
    assert [number for number, _ in arrivals(link)] == list(range(held))


def test_events_change_bandwidth_and_delay():
    link = emulator([Event(1, (0,), bandwidth=1e5), Event(2, (0,), delay=0.3)], bandwidth=1e6, delay=0.02)
    link.start_events(0.0)
    for time in (0.5, 1.5, 2.5):
        link.admit(batch([0], time))
    link.admit(batch([1], 3.0, way=1))
    assert [time for _, time in arrivals(link)] == pytest.approx([0.53, 1.62, 2.9, 3.03])
