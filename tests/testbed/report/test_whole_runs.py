"""What the table says of real protocol machines, on the virtual clock."""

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
    assert "spare the other sinks: slow." in invoke("run", tmp_path / "star.yaml", *options)
