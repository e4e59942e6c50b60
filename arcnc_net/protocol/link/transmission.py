"""Datagrams that are sealed and ready for the socket, with what the accounts need to know of them."""

from dataclasses import dataclass, field
from typing import Any

from arcnc_net.protocol.wire import layout

MAX_JOINED = 1 << 16  # bytes; to copy more costs more than a send of their own

_CARGO = layout.DATA, layout.DATAGRAM
_REPAIRS = layout.REPAIR, layout.CONTROL + layout.RESENT, layout.DATA + layout.RESENT


@dataclass(slots=True)
class Share:
    """So many datagrams in a row, which each hold these bytes of symbols and of headers."""

    datagrams: int
    symbols: int
    headers: int


@dataclass(slots=True)
class Transmission:
    """Datagrams of one kind and size, end to end."""

    kind: int
    data: bytearray
    size: int
    shares: list[Share] = field(default_factory=list)  # only of cargo that is sent for the first time
    address: Any = None  # None: the address that the configuration gives for the peer

    @property
    def count(self) -> int:
        return len(self.data) // self.size

    def split(self, count: int) -> tuple["Transmission", "Transmission"]:
        """The first `count` datagrams, and the rest."""
        first, rest, left = [], [], count
        for share in self.shares:
            taken = min(share.datagrams, left)
            left -= taken
            first.append(Share(taken, share.symbols, share.headers))
            rest.append(Share(share.datagrams - taken, share.symbols, share.headers))
        cut = count * self.size
        return (
            Transmission(self.kind, self.data[:cut], self.size, first, self.address),
            Transmission(self.kind, self.data[cut:], self.size, rest, self.address),
        )

    def tally(self, totals: dict[str, int]) -> bool:
        """Add its bytes to the totals by kind. Return whether they are cargo, sent for the first time."""
        rest = len(self.data)
        if self.kind not in _CARGO:
            totals["repair" if self.kind in _REPAIRS else "control"] += rest
            return False
        for share in self.shares:
            totals["symbols"] += share.datagrams * share.symbols
            rest -= share.datagrams * (share.symbols + share.headers)
            if share.headers:
                totals["kernel_headers"] += share.datagrams * share.headers
        totals["framing"] += rest
        return True
