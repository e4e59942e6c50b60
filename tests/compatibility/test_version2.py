"""Files that release 0.2.0 wrote, kept in tests/data/version2, open whole."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from arcnc_net.study.sweep.journal import JOURNAL_NAME
from arcnc_net.study.sweep.reader import load_sweep
from arcnc_net.study.sweep.runner import run_sweep
from arcnc_net.topology.files.read import load_topology, parse_topology
from arcnc_net.topology.files.write import dump_topology
from tests.study.test_version1 import holds
from tests.support.commands import as_json

SAMPLES = Path(__file__).parents[1] / "data" / "version2"
OLD_REPORT = json.loads((SAMPLES / "run" / "report.json").read_text())


@pytest.fixture(autouse=True)
def plots_stay_unwritten(monkeypatch):
    monkeypatch.setattr("arcnc_net.study.report.charts.Chart.save", lambda chart, folder: "")


def test_a_topology_is_read_and_written_as_it_was():
    assert dump_topology(load_topology(SAMPLES / "lab.yaml")) == OLD_REPORT["topology"]


def test_an_anchor_may_still_stand_under_a_name_that_has_become_a_key():
    text = "congestion: &jam {loss: 5%}\nnodes: {s: source, r: sink}\nlinks: [{from: s, to: r, <<: *jam}]"
    (link,) = parse_topology(text).links
    assert (link.shaping.loss, link.congestion) == (0.05, "auto")


def test_a_run_report(tmp_path):
    assert holds(as_json("report", SAMPLES / "run", "--output", tmp_path), OLD_REPORT)


def test_node_reports_merge_as_they_did(tmp_path):
    merged = as_json("report", *(SAMPLES / "nodes").iterdir(), "--output", tmp_path)
    assert holds(merged, OLD_REPORT | {"testbed": "hosts", "version": merged["version"]})


def test_a_sweep_folder_gives_the_rows_that_it_gave(tmp_path):
    folder = shutil.copytree(SAMPLES / "sweep", tmp_path / "sweep")
    assert as_json("report", folder)["runs"] == 4
    old = pd.read_csv(SAMPLES / "sweep" / "runs.csv")
    assert pd.read_csv(folder / "runs.csv")[old.columns].equals(old)


def test_a_sweep_file_names_the_same_points(tmp_path, monkeypatch):
    """The version is part of a point's key, so that a release never mixes its runs with another's."""
    monkeypatch.setattr("arcnc_net.study.sweep.points.__version__", "0.2.0")
    journal = Path(shutil.copy(SAMPLES / "sweep" / JOURNAL_NAME, tmp_path))
    run_sweep(load_sweep(SAMPLES / "grid.yaml"), tmp_path)
    assert journal.read_bytes() == (SAMPLES / "sweep" / JOURNAL_NAME).read_bytes()
