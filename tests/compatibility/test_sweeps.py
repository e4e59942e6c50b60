"""`networks.jsonl` is the journal that release 0.1.0 wrote for the sweep `networks.yaml`."""

import shutil
from pathlib import Path

import pytest

from arcnc_net.study.sweep.journal import JOURNAL_NAME, read_journal
from arcnc_net.study.sweep.reader import load_sweep
from arcnc_net.study.sweep.runner import run_sweep

V1 = Path(__file__).parents[1] / "data" / "version1"


@pytest.fixture
def old(tmp_path, monkeypatch):
    """The version is part of a point's key, so that a release never mixes its runs with another's."""
    monkeypatch.setattr("arcnc_net.study.sweep.points.__version__", "0.1.0")
    shutil.copy(V1 / "networks.jsonl", tmp_path / JOURNAL_NAME)
    return tmp_path


def test_a_finished_sweep_has_nothing_left_to_run(old):
    run_sweep(load_sweep(V1 / "networks.yaml"), old)
    assert (old / JOURNAL_NAME).read_bytes() == (V1 / "networks.jsonl").read_bytes()


def test_its_seeds_still_give_its_runs(old):
    run_sweep(load_sweep(V1 / "networks.yaml"), old / "again")
    assert read_journal(old / "again") == read_journal(old)
