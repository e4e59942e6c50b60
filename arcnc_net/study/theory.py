"""The paper's bounds, and the exact law of T_r on combination networks.

Letters as in the paper: q is the field size, m the rate, n the width of a combination network, d the
number of sinks, and η the number of edges with random coefficients. Sums over steps are taken as series,
since the paper's alternating closed forms lose every digit in floating point once m is large.
docs/paper.md lists where the printed formulas slip.
"""

import math
from collections.abc import Callable, Iterator
from itertools import count, islice, takewhile

_NEGLIGIBLE = 1e-18


def success_probability(step: int, q: int, sinks: int, random_edges: int) -> float:
    """Theorem 1: (1 − d/q^(t+1))^η, or 0 while q^(t+1) ≤ d.

    It bounds the chance that kernels of t+1 free terms give every sink a matrix of full rank. The rank
    test may need more steps to see that rank, so P(T_max ≤ t) can be lower.
    """
    return 1 - _any_of(random_edges, sinks * float(q) ** -(step + 1))


def t_max_upper_bound(q: int, sinks: int, random_edges: int) -> float:
    """E[T_N] ≤ Σ_t (1 − Theorem 1 at t−1), as far as Theorem 1 holds."""
    return _series(lambda t: _any_of(random_edges, sinks * float(q) ** -t))


def et_upper_bound(m: int, q: int) -> float:
    """ET_UB = Σ_t 1 − (1 − q^−t)^m."""
    return _series(lambda t: _any_of(m, float(q) ** -t))


def et_lower_bound(m: int, q: int) -> float:
    """ET_LB = Σ_t 1 − (1 − q^−tm)^m."""
    return _series(lambda t: _any_of(m, float(q) ** (-t * m)))


def et_approximation(m: int, q: int) -> float:
    """The paper's E[T_r] = Σ_t 1 − Π_l (1 − q^−tl), which takes t terms for one element of GF(q^t)."""
    return _series(lambda t: 1 - math.prod(1 - float(q) ** (-t * row) for row in range(1, m + 1)))


def et_exact(m: int, q: int) -> float:
    """E[T_r] for a sink whose m in-edges repeat independent random edges of the source."""
    return sum(takewhile(lambda tail: tail > _NEGLIGIBLE, _exact_tails(m, q)))


def exact_tail(step: int, m: int, q: int) -> float:
    """P(T_r > t) for such a sink."""
    return next(islice(_exact_tails(m, q), step, None))


def second_moment_upper_bound(m: int, q: int, as_printed: bool = False) -> float:
    """(ET²)_UB = Σ_t (2t − 1)·(1 − (1 − q^−t)^m).

    The paper has 2t + 1, and sums t·x^t to 1/(1−x)² in place of x/(1−x)². Both slips only loosen it.
    """
    offset, constant = (3, 2) if as_printed else (-1, 0)
    return constant + _series(lambda t: (2 * t + offset) * _any_of(m, float(q) ** -t))


def variance_upper_bound(n: int, m: int, q: int, as_printed: bool = False) -> float:
    """var T_avg < (ET²)_UB/d + (Δ/d)·ρ_UB − ((Δ+1)/d)·ET_LB², where Δ sinks share a parent with any one."""
    sinks = math.comb(n, m)
    related = sinks - 1 - math.comb(n - m, m)
    rho = et_upper_bound(m, q) * et_upper_bound(m - 1, q)  # largest for sinks that share one parent
    second_moment = second_moment_upper_bound(m, q, as_printed)
    return (second_moment + related * rho - (related + 1) * et_lower_bound(m, q) ** 2) / sinks


def sparsified_memory_bound(n: int, m: int, q: int) -> float:
    """E[W_avg], from E[L_v] < ET_UB(3m−2, q) at a sink and ET_UB(2m, q) at a relay.

    The paper leaves out the source. Its argument gives ET_UB(n, q) there.
    """
    sinks = n - m + 1
    degrees = sinks * et_upper_bound(3 * m - 2, q) + n * et_upper_bound(2 * m, q) + et_upper_bound(n, q)
    return math.log2(q) * (1 + degrees / (sinks + n + 1))


def rlnc_field_size(sinks: int, coding_nodes: int, success: float = 0.99) -> int:
    """The least q with (1 − d/(q−1))^(J+1) ≥ `success`, for J coding nodes (Balli, Yan and Zhang)."""
    return math.ceil(1 + sinks / -math.expm1(math.log(success) / (coding_nodes + 1)))


def rlnc_bits(sinks: int, coding_nodes: int, success: float = 0.99) -> int:
    """⌈log2 q⌉ for that field, which is RLNC's W_avg."""
    return (rlnc_field_size(sinks, coding_nodes, success) - 1).bit_length()


def binary_block_length(n: int, m: int) -> int:
    """The deterministic binary code for a combination network needs blocks of n − m (Xiao et al.)."""
    return max(n - m, 1)


def _exact_tails(m: int, q: int) -> Iterator[float]:
    """P(T_r > 0), P(T_r > 1), …

    Eliminating with the pivots of F[0] leaves z times a uniformly random square matrix, whose size is the
    rank still missing. So that size is a Markov chain, and T_r is the step at which it reaches 0.
    """
    transitions = [_missing_rank(size, q) for size in range(m + 1)]
    missing = transitions[m]
    while True:
        yield sum(missing[1:])
        missing = [sum(missing[k] * transitions[k][j] for k in range(j, m + 1)) for j in range(m + 1)]


def _missing_rank(size: int, q: int) -> list[float]:
    """The law of size − rank for a uniformly random square matrix over GF(q)."""
    products = [math.prod(1 - float(q) ** -i for i in range(1, k + 1)) for k in range(size + 1)]
    return [
        float(q) ** -(k * k) * products[size] ** 2 / (products[k] ** 2 * products[size - k])
        for k in range(size + 1)
    ]


def _any_of(trials: int, chance: float) -> float:
    """1 − (1 − chance)^trials, accurate for a tiny chance."""
    if trials == 0:
        return 0.0
    return 1.0 if chance >= 1 else -math.expm1(trials * math.log1p(-chance))


def _series(term: Callable[[int], float]) -> float:
    return sum(takewhile(lambda value: value > _NEGLIGIBLE, map(term, count(1))))
