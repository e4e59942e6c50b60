"""Finds a link's rate, and paces to it.

The signal is queueing delay, not loss, so random loss costs nothing. Once a round trip, the rate is set
to the best recent throughput, times a gain that steers the queue towards a few milliseconds. Loss counts
only when it is plainly ours: behind a queue that will not drain, or when it falls as we slow down.
"""

import math
from collections import deque
from typing import NamedTuple

QUANTUM = 0.005  # one burst; smaller ones cost a turn of the event loop each
CATCH_UP = 0.025  # how much of a rest or a late wake-up is made good
# What a burst should find waiting. It keeps the link busy when the next is late, so a host that sends in
# long bursts needs more.
TARGET_QUEUE, TARGET_PER_BURST = 0.003, 0.5
MIN_INTERVAL = 0.04  # shorter ones measure the scheduler
MIN_INTERVAL_DATAGRAMS, BRAKE_DATAGRAMS = 4, 6
MIN_WINDOW, FIRST_WINDOW, SLOW_START_WINDOW = 12, 32, 320  # datagrams
WINDOW_SLACK = 0.07  # receipts wait for their node's turn
FIRST_RATE, MIN_RATE = 8e6, 4e3  # bytes per second; at first the window is the tighter limit
MIN_GAIN = 0.75
MIN_PROBE, MAX_PROBE = 0.08, 1.0  # the step up from an empty queue; it doubles while the link keeps up
IDLE_PROBE = 0.25  # the room left above traffic that the pacer does not hold back
CAPACITY_SAMPLES = 12
BASE_LIFETIME = 20.0  # a route's delay can change
OVERFLOW = 0.6  # behind a queue, less than this arriving means that the buffer overflows
STUBBORN_INTERVALS = 6  # a queue of our own would have drained by then
COMPETE_TIME = 4.0  # then look again whether the other flow has left
MIN_HIDDEN_QUEUE, MAX_PAUSE, PAUSE_PERIOD = 0.008, 0.06, 4.0
CUT, RISE = 0.7, 0.53  # as CUBIC where it mimics Reno: a factor, and datagrams per round trip
LOSSY = 0.001
SUSPECT_LOSS = 0.12  # above the known random loss
LOSS_SAMPLE, LOSS_MEMORY = 200, 500  # datagrams
CEILING_TIME = 2.0


class Tally(NamedTuple):
    """The link's running totals, up to the highest number that the peer has received."""

    time: float  # of its arrival, on the peer's clock
    sent_time: float
    sent_bytes: int
    sent_datagrams: int
    arrived_bytes: int
    arrived_datagrams: int


class Congestion:
    def __init__(self, datagram_size: int) -> None:
        self.rate = FIRST_RATE  # bytes per second
        self.loss = 0.0  # smoothed, of what we send
        self.limited = False  # data has waited for the pacer or the window in this interval
        self._size = datagram_size
        self._tokens = 0.0
        self._refilled = 0.0
        self.burst = QUANTUM  # smoothed, in seconds
        self._start: Tally | None = None
        self._queued_since: Tally | None = None
        self._least_round_trip, self._most_round_trip = math.inf, 0.0  # in this interval
        self._random_loss = 0.0  # smoothed, over the intervals with no long queue
        self._bases: deque[tuple[float, float]] = deque()  # a running minimum of (time, round trip)
        self._throughputs: deque[float] = deque(maxlen=CAPACITY_SAMPLES)
        self._capacity = 0.0
        self._slow_start = FIRST_WINDOW  # a window that doubles each round trip; 0 after the first queue
        self._probe = MAX_PROBE
        self._queue = 0.0
        self._stubborn = 0
        self._rate_before_queue = 0.0
        self._compete_until = 0.0
        self._just_cut = False
        self._paused: tuple[float, float] | None = None  # when, and the base before it
        self._policer = _Policer()

    @property
    def lossy(self) -> bool:
        return self.loss > LOSSY

    def allowance(self, now: float) -> float:
        """The bytes that may leave now."""
        self._tokens = min(self._tokens + (now - self._refilled) * self.rate, CATCH_UP * self.rate)
        self._refilled = now
        return max(self._tokens, QUANTUM * self.rate) if self._tokens >= 0 else 0.0

    def spend(self, size: int) -> None:
        self._tokens -= size
        self.burst += (size / self.rate - self.burst) / 8

    @property
    def next_burst(self) -> float:
        return self._refilled + max(0.0, -self._tokens) / self.rate + 1e-6

    def window(self, response: float) -> int:
        """Datagrams in flight. Pacing sets the rate; this stops us when receipts do, and at the start."""
        measured = min(self.rate, 2 * self._capacity) * (2 * response + WINDOW_SLACK) / self._size
        if self._slow_start:
            return min(self._slow_start, max(SLOW_START_WINDOW, int(measured)))
        return max(MIN_WINDOW, int(measured))

    def on_receipt(self, tally: Tally, round_trip: float, ahead: int, jitter: float, now: float) -> None:
        """The timed datagram had `ahead` bytes of its own burst before it. Waiting for those is no queue."""
        base = self._base(round_trip, now)
        round_trip = max(base, round_trip - ahead / max(self.rate, self._capacity))
        self._least_round_trip = least = min(self._least_round_trip, round_trip)
        self._most_round_trip = max(self._most_round_trip, round_trip)
        # On a slow link one datagram takes long enough to look like a queue.
        target = (
            TARGET_QUEUE + TARGET_PER_BURST * min(self.burst, CATCH_UP) + 2 * self._size / self.rate + jitter
        )
        if self._slow_start:
            self._slow_start = FIRST_WINDOW + tally.arrived_bytes // self._size
            if round_trip - base > 2 * (target - jitter) and self._throughputs:
                self.rate = min(self.rate, max(self._capacity, self._slow_start * self._size / round_trip))
                self._slow_start, self._probe = 0, min(self._probe, IDLE_PROBE)
        self._brake(tally, (round_trip - base) / target, now)
        start = self._start = self._start or tally
        datagrams = tally.sent_datagrams - start.sent_datagrams
        duration = max(tally.time - start.time, tally.sent_time - start.sent_time)
        if duration < max(MIN_INTERVAL, least) or datagrams < MIN_INTERVAL_DATAGRAMS:
            return
        lost = min(datagrams, max(0, datagrams - (tally.arrived_datagrams - start.arrived_datagrams)))
        weight = min(1.0, datagrams / min(tally.sent_datagrams, LOSS_MEMORY))
        self.loss += (lost / datagrams - self.loss) * weight
        arrived = max(0, tally.arrived_bytes - start.arrived_bytes) / duration
        # What was lost at random has been through the link too; what an overflow dropped has not.
        through = (tally.sent_bytes - start.sent_bytes) / duration
        long_queue = self._most_round_trip - base > 2 * target
        if long_queue:
            through = min(through, arrived / max(1 - self._random_loss, OVERFLOW))
        else:
            self._random_loss += (lost / datagrams - self._random_loss) * weight
        if long_queue and lost > (1 - OVERFLOW) * datagrams:
            self.rate = self._capacity = min(self.rate, arrived / MIN_GAIN)
            self._throughputs.clear()
            self._probe, self._slow_start = MIN_PROBE, 0
        elif now < self._compete_until and least - base > target:
            self._compete(lost, least)
        else:
            queue = max(least, round_trip - 2 * target) - base  # the least is slow to show a rising queue
            self._steer(min(through, 2 * arrived), queue, target, max(least, MIN_INTERVAL), now)
        if self.limited and not long_queue:
            self.rate = min(self.rate, self._policer.ceiling(datagrams, lost, arrived, now))
        self.rate = max(self.rate, MIN_RATE)
        if lost and self.limited and now >= self._compete_until:
            self._look_for_hidden_queue(base, least - base, now)
        self._start, self.limited = tally, False
        self._least_round_trip, self._most_round_trip = math.inf, 0.0

    def _brake(self, tally: Tally, queue: float, now: float) -> None:
        """While a queue stands, what arrives is the link's rate. Act on that before the queue overflows."""
        since = self._queued_since = (self._queued_since or tally) if queue > 1 else None
        if since is None or queue < 2 or now < self._compete_until:
            return
        if tally.sent_datagrams - since.sent_datagrams >= BRAKE_DATAGRAMS and tally.time > since.time:
            self.rate = min(self.rate, (tally.sent_bytes - since.sent_bytes) / (tally.time - since.time))
            self.rate, self._queued_since = max(self.rate, MIN_RATE), tally

    def _base(self, round_trip: float, now: float) -> float:
        """The round trip with no queue."""
        bases = self._bases
        while bases and bases[-1][1] >= round_trip:
            bases.pop()
        if not bases or now - bases[-1][0] > 1:
            bases.append((now, round_trip))
        if now - bases[0][0] > BASE_LIFETIME and len(bases) > 1:
            bases.popleft()
        return bases[0][1]

    def _look_for_hidden_queue(self, base: float, queue: float, now: float) -> None:
        """A flow that was here first has its queue inside our base, and we would crowd it out.

        Pause for a moment: if the round trip then falls below the base, there was one.
        """
        time, earlier_base = self._paused or (now - PAUSE_PERIOD / 2, base)
        self._paused = time, earlier_base
        period = PAUSE_PERIOD / 16 if base < 0.85 * earlier_base else PAUSE_PERIOD
        if base > MIN_HIDDEN_QUEUE and now - time > period:
            self._paused = now, base
            self._tokens = min(self._tokens, 0.0) - self.rate * min(queue + base / 2, MAX_PAUSE)

    def _steer(self, through: float, queue: float, target: float, interval: float, now: float) -> None:
        self._compete_until = 0.0
        self._stubborn = self._stubborn + 1 if queue > 2 * target else 0
        samples = self._throughputs
        earlier = max(list(samples)[:-1], default=0.0)  # a change of rate shows one interval late
        if self.limited or self._stubborn or through > earlier:
            samples.append(through)
        # What went through an idle link says little of it; behind a lasting queue, it says all.
        self._capacity = max(list(samples)[-2:] if self._stubborn > 1 else samples, default=through)
        if self._slow_start or queue < target / 2:
            if through > earlier * (1 + self._probe / 3):
                self._probe = min(2 * self._probe, MAX_PROBE)
            elif self.limited:
                self._probe = max(self._probe / 2, MIN_PROBE)
            gain = 1 + (self._probe if self.limited else min(self._probe, IDLE_PROBE))
            self.rate = max(self.rate, self._capacity * gain)
        elif self.limited or self._stubborn:
            self._probe = max(self._probe / 4, MIN_PROBE)
            gain = max(MIN_GAIN, 1 + (target - queue) / (4 * interval))
            self.rate = max(self._capacity * gain, self.rate / 4)
        else:  # even bursts with pauses between them have built a queue
            self.rate = min(self.rate, max(self._capacity * (1 + IDLE_PROBE), self.rate * MIN_GAIN))
        if self._stubborn == 1:
            self._rate_before_queue = through
        elif self._stubborn >= STUBBORN_INTERVALS and queue > 0.8 * self._queue:
            self._stubborn = 0
            self._compete_until = now + COMPETE_TIME
            self.rate = max(self.rate, CUT * self._rate_before_queue)
        self._queue = queue

    def _compete(self, lost: int, round_trip: float) -> None:
        """Another flow fills the queue. Add and cut as TCP does."""
        cut = bool(lost) and not self._just_cut
        if cut:
            self.rate *= CUT
        elif self.limited:
            self.rate += RISE * self._size / round_trip
        self._capacity, self._just_cut = self.rate, cut


class _Policer:
    """Tells random loss from loss that we cause without a queue, by sending only what has been arriving."""

    def __init__(self) -> None:
        self._random_loss = 0.0
        self._datagrams = self._lost = 0
        self._best_arrival = 0.0
        self._ceiling = self._until = 0.0
        self._trial = 0  # samples left in a trial; the first one still holds older traffic

    def ceiling(self, datagrams: int, lost: int, arrived: float, now: float) -> float:
        self._datagrams += datagrams
        self._lost += lost
        self._best_arrival = max(self._best_arrival, arrived)
        if self._datagrams >= LOSS_SAMPLE:
            self._judge(self._lost / self._datagrams, now)
            self._datagrams, self._lost, self._best_arrival = 0, 0, 0.0
        return self._ceiling if now < self._until else math.inf

    def _judge(self, loss: float, now: float) -> None:
        if self._trial:
            self._trial -= 1
            if not self._trial:
                self._random_loss = loss
                if loss > SUSPECT_LOSS / 2:  # slowing down has not helped
                    self._until = now
        elif loss > self._random_loss + SUSPECT_LOSS:
            self._trial, self._ceiling, self._until = 2, self._best_arrival, now + CEILING_TIME
        else:
            self._random_loss = min(self._random_loss, loss + SUSPECT_LOSS / 2)
