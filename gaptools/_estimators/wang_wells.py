"""Wang and Wells (1998): the second gap given T1 > t1, times Kaplan-Meier for the first."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Floats
from gaptools._core.censoring import CensoringChoice
from gaptools._core.curve import Curve
from gaptools._core.estimate import Estimate
from gaptools._core.fit import Ties, axis_labels
from gaptools._core.grid import Grid, category_label, read_time
from gaptools._core.product import path_product
from gaptools._core.sampling_error import SamplingError
from gaptools._core.steps import HazardSteps
from gaptools._core.stratum import Stratum
from gaptools._core.weighted_means import WeightedMeans, influence_of
from gaptools._data import GapData
from gaptools._estimators.isotonic import IsotonicWangWells
from gaptools._estimators.upper_tail import UpperTailFit

__all__ = ["wang_wells"]


class WangWells(UpperTailFit):
    """The fit that `wang_wells` returns."""

    _method = "Wang-Wells"

    def given_above(self, t1: float) -> Curve:
        """The second gap given T1 > t1: the product limit of the weighted hazard (4).

        Parameters
        ----------
        t1 : float
            The bound on the first gap.

        Returns
        -------
        Curve

        Examples
        --------
        >>> import gaptools as gt
        >>> fit = gt.wang_wells(gt.datasets.cable(modified=True), extrapolate=True)
        >>> round(1 / fit.given_above(117).cumulative_hazard(4).value, 1)
        15.2
        """
        t1 = read_time("t1", t1)
        return self._conditional(self._above(t1), t1, category_label(t1, np.inf))

    def marginal(self) -> Curve:
        """The second gap whatever the first: ``given_above(0)``, with any zero first gaps.

        Returns
        -------
        Curve

        Examples
        --------
        >>> import gaptools as gt
        >>> fit = gt.wang_wells(gt.datasets.cable(modified=True), extrapolate=True)
        >>> fit.marginal().survival([4, 30]).value.round(2).tolist()
        [0.94, 0.48]
        """
        return self._conditional(self._began(2), 0.0, "")

    def survival(self, t1: ArrayLike, t2: ArrayLike) -> Estimate:
        """P(T1 > t1, T2 > t2), the paper's (5). It need not be monotone in ``t1``.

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
        >>> fit = gt.wang_wells(gt.datasets.cable(modified=True), extrapolate=True)
        >>> fit.survival([0, 228], 30).value.round(2).tolist()
        [0.48, 0.52]
        """
        grid = Grid(t1=t1, t2=t2)
        chance, chance_error = self._first_gap.survival(grid.axes[0])
        assert chance_error is not None
        within = [HazardSteps(self._above(bound).hazard()) for bound in grid.axes[0]]
        return self._joint(grid, *path_product(chance, chance_error, within, grid.axes[1]))

    def direct_survival(self, t1: ArrayLike, t2: ArrayLike) -> Estimate:
        """P(T1 > t1, T2 > t2) as a weighted sample mean, with no hazard: the paper's (13).

        It counts only subjects whose first event was seen, so it misses any first-gap mass
        beyond follow-up; a warning says how much.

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
        >>> fit = gt.wang_wells(gt.datasets.cable(), extrapolate=True)
        >>> round(fit.direct_survival(500, 50).value, 3)
        0.15
        """
        grid = Grid(t1=t1, t2=t2)
        means = partial(self._direct_means, *grid.axes)
        return grid.estimate(
            np.concatenate([block.value for block in means()]),
            error=SamplingError(partial(influence_of, means)),
            name="P(T1 > t1, T2 > t2)",
            kind="survival",
            hidden=self._hidden(np.add(*grid.mesh), closed=False),
            why=self._why("t1 + t2", closed=False),
            caveat=self._unseen_caveat("Direct weighting leaves it out, and is too low."),
            axis_labels=axis_labels(self.data)[:2],
        )

    def isotonic(self) -> IsotonicWangWells:
        """The fit made monotone in both times, by one pass of upper-left minima.

        The pass runs over every step of the data, so answers do not depend on the times asked.

        Returns
        -------
        IsotonicWangWells
            A fit with ``survival``, ``given_above`` and ``given_between``.

        Examples
        --------
        >>> import gaptools as gt
        >>> gt.wang_wells(gt.datasets.cable(modified=True)).isotonic().is_monotone()
        True
        """
        return IsotonicWangWells(self.data, self.censoring, self.ties, self.extrapolate)

    def _conditional(self, stratum: Stratum, t1: float, given: str) -> Curve:
        return self._curve(
            HazardSteps(stratum.hazard()),
            stratum,
            given=given,
            latest_start=t1,
            closed=self._exact,
            caveat=self._caveat,
        )

    def _direct_means(self, t1: Floats, t2: Floats) -> Iterator[WeightedMeans]:
        for bound in t1:
            yield from self._above(bound).beyond_in_blocks(t2)


def wang_wells(
    data: GapData,
    *,
    censoring: CensoringChoice = "total",
    ties: Ties = "exact",
    extrapolate: bool = False,
) -> WangWells:
    """Estimate the joint survival of the first two gaps along the path T1, then T2.

    Subjects with an observed first event stand for all those with T1 > t1. Where Kaplan-Meier
    for the first gap stays above zero that is an assumption, and a warning gives the mass.

    Parameters
    ----------
    data, censoring, ties, extrapolate
        As for `lin_sun_ying`. ``censoring="none"`` gives the Campbell-Foldes form, which is
        biased when the gaps are dependent.

    Returns
    -------
    WangWells
        A fit with ``survival``, ``given_above``, ``marginal``, ``direct_survival``,
        ``is_monotone`` and ``isotonic``.

    References
    ----------
    Wang, W. and Wells, M. T. (1998). Nonparametric estimation of successive duration times
    under dependent censoring. Biometrika 85, 561-572.

    Examples
    --------
    >>> import gaptools as gt
    >>> fit = gt.wang_wells(gt.datasets.cable(modified=True), extrapolate=True)
    >>> round(fit.survival(117, 4).value, 4)
    0.8408
    """
    return WangWells(data, censoring, ties, extrapolate)
