"""Wang and Wells (1998): the second gap given T1 > t1, times Kaplan-Meier for the first.

The isotonic version is that of Serrat and Gomez (2007), section 5. The textbook form is
`gaptools.textbook.wang_wells`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from operator import methodcaller
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Floats
from gaptools._base.limits import ROUND_THE_TIMES, check_size
from gaptools._base.ties import at_most, count_at_most, distinct, exceeds
from gaptools._data import GapData
from gaptools._diagnostics.flags import Diagnostics
from gaptools._diagnostics.later_gaps import STAND_IN
from gaptools._estimators.checks import Ties, refuse_competing
from gaptools._estimators.fit import WeightedFit
from gaptools._estimators.lin_sun_ying import survival_by_means
from gaptools._estimators.univariate import product_limit
from gaptools._kernels.censoring import ReverseKaplanMeier, WeightedEvents, Weights
from gaptools._kernels.counting import ROUNDING, ratio
from gaptools._kernels.influence import SamplingError
from gaptools._kernels.steps import HazardSteps, Steps, TabulatedSteps, binning_note, path_product
from gaptools._kernels.weighted_hazard import WeightedHazard, weighted_hazard
from gaptools._results.curve import Curve
from gaptools._results.estimate import Estimate
from gaptools._results.grid import Grid, category_label, read_category, read_time
from gaptools._samples.censoring import CensoringChoice
from gaptools._samples.stratum import Stratum

_ISOTONIC = "gt.wang_wells(d).isotonic()"
_COPIES = 5  # tables of the surface's size that are held while it is built


class Surface(NamedTuple):
    """Joint survival from ``t1[j]`` and ``t2[k]`` on, up to the next of each. Both start at 0."""

    t1: Floats
    t2: Floats
    heights: Floats

    def at(self, t1: Floats, t2: Floats) -> Floats:
        return self.heights[np.ix_(count_at_most(self.t1, t1) - 1, count_at_most(self.t2, t2) - 1)]


class UpperTailFit(WeightedFit):
    """Joint survival as S1(t1) times the second gap's survival given T1 > t1."""

    def __post_init__(self) -> None:
        super().__post_init__()
        refuse_competing(self.data, self._method)

    def is_monotone(self) -> bool:
        """Whether joint survival never rises in either time, wherever it is identifiable.

        Returns
        -------
        bool

        Examples
        --------
        >>> import gaptools as gt
        >>> fit = gt.wang_wells(gt.datasets.cable(modified=True))
        >>> fit.is_monotone(), fit.isotonic().is_monotone()
        (False, True)
        """
        (t1, t2, heights), checks = self._surface, self._checks
        if not self.extrapolate:
            past_end = checks.identifiable_range(2, closed=self._exact).excludes(t1[:, None] + t2)
            nobody = checks.nobody_above(t1, self._first_gap.survival(t1)[0])
            heights = np.where(past_end | nobody[:, None], np.nan, heights)
        return not any((np.diff(heights, axis=axis) > ROUNDING).any() for axis in (0, 1))

    @cached_property
    def _first_gap(self) -> Steps:
        """Kaplan-Meier, unless censoring has a model: it would then be biased without weights."""
        time, event = self.data._first(1).times[:, 0], self.data._first(1).events[:, 0]
        if isinstance(self._censoring, ReverseKaplanMeier):
            return product_limit(time, event, self._sample.weights)
        return WeightedEvents(time, event, Weights(self._censoring, np.arange(len(time))))

    def _above(self, t1: float) -> Stratum:
        return self._began(2).where(exceeds(self._began(2).start, t1))

    @cached_property
    def _surface(self) -> Surface:
        return self._whole_surface()

    def _whole_surface(self) -> Surface:
        """The estimate at every step of both times."""
        began = self._began(2)
        cells = len(distinct(began.start)[0]) * len(distinct(began.gap[began.event])[0])
        check_size("The whole Wang-Wells surface", ROUND_THE_TIMES, held=_COPIES * cells)
        hazard = WeightedHazard(*began.arrays)
        t1, t2 = np.union1d([0.0], hazard.survivors.starts), np.union1d([0.0], hazard.times)
        jumps = hazard.jumps_from_each_start()[count_at_most(hazard.survivors.starts, t1)]
        within = np.cumprod(np.column_stack([np.ones(len(t1)), 1 - jumps]), axis=1)
        first = self._first_gap.survival(t1)[0]
        return Surface(t1, t2, first[:, None] * within[:, count_at_most(hazard.times, t2)])

    def _diagnose(self, grid: Grid) -> Diagnostics:
        mass_above = self._first_gap.survival(grid.axes[0])[0]
        return self._checks.above_by_hazards(grid.axes, mass_above)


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
        return self._conditional(t1, category_label(t1, np.inf))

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
        return self._conditional(-np.inf, "")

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
        value, error, note = self._along_path(*grid.axes)
        return self._estimate("survival", grid, value, self._diagnose(grid), error, note)

    def cdf(self, t1: ArrayLike, t2: ArrayLike) -> Estimate:
        """F(t1, t2), as 1 - S1(t1) - S2(t2) + S(t1, t2).

        It depends on the second gap's marginal S2, so it is identified only while the longest first
        gap plus ``t2`` lies within follow-up. Otherwise a warning gives the probability involved.
        `lin_sun_ying` needs only ``t1 + t2`` to lie there.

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
        >>> round(gt.wang_wells(data).cdf(2, 2).value, 6)
        0.5
        """
        grid = Grid(t1=t1, t2=t2)
        bounds, times = grid.axes
        joint, _, note = self._along_path(np.append(-np.inf, bounds), times)
        value = 1 - self._first_gap.survival(bounds)[0][:, None] - joint[0] + joint[1:]
        unseen = self._checks.followup(self._began(2), 2, whole=True).unseen(times)
        diagnostics = replace(self._diagnose(grid), unseen=unseen)
        error = SamplingError(partial(self._cdf_influence, bounds, times))
        return self._estimate("cdf", grid, value, diagnostics, error, note)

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
        return survival_by_means(self, Grid(t1=t1, t2=t2), "direct_survival")

    def isotonic(self) -> IsotonicWangWells:
        """The fit made monotone in both times, by one pass of upper-left minima.

        The pass runs over every step of the data, so answers do not depend on the times asked.

        Returns
        -------
        IsotonicWangWells
            A fit with ``survival``, ``cdf``, ``given_above`` and ``given_between``.

        Examples
        --------
        >>> import gaptools as gt
        >>> gt.wang_wells(gt.datasets.cable(modified=True)).isotonic().is_monotone()
        True
        """
        return IsotonicWangWells(self.data, self.censoring, self.ties, self.extrapolate)

    def _conditional(self, t1: float, given: str) -> Curve:
        stratum = self._above(t1)
        return self._curve(
            HazardSteps.of(weighted_hazard(*stratum.arrays)),
            stratum,
            methodcaller("_conditional", t1, given),
            given=given,
            starts=(max(t1, 0.0), np.inf),
            advice=self._checks.unseen_advice(STAND_IN),
        )

    def _along_path(self, t1: Floats, t2: Floats) -> tuple[Floats, SamplingError, str]:
        probability, probability_error = self._first_gap.survival(t1)
        assert probability_error is not None
        within = [HazardSteps.of(weighted_hazard(*self._above(bound).arrays)) for bound in t1]
        return *path_product(probability, probability_error, within, t2), binning_note(within)

    def _cdf_influence(self, t1: Floats, t2: Floats) -> Iterator[Floats]:
        on_marginal = self._along_path(np.array([-np.inf]), t2)[1].influence(len(t2))
        for bound in t1[:, None]:
            first = self._first_gap.survival(bound)[1]
            assert first is not None
            on_joint = self._along_path(bound, t2)[1].influence(len(t2))
            yield on_joint - on_marginal - first.influence(1)


class IsotonicWangWells(UpperTailFit):
    """The fit that ``wang_wells(data).isotonic()`` returns. Inference needs `bootstrap`."""

    _method = "Isotonic Wang-Wells"

    def _whole_surface(self) -> Surface:
        """At each (t1, t2), the least of the raw surface at or before both times."""
        t1, t2, raw = super()._whole_surface()
        return Surface(t1, t2, np.minimum.accumulate(np.minimum.accumulate(raw, axis=0), axis=1))

    def survival(self, t1: ArrayLike, t2: ArrayLike) -> Estimate:
        """P(T1 > t1, T2 > t2): the least Wang-Wells estimate at or before both times.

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
        >>> fit.isotonic().survival([0, 228], 30).value.round(2).tolist()
        [0.48, 0.48]
        """
        grid = Grid(t1=t1, t2=t2)
        value, call = self._surface.at(*grid.axes), f"{_ISOTONIC}.survival(t1, t2)"
        return self._estimate("survival", grid, value, self._diagnose(grid), error=None, call=call)

    def given_above(self, t1: float) -> Curve:
        """The second gap given T1 > t1: the isotonic surface over S1(t1).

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
        >>> fit = gt.wang_wells(gt.datasets.cable(), extrapolate=True).isotonic()
        >>> round(fit.given_above(0).survival(4).value, 3)
        0.941
        """
        return self.given_between(t1, np.inf)

    def given_between(self, a: float, b: float) -> Curve:
        """The second gap given a < T1 <= b, from a difference of two rows: the paper's (14).

        Where first gaps outlast follow-up this drifts towards zero, and isotonising can add to
        that. It need not be monotone. `gomez_serrat` estimates the same curve directly.

        Parameters
        ----------
        a, b : float
            The category of the first gap; ``b`` may be ``np.inf``.

        Returns
        -------
        Curve

        Examples
        --------
        >>> import gaptools as gt
        >>> fit = gt.wang_wells(gt.datasets.cable(), extrapolate=True).isotonic()
        >>> round(fit.given_between(0, 228).survival(30).value, 3)
        0.0
        """
        a, b = read_category(a, b)
        ends, surface = np.array([a, b]), self._surface
        difference = np.array([1.0, -1.0 if np.isfinite(b) else 0.0])
        mass_above = self._first_gap.survival(ends)[0]
        heights = ratio(difference @ surface.at(ends, surface.t2), difference @ mass_above)

        above = self._above(a)
        stratum, given = above.where(at_most(above.start, b)), category_label(a, b)
        if (
            np.isfinite(b)
            and self._checks.nobody_above(ends, mass_above)[1]
            and not self.extrapolate
        ):
            # Row b is not estimable, so neither is the difference.
            stratum, given = self._above(b), category_label(b, np.inf)
        return self._curve(
            TabulatedSteps(surface.t2, np.append(1.0, heights)),
            stratum,
            methodcaller("given_between", a, b),
            given=given,
            starts=(b if np.isfinite(b) else a, np.inf),
            advice=self._checks.unseen_advice(STAND_IN),
            call=f"{_ISOTONIC}.given_between(a, b)",
            wider=above,
        )


def wang_wells(
    data: GapData,
    *,
    censoring: CensoringChoice = "total",
    ties: Ties = "exact",
    extrapolate: bool = False,
) -> WangWells:
    """Estimate the joint survival of the first two gaps along the path T1, then T2.

    Subjects with an observed first event represent all those with T1 > t1. Where a first gap
    plus t2 can outlast follow-up that is an assumption, and a warning gives the probability
    involved.

    Parameters
    ----------
    data, censoring, ties, extrapolate
        As for `lin_sun_ying`. ``censoring="none"`` gives the Campbell-Foldes form, which is
        biased when the gaps are dependent.

    Returns
    -------
    WangWells
        A fit with ``survival``, ``cdf``, ``given_above``, ``marginal``, ``direct_survival``,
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
