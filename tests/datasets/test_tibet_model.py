import pickle

import numpy as np
import pytest
from scipy import stats

import gaptools as gt

MODEL = gt.datasets.tibet_model()
N = 400_000
TIMES = np.array([0, 5, 12, 24.5, 48, 100, 156, np.inf])


@pytest.fixture(scope="module")
def gaps():
    return MODEL.sample(N, None, seed=1).gaps


def assert_share(truth, happened):
    """Within 4.5 binomial errors, so exactly equal where the truth is 0 or 1."""
    error = np.sqrt(np.abs(truth * (1 - truth)) / len(happened))
    np.testing.assert_array_less(np.abs(happened.mean(axis=0) - truth), 4.5 * error + 1e-12)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_joint_functions_match_an_uncensored_sample(gaps, k):
    axes = [[10, 48, 200], [20, 45.5], [8, 30, 90]][:k]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    at_most = gaps[:, :k].reshape(N, *[1] * k, k) <= points
    assert_share(MODEL.cdf(*axes), at_most.all(axis=-1))
    assert_share(MODEL.survival(*axes), (~at_most).all(axis=-1))


@pytest.mark.parametrize("gap", [1, 2, 3])
def test_marginals_match_an_uncensored_sample(gaps, gap):
    assert_share(MODEL.marginal(gap).survival(TIMES), gaps[:, [gap - 1]] > TIMES)


@pytest.mark.parametrize("gap", [2, 3])
@pytest.mark.parametrize("total", [np.inf, 90])
@pytest.mark.parametrize(("a", "b"), [(0, 12), (12, 48), (7, 8), (48, np.inf)])
def test_conditionals_match_an_uncensored_sample(gaps, a, b, total, gap):
    inside = (a < gaps[:, 0]) & (gaps[:, 0] <= b) & (gaps[:, : gap - 1].sum(axis=1) <= total)
    truth = MODEL.given_between(a, b, gap=gap, total_at_most=total).survival(TIMES)
    assert_share(truth, gaps[inside][:, [gap - 1]] > TIMES)


def test_the_mass_function_is_the_documented_model():
    def week(t, shape, scale):
        law = stats.fisk(shape, scale=scale)
        return (law.cdf(t) - law.cdf(t - 1)) / law.cdf(156)

    first = (0.29 - 0.02) / 8
    second = 0.88 * week(23, 4.5, 12.5 * 8**0.27) + 0.12 * week(23, 4.5, 75 * 8**0.27)
    third = week(11, 2.5, 8**0.7 * 23**0.3)
    assert MODEL.pmf(8) == pytest.approx(first)
    assert MODEL.pmf(8, 23) == pytest.approx(first * second)
    assert MODEL.pmf(8, 23, 11) == pytest.approx(first * second * third)


def test_there_is_no_mass_off_the_whole_weeks_of_the_support():
    np.testing.assert_array_equal(MODEL.pmf([-3, 0, 7.5, 261, 1000, np.inf]), 0)
    np.testing.assert_array_equal(MODEL.pmf(8, [0, 22.5, 157]), 0)
    assert MODEL.pmf(range(1, 261)).sum() == pytest.approx(1)


def test_a_near_tie_with_a_whole_week_is_that_week():
    near = [8 - 1e-12, 8 + 1e-12]
    np.testing.assert_array_equal(MODEL.pmf(near), MODEL.pmf([8, 8]))
    np.testing.assert_array_equal(MODEL.cdf(near), MODEL.cdf([8, 8]))


def test_followup_has_the_true_law_and_is_independent_of_the_dependent_gaps(gaps):
    followup = MODEL.sample(N, seed=1).followup
    times = np.array([0, 50, 95, 95.5, 130, 146, 187, 188])
    assert_share(MODEL.censoring.survival(times), followup[:, None] > times)
    correlation = np.corrcoef(np.column_stack([gaps, followup]), rowvar=False)
    assert np.abs(correlation[3, :3]).max() < 4 / np.sqrt(N)
    assert correlation[:3, :3].min() > 0.3


def test_one_seed_censors_the_same_gaps_under_every_law():
    complete = MODEL.sample(500, None, seed=2)
    other = MODEL.sample(500, gt.simulation.Uniform(100), seed=2, followup=True)
    for data in MODEL.sample(500, seed=2), other:
        limit = data.followup[:, None]
        np.testing.assert_array_equal(data.times, np.minimum(complete.times, limit))
        np.testing.assert_array_equal(data.events, complete.times <= limit)
        assert data.unit == "weeks"
    assert other.followup.max() <= 100


def test_the_true_medians_are_near_the_published_ones():
    printed = gt.datasets.published("serrat-gomez-table4")
    for low, high, median in printed[["low", "high", "median"]].to_numpy():
        assert MODEL.given_between(low, high).quantile(0.5) == pytest.approx(median, abs=4)


def test_the_model_pickles_without_its_table():
    MODEL.survival(1)
    stored = pickle.dumps(MODEL)
    assert len(stored) < 1000
    assert pickle.loads(stored).cdf(12) == pytest.approx(0.29)


@pytest.mark.parametrize(("n", "censoring"), [(0, "trial"), (2.5, "trial"), (5, "tibet")])
def test_a_bad_request_for_a_sample_is_refused(n, censoring):
    with pytest.raises(gt.DataError, match="must be"):
        MODEL.sample(n, censoring, seed=1)
