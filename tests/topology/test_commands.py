"""`arcnc check` and `arcnc topo`."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from arcnc_net.cli.main import arcnc
from arcnc_net.cli.options import timeout_option
from arcnc_net.topology import generators
from arcnc_net.topology.files.read import parse_topology

DATA = Path(__file__).with_name("data")
ARCNC = f"{shlex.quote(sys.executable)} -m arcnc_net"


def invoke(arguments):
    return CliRunner().invoke(arcnc, arguments, catch_exceptions=False)


def shell(line, **options):
    return subprocess.run(["bash", "-c", line], capture_output=True, encoding="utf-8", **options)


def test_check_as_json():
    facts = json.loads(invoke("check shuttle --json --bandwidth 50Mbit").stdout)
    assert (facts["rate"], facts["nodes"], facts["links"]) == (2, 7, 10)
    assert (facts["min_cuts"], facts["bound_bps"]) == ({"r1": 2, "r2": 2}, 100e6)
    assert facts["cycles"] == [["r1", "v4", "v1"], ["r2", "v2", "v3"], ["v1", "v2", "v3", "v4"]]
    assert len(facts["forced_zeros"]) == 4


def test_check_for_people():
    text = invoke("check shuttle --delays minimal --field 2").stdout
    for part in (
        "2 symbols a step over GF(2)",
        "r1: 2, r2: 2",
        "r1 -> v4 -> v1 -> r1",
        "3 (delays: minimal)",
    ):
        assert part in text
    assert "3 at 20 sinks" in invoke("check combination-6-3").stdout


@pytest.mark.parametrize(
    ("arguments", "topology"),
    [
        ("shuttle", generators.shuttle()),
        ("butterfly", generators.butterfly()),
        ("combination 5 2", generators.combination(5, 2)),
        ("sparsified 5 2 --extension", generators.sparsified(5, 2, extension=True)),
        (
            "geometric --nodes 9 --sinks 2 --seed 4 --cyclic --radius 0.5",
            generators.geometric(9, 2, 4, True, 0.5),
        ),
    ],
)
def test_topo(arguments, topology):
    assert parse_topology(invoke(f"topo {arguments}").stdout) == topology


def test_a_random_network_says_how_to_repeat_it():
    text = invoke("topo geometric --cyclic").stdout
    print(text)
    assert invoke(text.splitlines()[0].removeprefix("# arcnc ")).stdout == text


def test_pipes_in_an_ascii_locale():
    line = f"{ARCNC} topo import - --field 4 < awkward.gml | {ARCNC} check <(cat)"
    result = shell(
        line, cwd=DATA, env=os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    )
    assert result.returncode == 0, result.stderr
    assert "Liège-Luik: 2" in result.stdout
    assert "GF(4)" in result.stdout
    assert "Warning: dropped the self-loops" in result.stderr


def test_import_flags():
    result = invoke(
        ["topo", "import", str(DATA / "links.csv"), "--scale", "10", "--delay-unit", "us", "--directed"]
    )
    link = parse_topology(result.stdout).links[0]
    assert (link.shaping.bandwidth, link.shaping.delay) == (5e6, 5e-6)
    assert "# Divided by 10" in result.stdout
    assert "not a unit such as" in invoke("topo import - --delay-unit parsec").stderr


def test_bad_input_exits_2_with_one_line():
    result = shell(f"{ARCNC} check - --json", input="nodes: {}\nlnks: []\n")
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr == '/dev/stdin:2: topology: unknown key "lnks". Did you mean "links"?\n'


@pytest.mark.parametrize(
    "command",
    ["check {}", "sim {} --runs 1", "compose {}", "status {} --status-dir .", "topo split {}",
     "node {} nobody -q", "run {} --input random:1kB", "sweep sweep.yaml"],
)  # fmt: skip
def test_a_files_warnings_reach_the_user_once(command, tmp_path):
    (tmp_path / "lab.yaml").write_text("nodes: {s: source, t: sink}\nlinks:\n- s <-> t\n- t <-> s\n")
    (tmp_path / "sweep.yaml").write_text("topology: lab.yaml\nseeds: 1\n")
    result = shell(f"{ARCNC} {command.format('lab.yaml')}", cwd=tmp_path)
    assert result.stderr.count("lab.yaml:4: warning: link t -> s") == result.stderr.count("warning") == 1


def test_a_doubtful_flag_gets_a_warning_too():
    assert "Write 1ms or 1min" in invoke("check shuttle --delay 1m").stderr


def test_flags_read_as_files_do():
    result = invoke("check shuttle --loss 5")
    assert result.exit_code == 2
    assert "Write 5% or 0.05." in result.stderr


@pytest.mark.parametrize(("arguments", "seconds"), [("", 30), ("--timeout 1.5", 1.5), ("--timeout 2m", 120)])
def test_timeout(arguments, seconds):
    command = click.command("wait")(timeout_option(lambda timeout: timeout))
    assert command.main(arguments.split(), standalone_mode=False) == seconds


def test_what_a_node_needs_loads_no_heavy_library():
    script = "import sys, arcnc_net.cli.options, arcnc_net.topology.planning.plan; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"networkx", "matplotlib", "galois", "jsonschema"} & set(loaded)
