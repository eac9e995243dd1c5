"""Dabrowska (1988): Kaplan-Meier's product, taken over the plane or over k dimensions.

The textbook form is `gaptools.textbook.dabrowska`.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from gaptools._base.arrays import Floats, Ints
from gaptools._data import PairedData
from gaptools._estimators.plane.fit import PlaneFit
from gaptools._kernels.influence import SamplingError
from gaptools._kernels.lattice import (
    Lattice,
    LatticeSum,
    across,
    at_or_beyond,
    down,
    share,
    through_counts,
)


def joint_survival(counts: Iterable[tuple[Floats, Ints]]) -> Iterator[Floats]:
    """S(t1, t2) is the product of the cross-ratios over u <= t1 and v <= t2.

    Where nobody who reaches u fails at v, the factor 1 - L is 1. So each block R leaves such
    columns out, and ``column`` finds the last of those that remain up to each t2.
    """
    rows = (across(np.multiply, one_minus_L(R)).take(column, axis=-1) for R, column in counts)
    return down(np.multiply, rows)


def one_minus_L(R: Floats) -> Floats:
    """(R11 / R01) / (R10 / R00), the paper's 1 - L; and likewise in k dimensions.

    Along each axis, R alternates those at risk of an event time with those who come through it.
    """
    with np.errstate(invalid="ignore"):
        for axis in range(R.ndim):
            along = R.swapaxes(0, axis)
            at_risk, through = along[::2], along[1::2]
            R = (through / at_risk).swapaxes(0, axis)
    R[np.isnan(R)] = 1.0  # L = 0 / 0 is taken as 0
    return R


def _with_margins(lattice: Lattice) -> Iterator[tuple[Floats, Ints]]:
    """Counts whose cross-ratios on an edge are Kaplan-Meier's factors.

    On line 0 of an axis, those at risk are replaced by the whole sample, which cancels.
    """
    for block, (R, column) in enumerate(lattice.live_counts()):
        if block == 0:
            everybody = R.flat[0]
            R[0] = everybody
        for axis in range(1, R.ndim):
            R.swapaxes(0, axis)[0] = everybody
        yield R, column


def surface_on(lattice: Lattice) -> Iterator[Floats]:
    """The estimate at the times asked, in blocks of rows."""
    return lattice.on_grid(joint_survival(_with_margins(lattice)))


def _log_gradients(lattice: Lattice) -> Iterator[Floats]:
    """Each count enters the product once, to the power 1 or -1, unless its factor is 0 or 0 / 0."""
    for block, R in enumerate(lattice.counts()):
        enters = R[1::2, 1::2] > 0
        power = np.empty(R.shape, dtype=np.int8)
        power[::2, ::2] = power[1::2, 1::2] = enters
        power[::2, 1::2] = power[1::2, ::2] = -power[::2, ::2]
        power[:, 0] = 0
        if block == 0:
            power[0] = power[1, 1] = 0
        yield share(power, R)


class Dabrowska(PlaneFit):
    """The fit that `dabrowska` returns."""

    _method = "Dabrowska"
    _two_times_only = False

    def _rows(self, axes: list[Floats]) -> Iterator[Floats]:
        every = self._lattice(axes).axes
        # A later coordinate with no event yet would only double the lattice.
        used = [k < 2 or axis.lines > 1 for k, axis in enumerate(every)]
        lattice = Lattice([every[k] for k in np.flatnonzero(used)], self._sample.weights)
        spread = tuple(slice(None) if is_used else None for is_used in used)
        return (block[spread] for block in surface_on(lattice))

    def _error(self, axes: list[Floats], value: Floats) -> SamplingError | None:
        if len(axes) > 2:
            return None
        error = LatticeSum(self._lattice(axes), _log_gradients).error()
        return replace(error, gradient=value.ravel())

    def _backward_pass(self, axes: list[Floats], lattice: Lattice) -> Callable[[Floats], Floats]:
        S = np.concatenate(list(joint_survival(_with_margins(lattice))))
        gradients = np.concatenate(list(_log_gradients(lattice)))

        def influence(c: Floats) -> Floats:
            a, b = c.shape
            scaled = at_or_beyond(c * S[:a, :b]).repeat(2, axis=1).repeat(2, axis=0)
            return through_counts(lattice, scaled * gradients[: 2 * a, : 2 * b])

        return influence


def dabrowska(data: PairedData, *, extrapolate: bool = False) -> Dabrowska:
    """Estimate the joint survival of two or more parallel times: Kaplan-Meier on the plane.

    The margins are Kaplan-Meier estimates, the order of the coordinates does not matter, and
    with no censoring it is the empirical survival function. With censoring it need not be
    monotone: see `point_masses`. For two times, standard errors come from the influence values.

    Parameters
    ----------
    data : PairedData
        The censoring times may depend on each other, but not on the event times. At a tie, a
        censored subject is still at risk.
    extrapolate : bool
        Where censoring has emptied the risk set, evaluate the formula (0/0 = 0) in place of NaN.

    Returns
    -------
    Dabrowska
        A fit with ``survival``.

    Notes
    -----
    With m1, m2, ... distinct event times up to the latest times asked, a question costs a sort
    and (2 m1 + 2)(2 m2 + 2)... counts, made a few rows at a time. A lattice that would take more
    than a few minutes is refused: beyond about 110,000 event times on each of two axes, or 1,400
    on each of three. Rounding the times makes the lattice smaller.

    References
    ----------
    Dabrowska, D. M. (1988). Kaplan-Meier estimate on the plane. The Annals of Statistics 16,
    1475-1489.

    Examples
    --------
    >>> import gaptools as gt
    >>> both_see = gt.dabrowska(gt.datasets.retinopathy()).survival(48, 48)
    >>> round(both_see.value, 3), round(both_see.se, 3)
    (0.384, 0.038)
    """
    return Dabrowska(data, extrapolate)
