"""Topology files of release 0.1.0. `as-read.json` holds what that release read from each."""

import dataclasses
import json
from pathlib import Path

import pytest

from arcnc_net.topology.files.read import load_topology
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.overrides import Overrides

SAMPLES = Path(__file__).parents[1] / "data" / "version1" / "topologies"
AS_READ = json.loads((SAMPLES / "as-read.json").read_bytes())
LATER_DEFAULTS = [("discover", False), ("congestion", "auto"), ("scheme_options", [])]


def without_unset(value):
    """Settings that came later have their defaults where a file does not name them."""
    if isinstance(value, dict):
        return {
            key: without_unset(each)
            for key, each in value.items()
            if each is not None and (key, each) not in LATER_DEFAULTS
        }
    return list(map(without_unset, value)) if isinstance(value, list) else value


@pytest.mark.parametrize("name", AS_READ)
def test_a_file_means_what_it_meant(name):
    read = json.loads(json.dumps(dataclasses.asdict(load_topology(SAMPLES / name)), default=str))
    assert without_unset(read) == without_unset(AS_READ[name])


@pytest.mark.parametrize("name", ["every-key.yaml", "geometric.yaml", "imported.yaml"])
def test_it_is_written_as_it_was(name, caplog):
    assert (SAMPLES / name).read_text("utf-8").endswith(dump_topology(load_topology(SAMPLES / name)))
    assert not caplog.messages


def test_overrides_too_keep_their_text():
    assert repr(Overrides(field=2)).endswith("loss=None, delay=None, jitter=None, bandwidth=None)")
    assert repr(Overrides(burst=2)) != repr(Overrides())
