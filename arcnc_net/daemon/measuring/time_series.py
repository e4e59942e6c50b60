"""What a sink has released in each of some equal intervals, which widen as the run goes on."""

from arcnc_net.daemon.measuring.report_types import SinkSeries

MAX_INTERVALS = 128
FIRST_WIDTH = 0.001  # seconds


class TimeSeries:
    def __init__(self) -> None:
        self._start = 0.0
        self._width = FIRST_WIDTH
        self._bytes: list[int] = []
        self._counts: list[int] = []
        self._latencies: list[float] = []  # their sum
        self._longest: list[float] = []

    def add(self, released: float, size: int, latency: float) -> None:
        """`released` counts from the session's start."""
        if not self._bytes:
            self._start = released
        while (place := max(int((released - self._start) / self._width), 0)) >= len(self._bytes):
            self._extend()
        self._bytes[place] += size
        self._counts[place] += 1
        self._latencies[place] += latency
        if latency > self._longest[place]:
            self._longest[place] = latency

    def describe(self) -> SinkSeries | None:
        if not self._bytes:
            return None
        intervals = list(zip(self._counts, self._latencies, self._longest, strict=True))
        return {
            "start_ms": round(1000 * self._start, 3),
            "interval_ms": round(1000 * self._width),
            "bytes": list(self._bytes),
            "latency_mean_ms": [round(1000 * total / n, 3) if n else None for n, total, _ in intervals],
            "latency_max_ms": [round(1000 * longest, 3) if n else None for n, _, longest in intervals],
        }

    def _extend(self) -> None:
        if len(self._bytes) < MAX_INTERVALS:
            for column in self._bytes, self._counts, self._latencies, self._longest:
                column.append(0)
            return
        self._width *= 2
        self._bytes = [a + b for a, b in zip(self._bytes[::2], self._bytes[1::2], strict=True)]
        self._counts = [a + b for a, b in zip(self._counts[::2], self._counts[1::2], strict=True)]
        self._latencies = [a + b for a, b in zip(self._latencies[::2], self._latencies[1::2], strict=True)]
        self._longest = list(map(max, self._longest[::2], self._longest[1::2]))
