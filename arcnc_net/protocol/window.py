"""The end-to-end window, and the number of lanes. Both follow the bandwidth-delay product.

Sizes are in packets of one edge; a step has one for each lane.
"""

import math
from collections import deque
from typing import NamedTuple

MAX_LANES = 4096
MAX_WINDOW = 16384
MAX_WINDOW_BYTES = 32 << 20  # of the stream; this bounds every node's queues
MIN_WINDOW, FIRST_WINDOW = 32, 480
FIRST_LANES = 8

# Each hop may stall for a round trip of its own while it repairs a loss.
ROUND_TRIPS = 3
# On short paths it is timers and the scheduler that stall.
SLACK, MAX_SLACK_PACKETS = 0.7, 4096
# A step is the CPU's batch: some milliseconds of traffic, and no more than four offloaded sends.
BATCH_TIME, MAX_BATCH = 0.015, 176
# A cycle advances one step per trip, so a step must outlast a trip on which each node waits for its next
# burst. Repairs about double that trip.
CYCLE_ROUND_TRIPS, CYCLE_BURSTS, MAX_CYCLE_SLACK_LANES, CYCLE_REPAIR = 1.5, 7, 352, 2
# More steps than this would only queue in front of a cycle.
CYCLE_STEPS = 5
# What a sink may spend on the steps that its decoder keeps. Long links need many lanes, and get more.
HISTORY_BYTES, MAX_HISTORY_BYTES = 12 << 20, 192 << 20
HISTORY_ROUND_TRIP, HISTORY_LINK_ROUND_TRIP = 0.01, 0.0004
# Progress comes in bursts, so a rate is measured over several marks.
MARK_PERIOD, MARKS = 0.1, 4
RATE_SAMPLES = 16
# The first samples measure the construction of the code, not the links, so a guess stands in for them.
MAX_GUESS, GUESSED_SAMPLES = 4000, 8


class Pace(NamedTuple):
    """Of the source's own links, which stand for all others."""

    rate: float  # packets a second
    burst: float  # seconds
    round_trip: float
    lossy: bool


class Window:
    def __init__(self, message_size: int, cyclic: bool) -> None:
        self.packets = FIRST_WINDOW
        self.confirmed_steps = 0  # the slowest sink has finished this many
        self._message_size = message_size
        self._cyclic = cyclic
        self._most = max(FIRST_WINDOW, min(MAX_WINDOW, MAX_WINDOW_BYTES // message_size))
        self._lanes = FIRST_LANES
        self._history_bytes: float = HISTORY_BYTES
        self._steps: deque[tuple[int, float]] = deque()  # in flight: (lanes, when sent)
        self._sent = self._confirmed = 0
        self._round_trip = math.inf  # the least in this epoch, so our own queues never inflate it
        self._marks: deque[tuple[float, int]] = deque(maxlen=MARKS)  # (time, packets confirmed)
        self._rates: deque[float] = deque(maxlen=RATE_SAMPLES)

    @property
    def is_empty(self) -> bool:
        return not self._steps

    def is_open(self, constructing: bool) -> bool:
        if self._cyclic and not constructing and len(self._steps) >= CYCLE_STEPS:
            return False
        return self._sent - self._confirmed < self.packets

    def lanes(self, constructing: bool, kept_steps: int) -> int:
        """For the next step, if sinks keep `kept_steps` received and decoded steps."""
        if constructing:  # sinks judge a step when all of it is there, so a large one would delay the ACK
            return FIRST_LANES
        affordable = int(self._history_bytes / (2 * self._message_size * (kept_steps + 1)))
        return max(1, min(self._lanes, affordable))

    def sent(self, lanes: int, now: float) -> None:
        self._steps.append((lanes, now))
        self._sent += lanes

    def confirm(self, steps: int, now: float) -> bool:
        """Return whether there is a new measure of the rate, to `resize` by."""
        if steps <= self.confirmed_steps or not self._steps:
            return False
        while self.confirmed_steps < steps and self._steps:
            lanes, sent = self._steps.popleft()
            self.confirmed_steps += 1
            self._confirmed += lanes
            self._round_trip = min(self._round_trip, now - sent)
        marks = self._marks
        # The first step's round trip includes each node's planning of the code.
        if self.confirmed_steps < 2 or (marks and now - marks[-1][0] < max(self._round_trip, MARK_PERIOD)):
            return False
        self._rates.append((self._confirmed - marks[0][1]) / (now - marks[0][0]) if marks else 0.0)
        marks.append((now, self._confirmed))
        return True

    def resize(self, pace: Pace) -> None:
        rate = max(*self._rates, min(pace.rate, MAX_GUESS) if len(self._rates) <= GUESSED_SAMPLES else 0)
        scale = max(1.0, self._round_trip / HISTORY_ROUND_TRIP, pace.round_trip / HISTORY_LINK_ROUND_TRIP)
        self._history_bytes = min(HISTORY_BYTES * scale, MAX_HISTORY_BYTES)
        if self._cyclic:
            slack = min(rate * CYCLE_BURSTS * pace.burst, MAX_CYCLE_SLACK_LANES)
            lanes = (rate * CYCLE_ROUND_TRIPS * self._round_trip + slack) * (
                CYCLE_REPAIR if pace.lossy else 1
            )
        else:
            lanes = min(rate * BATCH_TIME, MAX_BATCH)
        lanes = min(max(lanes, FIRST_LANES), MAX_LANES, self._most / 3)
        # Lanes that close must first be flushed with padding, so they close only on a clear fall.
        if lanes > self._lanes or lanes < self._lanes / 3:
            self._lanes = int(lanes)
        wanted = rate * ROUND_TRIPS * self._round_trip + min(rate * SLACK, MAX_SLACK_PACKETS)
        self.packets = int(min(max(wanted + 3 * self._lanes, MIN_WINDOW), self._most))
