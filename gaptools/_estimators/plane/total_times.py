"""Equation (6) of Wang and Wells (1998): estimate on the total times, and map back to gaps.

The textbook form is `gaptools.textbook.via_total_times`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.errors import DataError
from gaptools._base.limits import check_size
from gaptools._base.progress import Progress
from gaptools._base.ties import at_most, count_at_most
from gaptools._data import GapData, PairedData
from gaptools._diagnostics.flags import Diagnostics
from gaptools._diagnostics.later_gaps import FollowUpChecks
from gaptools._diagnostics.plane import TotalTimeChecks
from gaptools._estimators.checks import check_gap_data, refuse_competing
from gaptools._estimators.fit import Fit, axis_labels
from gaptools._estimators.plane.campbell_foldes import campbell_foldes
from gaptools._estimators.plane.dabrowska import dabrowska
from gaptools._estimators.plane.fit import PlaneFit
from gaptools._estimators.plane.lin_ying import lin_ying
from gaptools._estimators.plane.prentice_cai import prentice_cai
from gaptools._estimators.plane.volterra import volterra
from gaptools._kernels.influence import SamplingError
from gaptools._kernels.lattice import Combination, assemble, backward_pass_error
from gaptools._results.estimate import Estimate
from gaptools._results.grid import Grid
from gaptools._results.intervals import Kind
from gaptools._samples.stratum import WeightedSample

_ESTIMATORS: dict[str, Callable[[PairedData], PlaneFit]] = {
    estimator.__name__: estimator
    for estimator in (dabrowska, campbell_foldes, volterra, prentice_cai, lin_ying)
}
_BEFORE_ZERO = -1.0
_Answer = tuple[Floats, SamplingError]


@dataclass(frozen=True, eq=False)
class _Strips:
    """The masses of an estimate for (Y1, Y2), summed along each line Y1 = ``starts[j]``.

    Its surface is taken on ``axes``, which begin before zero. ``masses[j, 0]`` is all of a line's
    mass and ``masses[j, k + 1]`` the part with Y2 - Y1 > t2[k], read in these ``columns``.
    """

    plane: PlaneFit
    axes: list[Floats]
    columns: Ints

    @classmethod
    def of(cls, plane: PlaneFit, t2: Floats, last: float = np.inf) -> _Strips:
        """The lines up to Y1 = ``last``."""
        starts, ends = plane._knots(0), plane._knots(1)
        starts = starts[at_most(starts, last)]
        advice = "Ask for fewer values of t2, or round the times."
        check_size("The transform", advice, held=8 * len(starts) * len(t2))
        columns = np.pad(count_at_most(ends, starts[:, None] + t2), [(0, 0), (1, 0)])
        ends = ends[: columns.max(initial=0)]
        return cls(plane, [np.append(_BEFORE_ZERO, t) for t in (starts, ends)], columns)

    @property
    def starts(self) -> Floats:
        return self.axes[0][1:]

    @cached_property
    def masses(self) -> Floats:
        """The mass with Y1 = u and Y2 > u + t2 is S(u-, u + t2) - S(u, u + t2)."""
        columns, before = np.pad(self.columns, [(1, 0), (0, 0)]), np.ones((1, len(self.axes[1])))
        masses, start = np.empty(columns.shape), 0
        with Progress(len(columns), "Lattice") as bar:
            for block in self.plane._rows(self.axes):
                S, rows = np.vstack([before, block]), slice(start, start + len(block))
                masses[rows] = np.take_along_axis(S[:-1] - S[1:], columns[rows], axis=1)
                before, start = S[-1:], rows.stop
                bar.advance(len(block))
        return masses[1:]

    @property
    def never_started(self) -> float:
        """The mass whose first event lies beyond follow-up."""
        return 1 - float(self.masses[:, 0].sum())

    def _up_to(self, t1: Floats, masses: Floats) -> Floats:
        sums = np.cumsum(np.pad(masses, [(1, 0), (0, 0)]), axis=0)
        return sums[count_at_most(self.starts, t1)]

    def below(self, t1: Floats) -> _Answer:
        """The mass with Y1 <= t1 and Y2 - Y1 <= t2."""
        return self._up_to(t1, self.masses[:, :1] - self.masses[:, 1:]), self._error(t1, None)

    def above(self, t1: Floats, counted: Bools | bool = True) -> _Answer:
        """The mass with Y1 > t1 and Y2 - Y1 > t2 that is ``counted``, and that never started."""
        masses = self.masses[:, 1:] * counted
        value = masses.sum(axis=0) - self._up_to(t1, masses) + self.never_started
        return value, self._error(t1, np.broadcast_to(counted, masses.shape))

    def _error(self, t1: Floats, counted: Bools | None) -> SamplingError:
        lattice, count = self.plane._lattice(self.axes), len(t1) * (self.columns.shape[1] - 1)
        backward_pass = partial(self.plane._backward_pass, self.axes)
        combinations = partial(self._combinations, t1, counted)
        return backward_pass_error(lattice, backward_pass, combinations, count)

    def _combinations(self, t1: Floats, counted: Bools | None) -> Iterator[Combination]:
        """Each value of `below`, or of `above`, as a sum of values of the surface."""
        line = np.tile(np.arange(len(self.starts)), 2)
        for early in (at_most(self.starts, bound) for bound in t1):
            for k in range(1, self.columns.shape[1]):
                if counted is None:
                    signs = np.append(1.0 * early, -1.0 * early)
                else:
                    signs = np.append(-np.ones(len(early)), ~early & counted[:, k - 1])
                columns = np.tile(self.columns[:, [0, k]].T.ravel(), 2)
                yield Combination(np.append(line, line + 1), columns, np.append(signs, -signs))


@dataclass(frozen=True, eq=False, repr=False)
class ViaTotalTimes(Fit):
    """The fit that `via_total_times` returns."""

    data: GapData
    estimator: str
    extrapolate: bool

    _method = "Total-time"

    def __post_init__(self) -> None:
        check_gap_data(self.data, "via_total_times")
        refuse_competing(self.data, "An estimate on the plane")
        if not (isinstance(self.estimator, str) and self.estimator in _ESTIMATORS):
            names = ", ".join(f'"{name}"' for name in _ESTIMATORS)
            raise DataError(f"estimator must be one of the names {names}, not {self.estimator!r}.")

    def cdf(self, t1: ArrayLike, t2: ArrayLike) -> Estimate:
        """F(t1, t2) = P(T1 <= t1, T2 <= t2), which needs no mass from beyond follow-up.

        Parameters
        ----------
        t1, t2 : float or array_like
            Bounds on the gaps, which form an outer grid.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> import gaptools as gt
        >>> round(gt.via_total_times(gt.datasets.cable()).cdf(500, 50).value, 3)
        0.45
        """
        grid = Grid(t1=t1, t2=t2)
        t1, t2 = grid.axes
        answer = _Strips.of(self._plane, t2, t1[-1]).below(t1)
        return self._wrap(grid, answer, self._checks.cdf(grid.axes), "P(T1 <= t1, T2 <= t2)", "cdf")

    def survival(self, t1: ArrayLike, t2: ArrayLike) -> Estimate:
        """P(T1 > t1, T2 > t2): the mass with Y1 > t1 and Y2 > Y1 + t2.

        Mass beyond follow-up is counted as surviving both times. A warning says so where that
        matters, and `unplaced` gives that amount at each point.

        Parameters
        ----------
        t1, t2 : float or array_like
            Bounds on the gaps, which form an outer grid.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> import gaptools as gt
        >>> fit = gt.via_total_times(gt.datasets.cable(), extrapolate=True)
        >>> round(fit.survival(500, 50).value, 3)
        0.3
        """
        grid = Grid(t1=t1, t2=t2)
        strips = _Strips.of(self._plane, grid.axes[1])
        unplaced = self._unplaced(grid, strips)[0]
        diagnostics = self._checks.survival(grid.axes, unplaced, strips.never_started)
        answer = strips.above(grid.axes[0])
        return self._wrap(grid, answer, diagnostics, "P(T1 > t1, T2 > t2)", "survival")

    def unplaced(self, t1: ArrayLike, t2: ArrayLike) -> Estimate:
        """The part of `survival` for which follow-up ends before T2 > t2 can be confirmed.

        The data allow anything from ``survival - unplaced`` to ``survival``.

        Parameters
        ----------
        t1, t2 : float or array_like
            Bounds on the gaps, which form an outer grid.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> import gaptools as gt
        >>> round(gt.via_total_times(gt.datasets.cable()).unplaced(500, 50).value, 3)
        0.15
        """
        grid = Grid(t1=t1, t2=t2)
        answer = self._unplaced(grid, _Strips.of(self._plane, grid.axes[1]))
        return self._wrap(grid, answer, self._checks.unplaced(grid.axes), "Unplaced mass", "cdf")

    @cached_property
    def _plane(self) -> PlaneFit:
        first, weights = self.data._first(2), self.data.weights
        totals = PairedData(first.times, first.events)
        fit = _ESTIMATORS[self.estimator]
        return fit(totals if weights is None else totals.with_weights(weights))

    @cached_property
    def _checks(self) -> TotalTimeChecks:
        followup = FollowUpChecks(WeightedSample(self.data, 2), self.extrapolate)
        return TotalTimeChecks(followup, self.estimator)

    def _unplaced(self, grid: Grid, strips: _Strips) -> _Answer:
        t1, t2 = grid.axes
        return strips.above(t1, self._checks.beyond_followup(strips.starts[:, None] + t2))

    def _wrap(
        self, grid: Grid, answer: _Answer, diagnostics: Diagnostics, name: str, kind: Kind
    ) -> Estimate:
        value, error = answer
        return grid.estimate(
            assemble([value], grid.shape),
            diagnostics,
            error=error,
            name=name,
            kind=kind,
            axis_labels=axis_labels(self.data)[:2],
            result=self._plane._result,
        )


def via_total_times(
    data: GapData, estimator: str = "dabrowska", *, extrapolate: bool = False
) -> ViaTotalTimes:
    """Estimate the joint distribution of the first two gaps by way of an estimator on the plane.

    The total times (Y1, Y2) are censored independently, so the estimators for parallel times
    are valid for them. Each mass of that estimate is then moved from (u, z) to (u, z - u).
    Negative masses move with the rest, so the result need not be monotone.

    Parameters
    ----------
    data : GapData
        Two or more gaps, with no competing events.
    estimator : {"dabrowska", "campbell_foldes", "volterra", "prentice_cai", "lin_ying"}
        The estimator for the total times.
    extrapolate : bool
        Where t1 + t2 is past the end of follow-up, evaluate the formula in place of NaN, and
        give no warning of mass beyond follow-up.

    Returns
    -------
    ViaTotalTimes
        A fit with ``cdf``, ``survival`` and ``unplaced``. Each standard error takes a backward pass
        over the lattice of total times, so ask for the points that you need.

    References
    ----------
    Equation (6) of Wang and Wells (1998), which does not say how to count mass beyond follow-up.

    Examples
    --------
    >>> import gaptools as gt
    >>> fit = gt.via_total_times(gt.datasets.cable(), "prentice_cai")
    >>> fit.cdf([200, 500], 30).value.round(2).tolist()
    [0.25, 0.4]
    """
    return ViaTotalTimes(data, estimator, extrapolate)
