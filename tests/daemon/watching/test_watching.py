"""Status sockets, `arcnc status`, metrics and the trace."""

import asyncio
import dataclasses
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import urllib.error
import urllib.request
from subprocess import PIPE

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from arcnc_net.daemon.support.lines import LineFile
from arcnc_net.daemon.watching import status
from arcnc_net.daemon.watching.metrics import start_metrics
from arcnc_net.daemon.watching.status import ask_nodes, start_status
from arcnc_net.daemon.watching.survey import survey
from arcnc_net.errors import InputError
from arcnc_net.topology.model import Address, Node, Shaping
from tests.support.commands import ARCNC, wait_until
from tests.support.needs import need
from tests.support.nodes import Nodes
from tests.support.ports import free_port, udp_socket
from tests.support.streams import noise, pair, triangle, url

DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@pytest.fixture(scope="module")
def tunnel(tmp_path_factory):
    """A lossy run at a field that its file does not name. It has carried 100 datagrams, and now idles."""
    folder = tmp_path_factory.mktemp("watched")
    with Nodes(triangle(shaping=Shaping(loss=0.1)), folder) as nodes, udp_socket() as r1, udp_socket() as r2:
        entrance = free_port()
        nodes.metrics = {name: free_port(kind=socket.SOCK_STREAM) for name in ("s", "r1", "r2")}
        nodes.status_dir = folder / "status"
        streams = {
            "s": ["--input", f"udp://127.0.0.1:{entrance}", "--wait", 60],
            "r1": ["--output", url(r1)],
            "r2": ["--output", url(r2)],
        }
        for name, stream in streams.items():
            watching = ["--metrics", nodes.metrics[name], "--trace", folder / f"{name}.jsonl"]
            nodes.start(name, *stream, *watching, "--field", 2, "--seed", 7, "--status-dir", nodes.status_dir)
        nodes.wait_for_log("r1", "decodable")
        for number in range(100):
            r1.sendto(noise(500, number), ("127.0.0.1", entrance))
            assert r1.recv(1000) == r2.recv(1000) == noise(500, number)
        yield nodes


def arcnc_status(*arguments):
    return subprocess.run(
        [*ARCNC, "status", *map(str, arguments)], capture_output=True, text=True, timeout=60
    )


def get(port, path):
    with DIRECT.open(f"http://127.0.0.1:{port}{path}", timeout=30) as response:
        return response.read().decode()


def test_status_shows_each_node_and_link(tunnel):
    (run,) = json.loads(arcnc_status(tunnel.file, "--status-dir", tunnel.status_dir, "--json").stdout)["runs"]
    assert run["missing"] == []
    shown = arcnc_status(tunnel.file, "--status-dir", tunnel.status_dir).stdout
    assert f"triangle: arcnc over GF(2), session {run['session']}, seed 7" in shown
    for sink in ("r1", "r2"):
        epoch = run["nodes"][sink]["epochs"][-1]
        assert re.search(
            rf"{sink} +sink +running +{epoch['epoch']} +2/2 +{epoch['first_decoding_step']} ", shown
        )
    for link in tunnel.topology.links:
        row = re.search(rf"{link.tail} -> {link.head} +up +(\d+|fwd) +off +\S+ +\S+ +(\S+) +(\d+) ", shown)
        assert row, shown
        assert 1 < float(row[2]) < 30 and int(row[3]) > 0  # 10% were lost, and sent again


def test_status_asks_other_hosts_at_their_metrics_ports(tunnel):
    (run,) = json.loads(arcnc_status(tunnel.file, "--port", tunnel.metrics["r1"], "--json").stdout)["runs"]
    assert (list(run["nodes"]), run["missing"]) == (["r1"], ["s", "r2"])
    hosts = [f"--host=127.0.0.1:{tunnel.metrics[name]}" for name in ("s", "r1")]
    assert re.search(
        r"s +source +running.*r2 +sink +no answer", arcnc_status(tunnel.file, *hosts).stdout, re.S
    )


def test_watch_goes_on_until_interrupted(tunnel):
    command = [
        *ARCNC,
        "status",
        tunnel.file,
        "--status-dir",
        tunnel.status_dir,
        "--watch",
        "--interval",
        "50ms",
    ]
    with subprocess.Popen(command, stdout=PIPE, text=True) as watch:
        headings = (line for line in watch.stdout if "kernel" in line)
        assert "pacing" in next(headings) and "sent" in next(headings)
        watch.send_signal(signal.SIGINT)
        watch.stdout.read()
    assert watch.returncode == 0


def test_status_says_when_nothing_runs(tunnel):
    result = arcnc_status("shuttle", "--status-dir", tunnel.status_dir)
    assert (result.returncode, result.stdout) == (1, "")
    assert result.stderr == f"No node of shuttle answers in {tunnel.status_dir}.\n"


def test_the_health_check_tells_a_live_node_from_none(tunnel):
    environment = {**os.environ, "ARCNC_STATUS_DIR": str(tunnel.status_dir)}
    probe = [sys.executable, "-m", "arcnc_net.daemon.status"]
    assert [subprocess.call([*probe, *node], env=environment) for node in ([], ["r1"], ["r9"])] == [0, 0, 1]


def test_metrics_are_read_by_prometheus_and_stay_on_loopback(tunnel):
    def scrape(name):
        families = text_string_to_metric_families(get(tunnel.metrics[name], "/metrics"))
        return {
            (
                sample.name,
                *(value for key, value in sorted(sample.labels.items()) if key != "node"),
            ): sample.value
            for family in families
            for sample in family.samples
        }

    source, sink = scrape("s"), scrape("r1")
    assert source["arcnc_input_datagrams_total",] == sink["arcnc_output_datagrams_total",] == 100
    assert source["arcnc_input_bytes_total",] == sink["arcnc_output_bytes_total",] == 100 * 502
    assert source["arcnc_wire_bytes_total", "symbols"] > 100 * 500
    assert (sink["arcnc_rank",], sink["arcnc_state", "running"], sink["arcnc_state", "done"]) == (2, 1, 0)
    assert source["arcnc_link_up", "r1", "0", "s"] == 1
    latency = json.loads(get(tunnel.metrics["r1"], "/status"))["sink"]["latency_ms"]
    assert sink["arcnc_latency_seconds", "0.5"] == pytest.approx(latency["p50"] / 1000)
    with pytest.raises(urllib.error.HTTPError, match="404"):
        get(tunnel.metrics["s"], "/other")
    sockets = psutil.Process(tunnel.processes["s"].pid).net_connections("tcp")
    assert [one.laddr.ip for one in sockets if one.status == "LISTEN"] == ["127.0.0.1"]


@pytest.mark.parametrize("node", ["s", "r1"])
def test_promtool_objects_only_to_the_old_names_in_bits(tunnel, node):
    need(shutil.which("promtool"), "promtool is not installed")
    page = get(tunnel.metrics[node], "/metrics")
    verdict = subprocess.run(["promtool", "check", "metrics"], input=page, capture_output=True, text=True)
    values = {s.name: s.value for family in text_string_to_metric_families(page) for s in family.samples}
    in_bits = {name for name in values if "_bits_" in name}
    assert in_bits and {line.split()[0] for line in verdict.stderr.splitlines()} == in_bits
    for name in in_bits:
        assert values[name.replace("_bits_", "_bytes_")] == pytest.approx(values[name] / 8)
    if node == "r1":
        assert "# TYPE arcnc_latency_seconds summary" in page and values["arcnc_latency_seconds_count"] == 100


def test_a_silent_or_rude_caller_holds_nobody_up(tunnel):
    address = ("127.0.0.1", tunnel.metrics["s"])
    with socket.create_connection(address), socket.create_connection(address) as rude:
        rude.sendall(noise(20_000).replace(b"\n", b""))
        assert "arcnc_info" in get(tunnel.metrics["s"], "/metrics")
    assert "Traceback" not in tunnel.log("s")


def test_the_trace_tells_the_codes_story_while_it_runs(tunnel):
    def events(name):
        return [json.loads(line) for line in (tunnel.folder / f"{name}.jsonl").read_text().splitlines()]

    wait_until(lambda: any(event["event"] == "headers_off" for event in events("s")))
    assert {"link_up", "session", "epoch", "draw", "freeze"} <= {event["event"] for event in events("s")}
    first = json.loads(get(tunnel.metrics["r1"], "/status"))["epochs"][0]
    story = [
        (event["event"], event["step"]) for event in events("r1") if event["event"] in ("verdict", "ack")
    ]
    delay = first["first_decoding_step"]
    assert story[: delay + 1] == [*(("verdict", step) for step in range(delay)), ("ack", delay)]
    assert {event["node"] for event in events("r1")} == {"r1"}


def test_a_trace_that_cannot_be_written_warns_once(caplog):
    trace = LineFile("/dev/full", "the trace", append=True)
    for _ in range(3):
        trace.write("{}\n", flush=True)
    trace.close()
    assert caplog.messages == [
        "cannot write the trace to /dev/full, so it ends here: No space left on device"
    ]
    with pytest.raises(InputError, match="cannot write the trace to /no/such/folder/t"):
        LineFile("/no/such/folder/t", "the trace", append=True)


async def test_a_metrics_port_in_use_is_a_clear_error():
    with socket.create_server(("127.0.0.1", 0)) as holder, pytest.raises(InputError, match="already in use"):
        start_metrics(Address(*holder.getsockname()), dict, print)


async def test_long_folders_odd_names_and_two_runs_at_once(tmp_path):
    folder, name = tmp_path / ("long" * 40), "../名前 * " * 40
    topology = dataclasses.replace(pair(), nodes=(Node("s", "source"), Node(name, "sink")))
    answers = [
        {"format": 1, "node": node, "session": session} for node, session in [(name, 1), (name, 2), ("s", 2)]
    ]
    answers.append({"format": 1, "node": "s", "session": None})
    served = [await start_status(folder, topology, one["node"], one.copy) for one in answers]
    runs = (await asyncio.to_thread(survey, topology, folder)).runs
    assert [(run.session, run.nodes[name]["session"], run.nodes["s"]["session"]) for run in runs] == [
        (1, 1, None),
        (2, 2, 2),
    ]
    for one in served:
        one.close()
    assert os.listdir(folder) == []


def test_a_killed_nodes_sockets_are_ignored_and_removed_when_it_returns(tmp_path):
    folder = tmp_path / "status"
    with Nodes(pair(), tmp_path) as nodes:
        nodes.start("r1", "--status-dir", folder)
        nodes.wait_for_log("r1", "listening")
        nodes.kill("r1")
        stale = set(folder.iterdir())
        assert {path.suffix for path in stale} == {status.STATUS, status.EVENTS}
        assert survey(nodes.topology, folder).runs == []

        nodes.start("r1", "--status-dir", folder)
        wait_until(lambda: nodes.log("r1").count("listening") == 2)
        fresh = set(folder.iterdir())
        assert len(fresh) == 2 and not fresh & stale


@pytest.mark.parametrize("trap", ["link", "open to all"])
async def test_a_default_folder_that_others_control_is_not_used(tmp_path, monkeypatch, caplog, trap):
    default = tmp_path / "arcnc-user"
    monkeypatch.setattr(status, "_private_folder", lambda: default)
    monkeypatch.delenv("ARCNC_STATUS_DIR", raising=False)
    (tmp_path / "theirs").mkdir()
    if trap == "link":
        default.symlink_to(tmp_path / "theirs")
    else:
        default.mkdir()
        default.chmod(0o777)
    (await start_status(None, pair(), "s", dict)).close()
    assert "`arcnc status` will not see this node" in caplog.text
    with pytest.raises(PermissionError, match="not a folder of this user alone"):
        await ask_nodes(None, pair())
