"""The end-to-end window: how many bytes may be under way.

It is a few loops' worth at the rate that the links allow, so every link always has work. It bounds the
memory of all nodes. Credit is end to end, because credit on each hop can deadlock a cycle.
"""

import math
from collections import deque
from typing import NamedTuple

from arcnc_net.protocol.schemes import tuning
from arcnc_net.protocol.schemes.pace import Pace

MAX_CHUNKS = 16384  # in flight, so that block numbers cannot wrap


class _Mark(NamedTuple):
    sent: int  # with this chunk
    time: float


class Window:
    def __init__(self, pace: Pace, now: float) -> None:
        self.sent = self.confirmed = 0
        self.carried = 0.0  # bytes a second that were confirmed, in the better of the last two rounds
        self.rounds = 0
        self.full_time = -math.inf  # when it last held the source back
        self._marks: deque[_Mark] = deque()
        self._round_trips: deque[float] = deque([0.0], maxlen=3)
        self._round = _Mark(0, now)  # the round ends when this is confirmed, and a loop has passed
        self._round_confirmed = 0
        self._last_rate = 0.0
        self.follow(pace)

    @property
    def in_flight(self) -> int:
        return self.sent - self.confirmed

    def round_trip(self, now: float) -> float:
        """From sending to confirmation, with all queues. It grows while nothing is confirmed."""
        return max(self._round_trips[-1], now - self._marks[0].time if self._marks else 0.0)

    @property
    def lateness(self) -> float:
        """By how much confirmations have lately taken longer than the links' estimates explain."""
        return max(0.0, min(self._round_trips) - self.pace.loop - tuning.LIGHT_PROGRESS_PERIOD)

    def follow(self, pace: Pace) -> None:
        self.pace = pace
        # What the sinks have confirmed outranks an estimate that is too low.
        self.rate = max(self.carried, pace.capacity if pace.capacity < math.inf else tuning.FIRST_RATE)
        wanted = max(pace.loops * self.rate * pace.loop, pace.least_rows * pace.row)
        self.size = min(wanted, tuning.MAX_WINDOW_BYTES // pace.scale)

    def is_open(self, now: float) -> bool:
        if self.sent - self.confirmed < self.size and len(self._marks) < MAX_CHUNKS:
            return True
        self.full_time = now
        return False

    def add(self, size: int, now: float) -> None:
        self.sent += size
        self._marks.append(_Mark(self.sent, now))

    def confirm(self, volume: int, now: float) -> None:
        self.confirmed = max(self.confirmed, min(volume, self.sent))
        marks, mark = self._marks, None
        while marks and marks[0].sent <= volume:
            mark = marks.popleft()
        if mark:
            self._round_trips.append(now - mark.time)
        if self.confirmed > self._round.sent and now >= self._round.time + self.pace.loop:
            rate = (self.confirmed - self._round_confirmed) / (now - self._round.time)
            self.carried, self._last_rate = max(rate, self._last_rate), rate
            self._round, self._round_confirmed = _Mark(self.sent, now), self.confirmed
            self.rounds += 1
            self.follow(self.pace)
