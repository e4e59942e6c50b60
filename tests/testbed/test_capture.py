"""The independent proof of `symbol_bytes` and `steady`: bytes that are counted in a packet capture."""

import contextlib
import json
import re
import socket
import subprocess

import pytest

from arcnc_net.daemon.inputs.udp import SO_TIMESTAMPNS, TIMESPEC
from arcnc_net.daemon.network.udp import SO_RCVBUFFORCE
from tests.support.commands import ARCNC
from tests.support.namespaces import Lab

# At rate 1 over GF(2) the source's kernel is a power of z, so the payload travels late, but as it is.
LINE = "field: 2\nnodes: {s: source, a: relay, r: sink}\nlinks: [s -> a, a -> r]\n"
IPV4, PROTOCOL_AT, HEADS = 0x0800, 9, 28
SIZE = 50_000


def captured_run(tmp_path, *options):
    """The report, and each datagram's time and payload."""
    (tmp_path / "line.yaml").write_text(LINE)
    command = [*ARCNC, "run", tmp_path / "line.yaml", *options, "--seed", "1", "--json"]
    packets = []
    with (
        Lab() as lab,
        lab.host().entered(),
        socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(IPV4)) as tap,
    ):
        tap.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
        tap.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        report = json.loads(subprocess.check_output(command, timeout=120))
        with contextlib.suppress(BlockingIOError):
            while True:
                packet, notes, _, _ = tap.recvmsg(1 << 17, 64, socket.MSG_DONTWAIT)
                if packet[PROTOCOL_AT] == socket.IPPROTO_UDP:
                    seconds, nanoseconds = TIMESPEC.unpack(notes[0][2])
                    packets.append((seconds + nanoseconds / 1e9, packet[HEADS:]))
    return report, packets


def test_the_steady_state_in_a_capture_is_that_of_the_report(tmp_path):
    options = "--input", "cbr:800kbit,duration=3s", "--warm-up", "1s", "--output", tmp_path / "out", "--trace"
    report, packets = captured_run(tmp_path, *options)
    events = map(json.loads, (tmp_path / "out/traces/s.jsonl").read_text().splitlines())
    start = next(event["unix_time"] for event in events if event["event"] == "epoch") + 1
    steady = report["steady"]
    seen = sum(len(packet) for time, packet in packets if start <= time < start + steady["seconds"])
    assert steady["seconds"] == pytest.approx(1.99, abs=0.2)
    assert sum(steady["wire_bytes"].values()) == pytest.approx(seen, rel=0.02)
    assert steady["wire_per_byte"] == pytest.approx(seen / (100_000 * steady["seconds"]), rel=0.1)


def test_the_payload_in_a_capture_is_that_of_the_report(tmp_path):
    (tmp_path / "data").write_bytes(b"\xa5" * SIZE)
    report, timed = captured_run(tmp_path, "--input", tmp_path / "data")
    packets = [packet for _, packet in timed]
    wire, parts = report["wire_bytes"], report["symbol_bytes"]
    assert report["t_max"] > 0 and parts.pop("redundant") == 0 and all(parts.values())
    assert sum(map(len, packets)) == sum(wire.values()) and sum(parts.values()) == wire["symbols"]
    seen = sum(len(run) for packet in packets for run in re.findall(b"\xa5{4,}", packet))
    assert parts["payload"] == pytest.approx(2 * SIZE, rel=0.002)
    assert 0.998 * parts["payload"] <= seen <= 1.002 * parts["payload"] + wire["repair"]
