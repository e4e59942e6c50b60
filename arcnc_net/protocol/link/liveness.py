"""When to poll the peer, and when to give a connection up. A *poll* is a receipt that wants one in return.

Polls serve two ends. When a receipt is overdue, one exposes the losses before it, as a probe timeout does in
RFC 9002. And when the peer has missed its keep-alive, they follow each other quickly, and the peer is dead
once so many have gone unanswered that chance cannot explain it, as in BFD (RFC 5880).
"""

import math

from arcnc_net.protocol.link import tuning
from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.link.sender import Sender
from arcnc_net.protocol.wire.signals import Receipt
from arcnc_net.topology.model import Shaping

# Each end promises a datagram this often: soon after cargo has crossed, otherwise, and while its node rests.
BUSY_KEEP_ALIVE, IDLE_KEEP_ALIVE, RESTING_KEEP_ALIVE = 0.1, 1.0, 4.0
BUSY_TIME = 2.0  # after cargo. The link's death would then hold a stream up
POLL_GAP = 0.02  # at least, between two polls of a silent peer
MIN_MISSES = 20  # polls in a row; a lossy link gets more
TIMER_GRANULARITY = 0.005  # the time for a node to wake
UNTIMED_PATIENCE = 5.0  # until the first round trip is known. Nothing depends on the link before that
YOUNG_TIME = 1.0  # after the handshake, in which a peer is never dead: a host that starts stalls unannounced
CROWDED_PATIENCE = 1.5  # more, for each time over that a host is full: its first stall comes without warning
STALL_PATIENCE = 6.0  # times the longest stall of either host, since the next may be longer


class Liveness:
    def __init__(self, host: Host, sender: Sender, shaping: Shaping, crowding: float, now: float) -> None:
        self.heard = now  # when anything new last arrived
        self.peer_stall = 0.0
        self.promised = math.inf  # the keep-alive that the peer was last told
        self._host = host
        self._sender = sender
        self._path = sender.path
        self._crowding = crowding
        self._burst = max(1.0, (shaping.burst or 1) / 2)  # long runs of losses swallow more polls
        self._born = now
        self._cargo_time = -math.inf  # when cargo last arrived
        self._peer_keep_alive = IDLE_KEEP_ALIVE
        self._poll_time = -math.inf
        self._poll_number = -1
        self._unanswered = 0  # polls since one was last seen to arrive
        self._misses = 0  # polls since the peer was last heard
        self._first_miss = math.inf
        self._probe_timeout = math.inf  # until a round trip has been timed

    def hear(self, now: float) -> None:
        self.heard, self._misses = now, 0

    def on_cargo(self, now: float) -> bool:
        """Return whether the link has just become busy."""
        was_idle, self._cargo_time = now - self._cargo_time > BUSY_TIME, now
        return was_idle

    def on_receipt(self, receipt: Receipt) -> None:
        self.peer_stall, self._peer_keep_alive = receipt.stall / 1000, receipt.keep_alive / 1000
        if receipt.numbers > self._poll_number:
            self._unanswered = 0
        if (
            path := self._path
        ).timed:  # RFC 9002, section 6.2.1, for a datagram that the peer answers at once
            self._probe_timeout = (
                path.smoothed_rtt + 4 * (path.rtt_variation + path.host_delay) + TIMER_GRANULARITY
            )

    def on_poll(self, now: float) -> None:
        """Call it before the poll is sealed."""
        if not self._misses:
            self._first_miss = now
        if not self._unanswered:
            self._poll_number = self._sender.next_number
        self._poll_time = now
        self._misses += 1
        self._unanswered += 1

    def keep_alive(self, now: float) -> float:
        """The longest that this end will stay silent. On a slow link that is the time for two datagrams."""
        if self._host.resting:
            period = RESTING_KEEP_ALIVE
        elif now - BUSY_TIME < self._sender.last_cargo or now - BUSY_TIME < self._cargo_time:
            period = BUSY_KEEP_ALIVE
        else:
            period = min(IDLE_KEEP_ALIVE * max(1, self._host.links / tuning.MANY_LINKS), RESTING_KEEP_ALIVE)
        period, least = period * self._crowding, 2 * self._slowness()
        return period if period > least else least

    def next_poll(self) -> float:
        """Valid after the sender's `transmit`."""
        path, sender, timeout = self._path, self._sender, self._probe_timeout
        if timeout == math.inf:  # the link may be very slow, so each waits as long as all before it
            sending = sender.largest_sent / (path.declared_rate or math.inf)
            return self._poll_time + max(2 * POLL_GAP, 2 * sending, self._poll_time - self._born)
        if self._misses:
            return max(self._poll_time + self._poll_gap, self._first_miss + timeout)
        overdue = self.heard + 1.5 * self._peer_keep_alive + path.reordering  # the peer's keep-alive
        if not sender.recovery.in_flight:
            return overdue
        if self._poll_time >= sender.last_eliciting:
            # It backs off only for the polls that random loss, there or back, does not explain.
            unexplained = self._unanswered * (1 - path.random_loss) ** 2
            time = self._poll_time + timeout * 2 ** min(unexplained // 4, 8)
        elif sender.blocked:
            time = sender.last_eliciting + (timeout if self._unanswered else 0.0)
        elif path.loss > tuning.LOSSY and not sender.has_work_left:
            # The last datagrams before a pause have none behind them to expose their loss.
            time = sender.last_eliciting + path.reordering + max(1.25 * sender.spacing, TIMER_GRANULARITY)
        else:
            time = sender.last_eliciting + timeout + tuning.MAX_RECEIPT_DELAY
        return time if time < overdue else overdue

    def dead_time(self, now: float) -> float:
        if self._probe_timeout == math.inf:
            return self.heard + UNTIMED_PATIENCE
        if self._misses < MIN_MISSES:
            return math.inf
        path, host = self._path, self._host
        # A poll and its answer must both get through.
        misses = self._burst * max(MIN_MISSES, tuning.tries_against(1 - (1 - path.loss) ** 2))
        if self._misses < misses:
            return math.inf
        stall = min(STALL_PATIENCE * max(host.stall(now), self.peer_stall), host.stall_limit * self._crowding)
        patience = (
            misses * self._poll_gap + self._probe_timeout + stall + CROWDED_PATIENCE * (self._crowding - 1)
        )
        return max(self._first_miss, self._born + YOUNG_TIME) + patience

    def _slowness(self) -> float:
        """The round trip, or the time to send our largest datagram if that may be longer."""
        if self._probe_timeout == math.inf:
            return 0.0
        round_trip, sending = self._path.smoothed_rtt, self._sender.largest_sent * self._path.seconds_per_byte
        return round_trip if round_trip > sending else sending

    @property
    def _poll_gap(self) -> float:
        """A long path seems very slow until it has timed a large datagram, yet must be missed in time."""
        in_time = self._host.settings.timeout / (3 * MIN_MISSES)
        return max(POLL_GAP * self._crowding, self._path.smoothed_rtt / 4, min(self._slowness() / 4, in_time))
