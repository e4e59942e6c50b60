"""What a sink learns from headers: whether it can decode, and by which recurrence.

Its life: testing the rank, exact for the steps that it has seen, closed.
"""

from collections.abc import Sequence

from arcnc_net.coding.closed_form import Recurrence
from arcnc_net.coding.convolution import pack_taps
from arcnc_net.coding.field import Field
from arcnc_net.coding.rank import RankTest


class Decoder:
    def __init__(self, field: Field, rate: int, in_degree: int) -> None:
        self.steps = 0  # whose headers it has taken
        self.test = RankTest(field, rate, in_degree)
        self.closed_step: int | None = None
        self.singular = False
        self._field = field
        self._rate = rate
        self._in_degree = in_degree
        self._degree_bound: int | None = None
        self._early_terms: list[Sequence[int]] = []
        self._recurrence: Recurrence | None = None
        self._taps: tuple[list[bytes], int] | None = None

    @property
    def needs_headers(self) -> bool:
        return self.closed_step is None and not self.singular

    @property
    def closing_steps(self) -> int:
        """How many steps it needs to close, as far as it can tell now. 0 if it cannot tell."""
        if self._recurrence is None or self._degree_bound is None:
            return 0
        return self._degree_bound + self._recurrence.degree + 1

    def bound_degree(self, degree_bound: int) -> None:
        """Take δ, which is known once every edge above has frozen."""
        self._degree_bound = degree_bound
        self._judge()

    def add_headers(self, terms: Sequence[int]) -> None:
        """Take the next step's f[e][t] for each in-edge, while it `needs_headers`."""
        self.steps += 1
        self._taps = None
        if self._recurrence:
            self._recurrence.add_step(terms)
        else:
            self._early_terms.append(terms)
            if self.test.add_step(terms):
                self._recurrence = Recurrence(self._field, self._rate, self._in_degree, delay=self.steps - 1)
                for earlier in self._early_terms:
                    self._recurrence.add_step(earlier)
                self._early_terms.clear()
        self._judge()

    def taps(self) -> tuple[list[bytes], int]:
        """For `recur`, on the in-edges followed by the m outputs, and how many steps back they read.

        From step T_r on, the outputs are x[t − T_r]. Until it is closed, that holds below `steps` alone.
        """
        if self._taps is None:
            assert self._recurrence is not None
            taps = self._recurrence.taps()
            self._taps = [pack_taps(own) for own in taps], max(own[-1][0] for own in taps)
        return self._taps

    def _judge(self) -> None:
        if self._degree_bound is None or not self.needs_headers:
            return
        if self._recurrence is None:
            # A minor of N(z) that is not zero has degree at most m·δ, and T_r is at most that.
            self.singular = self.steps > self._rate * self._degree_bound
        elif self.steps > self._degree_bound and self.steps >= self.closing_steps:
            self.closed_step = self.steps - 1
