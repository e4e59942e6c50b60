"""What one end of a link knows of its path. This is the only place where that is estimated.

The model is BBR's: a path has a rate, which is the most that it has lately carried, and a least round trip.
Both are measured in *rounds* of about one round trip. Two additions make it hold on other paths:

- Random loss is what is still lost when we send well below the rate. It does not count against the rate.
- A round trip that stays long is either our own queue or a longer route. The controller drains the path to
  tell which, and the round trip that is then seen becomes the least.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from arcnc_net.protocol.wire.fields import microseconds_of
from arcnc_net.protocol.wire.signals import PathSummary

MIN_ROUND_TIME = 0.04  # shorter rounds would measure the hosts' schedulers
MIN_ROUND_DATAGRAMS = 8
ROUND_LOSSES = 64  # with random loss p, a round needs this times p / (1 - p) more, for an error near 10%
RATE_ROUNDS = 10  # the rate is the most that was carried in so many rounds
GROWTH = 1.12  # an estimate has changed when it has moved by this factor
CALM = 0.8  # a round that is sent below this share of the rate cannot overflow a queue
LOSS_MEMORY = 256  # datagrams
MAX_LOSS = 0.8  # more than this is taken for a fault, and not for the nature of the path
QUEUE_SHARE, QUEUE_TIME = 0.25, 0.01  # a round trip is long when it is both of these above the least
QUEUE_ROUNDS = 3
_SUMMARY_NOISE = PathSummary(rate=0, delay=500, slack=500, loss=40)


@dataclass(slots=True)
class PathEstimate:
    """Read it, and never write it. Sizes include Ethernet, IP and UDP headers, as a `bandwidth` does."""

    datagram_size: int  # of a full one
    declared_rate: float = 0.0  # bytes a second, as the topology states them; 0 if it does not
    ceiling: float = math.inf  # the rate that a testbed enforces, or that the link's user allows

    rate: float = 0.0  # bytes a second; 0 until it is declared or measured
    carried: float = 0.0  # the same, in the last round alone
    full: bool = False  # `rate` is the path's limit, and not just the most that was offered
    rounds: int = 0  # so far, in which the sender always had data
    saturated: bool = False  # in the last round, the path did not keep up with what was sent
    app_limited: bool = True  # in the last round, the sender ran out of data

    min_rtt: float = math.inf  # seconds; infinite until the first sample
    smoothed_rtt: float = 0.0
    rtt_variation: float = 0.0
    reordering: float = 0.0  # the seconds by which a datagram may overtake another
    host_delay: float = 0.0  # from a datagram's arrival until this node acts on it
    seconds_per_byte: float = math.inf  # the most that the path may need to send one
    drain_to: float = math.inf  # finite while a queue is suspected: the bytes in flight that would empty it

    loss: float = 0.0  # the share of our datagrams that is lost
    random_loss: float = 0.0  # the part of that which we do not cause

    @property
    def timed(self) -> bool:
        return self.min_rtt < math.inf


class Totals(NamedTuple):
    """A direction's running totals, as one receipt shows them."""

    sent_time: float  # of the highest number that has arrived
    sent_bytes: int  # up to that number
    sent_datagrams: int
    pauses: int  # how often the sender had run out of data by then
    holds: int  # and how often its data had had to wait
    arrival_time: float  # on the peer's clock
    arrived_bytes: int
    arrived_datagrams: int


class Estimator:
    def __init__(self, path: PathEstimate) -> None:
        """What `path` holds at first is what the topology states."""
        self.path = path
        self.summary: PathSummary | None = None
        self._rates: deque[float] = deque(maxlen=RATE_ROUNDS)
        self._start: Totals | None = None
        self._start_time = -math.inf
        self._round_rtt = math.inf  # the least in this round
        self._long_rounds = 0
        self._overrun = 0.0  # what the last round carried, if it overran the path
        self._loss = _Average(path.loss)
        self._calm_loss = _Average(path.loss)
        if path.declared_rate:
            self._restart_at(path.declared_rate)

    def set_ceiling(self, rate: float) -> None:
        self.path.ceiling = self.path.declared_rate = rate
        self._restart_at(rate)
        if self.path.timed:
            self._summarize()

    def limit(self, ceiling: float) -> None:
        """A new ceiling is also a first guess of the rate."""
        path = self.path
        if ceiling != path.ceiling and ceiling < math.inf:
            self._restart_at(min(ceiling, path.declared_rate or math.inf))
        path.ceiling = ceiling
        if path.timed:
            self._summarize()

    def forget_loss(self, stated: float) -> None:
        self._loss, self._calm_loss = _Average(stated), _Average(stated)
        self.path.loss = self.path.random_loss = self._loss.value
        if self.path.timed:
            self._summarize()

    def skip_round(self, now: float) -> None:
        """What was sent until now overloads the path on purpose, and so says nothing of its nature."""
        self._start, self._start_time = None, now + self.path.smoothed_rtt

    def widen_reordering(self) -> None:
        """A datagram was sent again, and had only been overtaken (RFC 8985, section 6.2)."""
        path = self.path
        path.reordering = max(
            path.reordering, min(max(2 * path.reordering, path.min_rtt / 4), 2 * path.smoothed_rtt)
        )

    def on_round_trip(self, rtt: float, size: int, in_flight: int, host_delay: float) -> None:
        """The timed datagram had `size` bytes, and left behind `in_flight` others."""
        path = self.path
        first = not path.timed
        if first:
            path.smoothed_rtt, path.rtt_variation = rtt, rtt / 2
        # RFC 9002, section 5.3
        path.rtt_variation += (abs(rtt - path.smoothed_rtt) - path.rtt_variation) / 4
        path.smoothed_rtt += (rtt - path.smoothed_rtt) / 8
        path.host_delay += (host_delay - path.host_delay) / 8
        # The last datagram that a window admits may reach beyond it, and the timed one may follow that.
        if in_flight < path.drain_to + path.datagram_size < math.inf:
            self._end_draining(rtt)
            path.seconds_per_byte = math.inf
        self._round_rtt = min(self._round_rtt, rtt)
        path.min_rtt = min(path.min_rtt, rtt)
        # A datagram cannot have taken longer to send than its whole round trip.
        path.seconds_per_byte = min(path.seconds_per_byte, rtt / size)
        # So it also proves a rate. That lifts a link out of a crawl, at which one round takes many seconds.
        if path.full and (proven := min(size / max(rtt, MIN_ROUND_TIME / 2), path.ceiling)) > path.rate:
            self._rates.append(proven)
            path.rate = proven
        if first:
            self._summarize()

    def on_totals(self, totals: Totals, now: float) -> bool:
        """Return whether a round has ended."""
        start, path = self._start, self.path
        if start is None:
            # A round measures only what was sent since the controller last changed its pace.
            if totals.sent_time >= self._start_time:
                self._start, self._round_rtt = totals, math.inf
            return False
        datagrams = totals.sent_datagrams - start.sent_datagrams
        needed = MIN_ROUND_DATAGRAMS + ROUND_LOSSES * path.random_loss / (1 - path.random_loss)
        duration = max(MIN_ROUND_TIME, path.smoothed_rtt / 4, 8 * path.reordering)
        if totals.sent_time - start.sent_time < duration or datagrams < needed:
            return False
        self._end_round(start, totals, datagrams)
        self._start, self._start_time = None, now
        return True

    def _end_round(self, start: Totals, end: Totals, datagrams: int) -> None:
        path = self.path
        sending_time = end.sent_time - start.sent_time
        sent = (end.sent_bytes - start.sent_bytes) / sending_time
        arrived = max(0, end.arrived_bytes - start.arrived_bytes) / max(
            end.arrival_time - start.arrival_time, sending_time / 2
        )
        lost = 1 - (end.arrived_datagrams - start.arrived_datagrams) / datagrams
        path.app_limited = end.pauses > start.pauses
        long = self._is_long(self._round_rtt)

        path.loss = self._loss.add(lost, datagrams)
        # Until a round has tested the rate, it is only what was offered, and nothing is well below it.
        slow = sent < CALM * path.rate or (path.app_limited and not path.rounds)
        bursty = path.app_limited and end.holds > start.holds
        if slow and not (long or bursty):
            self._calm_loss.add(lost, datagrams)
        path.random_loss = min(self._calm_loss.value, path.loss)

        path.carried = min(sent, arrived / (1 - path.random_loss), path.ceiling)
        # A busy host that sends late makes a round look short. So a first limit needs a queue, a loss, or a
        # pace that the path has not carried before.
        credible = path.full or long or lost > 0 or sent > path.rate
        falls_short = credible and GROWTH * path.carried < sent
        # What the path carries is its rate, whether or not the sender had more, if it falls short behind a
        # queue, or for the first time after it has kept up with slower rounds.
        at_limit = falls_short and (long or (path.rounds and not path.full))
        overrun, earlier = path.carried if at_limit else 0.0, self._overrun
        self._overrun, path.app_limited = overrun, path.app_limited and not overrun
        path.saturated = not path.app_limited and (long or falls_short)
        self._update_rate()
        if overrun and earlier and 2 * max(overrun, earlier) < path.rate:  # once may be a change of route
            self._restart_at(max(overrun, earlier))
        self._watch_queue(long)
        if path.timed:
            self._summarize()

    def _update_rate(self) -> None:
        path = self.path
        if not path.app_limited or path.carried > path.rate:
            self._rates.append(path.carried)
            path.rate = max(self._rates)
        path.rounds += not path.app_limited
        path.full |= path.saturated

    def _is_long(self, rtt: float) -> bool:
        path = self.path
        # On a slow link, a datagram or two take long enough to look like a queue.
        sending = 2 * path.datagram_size / path.rate if path.rate else 0.0
        burst = 2 * path.host_delay  # a busy host sends at once what was due since its last turn
        allowed = max(QUEUE_SHARE * path.min_rtt, QUEUE_TIME) + path.reordering + sending + burst
        return path.min_rtt + allowed < rtt < math.inf

    def _watch_queue(self, long: bool) -> None:
        path = self.path
        self._long_rounds = self._long_rounds + 1 if long else 0
        if not long:
            path.drain_to = math.inf
        elif self._long_rounds >= RATE_ROUNDS:  # this controller does not drain
            self._end_draining(self._round_rtt)
        elif self._long_rounds >= QUEUE_ROUNDS or self._round_rtt > 4 * path.min_rtt + MIN_ROUND_TIME:
            path.drain_to = max(path.carried * path.min_rtt / 2, path.datagram_size)

    def _end_draining(self, rtt: float) -> None:
        path = self.path
        # If the route is no longer, the queue was ours, and what passed through it is the path's rate.
        if not self._is_long(rtt) and path.carried and self._drained_rate() < path.rate / GROWTH:
            self._restart_at(self._drained_rate())
        path.min_rtt, path.drain_to, self._long_rounds = rtt, math.inf, 0
        self._summarize()

    def _drained_rate(self) -> float:
        return max([self.path.carried, *list(self._rates)[-QUEUE_ROUNDS:]])

    def _restart_at(self, rate: float) -> None:
        path = self.path
        self._rates.clear()
        self._rates.append(rate)
        path.rate, path.full = rate, True

    def _summarize(self) -> None:
        path, told = self.path, self.summary
        summary = PathSummary(
            round(path.rate) if path.full else 0,
            microseconds_of(path.min_rtt / 2),
            microseconds_of(path.reordering / 2 + 2 * path.host_delay),
            round(1000 * path.random_loss),
        )
        # Each figure has a step below which a change is noise.
        if not told or any(map(_differ, summary, told, _SUMMARY_NOISE)):
            self.summary = summary


class _Average:
    """Of a share of datagrams, over the latest few hundred. What the topology states is its first value."""

    def __init__(self, stated: float) -> None:
        self.value = min(stated, MAX_LOSS)
        self._mean = self.value  # reordering can take it below zero for a moment
        self._datagrams = LOSS_MEMORY if stated else MIN_ROUND_DATAGRAMS

    def add(self, share: float, datagrams: int) -> float:
        self._datagrams = min(self._datagrams, LOSS_MEMORY) + datagrams
        self._mean += (share - self._mean) * datagrams / self._datagrams
        self.value = min(max(self._mean, 0.0), MAX_LOSS)
        return self.value


def _differ(one: int, other: int, step: int) -> bool:
    return max(one, other) > max(GROWTH * min(one, other), min(one, other) + step)
