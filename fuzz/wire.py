"""Coverage-guided fuzzing of all that reads the wire. Needs `pip install -e .[fuzz]`.

    python -m fuzz.wire parsers -max_total_time=600
    python -m fuzz.wire codes -max_total_time=600
    python -m fuzz.wire generations -max_total_time=600
    python -m fuzz.wire transfers -max_total_time=600

`parsers` gives each input to one parser, which must read it or refuse it. `codes` turns it into one
node's plan and pieces, `generations` into its packets and feedback, and `transfers` into lies within a whole
transfer, which is far slower. Further arguments go to libFuzzer; the name of a crash file replays it.
"""

import contextlib
import logging
import random
import sys
import tempfile
import zlib
from dataclasses import replace
from pathlib import Path
from unittest import mock

import atheris

with atheris.instrument_imports(include=["arcnc_net"]):
    from arcnc_net import native
    from arcnc_net.protocol.link.inbox import Inbox
    from arcnc_net.protocol.link.repair import Recoverer
    from arcnc_net.protocol.schemes import chunks
    from arcnc_net.protocol.schemes.arcnc.chunks import read_chunk, write_chunk
    from arcnc_net.protocol.wire import layout
    from arcnc_net.protocol.wire.batches import Checksum
    from arcnc_net.protocol.wire.datagrams import Frame, link_name_of
    from arcnc_net.protocol.wire.keys import Keys
    from arcnc_net.protocol.wire.messages import ControlReader
    from arcnc_net.protocol.wire.packets import PacketReader
    from arcnc_net.protocol.wire.pieces import read_pieces
    from arcnc_net.protocol.wire.schema import unpack
    from arcnc_net.protocol.wire.signals import Receipt
    from tests.support.forgery import TOPOLOGY, random_script, run_with_forgeries
    from tests.support.joining import OpenNetwork
    from tests.support.virtual import Chaos
    from tests.support.wild_code import run_wild_code, run_wild_generations

NAME_SIZE = 6
GUARD = Checksum(0)
with mock.patch.object(native, "ACTIVE", False):
    TWIN = Checksum(0)
IDLE = OpenNetwork(TOPOLOGY, b"")
IDLE.start("a")


def stranger(data):
    IDLE.machine("a").receive(layout.Batch(bytearray(data), len(data), "stranger", 0.0), 0.0)


def hello(data):
    """Under a right check, to a node that learns the links that callers name."""
    stranger(Keys(None).seal_hello(int.from_bytes(data[:NAME_SIZE]), data[NAME_SIZE:]))


def envelope(data):
    """Under a right check. The extension and its twin must agree."""
    datagram = data + bytes((layout.BIN_8, layout.CRC_SIZE)) + zlib.crc32(data).to_bytes(layout.CRC_SIZE)
    assert GUARD.open(bytearray(datagram), len(datagram), 0) == TWIN.open(
        bytearray(datagram), len(datagram), 0
    )


def pieces(data):
    """The short cut through a run's head must read what the whole parser does."""
    batch = GUARD.seal(layout.DATA, 0, 0, 0, b"", data, 1)
    (run,) = GUARD.open(batch.copy(), len(batch), 0)
    assert [run] == TWIN.open(batch, len(batch), 0)
    try:
        read = read_pieces(Frame(layout.DATA, b"", data, 1))
    except layout.PeerError:
        assert not run[3]
    else:
        assert read_pieces(Frame(layout.DATA, *run[3:])) == read


def control(data):
    reader = ControlReader()
    for part in data[: len(data) // 2], data[len(data) // 2 :]:
        list(reader.read(part))


def repair(data):
    recoverer, inbox = Recoverer(548), Inbox()
    for number, payload in enumerate(data.split(b"next")):
        for sequence, frame in recoverer.recover(number, 0, payload, inbox.missing):
            inbox.add(sequence, frame)


def packets(data):
    reader = PacketReader(tag=1)
    for payload in data.split(b"next"):
        for packet in reader.read(Frame(layout.DATAGRAM, b"", payload, 1)):
            chunks.read_chunk(packet.symbols, 0)


ENVELOPE, CHUNK, WHOLE = 253, 254, 255
PARSERS = {
    layout.HELLO: hello,
    layout.RECEIPT: lambda data: unpack(Receipt, data),
    layout.REPAIR: repair,
    layout.CONTROL: control,
    layout.DATA: pieces,
    layout.DATAGRAM: packets,
    ENVELOPE: envelope,
    CHUNK: lambda data: read_chunk(data, 0),
}


def parse(data):
    """The first byte picks the parser. A whole machine may raise nothing at all."""
    parser = PARSERS.get(data[0], stranger) if data else stranger
    with contextlib.suppress(*() if parser in (stranger, hello) else (layout.PeerError, chunks.BrokenCode)):
        parser(data[1:])


def real_datagrams():
    samples = [bytes([CHUNK]) + write_chunk(0, 0.0, b"data", 2, 16)]

    def record(sender, data, size):
        kind, end = data[layout.KIND_AT], size - layout.CHECK_PREFIX - layout.CRC_SIZE
        name = link_name_of(data).to_bytes(NAME_SIZE) if kind == layout.HELLO else b""
        samples.append(bytes([kind]) + name + data[layout.PAYLOAD_AT : end])
        samples.extend([bytes([ENVELOPE]) + data[:end], bytes([WHOLE]) + data[:size]])
        return data

    for scheme in "arcnc", "generations":
        network = OpenNetwork(replace(TOPOLOGY, scheme=scheme), bytes(20_000), chaos=Chaos(loss=0.1))
        network.tap = record
        network.start_all().run()
    return samples


def noise():
    return [random.Random(seed).randbytes(400) for seed in range(100)]


def random_scripts():
    return [random_script(random.Random(seed)) for seed in range(100)]


if __name__ == "__main__":
    targets = {
        "parsers": (parse, real_datagrams),
        "codes": (run_wild_code, noise),
        "generations": (run_wild_generations, noise),
        "transfers": (run_with_forgeries, random_scripts),
    }
    if len(sys.argv) < 2 or sys.argv[1] not in targets:
        sys.exit(__doc__)
    logging.disable()
    target, samples = targets[sys.argv.pop(1)]
    with tempfile.TemporaryDirectory() as corpus:
        for number, sample in enumerate(samples()):
            Path(corpus, str(number)).write_bytes(sample)
        replaying = any(not argument.startswith("-") for argument in sys.argv[1:])
        atheris.Setup(sys.argv if replaying else [*sys.argv, corpus], target)
        atheris.Fuzz()
