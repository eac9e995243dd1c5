"""Visser (1996): Kaplan-Meier for the first gap, and for the second at each value of the first.

The textbook form is `gaptools.textbook.visser`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Floats
from gaptools._base.errors import DataError
from gaptools._base.limits import blocks
from gaptools._base.ties import count_at_most, count_below, exceeds
from gaptools._data import GapData
from gaptools._diagnostics.cells import WIDE_CELL, CellChecks
from gaptools._diagnostics.followup import SingleTimeFollowUp
from gaptools._diagnostics.reference_fit import ReferenceFit
from gaptools._estimators.checks import check_gap_data, refuse_competing, refuse_competing_within
from gaptools._estimators.fit import Fit, axis_labels
from gaptools._kernels.counting import ratio
from gaptools._kernels.influence import SamplingError
from gaptools._kernels.steps import HazardSteps, PlainHazard, jump_influence
from gaptools._results.curve import Curve
from gaptools._results.curve_state import CurveState
from gaptools._results.estimate import Estimate
from gaptools._results.grid import Grid, category_label, read_time
from gaptools._samples.cells import Cell, Cells


def joint_survival(k: Floats, f1: Floats, S2: Floats, t1: Floats, beyond: float) -> Floats:
    """S(t1, t2) is the sum, over values k > t1 of the first gap, of f1(k) S(t2 | T1 = k).

    Both factors are Kaplan-Meier's: ``S2`` has a row for each t2 and a column for each k. The
    mass ``beyond`` follow-up is added as if it survived both times.
    """
    return tail_sums(f1 * S2, beyond)[:, count_at_most(k, t1)].T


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


@dataclass(frozen=True, eq=False, repr=False)
class Visser(Fit):
    """The fit that `visser` returns."""

    data: GapData
    width: float | None
    extrapolate: bool

    _method = "Visser"

    def __post_init__(self) -> None:
        check_gap_data(self.data, self._method)
        refuse_competing_within(self.data, 2, self._method)
        is_number = isinstance(self.width, Real) and not isinstance(self.width, bool)
        if not (self.width is None or (is_number and 0 < self.width < np.inf)):
            raise DataError(
                f"width must be one positive number in the data's unit of time, not "
                f"{self.width!r}. For categories of unequal width use gt.gomez_serrat."
            )

    def hazard(self, t1: ArrayLike, t2: ArrayLike | None = None) -> Estimate:
        """P(T1 = t1 | T1 >= t1), or with two times P(T2 = t2 | T1 = t1, T2 >= t2).

        Each is events over the number at risk, and is NaN where nobody is at risk. With a
        ``width``, "T1 = t1" means that the first gap lies in the cell that holds ``t1``.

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
        >>> gaps, events = [[1, 1], [1, 2], [2, 1], [2, 0]], [[1, 1], [1, 0], [1, 1], [0, 0]]
        >>> fit = gt.visser(gt.GapData.from_gaps(gaps, events))
        >>> fit.hazard([1, 2]).value.tolist(), fit.hazard(1, [1, 2]).value.tolist()
        ([0.5, 0.5], [0.5, 0.0])
        """
        cells = self._cells
        if t2 is None:
            refuse_competing(self.data, "Visser's hazard of the first gap")
            grid, name = Grid(t1=t1), "P(T1 = t1 | T1 >= t1)"
            spans = [(cells.first, cells.jumps_within(t)) for t in grid.axes[0]]
            diagnostics = self._checks.first_hazard(grid.axes[0])
        else:
            grid, name = Grid(t1=t1, t2=t2), "P(T2 = t2 | T1 = t1, T2 >= t2)"
            asked, t = [cells.holding(point) for point in grid.axes[0]], grid.axes[1]
            spans = [(cell.hazard, jump) for cell in asked for jump in _jumps_at(cell.hazard, t)]
            diagnostics = self._checks.second_hazard(asked, t)
        value = np.array([_probability_within(*span) for span in spans])
        error = SamplingError(partial(_probability_influence, spans))
        labels = axis_labels(self.data)[: len(grid.axes)]
        return grid.estimate(
            value, diagnostics, error=error, name=name, kind="cdf", axis_labels=labels
        )

    def given_equal(self, t1: float) -> Curve:
        """The second gap given T1 = t1: Kaplan-Meier among the subjects with that first gap.

        Parameters
        ----------
        t1 : float
            The first gap. With a ``width``, any time in the cell that is wanted.

        Returns
        -------
        Curve
            NaN past the cell's longest gap, if that is censored, and for an empty cell.

        Examples
        --------
        >>> import gaptools as gt
        >>> curve = gt.visser(gt.datasets.cable(), width=250).given_equal(250)
        >>> curve.survival([8, 30]).value.round(2).tolist()
        [0.57, 0.14]
        """
        t1 = read_time("t1", t1)
        cell, given = self._cells.holding(t1), self._label(t1)
        weighted = ReferenceFit(partial(self._with_weights, cell), WIDE_CELL)
        state = CurveState(
            HazardSteps.of(cell.hazard),
            self.data,
            self._cells.sample,
            cell.observed,
            self._checks.identifiable_range(cell, t1, given),
            SingleTimeFollowUp(cell.observed),
            self.extrapolate,
            self._method,
            "T2",
            given,
            axis_labels(self.data)[1],
            reference_fit=None if self.width is None else weighted,
        )
        return Curve(state)

    def survival(self, t1: ArrayLike, t2: ArrayLike) -> Estimate:
        """P(T1 > t1, T2 > t2). This is the *lower* of the two `survival_bounds`.

        Like Serrat and Gomez (2007), it leaves out each cell whose curve is not estimable at
        ``t2``, and it leaves out any first-gap mass beyond follow-up. Where that makes it fall
        materially short of the upper bound, a warning says by how much.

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
        >>> gaps, events = [[1, 1], [1, 2], [2, 1], [2, 3]], [[1, 1], [1, 0], [1, 1], [1, 1]]
        >>> gt.visser(gt.GapData.from_gaps(gaps, events)).survival([0, 1], 1).value.tolist()
        [0.5, 0.25]
        """
        grid = Grid(t1=t1, t2=t2)
        lower, error = self._bound(*grid.axes, upper=False)
        shortfall = None if self.extrapolate else self._bound(*grid.axes, upper=True)[0] - lower
        diagnostics = self._checks.survival(grid.axes, shortfall)
        name, labels = "P(T1 > t1, T2 > t2)", axis_labels(self.data)[:2]
        return grid.estimate(
            lower, diagnostics, error=error, name=name, kind="survival", axis_labels=labels
        )

    def survival_bounds(self, t1: ArrayLike, t2: ArrayLike) -> tuple[Estimate, Estimate]:
        """The least and greatest values of P(T1 > t1, T2 > t2) that maximise the likelihood.

        The likelihood does not place the mass left at the end of a cell's curve, nor the second
        gaps of the first-gap mass beyond follow-up. The lower bound lets those second gaps end
        at once, and the upper lets them last for ever. Both exist at all times, so neither is
        NaN. They are estimates, and each has its own confidence interval.

        Parameters
        ----------
        t1, t2 : float or array_like
            Times, which form an outer grid.

        Returns
        -------
        lower, upper : Estimate

        Examples
        --------
        >>> import gaptools as gt
        >>> lower, upper = gt.visser(gt.datasets.cable(), width=250).survival_bounds(500, 50)
        >>> round(lower.value, 2), round(upper.value, 2)
        (0.15, 0.3)
        """
        grid, labels = Grid(t1=t1, t2=t2), axis_labels(self.data)[:2]
        estimate = partial(grid.estimate, kind="survival", axis_labels=labels)

        def bound(side: str, *, upper: bool) -> Estimate:
            value, error = self._bound(*grid.axes, upper=upper)
            name = f"{side} bound of P(T1 > t1, T2 > t2)"
            # The pair gives one warning at most.
            return estimate(value, self._checks.bound(), error=error, name=name, quiet=upper)

        return bound("Lower", upper=False), bound("Upper", upper=True)

    @cached_property
    def _cells(self) -> Cells:
        return Cells.of(self.data, self.width)

    @cached_property
    def _checks(self) -> CellChecks:
        return CellChecks(self._cells, self.extrapolate)

    def _label(self, t1: float) -> str:
        end = float(self._cells.ends(np.array(t1)))
        if self.width is None or end == 0 or np.isinf(end):
            return f"T1 = {end:g}"
        return category_label(end - self.width, end)

    def _with_weights(self, cell: Cell) -> HazardSteps:
        # A curve holds this method, so that its pickle holds the fit and none of the workings.
        return self._checks.with_weights(cell)

    def _bound(self, t1: Floats, t2: Floats, *, upper: bool) -> tuple[Floats, SamplingError]:
        refuse_competing(self.data, "Visser's joint survival")
        cells, table = self._cells, self._cells.first.table
        mass, within = -np.diff(table.survival), cells.survival(t2, upper=upper)
        beyond, value = upper * table.survival[-1], np.empty((len(t1), len(t2)))
        for part in blocks(len(t2), len(mass)):
            by_cell = within[cells.of_jump, part].T
            value[:, part] = joint_survival(table.times, mass, by_cell, t1, beyond)
        return value, SamplingError(partial(joint_influence, cells, t1, t2, upper))


def _jumps_at(hazard: PlainHazard, t: Floats) -> Iterator[slice]:
    """For each time, its jump if it has one."""
    return map(slice, count_below(hazard.times, t), count_at_most(hazard.times, t))


def _probability_within(hazard: PlainHazard, span: slice) -> float:
    """The probability of an event at one of these jumps, for a subject who reaches the first."""
    return float(1 - np.prod(1 - hazard.jumps[span]))


def _probability_influence(spans: list[tuple[PlainHazard, slice]]) -> Iterator[Floats]:
    for hazard, span in spans:
        gradient = ratio(1 - _probability_within(hazard, span), 1 - hazard.jumps)
        yield hazard.influence(gradient, span.start, np.array([span.stop]))


def visser(data: GapData, *, width: float | None = None, extrapolate: bool = False) -> Visser:
    """Estimate the first two gaps by maximum likelihood, for a first gap with few values.

    Subjects with the same first gap form a cell, within which Kaplan-Meier is valid for the
    second. So no weights are needed, and censoring after the first event may depend on the
    first gap. Standard errors come from the delta method.

    Parameters
    ----------
    data : GapData
        The sample.
    width : float, optional
        Group a continuous first gap into the cells (0, width], (width, 2 width], ..., in the
        data's unit; zero gaps keep a cell of their own. No time is rounded, as rounding a
        censored time biases Kaplan-Meier. Some bias remains, since the gaps are still
        dependent within a cell. It falls as the square of the width, and `gomez_serrat`
        removes it with weights.
    extrapolate : bool
        Evaluate the formulas in place of NaN, and give no warning. A cell's curve then keeps
        its last value; ``survival`` is still Serrat and Gomez's lower bound.

    Returns
    -------
    Visser
        A fit with ``hazard``, ``given_equal``, ``survival`` and ``survival_bounds``.

    References
    ----------
    Visser (1996), as given in section 3 of Serrat and Gomez (2007) and equations (10) to (12)
    of Wang and Wells (1998). Survival there is P(T >= t); here it is P(T > t).

    Examples
    --------
    >>> import gaptools as gt
    >>> fit = gt.visser(gt.datasets.colon().groupby("arm")["Obs"], width=1)
    >>> round(fit.given_equal(1).survival(1).value, 2)
    0.44
    """
    return Visser(data, width, extrapolate)
