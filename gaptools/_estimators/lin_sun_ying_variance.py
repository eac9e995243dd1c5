"""The covariance formulas (8) and (9) of Lin, Sun and Ying (1999)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from gaptools._base.arrays import Floats
from gaptools._base.limits import FEWER_TIMES, check_size
from gaptools._base.ties import count_below
from gaptools._kernels.censoring import Censoring, ReverseKaplanMeier, WeightedMeans, influence_of
from gaptools._kernels.counting import ROUNDING
from gaptools._kernels.influence import SamplingError

Means = Callable[..., Iterable[WeightedMeans]]


@dataclass(frozen=True)
class Covariance:
    """The covariance of the terms as if G were known, less what estimating G saves.

    The formula holds only if G is estimated from times that run at least to the end of the
    gap in question (it ``applies``), with one G and equal weights for all who count. Otherwise
    the influence values are used.
    """

    censoring: Censoring
    exact: bool
    applies: bool

    def of(self, means: Means) -> SamplingError:
        """Standard errors for the blocks that ``means(as_printed=...)`` yields."""
        influence = partial(influence_of, means)
        if not (self.applies and isinstance(self.censoring, ReverseKaplanMeier) and self._each):
            return SamplingError(influence)
        terms = partial(means, as_printed=not self.exact)
        return SamplingError(influence, partial(self._diagonal, terms), partial(self._full, terms))

    @cached_property
    def _each(self) -> float:
        """The weight of everybody whose weight is not zero, or 0 if they differ."""
        weights = self.censoring.sample.weights
        if weights is None:
            return 1.0
        return float(weights.max() * np.isin(weights, (0, weights.max())).all())

    @property
    def _shared(self) -> ReverseKaplanMeier:
        assert isinstance(self.censoring, ReverseKaplanMeier)
        return self.censoring

    @cached_property
    def _saving(self) -> Floats:
        """Censorings over (1 + the number still followed) times the number at risk."""
        table = self._shared.table
        count, at_risk = table.count / self._each, table.at_risk / self._each
        saving = count / (1.0 + at_risk - count)
        if self.exact:
            return np.asarray(saving / at_risk)
        time = np.sort(self._shared.time[self.censoring.sample.counted])
        return np.asarray(saving / (len(time) - count_below(time, table.times)))

    def _diagonal(self, means: Means) -> Floats:
        n, variances = self.censoring.n, []
        for block in means():
            squares = np.einsum("qi,qi->q", block.terms, block.terms)
            saved = self._shared.integrand(block.adjoint) ** 2 @ self._saving
            variance = squares - n * self._each * block.value**2 - saved
            variance[abs(variance) < ROUNDING * (1 + squares)] = 0
            # Being a difference, the formula can be negative. A sum of squared influences cannot.
            if (negative := variance < 0).any():
                variance[negative] = n**2 * np.square(block.influence()[negative]).sum(axis=1)
            variances.append(variance / n**2)
        return np.concatenate(variances)

    def _full(self, means: Means) -> Floats:
        n, centred, integrands, rows = self.censoring.n, [], [], 0
        for block in means():
            rows += len(block.terms)
            check_size("The covariance matrix", FEWER_TIMES, held=2 * rows * n)
            terms = np.zeros((len(block.terms), n))
            terms[:, block.rows] = block.terms
            centred.append(terms - self.censoring.sample.weigh(block.value[:, None]))
            integrands.append(self._shared.integrand(block.adjoint))
        terms, integrand = np.concatenate(centred), np.concatenate(integrands)
        covariance = np.asarray((terms @ terms.T - (integrand * self._saving) @ integrand.T) / n**2)
        np.fill_diagonal(covariance, self._diagonal(means))
        return covariance
