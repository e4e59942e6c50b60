"""Capture files of UDP over IPv4 and Ethernet, in the classic pcap format."""

import struct
from pathlib import Path

# Two runs of pair.yaml by release 0.1.0, with `--input random:8kB --field 2 --seed 7 --loss 15%`.
# The second also has `--key-file sample.key --fec auto`.
VERSION_1 = Path(__file__).parents[1] / "data" / "version1" / "pair.pcap"
# The same two runs by release 0.2.0.
VERSION_2 = VERSION_1.parents[1] / "version2" / "pair.pcap"

_FILE = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 262144, 1)
_RECORD = struct.Struct("<8xII")
_HEADERS = struct.Struct(">12xH BxH4xBB2x4s4s HHH2x")
_LOOPBACK = bytes([127, 0, 0, 1])


def read_capture(path):
    data, at, payloads = path.read_bytes(), len(_FILE), []
    while at < len(data):
        start = at + _RECORD.size
        at = start + _RECORD.unpack_from(data, at)[0]
        payloads.append(data[start + _HEADERS.size : at])
    return payloads


def write_capture(path, payloads):
    with path.open("wb") as file:
        file.write(_FILE)
        for payload in payloads:
            size = len(payload)
            head = _HEADERS.pack(0x0800, 0x45, 28 + size, 64, 17, _LOOPBACK, _LOOPBACK, 7001, 7002, 8 + size)
            file.write(_RECORD.pack(len(head) + size, len(head) + size) + head + payload)
