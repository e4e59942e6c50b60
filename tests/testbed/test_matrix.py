"""Files of awkward sizes, through real processes. ARCNC_FULL_MATRIX=1 runs all 80 cases."""

import itertools
import os

import pytest

from arcnc_net.protocol.schemes.arcnc.chunks import HEAD_SIZE
from arcnc_net.protocol.schemes.arcnc.source_end import LEAD_WIDTH
from arcnc_net.protocol.wire.datagrams import payload_room
from arcnc_net.protocol.wire.layout import CRC_SIZE, IP_AND_UDP
from arcnc_net.protocol.wire.pieces import PLAIN_HEAD
from arcnc_net.testbed.local import RunOptions, run_local
from arcnc_net.topology.files.read import load_topology
from arcnc_net.topology.overrides import Overrides
from arcnc_net.topology.planning.plan import plan_code
from tests.support.transfers import assert_delivered, assert_is_the_code_of_its_seed, random_file

EVERY_CASE = list(
    itertools.product(
        ["shuttle", "butterfly", "combination-4-2", "combination-6-3"],
        ["empty", "one-byte", "message-1", "message+1", "20MB"],
        [2, 256],
        ["clean", "lossy"],
    )
)
# Each size at least once, and each field on clean and on lossy links.
COVERING = [
    ("shuttle", "empty", 256, "lossy"),
    ("shuttle", "20MB", 2, "clean"),
    ("butterfly", "20MB", 256, "lossy"),
    ("butterfly", "one-byte", 2, "lossy"),
    ("combination-4-2", "message-1", 256, "clean"),
    ("shuttle", "message+1", 2, "lossy"),
]


def message_size(topology):
    """The bytes of a file that fill the lead block's step and one datagram on each edge."""
    row = payload_room(topology.mtu - IP_AND_UDP, CRC_SIZE) - PLAIN_HEAD
    return plan_code(topology).rate * (LEAD_WIDTH + row) - 2 * HEAD_SIZE


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "size", "field", "links"), EVERY_CASE if os.environ.get("ARCNC_FULL_MATRIX") == "1" else COVERING
)
def test_arrives_intact(name, size, field, links, tmp_path):
    faults = {"loss": 0.1, "delay": 0.002} if links == "lossy" else {}
    topology = Overrides(field=field, **faults).apply(load_topology(name))
    message = message_size(topology)
    sizes = {
        "empty": 0,
        "one-byte": 1,
        "message-1": message - 1,
        "message+1": message + 1,
        "20MB": 20_000_000,
    }
    sent = random_file(tmp_path / "file", sizes[size])
    seed = EVERY_CASE.index((name, size, field, links))
    print(f"seed {seed}")
    run_local(topology, RunOptions(input=sent, output=tmp_path / "out", seed=seed))
    report = assert_delivered(sent, tmp_path / "out", topology.sinks)
    assert report["errors"] == []
    assert_is_the_code_of_its_seed(report, name, field, seed)
    if (name, size, field) == ("shuttle", "20MB", 2):
        assert report["wire_bytes"]["kernel_headers"] < 0.001 * sum(report["wire_bytes"].values())
    for sink in topology.sinks:  # the whole matrix would leave gigabytes behind
        (tmp_path / "out" / sink / "file").unlink()
