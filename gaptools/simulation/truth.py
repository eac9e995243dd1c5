"""The true distribution of one gap, with the questions that a fitted curve answers."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Floats
from gaptools._base.errors import DataError
from gaptools._kernels.counting import ratio
from gaptools.simulation._checks import numbers, whole_part

_HALVINGS = 100


class TrueCurve:
    """The true distribution of one gap. Answers are plain arrays shaped like the question.

    A model makes these: see :meth:`Model.marginal` and its ``given_*`` methods.

    Examples
    --------
    >>> import gaptools as gt
    >>> truth = gt.simulation.Gumbel(theta=0).marginal(2)
    >>> truth.survival([0, 1]).round(3).tolist()
    [1.0, 0.368]
    >>> round(float(truth.quantile(0.5)), 3)
    0.693
    """

    def __init__(self, survival: Callable[[Floats], Floats], whole_numbers: bool) -> None:
        self._survival = survival
        self._whole_numbers = whole_numbers

    def survival(self, t: ArrayLike) -> Floats:
        """The probability that the gap exceeds ``t``.

        Examples
        --------
        >>> import gaptools as gt
        >>> truth = gt.simulation.Gumbel(theta=0).marginal(2)
        >>> round(float(truth.survival(1)), 3)
        0.368
        """
        return self._survival(numbers(t, "Times"))

    def cdf(self, t: ArrayLike) -> Floats:
        """The probability that the gap is at most ``t``.

        Examples
        --------
        >>> import gaptools as gt
        >>> truth = gt.simulation.Gumbel(theta=0).marginal(2)
        >>> round(float(truth.cdf(1)), 3)
        0.632
        """
        return 1 - self.survival(t)

    def cumulative_hazard(self, t: ArrayLike) -> Floats:
        """Minus the log of survival; for whole-number gaps, the sum of the hazards up to ``t``.

        Examples
        --------
        >>> import gaptools as gt
        >>> truth = gt.simulation.Gumbel(theta=0).marginal(2)
        >>> truth.cumulative_hazard([1, 2]).round(3).tolist()
        [1.0, 2.0]
        """
        if not self._whole_numbers:
            with np.errstate(divide="ignore"):
                return 0 - np.log(self.survival(t))
        last = whole_part(numbers(t, "Times", finite=True)).astype(int).clip(min=-1)
        alive = self.survival(np.arange(-1, last.max(initial=0) + 1))
        hazards = ratio(alive[:-1] - alive[1:], alive[:-1])
        total: Floats = np.concatenate([[0.0], np.cumsum(hazards)])[last + 1]
        return total

    def quantile(self, p: ArrayLike) -> Floats:
        """The first time at which the distribution function reaches ``p``.

        Examples
        --------
        >>> import gaptools as gt
        >>> truth = gt.simulation.Gumbel(theta=0).marginal(2)
        >>> round(float(truth.quantile(0.75)), 3)
        1.386
        """
        share = numbers(p, "p")
        if ((share <= 0) | (share >= 1)).any():
            raise DataError("p must lie strictly between 0 and 1.")
        # Halving on the log scale finds the time to full precision in any unit.
        low, high = np.full(share.shape, -700.0), np.full(share.shape, 700.0)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            reached = self.cdf(np.exp(middle)) >= share
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        time = np.where(high < 700, np.exp(high), np.inf)
        return np.asarray(time.round() if self._whole_numbers else time, dtype=float)[()]

    def restricted_mean(self, tau: ArrayLike) -> Floats:
        """The mean of the smaller of the gap and ``tau``: the area under survival.

        Examples
        --------
        >>> import gaptools as gt
        >>> truth = gt.simulation.Gumbel(theta=0).marginal(2)
        >>> round(float(truth.restricted_mean(1)), 3)
        0.632
        """
        limits = numbers(tau, "tau", finite=True)
        if (limits < 0).any():
            raise DataError("tau must not be negative.")
        return np.reshape([self._area(limit) for limit in limits.flat], limits.shape)[()]

    def _area(self, tau: float) -> float:
        if self._whole_numbers:
            steps = np.arange(np.ceil(tau))
            return float(self.survival(steps) @ np.minimum(1, tau - steps))
        from scipy.integrate import quad  # Slow to import.

        return float(quad(lambda t: float(self.survival(t)), 0, tau)[0])
