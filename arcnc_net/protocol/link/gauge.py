"""Measures a link's speed, by filling what the stream leaves of it until the rate stops rising.

Filler goes through congestion control as symbols do, behind them, and never above a ceiling.
"""

import math

from arcnc_net.protocol.link import tuning
from arcnc_net.protocol.link.congestion import Tally


class Gauge:
    def __init__(self) -> None:
        self.speed = 0.0  # bytes a second that arrived, at the latest measurement. 0 before the first
        self.until = -math.inf  # it measures until then at most
        self.busy_time = -math.inf  # when the link last held the stream back
        self._ceiling = 0.0
        self._filled = 0.0  # the ceiling allows no filler before then
        self._mark: Tally | None = None
        self._rates: list[float] = []

    def start(self, ceiling: float, round_trip: float, now: float) -> None:
        """A link that has shown plenty of room, and has not been busy since, is left alone."""
        if now >= self.until and (self.busy_time > self.until or self.speed < ceiling / 2):
            self.until = now + tuning.GAUGE_TIME + tuning.GAUGE_ROUND_TRIPS * round_trip
            self._ceiling, self._filled, self._mark, self._rates = ceiling, now, None, []

    def next_time(self, now: float) -> float:
        """When it wants filler sent."""
        return self._filled if now < self.until else math.inf

    def room(self, now: float) -> float:
        """The bytes of filler that may leave now."""
        if not self._filled <= now < self.until:
            return 0.0
        self._filled = max(self._filled, now - tuning.GAUGE_BURST)
        return (now + tuning.GAUGE_BURST - self._filled) * self._ceiling

    def on_sent(self, size: int) -> None:
        if self._ceiling:
            self._filled += size / self._ceiling

    def on_receipt(self, tally: Tally, round_trip: float, now: float) -> None:
        if now >= self.until:
            return
        mark = self._mark = self._mark or tally
        seconds, rates = tally.time - mark.time, self._rates
        datagrams = tally.arrived_datagrams - mark.arrived_datagrams
        if seconds < max(tuning.GAUGE_PERIOD, round_trip) or datagrams < tuning.GAUGE_DATAGRAMS:
            return
        self._mark = tally
        rates.append((tally.arrived_bytes - mark.arrived_bytes) / seconds)
        latest = rates[-3:]
        level = len(latest) == 3 and latest[-1] < latest[0] * tuning.GAUGE_RISE
        if level or rates[-1] * tuning.GAUGE_RISE >= self._ceiling or now + 1.5 * seconds >= self.until:
            speed = sorted(latest)[1] if level else rates[-1]
            if not self.speed / tuning.GAUGE_RISE < speed < self.speed * tuning.GAUGE_RISE:
                self.speed = speed
            self.until = now
