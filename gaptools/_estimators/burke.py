"""Burke (1988): the joint distribution from the complete pairs alone, each weighted by 1 / G."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Bools, Floats
from gaptools._base.limits import blocks
from gaptools._base.ties import at_most
from gaptools._core.censoring import CensoringChoice
from gaptools._core.estimate import Estimate
from gaptools._core.fit import (
    Ties,
    WeightedFit,
    as_percentage,
    axis_labels,
    refuse_competing,
    unseen_mass,
)
from gaptools._core.grid import Grid, Orthants
from gaptools._core.sampling_error import SamplingError
from gaptools._core.stratum import Stratum
from gaptools._core.weighted_means import WeightedMeans, influence_of, weigh
from gaptools._data import GapData

__all__ = ["burke"]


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
        return grid.estimate(
            self._sums(*grid.axes),
            error=self._error(grid, np.logical_and),
            name="P(T1 <= t1, T2 <= t2)",
            kind="cdf",
            hidden=self._hidden(np.add(*grid.mesh), closed=self._exact),
            why=self._why("t1 + t2", closed=self._exact),
            axis_labels=axis_labels(self.data)[:2],
        )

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
        return grid.estimate(
            1 - cdf[:-1, -1:] - cdf[-1:, :-1] + cdf[:-1, :-1],
            error=self._error(grid, np.logical_or).scaled(-1.0),
            name="P(T1 > t1, T2 > t2)",
            kind="survival",
            hidden=self._hidden(np.add(*grid.mesh), closed=self._exact),
            why=self._why("t1 + t2", closed=self._exact),
            caveat="" if self.extrapolate else self._caveat(),
            axis_labels=axis_labels(self.data)[:2],
        )

    @cached_property
    def _complete(self) -> Stratum:
        return self._began(2).where(self._began(2).event)

    def _sums(self, t1: Floats, t2: Floats) -> Floats:
        pairs = self._complete
        mass = self._censoring.weights[pairs.last_step] / len(self.data)
        return Orthants([pairs.start, pairs.gap], [t1, t2]).sum(mass)

    def _error(self, grid: Grid, combine: Callable[[Bools, Bools], Bools]) -> SamplingError:
        t1, t2 = grid.axes
        return SamplingError(partial(influence_of, partial(self._means, t1, t2, combine)))

    def _means(
        self, t1: Floats, t2: Floats, combine: Callable[[Bools, Bools], Bools]
    ) -> Iterator[WeightedMeans]:
        pairs = self._complete
        for bound in t1:
            for part in blocks(len(t2), len(self.data)):
                counted = combine(at_most(pairs.start, bound), at_most(pairs.gap, t2[part, None]))
                yield weigh(self._censoring, pairs.rows, counted, pairs.last_step)

    def _caveat(self) -> str:
        unplaced = unseen_mass(self.data.times[:, 1], self.data.events[:, 1])
        if unplaced == 0:
            return ""
        consequence = (
            f"The complete pairs leave {as_percentage(unplaced)} of the joint mass unplaced, "
            "and Burke's survival counts all of it as surviving both times."
        )
        return self._unseen_caveat(consequence) or consequence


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
