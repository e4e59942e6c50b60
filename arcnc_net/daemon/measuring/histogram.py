"""Percentiles of any number of durations, in bounded memory."""

import math
from collections import Counter

PRECISION_BITS = 11  # of a count of microseconds: exact up to 2 ms, and then at most 0.1% too large


class Histogram:
    def __init__(self) -> None:
        self.count = 0
        self.total = self.longest = 0.0
        self._shortest = math.inf
        self._buckets: Counter[int] = Counter()  # by the most microseconds that each holds

    def add(self, seconds: float) -> None:
        microseconds = round(seconds * 1e6)
        self._buckets[microseconds | ((1 << microseconds.bit_length()) - 1) >> PRECISION_BITS] += 1
        self.count += 1
        self.total += seconds
        if seconds > self.longest:
            self.longest = seconds
        if seconds < self._shortest:
            self._shortest = seconds

    def percentiles_ms(self) -> list[float]:
        """For 0%, 1%, … 100%: the least value that so many do not exceed. Empty without values."""
        if not self.count:
            return []
        values, longest, seen = [round(self._shortest * 1e6)], round(self.longest * 1e6), 0
        for bucket, count in sorted(self._buckets.items()):
            seen += count
            values += [min(bucket, longest)] * (100 * seen // self.count + 1 - len(values))
        return [value / 1000 for value in values]
