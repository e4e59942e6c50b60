"""Traces and the limits of hosts, against what their files say."""

import bisect
import random

import numpy as np
import pytest

from arcnc_net.daemon.network.shapers import TracedShaper
from arcnc_net.daemon.settings import EFFECTS
from arcnc_net.protocol.wire.layout import Batch
from arcnc_net.topology.model import Shaping
from arcnc_net.topology.traces.read import read_trace

FULL = 1472  # an IP packet of 1,500 bytes


def crossings(path, sends):
    """For datagrams given as (time, size), the sending, size and arrival of each that gets through."""
    trace = read_trace(path)
    shaper = TracedShaper(trace.means.over(Shaping()), 1500, "seed", trace, EFFECTS)
    shaper.origin = 0.0
    return [
        (time, size, arrival)
        for time, size in sends
        for arrival in shaper.carry(Batch(bytearray(size), size, "peer", time))[1]
    ]


@pytest.mark.parametrize("seed", range(3))
def test_no_window_of_time_carries_more_than_its_chances(tmp_path, seed):
    rng = random.Random(seed)
    times = np.cumsum([rng.choice([0, 0, 1, 1, 2, 5, 40]) for _ in range(299)] + [3])
    (tmp_path / "trace").write_text("\n".join(map(str, times)))
    chances = np.concatenate([times + loop * times[-1] for loop in range(5)]) / 1000
    # Floods and pauses take turns, so that an unused chance would show if it were kept.
    starts = sorted(rng.uniform(0, 3 * times[-1] / 1000) for _ in range(40))
    sends = sorted((start + rng.uniform(0, 0.05), FULL) for start in starts for _ in range(30))
    crossed = crossings(tmp_path / "trace", sends)
    assert 200 < len(crossed) < len(sends)
    unused = list(chances)
    for sent, _, arrival in crossed:
        assert unused.pop(bisect.bisect_left(unused, sent - 1e-9)) == pytest.approx(arrival)


def test_small_datagrams_share_a_chance(tmp_path):
    (tmp_path / "trace").write_text("10\n")
    arrivals = [arrival for _, _, arrival in crossings(tmp_path / "trace", [(0.001, 468)] * 7)]
    assert arrivals == pytest.approx([0.01] * 3 + [0.02] * 3 + [0.03])


def test_a_table_sets_speed_delay_and_loss_and_loops(tmp_path):
    (tmp_path / "trace").write_text(
        "time_s,bw_mbps,delay_ms,loss\n0,4,10,0\n1,0,10,0\n2,8,50,0.25\n3,0,50,0\n"
    )
    crossed = crossings(tmp_path / "trace", [(step / 1000, FULL) for step in range(8000)])
    for loop in 0, 4:
        slow, dead, lossy = (
            [arrival for _, _, arrival in crossed if start + delay < arrival - loop <= start + 1 + delay]
            for start, delay in ((0, 0.01), (1, 0.01), (2, 0.05))
        )
        assert len(slow) == pytest.approx(4e6 / 8 / 1514, abs=2)
        assert not dead
        assert len(lossy) == pytest.approx(0.75 * 8e6 / 8 / 1514, rel=0.08)
