import pytest

from arcnc_net.errors import InputError
from arcnc_net.topology.files.read import load_topology
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.traces.read import link_traces, read_trace
from tests.support.checkout import CHECKOUT
from tests.support.commands import as_json

# Each says the same: 1.5 s at 2 Mbit/s and 10 ms, and then 1.5 s at 1,200.5 Mbit/s, 20 ms and 5% loss.
SPELLINGS = {
    "plain": "time_s,bandwidth_mbps,delay_ms,loss_percent\n0,2,10,0\n1.5,1200.5,20,5\n",
    "units in the cells": "time,bandwidth,delay,loss\n0s,2Mbit,10ms,0%\n1500ms,1.2005 Gbit/s,0.02s,5%",
    "German": "\ufeffTime (s);Speed (Mbit/s);Delay (ms);Loss (%)\r\n0;2;10;0\r\n1,5;1.200,5;20;5\r\n;;;\r\n",
    "quoted thousands": 'Time [ms],Rate [Mbps],Latency [ms],Loss\n0,2,10,0\n"1,500","1,200.5",20,0.05\n',
    "tabs and a clock": "time\tbw_mbps\tdelay_ms\tloss\n12:00:00.0\t2\t10\t0\n12:00:01.5\t1200.5\t20\t5%\n",
    "title and capitals": "Drive 3,,,\n,,,\nTIME_S,BW_MBPS,DELAY_MS,LOSS\n0,2,10,0\n1.5,1200.5,20,0.05\n",
    "a hint and a comment": "sep=|\n# drive 3\nloss|delay|bw|t|note\n0|10|2|7|a\n0.05|20|1200.5|8.5|b\n",
}


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "trace").write_bytes(text.encode(encoding))
        return read_trace(tmp_path / "trace")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("name", SPELLINGS)
def test_a_table_as_spreadsheets_save_it(read, name, encoding):
    trace = read(SPELLINGS[name].removeprefix("\ufeff" * (encoding == "utf-16")), encoding)
    assert trace.period == pytest.approx(3)
    assert trace.means == pytest.approx((601.25e6, 0.05 * 1200.5 / 1202.5, 0.01))
    assert [trace.delays.at(time) for time in (0, 1.49, 1.51, 3.01)] == pytest.approx(
        [0.01, 0.01, 0.02, 0.01]
    )
    assert trace.service.offered(4) == pytest.approx((2.5 * 2e6 + 1.5 * 1200.5e6) / 8)


def test_what_it_assumes_and_leaves_unused_is_said(read):
    notes = " ".join(read("time,delay,rssi\n0,10,-70\n1,,-71\n").notes)
    assert '"delay" names no unit, and was taken as ms' in notes and 'Not used: "rssi"' in notes


def test_each_of_mahimahis_lines_is_a_packet_and_the_last_is_the_loop(read):
    trace = read("1\r\n1\r\n4\r\n\r\n10\r\n")
    assert (trace.period, trace.means.bandwidth) == (0.01, pytest.approx(4 * 12_000 / 0.01))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "trace: the trace is empty"),
        ("0\n0\n", "must be above 0"),
        ("1\n2\nthree\n", 'trace:3: "three" is not a whole number'),
        ("1\n\n5\n4\n", "trace:4: the time goes back, from 5 to 4"),
        ("0,5\n1,6\n", "trace:1: a trace has a number of milliseconds on each line"),
        ("time,bw\n", "there is no row"),
        ("time,bw\n0,5\n\n1,fast\n", 'trace:4: bw: "fast" is not a bandwidth'),
        ("time,bw\n0,5\n1,-2\n", "trace:3: bw:"),
        ("time,bw\n0,5\n1,nan\n", "trace:3: bw:"),
        ("time,bw\n0,5\n#DIV/0!,5\n", 'trace:3: time: "#DIV/0!" is not a time'),
        ("time,bw\n2,5\n1,5\n", "trace:3: the time goes back"),
        ("time,bw\n0,5\n1,5,5\n", "trace:3: 3 cells stand under 2 headings"),
        ("time,bw\n0,0\n1,0\n", "the mean speed is 0"),
        ("time,loss_percent\n0,101\n", "trace:2: loss_percent: 101 is too large"),
        ("time,bw,speed\n0,1,1\n", '"bw" and "speed" each give the bandwidth'),
    ],
)
def test_a_wrong_line_is_named(read, text, words):
    with pytest.raises(InputError) as refusal:
        read(text)
    assert words in str(refusal.value)


def test_a_trace_lies_beside_its_topology_and_no_event_may_fight_it(tmp_path):
    (tmp_path / "a b.csv").write_text("time_s,bandwidth_mbps\n0,3\n1,5\n")
    text = "nodes: {s: source, r: sink}\nlinks: [{from: s, to: r, trace: a b.csv}]\n"
    (tmp_path / "lab.yaml").write_text(text)
    assert as_json("check", tmp_path / "lab.yaml")["capacity_bps"] == 4e6
    (tmp_path / "again.yaml").write_text(dump_topology(load_topology(tmp_path / "lab.yaml")))
    assert load_topology(tmp_path / "again.yaml").links[0].trace == tmp_path / "a b.csv"
    (tmp_path / "lab.yaml").write_text(text + "events: [{at: 1s, link: s -> r, bandwidth: 1Mbit}]")
    with pytest.raises(InputError, match="its trace sets its bandwidth"):
        link_traces(load_topology(tmp_path / "lab.yaml"))


def test_check_says_that_it_uses_the_mean():
    facts = as_json("check", "butterfly", "--link-trace", CHECKOUT / "topologies/moving-link.csv")
    assert "These figures use its mean speed" in " ".join(facts["advice"])
