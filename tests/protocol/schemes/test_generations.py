"""RLNC with generations, on the virtual clock."""

import ast
import random
from dataclasses import replace
from pathlib import Path

import pytest

from arcnc_net import plugin
from arcnc_net.protocol.schemes import generations, interface
from arcnc_net.protocol.wire import layout
from arcnc_net.testbed.options import RunOptions
from arcnc_net.testbed.virtual import run_virtual
from arcnc_net.topology.model import Link, Node, Shaping, Topology
from benchmarks.networks import FOUR_PATHS, lossy_network
from benchmarks.overlay import bundled, goodput
from benchmarks.rows.generations import file_share, run_live
from tests.support.virtual import Chaos, VirtualNetwork

# Of a full frame of 1,514 bytes: less Ethernet, IP and UDP, the envelope, the packet's framing, 32
# coefficients and the chunk's head.
PAYLOAD_SHARE = (1514 - 42 - 20 - 13 - 32 - 18) / 1514


def line(losses, bandwidth=1e6, delay=0.005, **options):
    names = ["s", *(f"v{place}" for place in range(1, len(losses))), "r"]
    nodes = tuple(Node(name, {"s": "source", "r": "sink"}.get(name, "relay")) for name in names)
    links = tuple(
        Link(*names[place : place + 2], shaping=Shaping(bandwidth, delay, loss=loss))
        for place, loss in enumerate(losses)
    )
    return Topology("line", nodes, links, scheme="generations", scheme_options=options)


def run(topology, source, seed=1):
    report = run_virtual(topology, RunOptions(input=source, seed=seed))
    assert report["ok"], report["errors"]
    return report


def test_it_uses_the_public_interface_alone():
    assert set(interface.__all__) <= set(plugin.__all__)
    for file in Path(generations.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("arcnc_net"):
                assert node.module.startswith((interface.__name__, generations.__name__)), file


@pytest.mark.parametrize("seed", range(16))
def test_every_field_size_and_option_delivers_through_loss_and_disorder(seed):
    rng = random.Random(seed)
    options = {"size": rng.choice([4, 7, 32, 256]), "recode": seed % 4 > 0, "systematic": rng.random() < 0.5}
    topology = bundled(rng.choice(["shuttle", "butterfly"]), field=2 << seed % 8, bandwidth=2e6, delay=0.003)
    topology = replace(topology, scheme="generations", scheme_options=options, mtu=rng.choice([576, 1500]))
    secret = rng.choice([None, bytes(32)])
    network = VirtualNetwork(
        topology, rng.randbytes(80_000), seed, seed, Chaos(0.1, 0.05, 0.02, 0.01), secret=secret
    )
    assert network.start_all().run()
    network.assert_delivered()


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(("recode", "theory"), [(True, 0.8), (False, 0.8**3)])
def test_a_line_carries_its_worst_link_if_relays_recode_and_else_the_product(recode, theory, seed):
    report = run(line([0.2] * 3, recode=recode), f"random:{40 * theory * 1e6 / 8:.0f}", seed)
    assert 0.9 < goodput(report) / (1e6 * theory * PAYLOAD_SHARE) < 1.03


@pytest.mark.parametrize("seed", [1, 2])
def test_four_lossy_paths_add_up(seed):
    assert file_share(FOUR_PATHS, seed, seconds=12) >= 0.85


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_butterfly_needs_only_xor(seed):
    assert file_share(bundled("butterfly", field=2, bandwidth=1e6, delay=0.005), seed, seconds=15) >= 0.55


@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 5, 6, 10])
def test_random_lossy_networks(seed):
    topology = lossy_network(seed)
    assert file_share(topology, seed) >= 0.7
    assert {sink["dropped_datagrams"] for sink in run_live(topology, seed, seconds=4)["sinks"].values()} == {
        0
    }


@pytest.mark.parametrize("options", [{}, {"systematic": True}, {"recode": False}, {"size": 256}])
def test_a_datagram_does_not_wait_for_its_generation(options):
    """A generation takes seconds to fill here. Each hop takes 5 ms, and 1 ms to send."""
    report = run(line([0, 0], bandwidth=10e6, **options), "cbr:80kbit,size=900,duration=5s")
    assert 10 < report["sinks"]["r"]["latency_ms"]["p90"] < 12.1


def test_the_source_of_a_systematic_code_sends_each_packet_as_it_is():
    data, sent = random.Random(1).randbytes(50_000), bytearray()
    network = VirtualNetwork(line([0], systematic=True), data)
    network.on_send = lambda sender, link, transmission: sent.extend(transmission.data)
    assert network.start_all().run()
    assert all(data[at + 100 : at + 200] in sent for at in range(0, len(data) - 200, 1389))


def test_links_repeat_no_packet_and_every_symbol_is_accounted_for():
    report = run(replace(bundled("butterfly", bandwidth=2e6, loss=0.1), scheme="generations"), "random:500kB")
    wire, symbols = report["wire_bytes"], report["symbol_bytes"]
    assert sum(symbols.values()) == wire["symbols"] and wire["repair"] < 0.005 * wire["symbols"]
    assert symbols["redundant"] > 0.09 * wire["symbols"]  # what was lost told nobody anything
    assert wire["kernel_headers"] / wire["symbols"] == pytest.approx(32 / 1407, rel=0.02)
    assert [report["nodes"][sink]["innovative"]["packets"] for sink in ("r1", "r2")] == [
        -(-500_000 // 1389)
    ] * 2
    assert {report[key] for key in ("rate", "feedback", "t_avg", "t_max", "w_avg")} == {None}
    assert set(report["kernel_degrees"].values()) == {None}
    assert {(sink["first_decoding_step"], sink["latency_floor_ms"]) for sink in report["sinks"].values()} == {
        (None, None)
    }
    assert report["planned_bps"] == report["bound_bps"] == 4e6


@pytest.mark.parametrize("at", [0, 1])
def test_packets_pass_a_path_that_is_or_becomes_too_narrow_for_them(at):
    network = VirtualNetwork(line([0, 0]), random.Random(1).randbytes(400_000))
    network.at(at, network.mtus.update, {2: 800})
    sizes = set()
    network.on_send = lambda sender, link, each: (
        sender == "v1" and each.kind == layout.DATAGRAM and sizes.add(each.size)
    )
    assert network.start_all().run(until=30)
    network.assert_delivered()
    assert min(sizes) < 772 and len(network.epochs("s")) <= 1 + 2 * at
