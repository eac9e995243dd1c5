"""Prentice and Cai (1992): the product of the margins, times a Volterra equation's solution.

The textbook form is `gaptools.textbook.prentice_cai`.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from gaptools._base.arrays import Floats
from gaptools._data import PairedData
from gaptools._estimators.plane.fit import PlaneFit
from gaptools._estimators.plane.volterra import solve, solve_backwards
from gaptools._kernels.counting import ratio
from gaptools._kernels.lattice import (
    Lattice,
    hazard_gradients,
    product_gradients,
    three_hazards,
    through_counts,
    with_rows,
)


def residual_covariance(R: Floats, dL1: Floats, dL2: Floats) -> Floats:
    """Gamma: the mean product of two residuals in each risk set, over (1 - dL1)(1 - dL2).

    Here dL1 and dL2 are the jumps of the marginal hazards, and R holds the counts.
    """
    dL10, dL01, dL11 = three_hazards(R)
    covariance = dL11 - dL10 * dL2 - dL01 * dL1 + dL1 * dL2 * (R[::2, ::2] > 0)
    return covariance * ratio(1.0, 1 - dL1) * ratio(1.0, 1 - dL2)


def interaction(counts: Iterable[Floats], dL1: Floats, dL2: Floats) -> Iterator[Floats]:
    """Omega = S / (S1 S2) is 1 on the edges; its mass at (u, v) is Omega(u-, v-) Gamma(u, v)."""
    rows = with_rows(counts, dL1.repeat(2)[:, None])
    Gamma = (residual_covariance(R, first[::2], dL2) for first, R in rows)
    return solve(np.ones(len(dL1)), np.ones(len(dL2)), Gamma)


class PrenticeCai(PlaneFit):
    """The fit that `prentice_cai` returns."""

    _method = "Prentice-Cai"
    _has_sums = True

    def _rows(self, axes: list[Floats]) -> Iterator[Floats]:
        lattice = self._lattice(axes)
        (S1, dL1), (S2, dL2) = self._edges(lattice)
        rows, columns = (axis.place for axis in lattice.axes)
        on_grid = lattice.on_grid(interaction(lattice.counts(), dL1, dL2))
        return (first * S2[columns] * Omega for first, Omega in with_rows(on_grid, S1[rows, None]))

    def _backward_pass(self, axes: list[Floats], lattice: Lattice) -> Callable[[Floats], Floats]:
        (S1, dL1), (S2, dL2) = self._edges(lattice)
        R = np.concatenate(list(lattice.counts()))
        kernel, (Omega,) = residual_covariance(R, dL1[:, None], dL2), interaction([R], dL1, dL2)
        (dL10, dL01, _), met = three_hazards(R), R[::2, ::2] > 0
        over1, over2 = ratio(1.0, 1 - dL1)[:, None], ratio(1.0, 1 - dL2)
        by_dL1 = ((dL2 * met - dL01) * over2 + kernel) * over1
        by_dL2 = ((dL1[:, None] * met - dL10) * over1 + kernel) * over2

        def influence(c: Floats) -> Floats:
            a, b = c.shape
            c = c * S1[:a, None] * S2[:b]
            on_kernel, terms = solve_backwards(c, Omega, kernel)[1], c * Omega[:a, :b]
            s11 = on_kernel * over1[:a] * over2[:b]
            s10, s01 = -s11 * dL2[:b], -s11 * dL1[:a, None]
            # On the edges of the lattice, the single hazards are those of the margins.
            s10[:, 0] = product_gradients(dL1, terms.sum(1)) + (on_kernel * by_dL1[:a, :b]).sum(1)
            s01[0] = product_gradients(dL2, terms.sum(0)) + (on_kernel * by_dL2[:a, :b]).sum(0)
            return through_counts(lattice, hazard_gradients(R, s10, s01, s11))

        return influence


def prentice_cai(data: PairedData, *, extrapolate: bool = False) -> PrenticeCai:
    """Estimate the joint survival of two parallel times from the covariance of their residuals.

    The estimate is the product of the Kaplan-Meier margins and a factor for dependence. It is
    usually very close to Dabrowska's, and like it need not be monotone.

    Parameters
    ----------
    data, extrapolate
        As for `dabrowska`. Only the first two times are used.

    Returns
    -------
    PrenticeCai
        A fit with ``survival``. Each standard error takes a backward pass over the lattice of event
        times, so ask for the points that you need.

    References
    ----------
    Prentice and Cai (1992), cited through Wang and Wells (1998). The values agree with those of
    the R package mhazard 0.2.3.

    Examples
    --------
    >>> import gaptools as gt
    >>> round(gt.prentice_cai(gt.datasets.retinopathy()).survival(48, 48).value, 4)
    0.3848
    """
    return PrenticeCai(data, extrapolate)
