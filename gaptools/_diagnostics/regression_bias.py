"""Checks of what the regressions assume. Each measures a bias by a Newton step to another fit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gaptools._base.arrays import Floats, Ints
from gaptools._base.newton import inverse
from gaptools._base.ties import at_most
from gaptools._diagnostics.pooled_gaps import changes_with_number, looks_truncated, why_truncated
from gaptools._diagnostics.reference_fit import ReferenceFit
from gaptools._diagnostics.regression import Bias
from gaptools._diagnostics.score_tests import zero_mean_test
from gaptools._diagnostics.thresholds import ALPHA
from gaptools._kernels.cox import Cox, PredictedHazard, Sandwich, Score
from gaptools._kernels.influence import by_group
from gaptools._kernels.risk_sets import PlainRiskSets
from gaptools._kernels.steps import HazardSteps, Steps
from gaptools._samples.histories import Histories, PooledGaps

_USE_EFRON = 'Use tie_method="efron".'
_COLLINEAR = 1e-6  # the share of a further term's information that must be its own


def bias_from_ties(cox: Cox) -> Bias:
    """The distance to the fit that is exact if tied times are continuous ones, rounded.

    That fit gives a row the probability 1 - exp(-mu) of failing at a time, where mu is its risk
    times the baseline's jump.
    """
    used, sets = cox.score, cox.score.sets
    count, at = len(sets.times), sets.failed_at
    tied = np.bincount(at, minlength=count) > 1
    if not tied.any():
        return Bias(0 * cox.beta, "")
    score, W = used if used.efron else replace(used, efron=True), sets.failed_weight
    z = used.z.take(sets.failed, axis=1)
    mu = np.clip(score.risk[sets.failed] * score.jumps[at], 1e-300, 300)
    of_events = by_group((z - score.mean.take(at, axis=1)) * W * mu / np.expm1(mu), at, count)
    exact = of_events - (score.survivors[1:] - score.mean * score.survivors[0]) * score.jumps
    own = by_group(z * W, at, count) - used.mean * used.events
    advice = "Use finer times if you have them." if used.efron else _USE_EFRON
    change = cox.inverse_information @ (exact - own)[:, tied].sum(axis=1)
    return Bias(change, f"Many events are tied, which pulls a coefficient towards 0. {advice}")


def bias_from_ties_in_rates(cox: Cox) -> Bias:
    """An event removes nobody from the risk set of a rate, so Breslow's rule is the exact one."""
    sets = cox.score.sets
    if not cox.score.efron or len(sets.times) == len(sets.failed):
        return Bias(0 * cox.beta, "")
    advice = "Many events are tied, and Efron's rule then exaggerates a rate ratio."
    change = cox.inverse_information @ replace(cox.score, efron=False).value
    return Bias(change, f'{advice} Use tie_method="breslow".')


class AddedTerm(NamedTuple):
    """A further term's coefficient ``slope``, its two-sided ``p``, and the ``change`` in beta."""

    slope: float
    p: float
    change: Floats


def added_term(fit: Sandwich, score: Score, x: Floats) -> AddedTerm:
    """The score test of ``x`` in a fit without censoring weights.

    Under the model a subject's rows are uncorrelated. So the risk sets of ``score`` may keep rows
    apart, which gives the test far more power than summing them by subject would.
    """
    x, last = x - x.mean(), len(score.z)
    assert isinstance(score.sets, PlainRiskSets)
    z, beta = np.vstack([score.z, x]), np.append(score.beta, 0)
    wider = replace(score, sets=score.sets.by_row(), z=z, beta=beta)
    contrast = wider.adjusting([last])
    information = float(contrast[0] @ wider.information[last])
    if not information > _COLLINEAR * score.events.sum() * x.var() > 0:
        return AddedTerm(0.0, 1.0, 0 * score.beta)
    (terms,) = wider.residuals(contrast)
    units = np.arange(len(x)) if fit.sample.clusters is None else fit.subject
    slope = float(terms.sum() / information)
    return AddedTerm(slope, zero_mean_test(terms, units, fit.sample)[1], contrast[0, :-1] * slope)


def bias_without_weights(
    fit: Sandwich, start: Floats, without_and_with: Callable[[], Sequence[Sandwich]]
) -> Bias | None:
    """A fit with no censoring weights assumes that a gap does not depend on when it began.

    If it does, the bias is the distance from that fit to the weighted one, where there is one.
    """
    _, place, count = np.unique(start, return_inverse=True, return_counts=True)
    rank = (np.cumsum(count) - count / 2)[place]
    found = added_term(fit, fit.cox.score, rank / rank.std()) if len(count) > 1 else None
    if found is None or not found.p < ALPHA:
        return None
    advice = (
        f"The gap depends on when it began (p = {found.p:.1g}), beyond what the terms explain, so "
        'the fit needs censoring weights. Use censoring="total"'
    )
    if not (fits := without_and_with()):
        return Bias(found.change, f"{advice} and a lower given_at_most.", found.slope)
    return Bias(fits[1].cox.beta - fits[0].cox.beta, f"{advice}.", found.slope)


def log_ratio(before: PredictedHazard, after: PredictedHazard) -> float:
    """The change in the logarithm of a cumulative hazard, by the last time that both reach."""
    end = min(hazard.times.max(initial=0) for hazard in (before, after))
    old, new = (hazard.jumps[hazard.times <= end].sum() for hazard in (before, after))
    return float(np.log(new / old)) if old * new > 0 else 0.0


def bias_from_trend(fit: Sandwich, pooled: PooledGaps, strata: Ints) -> Bias | None:
    """Huang and Chen assume that gaps are exchangeable. The first gaps alone do not need that."""
    if not changes_with_number(pooled):
        return None
    gaps, score = pooled.rows, fit.cox.score
    w = gaps.w[gaps.subject] * (gaps.number == 0)
    sets = PlainRiskSets(gaps.gap, gaps.event, w, strata=strata)
    first = replace(score, sets=sets)
    alone, together = (s.jumps[s.sets.times <= np.median(sets.times)].sum() for s in (first, score))
    advice = (
        "A subject's gaps change with their number, so they are not exchangeable. That is how far "
        "the fit is from that of the first gaps alone. Use gt.gap_cox for one gap at a time."
    )
    return Bias(inverse(first.information) @ first.value, advice, float(np.log(alone / together)))


def bias_from_truncation(fit: Sandwich, gaps: Histories) -> Bias:
    """A record that stops at its K-th event loses the later events of the frailest subjects.

    Had it gone on to a typical end of follow-up, its residuals would have grown in proportion. If
    it seems to go on without events, their absence is counted against it too.
    """
    last, silent = gaps.data._end()[0], looks_truncated(gaps) and not gaps.cut
    stopped = gaps.full & (at_most(gaps.end, last) | gaps.cut | silent) & (last > 0)
    others = gaps.end[~stopped & (gaps.w > 0)]
    typical = others.mean() if len(others) else last.max()
    end = np.where(at_most(gaps.end, last), typical, gaps.end)[stopped]
    missing = np.clip(end / last[stopped] - 1, 0, 1)
    return Bias(fit.cox.influence[:, stopped] @ missing, why_truncated(gaps))


def reference_curve(hazard: PredictedHazard, bias: Bias | None) -> ReferenceFit | None:
    """The curve that shows the bias of a predicted one."""
    if bias is not None:
        return ReferenceFit(partial(_shifted, hazard, bias.shift), bias.advice)
    if not hazard.cox.score.efron:
        cause = f"Where many events are tied, exp(-hazard) is too high. {_USE_EFRON}"
        return ReferenceFit(partial(_by_efron, hazard), cause, shares_hazard=True)
    return None


def _shifted(hazard: PredictedHazard, shift: float) -> Steps:
    return HazardSteps(hazard, hazard.steps.after ** np.exp(shift), product_limit=False)


def _by_efron(hazard: PredictedHazard) -> Steps:
    efron = replace(hazard.cox, score=replace(hazard.cox.score, efron=True))
    return replace(hazard, cox=efron).steps
