"""When to ask the peer for a receipt, and when to give a connection up.

A probe is a receipt that wants a reply. Its number, once seen, exposes the losses before it. The tail
probes a silent peer, first gently and then urgently, and then gives up. The head only listens: behind a
deep queue its probes would wait for seconds, while data proves that the link works.
"""

import math

from arcnc_net.protocol.link import tuning
from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.link.sender import Sender


class Liveness:
    def __init__(self, host: Host, sender: Sender, outbound: bool, crowding: float, now: float) -> None:
        self.heard = now  # when a receipt last proved that the link works both ways
        self.fresh = now  # when anything new last arrived
        self.peer_stall = 0.0
        self.peer_silence = tuning.KEEP_ALIVE + 2 * tuning.SLOWEST_DATAGRAM
        self.peer_retired = False  # this node may have started since, and still wait for a session
        self.crowding = crowding
        self._host = host
        self._sender = sender
        self._outbound = outbound
        self._grown = now + tuning.YOUNG_TIME
        self._probe_time = -math.inf
        self._probes = 0  # unanswered
        self._asked = math.inf  # when the first of them left
        self._quiet = tuning.KEEP_ALIVE  # as the peer last heard it

    def answered(self, now: float) -> None:
        self.heard, self._probes, self._asked = now, 0, math.inf

    def probe(self, now: float) -> int:
        """Note that one leaves. Return how many copies of it, and of its reply, to send."""
        urgent = self._outbound and self._probes > 0 and now >= self._urgent_time(now)
        self._probe_time, self._asked = now, min(self._asked, now)
        self._probes += 1
        return tuning.URGENT_COPIES if urgent and not self._host.retired else 1

    def promise(self) -> float:
        """The longest that the peer may now hear nothing over a sound link."""
        sender = self._sender
        least = tuning.RETIRED_KEEP_ALIVE if self._host.retired or self._peer_rests else tuning.KEEP_ALIVE
        self._quiet = max(least, min(2 * sender.timing.round_trip, tuning.RETIRED_KEEP_ALIVE))
        retries = 3 * sender.timing.patience  # of a probe that is lost
        return (self._quiet + retries) * self.crowding + 2 * sender.datagram_time(sender.mtu.size)

    def next_probe(self, now: float) -> float:
        sender = self._sender
        patience = sender.timing.patience + tuning.PROBE_DELAY
        if not sender.timing.known:  # the link may be very slow, so each waits as long as all before it
            return self._probe_time + max(patience, self._probe_time - self._asked) if self._probes else now
        if sender.outbox.flights:
            last_frame = sender.last_frame_time
            if self._probe_time < last_frame and sender.wants_early_receipt:
                return last_frame + sender.reordering_time + tuning.PROBE_DELAY
            if not self._probes:
                return max(self.heard, sender.outbox.flights[0][4]) + patience + sender.receipt_delay
        elif not self._probes:
            if not self._outbound:
                return math.inf
            busy = now - sender.last_data_time < tuning.BUSY_TIME and not self._host.retired
            quiet = tuning.BUSY_KEEP_ALIVE if busy else self._quiet
            return self.heard + max(quiet * self.crowding, min(2 * patience, self._quiet))
        longest = max(tuning.MAX_PROBE_GAP, patience, (self._probe_time - self._asked) / 2)
        gap = min(patience * 2.0 ** min(self._probes - 1, 12), longest) * self.crowding
        if not self._outbound:
            return self._probe_time + gap
        urgent = max(self._urgent_time(now), self._probe_time + self._urgent_gap())
        return min(self._probe_time + gap, urgent)

    def dead_time(self, now: float) -> float:
        round_trip = self._sender.timing.round_trip
        if not self._sender.timing.known:
            return self.fresh + tuning.UNTIMED_PATIENCE
        if not self._outbound:
            patience = tuning.HEAD_PATIENCE * self.crowding + self.peer_silence
            return self.fresh + patience + self._stall_patience(now) + 2 * round_trip + self._sender.slack
        if not self._probes:
            return math.inf
        effort = tuning.URGENT_TIME * self._urgent_gap() / tuning.URGENT_GAP * self._sender.burstiness
        return self._urgent_time(now) + effort + round_trip

    @property
    def _peer_rests(self) -> bool:
        return self.peer_retired and not self._host.session

    def _urgent_time(self, now: float) -> float:
        """By then the first probe should have had its reply."""
        sender = self._sender
        idle = tuning.IDLE_PATIENCE * (self._asked - sender.last_data_time > tuning.BUSY_TIME)
        crowded = tuning.CROWDED_PATIENCE * (self.crowding - 1)
        waiting = 2 * sender.datagram_time(sender.largest_unanswered)
        slack = sender.timing.patience + sender.slack + waiting + idle + crowded
        return max(self._asked + slack + self._stall_patience(now), self._grown)

    def _urgent_gap(self) -> float:
        return max(tuning.URGENT_GAP * self.crowding, self._sender.timing.response / 4)

    def _stall_patience(self, now: float) -> float:
        stall = max(self._host.stall(now), self.peer_stall)
        most = (
            tuning.MAX_LIVE_STALL_PATIENCE * self.crowding if self._host.live else tuning.MAX_STALL_PATIENCE
        )
        return min(tuning.STALL_PATIENCE * stall, most)
