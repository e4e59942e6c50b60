"""Coverage-guided fuzzing of all that reads the wire. Needs `pip install -e .[fuzz]`.

    python -m fuzz.wire parsers -max_total_time=600
    python -m fuzz.wire transfers -max_total_time=600

`parsers` gives each input to one parser, which may raise only PeerError. `transfers` uses it to forge
datagrams within a whole transfer, which reaches the machines behind the checksum but is far slower.
Further arguments go to libFuzzer; the name of a crash file replays it.
"""

import contextlib
import random
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["arcnc_net"]):
    from arcnc_net.protocol.inbox import Inbox
    from arcnc_net.protocol.repair import Recoverer

    from arcnc_net.protocol import layout, messages, wire
    from arcnc_net.protocol.wire.batches import Checksum
    from tests.support.forgery import TOPOLOGY, run_with_forgeries
    from tests.support.virtual import Chaos, VirtualNetwork

IDLE = VirtualNetwork(TOPOLOGY, b"")
IDLE.start("a")


def stranger(data):
    datagram = bytearray(data or b"\0")
    with contextlib.suppress(ValueError):
        Checksum().seal(datagram, len(datagram))
    IDLE.machine("a").receive(layout.Batch(datagram, len(datagram), "stranger", 0.0), 0.0)


PARSERS = {
    layout.HELLO: lambda data: messages.unpack(messages.Hello, data),
    layout.RECEIPT: lambda data: messages.unpack(messages.Receipt, data),
    layout.REPAIR: lambda data: Recoverer(548).recover(1, 0, data, Inbox(64).missing),
    layout.CONTROL: lambda data: list(messages.ControlReader().read(data)),
    layout.DATA: lambda data: wire.read_frame(layout.DATA, data, 0, len(data), 1, len(data)),
}
WHOLE = 255


def parse(data):
    """The first byte picks the parser."""
    if data:
        with contextlib.suppress(wire.PeerError):
            PARSERS.get(data[0], stranger)(data[1:])


def real_datagrams():
    network, samples = VirtualNetwork(TOPOLOGY, bytes(20_000), chaos=Chaos(loss=0.1)), []

    def record(sender, data, size):
        kind, end = data[layout.KIND_AT], size - layout.CHECK_PREFIX - layout.CRC_SIZE
        start = layout.BODY_AT if kind == layout.DATA else layout.PAYLOAD_AT
        samples.extend([bytes([kind]) + data[start:end], bytes([WHOLE]) + data[:size]])
        return data

    network.tap = record
    network.start_all().run()
    return samples


def random_scripts():
    rng = random.Random(0)
    return [bytes(rng.randrange(bound) for bound in (4, *(25, 120, 256, 256) * 6)) for _ in range(20)]


if __name__ == "__main__":
    targets = {"parsers": (parse, real_datagrams), "transfers": (run_with_forgeries, random_scripts)}
    if len(sys.argv) < 2 or sys.argv[1] not in targets:
        sys.exit(__doc__)
    target, samples = targets[sys.argv.pop(1)]
    with tempfile.TemporaryDirectory() as corpus:
        for number, sample in enumerate(samples()):
            Path(corpus, str(number)).write_bytes(sample)
        replaying = any(not argument.startswith("-") for argument in sys.argv[1:])
        atheris.Setup(sys.argv if replaying else [*sys.argv, corpus], target)
        atheris.Fuzz()
