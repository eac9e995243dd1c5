"""Campbell and Foldes (1982): Kaplan-Meier along one axis, and then along the other.

The textbook form is `gaptools.textbook.campbell_foldes`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from gaptools._base.arrays import Floats, is_whole_number
from gaptools._base.errors import DataError
from gaptools._base.ties import count_at_most
from gaptools._data import PairedData
from gaptools._diagnostics.flags import Diagnostics
from gaptools._estimators.plane.fit import PlaneFit
from gaptools._kernels.influence import SamplingError
from gaptools._kernels.lattice import Lattice, share, single_hazard, through_counts, with_rows
from gaptools._kernels.steps import path_product


def joint_survival(S1: Floats, dL01: Floats) -> Floats:
    """S1(t1) times the product of 1 - dL01 over v <= t2.

    There is a row for each t1, and dL01 is the hazard of T2 among those with T1 > t1.
    """
    return S1 * np.cumprod(1 - dL01, axis=1)


@dataclass(frozen=True, eq=False, repr=False)
class CampbellFoldes(PlaneFit):
    """The fit that `campbell_foldes` returns."""

    first: int

    _method = "Campbell-Foldes"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (is_whole_number(self.first) and self.first in (1, 2)):
            raise DataError(f"first must be 1 or 2, the time to begin with, not {self.first!r}.")

    @property
    def _given(self) -> int:
        return self.first - 1

    def _lattice(self, axes: list[Floats]) -> Lattice:
        return self._strata(self._given, axes)

    def _probability(self, axes: list[Floats]) -> Floats:
        margin = self._margins[self._given]
        return margin.survival[count_at_most(margin.times, axes[self._given])]

    def _rows(self, axes: list[Floats]) -> Iterator[Floats]:
        lattice = self._lattice(axes)
        hazards = with_rows(map(single_hazard, lattice.counts()), self._probability(axes)[:, None])
        rows = lattice.on_grid(joint_survival(S1, dL01) for S1, dL01 in hazards)
        return rows if self.first == 1 else iter([np.concatenate(list(rows)).T])

    def _knots(self, k: int) -> Floats:
        # A censored subject leaves the stratum too.
        return self._observed_times(k) if k == self._given else super()._knots(k)

    def _error(self, axes: list[Floats], value: Floats) -> SamplingError:
        influence = partial(self._influence, axes[self._given], axes[1 - self._given])
        return self._error_by_stratum(self._given, influence, value.shape)

    def _influence(self, bounds: Floats, t: Floats) -> Iterator[Floats]:
        outer = self._curve_beyond(1 - self._given, -1.0)
        for bound in bounds:
            probability, probability_error = outer.survival(np.array([bound]))
            assert probability_error is not None
            within = self._curve_beyond(self._given, bound)
            yield from path_product(probability, probability_error, [within], t)[1].blocks()

    def _backward_pass(self, axes: list[Floats], lattice: Lattice) -> Callable[[Floats], Floats]:
        R, outer = np.concatenate(list(lattice.counts())), self._curve_beyond(1, -1.0)
        S1, within = self._probability(axes)[:, None], joint_survival(np.ones(1), single_hazard(R))
        log_gradients = share((R[:, 1::2] > 0).repeat(2, axis=1), R)
        log_gradients[:, ::2] *= -1

        def influence(c: Floats) -> Floats:
            a, b = c.shape
            c = c * within[:a, :b]
            scaled = np.cumsum((S1[:a] * c)[:, ::-1], axis=1)[:, ::-1].repeat(2, axis=1)
            through_margin: Floats = outer.combined_influence(axes[0][:a], c.sum(axis=1)[None])[0]
            return through_counts(lattice, scaled * log_gradients[:a, : 2 * b]) + through_margin

        return influence

    def _diagnose(self, axes: list[Floats], value: Floats) -> Diagnostics:
        return self._checks.path(axes, value, self._given)


def campbell_foldes(
    data: PairedData, *, first: int = 1, extrapolate: bool = False
) -> CampbellFoldes:
    """Estimate the joint survival of two parallel times as a margin times a conditional curve.

    With ``first=1`` it is Kaplan-Meier for T1 at t1, times Kaplan-Meier for T2 among the
    subjects whose first time is seen to exceed t1. With censoring, the two paths disagree.
    Standard errors come from the influence values.

    Parameters
    ----------
    data, extrapolate
        As for `dabrowska`. Only the first two times are used.
    first : {1, 2}
        The time along which the path begins.

    Returns
    -------
    CampbellFoldes
        A fit with ``survival``.

    References
    ----------
    Campbell and Foldes (1982), as given in equations (1) and (2) of Wang and Wells (1998).

    Examples
    --------
    >>> import gaptools as gt
    >>> eyes = gt.datasets.retinopathy()
    >>> [round(gt.campbell_foldes(eyes, first=k).survival(48, 48).value, 3) for k in (1, 2)]
    [0.397, 0.374]
    """
    return CampbellFoldes(data, extrapolate, first)
