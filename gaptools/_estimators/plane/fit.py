"""What the estimators on the plane share: the question, and its diagnostics."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.errors import DataError
from gaptools._base.ties import at_most, count_at_most, count_below, exceeds
from gaptools._data import GapData, PairedData
from gaptools._diagnostics.flags import Diagnostics
from gaptools._estimators.fit import Fit, axis_labels
from gaptools._kernels.counting import (
    Observed,
    Orthants,
    RiskTable,
    Sample,
    count_above,
    kish,
    ratio,
    risk_table,
)
from gaptools._kernels.influence import SamplingError, transposed
from gaptools._kernels.lattice import (
    Axis,
    Lattice,
    assemble,
    backward_pass_error,
    each_point,
    with_rows,
)
from gaptools._kernels.steps import HazardSteps, PlainHazard
from gaptools._results.estimate import Estimate
from gaptools._results.grid import Grid
from gaptools._samples.censoring import sample_of

_WHY = "censoring leaves no subject at risk at those times together"
_GAPS = (
    "These pairs look like successive gaps, whose censoring depends on the gaps before. "
    "Unless the gaps are independent, use gt.lin_sun_ying or gt.via_total_times."
)


def effective_events(times: Floats, events: Bools, sample: Sample, axes: list[Floats]) -> Floats:
    """The effective number of subjects seen to have their first two events by each point."""
    both = sample.weigh(np.where(events[:, :2].all(axis=1), 1.0, 0.0))
    by_then = Orthants(list(times.T[:2]), axes)
    count = by_then.sum(both)
    return count if sample.weights is None else kish(count, by_then.sum(both**2))


def _n_uncensored_given(at_risk: Floats, probability: Floats) -> Floats:
    """``at_risk / probability``, in place. Where that is zero, the count bounds nothing."""
    with np.errstate(divide="ignore", invalid="ignore"):
        at_risk /= probability
    at_risk[probability <= 0] = np.inf
    return at_risk


@dataclass(frozen=True, eq=False, repr=False)
class PairedFit(Fit):
    """A fit to parallel times."""

    data: PairedData
    extrapolate: bool

    def __post_init__(self) -> None:
        if isinstance(self.data, PairedData):
            return
        advice = (
            "Pair the total times with data.to_paired(), or use gt.via_total_times for the gaps."
            if isinstance(self.data, GapData)
            else "Build it with gt.PairedData(times, events); from a groupby, pick one group."
        )
        raise DataError(
            f"{self._method} needs PairedData, not {type(self.data).__name__}. {advice}"
        )

    @cached_property
    def _sample(self) -> Sample:
        return sample_of(self.data)

    @cached_property
    def _margins(self) -> list[RiskTable]:
        columns = zip(self.data.times.T, self.data.events.T, strict=True)
        return [risk_table(time, event, self._sample.weights) for time, event in columns]

    @cached_property
    def _seen(self) -> list[Observed]:
        columns = zip(self.data.times.T, self.data.events.T, strict=True)
        return [Observed.of(time, event, self._sample.weights) for time, event in columns]

    @cached_property
    def _censored_apart(self) -> Ints:
        """The subjects whose times cannot share one censoring time."""
        times, events, w = self.data.times.T, self.data.events.T, self._sample.weights
        apart = (~events & exceeds(times.max(axis=0), times)).any(axis=0)
        return np.flatnonzero(apart if w is None else apart & (w > 0))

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

    def _at_risk(self, axes: list[Floats], beyond: int | None = None) -> Lattice:
        """Those who reach each point of a grid, and pass it in the coordinate ``beyond``."""
        lines = [
            (Axis.beyond if k == beyond else Axis.reaching)(self.data.times[:, k], t)
            for k, t in enumerate(axes)
        ]
        return Lattice(lines, self._sample.weights)

    def _n_uncensored(self, axes: list[Floats]) -> tuple[Floats, Floats]:
        """The effective number still uncensored in the first coordinate, and in the rest."""
        sizes = []
        for seen, margin, t in zip(self._seen, self._margins, axes, strict=False):
            t = np.minimum(t, seen.time.max())
            before = margin.survival[count_below(margin.times, t)]
            at_risk = partial(count_above, count_at_most(t, seen.time), len(t))
            w = seen.weights
            effective = at_risk() if w is None else kish(at_risk(w), at_risk(w**2))
            sizes.append(ratio(effective, before))
        first, *rest = np.meshgrid(*sizes, indexing="ij", sparse=True)
        return first, reduce(np.minimum, rest)

    def _n_jointly_uncensored(
        self, axes: list[Floats], at_risk: Lattice, probability: Floats
    ) -> Floats:
        """At most `_n_uncensored`. The share of the uncensored at risk is ``probability``."""
        counts, (first, rest) = at_risk.counts(), self._n_uncensored(axes)
        if (w := at_risk.weights) is not None:
            squares = Lattice(at_risk.axes, w**2).counts()
            counts = map(kish, counts, squares)
        n_uncensored = (
            _n_uncensored_given(count, S) for S, count in with_rows(counts, probability)
        )
        size = assemble(
            (np.fmin(rows, rest) for rows in n_uncensored), probability.shape, sums=False
        )
        return np.fmin(size, first, out=size)

    def _diagnose(
        self, axes: list[Floats], unidentified: Bools, nobody: Bools, size: Floats
    ) -> Diagnostics:
        """A value that stands where ``nobody`` is at risk is doubtful, if anybody was censored."""
        censored = not all(seen.event.all() for seen in self._seen[: len(axes)])
        bias = self._bias_on_gaps(axes)
        passed = censored and bool(nobody.any()) and nobody
        return Diagnostics(
            self._sample, self.extrapolate, unidentified, _WHY, passed, size, bias=bias, cause=_GAPS
        )

    def _bias_on_gaps(self, axes: list[Floats]) -> Floats | float:
        """For gaps, the share whose later gaps are censored too soon to say; for others, 0.

        Gaps give themselves away: after a censored one, the next is censored at zero.
        """
        first, second = self._seen[:2]
        stopped, began = ~first.event, (second.time > 0) | second.event
        if (stopped & began).any() or not first.time[stopped].any():
            return 0.0
        shares = [np.zeros(1)]
        for k, t in enumerate(axes[1:], start=1):
            lost = self._sample.weigh(np.where(self.data.events[:, k], 0.0, 1.0))
            by_then = Orthants([self.data.times[:, k]], [t]).sum(lost)
            shares.append(by_then * (t > 0) / len(self.data))
        return np.minimum(reduce(np.add.outer, shares), 1.0)


class PlaneFit(PairedFit):
    """An estimate of the joint survival function of parallel times."""

    _function: ClassVar[str]
    _two_times_only: ClassVar[bool] = True
    _has_sums: ClassVar[bool] = True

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
        self._check_dimension(len(times))
        grid = Grid(**times)
        value = assemble(self._rows(grid.axes), grid.shape, sums=self._has_sums)
        return grid.estimate(
            value,
            self._diagnose_surface(grid.axes, value),
            error=self._error(grid.axes, value),
            name=f"P({', '.join(f'{t.upper()} > {t}' for t in times)})",
            kind="survival",
            call=f"gt.{self._function}(d).survival({', '.join(times)})",
            axis_labels=axis_labels(self.data)[: len(times)],
        )

    def _check_dimension(self, asked: int) -> None:
        held = self.data.times.shape[1]
        if asked > held:
            raise DataError(
                f"{asked} times were given, and these data have {held} for each subject. "
                "To ask at several times, pass lists: survival([1, 2], [1, 2])."
            )
        if asked > 2 and self._two_times_only:
            raise DataError(f"{self._method} takes two times. For {asked}, use gt.dabrowska.")

    def _rows(self, axes: list[Floats]) -> Iterator[Floats]:
        """The formula on a grid, in blocks of rows. A negative time bounds nothing."""
        raise NotImplementedError

    def _knots(self, k: int) -> Floats:
        """The times at which the estimate can jump in coordinate ``k``, counted from 0."""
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
        points = partial(each_point, value.shape)
        return backward_pass_error(
            self._lattice(axes), partial(self._backward_pass, axes), points, value.size
        )

    def _diagnose_surface(self, axes: list[Floats], value: Floats) -> Diagnostics:
        corner = [at_most(t[-1], seen.time) for t, seen in zip(axes, self._seen, strict=False)]
        reached = np.logical_and.reduce(corner).any()
        nobody = np.zeros((), dtype=bool) if reached else self._at_risk(axes).nobody()
        # With one censoring time, whoever is uncensored at the latest time is uncensored at all.
        if len(self._censored_apart):
            size, cap = (
                self._n_jointly_uncensored(axes, self._at_risk(axes), value),
                np.array(np.inf),
            )
        else:
            size, cap = self._n_uncensored(axes)
        diagnostics = self._diagnose(axes, self._unidentified(axes, value, nobody), nobody, size)
        return replace(diagnostics, cap=cap)

    def _unidentified(self, axes: list[Floats], value: Floats, nobody: Bools) -> Bools:
        # The share at risk is S times G. If it is zero and S is not, G has reached zero.
        return np.asarray(nobody & (value != 0) if nobody.any() else False)
