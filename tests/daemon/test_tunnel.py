"""Live traffic, through real processes and real programs."""

import contextlib
import csv
import dataclasses
import json
import re
import select
import shutil
import signal
import socket
import statistics
import struct
import subprocess
import time
from subprocess import PIPE, STDOUT

import psutil
import pytest

from arcnc_net.daemon.inputs.udp import SO_TIMESTAMPNS
from arcnc_net.topology.files.read import load_topology
from arcnc_net.topology.model import Shaping
from tests.support.commands import ARCNC, wait_until
from tests.support.needs import need
from tests.support.nodes import Nodes
from tests.support.ports import free_ports, udp_socket
from tests.support.streams import noise, pair, triangle, url


def open_tunnel(nodes, exits, *source_options, sink_options=()):
    """Starts the nodes with these outputs, and returns the entrance once the sinks can decode."""
    (port,) = free_ports(1)
    common = ["--seed", 7, "--timeout", 120]
    nodes.start("s", "--input", f"udp://127.0.0.1:{port}", "--wait", 60, *common, *source_options)
    nodes.start_relays(*common)
    for name, output in exits.items():
        nodes.start(name, "--output", output, *common, *sink_options)
    for name in exits:
        nodes.wait_for_log(name, "decodable")
    return "127.0.0.1", port


def close_tunnel(nodes):
    nodes.processes["s"].send_signal(signal.SIGINT)
    assert set(nodes.wait().values()) == {0}


@contextlib.contextmanager
def listening(command):
    """A program, once it has bound its UDP port."""
    with subprocess.Popen(command, stdout=PIPE, stderr=STDOUT, text=True) as program:
        try:
            wait_until(lambda: psutil.Process(program.pid).net_connections("udp"))
            yield program
        finally:
            program.kill()


@pytest.mark.parametrize("field", [2, 256])
def test_lone_datagrams_of_every_size_cross_the_shuttle(tmp_path, field):
    shuttle = dataclasses.replace(load_topology("shuttle"), field=field)
    sizes = [1, 0, 0, 100, 1316, 1472, 2800, 9000, 65506, 65507, 0]
    with Nodes(shuttle, tmp_path) as nodes, udp_socket() as sender, udp_socket() as r1, udp_socket() as r2:
        entrance = open_tunnel(nodes, {"r1": url(r1), "r2": url(r2)})
        for size in sizes:
            sender.sendto(noise(size), entrance)
            assert r1.recv(70_000) == r2.recv(70_000) == noise(size)
        close_tunnel(nodes)
    source = nodes.report("s")["source"]
    assert (source["datagrams"], source["dropped_datagrams"]) == (len(sizes), 0)
    for sink in (nodes.report(name)["sink"] for name in ("r1", "r2")):
        assert (sink["datagrams"], sink["verified"], sink["sha256"]) == (len(sizes), True, source["sha256"])


def test_small_messages_make_small_packets(tmp_path):
    with Nodes(triangle(), tmp_path) as nodes, udp_socket() as sender, udp_socket() as r1, udp_socket() as r2:
        entrance = open_tunnel(nodes, {"r1": url(r1), "r2": url(r2)})
        for number in range(50):
            sender.sendto(noise(20, number), entrance)
            assert r1.recv(100) == r2.recv(100) == noise(20, number)
        close_tunnel(nodes)
    report = nodes.report("s")
    data_packets = 2 * 50  # each message goes alone, on each of two edges
    assert sum(report["wire_bytes"][kind] for kind in ("symbols", "framing")) / data_packets < 120


def test_overload_drops_whole_datagrams_at_the_entrance_and_counts_them(tmp_path):
    offered, size = 1000, 10_000
    with Nodes(pair(shaping=Shaping(bandwidth=10e6)), tmp_path) as nodes, udp_socket() as sender:
        entrance = open_tunnel(nodes, {"r1": tmp_path / "out"})
        for number in range(offered):
            sender.sendto(number.to_bytes(2, "big") * (size // 2), entrance)
        close_tunnel(nodes)
    recording = (tmp_path / "out" / "datagrams.bin").read_bytes()
    numbers = [recording[at : at + 2] for at in range(0, len(recording), size)]
    assert recording == b"".join(number * (size // 2) for number in sorted(set(numbers)))
    source = nodes.report("s")["source"]
    assert 0 < len(numbers) < offered / 2
    assert (source["datagrams"], source["dropped_datagrams"]) == (len(numbers), offered - len(numbers))
    assert nodes.log("s").count("dropping") == 1


def test_a_late_sink_starts_from_the_present(tmp_path):
    with Nodes(triangle(), tmp_path) as nodes, udp_socket() as sender, udp_socket() as r1, udp_socket() as r2:
        entrance = open_tunnel(nodes, {"r1": url(r1)}, "--wait", "200ms")
        sender.sendto(b"the past", entrance)
        assert r1.recv(100) == b"the past"
        nodes.start("r2", "--output", url(r2))
        nodes.wait_for_log("r2", "decodable")
        sender.sendto(b"the present", entrance)
        assert r1.recv(100) == r2.recv(100) == b"the present"
        close_tunnel(nodes)
    early, late = (nodes.report(name)["sink"] for name in ("r1", "r2"))
    assert (early["datagrams"], early["verified"], late["datagrams"], late["verified"]) == (2, True, 1, False)


def test_a_constant_rate_source_runs_to_its_end(tmp_path):
    command = [
        *ARCNC,
        "run",
        "butterfly",
        "--input",
        "cbr:800kbit,size=500,duration=1s",
        "--loss",
        "5%",
        "--seed",
        "7",
    ]
    report = json.loads(subprocess.check_output([*command, "--output", tmp_path, "--json"], timeout=120))
    source = report["nodes"]["s"]["source"]
    assert source["datagrams"] + source["dropped_datagrams"] == 200
    for name, sink in report["sinks"].items():
        recording = (tmp_path / name / "cbr.bin").read_bytes()
        numbers = [int.from_bytes(recording[at : at + 8], "big") for at in range(0, len(recording), 500)]
        assert numbers == sorted(set(numbers) & set(range(200)))
        assert len(numbers) == sink["datagrams"] == source["datagrams"] > 0
        assert sink["latency_ms"]["p50"] > 0


def test_iperf_sees_no_loss_over_lossy_links(tmp_path):
    need(shutil.which("iperf"), "iperf 2 is not installed")
    (port,) = free_ports(1)
    server = ["iperf", "-s", "-u", "-B", "127.0.0.1", "-p", str(port), "-w", "2M", "-P", "1"]
    with Nodes(pair(shaping=Shaping(loss=0.05)), tmp_path) as nodes, listening(server) as iperf:
        _, entrance = open_tunnel(nodes, {"r1": f"udp://127.0.0.1:{port}"})
        client = ["iperf", "-c", "127.0.0.1", "-u", "-p", str(entrance)]
        client += ["-b", "2M", "-n", "200K", "--no-udp-fin"]
        subprocess.run(client, check=True, timeout=60)
        summary = next(found for line in iperf.stdout if (found := re.search(r"(\d+)/ *(\d+) \(", line)))
        close_tunnel(nodes)
    lost, total = map(int, summary.groups())
    assert lost == 0 and total >= 200 * 1024 / 1470
    assert nodes.report("s")["links"][0]["retransmissions"] > 0


def test_ffprobe_reads_a_video_without_error_at_two_sinks(tmp_path):
    need(shutil.which("ffmpeg") and shutil.which("ffprobe"), "ffmpeg is not installed")
    exits = {name: f"udp://127.0.0.1:{port}" for name, port in zip(("r1", "r2"), free_ports(2), strict=True)}
    probe = ["ffprobe", "-v", "warning", "-analyzeduration", "500000", "-read_intervals", "%+#40"]
    probe += ["-count_frames", "-show_entries", "stream=codec_name,width,nb_read_frames", "-of", "csv=p=0"]
    with (
        Nodes(triangle(shaping=Shaping(loss=0.05)), tmp_path) as nodes,
        listening([*probe, exits["r1"] + "?localaddr=127.0.0.1"]) as first,
        listening([*probe, exits["r2"] + "?localaddr=127.0.0.1"]) as second,
    ):
        _, entrance = open_tunnel(nodes, exits)
        video = [
            "ffmpeg",
            "-v",
            "error",
            "-nostdin",
            "-re",
            "-f",
            "lavfi",
            "-i",
            "testsrc=d=2:s=320x240:r=25",
        ]
        video += ["-c:v", "mpeg2video", "-f", "mpegts", f"udp://127.0.0.1:{entrance}?pkt_size=1316"]
        subprocess.run(video, check=True, timeout=60)
        for reader in (first, second):
            assert {line.strip(",") for line in reader.communicate(timeout=60)[0].split()} == {
                "mpeg2video,320,40"
            }
            assert reader.returncode == 0
        close_tunnel(nodes)


@pytest.mark.parametrize(("bandwidth", "count"), [(10e6, 100), (400e3, 400)], ids=["light", "overload"])
def test_every_latency_lies_within_what_a_stopwatch_outside_allows(tmp_path, bandwidth, count):
    """The kernel stamps both ends, so this holds on a busy machine too."""
    topology = pair(shaping=Shaping(bandwidth=bandwidth, delay=0.01))
    sent, arrived = {}, {}
    with (
        Nodes(topology, tmp_path) as nodes,
        udp_socket() as sender,
        udp_socket() as exit_,
    ):
        exit_.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        entrance = open_tunnel(nodes, {"r1": url(exit_)}, sink_options=["--samples", tmp_path / "r.csv"])

        def receive(seconds):
            while select.select([exit_], [], [], seconds)[0]:
                data, notes, _, _ = exit_.recvmsg(2000, 64)
                whole, nanoseconds = struct.unpack("ll", notes[0][2])
                arrived[int.from_bytes(data[:4])], seconds = whole + nanoseconds / 1e9, 0

        for number in range(count):
            sent[number] = time.time()
            sender.sendto(number.to_bytes(4) + bytes(996), entrance)
            receive(0)
            time.sleep(0.004)
        nodes.processes["s"].send_signal(signal.SIGINT)
        while nodes.processes["r1"].poll() is None:  # the backlog would overflow a socket that nobody read
            receive(0.05)
        assert set(nodes.wait().values()) == {0}
        receive(0)
    with open(tmp_path / "r.csv") as file:
        reported = {int(row["number"]): float(row["latency_ms"]) for row in csv.DictReader(file)}
    dropped = nodes.report("s")["source"]["dropped_datagrams"]
    assert reported.keys() == arrived.keys() and len(arrived) == count - dropped
    assert nodes.report("r1")["sink"]["latency_ms"]["count"] == len(arrived)
    assert dropped > 0 or bandwidth > 1e6
    unreported = [1000 * (arrived[number] - sent[number]) - reported[number] for number in arrived]
    assert min(reported.values()) > 10
    assert abs(statistics.median(unreported)) < 0.5
