"""Judges a plan that rests on measurements by the goodput that it brings."""

import math
from collections import deque
from typing import NamedTuple

from arcnc_net.protocol.schemes.window import Window

SPAN, SPAN_LOOPS = 1.0, 3  # goodput is taken over so many seconds, and at least so many loops
TRIAL_SPANS = 3  # the first of which goes by before anything is delivered at full speed
WORSE, BETTER = 0.92, 1.05  # of the goodput before a trial
FALL = 0.6  # of the usual goodput. Below it the network has changed


class _Sample(NamedTuple):
    time: float
    delivered: int  # bytes

    def rate_since(self, earlier: "_Sample") -> float:
        return (self.delivered - earlier.delivered) / (self.time - earlier.time)


class Goodput:
    """Of one epoch, in bytes a second."""

    def __init__(self, now: float) -> None:
        self.recent = 0.0
        self.best = 0.0
        self._usual = 0.0  # since the last pause
        self._first: _Sample | None = None
        self.age = self.spans = 0.0  # for how long it has been watched, in seconds and in spans
        self._started = now
        self._samples: deque[_Sample] = deque()

    @property
    def has_fallen(self) -> bool:
        return self.recent < FALL * self._usual

    def pause(self) -> None:
        self._samples.clear()
        self._first, self._usual = None, 0.0

    def follow(self, window: Window, now: float) -> None:
        samples, span = self._samples, max(SPAN, SPAN_LOOPS * window.pace.loop)
        samples.append(_Sample(now, window.confirmed * window.pace.scale))
        self._first = self._first or samples[0]
        while len(samples) > 1 and samples[1].time <= now - span:
            samples.popleft()
        if now - samples[0].time >= span:
            self.recent, self._usual = samples[-1].rate_since(samples[0]), samples[-1].rate_since(self._first)
            self.best = max(self.best, self.recent)
        self.age = now - self._started
        self.spans = self.age / span


class Trials:
    def __init__(self) -> None:
        self.failures = 0  # trials in a row that brought nothing
        self.ended = -math.inf
        self._before: float | None = None  # the goodput of the plan that the trial has replaced

    @property
    def is_running(self) -> bool:
        return self._before is not None

    def begin(self, before: float | None) -> None:
        """None for an epoch that is no trial."""
        self._before = before

    def has_failed(self, goodput: Goodput, is_held_back: bool, now: float) -> bool:
        """True once, if the earlier plan should return. One that keeps up with the input has not failed."""
        if (before := self._before) is None or goodput.spans < TRIAL_SPANS:
            return False
        self._before, self.ended = None, now
        self.failures = 0 if goodput.best > BETTER * before else self.failures + 1
        return is_held_back and goodput.best < WORSE * before
