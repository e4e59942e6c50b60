import os
import zlib

import numpy as np
import pytest

from arcnc_net import native
from tests.support.needs import need

BUILT = native.ACTIVE
INSTRUCTION_SETS = native._speedups.supported() if BUILT else ["scalar"]


@pytest.fixture
def use(monkeypatch):
    """use("python") or use("avx2") switches the path for the rest of the test."""
    selected = native._speedups.selected() if BUILT else None

    def switch(path):
        monkeypatch.setattr(native, "ACTIVE", path != "python")
        if path != "python":
            need(BUILT, "the C extension is not built, or is turned off")
            native._speedups.select(selected if path == "c" else path)

    yield switch
    if BUILT:
        native._speedups.select(selected)


@pytest.fixture(params=["python", *INSTRUCTION_SETS])
def every_instruction_set(request, use):
    use(request.param)


@pytest.fixture(params=["python", "c"])
def both_paths(request, use):
    use(request.param)
    return request.param


@pytest.fixture
def rng(request):
    seed = int(os.environ.get("ARCNC_TEST_SEED", zlib.crc32(request.node.name.encode())))
    print(f"ARCNC_TEST_SEED={seed}")
    return np.random.default_rng(seed)
