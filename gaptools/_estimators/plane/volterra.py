"""Bickel's estimator: the solution of a Volterra equation driven by the double failures.

The textbook form is `gaptools.textbook.volterra`.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from gaptools._base.arrays import Floats
from gaptools._data import PairedData
from gaptools._estimators.plane.fit import PlaneFit
from gaptools._kernels.lattice import (
    Lattice,
    double_hazard,
    hazard_gradients,
    product_gradients,
    through_counts,
)
from gaptools._results.estimate import Estimate
from gaptools._results.intervals import Scale


def solve(S1: Floats, S2: Floats, kernel: Iterable[Floats]) -> Iterator[Floats]:
    """The surface with edges S1 and S2 whose mass at (u, v) is S(u-, v-) times the kernel."""
    S, steps = S2, iter(np.diff(S1, prepend=1.0))
    for block in kernel:
        surface = np.empty(block.shape)
        for mass, jumps in zip(surface, block, strict=True):
            mass[0] = next(steps)
            np.multiply(S[:-1], jumps[1:], out=mass[1:])
            S = np.add(S, mass.cumsum(), out=mass)
        yield surface


def solve_backwards(c: Floats, S: Floats, kernel: Floats) -> tuple[Floats, Floats]:
    """The gradient of the sum of ``c * S``, in the mass at each point and in the kernel.

    Mass at (u, v) raises S at every later point, and so raises the later masses too.
    """
    a, b = c.shape
    worth, passed_on = np.zeros((a + 1, b)), np.zeros(b)
    for u in reversed(range(a)):
        worth[u] = worth[u + 1] + (c[u] + passed_on)[::-1].cumsum()[::-1]
        passed_on[:-1] = worth[u, 1:] * kernel[u, 1:b]
    on_kernel = np.zeros((a, b))
    on_kernel[1:, 1:] = worth[1:a, 1:] * S[: a - 1, : b - 1]
    return worth, on_kernel


class VolterraEstimate(Estimate):
    """A probability whose default confidence interval spans the log-log and the plain one.

    The log-log scale suits a variance that vanishes with the probability, as a binomial one does.
    Under censoring this estimate is a difference of large terms, so part of its variance stays as
    the probability nears zero. Where that part dominates, only the plain interval covers.
    """

    def _interval(self, level: float, scale: Scale | None = None) -> tuple[Floats, Floats]:
        low, high = super()._interval(level, scale)
        if scale is not None:
            return low, high
        plain_low, plain_high = super()._interval(level, "plain")
        return np.minimum(low, plain_low), np.maximum(high, plain_high)


class Volterra(PlaneFit):
    """The fit that `volterra` returns."""

    _method = "Volterra"
    _has_sums = True
    _result = VolterraEstimate

    def _rows(self, axes: list[Floats]) -> Iterator[Floats]:
        lattice = self._lattice(axes)
        (S1, _), (S2, _) = self._edges(lattice)
        return lattice.on_grid(solve(S1, S2, map(double_hazard, lattice.counts())))

    def _backward_pass(self, axes: list[Floats], lattice: Lattice) -> Callable[[Floats], Floats]:
        (S1, dL1), (S2, dL2) = self._edges(lattice)
        R = np.concatenate(list(lattice.counts()))
        dL11 = double_hazard(R)
        (S,) = solve(S1, S2, [dL11])

        def influence(c: Floats) -> Floats:
            (a, b), (worth, s11) = c.shape, solve_backwards(c, S, dL11)
            # On the edges of the lattice, the single hazards are those of the margins.
            s10, s01 = np.zeros((2, a, b))
            s10[:, 0] = product_gradients(dL1, -np.diff(worth[:, 0]) * S1[:a])
            s01[0] = product_gradients(dL2, -np.diff(worth[0], append=0) * S2[:b])
            return through_counts(lattice, hazard_gradients(R, s10, s01, s11))

        return influence


def volterra(data: PairedData, *, extrapolate: bool = False) -> Volterra:
    """Estimate the joint survival of two parallel times from the margins and double failures.

    It puts mass only at pairs with both events seen. With censoring it can still rise, or fall
    below zero, because those masses need not fit inside the Kaplan-Meier margins.

    Its variance does not vanish with the probability, so it is imprecise in the tail, where a
    log-log interval would lie too high. The default confidence interval therefore spans both the
    log-log interval and the plain one, here and in `via_total_times`.

    Parameters
    ----------
    data, extrapolate
        As for `dabrowska`. Only the first two times are used.

    Returns
    -------
    Volterra
        A fit with ``survival``. Each standard error takes a backward pass over the lattice of event
        times, so ask for the points that you need.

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
