"""Visser's cells of subjects who share a first gap, each with its curve for the second."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.limits import FEWER_TIMES, check_size
from gaptools._base.ties import count_below, exceeds, tied
from gaptools._data import GapData
from gaptools._kernels.counting import Observed, Sample, risk_table
from gaptools._kernels.steps import HazardSteps, PlainHazard
from gaptools._samples.censoring import sample_of

TERMS_IN_A_CELL = 200_000  # what it costs to fit each on its own, at every question


@dataclass(frozen=True)
class Cell:
    """The subjects ``rows``, with Kaplan-Meier's hazard for their second gap."""

    rows: Ints
    observed: Observed
    hazard: PlainHazard

    def excludes(self, t: Floats) -> Bools:
        """Past the longest gap, unless the curve has fallen to zero there."""
        return exceeds(t, self.observed.time.max()) & bool(self.hazard.table.survival[-1] > 0)

    @cached_property
    def alone(self) -> HazardSteps:
        """The curve with influence values for the cell's own subjects, not the whole sample."""
        return HazardSteps.of(PlainHazard.of_everyone(self.hazard.table))


@dataclass(frozen=True)
class Cells:
    """A cell for each distinct first gap, or for each stretch of first gaps of this ``width``.

    ``first`` is the hazard of the first gap, which is never grouped.
    """

    data: GapData
    sample: Sample
    first: PlainHazard
    width: float | None

    @classmethod
    def of(cls, data: GapData, width: float | None) -> "Cells":
        sample, (times, _, events) = sample_of(data), data._first(1)
        table = risk_table(times[:, 0], events[:, 0], sample.weights)
        return cls(data, sample, PlainHazard.of_everyone(table), width)

    def ends(self, t: Floats) -> Floats:
        """The upper end of the cell that holds each time."""
        if self.width is None:
            return t
        nearest = np.round(t / self.width)
        return np.asarray((nearest + exceeds(t, nearest * self.width)) * self.width)

    def starts(self, t: Floats) -> Floats:
        """The lower end of that cell."""
        return t if self.width is None else np.maximum(self.ends(t) - self.width, 0)

    def jumps_within(self, t1: float) -> slice:
        """The jumps of the first gap's hazard that lie in the cell of ``t1``."""
        end = self.ends(np.array(t1))
        start = int(count_below(self._end_of_jump, end))
        return slice(start, start + int(tied(self._end_of_jump, end).sum()))

    def holding(self, t1: float) -> Cell:
        """The cell of ``t1``, which may be empty."""
        jumps, table = self.jumps_within(t1), self.first.table
        inside = table.happened & (table.exposure > jumps.start) & (table.exposure <= jumps.stop)
        return self._cell(np.flatnonzero(inside))

    def _cell(self, rows: Ints) -> Cell:
        second = self._second
        seen = Observed(second.time[rows], second.event[rows], self.sample.weights_of(rows))
        table = risk_table(seen.time, seen.event, seen.weights)
        return Cell(rows, seen, PlainHazard(table, rows, self.sample.n))

    @cached_property
    def _second(self) -> Observed:
        _, gaps, events = self.data._first(2)
        return Observed(gaps[:, 1], events[:, 1])

    @cached_property
    def _end_of_jump(self) -> Floats:
        return self.ends(self.first.times)

    @cached_property
    def of_jump(self) -> Ints:
        """For each jump of the first gap's hazard, the number of its cell among ``occupied``."""
        return np.unique(self._end_of_jump, return_inverse=True)[1]

    @cached_property
    def occupied(self) -> list[Cell]:
        """The cells that hold somebody, in order."""
        rows = np.flatnonzero(self.first.table.happened)
        number = self.of_jump[self.first.table.exposure[rows] - 1]
        sizes = np.bincount(number)
        advice = "Group the first gaps with a larger width=, or use gt.wang_wells."
        check_size(f"Fitting {len(sizes):,} cells", advice, visited=len(sizes) * TERMS_IN_A_CELL)
        members = np.split(rows[np.argsort(number, kind="stable")], np.cumsum(sizes))[:-1]
        return [self._cell(part) for part in members]

    def survival(self, t: Floats, *, upper: bool) -> Floats:
        """A row for each cell. Past its range, a curve keeps its last value or drops to zero."""
        check_size("Visser's survival", FEWER_TIMES, held=len(self.occupied) * len(t))
        value = np.empty((len(self.occupied), len(t)))
        for row, cell in zip(value, self.occupied, strict=True):
            row[:] = cell.alone.survival(t)[0] * (upper | ~cell.excludes(t))
        return value

    def influence(self, t: Floats, *, upper: bool) -> Floats:
        """Each subject's influence on the `survival` of its own cell: a row for each time."""
        influence = np.zeros((len(t), len(self.data)))
        for cell in self.occupied:
            error = cell.alone.survival(t)[1]
            assert error is not None
            kept = error.scaled((upper | ~cell.excludes(t)).astype(float))
            influence[:, cell.rows] = kept.influence(len(t))
        return influence
