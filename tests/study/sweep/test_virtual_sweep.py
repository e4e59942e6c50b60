"""A sweep on the virtual clock: its rows against single runs, and its plots against its rows."""

import json
import re
from dataclasses import replace

import pandas as pd
import pytest

from arcnc_net.study.report.charts import plot_style, typeset
from arcnc_net.study.report.sweep_charts import sweep_charts
from arcnc_net.study.sweep import views
from arcnc_net.study.sweep.journal import RunLog
from arcnc_net.study.sweep.reader import load_sweep
from arcnc_net.study.sweep.runner import run_sweep
from arcnc_net.study.sweep.tidy import write_csv
from tests.support.commands import as_json

TRIANGLE = """
nodes: {s: source, a: relay, r: sink}
links: [{from: s, to: a, delay: 2ms}, {from: a, to: r, delay: 3ms}, {from: s, to: r, delay: 1ms}]
"""
INPUT = "cbr:400kbit,duration=0.4s"  # 20 datagrams, 20 ms apart
SWEEP = f"""
testbed: virtual
topology: triangle.yaml
bandwidth: 10Mbit
input: {INPUT}
warm_up: 190ms
samples: true
seeds: 3
group: both
plots: [latency, latency-cdf, overhead]
cases:
  - {{field: 2, real_runs: 1}}
  - {{scheme: tree}}
"""
LABELS = ["ARCNC, q = 2", "tree"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    (folder / "triangle.yaml").write_text(TRIANGLE)
    (folder / "grid.yaml").write_text(SWEEP)
    return folder


@pytest.fixture(scope="module")
def results(folder):
    return run_sweep(load_sweep(folder / "grid.yaml"), folder, processes=2)


@pytest.fixture(scope="module")
def runs(results, folder):
    return pd.read_csv(write_csv(results, folder)[0])


@pytest.fixture(scope="module")
def charts(results):
    with plot_style():
        return {chart.name: chart for chart in sweep_charts(results)}


def lines(chart, label):
    return [line.get_xydata().tolist() for line in chart.figure.axes[0].lines if line.get_label() == label]


def legend(chart):
    return [text.get_text() for text in chart.figure.legends[0].get_texts()]


def virtual(runs, scheme):
    return runs[(runs.testbed == "virtual") & (runs.scheme == scheme)]


def test_a_row_is_what_arcnc_run_reports(runs, folder):
    settings = ("--field", 2, "--bandwidth", "10Mbit", "--input", INPUT, "--warm-up", "190ms", "--seed", 2)
    report = as_json("run", folder / "triangle.yaml", "--clock", "virtual", *settings)
    row, sink = virtual(runs, "arcnc").set_index("seed").loc[2], report["sinks"]["r"]
    assert (row.latency_p50_ms, row.latency_samples) == (sink["latency_ms"]["p50"], 10)
    assert (row.latency_floor_ms, row.shortest_path_ms) == (5, 1)
    assert row.wire_bytes == sum(report["wire_bytes"].values())
    assert row.overhead == pytest.approx(row.wire_bytes / (3 * 20_000 / 2) - 1)  # 3 edges at rate 2
    assert row.overhead == pytest.approx(row.filter(like="overhead_").sum())


def test_samples_are_kept_and_no_latency_is_below_the_floor(runs, folder):
    assert list(runs.testbed.value_counts()[["virtual", "processes"]]) == [6, 1]
    for run in runs.itertuples():
        samples = pd.read_csv(folder / run.samples / "r.csv")
        assert len(samples) >= run.latency_samples == 10 and samples.latency_ms.min() >= run.latency_floor_ms
        assert json.loads((folder / run.report).read_text())["seed"] == run.seed


def test_the_plot_of_means_marks_the_floor_and_the_real_run(charts, runs):
    chart = charts["both-latency"]
    for row, (label, scheme) in enumerate(zip(LABELS, ("arcnc", "tree"), strict=True)):
        assert lines(chart, label) == [[[pytest.approx(virtual(runs, scheme).latency_p50_ms.mean()), row]]]
    assert lines(chart, "floor") == [[[5, 0]], [[1, 1]]]
    assert lines(chart, "real run") == [[[runs[runs.testbed == "processes"].latency_p50_ms.item(), 0]]]
    assert {"floor", "shortest path", "real run"} < set(legend(chart))
    assert chart.figure.legends[0].get_title().get_text() == "3 runs a point"


@pytest.mark.parametrize(("slowest", "scale"), [(10, "linear"), (500, "log")])
def test_a_wide_range_of_latencies_keeps_the_shortest_path_in_sight(results, slowest, scale):
    point = results.own_points[0]
    slow = replace(
        results.own_points[1],
        settings=point.settings | {"field": 4},
        runs=[run | {"latency_p50_ms": slowest} for run in point.runs],
    )
    with plot_style():
        axes = sweep_charts(replace(results, points=[point, slow]))[0].figure.axes[0]
    assert axes.get_yscale() == scale and axes.get_ylim()[0] < 1 < slowest < axes.get_ylim()[1]


def test_a_distribution_spans_the_samples_of_all_runs(charts, runs):
    chart = charts["both-latency-cdf"]
    (curve,) = lines(chart, LABELS[0])
    assert curve[0][0] >= 5 and curve[-1] == [pytest.approx(virtual(runs, "arcnc").latency_max_ms.max()), 100]
    assert legend(chart) == ["ARCNC, $q$ = 2", "tree", "its floor"]


def test_stacked_bars_meet_and_end_at_the_whole_overhead(charts, runs):
    bars = [bar for bar in charts["both-overhead"].figure.axes[0].patches if bar.get_center()[1] < 0.5]
    ends = [bar.get_x() + bar.get_width() for bar in bars]
    assert [bar.get_x() for bar in bars] == pytest.approx([0, *ends[:-1]])
    assert ends[-1] == pytest.approx(100 * virtual(runs, "arcnc").overhead.mean())


def test_a_pdf_is_one_column_wide(charts, tmp_path):
    with plot_style():
        charts["both-latency-cdf"].save(tmp_path)
    box = re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", (tmp_path / "both-latency-cdf.pdf").read_bytes())
    assert 3.3 <= float(box[1]) / 72 <= 3.5


def test_figures_that_cannot_be_trusted_are_marked(results):
    point = results.own_points[0]
    doubtful = replace(point, runs=[point.runs[0] | {"host_limited": True, "latency_samples": 5}])
    marked = replace(results, points=[doubtful])
    with plot_style():
        assert {"host-limited", "too few samples"} < set(legend(sweep_charts(marked)[0]))
    sheet = views.sweep_sheets(marked)["both"]
    cells = dict(zip(sheet.headings, sheet.rows[0], strict=True))
    assert (cells["ok"], cells["latency p50, ms"][-1], cells["samples"]) == ("1/1†", "*", "5")
    assert "†" in sheet.note and "*" in sheet.note and not views.sweep_sheets(results)["both"].note


def test_retry_makes_again_only_what_the_host_limited(tmp_path):
    (tmp_path / "triangle.yaml").write_text(TRIANGLE)
    (tmp_path / "grid.yaml").write_text(
        "{testbed: virtual, topology: triangle.yaml, input: random:1kB, seeds: 2}"
    )
    sweep = load_sweep(tmp_path / "grid.yaml")
    run_sweep(sweep, tmp_path)
    key = sweep.points[0].key
    with RunLog(tmp_path) as journal:
        made = journal.records[key]
        journal.add(key, [made[seed] | {"bytes": 0, "host_limited": seed == 1} for seed in (0, 1)])
    for retry, sizes in ((False, [0, 0]), (True, [0, 1000])):
        assert [run["bytes"] for run in run_sweep(sweep, tmp_path, retry=retry).runs] == sizes


def test_only_symbols_become_formulas():
    assert typeset("W_avg, q = 4, $x$ seq = 1") == r"$W_\mathrm{avg}$, $q$ = 4, \$x\$ seq = 1"


def test_traces_and_uplinks_are_axes_and_an_edited_trace_is_run_again(tmp_path):
    (tmp_path / "grid.yaml").write_text(
        "{testbed: virtual, topology: mesh 2, input: 'random:50kB', seeds: 1, plots: [goodput],"
        " link_trace: link.csv, uplink: [1Mbit, 8Mbit]}"
    )
    for speed, capacities in (2, [1e6, 4e6]), (3, [1e6, 6e6]):
        (tmp_path / "link.csv").write_text(f"time_s,bandwidth_mbps\n0,{speed}\n")
        as_json("sweep", tmp_path / "grid.yaml", "--output", tmp_path / "out", "--jobs=1")
        runs = pd.read_csv(tmp_path / "out/runs.csv")
        assert (list(runs.uplink_bps), set(runs.link_trace)) == ([1e6, 8e6], {"link.csv"})
        assert list(runs.capacity_bps) == capacities
    assert "capacity" in (tmp_path / "out/plots/goodput.svg").read_text()
