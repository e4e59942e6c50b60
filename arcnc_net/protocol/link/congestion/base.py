"""What a sender knows of congestion control."""

from abc import ABC, abstractmethod
from typing import ClassVar

from arcnc_net.protocol.link.estimate import PathEstimate

INITIAL_RTT = 0.333  # until the first sample (RFC 9002, section 6.2.2)


class Controller(ABC):
    """It is told what was sent, what arrived and what was lost, and answers with a pacing rate and a window.

    Sizes are in bytes and times in seconds. `path` is always up to date.
    """

    name: ClassVar[str]

    def __init__(self, path: PathEstimate) -> None:
        self.path = path

    @abstractmethod
    def pacing_rate(self) -> float:
        """The bytes that may leave each second."""

    @abstractmethod
    def window(self) -> float:
        """The bytes that may be in flight. One datagram may always leave when none is."""

    def on_sent(self, size: int, now: float) -> None:  # noqa: B027 (each of these four is optional)
        """So many bytes have left."""

    def on_arrived(self, size: int, sent_time: float, now: float) -> None:  # noqa: B027
        """A receipt has confirmed so many bytes, which left at `sent_time`."""

    def on_lost(self, size: int, sent_time: float, now: float) -> None:  # noqa: B027
        """So many bytes, which left at `sent_time`, have been declared lost."""

    def on_round(self, now: float) -> None:  # noqa: B027
        """A round has ended, and `path` has its rate and its loss."""
