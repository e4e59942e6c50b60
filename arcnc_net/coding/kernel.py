"""The local kernels into one edge: how they are drawn, and what they compute."""

import hashlib
import operator
import random
import struct
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import ClassVar

from arcnc_net.coding.field import Field
from arcnc_net.coding.network import CodingNetwork, Edge
from arcnc_net.registry import fault

MAX_SEED = 2**63 - 1
# The chance that a sink still cannot decode falls by about 1/q each step, so no real code comes near this.
MAX_TERMS = 1024


class Draw:
    """The occasion for one term of one edge.

    Its chance is a hash of the seed, the epoch, the edge and the step. So a seed names one code, whoever
    draws it and whenever.
    """

    def __init__(self, edge: Edge, field: Field, width: int, step: int, identity: bytes) -> None:
        self.edge = edge
        self.field = field
        self.width = (
            width  # the coefficients of a term: one for each feeder, or at the source for each symbol
        )
        self.step = step
        self._identity = identity + step.to_bytes(4)

    @cached_property
    def random(self) -> random.Random:
        return random.Random(self._identity)

    def uniform(self) -> bytes:
        """A term as the paper draws it."""
        return hashlib.shake_128(self._identity).digest(self.width).translate(_LOW_BITS[self.field.bits])


class KernelRule:
    """How edges come by their kernels. As it stands, this is the paper's ARCNC."""

    draws: ClassVar[bool] = True  # or else each edge carries one symbol of the message, unmixed
    grows: ClassVar[bool] = True  # or else it has one term for good

    def term(self, draw: Draw) -> Iterable[int]:
        return draw.uniform()

    @property
    def is_the_papers(self) -> bool:
        """Only then do the paper's bounds apply."""
        return self.grows and type(self).term is KernelRule.term


PAPERS_RULE = KernelRule()


class EdgeKernel:
    """`terms[i][j]` is k[p,e][i] for the edge's j-th feeder p; at the source it is symbol j of f[e][i]."""

    def __init__(
        self, edge: Edge, index: int, rate: int, field: Field, seed: int, epoch: int, rule: KernelRule
    ) -> None:
        self.edge = edge
        self.field = field
        self.terms: list[bytes] = []
        self.last_drawn_step: int | None = None
        self.growing = False
        self._rule = rule
        self._width = len(edge.feeders) or rate
        self._identity = struct.pack(">QII", seed, epoch, index)
        if edge.forwards:
            self.terms = [b"\0", b"\1"] if edge.delayed else [b"\1"]
        elif not rule.draws:
            self.terms = [bytes(place == edge.symbol for place in range(self._width))]
        elif not rule.grows:
            self._draw_one_term_each()
        else:
            self.growing = True

    @property
    def degree(self) -> int:
        return max((lag for lag, term in enumerate(self.terms) if any(term)), default=0)

    def grow(self) -> None:
        """Draw the next term."""
        step = self.last_drawn_step = len(self.terms)
        term = self._draw(step)
        self.terms.append(self._without_delayed(term) if step == 0 else term)

    def freeze(self) -> None:
        self.growing = False

    def taps(self) -> list[tuple[int, int, int]]:
        """(lag, feeder's place, coefficient) for each coefficient that is not zero, by rising lag."""
        return [
            (lag, place, coefficient)
            for lag, term in enumerate(self.terms)
            for place, coefficient in enumerate(term)
            if coefficient
        ]

    def global_term(self, step: int, feeder_terms: Sequence[Sequence[int] | Mapping[int, int]]) -> int:
        """f[e][t] = Σ_p Σ_i k[p,e][i] · f[p][t-i], where `feeder_terms[j][t]` is f[p][t]."""
        if not self.edge.feeders:
            return int.from_bytes(self.terms[step], "little") if step < len(self.terms) else 0
        # Adding is far cheaper than scaling, so terms that share a coefficient are added first.
        sums: dict[int, int] = {}
        for lag, term in enumerate(self.terms[: step + 1]):
            for place, coefficient in enumerate(term):
                if coefficient:
                    sums[coefficient] = sums.get(coefficient, 0) ^ feeder_terms[place][step - lag]
        total = 0
        for coefficient, vector in sums.items():
            total ^= self.field.scale(vector, coefficient)
        return total

    def _draw_one_term_each(self) -> None:
        """RLNC: one coefficient for each pair. A cycle's forced zero moves it to the next step."""
        drawn = self._draw(0)
        self.last_drawn_step = 0
        self.terms = [self._without_delayed(drawn)]
        if self.edge.delayed:
            self.terms.append(bytes(a ^ b for a, b in zip(drawn, self.terms[0], strict=True)))

    def _draw(self, step: int) -> bytes:
        rule, width, order = self._rule, self._width, self.field.order
        drawn = rule.term(Draw(self.edge, self.field, width, step, self._identity))
        try:
            term = drawn if isinstance(drawn, bytes) else bytes(map(operator.index, iter(drawn)))
        except (TypeError, ValueError) as error:
            if error.__traceback__ and error.__traceback__.tb_next:  # it arose in the rule's generator
                raise
            term = b""
        if len(term) != width or max(term) >= order:
            raise fault(
                rule.term, f"must return {width} whole numbers from 0 to {order - 1}, not {drawn!r:.80}"
            )
        return term

    def _without_delayed(self, term: bytes) -> bytes:
        delayed = self.edge.delayed
        if not delayed:
            return term
        return bytes(0 if p in delayed else k for p, k in zip(self.edge.feeders, term, strict=True))


_LOW_BITS = [bytes(byte % (1 << bits) for byte in range(256)) for bits in range(9)]


def degree_bound(network: CodingNetwork, degrees: dict[int, int]) -> int:
    """δ, from the kernel degree of every edge above a sink.

    The sink's F(z) is A(z)·(I − K(z))⁻¹, so by Cramer's rule it is N(z)/d(z) with both degrees at most
    the largest at the source plus the sum of all others: a determinant takes one entry from each column.
    """
    at_source = [degree for index, degree in degrees.items() if not network.edges[index].feeders]
    return sum(degrees.values()) - sum(at_source) + max(at_source)


def common_degree_bound(network: CodingNetwork, degrees: Mapping[int, int]) -> int:
    """A δ that holds for every sink, from the degrees of all edges.

    d(z) takes entries only from edges on cycles, and each term of N(z) takes one path's besides.
    """
    feeders = [edge.feeders for edge in network.edges]
    fed: list[list[int]] = [[] for _ in feeders]
    for index, own in enumerate(feeders):
        for feeder in own:
            fed[feeder].append(index)
    before, longest_before = _peel(range(len(feeders)), feeders, fed, degrees)
    rest = [index for index in range(len(feeders)) if index not in before]
    after, longest_after = _peel(rest, fed, feeders, degrees)
    return longest_before + sum(degrees[index] for index in rest if index not in after) + longest_after


def _peel(
    edges: Sequence[int],
    behind: Sequence[Sequence[int]],
    ahead: Sequence[Sequence[int]],
    degrees: Mapping[int, int],
) -> tuple[dict[int, int], int]:
    """The edges with no cycle behind them, and the largest sum of degrees along a path of those."""
    waiting = {index: len(behind[index]) for index in edges}
    ready = [index for index in edges if not waiting[index]]
    sums: dict[int, int] = {}
    for index in ready:
        sums[index] = degrees[index] + max((sums[other] for other in behind[index]), default=0)
        for other in ahead[index]:
            if other in waiting:
                waiting[other] -= 1
                if not waiting[other]:
                    ready.append(other)
    return sums, max(sums.values(), default=0)
