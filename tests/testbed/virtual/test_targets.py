"""The benchmarks' exact cases, in their quick form. `python -m benchmarks exact` runs all of them in full."""

import pytest

from benchmarks.bench import Bench
from benchmarks.rows.exact import CASES

CHOSEN = [
    *("live/butterfly/q2", "live/shuttle/q2", "live/shuttle/q256"),
    *("live-shaped/butterfly/q2", "live-shaped/shuttle/q256"),
    *("bytes/butterfly", "framing/q2", "framing/q256", "fec"),
    *("file/butterfly/q2", "file/shuttle/q2", "file/shuttle/q256"),
    *("lossy/butterfly/q256", "lossy/shuttle/q256"),
    *("unequal/two-paths", "unequal/thin-waist", "unequal/detour", "unequal/thin-chain", "unequal/tight"),
]


@pytest.mark.long
@pytest.mark.parametrize("name", CHOSEN)
def test_it_meets_its_targets(name, tmp_path):
    bench = Bench(tmp_path, True, seed=1, size=None, link_rate=0, backbone=None, keep=None, verbose=False)
    results = [result for result in CASES[f"exact/{name}"](bench) if result.limit is not None]
    assert results
    assert [result for result in results if not result.holds] == []
