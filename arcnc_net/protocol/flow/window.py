"""The end-to-end window: how many bytes of each edge may be under way.

It grows while it holds the source back and no link is busy, and shrinks by the backlog that busy links
report. So it settles where the slowest link always has work, and little waits before it.
"""

import math
from collections import deque

from arcnc_net.protocol.flow import tuning
from arcnc_net.protocol.flow.limits import Limits
from arcnc_net.protocol.link.tuning import LOAD_DATAGRAMS, LOAD_PERIOD


class Window:
    def __init__(self, limits: Limits, most: int, round_trip: float, sheds: bool, now: float) -> None:
        """`round_trip` is the lead block's."""
        row, capacity, slack = limits.row, limits.capacity, limits.slack
        known = capacity < math.inf
        self.sent = self.confirmed = 0
        self.confirm_time = now
        self.rate = capacity if known else 0.0  # smoothed, of what is confirmed
        self.least_round_trip = round_trip
        self._least, self._most = tuning.MIN_ROWS * row, max(most, tuning.MIN_ROWS * row)
        rows = tuning.FIRST_LIVE_ROWS if sheds else tuning.FIRST_ROWS
        self.size = self._bounded(capacity * (round_trip + slack) if known else rows * row)
        self._row = row
        self._slack = slack
        self._sheds = sheds
        self._marks: deque[tuple[int, float, int, float]] = deque()  # (sent, when, confirmed, since when)
        self._round_trips = deque([round_trip], maxlen=3)
        self._limited = False
        self._peak = 0  # in flight, since the last cut
        self._busy_time = now if known else -math.inf
        self._calm_time = self._cut_time = now

    @property
    def in_flight(self) -> int:
        return self.sent - self.confirmed

    @property
    def round_trip(self) -> float:
        """Lately, with queues."""
        return min(self._round_trips)

    @property
    def calm_round_trip(self) -> float:
        """With no more queues than it takes to keep every link at work."""
        return self.least_round_trip + self._slack

    def is_open(self) -> bool:
        size = self.size
        if self._sheds:
            size = max(size, min(2 * self.rate * (self.least_round_trip + tuning.LIVE_SLACK), self._most))
        if self.sent - self.confirmed < size and len(self._marks) < tuning.MAX_CHUNKS:
            return True
        self._limited = True
        return False

    def add(self, size: int, now: float) -> None:
        if not self._marks:
            self.confirm_time = now
        self.sent += size
        self._marks.append((self.sent, now, self.confirmed, self.confirm_time))
        self._peak = max(self._peak, self.sent - self.confirmed)

    def sent_time(self, volume: int) -> float:
        """When the byte after `volume` left. Infinite if none has."""
        return next((time for sent, time, _, _ in self._marks if sent > volume), math.inf)

    def confirm(self, volume: int, now: float) -> None:
        gained = min(volume, self.sent) - self.confirmed
        if gained <= 0:
            return
        self.confirmed += gained
        marks, mark = self._marks, None
        while marks and marks[0][0] <= volume:
            mark = marks.popleft()
        self.confirm_time = now
        if mark and now > mark[1]:
            _, sent, confirmed, since = mark
            self._round_trips.append(now - sent)
            self.least_round_trip = min(self.least_round_trip, now - sent)
            rate = (self.confirmed - confirmed) / (now - since)
            self.rate += (rate - self.rate) / (2 if rate > self.rate else 8)
        useful = self.size < tuning.MAX_ROUND_TRIPS * self.rate * self.calm_round_trip
        if self._limited and useful and now >= self._calm_time:
            doublings = (now - self._busy_time) / max(tuning.GROWTH_DOUBLING, 2 * self.least_round_trip)
            self.size = self._bounded(self.size + gained * min(1.0, tuning.GROWTH * 2 ** min(doublings, 8)))
        self._limited = False

    def hear_load(self, backlog: float, rate: float, now: float) -> None:
        """Both are for one edge of a busy link."""
        period = max(LOAD_PERIOD, min(LOAD_DATAGRAMS * self._row / max(rate, 1), 1.0))
        self._busy_time = now
        backlog -= min(tuning.SPARE_ROWS * self._row, tuning.SPARE_TIME * rate)
        if backlog <= 0:
            return
        self._calm_time = now + 1.5 * period
        if now >= self._cut_time:
            least = rate * self.calm_round_trip
            self.size = self._bounded(min(self.size, max(min(self.size, self._peak) - backlog, least)))
            self._cut_time, self._peak = now + self.round_trip + period, self.in_flight

    def _bounded(self, size: float) -> float:
        return min(max(size, self._least), self._most)
