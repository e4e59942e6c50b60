"""What a node knows of the session at the other end of a link, for as long as one connection lasts."""

from collections.abc import Iterator
from typing import NamedTuple

from arcnc_net.protocol.wire.datagrams import Frame
from arcnc_net.protocol.wire.layout import CONTROL, DATA, DATAGRAM
from arcnc_net.protocol.wire.messages import Clock, ControlReader, Message, Notice
from arcnc_net.protocol.wire.pieces import Piece, read_pieces


class ClockReading(NamedTuple):
    session: int
    clock: Clock
    time: float  # when the neighbour said so


class Neighbour:
    def __init__(self) -> None:
        self.notice: Notice | None = None  # what it now sends belongs to this notice's epoch
        self.clock: ClockReading | None = None
        self.estimates = 0  # how many summaries its link has had
        self.loss = 0  # of its link, as this node's record has it
        self.epoch: tuple[int, int] | None = None  # the key of its latest notice
        self._control = ControlReader()
        self._abandoned = False  # it has left that epoch, and has not repeated some of its symbols

    def read(self, frames: list[Frame]) -> Iterator[Piece | Frame | Message]:
        """Raises PeerError."""
        for frame in frames:
            if frame.kind == DATA:
                if not frame.body:
                    self._abandoned = True
                elif not self._abandoned:
                    yield from read_pieces(frame)
            elif frame.kind == DATAGRAM:
                yield frame
            elif frame.kind == CONTROL:
                for message in self._control.read(bytes(frame.body)):
                    if isinstance(message, Notice) and message.key != self.epoch:
                        self.epoch, self._abandoned = message.key, False
                    yield message
