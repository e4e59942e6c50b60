"""Sweeps on the simulator: their CSV, and resuming."""

import io
import signal

import pandas as pd
import pytest

from arcnc_net.errors import InputError
from arcnc_net.study.paper import FIGURES, paper_sweep
from arcnc_net.study.sweep import runner
from arcnc_net.study.sweep.journal import RunLog
from arcnc_net.study.sweep.reader import load_sweep
from arcnc_net.study.sweep.results import load_results
from arcnc_net.study.sweep.tidy import as_text, write_csv
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.model import Link, Node, Topology
from tests.support.commands import Command, as_json, wait_until

ODD_NAMES = [
    "NA",
    "null",
    "None",
    "007",
    "1e3",
    "True",
    "inf",
    "=1+1",
    "@x",
    "-2",
    "'q",
    'a,"b"',
    "Zürich",
    "NO",
    "MAR1",
]


@pytest.fixture
def sweep_of(tmp_path):
    def sweep_of(text):
        (tmp_path / "grid.yaml").write_text(text)
        return load_sweep(tmp_path / "grid.yaml")

    return sweep_of


@pytest.fixture
def made(monkeypatch):
    """The (q, seed) of each run that is really made."""
    runs, simulated_records = [], runner.simulated_records

    def spy(job, per_sink):
        runs.extend((job[0].settings["field"], seed) for seed in job[1])
        return simulated_records(job, per_sink)

    monkeypatch.setattr(runner, "simulated_records", spy)
    return runs


def test_pandas_reads_the_csv_as_it_is(sweep_of, tmp_path):
    sweep = sweep_of("topology: [shuttle, combination 4 2]\nscheme: [arcnc, rlnc]\nfield: 4\nseeds: 30")
    runs, sinks, summary = map(pd.read_csv, write_csv(runner.run_sweep(sweep, tmp_path), tmp_path))
    assert (len(runs), len(sinks)) == (120, 60 * 2 + 60 * 6)
    assert [runs[column].dtype.kind for column in ("field", "seed", "ok", "t_avg")] == list("iibf")
    assert runs.t_avg.isna().equals(~runs.ok) and runs.ok.equals(runs.singular_sinks == 0)

    point = ["topology", "scheme"]
    by_run = sinks.groupby([*point, "seed"]).first_decoding_step.mean()
    decoded = runs[runs.ok].set_index([*point, "seed"])
    assert list(by_run[decoded.index]) == pytest.approx(list(decoded.t_avg))
    means = summary[summary.measure == "w_avg"].set_index(point)["mean"]
    assert dict(means) == pytest.approx(dict(runs.groupby(point).w_avg.mean()))

    simulated = as_json("sim", "shuttle", "--field", 4, "--seed", 0, "--runs", 30)
    row = summary.query("topology == 'shuttle' and scheme == 'arcnc' and measure == 't_avg'").iloc[0]
    assert [row["mean"], row.ci95_low, row.ci95_high] == pytest.approx(
        [simulated["t_avg"], *simulated["ci95"]["t_avg"]]
    )


def test_node_names_stay_text(sweep_of, tmp_path):
    nodes = (Node("s", "source"), *(Node(name, "sink") for name in ODD_NAMES))
    star = Topology("star", nodes, tuple(Link("s", name) for name in ODD_NAMES))
    (tmp_path / "star.yaml").write_text(dump_topology(star), encoding="utf-8")
    write_csv(runner.run_sweep(sweep_of("topology: star.yaml\nseeds: 1"), tmp_path), tmp_path)
    names = pd.read_csv(tmp_path / "sinks.csv").sink
    assert list(names.str.removeprefix("'")) == ODD_NAMES
    assert {"Zürich", "NO"} < set(names) and not names.str.startswith(tuple("=+-@")).any()


@pytest.mark.parametrize("name", ["NA", "nan", "007", "1e3", "TRUE", "inf", "Infinity", "#N/A", "<NA>"])
def test_a_name_stays_text_even_alone_in_its_column(name):
    assert pd.read_csv(io.StringIO(f"sink\n{as_text(name)}\n")).sink[0] == f"'{name}"


def test_an_edited_sweep_makes_only_the_new_runs(sweep_of, made, tmp_path):
    runner.run_sweep(sweep_of("topology: shuttle\nfield: [2, 4]\nseeds: 2"), tmp_path)
    made.clear()
    results = runner.run_sweep(sweep_of("topology: shuttle\nfield: [4, 8]\nseeds: 3"), tmp_path)
    assert made == [(4, 2), (8, 0), (8, 1), (8, 2)]
    assert [(point.settings["field"], len(point.runs)) for point in results.points] == [(4, 3), (8, 3)]


def test_an_edited_topology_reuses_nothing(sweep_of, made, tmp_path):
    for capacity in (1, 2):
        links = f"links: [{{from: s, to: r, capacity: {capacity}}}]"
        (tmp_path / "line.yaml").write_text(f"nodes: {{s: source, r: sink}}\n{links}")
        results = runner.run_sweep(sweep_of("topology: line.yaml\nseeds: 1"), tmp_path)
        assert (len(made), results.runs[0]["rate"]) == (capacity, capacity)


def test_a_line_cut_short_is_made_again_and_a_damaged_one_is_named(sweep_of, made, tmp_path):
    sweep = sweep_of("topology: shuttle\nfield: [2, 4]\nseeds: 2")
    whole = runner.run_sweep(sweep, tmp_path)
    journal = tmp_path / "journal.jsonl"
    journal.write_bytes(journal.read_bytes()[:-9])
    made.clear()
    assert runner.run_sweep(sweep, tmp_path) == whole == load_results(tmp_path)
    assert made == [(4, 0), (4, 1)]
    journal.write_bytes(journal.read_bytes() + b"[]\n")
    with pytest.raises(InputError, match=r"journal\.jsonl:3: this line is damaged"):
        runner.run_sweep(sweep, tmp_path)


def test_two_sweeps_cannot_share_a_folder(sweep_of, tmp_path):
    with RunLog(tmp_path), pytest.raises(InputError, match="another sweep is running"):
        runner.run_sweep(sweep_of("topology: shuttle"), tmp_path)


def test_ctrl_c_keeps_the_finished_runs_and_leaves_no_worker(sweep_of, tmp_path):
    sweep = sweep_of("topology: geometric 8 2\nfield: 4\nseeds: 100000")
    out = tmp_path / "out"
    with Command("sweep", tmp_path / "grid.yaml", "--output", out, "--jobs", 2) as command:
        wait_until(lambda: (out / "journal.jsonl").exists() and (out / "journal.jsonl").stat().st_size)
        for process in command.processes():  # as a terminal does
            process.send_signal(signal.SIGINT)
        command.finish()
        wait_until(lambda: not command.processes())
    assert command.code == 1 and "The same command resumes" in command.err

    kept = load_results(out).runs
    shorter = sweep.with_runs(max(run["seed"] for run in kept) + 20)
    assert kept and runner.run_sweep(shorter, out) == runner.run_sweep(shorter, tmp_path / "afresh")


def test_the_paper_sweep_has_a_thousand_runs_at_each_point_of_each_figure():
    points = {(point.label, point.overrides.field): point for point in paper_sweep().points}
    places = {place for figure in FIGURES for curve in figure.curves.values() for place in curve.values()}
    assert points.keys() == places >= {stated.place for figure in FIGURES for stated in figure.stated}
    assert {len(point.seeds) for point in points.values()} == {1000}
    assert points["geometric 25 3 cyclic", 4].example.delays == "indexed"
