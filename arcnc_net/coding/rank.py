"""Whether a sink can decode: the paper's two rank conditions, one step at a time."""

from collections.abc import Sequence

from arcnc_net.coding.field import Field


class Span:
    """The span of the vectors added so far, kept in echelon form."""

    def __init__(self, field: Field) -> None:
        self._field = field
        self._pivots: dict[int, int] = {}  # by the bit offset of the leading symbol, which is 1

    @property
    def rank(self) -> int:
        return len(self._pivots)

    def add(self, vector: int) -> bool:
        """Return whether the rank rose."""
        scale, pivots = self._field.scale, self._pivots
        while vector:
            offset = (vector.bit_length() - 1) & ~7
            leading = vector >> offset
            pivot = pivots.get(offset)
            if pivot is None:
                pivots[offset] = scale(vector, self._field.inverses[leading])
                return True
            vector ^= pivot if leading == 1 else scale(pivot, leading)
        return False


class RankTest:
    """Finds T_r, the first step t at which both hold:

    1. rank (F[0] … F[t]) = m
    2. rank M[t] − rank M[t-1] = m

    M[t] is M[t-1] with one more block column, (F[t]; …; F[0]). So the difference in 2 is the number of
    those new columns that are independent of all before them, and no elimination is ever repeated.
    """

    def __init__(self, field: Field, rate: int, in_degree: int) -> None:
        self.rate = rate
        self.steps = 0
        self.term_rank = 0  # the left side of 1
        self.rank_gain = 0  # the left side of 2
        self.first_decoding_step: int | None = None
        self._terms = Span(field)
        self._toeplitz = Span(field)
        self._columns = [0] * in_degree

    def add_step(self, terms: Sequence[int]) -> bool:
        """Take f[e][t] for each in-edge e, and return whether the sink can decode."""
        shift = 8 * self.rate
        self._columns = [column << shift | term for column, term in zip(self._columns, terms, strict=True)]
        self.rank_gain = 0
        for column in self._columns:
            self.rank_gain += self._toeplitz.add(column)
            if self.rank_gain == self.rate:
                break
        if self.rank_gain == self.rate:
            self.term_rank = self.rate  # 2 implies 1, so that elimination is saved
            self.first_decoding_step = self.steps
        elif self.term_rank < self.rate:
            for term in terms:
                self._terms.add(term)
            self.term_rank = self._terms.rank
        self.steps += 1
        return self.first_decoding_step is not None
