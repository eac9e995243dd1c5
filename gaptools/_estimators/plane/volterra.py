"""Bickel's estimator: the solution of a Volterra equation driven by the double failures."""

from collections.abc import Iterable, Iterator

import numpy as np

from gaptools._base.arrays import Floats
from gaptools._data import PairedData
from gaptools._estimators.plane.fit import PlaneFit
from gaptools._estimators.plane.lattice import Lattice, hazard_jumps


def solve(edge1: Floats, edge2: Floats, kernel: Iterable[Floats]) -> Iterator[Floats]:
    """The surface X with these edges whose mass at (a, b) is X[a - 1, b - 1] times the kernel.

    The kernel comes in blocks of rows, from row 1 and column 1 on.
    """
    row, steps = edge2, iter(np.diff(edge1))
    yield row[None]
    for block in kernel:
        surface = np.empty((len(block), len(row)))
        for below, jumps in zip(surface, block, strict=True):
            below[0] = next(steps)
            np.multiply(row[:-1], jumps, out=below[1:])
            np.cumsum(below, out=below)
            below += row
            row = below
        yield surface


class Volterra(PlaneFit):
    """The fit that `volterra` returns."""

    _method = "Volterra"
    _function = "volterra"

    def _rows(self, axes: list[Floats]) -> Iterator[Floats]:
        lattice = Lattice.under(axes, self._margins)
        edge1, edge2 = (self._margins[k].survival[: lattice.places[k][-1] + 1] for k in (0, 1))
        double_failures = (hazard_jumps(counts)[2] for counts in lattice.counts())
        return lattice.on_grid(solve(edge1, edge2, double_failures))


def volterra(data: PairedData, *, extrapolate: bool = False) -> Volterra:
    """Estimate the joint survival of two parallel times from the margins and double failures.

    It puts mass only at pairs with both events seen. With censoring it can still rise, or fall
    below zero, because those masses need not fit inside the Kaplan-Meier margins.

    Parameters
    ----------
    data, extrapolate
        As for `dabrowska`. Only the first two times are used.

    Returns
    -------
    Volterra
        A fit with ``survival``. For standard errors, use `bootstrap`.

    References
    ----------
    Bickel's proposal, as described in section 1 of Dabrowska (1988).

    Examples
    --------
    >>> import gaptools as gt
    >>> round(gt.volterra(gt.datasets.retinopathy()).survival(48, 48).value, 4)
    0.3792
    """
    return Volterra(data, extrapolate)
