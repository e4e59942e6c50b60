"""Congestion control, behind `Controller`. `steering` is the one in use; the other files are its parts."""

from typing import NamedTuple, Protocol


class Tally(NamedTuple):
    """The link's running totals, up to the highest number that the peer has received."""

    time: float  # of its arrival, on the peer's clock
    sent_time: float
    sent_bytes: int
    sent_datagrams: int
    arrived_bytes: int
    arrived_datagrams: int


class Controller(Protocol):
    """All that a sender knows of congestion control. Rates are in bytes a second."""

    bulk: bool  # the traffic is a steady stream, with no bursts that must pass at once

    @property
    def rate(self) -> float:
        """At which it now lets datagrams leave."""

    @property
    def throughput(self) -> float:
        """The most that the link has lately carried. 0 until it is measured."""

    @property
    def queue(self) -> float:
        """The seconds that our own traffic keeps queued in the path. 0 if it cannot tell."""

    @property
    def loss(self) -> float:
        """Smoothed, of what we send."""

    @property
    def lossy(self) -> bool: ...

    @property
    def probing(self) -> bool:
        """It has yet to find the link's limit, so a backlog says nothing of that."""

    @property
    def next_burst(self) -> float:
        """When `allowance` will be above 0."""

    def allowance(self, now: float) -> float:
        """The bytes that may leave now."""

    def window(self, response: float) -> float:
        """The bytes that may be in flight, if receipts take `response` seconds."""

    def doubt(self) -> None:
        """What it has measured is out of date, and may be far too low."""

    def spend(self, size: int, holding: bool) -> None:
        """For a datagram apart from a burst. It is `holding` if data waits for the next burst."""

    def on_sent(self, size: int, waiting: bool, paced: bool) -> None:
        """After each burst: whether more is `waiting`, and whether the allowance held it back."""

    def on_drained(self, size: int, seconds: float) -> None:
        """All `size` bytes in flight were confirmed within `seconds`, and more data waits."""

    def on_receipt(self, tally: Tally, round_trip: float, ahead: int, jitter: float, now: float) -> None:
        """The timed datagram had `ahead` bytes of its own burst before it. Waiting for those is no queue."""
