"""Nodes that are started one by one, as on real hosts, and their reports merged afterwards."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from arcnc_net.testbed.report.merge import merge_folder
from tests.support.checkout import CHECKOUT
from tests.support.commands import Command
from tests.support.needs import need
from tests.support.ports import free_port
from tests.support.transfers import random_file

UNIT = CHECKOUT / "deploy/arcnc@.service"
ARCNC = Path(sys.executable).with_name("arcnc")


@pytest.fixture
def pair(tmp_path):
    nodes = {"s": "source", "r": "sink"}
    topology = {
        "nodes": {
            name: {"role": role, "address": f"127.0.0.1:{free_port()}"} for name, role in nodes.items()
        },
        "links": [{"from": "s", "to": "r", "delay": "5ms"}],
    }
    (tmp_path / "pair.yaml").write_text(json.dumps(topology))
    return tmp_path / "pair.yaml"


def test_systemd_accepts_the_unit(tmp_path):
    need(shutil.which("systemd-analyze"), "systemd is not installed")
    (tmp_path / UNIT.name).write_text(UNIT.read_text().replace("ExecStart=arcnc", f"ExecStart={ARCNC}"))
    result = subprocess.run(
        ["systemd-analyze", "verify", tmp_path / "arcnc@r1.service"], capture_output=True, text=True
    )
    assert result.returncode == 0 and "arcnc" not in result.stdout + result.stderr


def test_the_unit_s_command_line_runs_a_transfer(pair, tmp_path):
    line = re.search(r"^ExecStart=arcnc (.*)", UNIT.read_text(), re.MULTILINE)[1].replace("%S", str(tmp_path))
    sent = random_file(tmp_path / "file", 100_000)
    with contextlib.ExitStack() as stack:
        nodes = [
            stack.enter_context(
                Command(
                    program=["sh", "-c", f"exec {ARCNC} {line.replace('%I', name)}"],
                    env={"ARCNC_TOPOLOGY": str(pair), "ARCNC_OPTIONS": options},
                )
            )
            for name, options in [("s", f"--input {sent} --wait 60"), ("r", f"--output {tmp_path}/received")]
        ]
        assert [node.finish().code for node in nodes] == [0, 0]
    assert (tmp_path / "received/file").read_bytes() == sent.read_bytes()
    report = merge_folder(tmp_path / "arcnc")
    assert (report["ok"], report["testbed"], report["missing"]) == (True, "hosts", [])


def test_a_sink_with_another_clock_gets_true_latencies(pair, tmp_path):
    an_hour_ahead = ("unshare", "--time", "--monotonic=3600")
    allowed = os.geteuid() == 0 and subprocess.run([*an_hour_ahead, "true"]).returncode == 0
    need(allowed, "time namespaces need root and Linux 5.6")
    with (
        Command(
            "node", pair, "s", "--input=cbr:100kbit,duration=1s", "--wait=60", "--report", tmp_path / "s.json"
        ) as source,
        Command("node", pair, "r", "--report", tmp_path / "r.json", prefix=an_hour_ahead) as sink,
    ):
        assert (source.finish().code, sink.finish().code) == (0, 0)
    report = merge_folder(tmp_path)
    clock, result = report["nodes"]["r"]["clock"], report["sinks"]["r"]
    assert not clock["shared"] and result["clock_uncertainty_ms"] > 0
    assert abs(abs(clock["offset_ms"]) - 3_600_000) <= result["clock_uncertainty_ms"]
    assert 5 - result["clock_uncertainty_ms"] <= result["latency_ms"]["p50"] < 60_000
