"""Coverage-guided fuzzing of all that reads the wire: `python -m fuzz.wire -max_total_time=600`.

The first byte picks the target. Whole transfers with forged datagrams reach the machines behind the
checksum, but are slow, so most inputs go straight to one parser.
"""

import contextlib
import sys

import atheris

with atheris.instrument_imports(include=["arcnc_net"]):
    from arcnc_net.protocol import layout, messages, wire
    from arcnc_net.protocol.batches import Checksum
    from arcnc_net.protocol.inbox import Inbox
    from arcnc_net.protocol.repair import Recoverer
    from tests.support.forgery import TOPOLOGY, run_with_forgeries
    from tests.support.virtual import VirtualNetwork

IDLE = VirtualNetwork(TOPOLOGY, b"")
IDLE.start("a")


def stranger(data):
    datagram = bytearray(data or b"\0")
    with contextlib.suppress(ValueError):
        Checksum().seal(datagram, len(datagram))
    IDLE.machine("a").receive(layout.Batch(datagram, len(datagram), "stranger", 0.0), 0.0)


PARSERS = [
    stranger,
    lambda data: list(messages.ControlReader().read(data)),
    lambda data: messages.unpack(messages.Hello, data),
    lambda data: messages.unpack(messages.Receipt, data),
    lambda data: wire.read_frame(layout.DATA, data, 0, len(data), 1, len(data)),
    lambda data: Recoverer(548).recover(1, 0, data, Inbox(64).missing),
]


def one_input(data):
    if data[:1] == b"\xff":
        run_with_forgeries(data[1:])
    elif data:
        with contextlib.suppress(wire.PeerError):
            PARSERS[data[0] % len(PARSERS)](data[1:])


if __name__ == "__main__":
    atheris.Setup(sys.argv, one_input)
    atheris.Fuzz()
