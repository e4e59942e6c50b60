import random

import pytest

from arcnc_net.study.estimate import estimate_mean, estimate_share, student_quantile


@pytest.mark.parametrize(
    ("degrees", "tabulated"), [(1, 12.706), (2, 4.303), (4, 2.776), (29, 2.045), (120, 1.980), (10**6, 1.960)]
)
def test_student_quantile_matches_the_tables(degrees, tabulated):
    assert student_quantile(degrees) == pytest.approx(tabulated, abs=6e-4)


def test_intervals_of_three_runs_cover_the_true_mean_95_times_in_100():
    generator = random.Random(1)
    estimates = [estimate_mean([generator.gauss(7, 2) for _ in range(3)]) for _ in range(4000)]
    assert sum(each.low < 7 < each.high for each in estimates) / 4000 == pytest.approx(0.95, abs=0.012)


@pytest.mark.parametrize(
    ("draw", "mean"),
    [
        (lambda generator: generator.expovariate(1) ** 2, 2),
        (lambda generator: generator.random() < 0.05, 0.05),
    ],
)
def test_intervals_of_long_tails_and_rare_events_cover_the_mean_and_stay_above_zero(draw, mean):
    generator = random.Random(1)
    estimates = [estimate_mean([draw(generator) for _ in range(100)]) for _ in range(2000)]
    # No interval from a mean and a variance alone keeps the full 95% under so long a tail.
    assert 0.9 < sum(each.low < mean < each.high for each in estimates) / 2000 < 0.98
    assert min(each.low for each in estimates) >= 0 == estimate_mean([0, 0, 9]).low


def test_one_run_has_no_interval():
    estimate = estimate_mean([4.5])
    assert (estimate.mean, estimate.low, estimate.high, estimate.margin) == (4.5, None, None, None)


@pytest.mark.parametrize(
    ("hits", "trials", "low", "high"), [(81, 263, 0.2553, 0.3662), (0, 20, 0, 0.1611), (20, 20, 0.8389, 1)]
)
def test_wilson_intervals(hits, trials, low, high):
    estimate = estimate_share(hits, trials)
    assert (estimate.low, estimate.high) == pytest.approx((low, high), abs=1e-4)
