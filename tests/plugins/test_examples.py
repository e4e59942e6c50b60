"""The two examples, used as the manual says."""

import csv
import json
from pathlib import Path

import pytest

from tests.support.checkout import CHECKOUT
from tests.support.commands import arcnc
from tests.support.plugins import edit
from tests.support.transfers import assert_delivered, random_file

SPARSE = "--plugin", "sparse.py", "--scheme", "sparse"
SMALL_FOUNTAIN = "--plugin", "fountain.py", "--scheme-option", "size=8"  # galois is slow on larger blocks


def test_they_are_short():
    assert len(Path("sparse.py").read_text().splitlines()) < 30
    assert len(Path("fountain.py").read_text().splitlines()) < 150


def test_they_are_listed_with_their_options():
    listed = arcnc("schemes", "--plugin", "sparse.py").out
    assert "(from sparse.py)" in listed and "density=0.5" in listed and "size=32" in listed


def test_a_variant_builds_one_code_in_the_simulator_and_on_sockets():
    code = *SPARSE, "--scheme-option", "density=20%", "--field", 4, "--seed", 3, "--json"
    model = arcnc("sim", "combination-4-2", *code, "--runs", 1).report
    sent = random_file(Path("file"), 100_000)
    assert arcnc("run", "combination-4-2", *code, "--input", sent, "--output", "out").code == 0
    report = assert_delivered(sent, Path("out"), model["sinks"])
    assert report["t_max"] > 0 and not model["bounds"] and report["scheme_options"] == {"density": 0.2}
    for name, sink in model["sinks"].items():
        assert report["sinks"][name]["first_decoding_step"] == sink["first_decoding_step"]


def test_sparse_kernels_take_longer_to_become_decodable():
    dense, thin = (
        arcnc(
            "sim",
            "combination-4-2",
            *SPARSE,
            f"--scheme-option=density={share}",
            "--runs=100",
            "--seed=1",
            "--json",
        )
        for share in (0.9, 0.2)
    )
    assert thin.report["t_avg"] > 1 + dense.report["t_avg"]


@pytest.mark.long
def test_a_whole_scheme_runs_on_sockets_and_its_report_opens_without_it():
    sent = random_file(Path("file"), 100_000)
    scheme = "--scheme", "fountain", "--plugin", "fountain.py"  # in either order
    Path("line.yaml").write_text(
        "nodes: {s: source, r1: sink, r2: sink}\nlinks: [{from: s, to: r1}, {from: r1, to: r2}]"
    )
    assert arcnc("run", "line.yaml", *scheme, "--loss", "5%", "--input", sent, "--output", "out").code == 0
    report = assert_delivered(sent, Path("out"), ["r1", "r2"])
    assert (report["field"], report["t_avg"]) == (2, None) and report["symbol_bytes"]["redundant"] > 0
    Path("out/report.json").unlink()
    assert "fountain (size 16) over GF(2)" in arcnc("report", "out").out
    assert json.loads(Path("out/report.json").read_text())["symbol_bytes"] == report["symbol_bytes"]
    assert "fountain" in Path("out/report.html").read_text()


def rows(file):
    with open(file, newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.long
def test_a_sweep_sets_a_plugin_beside_the_others_and_redoes_its_runs_after_an_edit():
    Path("grid.yaml").write_text(
        "testbed: virtual\ntopology: butterfly\nscheme: [arcnc, generations, sparse]\nloss: [0, 5%]\n"
        "scheme_options: {size: [4, 32], density: 0.7}\ndelay: 5ms\ninput: cbr:80kbit,duration=1s\n"
        "seeds: 2\nplots: latency\n"
    )

    def sweep():
        assert arcnc("sweep", "grid.yaml", "--plugin", "sparse.py", "--jobs", 2, "--output", "out").code == 0
        return len(Path("out/journal.jsonl").read_text().splitlines())

    first = sweep()
    settings = {
        (row["scheme"], row["scheme_options.size"], row["scheme_options.density"])
        for row in rows("out/runs.csv")
    }
    assert settings == {
        ("arcnc", "", ""),
        ("generations", "4", ""),
        ("generations", "32", ""),
        ("sparse", "", "0.7"),
    }
    edit("sparse.py", "import Draw", "import  Draw")
    assert sweep() == first + 4
    Path("out/report.html").unlink()
    assert arcnc("report", "out").code == 0
    page = Path("out/report.html").read_text()
    assert all(label in page for label in ("ARCNC", "generations, size 4", "generations, size 32", "sparse"))


@pytest.mark.long
@pytest.mark.parametrize("name", ["arcnc", "rlnc", "trees", "generations", "sparse", "fountain"])
def test_sound_schemes_pass_the_check(name):
    plugins = ["--plugin", f"{name}.py"] * Path(f"{name}.py").exists()
    checked = arcnc("schemes", "check", name, *plugins, "--seed", 1)
    assert checked.code == 0 and f"{name} passes all" in checked.out


FAULTS = {
    "a sink that does not relay": (
        ("if not super().receive(channel, packet, now) or block in", "if block in"),
        {"a relay, and a sink that feeds another": "r1 passed nothing on"},
    ),
    "no second round": (
        (" = now + self.intake.patience", ", MARGIN = np.inf, 1 + 9 / len(self.blocks[block])"),
        {"one link with 30% loss": "Links do not repeat lost packets"},
    ),
    "a wrong inverse": (
        ("np.linalg.inv(GF2(matrix[:, :size]))", "GF2(matrix[:, :size])"),
        {"a file over one link": "r decoded wrong bytes"},
    ),
    "chance of its own": (
        ("self.seat.random.getrandbits(1)", "np.random.randint(2)"),
        {"the same report from the same seed": "Two runs with one seed differ"},
    ),
    "a crash": (
        ("self.decoded.add(block)", "self.decoded.append(block)"),
        {"a file over one link": "fountain.py:{line}: AttributeError"},
    ),
}


@pytest.mark.long
@pytest.mark.parametrize("fault", FAULTS)
def test_the_check_says_what_a_broken_scheme_gets_wrong(fault):
    change, expected = FAULTS[fault]
    line = edit("fountain.py", *change)
    checked = arcnc("schemes", "check", "fountain", *SMALL_FOUNTAIN, "--seed", 1, "--json")
    problems = {trial["trial"]: trial["problem"] for trial in checked.report["trials"]}
    assert checked.code == 1
    for trial, words in expected.items():
        assert words.format(line=line) in problems[trial]


def test_the_manual_shows_the_variant_as_it_is():
    code = Path("sparse.py").read_text().split('"""', 2)[2].strip()
    assert code in (CHECKOUT / "docs/schemes.md").read_text()
