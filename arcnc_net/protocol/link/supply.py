"""How a link's user gives it data: the link asks for it, whenever congestion control lets some leave."""

from dataclasses import dataclass
from typing import Protocol

from arcnc_net.protocol.wire.datagrams import Frame


@dataclass(slots=True)
class Cargo:
    """A frame of kind DATA goes into the data stream. One of kind DATAGRAM is sent once."""

    frame: Frame
    symbols: int  # for the accounts: the bytes in each of its datagrams that are symbols
    headers: int  # and those that describe them. The rest is framing
    serial: int = 0  # of a DATAGRAM frame: the user's number for its first datagram. The others follow it


class Supply(Protocol):
    @property
    def waiting(self) -> bool:
        """Whether `take` may have something. Call the link's `wake` when that becomes true."""

    def take(self, most: int, room: int, now: float) -> Cargo | None:
        """At most `most` payloads, of at most `room` bytes each."""

    def on_fate(self, serial: int, count: int, arrived: bool, now: float) -> None:
        """So many datagrams, from this serial on, have arrived, or have been declared lost."""
