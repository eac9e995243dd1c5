"""Formulas, options and data that a regression must refuse."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gaptools as gt
from tests.regression.samples import (
    FITS,
    caveat,
    every_fit,
    sample,
    with_covariates,
)

DATA = sample(300, frailty=0)
X = DATA.covariates["x"]


@every_fit
@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("x + arm + twice", "'twice' is collinear with 'x', so"),
        ("x + one", "'one' is constant"),
        ("x + I(0 * x)", "is constant among those at risk"),
        ("x + holes", "'holes' is missing in rows"),
        ("x + labels", "'labels' is missing in rows"),
        ("x + day", "holds dates"),
        ("x + amr", "no covariate 'amr'. The nearest: 'arm'"),
        ("X2", "no covariate 'X2'"),
        ("log(x)", r"'log\(x\)' is not a finite number in rows"),
        ("log(arm)", "cannot be computed"),
        ("gap ~ x", "only the right-hand side"),
        ("x + (", "cannot be read"),
        ("1", "has no terms"),
        ("strata(arm)", "has no terms"),
        ("x + frailty(arm)", r"to_long\(\)"),
        ("tt(x)", r"to_long\(\)"),
        (["x"], "must be text"),
    ],
)
def test_a_bad_formula_is_refused_with_its_cause(fit, formula, message):
    day = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(300), "D")
    labels = DATA.covariates["arm"].where(X < 1)
    data = with_covariates(
        DATA, twice=2 * X + 1, one=1, holes=X.where(X < 1), labels=labels, day=day
    )
    with pytest.raises(gt.DataError, match=message):
        fit(data, formula)


@pytest.mark.parametrize(
    "name", ["tumour size", "class", "print('ran')", "a + b", "x\"y'", "2x", "a`b"]
)
def test_a_name_or_a_level_is_only_ever_text(name, capsys):
    levels = DATA.covariates["arm"].replace("treated", "{print('ran')}")
    data = with_covariates(DATA, **{name: X, "group": levels})
    expected = gt.huang_chen(DATA, "x + arm")
    for formula in [f"{name} + group", f"center(`{name}`) + C(group)"]:
        fit = gt.huang_chen(data, formula)
        assert name in fit.terms[0]
        assert_allclose(fit.coefficients.value, expected.coefficients.value)
        curve = fit.curve(**{name: 1, "group": "control"})
        assert_allclose(curve.survival(2), expected.curve(x=1, arm="control").survival(2))
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    "formula", ["I(print('ran'))", "{print('ran')}", "I(x.T)", "np.cumsum(x)", "I(DATA)", "I(np)"]
)
def test_a_formula_reaches_nothing_but_covariates_and_the_listed_functions(formula, capsys):
    with pytest.raises(gt.DataError, match="cannot hold|no covariate"):
        gt.huang_chen(DATA, formula)
    assert capsys.readouterr().out == ""


def test_the_reference_is_the_first_category_in_use():
    arm = pd.Categorical(DATA.covariates["arm"], ["unused", "treated", "control"])
    fit = gt.huang_chen(with_covariates(DATA, arm=arm), "0 + arm")
    assert fit.terms == ("arm[T.control]",)
    assert_allclose(fit.coefficients.value, -gt.huang_chen(DATA, "arm").coefficients.value)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"arm": "placebo", "site": 1, "gap1": 1}, "no level 'placebo'"),
        ({"arm": "control", "site": 7, "gap1": 1}, "no level 7"),
        ({"arm": "control", "site": 1}, "every covariate of the formula: 'gap1'"),
        ({"arm": "control", "site": 1, "gap1": 1, "x": 0}, "no covariate 'x'"),
        ({"arm": "control", "site": 1, "gap1": "1"}, "is a number"),
        ({"arm": "control", "site": 1, "gap1": [1, 2]}, "needs one value"),
        ({"arm": "control", "site": 1, "gap1": 0}, "not a finite number"),
        ({"arm": "control", "site": 1, "gap1": 8.5}, "T1 <= 8, which rules out"),
    ],
)
def test_bad_values_for_a_curve_are_refused(values, message):
    data = with_covariates(DATA, site=np.arange(300) % 3)
    with pytest.raises(gt.DataError, match=message):
        FITS["gap_cox"](data, "arm + C(site) + np.log(gap1)").curve(**values)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"given_at_most": 30}, "No event is within the identifiable range"),
        ({"given_at_most": np.inf}, "No event is within the identifiable range"),
        ({"given_at_most": 0}, "Nobody is observed"),
        ({"given_at_most": 8, "gap": 1}, "leave out given_at_most"),
        ({}, "A later gap needs given_at_most"),
        ({"given_at_most": 8, "gap": 4}, "from 1 to 3"),
        ({"given_at_most": 8, "stop": 0}, "no event"),
        ({"given_at_most": 8, "tie_method": "exact"}, "tie_method"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(gt.DataError, match=message):
        gt.gap_cox(DATA, "x", **options)


def test_separation_gives_nan_for_its_term_alone():
    spared = ~DATA.events[:, 1] & (X > 0)
    with caveat("NaN: the coefficient of 'spared' runs off to infinity"):
        fit = FITS["gap_cox"](with_covariates(DATA, spared=spared), "spared + x")
    assert np.isnan(fit.coefficients.value).tolist() == [True, False]
    assert fit.to_frame()["caveat"][0] == "separation"
    with pytest.raises(gt.DataError, match="separation"):
        fit.curve(spared=True, x=0)
    with caveat("runs off to infinity"):
        FITS["gap_cox"](with_covariates(DATA, leak=DATA.gaps[:, 1]), "leak")


def test_a_search_that_does_not_converge_is_refused(monkeypatch):
    monkeypatch.setattr("gaptools._base.newton.MAX_STEPS", 2)
    with pytest.raises(gt.DataError, match="did not converge"):
        gt.huang_chen(DATA, "x")


def test_a_fit_too_large_is_refused_beforehand(monkeypatch):
    monkeypatch.setattr("gaptools._base.limits.MAX_VISITED", 100_000)
    with pytest.raises(gt.DataError, match="weighted Cox fit needs .* Round the times"):
        FITS["gap_cox"](DATA, "arm + x")


def test_terms_that_change_between_gaps_are_refused_where_they_have_no_meaning():
    with pytest.raises(gt.DataError, match="exchangeable, so its formula cannot use 'episode'"):
        gt.huang_chen(DATA, "x + episode")
    with pytest.raises(gt.DataError, match="does not follow from a model with 'episode'"):
        gt.andersen_gill(DATA, "x + episode", extrapolate=True).curve(x=0, episode=1)


@pytest.mark.filterwarnings("ignore::gaptools.IdentifiabilityWarning")
def test_the_advice_for_sparse_later_gaps_gives_a_fit():
    with pytest.raises(gt.DataError, match=r"as in C\(minimum\(episode, 2\)\)"):
        gt.prentice_williams_peterson(gt.datasets.cgd(), "arm:C(episode)")
    fit = gt.prentice_williams_peterson(gt.datasets.cgd(), "arm:C(minimum(episode, 2))")
    first = gt.gap_cox(gt.datasets.cgd(), "arm", gap=1)
    assert_allclose(fit.coefficients.value[0], first.coefficients.value[0])


def test_the_rate_model_refuses_a_censoring_model_with_the_reason():
    with pytest.raises(gt.DataError, match="covariates that predict censoring in the formula"):
        gt.andersen_gill(DATA, "x", censoring=gt.censoring_model("arm"))
