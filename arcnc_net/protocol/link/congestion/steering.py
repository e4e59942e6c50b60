"""Finds a link's rate.

The signal is queueing delay, not loss, so random loss costs nothing. Once an *interval*, about a round
trip, the rate is set to the best recent throughput, times a gain that steers the queue towards a target
of a few milliseconds. Loss counts only when it is plainly ours: behind a queue that will not drain, or
when it falls as we slow down.
"""

import math
from collections import deque
from typing import NamedTuple

from arcnc_net.protocol.link.congestion import Tally
from arcnc_net.protocol.link.congestion.base_delay import BaseDelay
from arcnc_net.protocol.link.congestion.pacer import CATCH_UP, Pacer
from arcnc_net.protocol.link.congestion.policer import Policer

# What a burst should find waiting. It keeps the link busy when the next is late, so a host that sends in
# long bursts needs more.
TARGET_QUEUE, TARGET_PER_BURST = 0.003, 0.5
MIN_INTERVAL = 0.04  # shorter ones measure the scheduler
MIN_INTERVAL_DATAGRAMS, BRAKE_DATAGRAMS = 4, 6
MIN_WINDOW, FIRST_WINDOW, SLOW_START_WINDOW = 12, 32, 320  # datagrams
WINDOW_SLACK = 0.07  # receipts wait for their node's turn
FIRST_RATE, MIN_RATE = 1e8, 100.0  # bytes per second; at first the window is the tighter limit
MIN_GAIN = 0.75
MIN_PROBE, MAX_PROBE = 0.08, 1.0  # the step up from an empty queue; it doubles while the link keeps up
IDLE_PROBE = 0.25  # the room left above traffic that the pacer does not hold back
FIRST_ROOM, ROOM = 3.0, 1.5  # times the throughput, at most, for bulk: before the first queue, and after it
DOUBT = 4.0  # times what it last measured, the least at which it starts again after a pause
BURSTY = 0.4  # traffic that uses less of the rate than this, and yet has to wait
CAPACITY_SAMPLES = 12
OVERFLOW = 0.6  # behind a queue, less than this arriving means that the buffer overflows
COLLAPSE = 0.1  # of the throughput; a link that carries less has changed, and is not just busy
STUBBORN_INTERVALS = 6  # a queue of our own would have drained by then
COMPETE_TIME = 4.0  # then look again whether the other flow has left
CUT, RISE = 0.7, 0.53  # as CUBIC where it mimics Reno: a factor, and datagrams per round trip
LOSSY = 0.001
LOSS_MEMORY = 500  # datagrams


class Interval(NamedTuple):
    datagrams: int
    lost: int
    sent: float  # bytes per second
    arrived: float

    @classmethod
    def between(cls, start: Tally, end: Tally, shortest: float) -> "Interval | None":
        datagrams = end.sent_datagrams - start.sent_datagrams
        duration = max(end.time - start.time, end.sent_time - start.sent_time)
        if duration < shortest or datagrams < MIN_INTERVAL_DATAGRAMS:
            return None
        lost = min(datagrams, max(0, datagrams - (end.arrived_datagrams - start.arrived_datagrams)))
        arrived = max(0, end.arrived_bytes - start.arrived_bytes)
        return cls(datagrams, lost, (end.sent_bytes - start.sent_bytes) / duration, arrived / duration)


class QueueSteering(Pacer):
    """A pacer that sets its own rate."""

    def __init__(self, datagram_size: int, declared_rate: float) -> None:
        super().__init__(declared_rate or FIRST_RATE)
        self.loss = 0.0  # smoothed, of what we send
        self.queue = 0.0  # the seconds that our own traffic kept queued in the path, at the last receipt
        self.limited = False  # data has waited for the pacer or the window in this interval
        self.paced = False  # the same, for the pacer alone
        self.bulk = False
        self._idle = True  # nothing has waited since before this interval
        self._size = datagram_size
        self._base = BaseDelay()
        self._policer = Policer()
        self._start: Tally | None = None
        self._least_round_trip, self._most_round_trip = math.inf, 0.0  # in this interval
        self._queued_since: Tally | None = None
        self._random_loss = 0.0  # smoothed, over the intervals with no long queue
        self._throughputs: deque[float] = deque(maxlen=CAPACITY_SAMPLES)
        self.throughput = 0.0
        self._declared = bool(declared_rate)
        self._best = declared_rate  # throughput, ever
        self._slow_start = FIRST_WINDOW  # a window that doubles each round trip; 0 after the first queue
        self._probe = MAX_PROBE
        self._rises = 0  # intervals in a row in which more went through than ever
        self._queue = 0.0  # in the last interval
        self._stubborn = 0  # intervals in a row with a long queue
        self._rate_before_queue = 0.0
        self._compete_until = 0.0
        self._just_cut = False
        if declared_rate:
            self.throughput, self._slow_start, self._probe = declared_rate, 0, MIN_PROBE
            self._throughputs.append(declared_rate)

    @property
    def lossy(self) -> bool:
        return self.loss > LOSSY

    @property
    def probing(self) -> bool:
        return (
            self._rises > 0 or self._slow_start > 0 or (self._probe > MIN_PROBE and not self._compete_until)
        )

    def window(self, response: float) -> float:
        """Pacing sets the rate; this stops us when receipts do, and at the start."""
        measured = min(self.rate, 2 * self.throughput) * (2 * response + WINDOW_SLACK)
        if self._slow_start:
            return min(self._slow_start * self._size, max(SLOW_START_WINDOW * self._size, measured))
        return max(MIN_WINDOW * self._size, measured)

    def doubt(self) -> None:
        if self._declared:  # a guess above that would overflow the link's queue with the first window
            self.rate = max(self.rate, self._best)
        elif self.throughput:
            self.rate, self._probe = max(self.rate, DOUBT * self.throughput, self._best), MAX_PROBE

    def on_sent(self, size: int, waiting: bool, paced: bool) -> None:
        self.spend(size, waiting and paced)
        if waiting:
            if self._idle:  # an interval that began in a pause would understate the link
                self._start, self._idle = None, False
            self.limited = True
            self.paced |= paced

    def on_drained(self, size: int, seconds: float) -> None:
        # At a crawl an interval takes many seconds, and so would each step back up.
        if (proven := size / (2 * max(seconds, MIN_INTERVAL))) > self.rate:
            self.rate, self._probe, self._start = proven, MAX_PROBE, None

    def on_receipt(self, tally: Tally, round_trip: float, ahead: int, jitter: float, now: float) -> None:
        base = self._base.add(round_trip, now)
        # At the link's own speed, which only a busy link shows, the burst may explain all of the delay.
        standing = round_trip - base - (ahead + self._size) / (self.throughput or self.rate)
        round_trip = max(base, round_trip - ahead / max(self.rate, self.throughput))
        self._least_round_trip = min(self._least_round_trip, round_trip)
        self._most_round_trip = max(self._most_round_trip, round_trip)
        # On a slow link one datagram takes long enough to look like a queue.
        target = TARGET_QUEUE + TARGET_PER_BURST * min(self.burst, CATCH_UP) + 2 * self._size / self.rate
        if self._slow_start:
            self._slow_start = FIRST_WINDOW + tally.arrived_bytes // self._size
            if round_trip - base > 2 * target and self._throughputs:
                self.rate = min(self.rate, max(self.throughput, self._slow_start * self._size / round_trip))
                self._slow_start, self._probe = 0, min(self._probe, IDLE_PROBE)
        target += jitter
        self.queue = max(standing, 0.0) if now >= self._compete_until and not jitter else 0.0
        self._brake(tally, (round_trip - base) / target, now)
        self._start = self._start or tally
        if interval := Interval.between(self._start, tally, max(MIN_INTERVAL, self._least_round_trip)):
            self._adjust(interval, tally.sent_datagrams, base, round_trip, target, now)
            self._start, self._idle, self.limited, self.paced = tally, not self.limited, False, False
            self._least_round_trip, self._most_round_trip = math.inf, 0.0

    def _brake(self, tally: Tally, targets: float, now: float) -> None:
        """While a queue stands, what arrives is the link's rate. Act on that before the queue overflows."""
        since = self._queued_since = (self._queued_since or tally) if targets > 1 else None
        if since is None or targets < 2 or now < self._compete_until:
            return
        if tally.sent_datagrams - since.sent_datagrams >= BRAKE_DATAGRAMS and tally.time > since.time:
            through = (tally.sent_bytes - since.sent_bytes) / (tally.time - since.time)
            self.rate, self._queued_since = max(min(self.rate, through), MIN_RATE), tally
            # At a crawl the target is so long that the queue soon looks short, and the old rate would return.
            if self.rate < min(COLLAPSE * self.throughput, self._size / MIN_INTERVAL):
                self.throughput = self.rate
                self._throughputs.clear()

    def _adjust(
        self, interval: Interval, all_datagrams: int, base: float, latest: float, target: float, now: float
    ) -> None:
        datagrams, lost, through, arrived = interval
        least, long_queue = self._least_round_trip, self._most_round_trip - base > 2 * target
        weight = min(1.0, datagrams / min(all_datagrams, LOSS_MEMORY))
        self.loss += (lost / datagrams - self.loss) * weight
        # What was lost at random has been through the link too; what an overflow dropped has not.
        if long_queue:
            through = min(through, arrived / max(1 - self._random_loss, OVERFLOW))
        else:
            self._random_loss += (lost / datagrams - self._random_loss) * weight

        if long_queue and lost > (1 - OVERFLOW) * datagrams:
            self.rate = self.throughput = min(self.rate, arrived / MIN_GAIN)
            self._throughputs.clear()
            self._probe, self._slow_start = MIN_PROBE, 0
        elif now < self._compete_until and least - base > target:
            self._compete(lost, least)
        else:
            queue = max(least, latest - 2 * target) - base  # the least is slow to show a rising queue
            self._steer(min(through, 2 * arrived), queue, target, max(least, MIN_INTERVAL), now)
        if self.limited and not long_queue:
            ceiling = self._policer.ceiling(datagrams, lost, arrived, now)
            if ceiling < self.rate:
                self.rate, self._slow_start, self._probe = ceiling, 0, MIN_PROBE
        self.rate = max(self.rate, MIN_RATE)

        suspicious = lost and self.limited and now >= self._compete_until
        if suspicious and (pause := self._base.pause_after_loss(least - base, now)):
            self.pause(pause)

    def _steer(self, through: float, queue: float, target: float, interval: float, now: float) -> None:
        self._compete_until = 0.0
        self._stubborn = self._stubborn + 1 if queue > 2 * target else 0
        samples = self._throughputs
        if samples and self._probe == MIN_PROBE:  # after a pause, a shaper lets a burst through at any rate
            through = min(through, (through + samples[-1]) / 2)
        earlier = max(list(samples)[:-1], default=0.0)  # a change of rate shows one interval late
        if self.limited or queue > target or through > earlier:
            samples.append(through)
        # What went through an idle link says little of it; behind a lasting queue, it says all.
        self.throughput = max(list(samples)[-2:] if self._stubborn > 1 else samples, default=through)
        self._best = max(self._best, self.throughput)
        if self._slow_start or queue < target / 2:
            self._rises = self._rises + 1 if through > earlier * (1 + self._probe / 3) else 0
            if self._rises > (2 if self._probe == MIN_PROBE else 0):
                self._probe = min(2 * self._probe, MAX_PROBE)
            elif self.limited:
                self._probe = max(self._probe / 2, MIN_PROBE)
            gain = 1 + (self._probe if self.limited else min(self._probe, IDLE_PROBE))
            if self.bulk:  # a rate left far above the link's would flood it after the next repair upstream
                self.rate = min(self.rate, self.throughput * (FIRST_ROOM if self._slow_start else ROOM))
            self.rate = max(self.rate, self.throughput * gain)
            if self.paced and through < BURSTY * self.rate and not self.bulk:
                self.rate *= 1 + IDLE_PROBE  # its mean says nothing of what its bursts need
        elif self.limited or queue > target:
            self._probe, self._rises = max(self._probe / 4, MIN_PROBE), 0
            gain = max(MIN_GAIN, 1 + (target - queue) / (4 * interval))
            self.rate = max(self.throughput * gain, self.rate / 4)
        else:  # even bursts with pauses between them have built a queue
            self.rate = min(self.rate, max(self.throughput * (1 + IDLE_PROBE), self.rate * MIN_GAIN))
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
        self.throughput, self._just_cut = self.rate, cut
