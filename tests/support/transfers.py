"""What a test sends, and what must be true of any testbed's results."""

import contextlib
import csv
import json
import random

from arcnc_net.coding.construction import Construction
from arcnc_net.coding.field import field_of
from arcnc_net.coding.measures import kernel_degrees
from arcnc_net.topology.files.read import load_topology
from arcnc_net.topology.planning.plan import plan_code

# 200 datagrams, one every 5 ms. The warm-up ends between the 50th and the 51st.
SAMPLED = ("--input=cbr:800kbit,size=500,duration=1s", "--warm-up=247ms", "--samples")


def random_file(path, size):
    """The size is the seed."""
    path.write_bytes(random.Random(size).randbytes(size))
    return path


def under_way(output):
    """Whether some sink has begun to write its file."""
    with contextlib.suppress(FileNotFoundError):
        return any(path.stat().st_size for path in output.glob("*/.arcnc-*.part"))


def assert_delivered(sent, output, sinks):
    report = json.loads((output / "report.json").read_text())
    assert report["ok"], report["errors"]
    assert list(report["sinks"]) == list(sinks)
    for sink in sinks:
        assert [path.name for path in (output / sink).iterdir()] == [sent.name]
        assert (output / sink / sent.name).read_bytes() == sent.read_bytes()
    return report


def assert_is_the_code_of_its_seed(report, name, field, seed):
    """Every testbed must build the code that the paper's model builds, and so the same as the others."""
    network = plan_code(load_topology(name))
    model = Construction(network, field_of(field), seed).run()
    assert (report["field"], report["seed"], report["rate"]) == (field, seed, network.rate)
    steps = {sink: result["first_decoding_step"] for sink, result in report["sinks"].items()}
    assert steps == model.first_decoding_steps
    assert report["kernel_degrees"] == kernel_degrees(network, model.last_drawn_steps)


def assert_links_as_asked(report, delay_ms, loss):
    """Load can only lengthen a round trip, so the shortest one is held to the delay."""
    links = [link for node in report["nodes"].values() for link in node["links"]]
    assert all(link["min_rtt_ms"] >= 2 * delay_ms * 0.99 for link in links)
    assert min(link["min_rtt_ms"] for link in links) < 2 * delay_ms * 1.25
    lost = sum(link["lost_datagrams"] for link in links)
    sent = lost + sum(link["received_datagrams"] for link in links)
    assert abs(lost - loss * sent) < 5 * (sent * loss * (1 - loss)) ** 0.5


def assert_sampled(output, sink):
    """Of a run with SAMPLED. Returns the latencies, in milliseconds."""
    result = json.loads((output / "report.json").read_text())["sinks"][sink]
    rows = list(csv.DictReader((output / "samples" / f"{sink}.csv").read_text().splitlines()))
    assert (result["datagrams"], len(rows), result["latency_ms"]["count"]) == (200, 200, 150)
    return [float(row["latency_ms"]) for row in rows]
