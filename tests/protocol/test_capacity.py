"""Lossy links, the limits of hosts and traces, on the virtual clock. The benchmarks have the long forms."""

import random
from dataclasses import replace
from statistics import median

import pytest

from arcnc_net.topology.generators import mesh
from arcnc_net.topology.model import Event
from arcnc_net.topology.overrides import Overrides
from arcnc_net.topology.planning.capacity import capacity_bps
from benchmarks import samples
from benchmarks.networks import FOUR_PATHS, ONE_BAD_PATH, host_mesh
from benchmarks.rows import capacity as lossy
from benchmarks.rows.mesh import judge
from tests.support.joining import OpenNetwork, causes

SLOW = 1e6  # an uplink, so that the tests have little to carry


@pytest.mark.long
@pytest.mark.parametrize("topology", [ONE_BAD_PATH, FOUR_PATHS], ids=["two", "four"])
def test_a_bad_path_beside_a_good_one_adds_to_it(topology):
    slow = Overrides(bandwidth=2e6).apply(topology)
    assert min(lossy.file_share(slow, seed, seconds=20) for seed in range(2)) > 0.75
    # A loss that nobody declares takes some seconds to measure, and how many is a matter of chance.
    assert median(lossy.file_share(slow, seed, False, seconds=30) for seed in range(3)) > 0.68


@pytest.mark.parametrize("seed", [1000, 1096])
def test_a_link_that_loses_three_quarters_holds_no_other_path_up(seed):
    assert lossy.gain_of_one_more_link(seed, seconds=15) > 0.95


@pytest.mark.parametrize("seed", range(2))
def test_a_file_follows_a_link_whose_speed_moves(tmp_path, seed):
    assert lossy.trace_share(tmp_path, seed, seconds=20) > 0.65


@pytest.mark.parametrize("seed", [None, 1, 2])
def test_a_mesh_uses_the_uplinks_that_it_declares(seed):
    topology = host_mesh(4, seed, speed=4e6)
    capacity = capacity_bps(topology)
    report = samples.send_file(topology, capacity, 8, 1)
    assert 0.85 < samples.share_of(capacity, report) < 1
    assert report["emulation"]["uplink"] == "daemon"


@pytest.mark.long
@pytest.mark.parametrize("seed", [None, 1])
def test_a_mesh_finds_the_uplinks_that_it_does_not_declare(seed):
    capacity = capacity_bps(host_mesh(4, seed, speed=2e6))
    report = samples.send_file(host_mesh(4, seed, False, 2e6), capacity, 60, 1)
    assert [result for result in judge(report, capacity, declared=False) if not result.holds] == []


def test_a_downlink_is_shared_by_all_links_into_its_host():
    report = samples.send_file(Overrides(downlink=SLOW, edges="all").apply(mesh(3)), SLOW, 10, 1)
    assert report["capacity_bps"] == SLOW
    assert 0.75 < samples.share_of(SLOW, report) < 1


def test_an_event_that_changes_a_declared_uplink_brings_a_new_plan():
    topology = host_mesh(3, speed=SLOW)
    event = Event(1.0, tuple(topology.links_at["s"]), "s", uplink=SLOW / 2)
    report = samples.send_file(replace(topology, events=(event,)), SLOW / 2, 20, 1)
    assert [epoch["cause"] for epoch in report["epochs"]] == ["start", "the limits of s changed"]
    assert report["changing"] == ["uplink"]
    assert 0.85 < samples.share_of(SLOW / 2, report) < 1


def test_under_discover_the_source_learns_the_uplinks():
    network = OpenNetwork(host_mesh(4, speed=SLOW), random.Random(1).randbytes(1_000_000)).start_all()
    assert network.run()
    network.assert_delivered()
    assert causes(network) == ["start"]
    assert all(
        0.8 * SLOW < network.hosts[sink].drain.delivery.goodput < SLOW for sink in network.topology.sinks
    )
