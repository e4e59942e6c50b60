"""The offset of the peer's clock, from the four time stamps that each receipt completes, as in NTP."""

import math

CLOCK_DRIFT = 100e-6  # two ordinary crystals drift apart more slowly than this


class PeerClock:
    def __init__(self) -> None:
        self.offset = 0.0  # the peer's clock minus ours
        self._error = math.inf
        self._measured = 0.0

    def add(self, sent: float, peer_arrived: float, peer_sent: float, arrived: float) -> float:
        """Return this sample of the round trip, without the time for which the peer held its answer."""
        sample = min(max((arrived - sent) - (peer_sent - peer_arrived), 1e-6), max(arrived - sent, 1e-6))
        # However the round trip splits between the directions, the offset is off by at most half of it.
        if sample / 2 <= self.error(arrived):
            self.offset = (peer_arrived - sent + peer_sent - arrived) / 2
            self._error, self._measured = sample / 2, arrived
        return sample

    def error(self, now: float) -> float:
        return self._error + CLOCK_DRIFT * abs(now - self._measured)
