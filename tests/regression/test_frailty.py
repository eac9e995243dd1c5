"""The bias of Prentice-Williams-Peterson when a subject's gaps are dependent."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gaptools as gt
from gaptools._diagnostics.frailty import gamma_frailty_fit
from tests.regression.samples import caveat, censored, recurrences, sample

pwp = gt.prentice_williams_peterson


def few_gaps(rng, n, gaps, beta, frailty):
    """Records that stop after a fixed number of events."""
    arm = np.arange(n) % 2
    rate = frailty * np.exp(beta * arm)
    return censored(rng.exponential(1, (n, gaps)) / rate[:, None], rng.uniform(2, 6, n), arm=arm)


def frailty_fit(data, formula):
    fit = pwp(data, formula)
    return np.hstack(gamma_frailty_fit(fit._model.cox.score, fit._gaps))


def test_the_gamma_frailty_fit_equals_that_of_r():
    """coxph(Surv(gap, event) ~ arm + x + strata(episode) + frailty(id, eps = 1e-8))."""
    ours = frailty_fit(sample(200, frailty=0.8), "arm + x")
    assert_allclose(ours, [0.30604, 0.478, -0.37147], atol=1e-3)


def test_a_weight_of_two_is_two_subjects_in_the_frailty_fit():
    data, w = sample(150, frailty=0.8), np.arange(150) % 3
    fits = [pwp(d, "x", tie_method="breslow") for d in (data.with_weights(w), copies(data, w))]
    one, other = (np.hstack(gamma_frailty_fit(f._model.cox.score, f._gaps)) for f in fits)
    assert_allclose(one, other, atol=2e-3)


def copies(data, counts):
    return data.take(np.repeat(np.arange(len(data)), counts))


@pytest.mark.parametrize("gaps", [2, 3, 30])
@pytest.mark.parametrize("lognormal", [False, True])
def test_the_measured_bias_is_the_distance_to_the_truth(gaps, lognormal):
    rng, n = np.random.default_rng(gaps), 8000
    frailty = rng.lognormal(-0.25, 0.7, n) if lognormal else rng.gamma(2, 0.5, n)
    with caveat("log hazard ratio of 'arm' may be biased.* gamma frailty"):
        fit = pwp(few_gaps(rng, n, gaps, 1.0, frailty), "arm")
    (beta,) = fit.coefficients.value
    assert beta < 0.8
    assert beta + fit._frailty.change[0] == pytest.approx(1, abs=0.08)


def test_records_of_three_gaps_do_not_miss_with_no_warning():
    rng, missed, silent = np.random.default_rng(1), 0, 0
    for _ in range(40):
        beta = pwp(few_gaps(rng, 600, 3, 0.3, rng.gamma(2, 0.5, 600)), "arm").coefficients
        low, high = np.ravel(beta.interval())
        missed += not low <= 0.3 <= high
        silent += not (low <= 0.3 <= high or beta.doubtful[0])
    assert silent <= 3 < 8 <= missed


def test_an_effect_that_frailty_shrinks_out_of_significance_is_flagged_too():
    rng = np.random.default_rng(2)
    fits = [pwp(few_gaps(rng, 300, 3, 0.3, rng.gamma(2, 0.5, 300)), "arm") for _ in range(100)]
    missed = np.array([fit.coefficients.interval()[1][0] < 0.3 for fit in fits])
    flagged = np.array([fit.coefficients.doubtful[0] for fit in fits])
    assert (missed & ~flagged).sum() <= 8 < 15 <= missed.sum()
    assert sum("earlier gaps may predict later ones" in repr(fit) for fit in fits) >= 95


@pytest.mark.parametrize(
    ("variance", "step", "flagged"), [(0.5, 1, True), (0, 1, False), (0, 1.5, False)]
)
def test_frailty_is_told_from_renewal_and_from_a_hazard_that_rises(variance, step, flagged):
    rng = np.random.default_rng(5)
    samples = [recurrences(rng, 300, variance, step) for _ in range(25)]
    share = np.mean([pwp(data, "arm").coefficients.doubtful for data in samples])
    assert share > 0.7 if flagged else share < 0.25


def test_independent_gaps_are_flagged_in_at_most_one_sample_in_twenty():
    rng = np.random.default_rng(6)
    fits = (pwp(few_gaps(rng, 200, 3, 0.6, 1.0), "arm") for _ in range(200))
    assert np.mean([fit.coefficients.doubtful for fit in fits]) <= 0.05


def test_frailty_flags_the_coefficients_and_the_curves():
    with caveat("earlier gaps predict its later ones"):
        fit = pwp(sample(1500, frailty=1.2), "arm + x")
    assert fit.curve(arm="control", x=0, gap=2).survival(4).doubtful
    assert fit.coefficients.doubtful.all()


def test_short_gaps_after_long_ones_are_not_put_down_to_frailty():
    rng, arm = np.random.default_rng(3), np.arange(1000) % 2
    u = rng.uniform(size=1000)
    gaps = -np.log(np.column_stack([u, (1 - u) ** 0.9 * rng.uniform(size=1000) ** 0.1]))
    fit = pwp(censored(gaps / np.exp(arm)[:, None], rng.uniform(0, 4, 1000), arm=arm), "arm")
    with caveat("Use gt.gap_cox") as caught:
        fit.curve(arm=0, gap=2).survival(0.5)
    assert "frailty" not in str(caught[0].message)


def test_a_rising_hazard_is_not_said_to_show_dependence_that_it_lacks():
    rng, messages = np.random.default_rng(4), []
    for _ in range(40):
        arm = np.arange(250) % 2
        gaps = rng.exponential(np.exp(0.6 * arm)[:, None] / [1, 2, 4])
        faster = censored(gaps, rng.uniform(2, 4, 250), arm=arm)
        messages += [bias.advice] if (bias := pwp(faster, "arm")._frailty) else []
    assert sum("earlier gaps predict" in each for each in messages) <= 2
    assert any("if each event raises the hazard" in each for each in messages)
