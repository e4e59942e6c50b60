"""The series against the paper's closed forms in exact arithmetic, and the exact law against enumeration."""

from fractions import Fraction
from itertools import product
from math import comb

import pytest

from arcnc_net.coding.field import field_of
from arcnc_net.coding.rank import RankTest
from arcnc_net.study import theory

SIZES = list(product([1, 2, 3, 6, 40], [2, 4, 256]))


def alternating(m, term):
    """Σ_k (−1)^(k−1) C(m,k) term(k), the shape of all the paper's closed forms."""
    return float(sum((-1) ** (k - 1) * comb(m, k) * term(k) for k in range(1, m + 1)))


@pytest.mark.parametrize(("m", "q"), SIZES)
def test_series_equal_the_printed_closed_forms(m, q):
    upper = alternating(m, lambda k: Fraction(1, q**k - 1))
    assert theory.et_upper_bound(m, q) == pytest.approx(upper)
    assert theory.et_lower_bound(m, q) == pytest.approx(
        alternating(m, lambda k: Fraction(1, q ** (k * m) - 1))
    )
    printed = upper + 2 * alternating(m, lambda k: Fraction(q**k, q**k - 1) ** 2)
    assert theory.second_moment_upper_bound(m, q, as_printed=True) == pytest.approx(printed)
    corrected = 2 * alternating(m, lambda k: Fraction(q**k, (q**k - 1) ** 2)) - upper
    assert theory.second_moment_upper_bound(m, q) == pytest.approx(corrected)


def test_values_that_the_paper_states():
    assert theory.et_upper_bound(2, 2) == pytest.approx(5 / 3)
    assert theory.rlnc_field_size(sinks=120, coding_nodes=1) == pytest.approx(2.4e4, rel=0.005)
    assert theory.rlnc_bits(sinks=120, coding_nodes=1) == 15
    assert theory.binary_block_length(16, 2) == 14
    assert theory.success_probability(0, q=2, sinks=2, random_edges=6) == 0
    assert theory.success_probability(2, q=2, sinks=2, random_edges=3) == pytest.approx(27 / 64)


@pytest.mark.parametrize(("sinks", "nodes", "success"), [(1, 1, 0.5), (120, 1, 0.99), (8, 30, 0.999)])
def test_rlnc_field_is_the_least_that_suffices(sinks, nodes, success):
    q = theory.rlnc_field_size(sinks, nodes, success)
    assert (1 - sinks / (q - 1)) ** (nodes + 1) >= success > (1 - sinks / (q - 2)) ** (nodes + 1)


def test_closed_form_of_t_max_holds_as_printed_only_up_to_q_sinks():
    def closed_form(q, d, eta, c, denominator):
        return c - 1 + alternating(eta, lambda k: Fraction(d**k, denominator(q, c, k)))

    def printed(q, c, k):
        return q ** (c * k) - 1

    def corrected(q, c, k):
        return q ** (c * k) - q ** ((c - 1) * k)

    assert theory.t_max_upper_bound(16, 6, 4) == pytest.approx(closed_form(16, 6, 4, 1, printed))
    assert theory.t_max_upper_bound(2, 6, 4) == pytest.approx(closed_form(2, 6, 4, 3, corrected))
    assert theory.t_max_upper_bound(2, 6, 4) > closed_form(2, 6, 4, 3, printed) + 1


@pytest.mark.parametrize("q", [2, 4, 16, 256])
def test_exact_mean_for_rate_two(q):
    assert theory.et_exact(2, q) == pytest.approx(1 / (q**4 - 1) + q * (q + 1) / ((q - 1) * (q * q + 1)))


def test_the_papers_law_is_an_approximation():
    assert theory.et_approximation(2, 2) == pytest.approx(25 / 21)
    assert theory.et_exact(2, 2) == pytest.approx(19 / 15)


@pytest.mark.parametrize(
    ("m", "q", "step"), [(2, 2, 0), (2, 2, 1), (2, 2, 2), (3, 2, 0), (2, 4, 0), (1, 4, 3)]
)
def test_exact_tail_equals_a_count_over_all_kernels(m, q, step):
    columns = [int.from_bytes(bytes(symbols), "little") for symbols in product(range(q), repeat=m)]
    kernels = list(product(product(columns, repeat=m), repeat=step + 1))
    undecodable = sum(not any(map(RankTest(field_of(q), m, m).add_step, terms)) for terms in kernels)
    assert theory.exact_tail(step, m, q) == pytest.approx(undecodable / len(kernels))


@pytest.mark.parametrize(("m", "q"), [size for size in SIZES if size[0] > 1])
def test_bounds_hold_for_the_exact_law(m, q):
    assert theory.et_lower_bound(m, q) < theory.et_exact(m, q) < theory.et_upper_bound(m, q)
    second_moment = sum((2 * t + 1) * theory.exact_tail(t, m, q) for t in range(50 if q == 2 else 25))
    assert second_moment < theory.second_moment_upper_bound(m, q)
