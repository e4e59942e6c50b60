"""`arcnc run --clock virtual`, against the model of the code, arithmetic, and itself."""

import csv
import dataclasses
import hashlib
import json
import os
import statistics

import numpy as np
import pytest

from arcnc_net.errors import InputError
from arcnc_net.testbed.fleet import Watcher
from arcnc_net.testbed.options import RunOptions
from arcnc_net.testbed.report import closing
from arcnc_net.testbed.virtual import run_virtual
from arcnc_net.topology.files.read import load_topology, parse_topology
from tests.support.commands import arcnc, invoke
from tests.support.streams import counted, describe_tree, make_tree
from tests.support.transfers import assert_delivered, assert_is_the_code_of_its_seed, random_file


def line(link="{}", more=""):
    nodes = "nodes: {s: source, r: sink}"
    return parse_topology(f"{nodes}\nlinks: [{{from: s, to: r, {link[1:-1]}}}]\n{more}", "line")


def run(topology, watcher=None, **options):
    return run_virtual(topology, RunOptions(**{"seed": 1, **options}), watcher)


def samples(folder):
    with open(folder / "samples" / "r.csv") as file:
        return [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]


def test_a_file_arrives_under_the_code_of_its_seed(tmp_path):
    shuttle, out = dataclasses.replace(load_topology("shuttle"), field=2), tmp_path / "out"
    for size in (70_000, 50_000):  # the second run has the same session and name, and must not be fooled
        sent = random_file(tmp_path / "film", size)
        run(shuttle, input=sent, output=out, seed=7, overwrite=True, trace=True)
        report = assert_delivered(sent, out, shuttle.sinks)
    assert (report["testbed"], report["host"]["limited"]) == ("virtual", False)
    assert_is_the_code_of_its_seed(report, "shuttle", 2, 7)
    events = [json.loads(text) for text in (out / "traces" / "r1.jsonl").read_text().splitlines()]
    steps = [event["step"] for event in events if event["event"] == "ack"]
    assert steps == [report["sinks"]["r1"]["first_decoding_step"]]
    assert json.loads(invoke("report", out, "--json"))["sinks"] == report["sinks"]


def test_a_folder_arrives_under_a_key(tmp_path):
    invoke("keygen", tmp_path / "key")
    tree = make_tree(tmp_path / "tree")
    report = run(dataclasses.replace(line(), key_file=tmp_path / "key"), input=tree, output=tmp_path / "out")
    assert report["ok"] and report["nodes"]["r"]["keyed"]
    assert describe_tree(tmp_path / "out" / "r" / "tree") == describe_tree(tree)


def test_one_seed_gives_one_report_in_any_process_with_or_without_c():
    def report(**env):
        links = ["--loss", "3%", "--delay", "2ms", "--jitter", "1ms", "--bandwidth", "5Mbit"]
        options = ["--clock", "virtual", "--field", 2, "--input", "random:60kB", "--seed", 3, "--json"]
        result = arcnc("run", "shuttle", *links, *options, env=env).report
        return {node.pop("arithmetic") for node in result["nodes"].values()}, result

    (_, one), (arithmetic, other) = report(PYTHONHASHSEED="1"), report(PYTHONHASHSEED="2", ARCNC_NATIVE="0")
    assert all("numpy" in each.lower() for each in arithmetic)
    assert one["ok"] and one == other


def test_each_datagram_is_a_sample_and_takes_what_its_link_says(tmp_path):
    topology = line("{delay: 20ms, bandwidth: 10Mbit}")
    report = run(topology, input="cbr:400kbit,duration=3s", output=tmp_path, warm_up=1.0, samples=True)
    rows, sink = samples(tmp_path), report["sinks"]["r"]
    assert [(row["number"], row["bytes"]) for row in rows] == [(number, 1000) for number in range(150)]
    assert [row["entered_s"] for row in rows] == pytest.approx([n / 50 for n in range(150)], abs=2e-6)
    assert rows[0]["entered_s"] == 0
    warm = [row["latency_ms"] for row in rows[50:]]
    assert sink["latency_ms"]["count"] == 100
    assert sink["latency_ms"]["mean"] == pytest.approx(statistics.fmean(warm), abs=0.002)
    assert min(warm) > 20.8 and sink["latency_ms"]["p50"] < 21.2  # 0.8 ms sends the payload alone
    assert 0.99 * 400e3 < sink["goodput_bps"] <= 400e3
    recorded = (tmp_path / "r" / "cbr.bin").read_bytes()
    stream = counted([recorded[at : at + 1000] for at in range(0, 150_000, 1000)])
    for end in (report, sink):
        assert (end["bytes"], end["sha256"]) == (len(stream), hashlib.sha256(stream).hexdigest())
    assert report["nodes"]["s"]["source"]["symbol_bytes"]["payload"] == 150_000


def test_overload_shows_as_drops_and_as_the_wait_at_the_entrance(tmp_path):
    report = run(line("{bandwidth: 1Mbit}"), input="cbr:3Mbit,duration=4s", output=tmp_path, samples=True)
    rows, sink = samples(tmp_path), report["sinks"]["r"]
    recorded = (tmp_path / "r" / "cbr.bin").read_bytes()
    numbers = [int.from_bytes(recorded[at : at + 8]) for at in range(0, len(recorded), 1000)]
    assert [row["number"] for row in rows] == numbers
    assert len(rows) + report["dropped_datagrams"] == 1500 > 2 * len(rows)
    assert sink["latency_ms"]["p50"] > 490 and sink["goodput_bps"] < 1e6
    exact = np.percentile([row["latency_ms"] for row in rows], range(101), method="inverted_cdf")
    assert sink["latency_quantiles_ms"] == pytest.approx(list(exact), rel=0.002, abs=0.002)


def test_events_change_a_link_while_it_runs(tmp_path):
    events = "events: [{at: 1s, link: s -> r, delay: 30ms}, {at: 2s, link: s -> r, bandwidth: 1Mbit}]"
    topology = line("{delay: 10ms}", events)
    report = run(topology, input="cbr:80kbit,duration=3s", output=tmp_path, samples=True)
    assert report["changing"] == ["bandwidth", "delay"]
    assert "At the start, code and paths needed 10.0 ms there." in [
        line.text for line in closing.lines(report)
    ]
    latencies = [row["latency_ms"] for row in samples(tmp_path)]
    medians = [statistics.median(latencies[first : first + 10]) for first in (0, 10, 20)]
    assert medians == pytest.approx([10, 30, 39], abs=0.7)


def test_scripted_faults_show_as_epochs():
    topology = parse_topology("""
        nodes: {s: source, a: relay, r: sink}
        links: [{from: s, to: a}, {from: a, to: r}, {from: s, to: r}]
        events: [{at: 0.5s, node: a, state: down}, {at: 4s, node: a, state: up}]
    """)
    report = run(topology, input="cbr:200kbit,duration=8s")
    assert report["ok"] and report["dropped_datagrams"] == 0
    start, outage, *_, back = report["epochs"]
    assert (start["rate"], outage["rate"], back["rate"]) == (2, 1, 2)
    assert 500 < outage["started_ms"] < 4000 < back["started_ms"] < 5000 and outage["recovery_ms"] > 0


def test_a_dead_link_ends_the_run_and_its_warnings_name_their_node():
    class Listener(Watcher):
        def log(self, node, text):
            heard.append((node, text))

    heard = []
    topology = line("{bandwidth: 1Mbit}", "events: [{at: 1s, link: s -> r, state: down}]")
    report = run(topology, Listener(), input="random:1MB", timeout=5)
    assert not report["ok"] and 0 < report["sinks"]["r"]["bytes"] < 125_000
    assert ("s", "s: link s -> r is down") in heard


def test_an_interrupt_ends_the_run_with_a_report():
    class Impatient(Watcher):
        def update(self, members):
            self.interrupts = members["r"].progress["bytes"]

    report = run(line(), Impatient(), input="random:100GB")
    assert report["errors"][0] == "The run was interrupted." and report["sinks"]["r"]["bytes"] > 0


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"input": "udp://127.0.0.1:5000"}, "sends in real time"),
        ({"input": "-"}, "fills in real time"),
        ({"input": os.devnull}, "fills in real time"),
        ({"input": "/proc/cpuinfo"}, "fills in real time"),
        ({"input": "/no/such/file"}, "No such file"),
        ({"forward": {"r": "udp://127.0.0.1:5000"}}, "receives in real time"),
        ({"metrics_port": 9000}, "scraped in real time"),
        ({"samples": True}, "--samples writes to the output folder"),
        ({"input": "cbr:1Mbit", "warm_up": 5.0}, "leaves nothing to measure"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(options, reason):
    with pytest.raises(InputError, match=reason):
        run(line(), **options)
