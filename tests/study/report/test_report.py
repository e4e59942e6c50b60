"""`arcnc report` and `arcnc sweep` on real runs, of a butterfly whose names try to be markup."""

import json
import shutil
from dataclasses import replace

import pandas as pd
import pytest

from arcnc_net import api
from arcnc_net.errors import InputError, TransferError
from arcnc_net.study import paper, theory
from arcnc_net.study.report import charts, paper_charts, run_charts
from arcnc_net.study.report.charts import ink_on, plot_style, tick_label
from arcnc_net.study.report.run_page import run_page
from arcnc_net.study.report.sweep_charts import sweep_charts
from arcnc_net.study.sweep import maker, runner
from arcnc_net.study.sweep.reader import load_sweep
from arcnc_net.study.sweep.results import load_results
from arcnc_net.testbed.local import RunOptions, run_local
from arcnc_net.testbed.report.merge import merge_reports
from arcnc_net.topology import generators
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.model import Link, Shaping
from tests.study.pages import read_page
from tests.support.commands import as_json, invoke

NAMES = {"r1": "<script>alert(1)", "r2": "_$x^$ & 東京", "c": '"><img src=x>'}
FONT_TYPE = charts._STYLE["pdf.fonttype"]
SEED = 4
RUN_CHARTS = ["network", "over-time", "timeline", "latency", "overhead", "goodput"]
LINE = "nodes: {s: source, r: sink}\nlinks: [{from: s, to: r, capacity: 2}]\n"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """The folder of a run."""
    plain = generators.butterfly()
    nodes = tuple(replace(node, name=NAMES.get(node.name, node.name)) for node in plain.nodes)
    ends = [(NAMES.get(link.tail, link.tail), NAMES.get(link.head, link.head)) for link in plain.links]
    links = tuple(Link(tail, head, shaping=Shaping(bandwidth=20e6)) for tail, head in ends)
    topology = replace(plain, name="<b>lab", nodes=nodes, links=links, field=2)
    folder = tmp_path_factory.mktemp("run")
    assert run_local(topology, RunOptions(input="random:200kB", output=folder, seed=SEED))["ok"]
    (folder / "lab.yaml").write_text(dump_topology(topology), encoding="utf-8")
    return folder


@pytest.fixture(autouse=True)
def quick_pdf(monkeypatch):
    monkeypatch.setitem(charts._STYLE, "pdf.fonttype", 3)  # embedding TrueType takes a second a plot


@pytest.fixture
def report(finished):
    return json.loads((finished / "report.json").read_text())


def test_sim_builds_the_code_that_run_builds(finished, report):
    simulated = as_json("sim", finished / "lab.yaml", "--seed", SEED, "--runs", 1)
    assert report["t_max"] > 0
    for key in ("rate", "t_avg", "t_max", "w_avg", "kernel_degrees"):
        assert simulated[key] == report[key]
    for name, sink in report["sinks"].items():
        assert simulated["sinks"][name]["first_decoding_step"] == sink["first_decoding_step"]


def test_node_reports_are_merged_into_a_page_on_which_names_stay_text(finished, report, tmp_path):
    for place, path in enumerate((finished / "nodes").glob("*.json")):
        shutil.copy(path, tmp_path / f"host{place}.json")
    assert "T_avg" in invoke("report", *tmp_path.glob("*.json"))
    merged = json.loads((tmp_path / "report.json").read_text())
    for sink in report["sinks"].values():  # only the testbed knew that the links have no delay of their own
        sink["latency_parts_ms"] = None
    assert (merged["sinks"], merged["wire_bytes"]) == (report["sinks"], report["wire_bytes"])

    page = read_page(tmp_path, RUN_CHARTS)
    assert "b" not in page.tags and {"<b>lab", *NAMES.values()} < set(page.texts)
    for name, sink in report["sinks"].items():
        assert [name, "ok", str(sink["first_decoding_step"])] in [row[:3] for row in page.rows]
    assert ["total", f"{sum(report['wire_bytes'].values()):,}", "100.000%"] in [
        row[:1] + row[2:4] for row in page.rows
    ]


def test_charts_draw_the_numbers_of_the_report(report):
    with plot_style():
        goodput, overhead = run_charts.goodput_chart(report), run_charts.overhead_chart(report)
        timeline, latency = run_charts.timeline_chart(report), run_charts.latency_chart(report)
    sinks = report["sinks"].values()
    assert [bar.get_width() for bar in goodput.figure.axes[0].patches] == [
        sink["goodput_bps"] / 1e6 for sink in sinks
    ]
    assert list(goodput.figure.axes[0].lines[0].get_xdata()) == [40, 40]
    end = overhead.figure.axes[0].lines[0].get_xydata()[-1]
    assert list(end) == [sum(report["wire_bytes"].values()), report["wire_bytes"]["kernel_headers"]]
    assert [list(line.get_xdata()) for line in latency.figure.axes[0].lines] == [
        sink["latency_quantiles_ms"] for sink in sinks
    ]
    marks = {line.get_label(): len(line.get_xdata()) for line in timeline.figure.axes[0].lines}
    assert (marks["ACK"], marks["not yet"]) == (2, sum(sink["first_decoding_step"] for sink in sinks))


@pytest.mark.parametrize("kept", [["s"], ["a"], [NAMES["r1"]]])
def test_a_page_from_a_single_node_says_what_is_missing(report, kept):
    nodes = [report["nodes"][name] | {"topology": report["topology"]} for name in kept]
    with plot_style():
        page = run_page(merge_reports(nodes))
    assert page.facts["result"] == "failed" and page.problems[0].startswith("Incomplete")
    assert any("left no report" in problem for problem in page.problems)
    assert page.facts["W_avg, bits"] == "-" and page.charts[0].name == "network"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("notes.txt", "", "no node reports here"),
        ("report.json", "{", "not valid JSON"),
        ("report.json", "[]", "not a node's report"),
        ("report.json", '{"kind": "run", "format": 2}', "this version reads format 1"),
        ("report.json", '{"kind": "run", "format": 1}', "damaged"),
        ("sweep.json", "{}", "not the plan of a sweep"),
    ],
)
def test_bad_folders(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message):
        invoke("report", tmp_path)


def test_a_sweep_on_real_processes(tmp_path, monkeypatch):
    """One run fails by mishap and is retried. With seed 1, RLNC's matrix is singular, which is a result."""
    (tmp_path / "line.yaml").write_text(LINE)
    (tmp_path / "grid.yaml").write_text("""
        testbed: local
        topology: line.yaml
        field: 2
        seeds: [1]
        input: random:50kB
        bandwidth: 10Mbit
        plots: [goodput]
        cases: [{scheme: [arcnc, rlnc]}, {input: "cbr:400kbit,duration=0.2s"}]
    """)
    schemes = []

    def failing_at_first(topology, options, watcher):
        schemes.append(topology.scheme)
        if len(schemes) > 1:
            # A run that a busy machine has limited would be retried too.
            return run_local(topology, options, watcher) | {"host": {"limited": False, "reasons": []}}
        return merge_reports([], "local", topology=topology) | {"seed": options.seed}

    monkeypatch.setitem(maker._RUNNERS, "processes", failing_at_first)
    out = tmp_path / "out"
    with monkeypatch.context() as patch, pytest.raises(TransferError, match="1 of 3 runs failed"):
        patch.setattr("arcnc_net.study.report.folder.present_sweep", lambda *_: None)
        invoke("sweep", tmp_path / "grid.yaml", "--output", out)
    assert as_json("sweep", tmp_path / "grid.yaml", "--output", out, "--retry")["runs"] == 3
    assert schemes == ["arcnc", "rlnc", "arcnc", "arcnc"]

    runs = pd.read_csv(out / "runs.csv")
    assert (list(runs.ok), list(runs.singular_sinks)) == ([True, False, True], [0, 1, 0])
    assert (
        runs.t_avg[0]
        == as_json("sim", tmp_path / "line.yaml", "--field", 2, "--seed", 1, "--runs", 1)["t_avg"]
    )
    whole = json.loads((out / runs.report[0]).read_text())
    assert (runs.bytes[0], runs.bound_bps[0], runs.wire_bytes[0]) == (
        50_000,
        10e6,
        sum(whole["wire_bytes"].values()),
    )
    assert runs.goodput_bps[0] == pytest.approx(whole["sinks"]["r"]["goodput_bps"])
    assert "no run succeeded" in read_page(out, ["goodput"]).texts


def test_a_numeric_axis_gives_lines_through_the_means(tmp_path):
    (tmp_path / "grid.yaml").write_text(
        "topology: shuttle\nfield: [16, 2, 4]\ndelays: [indexed, minimal]\nseeds: 9\nplots: t-avg"
    )
    results = runner.run_sweep(load_sweep(tmp_path / "grid.yaml"), tmp_path)
    with plot_style():
        (chart,) = sweep_charts(results)
    lines = {line.get_label(): line.get_xydata().tolist() for line in chart.figure.axes[0].lines}
    for delays in ("indexed", "minimal"):
        settings = ("--delays", delays, "--seed", 0, "--runs", 9)
        means = [[q, as_json("sim", "shuttle", "--field", q, *settings)["t_avg"]] for q in (2, 4, 16)]
        assert lines[f"delays {delays}"] == means


def test_sweep_paper(tmp_path, monkeypatch):
    """Only the first figure, since each takes seconds to draw."""
    for module in (paper, paper_charts):
        monkeypatch.setattr(module, "FIGURES", paper.FIGURES[:1])
    assert "about 6.3" in invoke("sweep", "paper", "--runs", 2, "--jobs", 1, "--output", tmp_path)
    assert {"ET_UB, q = 2", "stated", "q = 256"} < set(read_page(tmp_path, ["combination-m2"]).texts)

    monkeypatch.undo()
    with plot_style():
        figures = paper_charts.paper_charts(load_results(tmp_path))
    assert len(figures) == 6
    lines = {line.get_label(): list(line.get_ydata()) for line in figures[0].figure.axes[0].lines}
    summary = pd.read_csv(tmp_path / "summary.csv").query("field == 2 and measure == 't_avg'")
    assert lines["q = 2"] == pytest.approx(list(summary["mean"]))
    assert lines["ET_UB, q = 2"] == [theory.et_upper_bound(2, 2)] * 7 and lines["stated"] == [1.3, 1.3, 0.004]


def test_a_runs_page_shows_time_events_a_trace_and_each_epochs_growth(tmp_path):
    (tmp_path / "speeds.csv").write_text("time_s,bandwidth_mbps\n0,2\n1,4\n")
    (tmp_path / "lab.yaml").write_text("""
nodes: {s: source, a: relay, r: sink}
links: [{from: s, to: r, trace: speeds.csv}, s -> a, a -> r]
events: [{at: 1s, link: a -> r, loss: 100%}]
""")
    report = api.run(tmp_path / "lab.yaml", clock="virtual", seed=1, input="cbr:200kbit,duration=3s")
    with plot_style():
        drawn = {chart.name: chart for chart in run_page(report).charts}
    assert {"timeline", "timeline-1"} < drawn.keys()
    figure = drawn["over-time"].figure
    assert {"r", "event", "new epoch", "a trace's speed"} < {
        text.get_text() for text in figure.legends[0].texts
    }
    trace, *marks = figure.axes[1].lines
    assert (min(trace.get_ydata()), max(trace.get_ydata())) == pytest.approx((2, 4))
    assert sorted(mark.get_xdata()[0] for mark in marks) == [1, report["epochs"][1]["started_ms"] / 1000]


def test_a_size_is_an_axis_whose_marks_stand_where_they_belong(tmp_path, monkeypatch):
    monkeypatch.setitem(charts._STYLE, "pdf.fonttype", FONT_TYPE)
    api.sweep(
        topology="combination [3, 4, 5] 2", field=[2, 4], seeds=5, plots="t-avg", output=tmp_path, jobs=1
    )
    with plot_style():
        (chart,) = sweep_charts(load_results(tmp_path))
    (axes,) = chart.figure.axes
    assert (axes.get_title("left"), axes.get_xlabel()) == ("combination N 2", "n")
    assert all(line.get_transform() == axes.transData for line in axes.lines)
    assert {x for line in axes.lines for x in line.get_xdata()} == {3, 4, 5}
    invoke("check", "butterfly", "--draw", tmp_path / "drawn.pdf")
    for pdf in tmp_path / "drawn.pdf", tmp_path / "plots/t-avg.pdf":
        assert b"/FontFile2" in pdf.read_bytes() and b"/Type3" not in pdf.read_bytes()


def test_ticks_and_labels_can_be_read():
    assert [tick_label(1000, "ms"), tick_label(1000, "bytes"), tick_label(0.25)] == ["1,000", "1k", "0.25"]
    assert [ink_on((0.8, 0.88, 0.12)), ink_on((0.27, 0.0, 0.33))] == ["black", "white"]
