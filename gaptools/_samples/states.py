"""Two gaps read as stays in the states well and ill, and the cohorts that a landmark picks out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.ties import at_most, distinct, exceeds
from gaptools._data import GapData
from gaptools._kernels.aalen_johansen import StateProbabilities, Transitions
from gaptools._kernels.counting import Observed, Sample, risk_table
from gaptools._kernels.steps import PlainHazard
from gaptools._samples.censoring import sample_of

STATES = ("well", "ill", "dead")


@dataclass(frozen=True, eq=False)
class States:
    """Each subject is well until ``Y1``, and alive and under observation until ``Y2``.

    One who falls ill and dies at the same time goes straight from well to dead.
    """

    sample: Sample
    Y1: Floats
    Y2: Floats
    fell_ill: Bools
    died: Bools
    present: Bools

    @classmethod
    def of(cls, data: GapData) -> "States":
        sample, (times, _, events) = sample_of(data), data._first(2)
        died = events[:, 1] | data.competing
        fell_ill = events[:, 0] & (exceeds(times[:, 1], times[:, 0]) | ~died)
        present = sample.weigh(np.ones(sample.n)) > 0
        return cls(sample, times[:, 0], times[:, 1], fell_ill, died, present)

    @cached_property
    def followed_to(self) -> float:
        """The end of follow-up; infinite if everybody was followed until death."""
        return np.inf if self.died[self.present].all() else float(self.Y2[self.present].max())

    def occupants(self, state: int, s: float) -> Bools:
        """Those who are well (0) or ill (1) at ``s``, and are followed beyond it."""
        if state == 0:
            return self.present & exceeds(self.Y1, s)
        return self.present & at_most(self.Y1, s) & exceeds(self.Y2, s)

    def cohort(self, start: int, s: float, *, everybody: bool) -> "Cohort":
        """The stays after ``s``: of those in the state ``start`` at ``s``, or of everybody.

        The first gives the landmark estimator, and the second needs the Markov property.
        """
        chosen = self.present if everybody else self.occupants(start, s)
        well = chosen & exceeds(self.Y1, s) & (start == 0)
        ill = chosen & exceeds(self.Y2, np.maximum(self.Y1, s))
        return Cohort(self, start, s, np.flatnonzero(well), np.flatnonzero(ill))

    def observed(self, rows: Ints, time: Floats, left: Bools) -> Observed:
        return Observed(time[rows], left[rows], self.sample.weights_of(rows))

    @cached_property
    def deaths_by_onset(self) -> tuple[PlainHazard, Floats]:
        """The hazard of death among all the ill, and the share of them who fell ill before each."""
        deaths = self.cohort(1, 0.0, everybody=True).transitions.hazards[2]
        place, w = distinct(self.Y1[deaths.rows])[1], deaths.table.weights
        count = np.bincount(place, w)
        return deaths, ((np.cumsum(count) - count / 2) / count.sum())[place]


@dataclass(frozen=True, eq=False)
class Cohort:
    """The subjects who spend some time well, and some time ill, after the landmark ``s``."""

    states: States
    start: int
    s: float
    well_rows: Ints
    ill_rows: Ints

    @cached_property
    def _entry(self) -> Floats:
        return np.maximum(self.states.Y1[self.ill_rows], self.s)

    @cached_property
    def well(self) -> Observed:
        states = self.states
        return states.observed(self.well_rows, states.Y1, states.fell_ill | states.died)

    @cached_property
    def ill(self) -> Observed:
        stays = self.states.observed(self.ill_rows, self.states.Y2, self.states.died)
        return replace(stays, entry=self._entry) if (self._entry > self.s).any() else stays

    @cached_property
    def alive(self) -> Observed:
        """Time to death, of those who are well at the landmark if any are, and else of the ill."""
        rows = self.well_rows if len(self.well_rows) else self.ill_rows
        return self.states.observed(rows, self.states.Y2, self.states.died)

    @cached_property
    def transitions(self) -> Transitions:
        well, ill, fell_ill = self.well, self.ill, self.states.fell_ill[self.well_rows]
        moves = [
            (risk_table(well.time, fell_ill, well.weights), self.well_rows),
            (risk_table(well.time, well.event & ~fell_ill, well.weights), self.well_rows),
            (risk_table(ill.time, ill.event, ill.weights, entry=self._entry), self.ill_rows),
        ]
        return Transitions(tuple(PlainHazard(*move, self.states.sample.n) for move in moves))

    @cached_property
    def probabilities(self) -> StateProbabilities:
        return StateProbabilities.starting_in(self.start, self.transitions)
