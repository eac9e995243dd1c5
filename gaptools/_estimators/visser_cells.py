"""Visser's cells of subjects who share a first gap, and joint survival as a sum over them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from gaptools._base.arrays import Floats, Ints
from gaptools._base.limits import FEWER_TIMES, blocks, check_size
from gaptools._base.ties import count_below, exceeds, tied
from gaptools._data import GapData
from gaptools._diagnostics.identifiability import IdentifiableRange
from gaptools._kernels.counting import Observed, Sample, ratio, risk_table
from gaptools._kernels.steps import HazardSteps, PlainHazard, jump_influence
from gaptools._results.grid import category_label

TERMS_IN_A_CELL = 200_000  # what it costs to fit each on its own, at every question


@dataclass(frozen=True)
class CellRange(IdentifiableRange):
    """A cell is seen as far as its own longest gap, which may be well short of follow-up."""

    def why(self, total: str = "") -> str:
        if self.empty:
            return super().why()
        if self.soft:
            return f"follow-up of the cell's second gaps ends at {self.end:.6g}"
        return f"the cell's longest second gap is censored at {self.end:.6g}"


@dataclass(frozen=True)
class Cell:
    """The subjects ``rows``, with Kaplan-Meier's hazard for their second ``gap``."""

    rows: Ints
    observed: Observed
    hazard: PlainHazard
    identifiable: CellRange

    @classmethod
    def of(cls, second: Observed, sample: Sample, rows: Ints, label: str = "") -> "Cell":
        seen = Observed(second.time[rows], second.event[rows], sample.weights_of(rows))
        table = risk_table(seen.time, seen.event, seen.weights)
        end = np.inf if seen.event.all() else float(seen.time.max())
        identifiable = CellRange(
            end, empty="" if len(rows) else label, soft=table.survival[-1] == 0
        )
        return cls(rows, seen, PlainHazard(table, rows, sample.n), identifiable)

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

    def ends(self, t: Floats) -> Floats:
        """The upper end of the cell that holds each time."""
        if self.width is None:
            return t
        nearest = np.round(t / self.width)
        return np.asarray((nearest + exceeds(t, nearest * self.width)) * self.width)

    def starts(self, t: Floats) -> Floats:
        """The lower end of that cell."""
        return t if self.width is None else np.maximum(self.ends(t) - self.width, 0)

    def label(self, t1: float) -> str:
        end = float(self.ends(np.array(t1)))
        if self.width is None or end == 0 or np.isinf(end):
            return f"T1 = {end:g}"
        return category_label(end - self.width, end)

    def jumps_within(self, t1: float) -> slice:
        """The jumps of the first gap's hazard that lie in the cell of ``t1``."""
        end = self.ends(np.array(t1))
        start = int(count_below(self._end_of_jump, end))
        return slice(start, start + int(tied(self._end_of_jump, end).sum()))

    def holding(self, t1: float) -> Cell:
        """The cell of ``t1``, which may be empty."""
        jumps, table = self.jumps_within(t1), self.first.table
        inside = table.happened & (table.exposure > jumps.start) & (table.exposure <= jumps.stop)
        return Cell.of(self._second, self.sample, np.flatnonzero(inside), self.label(t1))

    @cached_property
    def _second(self) -> Observed:
        both = self.data._first(2)
        return Observed(both.gaps[:, 1], both.events[:, 1])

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
        return [Cell.of(self._second, self.sample, part) for part in members]

    def survival(self, t: Floats, *, upper: bool) -> Floats:
        """A row for each cell. Past its range, a curve keeps its last value or drops to zero."""
        check_size("Visser's survival", FEWER_TIMES, held=len(self.occupied) * len(t))
        value = np.empty((len(self.occupied), len(t)))
        for row, cell in zip(value, self.occupied, strict=True):
            row[:] = cell.alone.survival(t)[0] * (upper | ~cell.identifiable.excludes(t))
        return value

    def influence(self, t: Floats, *, upper: bool) -> Floats:
        """Each subject's influence on the `survival` of its own cell: a row for each time."""
        influence = np.zeros((len(t), len(self.data)))
        for cell in self.occupied:
            error = cell.alone.survival(t)[1]
            assert error is not None
            kept = error.scaled((upper | ~cell.identifiable.excludes(t)).astype(float))
            influence[:, cell.rows] = kept.influence(len(t))
        return influence


def tail_sums(terms: Floats, last: float) -> Floats:
    """Column j is the sum of ``last`` and of the terms from j on."""
    padded = np.column_stack([terms, np.full(len(terms), last)])
    return np.cumsum(padded[:, ::-1], axis=1)[:, ::-1]


def joint_influence(cells: Cells, t1: Floats, t2: Floats, upper: bool) -> Iterator[Floats]:
    """The delta method: a subject moves the first gap's hazard, and its own cell's curve."""
    table, within = cells.first.table, cells.survival(t2, upper=upper)
    mass, parts = -np.diff(table.survival), list(blocks(len(t2), len(cells.data)))
    rows = np.flatnonzero(table.happened)
    own_cell = cells.of_jump[table.exposure[rows] - 1]

    @lru_cache(maxsize=1)
    def on_own_curve(block: int) -> Floats:
        return cells.influence(t2[parts[block]], upper=upper)[:, rows]

    for bound in t1:
        above = exceeds(table.times, bound)
        cell_mass = np.bincount(cells.of_jump, mass * above)
        for block, part in enumerate(parts):
            counted = within[cells.of_jump, part].T * above
            # A larger jump adds mass to its own time, and takes a share from every later one.
            later = tail_sums(mass * counted, upper * table.survival[-1])[:, 1:]
            gradient = table.survival[:-1] * counted - ratio(later, 1 - table.hazard)
            influence = jump_influence(table, gradient)
            influence[:, rows] += cell_mass[own_cell] * on_own_curve(block)
            yield influence
