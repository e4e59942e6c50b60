"""The JSON Schema for editors agrees with the reader."""

import copy
import json
from pathlib import Path
from typing import get_args

import jsonschema
import pytest
import yaml

from arcnc_net.errors import InputError
from arcnc_net.registry import SCHEMES
from arcnc_net.topology import limits, model
from arcnc_net.topology.files.events import EVENT_KEYS
from arcnc_net.topology.files.fields import CODE_KEYS
from arcnc_net.topology.files.links import LINK_KEYS
from arcnc_net.topology.files.nodes import NODE_KEYS
from arcnc_net.topology.files.read import (
    BUNDLED,
    TOP_KEYS,
    load_topology,
    parse_topology,
)
from arcnc_net.topology.files.write import dump_topology

SCHEMA = json.loads((BUNDLED / "topology.schema.json").read_text(encoding="utf-8"))
VALIDATOR = jsonschema.Draft7Validator(SCHEMA)
LAB = Path(__file__).parents[1] / "data" / "lab.yaml"
BASE = {
    "nodes": {"s": {"role": "source"}, "r": {"role": "sink"}, "a": {}},
    "links": [{"from": "s", "to": "r", "capacity": 128}],
    "events": [{"at": "1s", "link": ["s", "r"], "state": "up"}],
}
DURATIONS = [0, 10, "5ms", "5 ms", "1e-3s", "-1ms", "soon"]
FRACTIONS = [0, 0.5, 1, 5, -0.1, "1%", "0.5 %", "100%", "101%", "1e-3"]
SAMPLES = {
    ("field",): [1, 2, 3, 128, 256, 512],
    ("rate",): ["auto", "fast", 0, 1, 1.5, limits.MAX_RATE, limits.MAX_RATE + 1],
    ("mtu",): [limits.MIN_MTU - 1, limits.MIN_MTU, limits.MAX_MTU, limits.MAX_MTU + 1],
    ("scheme",): [*SCHEMES.built_in, "no name", 3],
    ("congestion",): ["auto", "reno", "no name"],
    ("scheme_options",): [{}, [], "size=32"],
    ("delays",): [*get_args(model.Delays), "other"],
    ("feedback",): [*get_args(model.Feedback), "other"],
    ("edges",): [*get_args(model.EdgeChoice), "other"],
    ("fec",): [*get_args(model.Fec), False, True],
    ("key_file",): ["a.key", "", None],
    ("x-anything",): [{}],
    ("unknown",): [1],
    ("nodes", "a"): [None, "relay", "sunk", [], {"unknown": 1}],
    ("discover",): [True, False, "perhaps"],
    ("nodes",): [
        [{"name": "s", "role": "source"}, {"name": "r", "role": "sink"} | more]
        for more in ({}, {"unknown": 1}, {"role": "sunk"})
    ],
    ("nodes", "a", "neighbours"): [
        ["r"],
        [],
        [["r"]],
        {"r": None},
        {"r": {"loss": "1%"}},
        {"r": {"to": "s"}},
    ],
    ("links", 0): ["s -> r", "s <-> r", "s", ["s", "r"], ["s"], {"from": "s"}],
    ("nodes", "a/b"): [None],
    ("nodes", ".."): [None],
    ("nodes", "a", "address"): ["h:1", "[::1]:1", "::1:1", "h", 1],
    ("nodes", "a", "position"): [[1, -2.5], [1], [1, 2, 3], ["x", "y"]],
    ("links", 0, "capacity"): [0, 1, limits.MAX_CAPACITY, limits.MAX_CAPACITY + 1],
    ("links", 0, "bidirectional"): [True, False, "both"],
    ("links", 0, "bandwidth"): ["50Mbit", "50 Mbit/s", "50mbps", "1MB/s", "50M", "50MB", 50],
    ("links", 0, "delay"): DURATIONS,
    ("links", 0, "jitter"): DURATIONS,
    ("links", 0, "loss"): FRACTIONS,
    ("links", 0, "burst"): [0, 0.5, 1, 2.5, limits.MAX_BURST, limits.MAX_BURST + 1, "long"],
    ("links", 0, "queue"): ["50ms", "64kB", "1MiB", "1500B", 100, "1m", "10 packets", "5Mbit"],
    ("events", 0, "bandwidth"): ["50Mbit", 50],
    ("events", 0, "delay"): DURATIONS,
    ("events", 0, "at"): DURATIONS,
    ("events", 0, "loss"): FRACTIONS,
    ("events", 0, "link"): ["s -> r", "s", ["s"]],
    ("events", 0, "node"): ["a"],
    ("events", 0, "state"): ["down", "sideways"],
}


def test_it_is_a_schema_with_the_readers_keys_and_defaults():
    VALIDATOR.check_schema(SCHEMA)
    parts = SCHEMA["definitions"]
    assert set(SCHEMA["properties"]) == set(TOP_KEYS)
    assert set(parts["node_settings"]["properties"]) == set(parts["node_key"]["enum"]) == {"<<", *NODE_KEYS}
    assert set(parts["link"]["properties"]) == {"<<", *LINK_KEYS}
    assert set(parts["event"]["properties"]) == {"<<", *EVENT_KEYS}
    defaults = {key: SCHEMA["properties"][key]["default"] for key in CODE_KEYS}
    assert parse_topology(json.dumps(BASE | defaults)) == parse_topology(json.dumps(BASE))


@pytest.mark.parametrize("path", [*sorted(BUNDLED.glob("*.yaml")), LAB], ids=lambda path: path.name)
def test_our_files_conform(path):
    VALIDATOR.validate(yaml.safe_load(path.read_bytes()))
    VALIDATOR.validate(yaml.safe_load(dump_topology(load_topology(path))))


@pytest.mark.parametrize("path", SAMPLES, ids=str)
def test_both_accept_and_refuse_the_same_values(path):
    for value in SAMPLES[path]:
        parent = changed = copy.deepcopy(BASE)
        for key in path[:-1]:
            parent = parent[key]
        parent[path[-1]] = value
        try:
            accepted = bool(parse_topology(json.dumps(changed)))
        except InputError:
            accepted = False
        assert VALIDATOR.is_valid(changed) == accepted, value
