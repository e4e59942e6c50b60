"""Datagrams at a constant rate, for latency experiments."""

import math
import secrets
from typing import NamedTuple

from arcnc_net.daemon.inputs.base import Wake
from arcnc_net.daemon.inputs.file import random_bytes
from arcnc_net.daemon.inputs.live import SheddingInput
from arcnc_net.daemon.support.clock import Timer
from arcnc_net.daemon.support.records import HEAD, MAX_DATAGRAM
from arcnc_net.errors import InputError
from arcnc_net.topology.units import parse_bandwidth, parse_duration, parse_size

FOREVER = "forever"  # as a duration: until the source is stopped
NUMBER_BYTES = 8
MAX_BURST = 16384  # the most made up for at once, so that an impossible rate cannot hold the loop


class Traffic(NamedTuple):
    rate: float  # bit/s of payload
    size: int = 1000
    duration: float = 5.0

    @property
    def interval(self) -> float:
        return 8 * self.size / self.rate

    @property
    def datagrams(self) -> int:
        return max(1, round(min(self.duration / self.interval, 2**62)))


def parse_cbr(text: str) -> Traffic:
    """Reads `10Mbit,size=1000,duration=5s`."""
    rate, *options = text.split(",")
    traffic = Traffic(parse_bandwidth(rate))
    for option in options:
        key, _, value = option.partition("=")
        if key.strip() == "size":
            traffic = traffic._replace(size=parse_size(value))
        elif key.strip() == "duration":
            traffic = traffic._replace(
                duration=math.inf if value.strip() == FOREVER else parse_duration(value)
            )
        else:
            raise InputError(f'unknown option "{option}". Write it like cbr:10Mbit,size=1000,duration=5s')
    if not 1 <= traffic.size <= MAX_DATAGRAM:
        raise InputError(f"size must be from 1 to {MAX_DATAGRAM} bytes, not {traffic.size}")
    if traffic.duration <= 0:
        raise InputError("duration must be more than 0 s")
    return traffic


class ConstantRateInput(SheddingInput):
    """Each datagram starts with its number, so that a receiver can tell which were dropped."""

    def __init__(self, traffic: Traffic, seed: int | None, wake: Wake) -> None:
        super().__init__("cbr.bin", wake)
        self.endless = traffic.duration == math.inf
        self._traffic = traffic
        filler_size = max(0, traffic.size - NUMBER_BYTES)
        self._filler = bytes(random_bytes(secrets.randbits(64) if seed is None else seed, 0, filler_size))
        self._timer: Timer | None = None

    def start(self) -> None:
        if self._started is None:
            super().start()
            self._timer = self._clock.call_later(0, self._tick, self._started)

    def close(self) -> None:
        if self._timer:
            self._timer.cancel()
        super().close()

    def _tick(self, origin: float) -> None:
        if self._stopped:
            return
        traffic, now = self._traffic, self._clock.time()
        # The nanosecond keeps rounding from putting off the datagram whose timer this is.
        due = min(traffic.datagrams, int((now - origin + 1e-9) / traffic.interval) + 1)
        if (missed := due - MAX_BURST - self._next_number) > 0:
            self._count_dropped(missed)
            self._next_number += missed
            self.offered += missed * (HEAD.size + traffic.size)
        for number in range(self._next_number, due):
            datagram = (number % 2**64).to_bytes(NUMBER_BYTES, "big")[-traffic.size :] + self._filler
            self._enqueue(datagram, origin + number * traffic.interval)
            self._shed(now)
        if due == traffic.datagrams:
            self.stop()
        else:
            wait = origin + due * traffic.interval - self._clock.time()
            self._timer = self._clock.call_later(wait, self._tick, origin)
            self._wake()
