"""Merging, on reports written by hand so that the right answers can be worked out by hand."""

import copy
import io
import json

import pytest
from rich.console import Console

from arcnc_net.errors import InputError
from arcnc_net.testbed.report.links import link_names
from arcnc_net.testbed.report.merge import merge_folder, merge_reports
from arcnc_net.testbed.table import print_table

# Edges 0 and 1 go to the relay, which codes on edge 3. Edge 2 goes straight to "[b]r1".
TOPOLOGY = """
name: small
field: 4
nodes: {s: {role: source}, a: {role: relay}, "[b]r1": {role: sink}, r2: {role: sink}}
links:
  - {from: s, to: a, capacity: 2, bandwidth: 10Mbit}
  - {from: s, to: "[b]r1", bandwidth: 4Mbit}
  - {from: a, to: r2, bandwidth: 3Mbit, loss: 1%}
"""
R1 = "[b]r1"
DIGEST = "ab" * 32


def node(name, role, drawn=None, **epoch):
    edges = [{"edge": edge, "last_drawn_step": step} for edge, step in (drawn or {}).items()]
    plan = {"epoch": 0, "rate": 1, "links": [0, 1, 2], "sinks": [R1, "r2"], "started_ms": 0.0}
    report = {
        "format": 1, "kind": "node", "node": name, "role": role, "ok": True, "error": None,
        "topology": TOPOLOGY, "fingerprint": "f0", "session": 5, "seed": 7, "emulated": ["loss"],
        "links": [],
        "clock": {"shared": True, "offset_ms": 0.0, "uncertainty_ms": 0.0},
        "wire_bytes": {"symbols": 1000, "kernel_headers": 1, "framing": 50, "control": 20, "repair": 3},
        "epochs": [plan | {"edges": edges} | epoch],
    }  # fmt: skip
    if role == "source":
        report["source"] = {
            "kind": "file", "bytes": 900, "sha256": DIGEST, "datagrams": 0, "dropped_datagrams": 0,
            "symbol_bytes": {"payload": 900, "chunk_heads": 24, "padding": 276},
        }  # fmt: skip
    if role == "sink":
        report["sink"] = {
            "bytes": 900, "sha256": DIGEST, "path": None, "datagrams": 0, "goodput_bps": 2.5e6,
            "latency_ms": {"p50": 1.25, "p99": 3.5, "max": 9.0, "count": 400}, "latency_quantiles_ms": None,
        }  # fmt: skip
    return report


@pytest.fixture
def nodes():
    return {
        "s": node("s", "source", {0: 3, 1: 3, 2: 1}, cause="start"),
        "a": node("a", "relay", {3: 4}),
        R1: node(R1, "sink", first_decoding_step=1, first_decoding_ms=2.0),
        "r2": node("r2", "sink", first_decoding_step=2, first_decoding_ms=8.0),
    }


def merged(nodes, **options):
    return merge_reports(list(nodes.values()), **options)


def table(report):
    screen = io.StringIO()
    print_table(report, Console(file=screen, width=120))
    return [" ".join(line.split()) for line in screen.getvalue().splitlines()]


def test_measures(nodes):
    report = merged(nodes)
    assert (report["ok"], report["errors"], report["missing"]) == (True, [], [])
    assert (report["t_avg"], report["t_max"]) == (1.5, 2)
    assert report["kernel_degrees"] == {"s": 3, "a": 3, R1: 1, "r2": 4}
    assert report["w_avg"] == 2 * (4 + 4 + 2 + 5) / 4
    assert report["wire_bytes"] == {
        "symbols": 4000,
        "kernel_headers": 4,
        "framing": 200,
        "control": 80,
        "repair": 12,
    }
    assert report["bound_bps"] == 3e6
    assert "topology" not in report["nodes"]["a"]
    lines = table(report)
    assert {"[b]r1 1 1 2.0 2.50 ok", "[b]r1 - 1.2 3.5 9.0 400"} < set(lines)


def test_every_byte_is_accounted_for(nodes):
    """Each of the source's three edges carries 1,200 bytes. The relay's one leaves out 200 of padding."""
    for node, symbols in zip(nodes.values(), (3600, 1000, 0, 0), strict=True):
        node["wire_bytes"]["symbols"] = symbols
    report = merged(nodes)
    assert report["symbol_bytes"] == {"payload": 3600, "chunk_heads": 96, "padding": 904, "redundant": 0}
    assert {
        f"padding code {904 / report['bytes']:.3f} 904 18.464% 25.111%",
        f"total {4896 / report['bytes']:.3f} 4,896 100.000% 136.000%",
        "Overhead: 36.00% of the payload on all links: code 25.22%, transport 10.78%.",
    } < set(table(report))

    nodes["s"]["epochs"].append(nodes["s"]["epochs"][0] | {"epoch": 1})
    expected = {"payload": 3450, "chunk_heads": 92, "padding": 1058, "redundant": 0}
    assert merged(nodes)["symbol_bytes"] == expected
    nodes["a"]["wire_bytes"]["symbols"] += 7
    assert sum(merged(nodes)["symbol_bytes"].values()) == 4607


def with_topology(nodes, text, **changes):
    return {name: node | {"topology": text} | changes for name, node in nodes.items()}


def test_the_floor_stands_beside_latency_only_where_delays_were_applied(nodes):
    delayed = TOPOLOGY.replace("bandwidth:", "delay: 0.4ms, bandwidth:")
    report = merged(with_topology(nodes, delayed, emulated=["delay"]))
    assert [sink["latency_floor_ms"] for sink in report["sinks"].values()] == [0.4, 0.8]
    assert {
        "r2 0.8 1.2 3.5 9.0 400",
        "Latency: p50 1.2 ms at [b]r1, p99 3.5 ms at [b]r1. A file keeps the queues full.",
        "Of that p50: paths 0.4 ms, the code 0.0 ms, time on the wire 0.0 ms, the rest 0.8 ms.",
    } < set(table(report))
    assert merged(with_topology(nodes, delayed))["sinks"]["r2"]["latency_floor_ms"] is None


@pytest.mark.parametrize(
    ("count", "cells"), [(5, "1.2* 3.5*"), (6, "1.2 3.5*"), (367, "1.2 3.5*"), (368, "1.2 3.5")]
)
def test_marks_a_percentile_whose_interval_reaches_past_the_samples(nodes, count, cells):
    assert [mark.endswith("*") for mark in cells.split()] == [p**count > 0.025 for p in (0.5, 0.99)]
    nodes["r2"]["sink"]["latency_ms"]["count"] = count
    assert f"r2 - {cells} 9.0 {count}" in table(merged(nodes))


def test_a_sink_misses_what_the_entrance_shed_and_what_passed_it_by(nodes):
    nodes["s"]["source"] |= {
        "kind": "datagrams",
        "datagrams": 90,
        "dropped_datagrams": 10,
        "left_behind": ["r2"],
    }
    nodes[R1]["sink"]["datagrams"], nodes["r2"]["sink"]["datagrams"] = 90, 60
    assert {
        "[b]r1 - 1.2 3.5 9.0 400 10",
        "r2 - 1.2 3.5 9.0 400 40",
        "Left behind for a time, to spare the other sinks: r2.",
    } < set(table(merged(nodes)))


def test_a_plan_far_below_the_bound_gets_advice(nodes):
    report = merged(with_topology(nodes, TOPOLOGY.replace("10Mbit", "2Mbit")))
    assert (report["bound_bps"], report["planned_bps"]) == (2e6, 1e6)
    assert "Max-flow bound: 2.00 Mbit/s a sink. This plan: 1.00 Mbit/s." in table(report)
    assert "50% of the capacity" in report["advice"] and report["advice"] in table(report)
    assert merged(nodes)["advice"] is None


def test_one_line_says_when_the_host_set_the_figures(nodes):
    assert not any("this machine" in line for line in table(merged(nodes)))
    nodes["a"]["host"] = {
        "seconds": 2, "busy_seconds": 1.9, "starved_seconds": 0, "processors": 4, "machine": "m",
        "wake_ups": 0, "late_p90_ms": None, "unshaped_loopback": False,
    }  # fmt: skip
    report = merged(nodes)
    (line,) = [line for line in table(report) if "this machine" in line]
    assert report["host"]["limited"] and "a was busy for 95%" in line and "--clock virtual" in line


def test_a_burst_goes_with_loss_and_a_queue_with_bandwidth_and_events_count(nodes):
    text = TOPOLOGY.replace("loss: 1%", "loss: 1%, burst: 3, queue: 20ms")
    text += "events: [{at: 1s, link: a -> r2, delay: 9ms}]"
    report = merged(with_topology(nodes, text, emulated=["loss", "delay"]), testbed="mininet")
    assert {"Emulated by the kernel: bandwidth, queue.", "Emulated by the daemon: delay, loss, burst."} < set(
        table(report)
    )


def test_a_burst_without_loss_is_not_said_to_be_emulated(nodes):
    report = merged(with_topology(nodes, TOPOLOGY.replace("loss: 1%", "burst: 3"), emulated=["bandwidth"]))
    assert report["emulation"] == {"bandwidth": "daemon"}


def test_links_are_matched_by_their_ends_whatever_their_numbers():
    def names(*links):
        return link_names({"links": [{"link": number, "tail": "s", "head": head} for number, head in links]})

    at_tail, at_head = names((4, "a"), (2, "a"), (3, "b")), names((0, "a"), (1, "a"))
    assert [at_tail[2], at_tail[4]] == [at_head[0], at_head[1]] and len(set(at_tail.values())) == 3


def test_under_discover_the_source_tells_the_network_and_without_it_there_is_no_bound(nodes):
    whole = merged(nodes)
    part = "discover: true\nnodes: {a: relay, r2: sink}\nlinks: [{from: a, to: r2, bandwidth: 9Mbit}]"
    nodes = with_topology(nodes, part) | {"s": nodes["s"] | {"topology": TOPOLOGY + "discover: true"}}
    report = merged(dict(reversed(nodes.items())))
    assert all(report[key] == whole[key] for key in ("sinks", "kernel_degrees", "bound_bps", "errors"))
    del nodes["s"]
    report = merged(nodes)
    assert (set(report["sinks"]), report["bound_bps"], report["idle"]) == ({R1, "r2"}, None, [])
    assert "other nodes may be missing" in report["errors"][0]
    with pytest.raises(InputError, match="Add the source's"):
        merged(with_topology(nodes, None))


def test_idle_relays_are_not_missing_unless_they_crash(nodes):
    wider = TOPOLOGY.replace("{s: {", "{far: relay, stub: relay, s: {")
    nodes = with_topology(nodes, wider + "  - {from: far, to: a}\n  - {from: a, to: stub}\n")
    nodes["far"] = nodes["a"] | {
        "node": "far",
        "session": None,
        "error": "no sign of the source",
        "epochs": [],
    }
    report = merged(nodes, fates={"stub": "never started"})
    assert (report["idle"], report["missing"], report["errors"]) == (["far", "stub"], [], [])
    assert merged(nodes, fates={"stub": "crashed"})["errors"] == ["stub: crashed"]


def test_a_sink_that_the_source_never_knew_fails_the_run(nodes):
    nodes["r9"] = nodes["r2"] | {"node": "r9", "ok": False, "error": "no sign of the source", "epochs": []}
    report = merged(nodes)
    assert (report["ok"], report["errors"]) == (False, ["r9: no sign of the source"])


@pytest.mark.parametrize(("testbed", "shaper"), [("mininet", "kernel"), ("hosts", "none")])
def test_says_who_emulated(nodes, testbed, shaper):
    left_out = {"transmission": "none"} if shaper == "kernel" else {}
    assert merged(nodes, testbed=testbed)["emulation"] == {"bandwidth": shaper, "loss": "daemon", **left_out}


def test_a_missing_relay_hides_only_what_lies_below_it(nodes):
    del nodes["a"]
    report = merged(nodes, fates={"a": "killed"})
    assert (report["ok"], report["missing"], report["errors"]) == (True, ["a"], ["a: killed"])
    assert report["kernel_degrees"] == {"s": 3, "a": 3, R1: 1, "r2": None}
    assert (report["t_avg"], report["w_avg"]) == (1.5, None)
    assert "Totals are partial: there is no report from a." in table(report)


def test_a_missing_sink_is_not_taken_to_have_succeeded(nodes):
    del nodes["r2"]
    report = merged(nodes)
    assert (report["ok"], report["t_avg"], report["sinks"]["r2"]["bytes"]) == (False, None, None)
    assert table(report)[-1] == "The transfer failed for r2."


def test_without_the_source_the_sinks_tell_what_was_sent(nodes):
    del nodes["s"]
    for name, node in nodes.items():
        node["epochs"][0]["sinks"] = [name] * (node["role"] == "sink")
    report = merged(nodes)
    assert (report["ok"], report["bytes"], report["seed"], report["t_max"]) == (True, 900, 7, 2)


def test_a_sink_with_another_digest_fails(nodes):
    nodes["r2"]["sink"]["sha256"] = "cd" * 32
    assert merged(nodes)["errors"] == ["r2: its SHA-256 is not the source's"]


def test_recovery_runs_from_the_fault_to_the_last_sink(nodes):
    second = {"epoch": 1, "started_ms": 2000.0}
    extras = {
        "s": {"cause": "link s -> a is down", "fault_ms": 500.0},
        R1: {"first_release_ms": 2010.0, "first_decoding_step": 9},
        "r2": {"first_release_ms": 2040.0},
    }
    for name, extra in extras.items():
        nodes[name]["epochs"].append(nodes[name]["epochs"][0] | second | extra)
    report = merged(nodes)
    assert [epoch["recovery_ms"] for epoch in report["epochs"]] == [None, 1540.0]
    assert report["t_max"] == 2
    assert "1 1 2,000.0 1,540.0 link s -> a is down" in table(report)


def test_clock_uncertainty_stands_beside_latency(nodes):
    nodes["r2"]["clock"] = {"shared": False, "offset_ms": 40.0, "uncertainty_ms": 0.75}
    assert "r2 - 1.2 3.5 9.0 0.75 400" in table(merged(nodes))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"session": 6}, r"different sessions \(5 at s, .*; 6 at a\)"),
        ({"fingerprint": "f1"}, "different topologies"),
        ({"format": 2}, "has format 2"),
        ({"node": "s"}, 'two reports of node "s"'),
    ],
)
def test_refuses_reports_that_do_not_belong_together(nodes, change, message):
    nodes["a"] |= change
    with pytest.raises(InputError, match=message):
        merged(nodes)


def test_a_node_that_never_heard_the_source_is_merged(nodes):
    nodes["r2"] |= {
        "session": None,
        "ok": False,
        "error": "no sign of the source",
        "epochs": [],
        "sink": None,
    }
    assert merged(nodes)["errors"] == ["r2: no sign of the source"]


@pytest.mark.parametrize("below", ["nodes", "."])
def test_merges_a_folder(nodes, tmp_path, below):
    (tmp_path / below).mkdir(exist_ok=True)
    for number, report in enumerate(nodes.values()):
        (tmp_path / below / f"{number}.json").write_text(json.dumps(report))
    (tmp_path / "report.json").write_text('{"format": 1, "nodes": {}, "seed": "of an earlier run"}')
    assert merge_folder(tmp_path) == merged(nodes)


def test_bad_folders_get_clear_errors(nodes, tmp_path):
    with pytest.raises(InputError, match="no such folder"):
        merge_folder(tmp_path / "absent")
    with pytest.raises(InputError, match="no node reports"):
        merge_folder(tmp_path)
    damaged = copy.deepcopy(nodes["s"]) | {"epochs": [1]}
    for text, message in [
        ("{", "not valid JSON"),
        ('{"kind": "node", "format": 1}', "lacks node"),
        (json.dumps(damaged), "damaged"),
    ]:
        (tmp_path / "s.json").write_text(text)
        with pytest.raises(InputError, match=message):
            merge_folder(tmp_path)
