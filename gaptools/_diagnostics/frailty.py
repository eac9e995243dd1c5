"""Whether subjects differ in frailty, and how far that biases Prentice, Williams and Peterson."""

from dataclasses import replace
from typing import Any

import numpy as np

from gaptools._base.arrays import Floats, Ints
from gaptools._base.newton import inverse
from gaptools._diagnostics import thresholds
from gaptools._diagnostics.regression import Bias
from gaptools._diagnostics.regression_bias import added_term
from gaptools._kernels.counting import ratio
from gaptools._kernels.cox import Sandwich, Score
from gaptools._kernels.risk_sets import PlainRiskSets
from gaptools._samples.histories import Histories


def bias_from_frailty(fit: Sandwich, gaps: Histories, strata: Ints) -> Bias | None:
    """The model assumes that a subject's past does not predict its next gap."""
    score, past = fit.cox.score, _past(fit.cox.score, gaps)
    within = added_term(fit, score, past)
    shift = within.slope * float(past[gaps.number > 0].std())
    if within.p < (thresholds.ALPHA_FOR_FRAILTY_IN_COX if within.slope > 0 else thresholds.ALPHA):
        evidence = "predict" if within.p < thresholds.ALPHA else "may predict"
        cause = (
            f"A subject's earlier gaps {evidence} its later ones (p = {within.p:.1g}), and this "
            "model assumes that they do not."
        )
    elif within.slope > 0 and within.p / 2 < thresholds.ALPHA_TO_CONFIRM:
        # Within gap numbers only the lengths of earlier gaps show frailty, and that test is weak.
        # With one baseline for all gaps their number shows it too.
        sets = PlainRiskSets(gaps.gap, gaps.event, gaps.w[gaps.subject], strata=strata)
        score = replace(score, sets=sets)
        across = added_term(fit, score, _past(score, gaps))
        confirmed = 0 < thresholds.SHARE_TO_CONFIRM * across.slope < within.slope
        if not (confirmed and across.p < thresholds.ALPHA):
            return None
        cause = (
            f"Subjects with more events go on to have shorter gaps (p = {across.p:.1g}). This "
            "model allows for that if each event raises the hazard, but not if frailty causes it."
        )
    else:
        return None
    if within.slope < 0:  # No frailty makes short gaps follow long ones.
        return Bias(within.change, f"{cause} Use gt.gap_cox for one gap at a time.", shift)
    variance, beta = gamma_frailty_fit(score, gaps)
    advice = (
        f"{cause} For ratios between subjects of equal frailty, fit a frailty model to "
        f"data.to_long() in R; a gamma frailty has a variance of about {variance:.2g} here. For "
        "ratios in the population, use gt.huang_chen."
    )
    return Bias(beta - score.beta, advice, shift)


def _past(score: Score, gaps: Histories) -> Floats:
    """The logarithm of each subject's frailty, as the residuals of its earlier gaps suggest it."""
    first = np.arange(len(gaps.subject)) - gaps.number
    expected = score.expected / gaps.w[gaps.subject]
    before = np.cumsum(expected) - expected
    return np.asarray(np.log((1 + gaps.number) / (1 + before - before[first])))


def gamma_frailty_fit(score: Score, gaps: Histories) -> tuple[float, Floats]:
    """The variance theta and the coefficients, if a gamma frailty multiplies each subject's hazard.

    A subject with N events, where H are expected at frailty 1, has the likelihood of its hazards
    times the product of 1 + k theta over k < N, over (1 + theta H) ** (N + 1 / theta). EM needs
    hundreds of steps to maximise that, and a quasi-Newton search from ``score`` needs about twenty.
    """
    from scipy.optimize import minimize  # Slow to import.

    sets, subject, w = score.sets, gaps.subject, gaps.w
    failed, at, W, total = sets.failed, sets.failed_at, sets.failed_weight, score.events.sum()
    N, earlier = np.bincount(subject, gaps.event, len(w)), gaps.number[failed]
    # By Efron's rule, m tied events are at risk for (m + 1) / 2m of their time's jump.
    own_share = W * (0.5 + 0.5 / np.bincount(at)[at] if score.efron else 1)
    # The search runs on scales on which each parameter has about the same information.
    to_beta = np.linalg.cholesky(inverse(score.information) * total)
    z, to_jumps, parts = to_beta.T @ score.z, np.sqrt(total / score.events), [1, 1 + len(to_beta)]
    start = score.beta @ score.z

    def minus_log_likelihood(x: Floats) -> tuple[float, Floats]:
        (log_theta,), change, by_time = np.split(x, parts)
        theta, log_risk, log_factor = np.exp(log_theta), start + change @ z, by_time * to_jumps
        risk, jumps = np.exp(log_risk), score.jumps * np.exp(log_factor)
        expected = sets.exposures(jumps[None])[0]
        expected[failed] += own_share * jumps[at]
        H = ratio(np.bincount(subject, expected * risk, len(w)), w)
        log_laplace = np.log1p(theta * H) / theta
        value = score.events @ log_factor + W @ (log_risk[failed] + np.log1p(theta * earlier))
        value -= w @ ((1 + theta * N) * log_laplace)

        frailty = (1 + theta * N) / (1 + theta * H)
        risk *= frailty[subject]
        at_risk = sets.totals(risk[None])[0] + np.bincount(at, own_share * risk[failed])
        on_theta = W @ (1 - 1 / (1 + theta * earlier)) + w @ (log_laplace - frailty * H)
        on_beta = z @ (np.bincount(failed, W, len(risk)) - expected * risk)
        on_jumps = (score.events - jumps * at_risk) * to_jumps
        return -value / total, -np.hstack([on_theta, on_beta, on_jumps]) / total

    x = np.append(-1.0, np.zeros(len(z) + len(to_jumps)))
    options: Any = {"ftol": 1e-8, "gtol": 0, "maxcor": 5, "maxiter": 100}
    with np.errstate(all="ignore"):
        x = minimize(minus_log_likelihood, x, jac=True, method="L-BFGS-B", options=options).x
    (log_theta,), change, _ = np.split(x, parts)
    return float(np.exp(log_theta)), score.beta + to_beta @ change
