"""A trace in memory. Times are in seconds from its start, and may lie in any of its loops."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from arcnc_net.topology.model import Shaping
from arcnc_net.topology.spelling import listed
from arcnc_net.topology.units import format_bandwidth, format_duration

Numbers = NDArray[np.float64]

# Mahimahi's chance is for an IP packet of 1,500 bytes and a header of 4, where Ethernet's has 14.
CHANCE_PACKET, _CHANCE_BYTES, _HEADER_SAVED = 1500, 1504, 10


class Means(NamedTuple):
    """What a trace comes to. None for what it does not set."""

    bandwidth: float | None
    loss: float | None  # of a sender that keeps the link full
    least_delay: float | None

    @property
    def stated(self) -> dict[str, Any]:
        """Named as the attributes of Shaping."""
        values = {"bandwidth": self.bandwidth, "loss": self.loss, "delay": self.least_delay}
        return {key: value for key, value in values.items() if value is not None}

    def __str__(self) -> str:
        parts = []
        if self.bandwidth is not None:
            parts.append(f"mean speed of {format_bandwidth(self.bandwidth, digits=4)}/s")
        if self.loss is not None:
            parts.append(f"mean loss of {self.loss:.2%}")
        if self.least_delay is not None:
            parts.append(f"least delay of {format_duration(self.least_delay, digits=4)}")
        return listed(parts, "and")

    def over(self, shaping: Shaping) -> Shaping:
        return replace(shaping, **self.stated)


class Service(Protocol):
    """A link's speed, as the bytes that it could have carried since the start."""

    def offered(self, time: float) -> float: ...

    def time_of(self, offered: float) -> float:
        """When `offered` first reaches that."""

    def cost(self, frame: int) -> int:
        """What an Ethernet frame of so many bytes takes of it."""


class Steps:
    """A value that holds from each of `times` until the next."""

    def __init__(self, times: Numbers, values: Numbers, period: float) -> None:
        self._times, self._values, self._period = _items(times), _items(values), period

    def at(self, time: float) -> float:
        return self._values[bisect_right(self._times, time % self._period) - 1]


class Rates:
    """A speed that holds from each of `times` until the next."""

    def __init__(self, times: Numbers, bits_per_second: Numbers, period: float) -> None:
        rates = bits_per_second / 8
        totals = np.concatenate([[0.0], np.cumsum(rates * np.diff(times, append=period))])
        self._times, self._rates, self._totals = _items(times), _items(rates), _items(totals)
        self._period = period

    def offered(self, time: float) -> float:
        loops, rest = divmod(time, self._period)
        row = bisect_right(self._times, rest) - 1
        return loops * self._totals[-1] + self._totals[row] + (rest - self._times[row]) * self._rates[row]

    def time_of(self, offered: float) -> float:
        loops, rest = divmod(offered, self._totals[-1])
        if not rest:
            loops, rest = loops - 1, self._totals[-1]
        row = bisect_left(self._totals, rest) - 1
        return loops * self._period + self._times[row] + (rest - self._totals[row]) / self._rates[row]

    def cost(self, frame: int) -> int:
        return frame


class Chances:
    """As in Mahimahi, small packets share a chance, a packet may span two, and an unused chance is gone."""

    def __init__(self, times: Numbers) -> None:
        self._times = _items(times)

    def offered(self, time: float) -> float:
        loops, rest = divmod(time, self._times[-1])
        return _CHANCE_BYTES * (loops * len(self._times) + bisect_left(self._times, rest))

    def time_of(self, offered: float) -> float:
        loops, place = divmod(int(offered - 1) // _CHANCE_BYTES, len(self._times))
        return loops * self._times[-1] + self._times[place]

    def cost(self, frame: int) -> int:
        return frame - _HEADER_SAVED


@dataclass(frozen=True)
class Trace:
    period: float
    means: Means
    service: Service | None = None
    delays: Steps | None = None
    losses: Steps | None = None
    notes: tuple[str, ...] = ()  # what its reader had to assume
    sha256: str = ""  # of its text


def _items(numbers: Numbers) -> "memoryview[float]":
    """Its items are Python's own floats, which are much quicker than numpy's one at a time."""
    return np.ascontiguousarray(numbers).data.cast("B").cast("d")
