"""The independent proof of `symbol_bytes`: the payload's own bytes, counted in a packet capture."""

import contextlib
import json
import re
import socket
import subprocess

import pytest

from arcnc_net.daemon.network.udp import SO_RCVBUFFORCE
from tests.support.commands import ARCNC
from tests.support.namespaces import Lab

# At rate 1 over GF(2) the source's kernel is a power of z, so the payload travels late, but as it is.
LINE = "field: 2\nnodes: {s: source, a: relay, r: sink}\nlinks: [s -> a, a -> r]\n"
IPV4, PROTOCOL_AT, HEADS = 0x0800, 9, 28
SIZE = 50_000


def test_the_payload_in_a_capture_is_that_of_the_report(tmp_path):
    (tmp_path / "line.yaml").write_text(LINE)
    (tmp_path / "data").write_bytes(b"\xa5" * SIZE)
    command = [*ARCNC, "run", tmp_path / "line.yaml", "--input", tmp_path / "data", "--seed", "1", "--json"]
    packets = []
    with (
        Lab() as lab,
        lab.host().entered(),
        socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(IPV4)) as tap,
    ):
        tap.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
        report = json.loads(subprocess.check_output(command, timeout=120))
        with contextlib.suppress(BlockingIOError):
            while True:
                packet = tap.recv(1 << 17, socket.MSG_DONTWAIT)
                if packet[PROTOCOL_AT] == socket.IPPROTO_UDP:
                    packets.append(packet[HEADS:])

    wire, parts = report["wire_bytes"], report["symbol_bytes"]
    assert report["t_max"] > 0 and parts.pop("redundant") == 0 and all(parts.values())
    assert sum(map(len, packets)) == sum(wire.values()) and sum(parts.values()) == wire["symbols"]
    seen = sum(len(run) for packet in packets for run in re.findall(b"\xa5{4,}", packet))
    assert parts["payload"] == pytest.approx(2 * SIZE, rel=0.002)
    assert 0.998 * parts["payload"] <= seen <= 1.002 * parts["payload"] + wire["repair"]
