"""NewReno, as RFC 9002 has it in section 7. It takes every loss for congestion, and so shares with TCP."""

import math

from arcnc_net.protocol.link.congestion.base import INITIAL_RTT, Controller
from arcnc_net.protocol.link.estimate import PathEstimate

INITIAL_WINDOW, MINIMUM_WINDOW = 10, 2  # datagrams
PACING_GAIN = 1.25  # so that the pacer does not keep the window from filling


class Reno(Controller):
    name = "reno"

    def __init__(self, path: PathEstimate) -> None:
        super().__init__(path)
        self._window = float(INITIAL_WINDOW * path.datagram_size)
        self._slow_start_threshold = math.inf
        self._recovery_start = -math.inf
        self._in_flight = 0
        self._filled_time = -math.inf  # when half of the window was last in use

    def pacing_rate(self) -> float:
        gain = PACING_GAIN if self._window >= self._slow_start_threshold else 2 * PACING_GAIN
        return gain * self._window / (self.path.smoothed_rtt or INITIAL_RTT)

    def window(self) -> float:
        return self._window

    def on_sent(self, size: int, now: float) -> None:
        self._in_flight += size
        if 2 * self._in_flight >= self._window:
            self._filled_time = now

    def on_arrived(self, size: int, sent_time: float, now: float) -> None:
        self._in_flight -= size
        # A window that is not used proves nothing, and must not grow (section 7.8).
        if self._recovery_start < sent_time <= self._filled_time:
            in_slow_start = self._window < self._slow_start_threshold
            self._window += size if in_slow_start else self.path.datagram_size * size / self._window

    def on_lost(self, size: int, sent_time: float, now: float) -> None:
        self._in_flight -= size
        if sent_time > self._recovery_start:
            self._recovery_start = now
            self._window = max(self._window / 2, MINIMUM_WINDOW * self.path.datagram_size)
            self._slow_start_threshold = self._window
