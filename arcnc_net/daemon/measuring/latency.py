"""What a sink measures: a latency for each datagram, or for each chunk of a file, and its goodput."""

from collections import deque

from arcnc_net.daemon.measuring.histogram import Histogram
from arcnc_net.daemon.measuring.report_types import Latency
from arcnc_net.daemon.measuring.samples import SampleFile
from arcnc_net.daemon.measuring.time_series import TimeSeries
from arcnc_net.daemon.support.records import NUMBER_PERIOD, STAMP_PERIOD, TICK, DatagramRecord

MAX_UNDATED = 1 << 18  # the source's clock is known within a round trip; this bounds a sink where it is not


class Delivery:
    """Releases are noted on this node's clock, and dated on the source's when the turn ends."""

    def __init__(self) -> None:
        self.warm_up = 0.0
        self.samples: SampleFile | None = None
        self.reset()

    def reset(self) -> None:
        self.undated: deque[tuple[int | None, int, float, float]] = deque(maxlen=MAX_UNDATED)
        self.clock_error: float | None = None  # the largest under which a latency was measured
        self.series = TimeSeries()
        self._latencies = Histogram()
        self._live = False
        self._bytes = self._count = self._first_number = self._number = 0
        self._latency_sum = 0.0  # with the warm-up
        self._first_entered = self._entered = self._released = 0.0

    def release_chunk(self, size: int, taken: float, now: float) -> None:
        self.undated.append((None, size, taken, now))

    def release_datagram(self, record: DatagramRecord, now: float) -> None:
        self._live = True
        self.undated.append((record.number, len(record.payload), record.stamp, now))

    def date(self, offset: float, error: float, origin: float) -> None:
        """The source's clock is `offset` ahead of ours, give or take `error`. Samples count from `origin`."""
        origin = origin // TICK * TICK  # as the stamps are, so that none lies before it
        for wrapped_number, size, entered, released in self.undated:
            released += offset
            if wrapped_number is None:
                self._number = self._count
            else:
                self._number += (wrapped_number - self._number) % NUMBER_PERIOD
                entered += STAMP_PERIOD * round((released - entered) / STAMP_PERIOD)
            if not self._count:
                self._first_number, self._first_entered = self._number, entered
            self._count += 1
            self._bytes += size
            self._entered, self._released = entered, released
            latency = max(released - entered, 0.0)  # below 0 only within the clock's error
            if entered - self._first_entered > self.warm_up - 1.5 * TICK or not self.warm_up:
                self._latencies.add(latency)
            self._latency_sum += latency
            self.series.add(released - origin, size, latency)
            if self.samples:
                self.samples.add(self._number, size, entered - origin, released - origin, latency)
        self.undated.clear()
        self.clock_error = max(self.clock_error or 0.0, error)

    def totals(self) -> dict[str, float]:
        """Of all that was released so far, as datagrams or as chunks."""
        return {
            "bytes": self._bytes,
            "count": self._count,
            "latency_sum_ms": round(1000 * self._latency_sum, 3),
        }

    @property
    def goodput(self) -> float | None:
        """Payload in bit/s, from the first entry to the last release."""
        span = self._released - self._first_entered
        if self._live:
            # n datagrams are offered over n intervals, though the last enters after n - 1.
            if not (gaps := self._number - self._first_number):
                return None
            span = max(span, (self._entered + 2 * TICK - self._first_entered) * (gaps + 1) / gaps)
        return 8 * self._bytes / span if span > 0 else None

    def latency_ms(self) -> tuple[Latency | None, list[float] | None]:
        """A summary, and the percentiles from 0 to 100."""
        latencies = self._latencies
        if not (percentiles := latencies.percentiles_ms()):
            return None, None
        summary = Latency(
            p50=percentiles[50],
            p90=percentiles[90],
            p99=percentiles[99],
            max=percentiles[100],
            mean=round(1000 * latencies.total / latencies.count, 3),
            count=latencies.count,
        )
        return summary, percentiles
