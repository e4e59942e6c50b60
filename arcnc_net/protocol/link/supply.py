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
    token: object = None  # comes back in `on_fate`, unless it is None


class Supply(Protocol):
    @property
    def waiting(self) -> bool:
        """Whether `take` may have something. Call the link's `wake` when that becomes true."""

    def take(self, most: int, room: int, now: float) -> Cargo | None:
        """At most `most` payloads, of at most `room` bytes each."""

    def on_fate(self, token: object, count: int, arrived: bool, now: float) -> None:
        """So many datagrams of a cargo have arrived, or have been declared lost."""
