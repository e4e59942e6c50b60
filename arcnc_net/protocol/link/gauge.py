"""Measures a link's speed on request, by sending filler whenever the link has nothing else to send."""

import math

from arcnc_net.protocol.link.estimate import GROWTH, RATE_ROUNDS, PathEstimate
from arcnc_net.protocol.link.pacer import Pacer
from arcnc_net.protocol.link.tally import Tally
from arcnc_net.topology.model import Shaping

LONGEST_TIME, LONGEST_ROUND_TRIPS = 2.0, 12  # together, the longest that filler is sent


def steadied(known: float, reading: float) -> float:
    """Readings that differ by little count as one, so that a steady link keeps its figure."""
    return known if known / math.sqrt(GROWTH) < reading < known * math.sqrt(GROWTH) else reading


class Gauge:
    def __init__(self, path: PathEstimate) -> None:
        self.speed = 0.0  # bytes a second, at the latest measurement. 0 before the first
        self.filler = 0  # bytes, so far
        self.is_measuring = self.is_filling = False
        self.pacer = Pacer(Shaping())  # holds the filler to the ceiling
        self.ceiling = self.offered = 0.0
        self.tally: Tally | None = None  # of the latest offer
        self._path = path
        self._deadline = -math.inf
        self._last_round = 0

    def start(self, ceiling: float, now: float) -> None:
        """A link that has shown plenty of room, and has not been full since, is left alone."""
        path = self._path
        if path.rounds > self._last_round or self.speed < ceiling / 2:
            self.is_measuring = self.is_filling = True
            self.ceiling = ceiling
            self._deadline = now + LONGEST_TIME + LONGEST_ROUND_TRIPS * path.min_rtt
            self._last_round = path.rounds + RATE_ROUNDS  # by then the estimate has forgotten an old speed

    def offer(self, rate: float, tally: Tally) -> None:
        """Send at this rate until `stop`, whatever the controller says."""
        self.is_filling, self.ceiling, self.offered, self.tally = True, rate, rate, tally

    def review(self, now: float) -> None:
        path = self._path
        settled = path.rounds >= self._last_round and path.saturated
        if settled or GROWTH * path.carried >= self.ceiling or now >= self._deadline:
            self.stop()
            self.speed = steadied(self.speed, path.rate)

    def stop(self) -> None:
        if self.is_filling:
            self.is_measuring = self.is_filling = False
            self.offered, self._last_round = 0.0, self._path.rounds
