"""A link's round trip and its peer's clock, from the four time stamps that each receipt completes."""

import math

CLOCK_DRIFT = 100e-6  # two ordinary crystals drift apart more slowly than this
FIRST_ROUND_TRIP = 0.05


class Timing:
    def __init__(self) -> None:
        self.round_trip = FIRST_ROUND_TRIP  # smoothed, on the network alone
        self.min_round_trip = math.inf
        self.known = False  # it has had a sample
        self.variation = 0.0
        self.response = FIRST_ROUND_TRIP  # smoothed, with the time that the two nodes take
        self.patience = FIRST_ROUND_TRIP  # within which an answer should come
        self.offset = 0.0  # the peer's clock minus ours
        self._error = math.inf
        self._measured = 0.0

    def add(self, sent: float, peer_arrived: float, peer_sent: float, arrived: float) -> float:
        """Return this sample of the round trip."""
        sample = min(max((arrived - sent) - (peer_sent - peer_arrived), 1e-6), max(arrived - sent, 1e-6))
        if not self.known:
            self.round_trip = self.response = sample
            self.known = True
        self.variation += (abs(sample - self.round_trip) - self.variation) / 4
        self.round_trip += (sample - self.round_trip) / 8
        self.min_round_trip = min(self.min_round_trip, sample)
        self.patience = max(self.response, self.round_trip) + 4 * self.variation
        # However the round trip splits between the directions, the offset is off by at most half of it.
        if sample / 2 <= self.offset_error(arrived):
            self.offset = (peer_arrived - sent + peer_sent - arrived) / 2
            self._error, self._measured = sample / 2, arrived
        return sample

    def add_response(self, seconds: float) -> None:
        self.response += (seconds - self.response) / 8

    def offset_error(self, now: float) -> float:
        return self._error + CLOCK_DRIFT * abs(now - self._measured)
