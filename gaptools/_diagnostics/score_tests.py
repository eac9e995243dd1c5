"""The scores by which fits check what they assume."""

from math import erfc, sqrt

import numpy as np

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._kernels.counting import ROUNDING, RiskTable, Sample, count_above, ratio
from gaptools._kernels.influence import InfluenceProcess
from gaptools._kernels.steps import jump_influence


def _sum_at_risk(table: RiskTable, terms: Floats) -> Floats:
    total = count_above(table.exposure, len(table.times), terms)
    if table.entered is not None:
        total = total - count_above(table.entered, len(table.times), terms)
    return np.asarray(total, dtype=float)


def running_log_rank(table: RiskTable, member: Bools) -> Floats:
    """The log-rank z of the members against the rest: 0, then its value after each time."""
    w, h = np.ones(len(member)) if table.weights is None else table.weights, table.hazard
    share = _sum_at_risk(table, w * member) / table.at_risk
    seen = np.bincount(table.exposure, w * member * table.happened, len(h) + 1)[1:]
    inside, outside = (_sum_at_risk(table, w**2 * each) for each in (member, ~member))
    variance = np.cumsum(h * (1 - h) * (inside * (1 - share) ** 2 + outside * share**2))
    excess = np.cumsum(seen - share * table.count)
    return np.append(0.0, ratio(excess, np.sqrt(variance * (variance > ROUNDING))))


def score_terms(table: RiskTable, z: Floats) -> Floats:
    """Each row's sum of (z - the mean z of those at risk) times (events - those expected)."""
    total = _sum_at_risk(table, z if table.weights is None else z * table.weights)
    residual, mean_part = jump_influence(table, np.array([table.at_risk, total], dtype=float))
    return np.asarray(z * residual - mean_part)


def zero_mean_test(terms: Floats, subject: Ints, sample: Sample) -> tuple[float, float]:
    """The sum of ``terms`` over its standard error by subject or cluster, and a two-sided p."""
    totals = np.bincount(subject if sample.clusters is None else sample.clusters[subject], terms)
    spread = sqrt(totals @ totals)
    z = float(totals.sum()) / spread if spread > sqrt(ROUNDING) else np.nan
    return z, erfc(abs(z) / sqrt(2))


def first_against_all(subject: Ints, step: Ints, first: Bools, K: Floats, sample: Sample) -> float:
    """How far, at most, the first of a subject's K gaps is from their average in having ended.

    The answer is in standard errors. Early on, the sums' own squares are far too small, so the
    variance is at least that of gaps in random order: p (1 - p), if a share p have ended.
    """
    steps, w = int(step.max(initial=0)) + 1, sample.weigh(np.ones(sample.n))[subject]

    def total(terms: Floats) -> Floats:
        return np.cumsum(np.bincount(step, terms, steps), dtype=float)

    def squares(terms: Floats, unit: Ints) -> Floats:
        opening, factors = np.zeros((1, sample.n)), np.ones((1, steps))
        return InfluenceProcess(opening, unit, step, terms[None], factors).variance()

    terms = w * (1 / K - first)
    own = squares(terms, subject if sample.clusters is None else sample.clusters[subject])
    variance = np.maximum(own, total(w**2 / K) - squares(w / K, subject))
    return float(np.abs(ratio(total(terms), np.sqrt(variance * (variance > sqrt(ROUNDING))))).max())
