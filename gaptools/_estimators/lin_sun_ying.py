"""Lin, Sun and Ying (1999): the joint distribution of the gaps as a weighted sample mean."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Floats
from gaptools._base.counting import ratio
from gaptools._base.errors import DataError
from gaptools._base.ties import at_most, distinct
from gaptools._core.censoring import CensoringChoice
from gaptools._core.curve import Curve
from gaptools._core.estimate import Estimate
from gaptools._core.fit import Ties, WeightedFit, axis_labels, refuse_competing
from gaptools._core.grid import Grid, Orthants, read_time
from gaptools._core.sampling_error import SamplingError
from gaptools._core.steps import Answer, RunningMinimum, Steps
from gaptools._core.stratum import Stratum
from gaptools._core.weighted_means import WeightedMeans, influence_of
from gaptools._data import GapData
from gaptools._estimators.lin_sun_ying_variance import Covariance
from gaptools._estimators.univariate import WeightedEvents

__all__ = ["lin_sun_ying"]


@dataclass(frozen=True)
class _GapSteps(Steps):
    """H(t1, t) over H(t1, 0) for a stratum, or H(t1, t) itself if not ``conditional``."""

    stratum: Stratum
    covariance: Covariance
    conditional: bool

    @cached_property
    def knots(self) -> Floats:
        # A censored gap also leaves the sum. Between gaps the weights, and the curve, only rise.
        return distinct(self.stratum.gap)[0]

    @cached_property
    def _denominator(self) -> float:
        return float(self.stratum.began().value[0]) if self.conditional else 1.0

    def _linearised(self, top: WeightedMeans, as_printed: bool = False) -> WeightedMeans:
        """A mean with the same errors as ``top`` over the denominator: the delta method."""
        if not self.conditional:
            return top
        scale = ratio(1.0, self._denominator)
        return (top - self.stratum.began(as_printed=as_printed) * (top.value * scale)) * scale

    def _means(self, t: Floats, as_printed: bool = False) -> Iterator[WeightedMeans]:
        for beyond in self.stratum.beyond_in_blocks(t, as_printed=as_printed):
            yield self._linearised(beyond, as_printed)

    def _areas(self, taus: Floats) -> Iterator[WeightedMeans]:
        return (self._linearised(self.stratum.area(tau)) for tau in taus)

    def _share(self, top: Floats, if_empty: Floats) -> Floats:
        return top / self._denominator if self._denominator else if_empty

    def survival(self, t: Floats) -> Answer:
        top = np.concatenate([beyond.value for beyond in self.stratum.beyond_in_blocks(t)])
        return self._share(top, np.ones(len(t))), self.covariance.of(partial(self._means, t))

    def area(self, taus: Floats) -> Answer:
        top = np.concatenate([self.stratum.area(tau).value for tau in taus])
        influence = partial(influence_of, partial(self._areas, taus))
        return self._share(top, taus), SamplingError(influence)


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
        if steps._denominator == 0:
            stratum = stratum.where(np.zeros(len(stratum), dtype=bool))
        return self._curve(
            RunningMinimum(steps) if monotone else steps,
            stratum,
            gap=gap,
            given=", ".join(f"T{k} <= {bound:g}" for k, bound in enumerate(bounds, start=1)),
            latest_start=sum(bounds),
            closed=False,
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
            given="",
            latest_start=float(stratum.start.max(initial=0)),
            closed=False,
            caveat=self._unseen_caveat("The marginal curve leaves it out, and is too low."),
        )

    def _count_gaps(self, count: int) -> int:
        if count > self.data.gaps.shape[1]:
            raise DataError(
                f"This question is about {count} gaps, and the data have {self.data.gaps.shape[1]}."
            )
        return count

    def _covariance(self, gap: int) -> Covariance:
        applies = isinstance(self.censoring, str) or self.censoring >= gap
        return Covariance(self._censoring, self._exact, applies)

    def _at_most(self, bounds: list[float]) -> Stratum:
        began = self._began(len(bounds) + 1)
        keep = np.ones(len(began), dtype=bool)
        for column, bound in enumerate(bounds):
            keep &= at_most(self.data.gaps[began.rows, column], bound)
        return began.where(keep)

    def _first_gap(self, t1: ArrayLike) -> Estimate:
        grid, data = Grid(t1=t1), self.data
        events = WeightedEvents(data.times[:, 0], data.events[:, 0], self._censoring, self._exact)
        return grid.estimate(
            events.cdf(grid.axes[0]),
            error=SamplingError(partial(influence_of, partial(events.by, grid.axes[0]))),
            name="P(T1 <= t1)",
            kind="cdf",
            hidden=self._hidden(grid.axes[0], closed=self._exact),
            why=self._why("t1", closed=self._exact),
        )

    def _joint(self, times: list[ArrayLike], *, last_above: bool) -> Estimate:
        gap = self._count_gaps(len(times))
        names = [f"t{k}" for k in range(1, gap + 1)]
        grid = Grid(**dict(zip(names, times, strict=True)))
        began = self._began(gap)
        earlier = Orthants([self.data.gaps[began.rows, k] for k in range(gap - 1)], grid.axes[:-1])

        value = np.empty(grid.shape)
        for j, t in enumerate(grid.axes[-1]):
            value[..., j] = earlier.sum(began.beyond(np.array([t])).terms[0])
        if not last_above:
            value = earlier.sum(began.began().terms[0])[..., None] - value

        *leading, last = grid.mesh
        # A gap ends by infinity for certain, unless a competing event can prevent it.
        certain = np.isinf(last) & ~began.cut_short.any()
        total = sum(leading, np.where(certain, 0, last))
        signs = ["<="] * (gap - 1) + [">" if last_above else "<="]
        return grid.estimate(
            value / len(self.data),
            error=self._covariance(gap).of(partial(self._joint_means, grid.axes, last_above)),
            name=f"P({', '.join(f'T{k} {sign} t{k}' for k, sign in enumerate(signs, start=1))})",
            kind="cdf",
            hidden=self._hidden(total, closed=False),
            why=self._why(" + ".join(names), closed=False),
            axis_labels=axis_labels(self.data)[:gap],
        )

    def _joint_means(
        self, axes: list[Floats], last_above: bool, as_printed: bool = False
    ) -> Iterator[WeightedMeans]:
        for bounds in product(*axes[:-1]):
            stratum = self._at_most(list(bounds))
            began = stratum.began(as_printed=as_printed)
            for beyond in stratum.beyond_in_blocks(axes[-1], as_printed=as_printed):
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
    give a negative variance, as they can for an estimate near 0 or 1, and where G comes from
    an event before the gap in question.

    Parameters
    ----------
    data : GapData
        The sample. Censoring must be independent of all the gaps.
    censoring : {"total", "followup", "none"} or int
        The times from which G is estimated; see `censoring_distribution`.
    ties : {"exact", "published"}
        "exact" weighs an event at y, or being at risk at y, by 1 / G(y-), and counts a zero
        gap as a gap. "published" is the formulas as printed, which are biased on tied data.
    extrapolate : bool
        Past follow-up, or for an empty stratum, return the bare formula (0/0 = 0) in place
        of NaN, and give no warning.

    Returns
    -------
    LinSunYing
        A fit with ``cdf``, ``subsurvival``, ``given_at_most`` and ``marginal``.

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
