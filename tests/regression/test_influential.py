"""A subject who moves a coefficient by much is named, with advice that works."""

import re
from functools import partial

import numpy as np
import pytest

import gaptools as gt
from tests.regression.samples import caveat, censored, every_fit, sample

LATER_GAP = partial(gt.gap_cox, formula="x + log2(gap1)", given_at_most=5)


def thin_tail(seed, n=3000):
    rng = np.random.default_rng(seed)
    first, x = rng.exponential(8, n), rng.integers(0, 2, n)
    gaps = np.column_stack([first, (1 + 0.4 * first) * rng.lognormal(0, 1.1, n)])
    return censored(gaps, np.clip(rng.normal(9, 2.8, n), 0.5, None), x=x)


def checked_caveat(fit, data, term):
    """The caveat, after checking its figure against the fit without the subject whom it names."""
    with caveat(f"Leaving out .*{re.escape(term)}") as caught:
        fitted = fit(data)
    message, beta, j = str(caught[0].message), fitted.coefficients, fitted.terms.index(term)
    row, claimed = re.search(r"row (\d+) moves .* up to ([\d.]+) standard", message).groups()
    rest = fit(data.take(np.arange(len(data)) != int(row))).coefficients
    assert abs(rest.value - beta.value)[j] / beta.se[j] == pytest.approx(float(claimed), abs=0.1)
    assert beta.doubtful[j]
    return message


def test_a_heavy_weight_is_named_and_the_advised_stop_removes_the_flag():
    data = thin_tail(17)
    stop = re.search(r"Set stop=([\d.]+)", checked_caveat(LATER_GAP, data, "x"))[1]
    assert not LATER_GAP(data, stop=float(stop)).coefficients.doubtful.any()


def test_a_tiny_gap_in_a_logarithm_is_named_and_no_stop_is_advised_in_vain():
    data = thin_tail(39)
    message = checked_caveat(LATER_GAP, data, "log2(gap1)")
    assert "logarithm" in message
    assert "stop" not in message
    assert not LATER_GAP(data, formula="x + gap1").coefficients.doubtful.any()


def test_the_earliest_recurrence_in_the_colon_trial_is_named():
    colon, fit = gt.datasets.colon(), partial(gt.gap_cox, given_at_most=4)
    assert "stop" not in checked_caveat(partial(fit, formula="log2(gap1)"), colon, "log2(gap1)")
    assert not fit(colon, "arm + over_4_nodes + gap1").coefficients.doubtful.any()


@every_fit
@pytest.mark.parametrize("clusters", [None, np.arange(400) % 80], ids=["alone", "in clusters"])
def test_every_fit_names_an_outlier_by_its_id(fit, clusters):
    data = sample(400, frailty=0)
    who = np.where(data.events[:, 2], data.times[:, 2], np.inf).argmin()
    x = np.where(np.arange(400) == who, 20, data.covariates["x"])
    long = data.to_long()
    long = long.assign(id=long["id"].map("P{}".format), x=x[long["id"]])
    data = gt.GapData.from_long(long, id="id", stop="stop", event="event", covariates=["x"])
    with caveat(f"record for subject 'P{who}' moves 'x' .* Its value is extreme"):
        fit(data if clusters is None else data.with_clusters(clusters), "x")


@pytest.mark.parametrize("n", [120, 500])
def test_ordinary_fits_are_quiet(n):
    """Some subject moves a term by half a standard error in many of these."""
    fits = [gt.gap_cox(sample(n, seed), "arm + x", gap=1) for seed in range(30)]
    assert sum(fit.coefficients.doubtful.any() for fit in fits) <= 3


def test_no_subject_of_a_small_study_moves_a_term_by_a_standard_error_unflagged():
    # Influence values understate such moves by up to a half, so each is found by fitting again.
    fit, large = partial(gt.gap_cox, formula="x + gap1", given_at_most=1.5), 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        first, x = rng.gamma(2, 0.6, 100), rng.normal(size=100)
        second = rng.exponential(np.exp(0.4 * first - 0.2 * x))
        data = censored(np.column_stack([first, second]), rng.uniform(2, 6, 100), x=x)
        beta = fit(data).coefficients
        for subject in np.abs(beta.influence()).argmax(axis=0):
            rest = fit(data.take(np.arange(100) != subject)).coefficients
            moved = np.abs(rest.value - beta.value) > beta.se
            large += moved.any()
            assert beta.doubtful[moved].all()
    assert large >= 2


def test_the_edges_of_a_spline_are_not_flagged():
    fits = [gt.gap_cox(sample(400, seed), "bs(x, df=4)", gap=1) for seed in range(15)]
    assert sum(fit.coefficients.doubtful.any() for fit in fits) <= 3
