"""When a transfer is over, if nobody knows how many sinks there are."""

import pytest

from arcnc_net.daemon.station import STOPPED_EARLY
from arcnc_net.topology.model import Shaping
from tests.support.joining import fork
from tests.support.streams import noise

FILE = noise(50_000)


def end_time(network):
    (time,) = [time for name, time, _ in network.events("over") if name == "s"]
    return time


def test_a_file_is_on_offer_until_nobody_has_joined_for_the_time_of_wait():
    network = fork(FILE, wait=3)
    network.at(2.5, network.join, "r8", "sink", ["a"])
    network.at(5, network.join, "r9", "sink", ["a"])
    network.run(until=2)
    assert network.hosts["r1"].stopped  # it feeds nobody, and so need not stay
    assert network.run()
    network.assert_delivered(["r1", "r8", "r9"])
    assert end_time(network) == pytest.approx(5 + 3, abs=0.2)
    assert {host.outcome() for host in network.hosts.values()} == {("done", None)}


def test_a_sink_that_has_finished_stays_for_those_that_it_feeds():
    network = fork(noise(200_000))
    network.at(0.05, lambda: network.join("r9", "sink", ["r1"], shaping=Shaping(4e5)))
    assert network.run()
    network.assert_delivered(["r1", "r9"])


def test_the_source_waits_for_the_sinks_that_it_expects_and_then_for_nobody():
    network = fork(FILE, expect=("r9",))
    network.at(12, network.join, "r9", "sink", ["a"])
    assert network.run()
    network.assert_delivered(["r1", "r9"])
    assert 12 < end_time(network) < 13
    assert network.machine("s").error is None


@pytest.mark.parametrize("name", ["r9", "a"])
def test_an_expected_sink_that_never_comes_is_named(name):
    network = fork(FILE, expect=(name,), timeout=8)
    assert network.run()
    network.assert_delivered()
    assert network.machine("s").error == f"{name}: it was not reached within 8 s"


@pytest.mark.parametrize(
    ("stop", "expect", "error"),
    [
        ("leave", (), None),
        ("leave", ("r2",), "r2: it stayed out of reach for 8 s"),
        ("kill", (), "r2: it stayed out of reach for 8 s"),
    ],
)
def test_a_sink_that_goes_is_waited_for_only_if_it_is_expected_or_has_not_said_so(stop, expect, error):
    network = fork(noise(300_000), sinks=["r1", "r2"], bandwidth=1e6, expect=expect, timeout=8, wait=1)
    network.run(until=0.7)
    leaver = network.hosts["r2"]
    getattr(network, stop)("r2")
    assert network.run()
    network.assert_delivered(["r1"])
    assert (network.machine("s").error, end_time(network) > 8) == (error, bool(error))
    assert leaver.outcome() == ("failed", STOPPED_EARLY)


def test_a_file_that_nobody_got_is_a_failure():
    lonely = fork(FILE, sinks=[], timeout=3)
    assert lonely.run()
    assert lonely.machine("s").error == "no sink joined within 3 s"
    deserted = fork(noise(300_000), bandwidth=1e6, timeout=3)
    deserted.at(0.7, deserted.leave, "r1")
    assert deserted.run()
    assert deserted.machine("s").error == "every sink left before the end"


def test_live_traffic_ends_with_its_input_even_if_all_have_left():
    network = fork("cbr:50kbit,duration=2s")
    network.at(1, network.leave, "r1")
    assert network.run(until=3)
    assert network.machine("s").error is None


def test_a_source_that_stays_offers_its_file_until_it_is_stopped_and_then_ends_the_session():
    network = fork(FILE, timeout=3)
    network.at(0.001, lambda: network.start("s", stay=True))
    network.at(12, network.join, "r9", "sink", ["a"])
    assert not network.run(until=15)
    network.assert_delivered(["r1", "r9"])
    network.hosts["s"].leave()
    assert network.run(until=16)
    assert {host.outcome() for host in network.hosts.values()} == {("done", None)}
