import numpy as np
import pytest
from scipy import stats

from jaxloc.analysis.intervals import paired_gain, ratio_interval, share_interval


def test_with_equal_days_it_is_the_paired_t_test():
    covered, other = np.array([50, 61, 47, 70, 55]), np.array([48, 55, 49, 60, 50])
    expected = stats.ttest_rel(covered / 100, other / 100).confidence_interval()
    gain = paired_gain(covered, other, np.full(5, 100))
    assert (gain.calls, gain.interval) == (21, pytest.approx(list(expected)))


def test_it_holds_the_truth_95_times_in_100_when_days_differ():
    rng = np.random.default_rng(0)
    calls = rng.poisson(rng.gamma(20, 10, (10_000, 29)))
    covered = rng.binomial(calls, rng.beta(18, 12, calls.shape))
    ends = np.array([ratio_interval(*month) for month in zip(covered, calls, strict=True)])
    assert ((ends[:, 0] <= 0.6) & (ends[:, 1] >= 0.6)).mean() == pytest.approx(0.95, abs=0.015)


def test_one_day_gives_no_interval():
    assert ratio_interval(np.array([3]), np.array([5])) is None


def test_with_rare_misses_it_is_no_narrower_than_wilsons():
    calls, rng = np.full(7, 10), np.random.default_rng(0)
    wilson = stats.binomtest(70, 70).proportion_ci(method="wilson")
    assert share_interval(calls, calls) == pytest.approx(list(wilson))
    ends = np.array([share_interval(rng.binomial(calls, 0.98), calls) for _ in range(500)])
    assert ((ends[:, 0] <= 0.98) & (ends[:, 1] >= 0.98)).mean() >= 0.95
