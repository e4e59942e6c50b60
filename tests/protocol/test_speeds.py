"""Links whose speeds the nodes are not told."""

import random
import re
import statistics
from dataclasses import replace

import pytest

from arcnc_net.protocol.link.survey import Survey
from arcnc_net.protocol.wire import layout
from arcnc_net.topology.files.read import load_topology
from arcnc_net.topology.model import Shaping
from arcnc_net.topology.overrides import Overrides
from arcnc_net.topology.planning.cuts import bound_bps
from benchmarks.networks import NEEDLESS_DETOUR, THIN_WAIST, TWO_PATHS
from tests.support.virtual import MemoryFeed, VirtualNetwork

SCALE = 0.25  # of the speeds, so that the tests have less to carry


class Hidden:
    def __init__(self, truth, seconds, scale=SCALE, timing_seed=0, **keys):
        plain = tuple(replace(link, shaping=Shaping()) for link in truth.links)
        self.truth = truth
        self.scale = scale
        data = random.Random(1).randbytes(int(seconds * scale * bound_bps(truth) / 8))
        self.network = VirtualNetwork(replace(truth, links=plain, **keys), data, 1, timing_seed)
        for index, link in enumerate(truth.links):
            self.network.reshape([index], bandwidth=scale * link.shaping.bandwidth, delay=link.shaping.delay)
        self.network.start_all()

    def change(self, index, factor):
        links = list(self.truth.links)
        bandwidth = factor * links[index].shaping.bandwidth
        links[index] = replace(links[index], shaping=replace(links[index].shaping, bandwidth=bandwidth))
        self.truth = replace(self.truth, links=tuple(links))
        self.network.reshape([index], bandwidth=self.scale * bandwidth)

    def share(self, start, end):
        """Of the true bound, at the slowest sink."""
        sizes = []
        for time in start, end:
            self.network.run(until=time)
            sizes.append(min(len(self.network.hosts[sink].drain.data) for sink in self.truth.sinks))
        return 8 * (sizes[1] - sizes[0]) / (end - start) / (self.scale * bound_bps(self.truth))

    @property
    def causes(self):
        return [epoch["cause"] for epoch in self.network.epochs(self.truth.source)]


@pytest.mark.long
@pytest.mark.parametrize("truth", [TWO_PATHS, THIN_WAIST, NEEDLESS_DETOUR], ids=["paths", "waist", "detour"])
def test_it_reaches_the_bound_and_follows_a_link_down_and_up(truth):
    run = Hidden(truth, 42)
    assert run.share(10, 12) > 0.8
    settled = run.causes
    assert run.share(12, 18) > 0.8
    assert run.causes == settled
    run.change(0, 1 / 5)
    assert run.share(28, 32) > 0.8
    run.change(0, 5)
    assert run.share(42, 45) > 0.8
    assert run.network.run()
    run.network.assert_delivered()


def test_a_rise_is_found_though_the_busy_link_is_the_sources_own_and_lossy():
    before = []
    for seed in range(5):
        run = Hidden(TWO_PATHS, 24, timing_seed=seed)
        run.change(0, 1 / 5)
        run.network.reshape([0, 2], loss=0.02)
        before.append(run.share(10, 12))
        run.change(0, 5)
        assert run.share(22, 25) > 0.8, f"seed {seed}"
    assert statistics.median(before) > 0.8  # in some runs, a survey takes a part of those two seconds


def test_each_epoch_says_what_was_measured():
    run = Hidden(TWO_PATHS, 16)
    run.share(1, 10)
    assert run.causes[:2] == ["start", "link speeds were measured"]
    run.change(1, 1 / 5)
    run.share(10, 20)
    speeds = re.fullmatch(r"link a -> r1 went from (.*)Mbit/s to (.*)Mbit/s", run.causes[-1]).groups()
    assert list(map(float, speeds)) == pytest.approx([5, 1], rel=0.04)


@pytest.mark.parametrize(("edges", "available"), [("all", None), ("optimal", 1000)])
def test_no_filler_is_sent_where_no_other_plan_could_help(edges, available):
    run, kinds = Hidden(TWO_PATHS, 1, edges=edges), set()
    run.network.feed = MemoryFeed(run.network.data, available)
    run.network.on_send = lambda sender, link, transmission: kinds.add(transmission.kind)
    run.network.run(until=6)
    assert layout.DATA in kinds
    assert layout.FILLER not in kinds


@pytest.mark.parametrize(("name", "loss", "share"), [("butterfly", 0, 0.9), ("shuttle", 0.01, 0.8)])
def test_hosts_that_come_round_late_still_fill_equal_links(name, loss, share):
    """Every link is then a bottleneck, and none has a backlog for long."""
    run = Hidden(Overrides(bandwidth=20e6, delay=0.002).apply(load_topology(name)), 5, scale=1)
    run.network.reshape(range(len(run.truth.links)), loss=loss)
    run.network.turn_time = 0.008
    assert run.share(2, 5) > share


def test_a_plan_that_turns_out_worse_is_taken_back(monkeypatch):
    run = Hidden(TWO_PATHS, 30)
    assert run.share(10, 12) > 0.8
    # From now on, the slow path seems to be the faster one.
    true_speed = Survey.speed_of
    monkeypatch.setattr(
        Survey,
        "speed_of",
        lambda self, link, now: true_speed(self, link, now) * (20 if link.index > 1 else 1),
    )
    run.network.run(until=26)
    assert run.causes[-1] == "the plan before was better"
    assert run.share(26, 30) > 0.8
