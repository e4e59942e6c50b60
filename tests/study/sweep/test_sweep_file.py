from pathlib import Path

import pytest

from arcnc_net.errors import InputError
from arcnc_net.study.sweep.reader import load_sweep

EXAMPLES = sorted((Path(__file__).parents[3] / "sweeps").glob("*.yaml"))
LINE = "nodes: {s: source, r: sink}\nlinks: [{from: s, to: r, capacity: 2}]\n"


@pytest.fixture
def read(tmp_path):
    def read(text, testbed=None):
        (tmp_path / "grid.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_sweep(tmp_path / "grid.yaml", testbed)

    return read


def settings(sweep, *keys):
    return [tuple(point.settings[key] for key in keys) for point in sweep.points]


def test_axes_multiply_and_cases_add(read):
    sweep = read("""
        testbed: processes
        topology: shuttle
        field: 16
        loss: [0, 5%]
        seeds: [4, 9]
        cases:
          - {field: [2, 4], input: "cbr:1Mbit,duration=1s"}
          - {scheme: tree, seeds: 1, fec: auto, bandwidth: 5Mbit}
    """)
    constant = "cbr:1Mbit,duration=1s"
    assert settings(sweep, "scheme", "field", "loss", "fec", "bandwidth_bps", "input") == [
        ("arcnc", 2, 0, "off", None, constant),
        ("arcnc", 2, 0.05, "off", None, constant),
        ("arcnc", 4, 0, "off", None, constant),
        ("arcnc", 4, 0.05, "off", None, constant),
        ("tree", 16, 0, "auto", 5e6, "random:4MB"),
        ("tree", 16, 0.05, "auto", 5e6, "random:4MB"),
    ]
    assert [list(point.seeds) for point in sweep.points] == [[4, 9]] * 4 + [[0]] * 2


def test_a_point_in_two_cases_runs_once_with_all_their_seeds(read):
    sweep = read("topology: shuttle\ncases: [{seeds: 2}, {field: 256, seeds: [1, 5]}]")
    assert [list(point.seeds) for point in sweep.points] == [[0, 1, 5]]


def test_testbeds_share_no_runs_and_real_checks_stay_few(read):
    text = "topology: shuttle\nreal_runs: 2"
    keys = [read(text, testbed).points[0].key for testbed in ("simulator", "virtual", "processes", "mininet")]
    assert len(set(keys)) == 4
    points = read(text, "virtual").with_runs(50).points
    assert [(point.key, len(point.seeds)) for point in points] == [(keys[1], 50), (keys[2], 2)]


def test_files_lie_beside_the_sweep_file(read, tmp_path):
    (tmp_path / "line.yaml").write_text(LINE)
    (tmp_path / "007").write_text("payload")
    (point,) = read("testbed: processes\ntopology: line.yaml\ninput: 007").points
    assert (point.example.sinks, point.source) == (("r",), str(tmp_path / "007"))


def test_generators(read):
    sweep = read("topology: [combination 5 2, sparsified 6 2 --extension, Geometric 12 2 cyclic]")
    assert [len(point.example.sinks) for point in sweep.points] == [10, 8, 2]
    assert sweep.points[2].topology(0).links != sweep.points[2].topology(1).links


def test_the_simulator_warns_of_axes_that_it_cannot_follow(read, caplog):
    sweep = read("testbed: processes\ntopology: shuttle\nfield: [2, 4]\nloss: [0, 1%]", "simulator")
    assert settings(sweep, "field", "loss") == [(2, 0), (4, 0)]
    assert "takes no notice of loss" in caplog.text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_as_windows_saves_it(read, encoding):
    sweep = read("Name: Düsseldorf\r\nTopology: shuttle\r\nfield: ['2', 16]\r\n".encode(encoding))
    assert (sweep.name, settings(sweep, "field")) == ("Düsseldorf", [(2,), (16,)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("field: 2", ":1: `topology` is missing"),
        ("topology: shuttle\nfeild: 2", ':2: sweep: unknown key "feild". Did you mean "field"?'),
        ("topology: shuttle\nfield:\n- 2\n- 3", ':4: field: "3" is not a field size'),
        ("topology: shuttle\nfield: []", ":2: field: the list is empty"),
        ("topology: shuttle\nfield: [[2]]", ":2: field: expected a single value, found a list"),
        ("topology: shuttle\ndelay: [5]", ':2: delay: "5" has no unit'),
        ("topology: shuttle\nseeds: 0", ':2: seeds: "0" is not a whole number from 1'),
        ("topology: shuttle\nseeds: [-1]", ':2: seeds: "-1" is negative'),
        ("topology: shuttle\ntestbed: ns3", ':2: testbed: "ns3" is not simulator, virtual'),
        ("topology: shuttle\ngroup: ../up", ':2: group: "../up" cannot start a file\'s name'),
        ("topology: shuttle\nplots: [latency, godput]", 'Did you mean "goodput"?'),
        ("topology: shuttle\nreal_runs: some", ':2: real_runs: "some"'),
        (
            "testbed: virtual\ntopology: shuttle\ninput: cbr:1Mbit\nwarm_up: 9s",
            ":4: warm_up: 9 s leaves nothing",
        ),
        ("topology: shuttle\nrate: [1, 3]", ':2: topology "shuttle": rate 3 is above the min-cut'),
        ("topology: shuttle\ncases:\n- {name: x}", ':3: case: unknown key "name"'),
        ("topology: shuttle\ninput: '-'", ':2: input: "-" is not a file, a folder'),
        ("topology: shuttle\ninput: random:lots", ":2: input: random:lots:"),
        ("topology: shuttle\ninput: [cbr:1Mbit,size=9]", ":2: input: inside [ ], a comma ends a value"),
        ("topology: shuttle\nfield: [2, 4]\nseeds: 600000", ":1: 1,200,000 runs are more than the limit"),
        ("name: x\ntopology: shutle", 'or a generator. Did you mean "shuttle"?'),
        ("topology: combination 4", ':1: topology: "combination 4" is not of the form `combination N M`'),
        ("topology: combination 2 4", ":1: topology: M must lie between 1 and N"),
        ("topology: geometric 3 9", ":1: topology: 3 nodes have room for 1 to 2 sinks"),
        (LINE, ":1: this is a topology"),
        ("- shuttle", ":1: sweep: expected a mapping"),
    ],
)
def test_errors_give_file_line_and_cause(read, text, message):
    with pytest.raises(InputError, match=r"grid\.yaml:\d+: ") as raised:
        read(text)
    assert message in str(raised.value)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_the_examples_are_valid(path, caplog):
    assert len(load_sweep(path).points) > 1
    assert not caplog.text
