"""How a flow starts and settles on links of a declared speed."""

import pytest

from arcnc_net.testbed.options import RunOptions
from arcnc_net.testbed.virtual import run_virtual
from benchmarks.overlay import bundled


def test_the_first_window_of_a_file_overflows_no_queue():
    topology = bundled("butterfly", bandwidth=50e6, delay=0.02)
    report = run_virtual(topology, RunOptions(input="random:3MB", seed=1))
    assert report["ok"]
    assert report["wire_bytes"]["repair"] == 0


@pytest.mark.parametrize(
    ("field", "bandwidth", "delay", "seed"),
    [
        pytest.param(2, 10e6, 0.005, 1, id="six steps of padding"),
        pytest.param(256, 2e6, 0.02, 7, id="slow links"),
    ],
)
def test_live_traffic_at_half_the_bound_settles_near_the_floor_of_a_cycle(field, bandwidth, delay, seed):
    topology = bundled("shuttle", field=field, bandwidth=bandwidth, delay=delay)
    source = f"cbr:{bandwidth:.0f}bit,size=1000,duration=6s"
    report = run_virtual(topology, RunOptions(input=source, seed=seed, warm_up=4.0))
    assert report["ok"]
    assert report["dropped_datagrams"] == 0
    sending = 8 * (512 + 74) / bandwidth  # half a chunk, with all framing
    for sink in report["sinks"].values():
        assert sink["latency_ms"]["p99"] <= (1.1 + sending / delay) * sink["latency_floor_ms"] + 1
