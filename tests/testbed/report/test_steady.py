"""The steady state, the start and the parts of latency, on the virtual clock."""

import io
import random

import pytest
from rich.console import Console

from arcnc_net import api
from arcnc_net.daemon.measuring.history import MAX_ROWS, RESOLUTION, History
from arcnc_net.testbed.report.steady import Window, sent_within
from arcnc_net.testbed.table import print_table

LINE = "nodes: {s: source, a: relay, r: sink}\nlinks: [s -> a, a -> r]\n"


def run(topology, traffic, **options):
    return api.run(topology, clock="virtual", seed=1, input=traffic, **options)


def closing(report):
    console = Console(file=io.StringIO(), width=300)
    print_table(report, console)
    return console.file.getvalue().rpartition("\n\n")[2]


@pytest.mark.parametrize(("topology", "field"), [("butterfly", 256), ("shuttle", 2)])
def test_a_short_runs_steady_state_is_a_long_ones(topology, field):
    short, long = (
        run(topology, f"cbr:80kbit,duration={seconds}s", field=field, delay="5ms", warm_up=1)
        for seconds in (6, 40)
    )
    assert short["steady"]["wire_per_byte"] == pytest.approx(long["steady"]["wire_per_byte"], rel=0.03)
    assert (short["steady"]["seconds"], short["steady"]["data_bytes"]) == pytest.approx(
        (4.9, 49_000), rel=1e-3
    )
    assert short["wire_per_byte"] == sum(short["wire_bytes"].values()) / 60_000
    assert "Steady state: " in closing(short) and "The start: " in closing(short)


def test_bytes_for_each_byte_rank_schemes_by_what_they_send():
    coded, routed = (
        run("geometric 20 3", "cbr:100kbit,duration=1s", scheme=scheme) for scheme in ("arcnc", "trees")
    )
    sent = [sum(report["wire_bytes"].values()) for report in (coded, routed)]
    assert coded["wire_per_byte"] / routed["wire_per_byte"] == pytest.approx(sent[0] / sent[1])
    assert routed["steady"] is None and "The start dominates" in closing(routed)
    assert "The start dominates" not in closing(
        run("butterfly", "random:2MB", bandwidth="20Mbit", delay="30ms")
    )


def test_a_warm_up_that_does_not_fit_is_said():
    assert "There is no steady state" in closing(run("butterfly", "random:10kB", warm_up=5))
    assert "not yet steady" in closing(
        run("butterfly", "cbr:100kbit,duration=3s", delay="200ms", warm_up=0.1)
    )


def test_time_on_the_wire_is_not_the_transports():
    report = run(
        api.parse_topology(LINE), "cbr:40kbit,duration=6s", bandwidth="200kbit", delay="10ms", warm_up=2
    )
    parts, median = report["sinks"]["r"]["latency_parts_ms"], report["sinks"]["r"]["latency_ms"]["p50"]
    assert (parts["paths"], parts["code"]) == (20, 0) and sum(parts.values()) == pytest.approx(
        median, abs=0.01
    )
    assert parts["wire"] == pytest.approx(2 * 8 * 1100 / 200, rel=0.03) and parts["rest"] < 5


def test_the_parts_of_a_scheme_without_steps_are_those_of_one_path():
    """The direct link has the least delay, but a datagram takes longer to cross it than to go round."""
    slow, fast = "{delay: 1ms, bandwidth: 50kbit}", "{delay: 10ms, bandwidth: 10Mbit}"
    links = f"[s -> r: {slow}, s -> a: {fast}, a -> r: {fast}]"
    network = api.parse_topology(f"nodes: {{s: source, a: relay, r: sink}}\nlinks: {links}")
    report = run(network, "cbr:40kbit,duration=4s", scheme="generations", warm_up=2)
    parts = report["sinks"]["r"]["latency_parts_ms"]
    assert parts["paths"] == 20 and parts["wire"] == pytest.approx(2 * 8 * 1100 / 10_000, rel=0.1)


def test_cycles_are_the_codes_part():
    report = run("shuttle", "cbr:100kbit,duration=2s", field=2, delay="5ms", warm_up=1)
    for sink in report["sinks"].values():
        parts = sink["latency_parts_ms"]
        assert parts["code"] > 0 and parts["paths"] + parts["code"] == sink["latency_floor_ms"]


def test_an_incomplete_run_says_that_first():
    report = run(api.parse_topology(LINE), "cbr:2Mbit,duration=8s", bandwidth="500kbit", delay="1ms")
    assert report["ok"] and not report["complete"]
    lines = closing(report)
    assert 0 <= lines.index("Incomplete. Datagrams were dropped: r got") < lines.index("Latency: p50")
    assert f"p99 {report['sinks']['r']['latency_ms']['p99']:,.1f} ms" in lines
    assert sum(report["nodes"]["r"]["sink"]["series"]["bytes"]) == report["data_bytes"]


@pytest.mark.parametrize("seed", range(5))
def test_a_history_is_small_and_close_though_traffic_comes_after_a_long_pause(seed):
    rng, history, now, sent, log = random.Random(seed), History(), 0.0, 0, []
    for step in range(20_000):
        now += 1.0 if step < 3000 else rng.expovariate(1000)
        if history.is_due(now, sent):
            history.add((now, sent))
        sent += (size := 50 if step < 3000 else rng.randint(50, 1500))
        log.append((now, size))
    rows = history.rows((now + 1, sent))
    window = Window(*sorted(rng.uniform(3000, now) for _ in range(2)))
    truth = sum(size for time, size in log if window.start <= time < window.end)
    assert len(rows) < MAX_ROWS
    assert sent_within({"wire_history": rows}, window)[0] == pytest.approx(truth, abs=sent / RESOLUTION)
