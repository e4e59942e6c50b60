import msgpack
import pytest

from arcnc_net.protocol.wire.layout import PeerError
from arcnc_net.protocol.wire.messages import (
    MAX_MESSAGE_BYTES,
    Clock,
    ControlReader,
    Inlet,
    Outlet,
    Part,
    Progress,
    SchemeMessage,
    pack_control,
)


def test_messages_may_be_cut_anywhere():
    part = Part((7,), None, (Inlet(7, 0, 0),), (Outlet(8, 0, 3, (0,), (), 0, b"\1"),))
    messages = [SchemeMessage(3, True, (1, "not yet")), part, Clock(-1.5, 0.25)]
    stream = b"".join(map(pack_control, messages))
    for cut in range(len(stream)):
        reader = ControlReader()
        read = [*reader.read(stream[:cut]), *reader.read(stream[cut:])]
        assert read == messages and list(map(type, read)) == [SchemeMessage, Part, Clock]


@pytest.mark.parametrize(
    "stream",
    [
        b"\xdd\x7f\xff\xff\xff",  # an array of two billion items
        b"\x91" * 5000,
        b"\x92\x00\x90",
        b"\x92\x63\x90",
        b"\xc6\x7f\xff\xff\xff" + bytes(MAX_MESSAGE_BYTES),
        msgpack.packb([{}, {1: 2}]),
        pack_control(Progress(1, -1, 0)),
        pack_control(Progress(True, 1, 0)),
        b"\x92\x21" + b"\x91" * 600 + b"\x00",  # a scheme's, and too deep to pass on
        pack_control(Clock(float("nan"), 0.0)),
        pack_control(Part((), None, ((1, 2),), ())),
    ],
    ids=range(11),
)
def test_control_messages_are_bounded_and_typed(stream):
    reader = ControlReader()
    with pytest.raises(PeerError):
        for at in range(0, len(stream), 1400):
            list(reader.read(stream[at : at + 1400]))
