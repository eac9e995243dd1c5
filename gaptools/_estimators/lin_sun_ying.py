"""Lin, Sun and Ying (1999): the joint distribution of the gaps as a weighted sample mean.

The textbook form is `gaptools.textbook.lin_sun_ying`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from operator import methodcaller

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Floats
from gaptools._base.errors import DataError
from gaptools._base.limits import FEWER_TIMES, blocks, check_size
from gaptools._base.ties import at_most, count_below, distinct, exceeds
from gaptools._data import GapData
from gaptools._estimators.checks import Ties, refuse_competing
from gaptools._estimators.fit import WeightedFit
from gaptools._estimators.lin_sun_ying_variance import Covariance
from gaptools._kernels.censoring import (
    WeightedEvents,
    WeightedMeans,
    error_of_means,
    mean_on_steps,
    weighted_mean,
)
from gaptools._kernels.counting import Orthants, effective_counts, ratio
from gaptools._kernels.steps import Answer, RunningMinimum, Steps
from gaptools._kernels.weighted_hazard import Survivors
from gaptools._results.curve import Curve
from gaptools._results.estimate import Estimate
from gaptools._results.grid import Grid, read_time
from gaptools._samples.censoring import CensoringChoice
from gaptools._samples.stratum import Stratum

_ONE_BY_ONE = 24  # for more times than this, it is quicker to count subjects by cohorts


def subsurvival(stratum: Stratum, t2: Floats | float, as_printed: bool = False) -> WeightedMeans:
    """H(t1, t2): the sum of I(T > t2) / G(Y + t2) over the stratum T1 <= t1, over n.

    Their next gap T began at total time Y. Then F(t1, t2) = H(t1, 0) - H(t1, t2), and the
    conditional survival is H(t1, t2) / H(t1, 0). The variance ``as_printed`` gives no term to a
    censoring at the very time of its weight.
    """
    W, past = stratum.W, stratum.start + t2
    printed = W.step(past, before=True) if as_printed else None
    return mean_on_steps(exceeds(stratum.lasted, t2), W, W.step(past, before=False), printed)


def _probability(stratum: Stratum, as_printed: bool = False) -> WeightedMeans:
    """H(t1, 0), which is P(T1 <= t1). As published, it leaves out gaps of length zero."""
    if stratum.W.exact:
        return weighted_mean(np.ones(len(stratum)), stratum.W, seen_at=stratum.start)
    return subsurvival(stratum, 0.0, as_printed)


def _after_death(stratum: Stratum, counted: Floats | float) -> WeightedMeans:
    """After a competing event, a subject stays in a mean with the weight that it had then."""
    Y, T, _, W = stratum.arrays
    return weighted_mean(np.where(stratum.cut_short, counted, 0.0), W, seen_at=Y + T)


def tails(stratum: Stratum, t: Floats, as_printed: bool = False) -> Iterator[WeightedMeans]:
    """`subsurvival` at each time, a block of times at once."""
    check_size(f"A weighted mean at {len(t):,} times", FEWER_TIMES, visited=len(t) * len(stratum))
    for part in blocks(len(t), stratum.W.censoring.n):
        yield subsurvival(stratum, t[part, None], as_printed)


@dataclass(frozen=True, eq=False)
class _GapSteps(Steps):
    """H(t1, t) over H(t1, 0) for a stratum, or H(t1, t) itself if not ``conditional``."""

    stratum: Stratum
    covariance: Covariance
    conditional: bool

    moves_between_events = True

    @cached_property
    def knots(self) -> Floats:
        # A censored gap also leaves the sum. Between gaps the weights, and the curve, only rise.
        return distinct(self.stratum.gap)[0]

    @cached_property
    def denominator(self) -> float:
        return float(_probability(self.stratum).value[0]) if self.conditional else 1.0

    def _linearised(self, top: WeightedMeans, bottom: WeightedMeans) -> WeightedMeans:
        """A mean with the influence values of ``top`` over the denominator: the delta method."""
        if not self.conditional:
            return top
        scale = ratio(1.0, self.denominator)
        return (top - bottom * (top.value * scale)) * scale

    def _means(self, t: Floats, as_printed: bool = False) -> Iterator[WeightedMeans]:
        bottom = _probability(self.stratum, as_printed)
        return (self._linearised(top, bottom) for top in tails(self.stratum, t, as_printed))

    def _area(self, tau: float) -> WeightedMeans:
        """The integral of H(t1, t) from 0 to ``tau``."""
        Y, T, _, W = self.stratum.arrays
        seen = np.minimum(T, tau)
        terms, adjoint = W.censoring.integral(W.rows, Y, Y + seen)
        alive = WeightedMeans(W.censoring, W.rows, terms[None], adjoint.copy)
        return alive + _after_death(self.stratum, tau - seen)

    def _areas(self, taus: Floats) -> Iterator[WeightedMeans]:
        bottom = _probability(self.stratum)
        return (self._linearised(self._area(tau), bottom) for tau in taus)

    def _share(self, top: Floats, if_empty: Floats) -> Floats:
        return top / self.denominator if self.denominator else if_empty

    def survival(self, t: Floats) -> Answer:
        if len(t) > _ONE_BY_ONE:
            Y, T, _, W = self.stratum.arrays
            dead = self.stratum.where(self.stratum.cut_short)
            top = Survivors(Y, count_below(t, T), W, t, before=False).totals()
            top += Orthants([dead.gap], [t]).sum(_after_death(dead, 1.0).terms[0])
            top /= W.censoring.n
        else:
            top = np.concatenate([block.value for block in tails(self.stratum, t)])
        return self._share(top, np.ones(len(t))), self.covariance.of(partial(self._means, t))

    def area(self, taus: Floats) -> Answer:
        top = np.concatenate([self._area(tau).value for tau in taus])
        return self._share(top, taus), error_of_means(self._areas, taus)

    def combined_influence(self, t: Floats, coefficients: Floats) -> Floats:
        (Y, T, _, W), bottom, rows = self.stratum.arrays, _probability(self.stratum), []
        outlived = count_below(t, T)
        survivors = Survivors(Y, outlived, W, t, before=False)
        for row in coefficients:
            terms, adjoint = survivors.sums(row, 0, np.array([len(t)]))
            top = WeightedMeans(W.censoring, W.rows, terms, adjoint.copy)
            if self.stratum.cut_short.any():
                later = np.append(np.cumsum(row[::-1])[::-1], 0.0)
                top += _after_death(self.stratum, later[outlived])
            rows.append(self._linearised(top, bottom).influence())
        return np.concatenate(rows)


def survival_by_means(fit: WeightedFit, grid: Grid, question: str) -> Estimate:
    """P(T1 > t1, T2 > t2) as H(inf, t2) - H(t1, t2). Wang and Wells have it as their (13)."""
    means = partial(_means_above, fit._began(2), *grid.axes)
    value = np.concatenate([block.value for block in means()])
    consequence = "A weighted mean leaves out what it cannot see, and is too low."
    diagnostics = fit._checks.above(grid.axes, consequence, closed=False)
    return fit._estimate(question, grid, value, diagnostics, error_of_means(means))


def _means_above(began: Stratum, t1: Floats, t2: Floats) -> Iterator[WeightedMeans]:
    for bound in t1:
        yield from tails(began.where(exceeds(began.start, bound)), t2)


class LinSunYing(WeightedFit):
    """The fit that `lin_sun_ying` returns."""

    _method = "Lin-Sun-Ying"

    def cdf(self, t1: ArrayLike, t2: ArrayLike | None = None, *later: ArrayLike) -> Estimate:
        """F(t1, t2, ...) = P(T1 <= t1, T2 <= t2, ...), for as many leading gaps as are given.

        The estimate need not be monotone, nor lie between 0 and 1. With competing events it
        is a sub-distribution; ``cdf(t1)`` with ``censoring=1`` is then Aalen-Johansen.

        Parameters
        ----------
        t1, t2, *later : float or array_like
            Bounds on each gap, which form an outer grid. Their sum must lie within
            follow-up, except that the last may be ``np.inf`` if no event competes with it.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> import gaptools as gt
        >>> fit = gt.lin_sun_ying(gt.datasets.colon().groupby("arm")["Obs"], ties="published")
        >>> fit.cdf([1, 2], [1, 2]).value.round(3).tolist()
        [[0.151, 0.231], [0.198, 0.316]]
        """
        if t2 is None and not later:
            return self._first_gap(t1)
        return self._joint([t1, t2, *later], last_above=False)  # type: ignore[list-item]

    def subsurvival(self, t1: ArrayLike, t2: ArrayLike, *later: ArrayLike) -> Estimate:
        """H(t1, t2) = P(T1 <= t1, T2 > t2). With more gaps, only the last is bounded below.

        Parameters
        ----------
        t1, t2, *later : float or array_like
            Bounds on each gap, which form an outer grid.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> import gaptools as gt
        >>> round(gt.lin_sun_ying(gt.datasets.cable()).subsurvival(500, 50).value, 3)
        0.15
        """
        return self._joint([t1, t2, *later], last_above=True)

    def survival(self, t1: ArrayLike, t2: ArrayLike) -> Estimate:
        """P(T1 > t1, T2 > t2), as H(inf, t2) - H(t1, t2).

        It is identified only while the longest first gap plus ``t2`` lies within follow-up.
        Otherwise it is too low, and a warning gives the mass that it misses.

        Parameters
        ----------
        t1, t2 : float or array_like
            Times, which form an outer grid.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> import gaptools as gt
        >>> data = gt.GapData.from_gaps([[1, 2], [2, 1], [2, 5], [3, 3]], [[1, 1]] * 4)
        >>> gt.lin_sun_ying(data).survival(1, 2).value
        0.5
        """
        refuse_competing(self.data, "Joint survival")
        return survival_by_means(self, Grid(t1=t1, t2=t2), "survival")

    def given_at_most(self, t1: float, *later: float, monotone: bool = False) -> Curve:
        """The second gap given T1 <= t1, or the next gap given a bound on each earlier one.

        Parameters
        ----------
        t1, *later : float
            Bounds on the earlier gaps.
        monotone : bool
            Use the running minimum of the curve, which otherwise can rise.

        Returns
        -------
        Curve
            Survival is H(t1, t) / H(t1, 0), and ``cdf`` is the paper's F(2|1).

        Examples
        --------
        >>> import gaptools as gt
        >>> fit = gt.lin_sun_ying(gt.datasets.colon().groupby("arm")["Obs"], ties="published")
        >>> fit.given_at_most(5).cdf([1, 2, 3]).value.round(3).tolist()
        [0.409, 0.667, 0.873]
        """
        bounds = [read_time(f"t{k}", bound) for k, bound in enumerate([t1, *later], start=1)]
        gap = self._count_gaps(len(bounds) + 1)
        stratum = self._at_most(bounds)
        steps = _GapSteps(stratum, self._covariance(gap), conditional=True)
        if steps.denominator == 0:
            stratum = stratum.where(np.zeros(len(stratum), dtype=bool))
        return self._curve(
            RunningMinimum(steps) if monotone else steps,
            stratum,
            methodcaller("given_at_most", *bounds, monotone=monotone),
            gap=gap,
            given=", ".join(f"T{k} <= {bound:g}" for k, bound in enumerate(bounds, start=1)),
            starts=(sum(bounds), sum(bounds)),
        )

    def marginal(self, *, monotone: bool = False) -> Curve:
        """The second gap whatever the first: H(inf, t), the paper's (6).

        It is identified only while the largest first gap plus t lies within follow-up. If
        Kaplan-Meier for the first gap does not reach zero, a warning says how much is missed.

        Parameters
        ----------
        monotone : bool
            Use the running minimum from 1, which is a proper survival function.

        Returns
        -------
        Curve

        Examples
        --------
        >>> import gaptools as gt
        >>> data = gt.GapData.from_gaps([[1, 2], [2, 1], [1, 5], [3, 3]], [[1, 1]] * 4)
        >>> gt.lin_sun_ying(data).marginal().survival(2).value
        0.5
        """
        refuse_competing(self.data, "The marginal distribution of the second gap")
        stratum = self._began(2)
        steps = _GapSteps(stratum, self._covariance(2), conditional=False)
        return self._curve(
            RunningMinimum(steps) if monotone else steps,
            stratum,
            methodcaller("marginal", monotone=monotone),
            starts=(float(stratum.start.max(initial=0)), np.inf),
            advice=self._checks.unseen_advice(
                "The marginal curve leaves out what it cannot see, and is too low. "
                "given_at_most gives a curve that is identified."
            ),
        )

    def _count_gaps(self, count: int) -> int:
        if count > (width := self.data._width):
            raise DataError(f"This question is about {count} gaps, and the data have {width}.")
        return count

    def _covariance(self, gap: int) -> Covariance:
        applies = not self._weighted.stops_before(gap)
        return Covariance(self._censoring, self._exact, applies)

    def _at_most(self, bounds: list[float]) -> Stratum:
        began = self._began(len(bounds) + 1)
        keep = np.ones(len(began), dtype=bool)
        for gaps, bound in zip(self._weighted.earlier_gaps(len(bounds) + 1), bounds, strict=True):
            keep &= at_most(gaps, bound)
        return began.where(keep)

    def _first_gap(self, t1: ArrayLike) -> Estimate:
        grid, everyone = Grid(t1=t1), self._began(1)
        (t,), events = grid.axes, WeightedEvents(everyone.gap, everyone.event, everyone.W)
        error = error_of_means(events.by, t)
        return self._estimate("cdf", grid, events.cdf(t), self._checks.first_event(t), error)

    def _joint(self, times: list[ArrayLike], *, last_above: bool) -> Estimate:
        gap = self._count_gaps(len(times))
        grid = Grid(**{f"t{k}": t for k, t in enumerate(times, start=1)})
        began = self._began(gap)
        earlier = Orthants(self._weighted.earlier_gaps(gap), grid.axes[:-1])
        rows = (terms for block in tails(began, grid.axes[-1]) for terms in block.terms)
        value = np.stack([earlier.sum(terms) for terms in rows], axis=-1) / len(self.data)
        diagnostics = self._checks.at_most(grid.axes, closed=False)
        if not last_above:
            value = earlier.sum(_probability(began).terms[0])[..., None] / len(self.data) - value
            # F is a difference of two noisy means, so its size does not tell its events.
            ended = np.flatnonzero(began.event)
            gaps = [each[ended] for each in (*self._weighted.earlier_gaps(gap), began.gap)]
            events = effective_counts(gaps, self._sample.weights_of(began.rows[ended]), grid.axes)
            diagnostics = replace(diagnostics, events=events)

        error = self._covariance(gap).of(partial(self._joint_means, grid.axes, last_above))
        question = "subsurvival" if last_above else "cdf"
        return self._estimate(question, grid, value, diagnostics, error)

    def _joint_means(
        self, axes: list[Floats], last_above: bool, as_printed: bool = False
    ) -> Iterator[WeightedMeans]:
        for bounds in product(*axes[:-1]):
            stratum = self._at_most(list(bounds))
            began = _probability(stratum, as_printed)
            for beyond in tails(stratum, axes[-1], as_printed):
                yield beyond if last_above else began - beyond


def lin_sun_ying(
    data: GapData,
    *,
    censoring: CensoringChoice = "total",
    ties: Ties = "exact",
    extrapolate: bool = False,
) -> LinSunYing:
    """Estimate the joint distribution of two or more gaps, with censoring weights.

    A subject seen to have T1 <= t1 and T2 > t2 counts 1 / G(T1 + t2) times. Standard errors
    and covariances are the paper's (8) and (9). The influence values stand in where those
    give a negative variance, as they can for an estimate near 0 or 1; and where they do not
    hold: with weights, clusters or a censoring model, or if G comes from an earlier event.

    Parameters
    ----------
    data : GapData
        The sample. Censoring must be independent of all the gaps, given what any model of it holds.
    censoring : {"total", "followup", "none"}, int or a `censoring_model`
        The times from which G is estimated (see `censoring_distribution`), or a model for it.
    ties : {"exact", "published"}
        "exact" weighs an event at y, or being at risk at y, by 1 / G(y-), and counts a zero
        gap as a gap. "published" is the formulas as printed, which are biased on tied data.
    extrapolate : bool
        Past follow-up, or for an empty stratum, evaluate the formula (0/0 = 0) in place
        of NaN, and give no warning. To keep the NaNs and silence only the caveats, see
        `IdentifiabilityWarning`.

    Returns
    -------
    LinSunYing
        A fit with ``cdf``, ``subsurvival``, ``survival``, ``given_at_most`` and ``marginal``.

    References
    ----------
    Lin, D. Y., Sun, W. and Ying, Z. (1999). Nonparametric estimation of the gap time
    distributions for serial events with censored data. Biometrika 86.

    Examples
    --------
    >>> import gaptools as gt
    >>> fit = gt.lin_sun_ying(gt.datasets.colon().groupby("arm")["Obs"], ties="published")
    >>> estimate = fit.cdf(1, 1)
    >>> round(estimate.value, 3), round(estimate.se, 3)
    (0.151, 0.02)
    """
    return LinSunYing(data, censoring, ties, extrapolate)
