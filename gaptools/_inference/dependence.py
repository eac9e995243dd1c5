"""Dependence between successive gaps: Kendall's tau on a rectangle that the data identify."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from operator import methodcaller
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Floats, Ints
from gaptools._base.errors import DataError
from gaptools._base.ties import at_most, distinct, exceeds
from gaptools._data import GapData
from gaptools._diagnostics.comparisons import for_tau
from gaptools._diagnostics.flags import flag_values
from gaptools._estimators.fit import WeightedFit, axis_labels
from gaptools._kernels.censoring import Weights, mean_on_steps
from gaptools._kernels.counting import ROUNDING, effective_size
from gaptools._kernels.influence import SamplingError
from gaptools._results.estimate import Estimate
from gaptools._results.grid import Grid, read_time
from gaptools._results.hypothesis import HypothesisTest, failed
from gaptools._results.intervals import Scale, critical_value, two_sided_p
from gaptools._samples.censoring import CensoringChoice


def _net_concordance(x: Ints, y: Ints, weight: Floats) -> Floats:
    """For each i, the sum over j of ``weight[j] * sign(x[i] - x[j]) * sign(y[i] - y[j])``.

    ``x`` and ``y`` are ranks from 0. Two different ranks of x first differ at exactly one
    binary digit, so one sorted pass for each digit meets every pair once.
    """
    net, size = np.zeros(len(x)), int(y.max()) + 1
    for digit in range(int(x.max()).bit_length()):
        block = (x >> digit).astype(np.int64)
        order = np.argsort(block * size + y)
        block, rank = block[order], y[order]
        running = np.concatenate([[0.0], np.cumsum(weight[order])])
        # In the block that differs at this digit alone: its start, the tied y, and its end.
        edges = (block ^ 1) * size + np.array([0 * rank, rank, rank + 1, 0 * rank + size])
        start, below, through, end = running[np.searchsorted(block * size + rank, edges)]
        net[order] += np.where(block & 1, 1, -1) * ((below - start) - (end - through))
    return net


def _weighted_tau(x: Ints, y: Ints, weight: Floats) -> tuple[float, Floats]:
    """Tau-b, and its derivative with respect to each weight. Both ranks must vary."""
    net = _net_concordance(x, y, weight)
    apart_x, apart_y = (weight.sum() - np.bincount(rank, weight)[rank] for rank in (x, y))
    untied_x, untied_y = weight @ apart_x, weight @ apart_y
    scale = np.sqrt(untied_x * untied_y)
    tau = float(weight @ net / scale)
    return tau, 2 * net / scale - tau * (apart_x / untied_x + apart_y / untied_y)


class _Correlation(Estimate):
    """An estimate between -1 and 1, from weighted samples worth ``sizes`` subjects each.

    Confidence intervals are set on Fisher's scale, artanh. As for the slope of a line, two degrees
    of freedom are taken to be spent, without which small samples reject too often.
    """

    def __init__(self, plain: Estimate, sizes: Floats, caveat: str) -> None:
        vars(self).update(vars(plain))
        self._sizes, self._caveat = np.maximum(sizes, 3), caveat
        self._df = self._sizes - 2

    def _on_fisher_scale(self) -> tuple[Floats, Floats]:
        inside = np.where(np.abs(self._value) < 1 - ROUNDING, self._value, np.nan)
        se = self._se * np.sqrt(self._sizes / (self._sizes - 2))
        return np.arctanh(inside), se / (1 - inside**2)

    def _interval(self, level: float, scale: Scale | None = None) -> tuple[Floats, Floats]:
        if scale is not None:
            raise DataError("The interval for tau is set on Fisher's scale. Leave out scale.")
        centre, se = self._on_fisher_scale()
        margin = critical_value(level, self._degrees_of_freedom) * se
        return np.tanh(centre - margin), np.tanh(centre + margin)


class _Tau(NamedTuple):
    """Tau; the subjects who count and their steps of G; and its gradient in each one's weight.

    ``untied`` is the share of them outside the largest tie, in the gap where that is least.
    """

    value: float
    effective_size: float
    untied: float
    rows: Ints
    step: Ints
    gradient: Floats


@dataclass(frozen=True, eq=False, repr=False)
class _RestrictedTau(WeightedFit):
    _method = "Kendall's tau"

    def _at(self, t1: float, t2: float) -> _Tau:
        began = self._began(2)
        outlasts = exceeds(began.gap, t2) | began.cut_short
        # A subject's place is known from the end of its gap, or from t2 if that comes first.
        at_end = began.W.step(began.start + began.gap, before=True)
        step = np.minimum(at_end, self._censoring.step(began.start + t2, before=False))
        weight = began.W.on(step)
        known = at_most(began.start, t1) & (began.event | outlasts) & (weight > 0)
        firsts, x = distinct(began.start[known])
        seconds, y = distinct(np.where(outlasts, np.inf, began.gap)[known])
        rows, step, weight = began.rows[known], step[known], weight[known]
        if min(len(firsts), len(seconds)) < 2:
            return _Tau(np.nan, 0.0, 0.0, rows, step, np.zeros(len(rows)))
        tau, gradient = _weighted_tau(x, y, weight)
        untied = 1 - max(np.bincount(rank, weight).max() for rank in (x, y)) / weight.sum()
        return _Tau(tau, effective_size(weight), untied, rows, step, gradient)

    def _influence(self, axes: list[Floats]) -> Iterator[Floats]:
        """By the chain rule, tau moves as the weighted sum of its gradient does."""
        for t1, t2 in product(*axes):
            tau = self._at(t1, t2)
            weights = Weights(self._censoring, tau.rows)
            yield mean_on_steps(tau.gradient * len(self.data), weights, tau.step).influence()

    def estimate(self, t1: ArrayLike, t2: ArrayLike) -> _Correlation:
        grid = Grid(t1=t1, t2=t2)
        taus = (self._at(*corner)[:3] for corner in product(*grid.axes))
        value, size, untied = np.reshape(np.transpose(list(taus)), (3, *grid.shape))
        diagnostics = for_tau(self._checks, self._began(2), grid.axes, size, untied)
        diagnostics = replace(diagnostics, certain=np.isnan(value))
        diagnostics = self._with_bias(diagnostics, value, methodcaller("estimate", *grid.axes))
        if (np.isnan(value) & ~np.asarray(diagnostics.unidentified)).any():
            why = "a gap takes fewer than two values there, so raise t1 or t2"
            why = f"{diagnostics.why}; or {why}" if np.any(diagnostics.unidentified) else why
            lost = diagnostics.unidentified | np.isnan(value)
            diagnostics = replace(diagnostics, unidentified=lost, why=why)
        name = "Kendall's tau given T1 <= t1, with second gaps above t2 tied"
        error, labels = SamplingError(partial(self._influence, grid.axes)), axis_labels(self.data)
        plain = grid.estimate(
            value, diagnostics, error=error, name=name, kind="real", axis_labels=labels[:2]
        )
        sizes = grid.as_asked(size).reshape(plain._value.shape)
        return _Correlation(plain, sizes, flag_values(diagnostics, None)[1])


def kendall_tau(
    data: GapData,
    t1: ArrayLike,
    t2: ArrayLike,
    *,
    censoring: CensoringChoice = "total",
    extrapolate: bool = False,
) -> Estimate:
    """Kendall's tau between the first two gaps, restricted to what follow-up identifies.

    It estimates tau-b among subjects with T1 <= t1, with all second gaps above t2 counted as
    tied. That is zero if the gaps are independent, and is the ordinary tau-b when the bounds
    exclude nothing. Each subject whose place in the order is known has an inverse probability
    of censoring weight.

    A competing event before the first event leaves a subject outside T1 <= t1. One during the
    second gap makes that gap infinite.

    Parameters
    ----------
    data, censoring, extrapolate
        As for `lin_sun_ying`.
    t1, t2 : float or array_like
        The bounds, which form an outer grid. Their sum must lie within follow-up, and is best
        kept well inside it, where the weights are moderate.

    Returns
    -------
    Estimate
        Its intervals are set on the artanh scale with Student's t, on two degrees of freedom
        fewer than the weights' effective sample size. They are NaN where tau is 1 or -1.
        It is doubtful where few subjects are uncensored, or if nearly all subjects tie in one gap.

    Examples
    --------
    >>> import gaptools as gt
    >>> data = gt.GapData.from_gaps([[1, 1], [2, 3], [3, 2], [4, 4]], [[1, 1]] * 4)
    >>> round(gt.kendall_tau(data, 4, 4).value, 3)
    0.667
    """
    return _RestrictedTau(data, censoring, "exact", extrapolate).estimate(t1, t2)


def independence_test(
    data: GapData, t1: float, t2: float, *, censoring: CensoringChoice = "total"
) -> HypothesisTest:
    """Test that the first two gaps are independent, by whether `kendall_tau` is zero.

    The weights allow for the censoring that the first gap induces in the second. The test sees
    only a rising or falling trend, and only within the bounds: choose them beforehand.

    Parameters
    ----------
    data, censoring
        As for `kendall_tau`.
    t1, t2 : float
        The bounds.

    Returns
    -------
    HypothesisTest
        A t statistic with the sign of tau. ``details`` has tau and its 95% interval, which
        leaves out zero exactly when p is below 0.05.

    Examples
    --------
    >>> import gaptools as gt
    >>> test = gt.independence_test(gt.datasets.colon(), 3, 2)
    >>> test.statistic > 0, test.p_value < 0.001
    (True, True)
    """
    t1, t2 = read_time("t1", t1), read_time("t2", t2)
    tau = _RestrictedTau(data, censoring, "exact", False).estimate(t1, t2)
    centre, se = tau._on_fisher_scale()
    statistic = float(centre / se) if se > ROUNDING else np.nan
    name = f"Test of independence for T1 <= {t1:g} and T2 up to {t2:g}"
    df = tau._degrees_of_freedom
    p_value = float(two_sided_p(statistic, df))
    test = HypothesisTest(name, statistic, p_value, tau.to_frame(), f"t ({df:.1f} df)")
    if np.isnan(statistic) and not np.isnan(tau.value):
        return failed(test, f"tau is {tau.value:.3g} and has no variance in this sample")
    return replace(test, caveat=tau._caveat)  # The estimate has given the warning.
