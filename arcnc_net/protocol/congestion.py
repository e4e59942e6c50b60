"""Finds a link's rate, and paces to it.

The signal is queueing delay, not loss, so random loss costs nothing. Once a round trip, the rate is set
to what went through the link, times a gain that steers the queue towards a few milliseconds. Loss counts
in two cases only: when a queue will not drain, another flow is filling it, and we compete as TCP does;
and when loss falls as we slow down, it is a policer's or a shallow buffer's.
"""

import math
from collections import deque
from typing import NamedTuple

TARGET_QUEUE = 0.005  # enough to keep the link busy while a loaded host is late
MIN_INTERVAL = 0.015  # shorter ones measure the scheduler
MIN_INTERVAL_DATAGRAMS = 4
MIN_GAIN, MAX_GAIN = 0.7, 2.0
FIRST_PROBE = 0.04  # the first step up from an empty queue; each further one doubles
FIRST_WINDOW = 32  # datagrams
MIN_RATE = 4000.0  # bytes per second
QUANTUM = 0.003  # one burst; the event loop's timers are no finer than a millisecond
CATCH_UP = 0.006  # how much of a late wake-up is made good
BASE_LIFETIME = 20.0  # a route's delay can change
STUBBORN_INTERVALS = 5  # a queue of our own would have drained by then
COMPETE_TIME = 4.0  # then look again whether the other flow has left
SUSPECT_LOSS = 0.12  # above the known random loss
LOSS_SAMPLE = 200  # datagrams


class Tally(NamedTuple):
    """The link's running totals, up to the highest number that the peer has received."""

    time: float  # of its arrival, on the peer's clock
    sent_time: float
    sent_bytes: int
    sent_datagrams: int
    arrived_datagrams: int


class Congestion:
    def __init__(self, datagram_size: int) -> None:
        self.rate = FIRST_WINDOW * datagram_size / MIN_INTERVAL  # bytes per second
        self.loss = 0.0  # smoothed, of what we send
        self.limited = False  # data has waited for the pacer or the window in this interval
        self._size = datagram_size
        self._tokens = 0.0
        self._refilled = 0.0
        self._start: Tally | None = None
        self._least_round_trip = math.inf  # in this interval
        self._bases: deque[tuple[float, float]] = deque()  # a running minimum of (time, round trip)
        self._measured = False
        self._probe = MAX_GAIN - 1
        self._stubborn = 0
        self._rate_before_queue = self.rate
        self._compete_until = 0.0
        self._just_cut = False
        self._policer = _Policer()

    def allowance(self, now: float) -> float:
        """The bytes that may leave now."""
        self._tokens = min(self._tokens + (now - self._refilled) * self.rate, CATCH_UP * self.rate)
        self._refilled = now
        return self._tokens + QUANTUM * self.rate if self._tokens >= 0 else 0.0

    def spend(self, size: int) -> None:
        self._tokens -= size

    @property
    def next_burst(self) -> float:
        return self._refilled + max(0.0, -self._tokens) / self.rate + 1e-6

    def window(self, response: float) -> int:
        """Datagrams in flight. Pacing sets the rate; this only stops us when receipts do."""
        if not self._measured:
            return FIRST_WINDOW
        return max(8, int(self.rate * (2 * response + 0.03) / self._size))

    def on_receipt(self, tally: Tally, round_trip: float, jitter: float, now: float) -> None:
        while self._bases and self._bases[-1][1] >= round_trip:
            self._bases.pop()
        if not self._bases or now - self._bases[-1][0] > 1:
            self._bases.append((now, round_trip))
        if now - self._bases[0][0] > BASE_LIFETIME and len(self._bases) > 1:
            self._bases.popleft()
        self._least_round_trip = least = min(self._least_round_trip, round_trip)
        start = self._start = self._start or tally
        datagrams = tally.sent_datagrams - start.sent_datagrams
        duration = max(tally.time - start.time, tally.sent_time - start.sent_time)
        if duration < max(MIN_INTERVAL, least) or datagrams < MIN_INTERVAL_DATAGRAMS:
            return
        lost = min(datagrams, max(0, datagrams - (tally.arrived_datagrams - start.arrived_datagrams)))
        self.loss += (lost / datagrams - self.loss) * min(1.0, datagrams / min(tally.sent_datagrams, 500))
        through = (tally.sent_bytes - start.sent_bytes) / duration
        # On a slow link one datagram takes long enough to look like a queue.
        target = TARGET_QUEUE + 2 * self._size / self.rate + jitter
        queue = least - self._bases[0][1]
        if now < self._compete_until and queue > target:
            self._compete(lost, least)
        else:
            self._steer(through, queue, target, max(least, MIN_INTERVAL), now)
        if self.limited:
            self.rate = min(self.rate, self._policer.ceiling(datagrams, lost, through))
        self.rate = max(self.rate, MIN_RATE)
        self._start, self._least_round_trip, self.limited = tally, math.inf, False

    def _steer(self, through: float, queue: float, target: float, interval: float, now: float) -> None:
        self._compete_until = 0.0
        gain = max(MIN_GAIN, 1 + (target - queue) / (2 * interval))
        if queue < target / 2:
            self.rate = max(self.rate, through * min(MAX_GAIN, max(gain, 1 + self._probe)))
            if self.limited:
                self._probe = min(2 * self._probe, MAX_GAIN - 1)
        elif self.limited or queue > 2 * target:
            self._probe = FIRST_PROBE
            self.rate = max(through * gain, self.rate / 4)
        self._measured = self._measured or self.limited
        if queue <= 2 * target:
            self._stubborn = 0
            return
        if self._stubborn == 0:
            self._rate_before_queue = through
        self._stubborn += 1
        if self._stubborn >= STUBBORN_INTERVALS:
            self._stubborn = 0
            self._compete_until = now + COMPETE_TIME
            self.rate = max(self.rate, self._rate_before_queue)

    def _compete(self, lost: int, round_trip: float) -> None:
        """Additive increase and multiplicative decrease, with CUBIC's factor."""
        cut = bool(lost) and not self._just_cut
        if cut:
            self.rate *= 0.7
        elif self.limited:
            self.rate += self._size / round_trip
        self._just_cut = cut


class _Policer:
    """Tells random loss from loss that we cause without a queue, by sending only what has been arriving."""

    def __init__(self) -> None:
        self._random_loss = 0.0
        self._datagrams = self._lost = 0
        self._ceiling = math.inf
        self._trial = 0  # samples left in a trial; the first one still holds older traffic

    def ceiling(self, datagrams: int, lost: int, through: float) -> float:
        self._datagrams += datagrams
        self._lost += lost
        if self._datagrams < LOSS_SAMPLE:
            return self._ceiling
        loss = self._lost / self._datagrams
        self._datagrams = self._lost = 0
        if self._trial:
            self._trial -= 1
            if not self._trial:
                self._random_loss = loss
        elif loss > self._random_loss + SUSPECT_LOSS:
            self._trial = 2
            self._ceiling = through * max(0.25, 1 - loss)
        else:
            self._random_loss = min(self._random_loss, loss + SUSPECT_LOSS / 2)
            self._ceiling *= 1.1
        return self._ceiling
