"""What a sink measures. All times here are on the source's clock."""

from typing import Any

from hdrh.histogram import HdrHistogram

MICROSECONDS = 1e6
MAX_LATENCY = 3600.0


class Delivery:
    def __init__(self) -> None:
        self.bytes = 0
        self.first_taken: float | None = None
        self.last_released: float | None = None
        self.clock_error = 0.0  # the largest under which a latency was measured
        self.decodable = False  # has become so since the last `stamp`
        self._unstamped: list[float] = []
        self._histogram = HdrHistogram(1, int(MAX_LATENCY * MICROSECONDS), 3)
        self._total = self._longest = 0.0

    @property
    def needs_stamp(self) -> bool:
        return self.decodable or bool(self._unstamped)

    def release(self, taken: float, size: int) -> None:
        self.bytes += size
        self._unstamped.append(taken)

    def stamp(self, now: float, clock_error: float, epoch: dict[str, Any]) -> None:
        """Date what has happened, with a time read after the work, so that decoding counts too."""
        if self.decodable:
            self.decodable, epoch["first_decoding"] = False, now
        if not self._unstamped:
            return
        for taken in self._unstamped:
            latency = min(max(now - taken, 0.0), MAX_LATENCY)  # below 0 only within the clock's error
            self._histogram.record_value(round(latency * MICROSECONDS))
            self._total += latency
            self._longest = max(self._longest, latency)
        if self.first_taken is None:
            self.first_taken = self._unstamped[0]
        self._unstamped.clear()
        self.clock_error = max(self.clock_error, clock_error)
        epoch.setdefault("first_release", now)
        self.last_released = epoch["last_release"] = now

    @property
    def goodput(self) -> float | None:
        """In bit/s, from the first chunk taken to the last released."""
        if self.first_taken is None or self.last_released is None or self.last_released <= self.first_taken:
            return None
        return 8 * self.bytes / (self.last_released - self.first_taken)

    def quantiles_ms(self) -> list[float] | None:
        """Of the chunks' latencies, for 0%, 1%, … 100%, to three digits."""
        if not self._histogram.total_count:
            return None
        values = self._histogram.get_percentile_to_value_dict(range(1, 101))
        microseconds = [self._histogram.get_min_value(), *(values[percent] for percent in range(1, 101))]
        return [min(value / 1000, round(1000 * self._longest, 3)) for value in microseconds]

    def latency_ms(self, quantiles: list[float]) -> dict[str, float]:
        count = self._histogram.total_count
        summary = {f"p{percent}": quantiles[percent] for percent in (50, 90, 99)}
        mean = round(1000 * self._total / count, 3)
        return {**summary, "max": round(1000 * self._longest, 3), "mean": mean, "count": count}
