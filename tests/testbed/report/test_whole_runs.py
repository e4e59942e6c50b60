"""What the table says of real protocol machines, on the virtual clock."""

from arcnc_net.study.report.run_page import run_page
from tests.support.commands import as_json, invoke

STAR = "nodes: {s: source, fast: sink, slow: sink, far: relay}\nlinks: [far -> fast, %s]\n"
LINKS = "{from: s, to: fast, delay: 2ms}, {from: s, to: slow, delay: 2ms, bandwidth: 50kbit}"


def test_a_sink_that_is_left_behind_is_named_with_its_drops_and_an_idle_relay_is_no_error(tmp_path):
    (tmp_path / "star.yaml").write_text(STAR % LINKS)
    options = ("--clock", "virtual", "--seed", 1, "--input", "cbr:400kbit,duration=4s")
    report = as_json("run", tmp_path / "star.yaml", *options)
    assert (report["left_behind"], report["idle"], report["missing"]) == (["slow"], ["far"], [])
    assert not any("far" in error for error in report["errors"])
    assert [sink["datagrams"] + sink["dropped_datagrams"] for sink in report["sinks"].values()] == [200, 200]
    assert sum(report["symbol_bytes"].values()) == report["wire_bytes"]["symbols"]
    table, got = invoke("run", tmp_path / "star.yaml", *options), report["sinks"]["slow"]["datagrams"]
    assert "spare the other sinks: slow." in table
    assert f"Datagrams were dropped: slow got {got} of 200; fast got 200 of 200." in table


def test_under_discover_the_measures_are_those_of_the_network_that_the_source_learned(tmp_path):
    """It numbers links by their ends, and this file lists them the other way round."""
    invoke("keygen", tmp_path / "key")
    (tmp_path / "lab.yaml").write_text("""
        discover: true
        key_file: key
        field: 2
        nodes: {s: source, a: relay, r: sink}
        links:
          - {from: s, to: r, delay: 1ms}
          - {from: s, to: a, delay: 2ms, capacity: 2}
          - {from: a, to: r, delay: 3ms}
    """)
    report = as_json("run", tmp_path / "lab.yaml", "--clock", "virtual", "--seed", 1, "--input", "random:9kB")
    (tmp_path / "learned.yaml").write_text(report["topology"].replace("discover: true", ""))
    simulated = as_json("sim", tmp_path / "learned.yaml", "--seed", 1, "--runs", 1)
    assert all(report[key] == simulated[key] for key in ("t_max", "w_avg", "kernel_degrees"))
    assert report["sinks"]["r"]["latency_floor_ms"] == 5
    links = run_page(report).closing["Links"].rows
    assert sorted(row[:2] for row in links) == [["a", "r"], ["s", "a"], ["s", "r"]]
    assert not any("-" in row for row in links)
