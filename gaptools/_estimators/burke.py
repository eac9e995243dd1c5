"""Burke (1988): the joint distribution from the complete pairs alone, each weighted by 1 / G.

The textbook form is `gaptools.textbook.burke`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Floats
from gaptools._base.limits import blocks
from gaptools._base.ties import at_most
from gaptools._data import GapData
from gaptools._estimators.checks import Ties, refuse_competing
from gaptools._estimators.fit import WeightedFit
from gaptools._kernels.censoring import WeightedMeans, error_of_means, weighted_mean
from gaptools._kernels.counting import Orthants
from gaptools._results.estimate import Estimate
from gaptools._results.grid import Grid
from gaptools._samples.censoring import CensoringChoice
from gaptools._samples.stratum import Stratum


class Burke(WeightedFit):
    """The fit that `burke` returns."""

    _method = "Burke"

    def cdf(self, t1: ArrayLike, t2: ArrayLike) -> Estimate:
        """F(t1, t2) = P(T1 <= t1, T2 <= t2), which never decreases in either time.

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
        >>> round(gt.burke(gt.datasets.cable()).cdf(500, 50).value, 3)
        0.45
        """
        grid = Grid(t1=t1, t2=t2)
        value, diagnostics = self._sums(*grid.axes), self._checks.at_most(grid.axes, closed=True)
        if not self._exact:
            limit = self._checks.until(np.add(*grid.mesh), "t1 + t2", closed=False)
            diagnostics = replace(diagnostics, unidentified=limit.unidentified, why=limit.why)
        error = error_of_means(partial(self._means, either=False), *grid.axes)
        return self._estimate("cdf", grid, value, diagnostics, error)

    def survival(self, t1: ArrayLike, t2: ArrayLike) -> Estimate:
        """P(T1 > t1, T2 > t2), as 1 - F(t1, inf) - F(inf, t2) + F(t1, t2).

        Mass beyond follow-up is counted as surviving both times; a warning says how much.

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
        >>> round(gt.burke(gt.datasets.cable(), extrapolate=True).survival(500, 50).value, 3)
        0.3
        """
        refuse_competing(self.data, "Burke's joint survival")
        grid = Grid(t1=t1, t2=t2)
        cdf = self._sums(*(np.append(axis, np.inf) for axis in grid.axes))
        value = 1 - cdf[:-1, -1:] - cdf[-1:, :-1] + cdf[:-1, :-1]
        diagnostics = self._checks.above_by_pairs(self._complete, grid.axes)
        error = error_of_means(partial(self._means, either=True), *grid.axes).scaled(-1.0)
        return self._estimate("survival", grid, value, diagnostics, error)

    @cached_property
    def _complete(self) -> Stratum:
        return self._began(2).where(self._began(2).event)

    def _cdf(self, t1: Floats | float, t2: Floats | float) -> WeightedMeans:
        """F(t1, t2): the sum of I(T1 <= t1, T2 <= t2) / G(T1 + T2) over complete pairs, over n."""
        T1, T2, _, W = self._complete.arrays
        return weighted_mean(at_most(T1, t1) & at_most(T2, t2), W, seen_at=T1 + T2)

    def _sums(self, t1: Floats, t2: Floats) -> Floats:
        mass = self._cdf(np.inf, np.inf).terms[0] / len(self.data)
        return Orthants([self._complete.start, self._complete.gap], [t1, t2]).sum(mass)

    def _means(self, t1: Floats, t2: Floats, either: bool) -> Iterator[WeightedMeans]:
        """F, or else the probability that ``either`` gap is at most its time."""
        for bound in t1:
            for part in blocks(len(t2), len(self.data)):
                t = t2[part, None]
                both = self._cdf(bound, t)
                yield self._cdf(bound, np.inf) + self._cdf(np.inf, t) - both if either else both


def burke(
    data: GapData,
    *,
    censoring: CensoringChoice = "total",
    ties: Ties = "exact",
    extrapolate: bool = False,
) -> Burke:
    """Estimate the joint distribution of the first two gaps from the complete pairs.

    A subject with both events seen has mass 1 / (n G(T1 + T2)). Standard errors come from
    the influence values.

    Parameters
    ----------
    data, censoring, ties, extrapolate
        As for `lin_sun_ying`.

    Returns
    -------
    Burke
        A fit with ``cdf`` and ``survival``.

    References
    ----------
    Burke (1988), as given in equation (8) of Wang and Wells (1998).

    Examples
    --------
    >>> import gaptools as gt
    >>> gt.burke(gt.datasets.cable()).cdf([200, 500], 30).value.round(2).tolist()
    [0.25, 0.4]
    """
    return Burke(data, censoring, ties, extrapolate)
