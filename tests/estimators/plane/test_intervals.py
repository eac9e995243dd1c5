"""Volterra's confidence intervals, whose variance does not vanish with the probability."""

import numpy as np
import pytest
from scipy.stats import norm

import gaptools as gt

pytestmark = pytest.mark.filterwarnings("ignore:Caveat", "ignore:.*NaN")


def test_the_default_interval_spans_the_log_log_and_the_plain_one():
    # With no censoring the estimate is a proportion, 10 in 100, and its standard error is 0.03.
    times = np.repeat([[1.0, 1.0], [3.0, 3.0]], [90, 10], axis=0)
    estimate = gt.volterra(gt.PairedData(times, np.ones((100, 2)))).survival(2, 2)
    margin = norm.ppf(0.975) * 0.03
    power = np.exp(margin / (0.1 * np.log(10)))
    assert estimate.interval() == pytest.approx((0.1 - margin, 0.1 ** (1 / power)))
    assert estimate.interval(scale="log-log") == pytest.approx((0.1**power, 0.1 ** (1 / power)))
    assert estimate.interval(scale="plain") == pytest.approx((0.1 - margin, 0.1 + margin))


def on_gaps(rng, n):
    first, second = rng.geometric(0.4, (n, 2)).T
    totals = np.cumsum(np.column_stack([np.minimum(first, 4), second]), axis=1)
    end = rng.integers(1, 26, (n, 1))
    data = gt.GapData.from_times(np.minimum(totals, end), totals <= end)
    return gt.via_total_times(data, "volterra").survival(2, 10)


def on_pairs(rng, n):
    times, ends = rng.geometric(0.4, (n, 2)), rng.geometric(0.15, (n, 2))
    return gt.volterra(gt.PairedData(np.minimum(times, ends), times <= ends)).survival(5, 5)


@pytest.mark.parametrize(("ask", "truth"), [(on_gaps, 0.6**12), (on_pairs, 0.6**10)])
def test_intervals_for_a_probability_near_zero_cover_it(ask, truth):
    """The times are synthetic, independent and geometric, so the truth is a power of 0.6."""
    rng = np.random.default_rng(1)
    estimates = [ask(rng, 4000) for _ in range(300)]
    unflagged = [each for each in estimates if np.isfinite(each.value) and not each.doubtful]

    def silent_misses(scale):
        low, high = np.transpose([each.interval(scale=scale) for each in unflagged])
        return np.sum((truth < low) | (high < truth)) / len(estimates)

    assert len(unflagged) > len(estimates) / 3
    assert silent_misses(None) < 0.05
    assert silent_misses("log-log") > 0.06
