"""`arcnc mininet` and its API, on real namespaces."""

import json
import os
import signal
import subprocess
import sys
import textwrap

import pytest

from arcnc_net.errors import InputError
from arcnc_net.testbed.mininet import Daemons
from arcnc_net.testbed.mininet.network import require_mininet
from arcnc_net.topology.load import parse_topology
from tests.support.checkout import CHECKOUT
from tests.support.commands import Command, arcnc, wait_until
from tests.support.needs import need
from tests.support.transfers import (
    SAMPLED,
    assert_delivered,
    assert_is_the_code_of_its_seed,
    assert_links_as_asked,
    assert_sampled,
    random_file,
    under_way,
)

PAIR = "nodes: {s: source, r: sink}\nlinks: [{from: s, to: r, %s}]\n"
ISOLATED = ("unshare", "--net")
# Runs a script without Mininet's raising of limits for the whole machine.
SCRIPT = (
    sys.executable,
    "-c",
    "import runpy, sys, mininet.net as m; m.Mininet.inited = True;"
    "del sys.argv[0]; runpy.run_path(sys.argv[0])",
)


@pytest.fixture
def mininet():
    try:
        require_mininet()
    except InputError as error:
        need(False, str(error))
    need(subprocess.run([*ISOLATED, "true"]).returncode == 0, "network namespaces are not allowed here")


@pytest.fixture
def netem(mininet):
    add = ["tc", "qdisc", "add", "dev", "lo", "root", "netem"]
    return subprocess.run([*ISOLATED, *add], capture_output=True).returncode == 0


def test_the_shuttle_builds_the_code_of_its_seed_within_its_bandwidth(mininet, tmp_path):
    sent, out = random_file(tmp_path / "file", 1_000_000), tmp_path / "new/out"
    options = ("--input", sent, "--output", out, "--field", 2, "--seed", 7, "--bandwidth", "5Mbit")
    run = arcnc("mininet", "shuttle", *options, prefix=ISOLATED, env={"SUDO_UID": "4321", "SUDO_GID": "4321"})
    assert run.code == 0 and "W_avg" in run.out and "without a key" not in run.err
    report = assert_delivered(sent, out, ["r1", "r2"])
    assert_is_the_code_of_its_seed(report, "shuttle", field=2, seed=7)
    assert report["emulation"] == {"bandwidth": "kernel", "transmission": "daemon"}
    assert all(sink["goodput_bps"] < 10e6 for sink in report["sinks"].values())
    assert {path.stat().st_uid for path in (out.parent, *out.parent.rglob("*"))} == {4321}


def test_the_live_page_follows_the_hosts(mininet):
    with_loopback = (*ISOLATED, "sh", "-c", 'ip link set lo up && exec "$@"', "sh")
    options = "--input", "cbr:50kbit,duration=forever", "--delay", "5ms", "--watch", 8800
    with Command("mininet", "butterfly", *options, prefix=with_loopback) as run:
        wait_until(run.nodes)
        fetch = "import http.client as h; c = h.HTTPConnection('127.0.0.1:8800'); c.request('GET', '/update')"
        inside = "nsenter", "--net", f"--target={run.process.pid}", sys.executable, "-c"

        def latest_point():
            update = json.loads(
                subprocess.check_output([*inside, f"{fetch}; print(c.getresponse().read().decode())"])
            )
            return update["frame"]["nodes"] == ["up"] * 7 and update["points"] and update["points"][-1]

        point = wait_until(lambda: (point := latest_point()) and point["latency"] and point)
        assert point["latency"] >= point["floor"] >= 20
        run.process.send_signal(signal.SIGINT)
        assert "http://127.0.0.1:8800/" in run.finish().err


def test_the_butterfly_s_links_are_shaped_as_asked(netem, tmp_path):
    sent, out = random_file(tmp_path / "file", 2_000_000), tmp_path / "out"
    # With no bandwidth, no queue overflows and adds to the loss.
    shaping = ("--delay", "20ms", "--loss", "5%")
    assert (
        arcnc("mininet", "butterfly", *shaping, "--input", sent, "--output", out, prefix=ISOLATED).code == 0
    )
    report = assert_delivered(sent, out, ["r1", "r2"])
    place = "kernel" if netem else "daemon"
    assert report["emulation"] == {"delay": place, "loss": place}
    assert_links_as_asked(report, delay_ms=20, loss=0.05)


def test_a_datagram_takes_its_time_on_an_idle_link(mininet, tmp_path):
    """A token bucket alone would pass each at once, and the whole input faster than the bound."""
    (tmp_path / "pair.yaml").write_text(PAIR % "bandwidth: 100kbit")
    light = "cbr:20kbit,size=500,duration=1s"
    report = arcnc("mininet", tmp_path / "pair.yaml", "--input", light, "--json", prefix=ISOLATED).report
    assert report["sinks"]["r"]["latency_quantiles_ms"][0] >= 500 * 8 / 100
    short = "random:10kB"
    report = arcnc("mininet", tmp_path / "pair.yaml", "--input", short, "--json", prefix=ISOLATED).report
    assert report["sinks"]["r"]["goodput_bps"] < report["bound_bps"] == 100e3


def test_bursts_queues_and_a_script_are_applied_and_attributed(mininet, tmp_path):
    link = PAIR % "bandwidth: 10Mbit, queue: 200ms, delay: 1ms, loss: 2%, burst: 3"
    (tmp_path / "pair.yaml").write_text(link + "events: [{at: 500ms, link: s -> r, delay: 80ms}]")
    run = arcnc("mininet", tmp_path / "pair.yaml", *SAMPLED, "--output", tmp_path, "--json", prefix=ISOLATED)
    assert run.report["emulation"] == {
        **dict.fromkeys(("bandwidth", "queue"), "kernel"),
        **dict.fromkeys(("transmission", "delay", "loss", "burst"), "daemon"),
    }
    assert min(assert_sampled(tmp_path, "r")[-50:]) >= 80


def test_a_script_can_raise_the_bandwidth(mininet, tmp_path):
    script = "events: [{at: 100ms, link: s -> r, bandwidth: 20Mbit}]"
    (tmp_path / "pair.yaml").write_text(PAIR % "bandwidth: 200kbit" + script)
    run = arcnc("mininet", tmp_path / "pair.yaml", "--input", "random:1MB", "--json", prefix=ISOLATED)
    assert run.report["emulation"] == {"bandwidth": "daemon"}
    assert 200e3 < run.report["sinks"]["r"]["goodput_bps"] < 20e6


def test_a_trace_and_the_limits_of_hosts_are_left_to_the_daemons(mininet, tmp_path):
    (tmp_path / "slow.csv").write_text("time_s,bandwidth_mbps\n0,1\n0.1,3\n")
    (tmp_path / "pair.yaml").write_text(PAIR % "trace: slow.csv")
    for options, capacity in ((), 2e6), (("--uplink=1Mbit",), 1e6):
        arguments = "mininet", tmp_path / "pair.yaml", "--input=random:200kB", "--json", *options
        report = arcnc(*arguments, prefix=ISOLATED).report
        assert report["sinks"]["r"]["goodput_bps"] < report["capacity_bps"] == capacity
    assert report["emulation"] == dict.fromkeys(("bandwidth", "uplink", "trace"), "daemon")


def test_odd_names_and_the_prompt(mininet, tmp_path):
    done = tmp_path / "out/nodes-2/random.bin"
    wait = f"for i in $(seq 600); do [ -e {done} ] && break; sleep 0.1; done"
    lines = f"net_2 ip link\nsh {wait}; sleep 1\nstatus --json\nexit\n"
    topology = CHECKOUT / "tests/testbed/odd_names.yaml"
    options = ("--cli", "--input", "random:1kB", "--output", tmp_path / "out", "--json")
    run = arcnc(
        "mininet", topology, *options, prefix=ISOLATED, stdin=lines.encode(), env={"HOME": str(tmp_path)}
    )
    assert run.code == 0 and run.report["ok"]
    assert "Node net is host net_2." in run.err and "net-eth3" in run.err
    assert run.err.count('"state"') == 8  # all still answered after the transfer


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_nothing_is_left_after_a_signal(mininet, tmp_path, number):
    options = ("--input", "random:1GB", "--output", tmp_path)
    (tmp_path / "pair.yaml").write_text(PAIR % "bandwidth: 10Mbit")
    with Command("mininet", tmp_path / "pair.yaml", *options, prefix=ISOLATED) as run:
        wait_until(lambda: under_way(tmp_path) or run.process.poll() is not None)
        os.killpg(run.process.pid, number)
        assert run.finish().code == (1 if number == signal.SIGINT else -number)
        wait_until(lambda: not run.processes(), seconds=30)


def test_nothing_is_left_after_an_error(mininet, tmp_path):
    run = arcnc(
        "mininet", "butterfly", "--input", "udp://10.0.0.2:5000", prefix=ISOLATED
    )  # not the source's own
    assert run.code == 2 and 'node "s" cannot start' in run.err


def test_the_example(mininet, tmp_path):
    run = arcnc(CHECKOUT / "deploy/mininet_example.py", tmp_path, prefix=ISOLATED, program=SCRIPT)
    assert run.code == 0
    report = json.loads((tmp_path / "report.json").read_text())
    assert [sink["bytes"] for sink in report["sinks"].values()] == [10_000_000] * 2


def test_the_api_notices_what_mininet_ignores(netem, tmp_path):
    script = """
        from mininet.link import TCLink
        from mininet.net import Mininet
        from arcnc_net.errors import InputError
        from arcnc_net.testbed.mininet import Daemons, RunOptions
        from arcnc_net.topology.files.read import parse_topology

        topology = parse_topology("nodes: {s: {role: source}, r: {role: sink}}\\nlinks: [{from: s, to: r}]")
        net = Mininet(link=TCLink, controller=None)
        net.addLink(net.addHost("s"), net.addHost("r"), loss=1)
        net.start()
        try:
            with Daemons(net, topology, RunOptions(input="random:1kB")) as daemons:
                print("offload", daemons.wait()["nodes"]["s"]["offload"])
        except InputError as error:
            print(error)
        net.stop()
    """
    (tmp_path / "script.py").write_text(textwrap.dedent(script))
    run = arcnc(tmp_path / "script.py", prefix=ISOLATED, program=SCRIPT)
    assert ("offload False" if netem else "Mininet ignored the delay and loss of s-eth0, r-eth0") in run.out


def test_a_script_cannot_change_what_the_kernel_applies():
    topology = parse_topology(PAIR % "delay: 5ms" + "events: [{at: 1s, link: s -> r, delay: 1ms}]")
    with pytest.raises(InputError, match="events or traces change the delay, so leave that to the daemons"):
        Daemons(None, topology, in_kernel=["delay"])


def test_says_what_is_missing(monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setattr("shutil.which", lambda program, path=None: program != "mnexec")
    monkeypatch.setitem(sys.modules, "mininet.net", None)
    with pytest.raises(InputError, match=r"(?s)apt install mininet\n.*pip install mininet.*sudo "):
        require_mininet()


def test_a_sweep_goes_on_after_its_first_run(mininet, tmp_path):
    (tmp_path / "pair.yaml").write_text(PAIR % "bandwidth: 5Mbit")
    (tmp_path / "grid.yaml").write_text(
        "testbed: mininet\ntopology: pair.yaml\ninput: random:20kB\nseeds: 2\nplots: goodput"
    )
    assert arcnc("sweep", tmp_path / "grid.yaml", "--output", tmp_path / "out", prefix=ISOLATED).code == 0
    reports = [json.loads(path.read_text()) for path in (tmp_path / "out").glob("runs/*/report.json")]
    assert [(report["testbed"], report["ok"]) for report in reports] == [("mininet", True)] * 2


def test_a_plugin_runs_on_every_host(mininet):
    scheme = "--plugin", CHECKOUT / "examples/sparse.py", "--scheme", "sparse"
    run = arcnc("mininet", "butterfly", *scheme, "--input", "random:100kB", "--json", prefix=ISOLATED)
    assert run.report["ok"] and {node["scheme"] for node in run.report["nodes"].values()} == {"sparse"}
