"""A law that is uniform between knots: the simplest that meets published probabilities."""

from typing import NamedTuple

import numpy as np

from gaptools._base.arrays import Floats


class PiecewiseUniform(NamedTuple):
    """The distribution function joins the points ``(times, shares)`` by straight lines.

    Where the last share is below 1, the rest of the mass is at infinity.
    """

    times: tuple[float, ...]
    shares: tuple[float, ...]

    def cdf(self, t: Floats) -> Floats:
        """The probability of a time at most ``t``."""
        return np.asarray(np.interp(t, self.times, self.shares))

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        """``n`` positive times, by inverting the distribution function."""
        return np.asarray(np.interp(1 - rng.random(n), self.shares, self.times, right=np.inf))
