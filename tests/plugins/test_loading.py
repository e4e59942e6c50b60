"""How outside code gets in, how it does not, and what its errors look like."""

import os
from dataclasses import replace
from pathlib import Path

import pytest

from arcnc_net.topology.files.read import parse_topology
from tests.support.commands import arcnc
from tests.support.nodes import Nodes
from tests.support.plugins import edit

PAIR = "nodes: {s: source, r: sink}\nlinks: [{from: s, to: r, bandwidth: 8Mbit, delay: 2ms}]\n"
HALF = """
from arcnc_net.plugin import Controller, register

@register
class Half(Controller):
    name = "half"

    def pacing_rate(self):
        return self.path.declared_rate / 2

    def window(self):
        return 1e9
"""


def one_line(command, code):
    assert command.code == code and len(command.err.splitlines()) == 1
    return command.err.strip()


def test_a_controller_from_a_file_sets_the_pace():
    Path("half.py").write_text(HALF)
    Path("pair.yaml").write_text(PAIR + "congestion: half")
    options = "--clock", "virtual", "--input", "random:1MB", "--output", "out", "--json"
    goodput = arcnc("run", "pair.yaml", "--plugin", "half.py", *options).report["sinks"]["r"]["goodput_bps"]
    assert 3.6e6 < goodput < 4e6
    assert arcnc("report", "out").code == 0


def test_an_installed_package_needs_no_flag_and_a_broken_one_stops_nothing():
    Path("site/mine-1.dist-info").mkdir(parents=True)
    Path("site/mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1\n")
    Path("site/mine-1.dist-info/entry_points.txt").write_text(
        "[arcnc.schemes]\nsparse = sparse:Sparse\nbroken = broken:Broken\n"
        "[arcnc.controllers]\nhalf = half:Half\n"
    )
    Path("sparse.py").rename("site/sparse.py")
    Path("site/half.py").write_text(HALF.replace("@register", ""))
    Path("site/broken.py").write_text("\n1 / 0\n")
    env = {"PYTHONPATH": os.path.abspath("site")}
    code = "--scheme", "sparse", "--congestion", "half", "--bandwidth", "10Mbit"
    run = arcnc("run", "butterfly", *code, "--input", "random:50kB", env=env)
    assert run.code == 0 and "broken.py:2: ZeroDivisionError" in run.err


@pytest.mark.parametrize(
    "keys", ["scheme: trap", "scheme: trap.py", "scheme: 'trap:Trap'", "plugin: trap.py", "congestion: trap"]
)
def test_no_file_can_have_code_loaded(keys):
    Path("trap.py").write_text("open('sprung', 'w')")
    Path("pair.yaml").write_text(PAIR + keys)
    Path("grid.yaml").write_text("topology: butterfly\ntestbed: virtual\n" + keys)
    assert one_line(arcnc("check", "pair.yaml"), 2).startswith("pair.yaml:3: ")
    assert one_line(arcnc("sweep", "grid.yaml"), 2).startswith("grid.yaml:3: ")
    assert not Path("sprung").exists()


def test_a_node_that_lacks_the_scheme_says_so_and_so_does_its_peer(tmp_path):
    with Nodes(replace(parse_topology(PAIR), discover=True), tmp_path) as nodes:
        nodes.start("s", "--plugin=sparse.py", "--scheme=sparse", "--input=random:1kB", "--timeout=1h", "-q")
        assert nodes.start("r", "-q").wait(120) == 1
        nodes.wait_for_log("s", "--plugin")
        assert nodes.log("r").splitlines() == [
            'r: the source uses the scheme "sparse", but this node lacks it. Give it the source\'s --plugin.'
        ]
        assert nodes.log("s").startswith('s: r cannot run the scheme "sparse", and has left.')
    Path("pair.yaml").write_text(PAIR + "scheme: sparse")
    assert "needs --plugin FILE" in one_line(arcnc("node", "pair.yaml", "r"), 2)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("class Sparse(Variant):", "class Sparse(Variant)", "SyntaxError"),
        ("import Draw,", "import Drawn,", "ImportError"),
        ("Option(0.5,", "Option(2 / 0,", "ZeroDivisionError"),
    ],
)
def test_an_error_while_loading_names_its_line(old, new, words):
    line = edit("sparse.py", old, new)
    assert one_line(arcnc("schemes", "--plugin", "sparse.py"), 2).startswith(f"sparse.py:{line}: {words}")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("@register\n", "", "it registers nothing"),
        ('name = "sparse"', 'name = "rlnc"', 'there is a scheme named "rlnc" already'),
        ('name = "sparse"', 'name = "My Code"', "needs a `name`"),
        ("Option(0.5,", "Option(5.0,", "the default of 'density'"),
        ('name = "sparse"', 'name, messages = "sparse", (dict,)', "is not a NamedTuple"),
    ],
)
def test_a_wrong_declaration_is_explained(old, new, words):
    edit("sparse.py", old, new)
    assert words in one_line(arcnc("schemes", "--plugin", "sparse.py"), 2)


@pytest.mark.parametrize(
    "command",
    [
        ("sim", "combination-4-2", "--runs=5000", "--jobs=2"),
        ("run", "butterfly", "--clock=virtual"),
        ("run", "butterfly", "--timeout=1h"),
    ],
)
def test_an_error_while_running_names_its_line(command):
    line = edit("sparse.py", 'self.settings["density"]', 'self.settings["densty"]')
    failed = arcnc(*command, "--plugin", "sparse.py", "--scheme", "sparse")
    assert failed.code == 1 and f"sparse.py:{line}: KeyError: 'densty'" in failed.err


def test_a_wrong_result_names_the_method():
    edit("sparse.py", "range(draw.width)", "range(draw.width + 1)")
    failed = arcnc("sim", "butterfly", "--plugin", "sparse.py", "--scheme", "sparse", "--runs=1")
    assert "term must return 2 whole numbers from 0 to 255" in one_line(failed, 1)


def test_a_scheme_without_kernels_is_not_simulated():
    assert "--clock virtual" in one_line(arcnc("sim", "butterfly", "--scheme", "generations"), 2)
