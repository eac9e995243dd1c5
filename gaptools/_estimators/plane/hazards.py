"""Dabrowska's three cumulative hazards: two for single failures and one for double failures."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Floats
from gaptools._data import PairedData
from gaptools._diagnostics.flags import Diagnostics
from gaptools._estimators.fit import axis_labels
from gaptools._estimators.plane.dabrowska import surface_on
from gaptools._estimators.plane.fit import PairedFit
from gaptools._kernels.influence import SamplingError
from gaptools._kernels.lattice import (
    Lattice,
    LatticeSum,
    assemble,
    double_hazard,
    hazard_gradients,
    running,
    single_hazard,
)
from gaptools._results.estimate import Estimate
from gaptools._results.grid import Grid


def _double_gradients(lattice: Lattice) -> Iterator[Floats]:
    for R in lattice.counts():
        yield hazard_gradients(R, 0.0, 0.0, np.ones_like(R[::2, ::2]))


class BivariateHazards(PairedFit):
    """The fit that `bivariate_hazards` returns."""

    _method = "Bivariate hazards"

    def first(self, t1: ArrayLike, t2: ArrayLike) -> Estimate:
        """The cumulative hazard of T1 up to t1, given T2 > t2: the paper's Lambda 10.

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
        >>> hazards = gt.bivariate_hazards(gt.datasets.retinopathy())
        >>> hazards.first(48, [0, 24]).value.round(3).tolist()
        [0.343, 0.228]
        """
        return self._single(Grid(t1=t1, t2=t2), given=1, name="T1 given T2 > t2")

    def second(self, t1: ArrayLike, t2: ArrayLike) -> Estimate:
        """The cumulative hazard of T2 up to t2, given T1 > t1: the paper's Lambda 01.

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
        >>> hazards = gt.bivariate_hazards(gt.datasets.retinopathy())
        >>> hazards.second([0, 24], 48).value.round(3).tolist()
        [0.747, 0.623]
        """
        return self._single(Grid(t1=t1, t2=t2), given=0, name="T2 given T1 > t1")

    def double(self, t1: ArrayLike, t2: ArrayLike) -> Estimate:
        """The cumulative hazard of double failures up to (t1, t2): the paper's Lambda 11.

        For independent times it estimates the product of the two marginal cumulative hazards.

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
        >>> round(gt.bivariate_hazards(gt.datasets.retinopathy()).double(48, 48).value, 3)
        0.304
        """
        grid = Grid(t1=t1, t2=t2)
        lattice = self._lattice(grid.axes)
        sums = lattice.on_grid(running(np.add, map(double_hazard, lattice.counts())))
        survival = assemble(surface_on(lattice), grid.shape, sums=False)
        diagnostics = self._checks.double_hazard(grid.axes, survival)
        error = LatticeSum(lattice, _double_gradients).error()
        return self._wrap(grid, assemble(sums, grid.shape), error, diagnostics, "double failures")

    def _single(self, grid: Grid, given: int, name: str) -> Estimate:
        """Nelson-Aalen's sum in each stratum of the time ``given``."""
        lattice, curves = self._strata(given, grid.axes), []
        for h in map(single_hazard, lattice.counts()):
            both = np.stack([np.cumsum(h, axis=1), np.cumprod(1 - h, axis=1)])
            curves.append(both[..., lattice.axes[1].place])
        value, within = (rows.T if given else rows for rows in np.concatenate(curves, axis=1))
        diagnostics = self._checks.single_hazard(grid.axes, within, given)
        influence = partial(self._influence, given, grid.axes[given], grid.axes[1 - given])
        error = self._error_by_stratum(given, influence, grid.shape)
        return self._wrap(grid, value, error, diagnostics, name)

    def _influence(self, given: int, bounds: Floats, t: Floats) -> Iterator[Floats]:
        for bound in bounds:
            error = self._curve_beyond(given, bound).cumulative_hazard(t)[1]
            assert error is not None
            yield from error.blocks()

    def _wrap(
        self, grid: Grid, value: Floats, error: SamplingError, diagnostics: Diagnostics, name: str
    ) -> Estimate:
        name, labels = f"Cumulative hazard of {name}", axis_labels(self.data)[:2]
        return grid.estimate(
            value, diagnostics, error=error, name=name, kind="positive", axis_labels=labels
        )


def bivariate_hazards(data: PairedData, *, extrapolate: bool = False) -> BivariateHazards:
    """Estimate the three cumulative hazards of two parallel times: Nelson-Aalen on the plane.

    Each is a sum of failures over numbers at risk, with standard errors from its influence
    values. A single-failure hazard is NaN where no subject is seen to meet its condition.

    Parameters
    ----------
    data, extrapolate
        As for `dabrowska`. Only the first two times are used.

    Returns
    -------
    BivariateHazards
        A fit with ``first``, ``second`` and ``double``.

    References
    ----------
    Section 3 of Dabrowska (1988).

    Examples
    --------
    >>> import gaptools as gt
    >>> pairs = gt.PairedData([[1, 1], [2, 3], [3, 2]], [[1, 1], [1, 1], [1, 1]])
    >>> round(gt.bivariate_hazards(pairs).double(2, 2).value, 3)
    0.333
    """
    return BivariateHazards(data, extrapolate)
