"""Means over runs, with 95% confidence intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

import numpy as np

CONFIDENCE = 0.95
_RUNS_THAT_SHOW_SKEW = 10
_NORMAL_QUANTILE = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)


@dataclass(frozen=True)
class Estimate:
    mean: float
    count: int
    low: float | None  # None after a single run
    high: float | None

    @property
    def margin(self) -> float | None:
        """Half the interval's width."""
        return None if self.low is None or self.high is None else (self.high - self.low) / 2


def estimate_mean(values: Sequence[float]) -> Estimate:
    """Of values that cannot be negative, so neither is the interval.

    Student's, on a logarithmic scale, which suits long tails and rare events. From a few runs that would
    reach absurdly high, so there it is on the plain scale, and cut at zero.
    """
    mean = float(np.mean(values))
    if len(values) == 1:
        return Estimate(mean, 1, None, None)
    margin = student_quantile(len(values) - 1) * float(np.std(values, ddof=1)) / math.sqrt(len(values))
    if len(values) < _RUNS_THAT_SHOW_SKEW or not mean:
        return Estimate(mean, len(values), max(0.0, mean - margin), mean + margin)
    factor = math.exp(margin / mean)
    return Estimate(mean, len(values), mean / factor, mean * factor)


def estimate_share(hits: int, trials: int) -> Estimate:
    """Wilson's interval, which keeps a width when all trials or none are hits."""
    z = _NORMAL_QUANTILE
    centre = (hits + z * z / 2) / (trials + z * z)
    margin = z * math.sqrt(hits * (trials - hits) / trials + z * z / 4) / (trials + z * z)
    low = centre - margin if hits else 0.0
    return Estimate(hits / trials, trials, low, centre + margin if hits < trials else 1.0)


@cache
def student_quantile(degrees: int) -> float:
    """The t with P(|T| < t) = CONFIDENCE. Under T = √ν·tan θ, θ has a density proportional to cos^(ν−1)."""
    widest = min(math.pi / 2, 10 / math.sqrt(degrees))  # the density is nil beyond
    bounds = np.linspace(0, widest, 20_001)
    mass = np.cumsum(np.cos((bounds[:-1] + bounds[1:]) / 2) ** (degrees - 1))
    return math.sqrt(degrees) * math.tan(np.interp(CONFIDENCE * mass[-1], mass, bounds[1:]))
