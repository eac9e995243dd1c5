"""What the Wang-Wells fit and its isotonic version share: the strata T1 > t1 and their limits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gaptools._base.arrays import Bools, Floats
from gaptools._base.counting import ROUNDING
from gaptools._base.limits import ROUND_THE_TIMES, refuse_if_too_large
from gaptools._base.ties import at_most, count_at_most, distinct, exceeds
from gaptools._core.estimate import Estimate
from gaptools._core.fit import WeightedFit, axis_labels, refuse_competing
from gaptools._core.grid import Grid
from gaptools._core.sampling_error import SamplingError
from gaptools._core.steps import HazardSteps
from gaptools._core.stratum import Stratum
from gaptools._estimators.univariate import plain_steps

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
        heights = np.where(self._unknown(surface.t1, surface.t2), np.nan, surface.heights)
        return not any((np.diff(heights, axis=axis) > ROUNDING).any() for axis in (0, 1))

    @cached_property
    def _first_gap(self) -> HazardSteps:
        return plain_steps(self.data.times[:, 0], self.data.events[:, 0])

    def _above(self, t1: float) -> Stratum:
        return self._began(2).where(exceeds(self._began(2).start, t1))

    @cached_property
    def _caveat(self) -> str:
        return self._unseen_caveat(
            "Wang-Wells lets the subjects whose first event was seen stand for that mass, "
            "which the data cannot check."
        )

    @cached_property
    def _surface(self) -> Surface:
        return self._whole_surface()

    def _whole_surface(self) -> Surface:
        """The estimate at every step of both times."""
        began = self._began(2)
        cells = len(distinct(began.start)[0]) * len(distinct(began.gap[began.event])[0])
        refuse_if_too_large(_COPIES * cells, "The whole Wang-Wells surface", ROUND_THE_TIMES)
        hazard = began.weighted_hazard()
        t1, t2 = np.union1d([0.0], hazard.starts), np.union1d([0.0], hazard.times)
        jumps = hazard.jumps_from_each_start()[count_at_most(hazard.starts, t1)]
        within = np.cumprod(np.column_stack([np.ones(len(t1)), 1 - jumps]), axis=1)
        first = self._first_gap.survival(t1)[0]
        return Surface(t1, t2, first[:, None] * within[:, count_at_most(hazard.times, t2)])

    def _nobody_above(self, t1: Floats) -> Bools:
        """Where T1 > t1 has mass, but no subject with a first event is left to speak for it."""
        last_seen = self._began(2).start.max(initial=0)
        return at_most(last_seen, t1) & (self._first_gap.survival(t1)[0] > 0)

    def _unknown(self, t1: Floats, t2: Floats) -> Bools:
        if self.extrapolate:
            return np.zeros((len(t1), len(t2)), dtype=bool)
        past_end = self._hidden(t1[:, None] + t2, closed=self._exact)
        return np.asarray(past_end | self._nobody_above(t1)[:, None])

    def _joint(
        self, grid: Grid, value: Floats, error: SamplingError | None, call: str = "..."
    ) -> Estimate:
        last_seen = self._began(2).start.max(initial=0)
        why = f"no first event was seen after {last_seen:.6g}"
        if np.isfinite(self._censoring.end):
            why = f"{self._why('t1 + t2', closed=self._exact)}, and {why}"
        return grid.estimate(
            value,
            error=error,
            name="P(T1 > t1, T2 > t2)",
            kind="survival",
            hidden=self._unknown(*grid.axes),
            why=why,
            caveat=self._caveat,
            call=call,
            axis_labels=axis_labels(self.data)[:2],
        )
