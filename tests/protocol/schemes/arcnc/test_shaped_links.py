"""How a flow starts and settles on links of a declared speed."""

import pytest

from arcnc_net.testbed.options import RunOptions
from arcnc_net.testbed.virtual import run_virtual
from benchmarks.overlay import bundled
from benchmarks.rows.exact import near_floor, sending_time


def test_the_first_window_of_a_file_overflows_no_queue():
    topology = bundled("butterfly", bandwidth=50e6, delay=0.02)
    report = run_virtual(topology, RunOptions(input="random:3MB", seed=1))
    assert report["ok"]
    assert report["wire_bytes"]["repair"] == 0


@pytest.mark.parametrize("seed", [1, 2, 5, 7])
@pytest.mark.parametrize(("field", "bandwidth", "delay"), [(2, 4e6, 0.005), (256, 2e6, 0.02)])
def test_live_traffic_at_half_the_bound_settles_near_the_floor_of_a_cycle(field, bandwidth, delay, seed):
    topology = bundled("shuttle", field=field, bandwidth=bandwidth, delay=delay)
    source = f"cbr:{bandwidth:.0f}bit,size=1000,duration=4s"
    report = run_virtual(topology, RunOptions(input=source, seed=seed, warm_up=3.0))
    assert report["ok"]
    assert report["dropped_datagrams"] == 0
    assert near_floor("p99", report, sending_time(bandwidth) / delay, cyclic=True).holds
