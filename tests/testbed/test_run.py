"""`arcnc run`, through real processes."""

import json
import os
import pty
import signal
import subprocess
import sys

import pytest

from arcnc_net.testbed.local import RunOptions, run_local
from arcnc_net.testbed.report.merge import merge_folder
from arcnc_net.topology.files.read import load_topology
from tests.support.checkout import CHECKOUT
from tests.support.commands import Command, arcnc, wait_until
from tests.support.needs import need
from tests.support.ports import free_port, udp_socket
from tests.support.transfers import (
    assert_delivered,
    assert_is_the_code_of_its_seed,
    assert_links_as_asked,
    random_file,
    under_way,
)

# Long enough to be cut short on any machine.
SLOW = ("--input", "random:1GB", "--bandwidth", "20Mbit")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def pair(tmp_path):
    return write_pair(tmp_path)


def write_pair(folder, source_address=None, sink_address=None):
    """The smallest network, since each process takes a moment to start."""
    source, sink = (
        f', address: "{address}"' if address else "" for address in (source_address, sink_address)
    )
    path = folder / "pair.yaml"
    path.write_text(
        f"nodes: {{s: {{role: source{source}}}, r: {{role: sink{sink}}}}}\nlinks: [{{from: s, to: r}}]"
    )
    return path


def test_delivers_a_file_and_shows_what_it_cost(tmp_path, out):
    sent = random_file(tmp_path / "my file.bin", 2_000_000)
    run = arcnc(
        "run", "shuttle", "--input", sent, "--output", out, "--field", 2, "--seed", 7, "--trace", cwd=tmp_path
    )
    assert (run.code, run.err) == (0, "")
    report = assert_delivered(sent, out, ["r1", "r2"])
    assert_is_the_code_of_its_seed(report, "shuttle", field=2, seed=7)
    assert report["wire_bytes"]["symbols"] >= 10 * sent.stat().st_size / 2  # ten edges at rate 2
    for shown in ("T_r", "L_v", f"W_avg {report['w_avg']:.2f}", f"{sum(report['wire_bytes'].values()):,}"):
        assert shown in run.out
    assert merge_folder(out) == report
    assert {path.stem for path in (out / "traces").iterdir()} == set(report["nodes"])


def test_links_have_the_delay_and_loss_asked_for(pair):
    run = arcnc(
        "run", pair, "--delay", "20ms", "--loss", "5%", "--input", "random:3MB", "--seed", 1, "--json"
    )
    assert run.report["emulation"] == {"delay": "daemon", "loss": "daemon"}
    assert_links_as_asked(run.report, delay_ms=20, loss=0.05)


def test_two_runs_share_a_host_and_leave_nothing_without_output(pair, tmp_path):
    options = {"cwd": tmp_path, "env": {"TMPDIR": str(tmp_path)}}
    with Command("run", pair, "--json", **options) as one, Command("run", pair, "--json", **options) as two:
        reports = [one.finish().report, two.finish().report]
    assert [report["sinks"]["r"]["bytes"] for report in reports] == [4_000_000] * 2
    assert list(tmp_path.iterdir()) == [pair]


def test_odd_names(tmp_path, out):
    sent = random_file(tmp_path / "-f", 5000)
    assert arcnc("run", CHECKOUT / "tests/testbed/odd_names.yaml", "--input", sent, "--output", out).code == 0
    for folder in ("東京=1:2", "nodes-2"):
        assert (out / folder / "-f").read_bytes() == sent.read_bytes()


def test_standard_input(pair, out):
    data = os.urandom(300_000)
    assert arcnc("run", pair, "--input", "-", "--output", out, stdin=data).code == 0
    assert (out / "r/stdin.bin").read_bytes() == data


def test_a_shell_s_process_substitution(pair, out):
    script = '"$@" --input <(printf hello)'
    assert arcnc("run", pair, "--output", out, prefix=["bash", "-c", script, "bash"]).code == 0
    assert [path.read_bytes() for path in (out / "r").iterdir()] == [b"hello"]


def test_a_folder(pair, tmp_path, out):
    (tmp_path / "tree/deep").mkdir(parents=True)
    sent = random_file(tmp_path / "tree/deep/file", 70_000)
    assert arcnc("run", pair, "--input", tmp_path / "tree", "--output", out).code == 0
    assert (out / "r/tree/deep/file").read_bytes() == sent.read_bytes()


def test_a_constant_rate(pair):
    report = run_local(load_topology(pair), RunOptions(input="cbr:800kbit,size=500,duration=0.5s"))
    assert (report["ok"], report["content"], report["sinks"]["r"]["datagrams"]) == (True, "datagrams", 100)


def test_a_tunnel_ends_cleanly_at_ctrl_c(pair):
    entrance = ("127.0.0.1", free_port())
    with udp_socket() as far_end, udp_socket() as sender:
        far_end.settimeout(0.2)
        options = (
            "--input",
            f"udp://127.0.0.1:{entrance[1]}",
            "--forward",
            f"r=udp://127.0.0.1:{far_end.getsockname()[1]}",
        )

        def comes_through():
            sender.sendto(b"hello", entrance)
            try:
                return far_end.recv(100) == b"hello"
            except TimeoutError:
                return False

        with Command("run", pair, *options, "--json") as run:
            wait_until(comes_through)
            os.killpg(run.process.pid, signal.SIGINT)
            assert (run.finish().code, run.report["errors"]) == (0, [])


def test_ipv6_and_given_addresses(tmp_path):
    try:
        port = free_port("::1")
    except OSError:
        need(False, "this machine has no IPv6 loopback")
    # The sink's address is of another machine, so it gets a free port here.
    topology = write_pair(tmp_path, f"[::1]:{port}", "far.invalid:7000")
    with Command("run", topology, "--input", "-") as run:
        wait_until(lambda: len(run.nodes()) == 2)
        listening = {name: node.net_connections("udp")[0].laddr for name, node in run.nodes().items()}
        assert (listening["s"], listening["r"].ip) == (("::1", port), "::1")
        assert run.finish(b"data").code == 0


def test_a_second_run_replaces_only_what_it_may(pair, tmp_path, out):
    sent = random_file(tmp_path / "file", 1000)
    command = ("run", pair, "--input", sent, "--output", out)
    assert arcnc(*command).code == 0
    stale = json.loads((out / "nodes/r.json").read_text()) | {"node": "of another topology"}
    (out / "nodes/stale.json").write_text(json.dumps(stale))
    assert arcnc(*command).code == 0
    assert merge_folder(out) == assert_delivered(sent, out, ["r"])

    earlier = sent.read_bytes()
    refused = arcnc(*command[:3], random_file(sent, 1001), *command[4:])
    assert refused.code == 2 and "--overwrite" in refused.err
    assert (out / "r/file").read_bytes() == earlier and (out / "report.json").exists()
    assert arcnc(*command, "--overwrite").code == 0
    assert_delivered(sent, out, ["r"])


def test_generated_data_is_replaced_without_asking(pair, out):
    (out / "r").mkdir(parents=True)
    (out / "r/random.bin").write_text("from the last run")
    assert run_local(load_topology(pair), RunOptions(input="random:1kB", output=out))["ok"]
    assert [path.stat().st_size for path in (out / "r").iterdir()] == [1000]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--input", "absent"], "cannot read absent"),
        (["--input", "cbr:fast"], "cbr:fast"),
        (["--input", "."], "lies inside the input"),
        (["--output", "pair.yaml"], "is not a folder"),
        (["--key-file", "absent"], "arcnc keygen"),
        (["--forward", "s=udp://127.0.0.1:9"], '"s" is not a sink'),
    ],
)
def test_bad_input_is_refused_before_anything_starts(pair, tmp_path, options, message):
    run = arcnc("run", pair, "--output", "out", *options, cwd=tmp_path)
    assert (run.code, run.out) == (2, "") and message in run.err
    assert list(tmp_path.iterdir()) == [pair]


def test_ports_in_use(tmp_path):
    with udp_socket() as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        run = arcnc("run", write_pair(tmp_path, sink_address=address))
        assert run.code == 2 and f'"r" cannot listen on {address}' in run.err
        run = arcnc("run", write_pair(tmp_path), "--input", f"udp://{address}")
        assert run.code == 2 and run.err.count(address) == 1


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_reports_and_leaves_no_process(pair, out, number):
    with Command("run", pair, *SLOW, "--output", out, "--json") as run:
        wait_until(lambda: under_way(out))
        second = arcnc("run", pair, "--output", out)
        assert second.code == 2 and "another run" in second.err
        os.killpg(run.process.pid, number)
        assert run.finish().code == 1
        assert not run.processes()
    assert (run.report["missing"], run.report["errors"][0]) == ([], "The run was interrupted.")
    assert not (out / "r/random.bin").exists()


@pytest.mark.parametrize("moment", ["starting", "under way"])
def test_nodes_die_with_a_killed_runner(pair, out, moment):
    with Command("run", pair, *SLOW, "--output", out, "--timeout", "1h") as run:
        wait_until(run.nodes if moment == "starting" else lambda: under_way(out))
        run.process.kill()
        wait_until(lambda: not run.processes(), seconds=60)


def test_the_run_goes_on_around_a_crashed_relay(tmp_path, out):
    sent = random_file(tmp_path / "file", 4_000_000)
    with Command("run", "butterfly", "--input", sent, "--bandwidth", "8Mbit", "--output", out) as run:
        wait_until(lambda: under_way(out))
        run.nodes()["c"].kill()
        assert run.finish().code == 0
        assert not run.processes()
    report = assert_delivered(sent, out, ["r1", "r2"])
    assert report["missing"] == ["c"]
    assert (report["epochs"][0]["rate"], report["epochs"][-1]["rate"]) == (2, 1)
    assert report["epochs"][-1]["recovery_ms"] > 0
    assert "c: killed by signal 9" in run.out and "Totals are partial" in run.out


def test_a_crashed_source_ends_the_run(pair, out):
    with Command("run", pair, *SLOW, "--output", out, "--timeout", "1h", "--json") as run:
        wait_until(lambda: under_way(out))
        run.nodes()["s"].kill()
        assert (run.finish().code, run.report["missing"]) == (1, ["s"])
        assert not run.processes()


def test_a_terminal_gets_a_progress_bar(pair):
    screen, terminal = pty.openpty()
    with Command("run", pair, *SLOW, stderr=terminal, stdout=subprocess.DEVNULL, env={"TERM": "xterm"}):
        shown = b""
        while b"of 1.0 GB" not in shown:
            shown += os.read(screen, 4096)
    assert b"slowest sink" in shown
    os.close(screen)
    os.close(terminal)


def test_a_run_ends_when_its_source_is_frozen(pair, out):
    with Command("run", pair, *SLOW, "--output", out, "--timeout", "1s", "--json") as run:
        wait_until(lambda: under_way(out))
        run.nodes()["s"].suspend()
        assert run.finish().code == 1
        assert not run.processes()
    assert not run.report["ok"] and not (out / "r/random.bin").exists()


@pytest.mark.parametrize("module", ["click", "arcnc_net.daemon.node", "msgpack"])
def test_ctrl_c_during_an_import_prints_no_traceback(pair, module):
    script = f"""
import os, runpy, signal, sys
def interrupt(event, arguments):
    if event == "import" and arguments[0] == {module!r}:
        os.kill(os.getpid(), signal.SIGINT)
sys.addaudithook(interrupt)
runpy.run_module("arcnc_net", run_name="__main__")
"""
    assert arcnc("node", pair, "r", program=[sys.executable, "-c", script]).code in (1, 130)


def test_ctrl_c_while_the_nodes_start_prints_no_traceback(out):
    with Command("run", "butterfly", "--output", out) as run:
        wait_until(run.nodes)
        os.killpg(run.process.pid, signal.SIGINT)
        assert run.finish().code in (1, 130)
        assert not run.processes()
    assert not any("Traceback" in log.read_text() for log in out.rglob("*.log"))
