"""A finite recurrence that inverts a sink's global kernels, although on cycles they never end.

It looks for polynomial matrices A(z) and B(z), with B(0) = I, such that

    F(z)·A(z) = z^T · B(z)

Then y·A = z^T·x·B, which gives each message from a few received symbols and a few earlier messages:

    x[t-T] = Σ_i y[t-i]·A[i] + Σ_{j≥1} x[t-T-j]·B[j]

The solutions modulo z^σ form a module, and `Recurrence` keeps its basis of lowest degree as the terms
of F arrive (Beckermann and Labahn's order basis: Berlekamp–Massey for matrices). So the recurrence is
always exact for the steps seen so far. It is exact for ever once σ exceeds δ plus its `degree`: with
F = N/d, the polynomial N·A − z^T·d·B vanishes modulo z^σ, and its degree is then below σ.
"""

from collections.abc import Sequence

import numpy as np

from arcnc_net.coding.convolution import Tap
from arcnc_net.coding.field import Field, Symbols
from arcnc_net.coding.rank import Span


class Recurrence:
    def __init__(self, field: Field, rate: int, in_degree: int, delay: int) -> None:
        self._field = field
        self._rate = rate
        self._in_degree = in_degree
        self._delay = delay
        self._terms = np.zeros((0, in_degree, rate), np.uint8)  # F[σ-1], …, F[0]
        # _basis[c, i] is term i of solution c: a column of A above a column of B.
        self._basis: Symbols = np.eye(in_degree + rate, dtype=np.uint8)[:, None, :]
        self._degrees = np.array([0] * in_degree + [delay] * rate)  # max(deg A, T + deg B)

    @property
    def order(self) -> int:
        """σ: how many terms of F it has taken."""
        return len(self._terms)

    def add_step(self, terms: Sequence[int]) -> None:
        """Take f[e][σ] for each in-edge e."""
        term = np.frombuffer(b"".join(term.to_bytes(self._rate, "little") for term in terms), np.uint8)
        self._terms = np.concatenate([term.reshape(1, self._in_degree, self._rate), self._terms])
        errors = self._errors()
        basis = np.concatenate([self._basis, np.zeros_like(self._basis[:, :1])], axis=1)
        for row in range(self._rate):
            wrong = np.flatnonzero(errors[:, row])
            if not len(wrong):
                continue
            # The lowest solution cancels this error in all others, and then escapes its own by a factor z.
            pivot = wrong[self._degrees[wrong].argmin()]
            others = wrong[wrong != pivot]
            factors = self._field.products[errors[others, row], self._field.inverses[errors[pivot, row]]]
            multiples = self._field.products[factors]
            basis[others] ^= multiples[:, basis[pivot]]
            errors[others] ^= multiples[:, errors[pivot]]
            basis[pivot] = np.roll(basis[pivot], 1, axis=0)
            errors[pivot] = 0
            self._degrees[pivot] += 1
        self._basis = basis[:, : self._degrees.max() + 1]

    @property
    def degree(self) -> int:
        return int(self._degrees[self._chosen()].max())

    def taps(self) -> list[list[Tap]]:
        """For each symbol of the message, its taps on the in-edges followed by the m decoded symbols."""
        n, products = self._in_degree, self._field.products
        columns = self._basis[self._chosen()]
        for row in range(self._rate):  # Gauss-Jordan, to make B(0) = I
            pivot = row + int(np.flatnonzero(columns[row:, 0, n + row])[0])
            columns[[row, pivot]] = columns[[pivot, row]]
            unit = products[self._field.inverses[columns[row, 0, n + row]]][columns[row]]
            columns ^= products[columns[:, 0, n + row]][:, unit]
            columns[row] = unit
        columns[:, 0, n:] = 0
        return [_nonzero(column) for column in columns]

    def _errors(self) -> Symbols:
        """The newest term of F·A − z^T·B, for each solution."""
        n, length = self._in_degree, min(self._basis.shape[1], self.order)
        parts = self._field.products[self._basis[:, :length, :n, None], self._terms[:length]]
        errors: Symbols = np.bitwise_xor.reduce(parts, axis=(1, 2))
        lag = self.order - 1 - self._delay
        if 0 <= lag < self._basis.shape[1]:
            errors ^= self._basis[:, lag, n:]
        return errors

    def _chosen(self) -> list[int]:
        """The m lowest solutions whose B(0) are independent. They exist because the rank test passed."""
        span = Span(self._field)
        return [
            int(column)
            for column in np.argsort(self._degrees, kind="stable")
            if span.add(int.from_bytes(self._basis[column, 0, self._in_degree :].tobytes(), "little"))
        ]


def _nonzero(column: Symbols) -> list[Tap]:
    lags, places = np.nonzero(column)
    return list(zip(lags.tolist(), places.tolist(), column[lags, places].tolist(), strict=True))
