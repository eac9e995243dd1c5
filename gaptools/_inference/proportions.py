"""Two estimated probabilities, treated as proportions of their effective numbers of subjects.

A standard error taken at a group's own estimate shrinks to nothing when the group happens to have
few events. The likelihood ratio judges a hypothesis at the probabilities that it supposes instead.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaptools._base.arrays import Floats
from gaptools._diagnostics.thresholds import CONTINUITY_CORRECTION
from gaptools._inference.alignment import Pairs, by_pair
from gaptools._kernels.counting import ratio
from gaptools._kernels.influence import SamplingError

_CERTAIN = 1e10  # the effective number behind a value that is certain
_HALVINGS = 36


def effective_number(p: Floats, variance: Floats | float, size: Floats) -> Floats:
    """The m for which p (1 - p) / m is the variance.

    Half an event among ``size`` subjects is added to both, so that m is ``size`` where p is 0
    or 1. The floor serves a weighted mean, which varies even there.
    """
    binomial = np.maximum(p * (1 - p), np.sqrt(variance))
    return np.asarray((binomial + 0.5 / size) / (variance + 0.5 / size**2))


def usable_size(size: Floats) -> Floats:
    return np.clip(size, 1, _CERTAIN)


def deviance(p: Floats, q: Floats, n: Floats) -> Floats:
    """Twice the log likelihood ratio of proportions ``p`` of ``n`` against ``q``."""
    tiny = np.finfo(float).tiny
    both = [(p, q), (1 - p, 1 - q)]
    terms = sum(x * np.log(np.maximum(x / np.maximum(y, tiny), tiny)) for x, y in both)
    return np.asarray(np.maximum(2 * np.sum(n * terms, axis=0), 0))


@dataclass(frozen=True, eq=False)
class TwoProportions:
    """Estimates ``p`` from effective numbers ``m``. The first axis runs over the two groups.

    Mean counts are tiny proportions of a high ``ceiling``, where the binomial law is Poisson's.
    """

    p: Floats
    m: Floats
    ceiling: float = 1.0

    @classmethod
    def of(
        cls, value: Floats, variance: Floats, size: Floats, joint: Floats, ceiling: float
    ) -> "TwoProportions":
        """From each group's estimates, and the variance ``joint`` of their difference.

        Groups that rise and fall together have a difference as precise as that of larger ones.
        """
        p, variance, size = value / ceiling, variance / ceiling**2, usable_size(size) * ceiling
        floor = np.sum(0.5 / size**2, axis=0)
        gain = ratio(variance.sum(axis=0) + floor, joint / ceiling**2 + floor)
        return cls(p, effective_number(np.clip(p, 0, 1), variance, size) * gain, ceiling)

    def _lowered(self) -> Floats:
        """The proportions, each moved by a part of one subject so as to lower their difference."""
        step = CONTINUITY_CORRECTION / self.m
        return np.asarray(np.clip([self.p[0] + step[0], self.p[1] - step[1]], 0, 1))

    def _swapped(self) -> "TwoProportions":
        return TwoProportions(self.p[::-1], self.m[::-1])

    def _root_deviance(self) -> Floats:
        p = self._lowered()
        pooled = np.sum(self.m * p, axis=0) / np.sum(self.m, axis=0)
        return np.asarray(np.sqrt(deviance(p, pooled, self.m)) * (p[1] > p[0]))

    def z(self) -> Floats:
        """The signed root of the deviance against the pooled proportion."""
        return np.asarray(self._root_deviance() - self._swapped()._root_deviance())

    def _low(self, critical: float) -> Floats:
        """The least difference whose deviance is within ``critical`` squared.

        The difference is x[0] + x[1] - 1. With a Lagrange ``multiplier``, the likeliest
        proportions q for a smaller sum solve m (x - q) = multiplier q (1 - q).
        """
        p, m = self._lowered(), self.m
        x = np.array([1 - p[0], p[1]])
        log_multiplier, q = np.full(p.shape[1:], 14.0), x
        for halving in range(_HALVINGS):
            multiplier = np.exp(log_multiplier)
            root = np.sqrt((multiplier - m) ** 2 + 4 * multiplier * m * (1 - x))
            q = np.minimum(2 * m * x / (multiplier + m + root), x)
            log_multiplier += np.where(deviance(x, q, m) < critical**2, 12, -12) / 2**halving
        return np.asarray(q.sum(axis=0) - 1)

    def limits(self, critical: float) -> tuple[Floats, Floats]:
        """Limits for the second less the first, without 0 if `z` passes ``critical``."""
        return self.ceiling * self._low(critical), -self.ceiling * self._swapped()._low(critical)

    def bounded(self, value: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Limits that are possible for the difference, and hold its estimate as far as they can."""
        low, high = (np.where(np.abs(end) < 100 / _CERTAIN, 0.0, end) for end in (low, high))
        most = self.ceiling
        return np.minimum(low, value).clip(-most, most), np.maximum(high, value).clip(-most, most)


def proportions_of(
    values: Floats,
    sizes: Floats,
    errors: Sequence[SamplingError],
    pairs: Pairs,
    joint: Floats,
    ceiling: float = 1.0,
) -> TwoProportions:
    """All the pairs in one row, from a row for each group and the variances of the differences."""
    variances = np.array([error.by_influence().variance(values.shape[1]) for error in errors])
    value, variance, size = (
        np.nan_to_num(by_pair(each, pairs).reshape(2, -1)) for each in (values, variances, sizes)
    )
    return TwoProportions.of(value, variance, size, joint, ceiling)
