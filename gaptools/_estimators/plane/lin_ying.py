"""Lin and Ying (1993): the share seen to survive, over G.

The textbook form is `gaptools.textbook.lin_ying`.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, partial, reduce
from itertools import product

import numpy as np

from gaptools._base.arrays import Floats
from gaptools._base.errors import DataError
from gaptools._base.limits import blocks
from gaptools._base.ties import count_at_most, exceeds
from gaptools._data import PairedData
from gaptools._diagnostics.flags import Diagnostics
from gaptools._diagnostics.plane import censored_apart, for_lin_ying
from gaptools._estimators.plane.fit import PlaneFit
from gaptools._kernels.censoring import (
    ReverseKaplanMeier,
    WeightedMeans,
    Weights,
    influence_of,
    mean_on_steps,
)
from gaptools._kernels.counting import ratio
from gaptools._kernels.influence import SamplingError
from gaptools._kernels.lattice import Axis, Lattice, through_counts, with_rows


def joint_survival(beyond: Floats, n: int, G: list[Floats]) -> Floats:
    """The share seen beyond (t1, t2, ...), over G at the latest of those times.

    ``G`` holds G(t1), G(t2), ... for the axes of the grid; the latest time has the least.
    """
    return ratio(beyond / n, reduce(np.minimum.outer, G))


class LinYing(PlaneFit):
    """The fit that `lin_ying` returns."""

    _method = "Lin-Ying"
    _two_times_only = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(rows := censored_apart(self.data)):
            raise DataError(
                f"Lin-Ying needs one censoring time for each subject, but {len(rows)} of these "
                f"subjects have a time censored before another of theirs ends (the first at "
                f"positions {rows[:5].tolist()}, counted from 0). Use gt.dabrowska, which lets "
                "each time have its own censoring. For gap data, pair the total times."
            )

    @cached_property
    def _censoring(self) -> ReverseKaplanMeier:
        censored = np.asarray(~self.data.events.all(axis=1))
        return ReverseKaplanMeier.estimate(self.data.times.max(axis=1), censored, self._sample)

    def _G(self, t: Floats) -> Floats:
        return self._censoring.table.survival[count_at_most(self._censoring.times, t)]

    def _lattice(self, axes: list[Floats]) -> Lattice:
        return Lattice(list(map(Axis.beyond, self.data.times.T, axes)), self._sample.weights)

    def _rows(self, axes: list[Floats]) -> Iterator[Floats]:
        first, *others = map(self._G, axes)
        for G, beyond in with_rows(self._lattice(axes).counts(), first[:, None]):
            yield joint_survival(beyond, len(self.data), [G.ravel(), *others])

    def _knots(self, k: int) -> Floats:
        # G jumps at every censoring, and where it reaches zero the formula's 0 is no estimate.
        times = self._observed_times(k)
        return times[self._G(times) > 0]

    def _error(self, axes: list[Floats], value: Floats) -> SamplingError:
        return SamplingError(partial(influence_of, partial(self._means, axes)))

    def _means(self, axes: list[Floats]) -> Iterator[WeightedMeans]:
        *leading, last = axes
        times = self.data.times[:, : len(axes)]
        for point in product(*leading):
            rows = np.flatnonzero(exceeds(times[:, :-1], np.array(point)).all(axis=1))
            W = Weights(self._censoring, rows)
            for part in blocks(len(last), len(times)):
                t = last[part, None]
                step = self._censoring.step(np.maximum(t, max(point)), before=False)
                yield mean_on_steps(exceeds(times[rows, -1], t), W, step)

    def _backward_pass(self, axes: list[Floats], lattice: Lattice) -> Callable[[Floats], Floats]:
        censoring, beyond = self._censoring, np.concatenate(list(lattice.counts()))
        step1, step2 = (censoring.step(axis, before=False) for axis in axes)

        def influence(c: Floats) -> Floats:
            j, k = np.nonzero(c)
            step, adjoint = np.maximum(step1[j], step2[k]), censoring.adjoint(1)
            c[j, k] *= censoring.weight(j, step) / censoring.n
            terms = c[j, k] * beyond[j, k]
            censoring.accumulate(adjoint, np.zeros_like(j), j, step, terms)
            mean = self._sample.weigh(np.full(censoring.n, terms.sum() / censoring.n))
            return np.asarray(through_counts(lattice, c) - mean + censoring.influence(adjoint)[0])

        return influence

    def _diagnose(self, axes: list[Floats], value: Floats) -> Diagnostics:
        return for_lin_ying(self._censoring, axes, self.extrapolate)


def lin_ying(data: PairedData, *, extrapolate: bool = False) -> LinYing:
    """Estimate the joint survival of parallel times that share one censoring time.

    The estimate is the share of subjects seen to pass every time asked, over G at the largest
    of them. G is estimated from each subject's latest time, so the margins are close to
    Kaplan-Meier but not equal to it. Standard errors come from the influence values.

    Parameters
    ----------
    data : PairedData
        Two or more times. A subject whose times cannot share a censoring time is refused.
    extrapolate : bool
        From the end of follow-up, give the formula's 0 in place of NaN.

    Returns
    -------
    LinYing
        A fit with ``survival``.

    References
    ----------
    Lin and Ying (1993), cited through Wang and Wells (1998).

    Examples
    --------
    >>> import gaptools as gt
    >>> round(gt.lin_ying(gt.datasets.cable().to_paired()).survival(200, 500).value, 2)
    0.45
    """
    return LinYing(data, extrapolate)
