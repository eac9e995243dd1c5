"""Gomez and Serrat, in Serrat and Gomez (2007): a later gap by categories of the first."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Bools, Floats
from gaptools._base.counting import ROUNDING
from gaptools._base.errors import DataError, warn
from gaptools._base.ties import at_most, exceeds
from gaptools._core.censoring import CensoringChoice, estimate_censoring
from gaptools._core.curve import Curve
from gaptools._core.estimate import Estimate
from gaptools._core.fit import LaterGapFit, Ties, refuse_competing
from gaptools._core.grid import Grid, category_label, read_category, read_time, read_times
from gaptools._core.product import path_product
from gaptools._core.sampling_error import SamplingError
from gaptools._core.steps import HazardSteps
from gaptools._core.strata import Strata
from gaptools._core.stratum import Stratum
from gaptools._core.weighted_means import weigh
from gaptools._data import GapData

__all__ = ["gomez_serrat"]


class GomezSerrat(LaterGapFit):
    """The fit that `gomez_serrat` returns."""

    _method = "Gomez-Serrat"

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
        a, b = read_category(a, b)
        total = read_time("total_at_most", total_at_most)
        return self._category(a, b, total, self._caveat(b, total))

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
        if caveat := self._caveat(categories[-1][1], total):
            warn(caveat)
        curves = {self._label(a, b): self._category(a, b, total) for a, b in categories}
        events = [int(self._within(a, b, total).event.sum()) for a, b in categories]
        return Strata(curves, events, len(self._began(self.gap)))

    def joint(self, breaks: ArrayLike, t2: ArrayLike, *, total_at_most: float = np.inf) -> Estimate:
        """P(T1 in a category, gap > t2): the category's chance times its curve.

        The chance is a difference of Kaplan-Meier estimates, or of Aalen-Johansen estimates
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
        caveat = self._caveat(categories[-1][1], total)
        curves = [self._category(a, b, total) for a, b in categories]
        grid = Grid(stratum=np.arange(len(curves)), t2=t2)
        chance, chance_error = self._chances(categories, total)
        value, error = path_product(chance, chance_error, [c._steps for c in curves], grid.axes[1])
        # An empty category has no curve, but if it has no mass either, the product is 0.
        reaches = [
            curve._reach if share > ROUNDING else replace(curve._reach, empty="")
            for curve, share in zip(curves, chance, strict=True)
        ]
        hidden = np.array([reach.hides(grid.axes[1]) for reach in reaches])
        reasons = [reach.why() for reach, lost in zip(reaches, hidden, strict=True) if lost.any()]
        estimate = grid.estimate(
            value,
            error=error,
            name=f"P(T1 in stratum, T{self.gap} > t2)",
            kind="survival",
            hidden=hidden & (not self.extrapolate),
            why="; ".join(reasons),
            caveat=caveat,
        )
        estimate._axes["stratum"] = np.array([self._label(a, b) for a, b in categories])
        return estimate

    def _categories(self, breaks: ArrayLike) -> list[tuple[float, float]]:
        ends = np.atleast_1d(read_times("breaks", breaks))
        ends = ends[1:] if ends[0] == 0 and len(ends) > 1 else ends
        if not (ends[0] > 0 and exceeds(ends[1:], ends[:-1]).all()):
            raise DataError(f"breaks must increase from 0, such as [12, 48, 96], not {breaks!r}.")
        # Starting below zero puts zero gaps in the first category.
        return list(pairwise([-1.0, *ends.tolist()]))

    def _label(self, a: float, b: float) -> str:
        holds_zero = a < 0 and (self.data.gaps[self.data.events[:, 0], 0] == 0).any()
        return f"{'[' if holds_zero else '('}{max(a, 0):g}, {b:g}{')' if np.isinf(b) else ']'}"

    def _belongs(self, a: float, b: float, total: float) -> Bools:
        began = self._began(self.gap)
        first = self.data.gaps[began.rows, 0]
        return exceeds(first, a) & at_most(first, b) & at_most(began.start, total)

    def _within(self, a: float, b: float, total: float) -> Stratum:
        return self._began(self.gap).where(self._belongs(a, b, total))

    def _latest_start(self, b: float, total: float) -> float:
        return min(b, total) if self.gap == 2 else total

    def _caveat(self, b: float, total: float) -> str:
        if np.isfinite(self._latest_start(b, total)):
            return ""
        refuse_competing(self.data, "A Gomez-Serrat stratum with no upper bound", self.gap)
        bound = "a finite last break" if self.gap == 2 else "total_at_most="
        return self._unseen_caveat(
            "With no upper bound, the subjects seen to begin this gap stand for that mass, "
            f"which the data cannot check. Give {bound} for an identified curve.",
            event=self.gap - 1,
        )

    def _category(self, a: float, b: float, total: float, caveat: str = "") -> Curve:
        stratum, latest = self._within(a, b, total), self._latest_start(b, total)
        bound = f", {self._previous_at_most(total)}" if np.isfinite(total) else ""
        return self._curve(
            HazardSteps(stratum.hazard()),
            stratum,
            gap=self.gap,
            given=category_label(a, b) + bound,
            latest_start=latest if np.isfinite(latest) else max(a, 0),
            closed=self._exact,
            caveat=caveat,
        )

    def _chances(
        self, categories: list[tuple[float, float]], total: float
    ) -> tuple[Floats, SamplingError]:
        """Weights from the previous event's own time make these Kaplan-Meier's masses."""
        began, censoring = self._began(self.gap), estimate_censoring(self.data, self.gap - 1)
        counted = np.array([self._belongs(a, b, total) for a, b in categories], dtype=float)
        takes_the_rest = self.gap == 2 and np.isinf(self._latest_start(categories[-1][1], total))
        if takes_the_rest:
            counted[-1] -= 1
        means = weigh(censoring, began.rows, counted, censoring.step(began.start, before=True))
        chance = means.value
        chance[-1] += takes_the_rest
        return chance, SamplingError(means.influence_blocks)


def gomez_serrat(
    data: GapData,
    gap: int = 2,
    *,
    censoring: CensoringChoice = "total",
    ties: Ties = "exact",
    extrapolate: bool = False,
) -> GomezSerrat:
    """Estimate a later gap's survival within categories of the first gap.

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
        A fit with ``given_between``, ``strata`` and ``joint``.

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
