"""The end-to-end window, and the number of lanes. Both follow the bandwidth-delay product.

Sizes are in packets of one edge; a step has one for each lane.
"""

import math
from collections import deque

MAX_LANES = 4096
MAX_WINDOW = 16384
MAX_WINDOW_BYTES = 32 << 20  # of the stream; this bounds every node's queues
MIN_WINDOW, FIRST_WINDOW = 32, 160
FIRST_LANES = 8

# Each hop may stall for a round trip of its own while it repairs a loss.
ROUND_TRIPS = 3
# On short paths it is timers and the scheduler that stall.
SLACK, MAX_SLACK_PACKETS = 0.08, 1024
# A step is the CPU's batch: a few milliseconds of traffic, and no more than four offloaded sends.
BATCH_TIME, MAX_BATCH = 0.01, 176
# A cycle advances one step per trip, so a step must outlast a trip that includes a repair.
CYCLE_ROUND_TRIPS, CYCLE_SLACK, MAX_CYCLE_SLACK_LANES = 2, 0.015, 88
# More steps than this would only queue in front of a cycle.
CYCLE_STEPS = 5
# What a sink may spend on the steps that its decoder keeps; more where the round trip asks for it.
HISTORY_BYTES, HISTORY_ROUND_TRIP, MAX_HISTORY_BYTES = 12 << 20, 0.005, 192 << 20
MIN_SAMPLE_TIME = 0.02
RATE_SAMPLES = 16
# The first samples measure the construction of the code, not the links, so a guess stands in for them.
FIRST_RATE, FIRST_SAMPLES = 2500, 4


class Window:
    def __init__(self, message_size: int, cyclic: bool) -> None:
        self.packets = FIRST_WINDOW
        self.confirmed_steps = 0  # the slowest sink has finished this many
        self._message_size = message_size
        self._cyclic = cyclic
        self._most = max(FIRST_WINDOW, min(MAX_WINDOW, MAX_WINDOW_BYTES // message_size))
        self._lanes = FIRST_LANES
        self._steps: deque[tuple[int, float]] = deque()  # in flight: (lanes, when sent)
        self._in_flight = 0
        self._round_trip = math.inf  # the least in this epoch, so our own queues never inflate it
        self._rates: deque[float] = deque(maxlen=RATE_SAMPLES)
        self._sample_start: float | None = None
        self._sample_packets = 0

    def is_open(self, constructing: bool) -> bool:
        if self._cyclic and not constructing and len(self._steps) >= CYCLE_STEPS:
            return False
        return self._in_flight < self.packets

    def lanes(self, kept_steps: int) -> int:
        """For the next step, if sinks keep `kept_steps` received and decoded steps."""
        scale = max(1.0, self._round_trip / HISTORY_ROUND_TRIP) if self._rates else 1.0
        budget = min(HISTORY_BYTES * scale, MAX_HISTORY_BYTES)
        return max(1, min(self._lanes, int(budget / (2 * self._message_size * (kept_steps + 1)))))

    def sent(self, lanes: int, now: float) -> None:
        self._steps.append((lanes, now))
        self._in_flight += lanes

    def confirm(self, steps: int, now: float) -> None:
        while self.confirmed_steps < steps and self._steps:
            lanes, sent = self._steps.popleft()
            self.confirmed_steps += 1
            self._in_flight -= lanes
            self._sample_packets += lanes
            self._round_trip = min(self._round_trip, now - sent)
            if self._sample_start is None:
                self._sample_start = sent
        if self._sample_start is not None and now - self._sample_start >= max(
            self._round_trip, MIN_SAMPLE_TIME
        ):
            self._rates.append(self._sample_packets / (now - self._sample_start))
            self._sample_start, self._sample_packets = now, 0
            self._resize(max(*self._rates, FIRST_RATE * (len(self._rates) <= FIRST_SAMPLES)))

    def _resize(self, rate: float) -> None:
        if self._cyclic:
            lanes = rate * CYCLE_ROUND_TRIPS * self._round_trip + min(
                rate * CYCLE_SLACK, MAX_CYCLE_SLACK_LANES
            )
            lanes = min(max(lanes, FIRST_LANES), MAX_LANES, self._most / 3)
        else:
            lanes = min(max(rate * BATCH_TIME, FIRST_LANES), MAX_BATCH, self._most / 3)
        # Lanes that close must first be flushed with padding, so they close only on a clear fall.
        if lanes > self._lanes or lanes < self._lanes / 3:
            self._lanes = int(lanes)
        wanted = (
            rate * ROUND_TRIPS * self._round_trip + min(rate * SLACK, MAX_SLACK_PACKETS) + 3 * self._lanes
        )
        self.packets = int(min(max(wanted, MIN_WINDOW), self._most))
