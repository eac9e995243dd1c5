"""What the data show within Visser's cells, and what they leave between its two bounds."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gaptools._base.arrays import Floats
from gaptools._base.ties import exceeds
from gaptools._diagnostics.flags import Diagnostics, as_percentage
from gaptools._diagnostics.identifiability import IdentifiableRange
from gaptools._diagnostics.later_gaps import FollowUpChecks
from gaptools._diagnostics.thresholds import REFERENCE_SAMPLE
from gaptools._kernels.counting import Observed
from gaptools._kernels.steps import HazardSteps
from gaptools._kernels.weighted_hazard import weighted_hazard
from gaptools._samples.cells import Cell, Cells
from gaptools._samples.stratum import WeightedSample

WIDE_CELL = "The gaps are dependent within a cell. Narrow it, or use gt.gomez_serrat."
_NOBODY = "nobody is at risk there"


@dataclass(frozen=True)
class CellRange(IdentifiableRange):
    """A cell is seen as far as its own longest gap, which may be well short of follow-up."""

    def why(self, total: str = "") -> str:
        if self.empty:
            return super().why()
        if self.soft:
            return f"follow-up of the cell's second gaps ends at {self.end:.6g}"
        return f"the cell's longest second gap is censored at {self.end:.6g}"


@dataclass(frozen=True, eq=False)
class CellChecks:
    """The `Diagnostics` of each question that is asked of these ``cells``."""

    cells: Cells
    extrapolate: bool

    @cached_property
    def _followup(self) -> FollowUpChecks:
        """Censoring weights serve only to measure how far follow-up is adequate."""
        return FollowUpChecks(WeightedSample(self.cells.data, 2), self.extrapolate)

    @cached_property
    def _first_gaps(self) -> Observed:
        times, _, events = self.cells.data._first(1)
        return Observed.of(times[:, 0], events[:, 0], self.cells.sample.weights)

    def first_hazard(self, t1: Floats) -> Diagnostics:
        """There is no value where nobody reaches the cell, or follow-up stops inside it."""
        cells, last = self.cells, self._first_gaps.time.max()
        if cells.first.table.survival[-1] == 0:
            last = cells.ends(last)
        lost = exceeds(cells.ends(t1), last)
        size = self._first_gaps.effective_at_risk(cells.starts(t1))
        return Diagnostics(cells.sample, self.extrapolate, lost, _NOBODY, size=size)

    def second_hazard(self, asked: list[Cell], t2: Floats) -> Diagnostics:
        lost = np.array([exceeds(t2, cell.observed.time.max(initial=-1)) for cell in asked])
        size = np.array([cell.observed.effective_at_risk(t2) for cell in asked])
        return Diagnostics(self.cells.sample, self.extrapolate, lost, _NOBODY, size=size)

    def identifiable_range(self, cell: Cell, t1: float, label: str) -> CellRange:
        """The range of the curve of this cell, which holds ``t1``."""
        if not len(cell.rows):
            return CellRange(empty=label)
        longest = float(cell.observed.time.max())
        if cell.hazard.table.survival[-1] > 0:
            return CellRange(longest)
        # The curve has fallen to zero, which holds for as long as the study could see.
        return CellRange(max(self._followup.weighted.censoring.end - t1, longest), soft=True)

    def with_weights(self, cell: Cell) -> HazardSteps:
        """The cell's curve with censoring weights, which remove the bias of a wide cell."""
        began = self._followup.weighted.began(2)
        some = cell.rows[:: max(1, -(-len(cell.rows) // REFERENCE_SAMPLE))]
        return HazardSteps.of(weighted_hazard(*began.where(np.isin(began.rows, some)).arrays))

    def bound(self) -> Diagnostics:
        """A bound exists at all times, and every subject informs it."""
        return Diagnostics(self.cells.sample, self.extrapolate, size=self.cells.sample.size)

    def survival(self, axes: list[Floats], shortfall: Floats | None) -> Diagnostics:
        """For the lower bound as an estimate, with its ``shortfall`` from the upper if found."""
        diagnostics = self._followup.above(axes, closed=True)
        if shortfall is None:
            return diagnostics
        most = shortfall.max(where=~np.asarray(diagnostics.unidentified), initial=0)
        beyond, causes = self.cells.first.table.survival[-1], []
        if beyond > 0:
            causes.append(f"{as_percentage(beyond)} of the first gap's mass lies beyond follow-up")
        if exceeds(most, beyond):
            causes.append("some cells' curves end in a censoring (a larger width= pools them)")
        cause = (
            f"Visser's survival is only a lower bound here, as {' and '.join(causes)}. "
            f"The upper bound is up to {most:.3g} higher: survival_bounds gives both."
        )
        return replace(diagnostics, bias=shortfall, cause=cause, advice="")
