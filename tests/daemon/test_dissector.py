"""The independent proof of `wire_bytes`: tshark counts what was really on the wire."""

import json
import shutil
import signal
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from tests.support.commands import ARCNC, wait_until
from tests.support.needs import need

DISSECTOR = Path(__file__).parents[2] / "deploy" / "arcnc.lua"
KINDS = ("symbols", "kernel_headers", "framing", "control", "repair")
FIELDS = ("udp.length", "arcnc.count", "arcnc.kind", "arcnc.link", "arcnc.keyed", "arcnc.leftover")
MARKER_PORT = 9
SEND_MARKER = f"""
import socket, sys
socket.socket(type=socket.SOCK_DGRAM).sendto(sys.argv[1].encode(), ("127.0.0.1", {MARKER_PORT}))
"""


def capture(path, command):
    """Runs `command` in a network namespace that holds nothing else, and returns its output."""
    script = 'ip link set lo up && exec dumpcap -q -i lo -f udp -B 64 -w - > "$0"'
    with subprocess.Popen(["unshare", "-n", "sh", "-c", script, path]) as dumpcap:
        inside = ["nsenter", "-n", "-t", str(dumpcap.pid)]

        def has_reached(marker):
            subprocess.run([*inside, sys.executable, "-S", "-c", SEND_MARKER, marker], check=True)
            return marker.encode() in path.read_bytes()

        try:
            wait_until(path.exists)
            wait_until(lambda: has_reached("the capture has begun"))
            output = subprocess.check_output([*inside, *command], timeout=120)
            wait_until(lambda: has_reached("the capture is over"))
        finally:
            dumpcap.send_signal(signal.SIGINT)
    return output


def dissect(path):
    fields = [*FIELDS, *(f"arcnc.bytes.{kind}" for kind in KINDS)]
    command = [
        "tshark",
        "-n",
        "-r",
        path,
        "-X",
        f"lua_script:{DISSECTOR}",
        "-o",
        "udp.try_heuristic_first:TRUE",
    ]
    command += ["-Y", f"udp.dstport != {MARKER_PORT}", "-T", "fields", *(f"-e{field}" for field in fields)]
    lines = subprocess.check_output(command, text=True, timeout=120).splitlines()
    return [dict(zip(fields, line.split("\t"), strict=True)) for line in lines]


@pytest.mark.parametrize(("topology", "keyed"), [("shuttle", False), ("butterfly", True)])
def test_a_captures_bytes_by_kind_equal_the_reports(tmp_path, topology, keyed):
    need(all(map(shutil.which, ("tshark", "dumpcap", "ip"))), "tshark or iproute2 is not installed")
    need(subprocess.run(["unshare", "-n", "true"]).returncode == 0, "a network namespace needs root")
    options = ["--input", "random:500kB", "--field", "2", "--seed", "7", "--loss", "5%", "--json"]
    if keyed:
        subprocess.run([*ARCNC, "keygen", tmp_path / "key"], check=True)
        options += ["--key-file", tmp_path / "key", "--fec", "auto"]
    report = json.loads(capture(tmp_path / "run.pcapng", [*ARCNC, "run", topology, *options]))
    packets = dissect(tmp_path / "run.pcapng")

    assert all(packet["arcnc.count"] and not packet["arcnc.leftover"] for packet in packets)
    counted = {kind: sum(int(packet[f"arcnc.bytes.{kind}"]) for packet in packets) for kind in KINDS}
    assert counted == report["wire_bytes"]
    assert all(counted.values())
    assert sum(counted.values()) == sum(int(packet["udp.length"]) - 8 for packet in packets)

    def each(field):
        return Counter(value for packet in packets for value in packet[field].split(","))

    sent = Counter()
    for node in report["nodes"].values():
        sent.update({str(link["link"]): link["sent_datagrams"] for link in node["links"]})
    assert each("arcnc.link") == sent
    assert {value in ("1", "True") for value in each("arcnc.keyed")} == {keyed}
    assert ("2" in each("arcnc.kind")) == keyed  # REPAIR, from --fec
    if report["nodes"]["s"]["offload"]:
        assert max(map(int, each("arcnc.count"))) > 1
