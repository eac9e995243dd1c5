"""Aalen and Johansen's cumulative incidence, with censoring weights or without."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.limits import blocks
from gaptools._base.ties import count_at_most
from gaptools._kernels.aalen_johansen import EventCounts, MeanSteps
from gaptools._kernels.censoring import ReverseKaplanMeier, Weights
from gaptools._kernels.counting import ROUNDING, ratio
from gaptools._kernels.influence import SamplingError
from gaptools._kernels.steps import Answer, Steps, time_spent
from gaptools._kernels.weighted_hazard import WeightedHazard


@dataclass(frozen=True, eq=False)
class WeightedIncidence(Steps):
    """F(t) = sum of S(v-) a(v) over v <= t. These steps rise from 0.

    S is the product limit of ``hazard``, whose jumps h count both causes. The jumps a count only
    the events ``of_cause``, which has an entry for each of the hazard's events.
    """

    hazard: WeightedHazard
    of_cause: Bools

    @property
    def binned(self) -> bool:
        return self.hazard.binned

    @cached_property
    def _jumps(self) -> Floats:
        return self.hazard.jumps_of(self.of_cause)

    @cached_property
    def knots(self) -> Floats:
        return self.hazard.times[self._jumps > 0]

    @cached_property
    def _survival_before(self) -> Floats:
        return np.append(1.0, np.cumprod(1 - self.hazard.jumps))[:-1]

    @cached_property
    def _heights(self) -> Floats:
        return np.append(0.0, np.cumsum(self._survival_before * self._jumps))

    @cached_property
    def _per_survivor(self) -> Floats:
        survives = 1 - self.hazard.jumps
        return ratio(1.0, survives * (survives > ROUNDING))

    def survival(self, t: Floats) -> Answer:
        """The heights at ``t``."""
        stops = count_at_most(self.hazard.times, t)
        return self._heights[stops], SamplingError(partial(self._influence, stops))

    def _influence(self, stops: Ints) -> Iterator[Floats]:
        """dF(t) sums S(v-) da(v) - (F(t) - F(v)) dh(v) / (1 - h(v)) over v <= t.

        Taking F(t) outside leaves two running sums, so that each jump is visited once.
        """
        hazard, F, first = self.hazard, self._heights, 0
        gained, lost = np.zeros((2, 1, hazard.n))
        on_cause = self.of_cause, self._survival_before
        for part in blocks(len(stops), hazard.n):
            some, gradient = stops[part], self._per_survivor
            gained = gained[-1] + hazard.influence(F[1:] * gradient, first, some, on_cause)
            lost, first = lost[-1] + hazard.influence(gradient, first, some), int(some[-1])
            yield gained - F[some, None] * lost

    def combined_influence(self, t: Floats, coefficients: Floats) -> Floats:
        stops, F, rows = count_at_most(self.hazard.times, t), self._heights, []
        for row in coefficients:
            by_step = np.bincount(stops, row, len(F))
            later: Floats = np.cumsum(by_step[:0:-1], dtype=float)[::-1]
            later_F: Floats = np.cumsum((by_step * F)[:0:-1], dtype=float)[::-1]
            gradient = (F[1:] * later - later_F) * self._per_survivor
            on_cause = self.of_cause, self._survival_before * later
            rows.append(self.hazard.influence(gradient, 0, stops[-1:], on_cause))
        return np.concatenate(rows)


@dataclass(frozen=True, eq=False)
class IncidenceSteps(Steps):
    """One minus an ``incidence``: the survival of a time that the other cause makes infinite."""

    incidence: MeanSteps | WeightedIncidence

    @property
    def binned(self) -> bool:
        return self.incidence.binned

    @property
    def knots(self) -> Floats:
        return self.incidence.knots

    def survival(self, t: Floats) -> Answer:
        value, error = self.incidence.survival(t)
        assert error is not None
        return np.maximum(1 - value, 0), error.scaled(-1.0)

    def combined_influence(self, t: Floats, coefficients: Floats) -> Floats:
        return -self.incidence.combined_influence(t, coefficients)

    def area(self, taus: Floats) -> Answer:
        return super().area(taus)[0], SamplingError(partial(self._area_influence, taus))

    def _area_influence(self, taus: Floats) -> Iterator[Floats]:
        for tau in taus:
            knots = self.knots[self.knots < tau]
            # The first piece ends at the first knot, and its height is 1 whatever the data.
            widths = np.append(0.0, time_spent(knots, tau)[1:])
            yield self.combined_influence(np.append(0.0, knots), widths[None])


def aalen_johansen(
    Y: Floats, T: Floats, ended: Bools, of_cause: Bools, W: Weights, *, first_gap: bool
) -> Steps:
    """For the gaps T that began at Y, of which some ``ended``, and some of those ``of_cause``."""
    if not isinstance(W.censoring, ReverseKaplanMeier) or (
        len(W.censoring.times) and not first_gap
    ):
        hazard = WeightedHazard(Y, T, ended, W, may_bin=True)
        return IncidenceSteps(WeightedIncidence(hazard, of_cause[hazard.failed]))
    # All who are at risk share one weight, which cancels. The incidence is then the mean count of
    # an event that can happen once, until either cause ends the gap.
    w, end = np.zeros((2, W.censoring.n))
    w[W.rows], end[W.rows] = 1.0 if W.case is None else W.case, T
    left = np.zeros(len(w), dtype=bool)
    left[W.rows] = ended
    return IncidenceSteps(MeanSteps.of(EventCounts.of(T[of_cause], W.rows[of_cause], end, left, w)))
