"""`api.run` and `api.sweep`, beside the commands that they stand for."""

import csv
import subprocess
import sys

import nbclient
import nbformat
import networkx as nx
import numpy as np
import pandas as pd
import pytest

from arcnc_net import api
from arcnc_net.testbed.local import RunOptions
from tests.support.checkout import CHECKOUT
from tests.support.commands import arcnc, as_json

LIGHT = {"clock": "virtual", "input": "cbr:200kbit,duration=1s", "seed": 3}


def test_a_run_has_the_commands_report():
    keywords = LIGHT | {"loss": "5%", "delay": "5ms", "warm_up": "0.5s", "scheme": "generations", "field": 16}
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in keywords.items()]
    report = api.run("geometric 8 2", scheme_option={"size": 8}, **keywords)
    assert report == as_json("run", "geometric 8 2", "--scheme-option=size=8", *flags)
    assert report["steady"] and (report["field"], report["scheme_options"]["size"]) == (16, 8)
    assert api.parse_topology(report["topology"]).nodes == api.load_topology("geometric 8 2", seed=3).nodes


async def test_both_clocks_run_inside_an_event_loop(tmp_path):
    pair = api.parse_topology("nodes: {s: source, r: sink}\nlinks: [s -> r]")
    for clock in "real", "virtual":
        report = api.run(pair, clock=clock, input="random:10kB", output=tmp_path / clock, no_offload=True)
        assert report["complete"] and (tmp_path / clock / "r/random.bin").stat().st_size == 10_000


@pytest.mark.parametrize("keywords", [{"field": 3}, {"warm_up": "soon"}, {"feild": 2}, {"input": "cbr:x"}])
def test_an_error_has_the_commands_words(keywords):
    with pytest.raises(api.InputError) as refusal:
        api.run("butterfly", **keywords)
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in keywords.items()]
    assert str(refusal.value) in arcnc("run", "butterfly", *flags).err


def test_times_may_be_spelt_in_the_older_calls_too():
    assert RunOptions(warm_up="0.5s", timeout="2") == RunOptions(warm_up=0.5, timeout=2)
    with pytest.raises(api.InputError, match='warm_up: "soon" is not a duration'):
        RunOptions(warm_up="soon")


def test_a_graph_is_a_topology():
    grid = nx.grid_2d_graph(2, 3)
    nx.set_edge_attributes(grid, "4Mbit", "bandwidth")
    nx.set_edge_attributes(grid, np.float32(2), "delay_ms")
    report = api.run(grid, source=(0, 0), sinks=[(1, 2), (0, 2)], **LIGHT)
    assert report["complete"] and (set(report["sinks"]), report["bound_bps"]) == ({"1-2", "0-2"}, 8e6)
    assert report["sinks"]["1-2"]["latency_floor_ms"] >= 6
    line = nx.DiGraph([("a", "b"), ("b", "c")], name="line")
    nx.set_node_attributes(line, {"a": "source", "c": "sink"}, "role")
    other = api.from_networkx(line, sinks="b")
    rows = api.sweep(topology=[line, other], seeds=1, jobs=1)
    assert [row["topology"] for row in rows] == ["line", "line-2"] and other.sinks == ("b",)


def test_a_sweep_has_the_rows_of_runs_csv(tmp_path):
    rows = api.sweep(
        testbed="virtual",
        topology="combination [2, 3] 2",
        cases=[{"scheme": "arcnc"}, {"scheme": "generations", "scheme_options": {"size": 8}}],
        loss=np.array([0, 0.1]),
        input="cbr:200kbit,duration=0.5s",
        warm_up=0.2,
        seeds=range(1),
        plots="wire-per-byte",
        output=tmp_path,
        jobs=1,
    )
    with open(tmp_path / "runs.csv") as file:
        written = list(csv.DictReader(file))
    assert written == [{key: "" if cell is None else str(cell) for key, cell in row.items()} for row in rows]
    frame = pd.DataFrame(rows)
    assert frame.groupby(["size", "scheme", "loss"]).size().tolist() == [1] * 8
    assert frame["steady_wire_per_byte"].dtype == float and frame["complete"].all()
    with pytest.raises(api.InputError, match=r'^field: "3" is not a field size'):
        api.sweep(topology="butterfly", field=[2, 3])


def test_a_script_needs_no_guard_and_may_define_its_own_scheme(tmp_path):
    sweeps = """
from arcnc_net import api
print(len(api.sweep(topology=["butterfly", "shuttle"], seeds=2, jobs=2)))
print(len(api.sweep(topology=["butterfly", "shuttle"], scheme="sparse", seeds=2, jobs=2)))
"""
    (tmp_path / "script.py").write_text((CHECKOUT / "examples/sparse.py").read_text() + sweeps)
    assert subprocess.check_output([sys.executable, tmp_path / "script.py"], text=True).split() == ["4", "4"]


def test_a_node_imports_nothing_for_them():
    script = "import sys, arcnc_net.api; print(*sys.modules)"
    modules = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert modules.isdisjoint({"arcnc_net.cli", "arcnc_net.study", "arcnc_net.testbed", "networkx", "rich"})


@pytest.mark.long
def test_the_example_notebook_ends_in_a_figure(tmp_path):
    notebook = nbformat.read(CHECKOUT / "examples/latency_under_loss.ipynb", 4)
    nbclient.NotebookClient(
        notebook, kernel_name="python3", resources={"metadata": {"path": tmp_path}}
    ).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output["data"] for output in outputs if "data" in output]
    assert any(data.get("text/plain") == "16 of 16 runs" for data in shown)
    assert any("image/png" in data for data in shown) and (tmp_path / "latency_under_loss.pdf").exists()
    assert not [output for output in outputs if output.get("name") == "stderr"]


def test_an_edit_within_one_session_is_not_answered_from_the_journal(tmp_path):
    script = """
from pathlib import Path
from arcnc_net import api
source = Path("sparse.py").read_text()
def t_avg(**keys):
    return api.sweep(topology="butterfly", field=2, seeds=30, plots="success", output="out", jobs=1, **keys)
for density in "0.9", "0.1":
    edited = source.replace("Option(0.5", f"Option({density}")
    Path("code.py").write_text(edited)
    print(sum(row["t_avg"] for row in t_avg(scheme="sparse", plugin="code.py")))
    exec(edited.replace('"sparse"', '"cell"').replace("Sparse", "Cell"))
    print(sum(row["t_avg"] for row in t_avg(scheme="cell")))
"""
    (tmp_path / "sparse.py").write_text((CHECKOUT / "examples/sparse.py").read_text())
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    dense, dense_cell, thin, thin_cell = map(float, printed.split())
    assert dense == dense_cell != thin == thin_cell
