"""What the Wang-Wells fit and its isotonic version share: the strata T1 > t1 and their range."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from operator import methodcaller

import numpy as np

from gaptools._base.arrays import Bools, Floats
from gaptools._base.limits import ROUND_THE_TIMES, check_size
from gaptools._base.ties import at_most, count_at_most, distinct, exceeds
from gaptools._diagnostics.flags import Diagnostics
from gaptools._diagnostics.thresholds import TOLERATED_IF_REPRESENTED
from gaptools._estimators.checks import refuse_competing
from gaptools._estimators.fit import WeightedFit, axis_labels
from gaptools._estimators.univariate import product_limit
from gaptools._kernels.censoring import ReverseKaplanMeier, WeightedEvents, Weights
from gaptools._kernels.counting import ROUNDING
from gaptools._kernels.influence import SamplingError
from gaptools._kernels.steps import Steps
from gaptools._kernels.weighted_hazard import WeightedHazard
from gaptools._results.estimate import Estimate
from gaptools._results.grid import Grid
from gaptools._samples.stratum import Stratum

STAND_IN = (
    "Wang-Wells assumes that the subjects who were followed represent the rest, which the data "
    "cannot check. gt.gomez_serrat(data).given_between(a, b) gives a curve that is identified."
)
_COPIES = 5  # tables of the surface's size that are held while it is built


@dataclass(frozen=True)
class Surface:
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
        surface = self._surface
        unknown = self._unknown(surface.t1, surface.t2) & (not self.extrapolate)
        heights = np.where(unknown, np.nan, surface.heights)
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

    def _nobody_above(self, t1: Floats) -> Bools:
        """Where T1 > t1 has mass, but no subject with a first event is left to speak for it."""
        last_seen = self._began(2).start.max(initial=0)
        return at_most(last_seen, t1) & (self._first_gap.survival(t1)[0] > 0)

    def _unknown(self, t1: Floats, t2: Floats) -> Bools:
        past_end = self._checks.until(t1[:, None] + t2, "", closed=self._exact).unidentified
        return np.asarray(past_end | self._nobody_above(t1)[:, None])

    def _diagnose(self, grid: Grid) -> Diagnostics:
        diagnostics = self._checks.above(grid.axes, STAND_IN, closed=self._exact)
        why = f"no first event was seen after {self._began(2).start.max(initial=0):.6g}"
        if np.isfinite(self._censoring.end):
            why = f"{diagnostics.why}, and {why}"
        return replace(
            diagnostics,
            unidentified=self._unknown(*grid.axes),
            why=why,
            tolerated=TOLERATED_IF_REPRESENTED,
        )

    def _joint(
        self,
        grid: Grid,
        value: Floats,
        error: SamplingError | None,
        call: str = "...",
        note: str = "",
    ) -> Estimate:
        return grid.estimate(
            value,
            self._with_bias(self._diagnose(grid), value, methodcaller("survival", *grid.axes)),
            error=error,
            name=f"P(T1 > t1, T2 > t2){note}",
            kind="survival",
            call=call,
            axis_labels=axis_labels(self.data)[:2],
        )
