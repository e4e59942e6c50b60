"""A sink's sequential decoder. Its life: testing the rank, decoding on headers, closed."""

from collections.abc import Sequence

import numpy as np

from arcnc_net.coding.closed_form import Recurrence
from arcnc_net.coding.field import Field, Symbols
from arcnc_net.coding.history import History, Tap, gather
from arcnc_net.coding.rank import RankTest
from arcnc_net.coding.symbols import combine


class Decoder:
    def __init__(self, field: Field, rate: int, in_edges: list[History]) -> None:
        self.step = 0
        self.test = RankTest(field, rate, len(in_edges))
        self.degree_bound: int | None = None  # δ; the owner sets it once every edge above has frozen
        self.closed_step: int | None = None
        self.singular = False
        self.depth = 0  # how many steps back the recurrence reads
        self._field = field
        self._rate = rate
        self._in_edges = in_edges
        self._early_terms: list[Sequence[int]] = []
        self._recurrence: Recurrence | None = None
        self._taps: list[list[Tap]] = []
        self._decoded: list[History] = []

    @property
    def needs_headers(self) -> bool:
        return self.closed_step is None and not self.singular

    @property
    def oldest_step(self) -> int:
        """The earliest step of its in-edges that it may still read."""
        return 0 if self.needs_headers else self.step - self.depth

    def ready(self) -> bool:
        return all(history.complete_steps > self.step for history in self._in_edges)

    def add_headers(self, terms: Sequence[int]) -> None:
        """Take this step's f[e][t] for each in-edge. Call it before `decode`, while `needs_headers`."""
        if self._recurrence is None:
            self._early_terms.append(terms)
            if not self.test.add_step(terms):
                # A minor of N(z) that is not zero has degree at most m·δ, and T_r is at most that.
                self.singular = self.degree_bound is not None and self.step >= self._rate * self.degree_bound
                return
            self._recurrence = Recurrence(self._field, self._rate, len(self._in_edges), delay=self.step)
            self._decoded = [History(self.step) for _ in range(self._rate)]
            for earlier in self._early_terms[:-1]:
                self._recurrence.add_step(earlier)
        self._recurrence.add_step(terms)
        self._taps = self._recurrence.taps()
        self.depth = max(taps[-1][0] for taps in self._taps)
        if self.degree_bound is not None and self._recurrence.is_closed(self.degree_bound):
            self.closed_step = self.step

    def decode(self) -> Symbols | None:
        """Finish this step. Return x[t − T_r], indexed by lane, symbol and byte, or None before T_r."""
        step = self.step
        self.step += 1
        if not self._taps:
            return None
        lanes, size = self._in_edges[0].block(step).shape
        message = np.empty((lanes, self._rate, size), np.uint8)
        histories = self._in_edges + self._decoded
        for symbol, taps in enumerate(self._taps):
            combine(self._field, message[:, symbol], *gather(taps, histories, step), 0, lanes)
        if self.depth or self.needs_headers:
            for symbol, history in enumerate(self._decoded):
                history.append(message[:, symbol])
                history.forget_before(self.oldest_step)
        return message
