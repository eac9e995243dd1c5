"""The study runner, on the normal mean, where every figure and its error are known."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.special import ndtri

import gaptools as gt
from gaptools.simulation import Gumbel, Uniform, study
from tests.base.cluster import dask_backend


@dataclass
class Normal:
    value: float
    se: float

    def interval(self, level):
        reach = ndtri((1 + level) / 2) * self.se
        return self.value - reach, self.value + reach


def scripted(answers):
    remaining = iter(answers)
    return lambda rng: next(remaining)


def fit_a_sample(rng):
    return gt.lin_sun_ying(Gumbel(1).sample(30, Uniform(4), seed=rng)).cdf([1, 3], [0.5, 0.9])


def test_a_study_small_enough_to_do_by_hand():
    answers = [
        Normal(1, 1),
        Normal(2, 0.1),
        Normal(6, 1),
        Normal(np.nan, np.nan),
        Normal(np.inf, 1),
    ]
    row = study(scripted(answers), 2, replicates=5).iloc[0]
    expected = {
        "truth": 2,
        "mean": 3,
        "bias": 1,
        "bias_error": np.sqrt(7 / 3),
        "spread": np.sqrt(7),
        "rmse": np.sqrt(17 / 3),
        "mean_se": 0.7,
        "mean_se_error": 0.3,
        "coverage": 2 / 3,
        "coverage_error": 1 / 3,
        "replicates": 5,
        "not_estimable": 2,
        "no_interval": 0,
    }
    assert_allclose(row[list(expected)], list(expected.values()))


@pytest.mark.parametrize("level", [0.95, 0.8])
def test_figures_and_monte_carlo_errors_match_normal_theory(level):
    count = 5000
    table = study(lambda rng: Normal(rng.normal(1, 2), 2), 1, replicates=count, seed=1, level=level)
    theory = {
        "bias": (0, 2),
        "spread": (2, np.sqrt(2)),
        "rmse": (2, np.sqrt(2)),
        "coverage": (level, np.sqrt(level * (1 - level))),
    }
    for name, (figure, deviation) in theory.items():
        error = deviation / np.sqrt(count)
        assert abs(table[name].item() - figure) < 4 * error
        assert table[f"{name}_error"].item() == pytest.approx(error, rel=0.1)


def test_the_error_of_the_spread_allows_for_heavy_tails():
    # An exponential has kurtosis 9, which doubles the error that normal theory gives.
    table = study(lambda rng: rng.exponential(), replicates=10_000, seed=2)
    assert table["spread_error"].item() == pytest.approx(np.sqrt(2 / 10_000), rel=0.2)


def test_booleans_give_rates_and_need_no_truth():
    def trial(rng):
        return {"rejects": rng.random() < 0.05, "grid": [[1, 2], [3, 4]]}

    table = study(trial, {"grid": [[1, 1], [1, 1]]}, replicates=4000, seed=3)
    rate = table.loc["rejects", 0]
    assert abs(rate["mean"] - 0.05) < 4 * np.sqrt(0.05 * 0.95 / 4000)
    assert rate[["bias", "bias_error", "rmse", "coverage", "mean_se"]].isna().all()
    assert table.loc["grid", "bias"].tolist() == [0, 1, 2, 3]
    assert table.loc["grid", "spread_error"].tolist() == [0, 0, 0, 0]


def test_a_missing_interval_is_counted_and_does_not_cover():
    row = study(scripted([Normal(0, 1), Normal(0, np.nan)]), 0, replicates=2).iloc[0]
    assert row[["coverage", "no_interval", "mean_se"]].tolist() == [0.5, 1, 1]


def test_an_estimate_with_no_standard_error_is_studied_by_its_value():
    def isotonic(rng):
        return gt.wang_wells(Gumbel(1).sample(20, seed=rng)).isotonic().survival(0.5, 0.5)

    table = study(isotonic, 0.4, replicates=5, seed=1)
    assert_frame_equal(table, study(lambda rng: isotonic(rng).value, 0.4, replicates=5, seed=1))
    assert table["coverage"].isna().all()


def test_too_few_replicates_give_nan_without_a_warning():
    table = study(lambda rng: [np.nan, 1], 0, replicates=1)
    assert table["not_estimable"].tolist() == [1, 0]
    assert_allclose(table["mean"], [np.nan, 1])
    assert table[["spread", "mean_error"]].isna().all(axis=None)


def test_times_past_follow_up_are_counted_not_warned_of():
    table = study(fit_a_sample, replicates=40, seed=4)
    assert table["not_estimable"].iloc[0] == 0
    assert table["not_estimable"].iloc[-1] > 10


def test_workers_and_a_dask_cluster_change_nothing():
    truth = Gumbel(1).cdf([1, 3], [0.5, 0.9])
    alone = study(fit_a_sample, truth, replicates=20, seed=5)
    assert_frame_equal(
        study(fit_a_sample, truth, replicates=20, seed=5, n_jobs=2), alone, check_exact=True
    )
    with dask_backend():
        on_cluster = study(fit_a_sample, truth, replicates=20, seed=5)
    assert_frame_equal(on_cluster, alone, check_exact=True)


@pytest.mark.parametrize(
    ("trial", "arguments", "message"),
    [
        (3, {}, "must be a function"),
        (lambda rng: None, {}, "returned nothing"),
        (lambda rng: Gumbel(1), {}, "returned a Gumbel"),
        (lambda rng: 1, {"level": 95}, "level must lie"),
        (lambda rng: [1, 2], {"truth": [1, 2, 3]}, r"shape \(3,\)"),
        (lambda rng: {"a": 1}, {"truth": {"b": 1}}, r"truth names \['b'\]"),
        (scripted([1, [1, 2]]), {}, "replicate 1 differs"),
    ],
)
def test_bad_input_is_named(trial, arguments, message):
    with pytest.raises(gt.DataError, match=message):
        study(trial, replicates=2, **arguments)
