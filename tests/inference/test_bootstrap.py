"""The bootstrap, against exact resampling results and the analytic errors."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gaptools as gt
from tests.base.cluster import dask_backend
from tests.strategies import dependent_sample

DATA = dependent_sample(150, seed=1)


def mean_gaps(data):
    return data.gaps.mean(axis=0)


def joint(data):
    return gt.lin_sun_ying(data).cdf([2, 4], [1, 2, 3])


def test_the_covariance_of_means_is_the_exact_bootstrap_covariance():
    result = gt.bootstrap(mean_gaps, DATA, replicates=4000, seed=1)
    exact = np.cov(DATA.gaps.T, ddof=0) / len(DATA)
    assert_allclose(result.se, np.sqrt(np.diag(exact)), rtol=0.04)
    assert_allclose(result.covariance(), exact, atol=0.08 * exact.max())
    assert_array_equal(result.value, mean_gaps(DATA))


def test_intervals_are_quantiles_and_their_reflections():
    result = gt.bootstrap(lambda d: d.gaps[:, 0].var(), DATA, replicates=201, seed=1)
    ordered = np.sort(result.replicates)
    assert_allclose(result.interval(0.9), ordered[[10, 190]])
    assert_allclose(result.interval(0.9, "basic"), 2 * result.value - ordered[[190, 10]])
    row = result.to_frame(0.9, "basic").iloc[0]
    assert (row["low"], row["high"]) == result.interval(0.9, "basic")


def test_weights_are_refitted_so_errors_match_the_formula():
    # With G held fixed the error of this weighted mean would be over a third larger.
    data = dependent_sample(400, seed=2)

    def statistic(d):
        return gt.susarla_tsai_van_ryzin(d.times[:, 1], d.events[:, 1]).cdf(10)

    result = gt.bootstrap(statistic, data, replicates=600, seed=1)
    greenwood = gt.kaplan_meier(data.times[:, 1], data.events[:, 1]).cdf(10).se
    assert result.se == pytest.approx(greenwood, rel=0.1)


def test_an_estimate_keeps_its_grid():
    result = gt.bootstrap(joint, DATA, replicates=20, seed=1)
    assert result.replicates.shape == (20, 2, 3)
    assert result.se.shape == result.not_estimable.shape == result.interval()[0].shape == (2, 3)
    columns = ["t1", "t2", "estimate"]
    pd.testing.assert_frame_equal(result.to_frame()[columns], joint(DATA).to_frame()[columns])
    assert "20 bootstrap replicates" in repr(result)
    assert "not_estimable" in result._repr_html_()
    assert_array_equal(pickle.loads(pickle.dumps(result)).se, result.se)
    with pytest.raises(NotImplementedError, match="statistic's own"):
        result.influence()


def test_a_series_keeps_its_labels_and_a_table_its_shape():
    series = gt.bootstrap(lambda d: d.to_frame()[["gap1", "gap2"]].mean(), DATA, replicates=3)
    assert series.to_frame()["index"].tolist() == ["gap1", "gap2"]
    table = gt.bootstrap(lambda d: np.cov(d.gaps.T), DATA, replicates=3)
    assert table.to_frame()[["axis0", "axis1"]].to_numpy().tolist()[1] == [0, 1]


def test_the_call_that_an_error_advises_works():
    data = gt.GapData.from_gaps(DATA.gaps[:40], np.ones((40, 2)))
    t1, t2 = [1, 2], 1
    with pytest.raises(NotImplementedError) as advice:
        gt.wang_wells(data).isotonic().survival(t1, t2).se  # noqa: B018
    call = str(advice.value).split("bootstrap: ")[1].replace("seed=1", "seed=1, replicates=50")
    result = eval(call, {"gt": gt, "data": data, "t1": t1, "t2": t2})
    assert_allclose(result.se, np.sqrt(result.value * (1 - result.value) / 40), rtol=0.3)


def test_pairs_are_resampled_whole():
    times = np.arange(1.0, 21)[:, None] + [0, 100]
    paired = gt.PairedData(times, np.ones((20, 2)))
    result = gt.bootstrap(lambda d: d.times.mean(axis=0), paired, replicates=20, seed=1)
    assert_allclose(np.diff(result.replicates), 100)
    assert result.se[0] > 0


def test_groups_keep_their_sizes_only_if_asked():
    data = gt.datasets.bladder()

    def sizes(d):
        return [len(group) for group in d.groupby("arm").values()]

    assert_array_equal(gt.bootstrap(sizes, data, by="arm", replicates=10, seed=1).se, 0)
    assert (gt.bootstrap(sizes, data, replicates=10, seed=1).se > 0).all()


def test_replicates_that_are_not_estimable_are_counted_and_reported_once():
    data = gt.GapData.from_gaps([[1, 1], [5, 1], [6, 1], [7, 1]], np.ones((4, 2)))

    def statistic(d):
        fit = gt.lin_sun_ying(d)
        return [fit.given_at_most(bound).restricted_mean(2).value for bound in (2, 9)]

    with pytest.warns(gt.IdentifiabilityWarning, match="at 1 of 2 points") as caught:
        result = gt.bootstrap(statistic, data, replicates=400, seed=1)
    assert len(caught) == 1
    assert f"{result.not_estimable[0]} of 400" in str(caught[0].message)
    assert_allclose(result.not_estimable / 400, [0.75**4, 0], atol=0.07)
    assert_allclose(result.interval(), 1)


def test_a_refusal_is_counted_and_quoted_but_a_bug_is_raised():
    def fussy(error, d):
        if len(np.unique(d.times[:, 0])) < len(d):
            raise error("No ties, please.")
        return 1.0

    with pytest.warns(gt.IdentifiabilityWarning, match="5 of 5 .*No ties, please"):
        result = gt.bootstrap(lambda d: fussy(gt.DataError, d), DATA, replicates=5, seed=1)
    assert np.isnan([result.se, *result.interval()]).all()
    with pytest.raises(ZeroDivisionError):
        gt.bootstrap(lambda d: fussy(ZeroDivisionError, d), DATA, replicates=5, seed=1)


def test_a_missing_estimate_has_no_interval():
    result = gt.bootstrap(lambda d: np.nan if d is DATA else 1.0, DATA, replicates=5, seed=1)
    assert np.isnan([result.se, *result.interval(), result.covariance().item()]).all()


def test_one_seed_gives_one_result_on_any_workers():
    def run(seed=7, **options):
        return gt.bootstrap(
            lambda d: joint(d), DATA, replicates=12, seed=seed, **options
        ).replicates

    alone = run()
    assert not np.array_equal(run(seed=8), alone)
    assert_array_equal(run(n_jobs=2), alone)
    with dask_backend():
        assert_array_equal(run(n_jobs=2), alone)


@pytest.mark.parametrize(
    ("statistic", "data", "options", "message"),
    [
        (DATA, mean_gaps, {}, "function of the data"),
        (mean_gaps, {"a": DATA}, {}, "by="),
        (mean_gaps, DATA, {"replicates": 1}, "2 or more"),
        (mean_gaps, DATA, {"replicates": 2.5}, "whole number"),
        (mean_gaps, DATA, {"replicates": 10**9}, "Keeping the replicates"),
        (mean_gaps, DATA, {"by": "arm"}, "arm"),
        (gt.lin_sun_ying, DATA, {}, "returned a LinSunYing"),
        (lambda d: None, DATA, {}, "returned a NoneType"),
        (lambda d: [[1], [1, 2]], DATA, {}, "not an array of numbers"),
        (lambda d: np.unique(d.times), DATA, {}, "fixed times"),
    ],
)
def test_bad_input_is_refused(statistic, data, options, message):
    with pytest.raises(gt.DataError, match=message):
        gt.bootstrap(statistic, data, seed=1, **options)


def test_a_bad_interval_is_refused():
    result = gt.bootstrap(mean_gaps, DATA, replicates=5, seed=1)
    with pytest.raises(gt.DataError, match="percentile"):
        result.interval(method="bca")
    with pytest.raises(gt.DataError, match="level"):
        result.interval(95)
