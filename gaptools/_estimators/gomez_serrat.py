"""Gomez and Serrat, in Serrat and Gomez (2007): a later gap by categories of the first."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import pairwise
from operator import methodcaller

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Bools
from gaptools._base.errors import DataError
from gaptools._base.ties import at_most, exceeds
from gaptools._data import GapData
from gaptools._diagnostics.later_gaps import of_strata
from gaptools._estimators.checks import Ties, refuse_competing
from gaptools._estimators.fit import LaterGapFit, began_by
from gaptools._kernels.censoring import (
    ReverseKaplanMeier,
    WeightedMeans,
    Weights,
    error_of_means,
    weighted_mean,
)
from gaptools._kernels.counting import ROUNDING
from gaptools._kernels.steps import HazardSteps, binning_note, path_product
from gaptools._kernels.weighted_hazard import weighted_hazard
from gaptools._results.curve import Curve, state_of
from gaptools._results.curve_mapping import Strata
from gaptools._results.estimate import Estimate
from gaptools._results.grid import Grid, category_label, read_category, read_time, read_times
from gaptools._samples.censoring import CensoringChoice, reverse_kaplan_meier


class GomezSerrat(LaterGapFit):
    """The fit that `gomez_serrat` returns."""

    _method = "Gomez-Serrat"

    def given_at_most(self, t: float) -> Curve:
        """The gap given that the previous event came by total time ``t``, as `gap_survival` is.

        Parameters
        ----------
        t : float
            The bound on the previous event's total time.

        Returns
        -------
        Curve

        Examples
        --------
        >>> import gaptools as gt
        >>> curve = gt.gomez_serrat(gt.datasets.cable()).given_at_most(200)
        >>> curve.survival([4, 8]).value.round(2).tolist()
        [0.8, 0.4]
        """
        t = read_time("t", t)
        b, total = (t, np.inf) if self.gap == 2 else (np.inf, t)
        return self._category(-np.inf, b, total)

    def given_between(self, a: float, b: float, *, total_at_most: float = np.inf) -> Curve:
        """The gap given a < T1 <= b: the product limit of the weighted hazard (8).

        Parameters
        ----------
        a, b : float
            The category of the first gap; ``b`` may be ``np.inf``.
        total_at_most : float
            Condition also on the previous event having come by this total time. From the
            third gap on, the curve is identified only with such a bound. Without one, those
            seen to begin the gap stand for all, and a warning gives the mass beyond follow-up.

        Returns
        -------
        Curve

        Examples
        --------
        >>> import gaptools as gt
        >>> curve = gt.gomez_serrat(gt.datasets.cable()).given_between(0, 200)
        >>> curve.survival([4, 8]).value.round(2).tolist()
        [0.8, 0.4]
        """
        return self._category(*read_category(a, b), read_time("total_at_most", total_at_most))

    def strata(self, breaks: ArrayLike, *, total_at_most: float = np.inf) -> Strata:
        """A curve for each category of the first gap.

        Parameters
        ----------
        breaks : array_like
            Increasing upper ends of the categories. The first category starts at 0, with any
            zero gaps, whether or not 0 is listed. End with ``np.inf`` for an open last one.
        total_at_most : float
            As for `given_between`.

        Returns
        -------
        Strata

        Examples
        --------
        >>> import gaptools as gt
        >>> list(gt.gomez_serrat(gt.datasets.cable()).strata([250, 1500]))
        ['(0, 250]', '(250, 1500]']
        """
        categories, total = self._categories(breaks), read_time("total_at_most", total_at_most)
        curves = {self._label(a, b): self._category(a, b, total) for a, b in categories}
        return Strata(curves, len(self._began(self.gap)))

    def joint(self, breaks: ArrayLike, t2: ArrayLike, *, total_at_most: float = np.inf) -> Estimate:
        """P(T1 in a category, gap > t2): the category's probability times its curve.

        That is a difference of Kaplan-Meier estimates, or of Aalen-Johansen estimates
        with competing events. From the third gap on it includes having begun the gap.

        Parameters
        ----------
        breaks, total_at_most
            As for `strata`.
        t2 : float or array_like
            Times for the gap.

        Returns
        -------
        Estimate
            A row for each category.

        Examples
        --------
        >>> import gaptools as gt
        >>> gt.gomez_serrat(gt.datasets.cable()).joint([250, 1500], 30).value.round(2).tolist()
        [0.05, 0.35]
        """
        categories, total = self._categories(breaks), read_time("total_at_most", total_at_most)
        curves = [state_of(self._category(a, b, total, quiet=True)) for a, b in categories]
        grid, steps = Grid(stratum=np.arange(len(curves)), t2=t2), [c.steps for c in curves]
        takes_the_rest = self.gap == 2 and min(categories[-1][1], total) == np.inf
        masses = partial(self._masses, categories, total, takes_the_rest)
        probability = masses()[0].value.copy()
        probability[-1] += takes_the_rest
        value, error = path_product(probability, error_of_means(masses), steps, grid.axes[1])
        # An empty category has no curve, but if it has no mass either, the product is 0.
        for j in np.flatnonzero(probability <= ROUNDING):
            curves[j] = replace(curves[j], identifiable=replace(curves[j].identifiable, empty=""))
        return grid.estimate(
            value,
            of_strata([curve.diagnose(grid.axes[1]) for curve in curves], value),
            error=error,
            name=f"P(T1 in stratum, T{self.gap} > t2){binning_note(steps)}",
            kind="survival",
            labels={"stratum": np.array([self._label(a, b) for a, b in categories])},
        )

    def _categories(self, breaks: ArrayLike) -> list[tuple[float, float]]:
        ends = np.atleast_1d(read_times("breaks", breaks))
        ends = ends[1:] if ends[0] == 0 and len(ends) > 1 else ends
        if not (ends[0] > 0 and exceeds(ends[1:], ends[:-1]).all()):
            raise DataError(f"breaks must increase from 0, such as [12, 48, 96], not {breaks!r}.")
        return list(pairwise([-np.inf, *ends.tolist()]))

    def _label(self, a: float, b: float) -> str:
        first = self.data._first(1)
        holds_zero = a < 0 and (first.gaps[first.events] == 0).any()
        return f"{'[' if holds_zero else '('}{max(a, 0):g}, {b:g}{')' if np.isinf(b) else ']'}"

    def _belongs(self, a: float, b: float, total: float) -> Bools:
        began = self._began(self.gap)
        first = self.data._first(1).gaps[began.rows, 0]
        return exceeds(first, a) & at_most(first, b) & at_most(began.start, total)

    def _category(self, a: float, b: float, total: float, *, quiet: bool = False) -> Curve:
        began, latest = self._began(self.gap), min(b, total) if self.gap == 2 else total
        advice = "Ask at an earlier time, or lower the bound on the previous event."
        if np.isinf(latest):
            refuse_competing(self.data, "A Gomez-Serrat stratum with no upper bound", self.gap)
            bound = "a finite last break or bound" if self.gap == 2 else "total_at_most="
            advice = self._checks.unseen_advice(
                "With no upper bound, the subjects seen in this gap stand for the rest, "
                f"which the data cannot check. Give {bound} for an identified curve.",
                event=self.gap - 1,
            )
        stratum = began.where(self._belongs(a, b, total))
        conditions = [category_label(a, b)] * bool(a >= 0 or np.isfinite(b))
        conditions += [began_by(self.gap, total)] * bool(np.isfinite(total))
        return self._curve(
            HazardSteps.of(weighted_hazard(*stratum.arrays)),
            stratum,
            methodcaller("_category", a, b, total),
            gap=self.gap,
            given=", ".join(conditions),
            starts=(latest if np.isfinite(latest) else max(a, 0), latest),
            advice=advice,
            quiet=quiet,
        )

    def _masses(
        self, categories: list[tuple[float, float]], total: float, takes_the_rest: bool
    ) -> list[WeightedMeans]:
        """Weights from the previous event's own time make these Kaplan-Meier's masses."""
        began, censoring = self._began(self.gap), self._censoring
        if isinstance(censoring, ReverseKaplanMeier):
            censoring = reverse_kaplan_meier(self.data, self.gap - 1)
        counted = np.array([self._belongs(a, b, total) for a, b in categories], dtype=float)
        counted[-1] -= takes_the_rest
        return [weighted_mean(counted, Weights(censoring, began.rows), seen_at=began.start)]


def gomez_serrat(
    data: GapData,
    gap: int = 2,
    *,
    censoring: CensoringChoice = "total",
    ties: Ties = "exact",
    extrapolate: bool = False,
) -> GomezSerrat:
    """Estimate a later gap's survival within categories of the first gap.

    It is the product limit of a hazard with inverse probability of censoring weights.
    `gaptools.textbook.gomez_serrat` has the formula.

    Parameters
    ----------
    data, censoring, ties, extrapolate
        As for `lin_sun_ying`. The paper uses ``censoring="followup"``; ``"none"`` gives
        plain Kaplan-Meier within each category.
    gap : int
        Which gap: 2 or later.

    Returns
    -------
    GomezSerrat
        A fit with ``given_at_most``, ``given_between``, ``strata`` and ``joint``.

    References
    ----------
    Serrat, C. and Gomez, G. (2007). Nonparametric bivariate estimation for successive
    survival times. Section 4.

    Examples
    --------
    >>> import gaptools as gt
    >>> gt.gomez_serrat(gt.datasets.cable()).given_between(250, 1500).quantile(0.5).value
    46.0
    """
    return GomezSerrat(data, censoring, ties, extrapolate, gap)
