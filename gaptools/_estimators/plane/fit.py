"""What the estimators on the plane share: their lattices, and the joint survival function."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Floats
from gaptools._base.errors import DataError
from gaptools._base.ties import distinct, exceeds
from gaptools._data import GapData, PairedData
from gaptools._diagnostics.flags import Diagnostics
from gaptools._diagnostics.plane import PlaneChecks
from gaptools._estimators.fit import Fit, axis_labels
from gaptools._kernels.counting import RiskTable, Sample, risk_table
from gaptools._kernels.influence import SamplingError, transposed
from gaptools._kernels.lattice import Axis, Lattice, assemble, backward_pass_error, each_point
from gaptools._kernels.steps import HazardSteps, PlainHazard
from gaptools._results.estimate import Estimate
from gaptools._results.grid import Grid
from gaptools._samples.censoring import sample_of


@dataclass(frozen=True, eq=False, repr=False)
class PairedFit(Fit):
    """A fit to parallel times."""

    data: PairedData
    extrapolate: bool

    def __post_init__(self) -> None:
        if isinstance(self.data, PairedData):
            return
        fix = "Build it with gt.PairedData(times, events); from a groupby, pick one group."
        if isinstance(self.data, GapData):
            fix = "Pair the total times with data.to_paired(), or use gt.via_total_times for gaps."
        raise DataError(f"{self._method} needs PairedData, not {type(self.data).__name__}. {fix}")

    @cached_property
    def _sample(self) -> Sample:
        return sample_of(self.data)

    @cached_property
    def _margins(self) -> list[RiskTable]:
        columns = zip(self.data.times.T, self.data.events.T, strict=True)
        return [risk_table(time, event, self._sample.weights) for time, event in columns]

    @cached_property
    def _checks(self) -> PlaneChecks:
        return PlaneChecks(self.data, self._sample, self._margins, self.extrapolate)

    def _lattice(self, axes: list[Floats]) -> Lattice:
        """The counts from which the estimate on a grid is made."""
        return Lattice(list(map(Axis.of_events, self._margins, axes)), self._sample.weights)

    def _strata(self, given: int, axes: list[Floats]) -> Lattice:
        """A row for each bound on the time ``given``, and columns for the other's events."""
        bounded = Axis.beyond(self.data.times[:, given], axes[given])
        other = Axis.of_events(self._margins[1 - given], axes[1 - given])
        return Lattice([bounded, other], self._sample.weights)

    def _curve_beyond(self, given: int, bound: float) -> HazardSteps:
        """One of those rows, with its influence values."""
        rows = np.flatnonzero(exceeds(self.data.times[:, given], bound))
        time, event = self.data.times[rows, 1 - given], self.data.events[rows, 1 - given]
        table = risk_table(time, event, self._sample.weights_of(rows))
        return HazardSteps.of(PlainHazard(table, rows, len(self.data)))

    def _error_by_stratum(
        self, given: int, influence: Callable[[], Iterable[Floats]], shape: tuple[int, ...]
    ) -> SamplingError:
        """The standard errors of a grid, from influence values that come a stratum at a time."""
        return SamplingError(influence) if given == 0 else transposed(influence, shape)


class PlaneFit(PairedFit):
    """An estimate of the joint survival function of parallel times."""

    _result: ClassVar[type[Estimate]] = Estimate
    _two_times_only: ClassVar[bool] = True
    _has_sums: ClassVar[bool] = False  # whose rounding errors should not pass for estimates

    def survival(self, t1: ArrayLike, t2: ArrayLike, *later: ArrayLike) -> Estimate:
        """P(T1 > t1, T2 > t2, ...), for as many leading times as are given.

        The estimate need not be monotone. It is NaN where censoring has emptied the risk
        set: no subject reaches all the times asked, and yet the estimate has not fallen to zero.
        Where few are at risk, or it has fallen to zero, it is marked as doubtful.

        Parameters
        ----------
        t1, t2, *later : float or array_like
            Times, which form an outer grid. Only `dabrowska` and `lin_ying` take more than two.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> import gaptools as gt
        >>> fit = gt.dabrowska(gt.datasets.retinopathy())
        >>> fit.survival([12, 48], [12, 48]).value.round(3).tolist()
        [[0.717, 0.43], [0.604, 0.384]]
        """
        times = {f"t{k}": t for k, t in enumerate([t1, t2, *later], start=1)}
        asked, held = len(times), self.data.times.shape[1]
        if asked > held:
            raise DataError(
                f"{asked} times were given, and these data have {held} for each subject. "
                "To ask at several times, pass lists: survival([1, 2], [1, 2])."
            )
        if asked > 2 and self._two_times_only:
            raise DataError(f"{self._method} takes two times. For {asked}, use gt.dabrowska.")
        grid = Grid(**times)
        value = assemble(self._rows(grid.axes), grid.shape, sums=self._has_sums)
        return grid.estimate(
            value,
            self._diagnose(grid.axes, value),
            error=self._error(grid.axes, value),
            name=f"P({', '.join(f'{t.upper()} > {t}' for t in times)})",
            kind="survival",
            # Only Dabrowska's estimate of three or more times needs the bootstrap.
            call=f"gt.dabrowska(d).survival({', '.join(times)})",
            axis_labels=axis_labels(self.data)[:asked],
            result=self._result,
        )

    def _rows(self, axes: list[Floats]) -> Iterator[Floats]:
        """The formula on a grid, in blocks of rows. A negative time bounds nothing."""
        raise NotImplementedError

    def _observed_times(self, k: int) -> Floats:
        """The distinct times of events and of censorings in coordinate ``k``, counted from 0."""
        return distinct(self.data.times[self._sample.counted, k])[0]

    def _knots(self, k: int) -> Floats:
        """The times at which the estimate can jump in coordinate ``k``."""
        return self._margins[k].times

    def _edges(self, lattice: Lattice) -> list[tuple[Floats, Floats]]:
        """Each margin's Kaplan-Meier estimate and hazard, on the lines of a lattice."""
        return [
            (margin.survival[: axis.lines], np.append(0.0, margin.hazard[: axis.lines - 1]))
            for margin, axis in zip(self._margins, lattice.axes, strict=False)
        ]

    def _backward_pass(self, axes: list[Floats], lattice: Lattice) -> Callable[[Floats], Floats]:
        """From coefficients c on the `_lattice`, the influence values of the sum of c S."""
        raise NotImplementedError

    def _error(self, axes: list[Floats], value: Floats) -> SamplingError | None:
        backward_pass, points = partial(self._backward_pass, axes), partial(each_point, value.shape)
        return backward_pass_error(self._lattice(axes), backward_pass, points, value.size)

    def _diagnose(self, axes: list[Floats], value: Floats) -> Diagnostics:
        return self._checks.surface(axes, value)
