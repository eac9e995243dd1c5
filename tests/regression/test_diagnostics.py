"""When a regression warns, and when it stays quiet."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr

import gaptools as gt
from gaptools._diagnostics.regression_bias import bias_from_ties
from tests.regression.samples import (
    caveat,
    censored,
    every_fit,
    recurrences,
    sample,
    with_covariates,
)

DATA = sample(300, frailty=0)
X = DATA.covariates["x"]


@every_fit
def test_an_ordinary_fit_is_quiet_and_a_small_or_clustered_one_is_not(fit):
    is_recurrent = fit in (gt.andersen_gill, gt.prentice_williams_peterson)
    data = recurrences(np.random.default_rng(1), 300, 0) if is_recurrent else DATA
    data = with_covariates(data, arm=DATA.covariates["arm"], x=X)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        quiet = fit(data, "arm + x")
        quiet.test(), quiet.test_proportional_hazards()
        curve = quiet.curve(arm="control", x=0)
        curve.mean(2) if fit is gt.andersen_gill else curve.survival(1 if is_recurrent else 3)
    with caveat("Caveat") as caught:
        assert fit(DATA.take(slice(20)), "arm + x").coefficients.doubtful.all()
    assert [warning.filename for warning in caught] == [__file__]
    with caveat("clusters"):
        fit(DATA.with_clusters(np.arange(300) % 6), "x")
    with caveat("no subject comes near"):
        quiet.curve(arm="control", x=20)


def test_a_rare_level_is_doubtful_alone():
    rare = np.isin(np.arange(300), np.flatnonzero(DATA.events[:, 2])[:3])
    with caveat("'rare'"):
        fit = gt.huang_chen(with_covariates(DATA, rare=rare), "rare + x")
    assert fit.to_frame()["caveat"].tolist() == ["few subjects", ""]


def test_a_level_with_many_subjects_and_three_events_is_doubtful():
    rare = ~DATA.events[:, 0] | np.isin(np.arange(300), np.flatnonzero(DATA.events[:, 0])[:3])
    with caveat(r"events is only 3\S* for 'rare'"):
        fit = gt.gap_cox(with_covariates(DATA, rare=rare), "rare + x", gap=1)
    assert fit.to_frame()["caveat"].tolist() == ["few events", ""]


def test_heavy_weights_are_doubtful_until_stop_keeps_them_out():
    rng = np.random.default_rng(1)
    times, end = np.ceil(rng.exponential(20, (2000, 2))).cumsum(1), rng.exponential(14, (2000, 1))
    table = pd.DataFrame({"x": rng.normal(size=2000)})
    data = gt.GapData.from_times(np.minimum(times, end), times <= end, covariates=table)
    with caveat("heavy weights"):
        gt.gap_cox(data, "x", given_at_most=10)
    stopped = gt.gap_cox(data, "x", given_at_most=10, stop=15)
    assert not stopped.coefficients.doubtful.any()
    with caveat("stop=15"):
        assert np.isnan(stopped.curve(x=0).survival([15, 16]).value).tolist() == [False, True]


def test_events_past_the_limit_count_only_on_request_and_are_then_marked():
    limit = DATA.times.max() - 25
    default = gt.gap_cox(DATA, "x", given_at_most=25)
    stopped = gt.gap_cox(DATA, "x", given_at_most=25, stop=limit, extrapolate=True)
    bare = gt.gap_cox(DATA, "x", given_at_most=25, extrapolate=True)
    assert default.coefficients.value == stopped.coefficients.value != bare.coefficients.value
    assert bare.to_frame()["caveat"].tolist() == ["past follow-up"]


@pytest.mark.parametrize(("ties", "rate"), [("breslow", 0.1), ("efron", 0.5)])
def test_the_bias_from_coarse_times_is_measured(ties, rate):
    rng, n = np.random.default_rng(1), 100_000
    table = pd.DataFrame({"z": rng.integers(0, 2, n)})
    gaps = np.ceil(rng.exponential(1 / rate / np.exp(table["z"])))
    data = gt.GapData.from_gaps(gaps, np.ones(n), covariates=table)
    with caveat("Many events are tied"):
        fit = gt.huang_chen(data, "z", tie_method=ties)
    assert fit.coefficients.value[0] < 0.95
    assert bias_from_ties(fit._model.cox).change == pytest.approx(
        1 - fit.coefficients.value, rel=0.3
    )


@every_fit
@pytest.mark.filterwarnings("ignore::gaptools.IdentifiabilityWarning")
def test_with_deaths_the_fit_and_its_curves_say_what_they_estimate(fit):
    died = ~DATA.events[:, -1] & (np.arange(300) % 3 == 0)
    data = gt.GapData.from_times(DATA.times, DATA.events, competing=died, covariates={"x": X})
    fitted, rates = fit(data, "x"), fit is gt.andersen_gill
    assert ("rates among survivors" if rates else "cause-specific") in repr(fitted)
    assert fitted.plot().get_xlabel().startswith("Rate ratio" if rates else "Cause-specific hazard")
    with caveat("rate among survivors" if rates else "not a probability"):
        fitted.curve(x=1)


def test_huang_chen_says_when_gaps_change_with_their_number():
    gaps = np.random.default_rng(1).exponential(size=(300, 2))
    gaps[:, 1] *= np.exp(2 + X)
    data = gt.GapData.from_gaps(gaps, np.ones((300, 2)), covariates=DATA.covariates)
    with caveat("gaps change with their number"):
        assert gt.huang_chen(data, "x").curve(x=0).survival(1).doubtful


def test_one_extreme_value_or_one_cluster_gives_no_confident_answer():
    with caveat("One or two subjects decide 'x'"):
        fit = gt.huang_chen(with_covariates(DATA, x=np.append(9999, X[1:])), "arm + x")
    assert fit.coefficients.doubtful.tolist() == [False, True]
    with caveat("The test is NaN"):
        assert np.isnan(gt.huang_chen(DATA.with_clusters(np.zeros(300)), "x").test().p_value)


def test_the_bare_formula_gives_no_weight_to_events_where_g_is_zero():
    first = DATA.times[:, 0]
    data = DATA.take(first <= np.median(first[~DATA.events[:, 0]]))
    options = {"given_at_most": 3, "censoring": 1, "extrapolate": True}
    bare = gt.gap_cox(data, "x", **options)
    stopped = gt.gap_cox(data, "x", stop=data.times[:, 0].max(), **options)
    assert "not counting" in repr(bare)
    assert_allclose(bare.coefficients.value, stopped.coefficients.value)


def test_weights_are_advised_only_where_they_change_the_answer():
    rng, n = np.random.default_rng(1), 2000
    x, first = rng.integers(0, 2, n), rng.exponential(3, n)
    gaps = np.column_stack([first, rng.exponential(2, n) * np.exp(0.4 * first - 0.3 * x)])
    data = censored(gaps, rng.uniform(10, 20, n), x=x)  # Nobody is censored within the window.
    with caveat("the form of 'gap1'") as caught:
        fit = gt.gap_cox(data, "x + log2(gap1)", given_at_most=5, stop=5, censoring="none")
    assert "weights" not in str(caught[0].message)
    assert not (fit.coefficients.doubtful.any() or fit.curve(x=0, gap1=2).survival(2).doubtful)

    score = rng.normal(size=n)
    second = -np.log(ndtr(-0.8 * score - 0.6 * rng.normal(size=n)))
    gaps = np.column_stack([ndtr(score) * np.where(x, 2, 0.5), second])
    data = censored(np.ceil(50 * gaps), rng.uniform(0, 150, n), x=x)
    with caveat("log hazard ratio of 'x' may be biased .* standard errors.* censoring weights"):
        fit = gt.gap_cox(data, "x", given_at_most=100, censoring="none")
    with caveat("censoring weights"):
        assert fit.curve(x=1).survival(25).doubtful


def test_the_rate_model_says_when_later_events_are_missing():
    data = recurrences(np.random.default_rng(1), 1000, 1.0)
    whole = gt.andersen_gill(data, "arm").coefficients
    short = gt.GapData.from_times(data.times[:, :2], data.events[:, :2], covariates=data.covariates)
    with caveat("log rate ratio of 'arm' may be biased.* any later ones are missing"):
        assert gt.andersen_gill(short, "arm").coefficients.value > whole.value + 0.3 * whole.se
