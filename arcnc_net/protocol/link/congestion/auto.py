"""The default controller. It sends at the path's estimated rate, as BBR does, and ignores random loss."""

from arcnc_net.protocol.link import tuning
from arcnc_net.protocol.link.congestion.base import INITIAL_RTT, Controller
from arcnc_net.protocol.link.estimate import GROWTH, PathEstimate

INITIAL_WINDOW = 32  # datagrams
STARTUP_GAIN = 2.77  # BBR's, which about doubles the rate in each round trip
PROBE_GAIN, MAX_PROBE_GAIN = 1.25, 2.0
# One gain for each round. The first drains what the probe has queued, and shows the random loss.
GAIN_CYCLE = (0.75, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, PROBE_GAIN)


class Auto(Controller):
    name = "auto"

    def __init__(self, path: PathEstimate) -> None:
        super().__init__(path)
        self._gain = 1.0 if path.full else STARTUP_GAIN
        self._phase = 1 if path.full else -1

    def pacing_rate(self) -> float:
        path = self.path
        if not path.full:
            first = INITIAL_WINDOW * path.datagram_size / (path.smoothed_rtt or INITIAL_RTT)
            return max(STARTUP_GAIN * path.rate, first)
        if self._is_at_ceiling:
            return path.ceiling
        return min(self._gain * path.rate, path.ceiling)

    def window(self) -> float:
        path = self.path
        rtt = path.min_rtt + path.reordering if path.timed else INITIAL_RTT
        # A path that loses datagrams loses receipts too, so they come less often.
        receipts = tuning.RECEIPT_PERIOD / (1 - path.random_loss) + 4 * path.host_delay
        if path.full:
            gain = max(self._gain, 1)
            # What the window has to spare stands in the queue, and takes from other flows' shares.
            # On a short path the wait for a receipt is nearly all of the window, so it gets less to spare.
            size = path.rate * ((gain + 1) * rtt + (gain + 0.5) * receipts)
            return min(size + tuning.MIN_RECEIPTED * path.datagram_size, path.drain_to)
        # At the start the pace is far above the rate, and only the window keeps a queue from overflowing.
        size = path.rate * ((1 + STARTUP_GAIN) * rtt + receipts)
        return min(size + INITIAL_WINDOW * path.datagram_size, path.drain_to)

    def on_round(self, now: float) -> None:
        path = self.path
        if not path.full:
            return
        if self._is_at_ceiling:
            self._gain, self._phase = 1.0, -1
        elif path.app_limited:
            # Traffic that leaves the link idle cannot test a rate, and its bursts should pass without a wait.
            self._gain, self._phase = PROBE_GAIN, -1
        elif self._gain > 1 and not path.saturated:  # the probe has found more, so a larger one follows
            self._gain = min(self._gain * GROWTH, MAX_PROBE_GAIN)
        else:
            self._phase = (self._phase + 1) % len(GAIN_CYCLE)
            self._gain = GAIN_CYCLE[self._phase]

    @property
    def _is_at_ceiling(self) -> bool:
        """Then there is nothing to probe for."""
        return GROWTH * self.path.rate >= self.path.ceiling
