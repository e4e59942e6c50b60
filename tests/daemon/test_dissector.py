"""The independent proof of `wire_bytes`: tshark counts what was really on the wire."""

import json
import shutil
import signal
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from arcnc_net.protocol.wire import layout
from arcnc_net.protocol.wire.batches import Checksum
from arcnc_net.protocol.wire.pieces import head_of
from tests.support.captures import VERSION_1, VERSION_2, write_capture
from tests.support.commands import ARCNC, wait_until
from tests.support.needs import need

DISSECTOR = Path(__file__).parents[2] / "deploy" / "arcnc.lua"
KINDS = ("symbols", "kernel_headers", "framing", "control", "repair")
FIELDS = (
    "udp.length",
    "_ws.lua.error",
    "arcnc.count",
    "arcnc.leftover",
    *(f"arcnc.bytes.{k}" for k in (*KINDS, "sealed")),
)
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


def dissect(path, *names):
    """For each packet, the values of each field."""
    need(shutil.which("tshark") is not None, "tshark is not installed")
    fields = [*FIELDS, *(f"arcnc.{name}" for name in names)]
    command = ["tshark", "-n", "-r", path, "-X", f"lua_script:{DISSECTOR}"]
    command += ["-o", "udp.try_heuristic_first:TRUE", "-Y", f"udp.dstport != {MARKER_PORT}"]
    command += ["-T", "fields", *(f"-e{field}" for field in fields)]
    lines = subprocess.check_output(command, text=True, timeout=120).splitlines()
    packets = [
        {field.removeprefix("arcnc."): values for field, values in zip(fields, line.split("\t"), strict=True)}
        for line in lines
    ]
    assert not any(packet["_ws.lua.error"] for packet in packets)
    return packets


def each(packets, field):
    """Releases of tshark differ in how they print a flag."""
    values = ",".join(packet[field] for packet in packets if packet[field])
    return Counter(values.replace("True", "1").replace("False", "0").split(","))


def bytes_by_kind(packets):
    assert all(packet["count"] and not packet["leftover"] for packet in packets)
    counted = {kind: sum(int(packet[f"bytes.{kind}"]) for packet in packets) for kind in (*KINDS, "sealed")}
    assert sum(counted.values()) == sum(int(packet["udp.length"]) - 8 for packet in packets)
    return {kind: size for kind, size in counted.items() if size}


@pytest.mark.long
@pytest.mark.parametrize(
    ("topology", "scheme", "keyed"),
    [("shuttle", "arcnc", False), ("butterfly", "arcnc", True), ("butterfly", "generations", False)],
)
def test_a_captures_bytes_by_kind_equal_the_reports(tmp_path, topology, scheme, keyed):
    need(all(map(shutil.which, ("tshark", "dumpcap", "ip"))), "tshark or iproute2 is not installed")
    need(subprocess.run(["unshare", "-n", "true"]).returncode == 0, "a network namespace needs root")
    options = ["--input", "random:500kB", "--field", "2", "--seed", "7", "--loss", "5%", "--json"]
    options += ["--scheme", scheme]
    if keyed:
        subprocess.run([*ARCNC, "keygen", tmp_path / "key"], check=True)
        options += ["--key-file", tmp_path / "key", "--fec", "auto"]
    report = json.loads(capture(tmp_path / "run.pcapng", [*ARCNC, "run", topology, *options]))
    packets = dissect(tmp_path / "run.pcapng", "version", "kind", "keyed", "link_name")

    expected = report["wire_bytes"]
    if keyed:
        expected["sealed"] = sum(map(expected.pop, KINDS[:3]))
    assert bytes_by_kind(packets) == expected
    links = [link for node in report["nodes"].values() for link in node["links"]]
    assert each(packets, "version") == {"3": sum(link["sent_datagrams"] for link in links)}
    assert len(each(packets, "link_name")) == len(links)
    assert set(each(packets, "keyed")) == {str(int(keyed))}
    assert ("2" in each(packets, "kind")) == keyed  # REPAIR, from --fec
    if report["nodes"]["s"]["offload"]:
        assert max(map(int, each(packets, "count"))) > 1


def test_a_capture_of_version_1():
    packets = dissect(VERSION_1, "version", "link", "keyed", "step", "header")
    without_key, with_key = (16056, 2, 720, 4318, 2864), (16056, 2, 864, 5773, 7327)  # their reports
    for keyed, sizes in enumerate([without_key, with_key]):
        own = [packet for packet in packets if str(keyed) in each([packet], "keyed")]
        assert bytes_by_kind(own) == dict(zip(KINDS, sizes, strict=True))
    assert set(each(packets, "version")) == {"1"} and set(each(packets, "link")) == {"0"}
    assert "0" in each(packets, "step")


def test_a_capture_of_version_2():
    packets = dissect(VERSION_2, "version", "keyed", "block")
    without_key = dict(zip(KINDS, (8352, 3, 244, 5692, 195), strict=True))  # their reports
    with_key = {"sealed": 8351 + 3 + 420, "control": 6304, "repair": 7936}
    for keyed, sizes in enumerate([without_key, with_key]):
        assert bytes_by_kind([packet for packet in packets if str(keyed) in each([packet], "keyed")]) == sizes
    assert set(each(packets, "version")) == {"2"} and "0" in each(packets, "block")


def test_pieces_of_every_shape_and_every_cut(tmp_path):
    pieces = [
        (1, 300, 0, False, b"", b"a"),
        (2, 301, 0, False, b"\7", b"b"),
        (3, 302, 8, False, b"", b"c"),
        (4, 303, 9, True, b"\5\6", b""),
    ]
    written = [head_of(*piece[:5], len(piece[5])) + piece[5] for piece in pieces]
    payload = b"".join(written)
    cuts = range(len(payload) + 1)
    datagrams = [Checksum(0).seal(layout.DATA, 513, 70_000, 9, b"", payload[:cut], 1) for cut in cuts]
    whole = datagrams[-1]
    write_capture(tmp_path / "cut.pcap", datagrams + [whole + whole[:cut] for cut in range(1, len(whole))])
    expected = {"channel": "513", "number": "4464", "sequence": "9", "edge": "1,2,3,4", "width": "8,9"}
    expected |= {"block": "300,301,302,303", "header": "07,0506", "symbols": "61,62,63"}
    packets = dissect(tmp_path / "cut.pcap", "last", *expected)

    assert {name: packets[len(payload)][name] for name in expected} == expected
    assert list(each([packets[len(payload)]], "last")) == ["0", "1"]
    assert [at for at, packet in enumerate(packets) if not packet["leftover"]] == [
        len(b"".join(written[:count])) for count in range(5)
    ]
    assert set(each(packets, "count")) == {"1"}
