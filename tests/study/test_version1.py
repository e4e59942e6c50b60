"""Files that release 1 wrote, kept in tests/data/version1, open whole."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from arcnc_net.study.sweep.reader import load_sweep
from tests.study.pages import ParsedPage
from tests.support.commands import as_json, invoke

SAMPLES = Path(__file__).parents[1] / "data" / "version1"
OLD_REPORT = json.loads((SAMPLES / "run" / "report.json").read_text())


@pytest.fixture(autouse=True)
def plots_stay_unwritten(monkeypatch):
    """They are still made. Writing them takes seconds, and other tests do it."""
    monkeypatch.setattr("arcnc_net.study.report.charts.Chart.save", lambda chart, folder: "")


def holds(new, old):
    """Whether every key and value of `old` is in `new`."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def test_a_run_report(tmp_path):
    assert holds(as_json("report", SAMPLES / "run", "--output", tmp_path), OLD_REPORT)
    table = invoke("report", SAMPLES / "run", "--output", tmp_path)
    assert all(text in table for text in ("39.4", "4.06", "60,096", "80,031", "Delivered 20,000 bytes"))
    assert ["r", "ok", "1"] in [row[:3] for row in ParsedPage(tmp_path / "report.html").rows]


def test_node_reports_merge_as_they_did(tmp_path):
    merged = as_json("report", *(SAMPLES / "nodes").iterdir(), "--output", tmp_path)
    assert holds(merged, OLD_REPORT | {"testbed": "hosts", "version": merged["version"]})


def test_a_sweep_file_names_the_same_points():
    planned = json.loads((SAMPLES / "sweep" / "sweep.json").read_text())["points"]
    points = [
        {"settings": point.settings, "seeds": point.seeds}
        for point in load_sweep(SAMPLES / "grid.yaml").points
    ]
    assert holds(points, [{key: point[key] for key in ("settings", "seeds")} for point in planned])


def test_a_sweep_folder_gives_the_rows_that_it_gave(tmp_path):
    folder = shutil.copytree(SAMPLES / "sweep", tmp_path / "sweep")
    assert as_json("report", folder)["runs"] == 4
    old = pd.read_csv(SAMPLES / "sweep" / "runs.csv")
    assert pd.read_csv(folder / "runs.csv")[old.columns].equals(old)
