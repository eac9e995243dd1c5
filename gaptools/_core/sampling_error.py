"""Variances, covariances and multiplier draws, all from per-subject influence values."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from gaptools._base.arrays import Floats, Ints, Seed
from gaptools._base.limits import refuse_if_too_large
from gaptools._base.parallel import generator

_FEWER_TIMES = "Ask for fewer times."


@dataclass(frozen=True)
class SamplingError:
    """How to compute the errors of some estimates, when they are first wanted.

    ``blocks()`` yields influence values, a row for each estimate and a column for each
    subject, a few rows at a time. A formula, where there is one, replaces their sums of
    squares. Callables are partials of methods, not closures, so that results can be pickled.

    The estimates reported are ``slope`` times those numbered ``chosen``.
    """

    blocks: Callable[[], Iterable[Floats]]
    variance_formula: Callable[[], Floats] | None = None
    covariance_formula: Callable[[], Floats] | None = None
    slope: Floats | float = 1.0
    chosen: Ints | None = None

    def scaled(self, slope: Floats | float) -> "SamplingError":
        """The delta method, for a function of each estimate with this derivative."""
        return replace(self, slope=self.slope * slope)

    def _reported(self, rows: Floats, power: int = 1) -> Floats:
        scaled = np.asarray((rows.T * self.slope**power).T)
        return scaled if self.chosen is None else scaled[self.chosen]

    def variance(self) -> Floats:
        if self.variance_formula is not None:
            return self._reported(self.variance_formula(), power=2)
        squares = [np.einsum("qi,qi->q", block, block) for block in self.blocks()]
        return self._reported(np.concatenate(squares), power=2)

    def influence(self, size: int) -> Floats:
        kept = []
        for block in self.blocks():
            refuse_if_too_large(size * block.shape[1], "Keeping all influence values", _FEWER_TIMES)
            kept.append(block)
        return self._reported(np.concatenate(kept))

    def covariance(self, size: int) -> Floats:
        refuse_if_too_large(size * size, "The covariance matrix", _FEWER_TIMES)
        if self.covariance_formula is not None:
            return self._reported(self._reported(self.covariance_formula()).T)
        influence = self.influence(size)
        return influence @ influence.T

    def multiplier_draws(self, draws: int, seed: Seed) -> tuple[Floats, Floats]:
        """Draws of the estimation error: influence values times standard normals, summed.

        Returns the draws, a row for each estimate, and each row's exact standard deviation.
        """
        multipliers, paths, spread = None, [], []
        for block in self.blocks():
            if multipliers is None:
                shape = (block.shape[1], draws)
                refuse_if_too_large(shape[0] * draws, "The multipliers", "Use fewer draws.")
                multipliers = generator(seed).standard_normal(shape)
            paths.append(block @ multipliers)
            spread.append(np.linalg.norm(block, axis=1))
        return self._reported(np.concatenate(paths)), np.abs(self._reported(np.concatenate(spread)))
