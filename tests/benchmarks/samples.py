"""The synthetic samples that are timed, as the plain arrays that a user would start from."""

from dataclasses import dataclass

import numpy as np

import gaptools as gt

YEAR = 365


@dataclass(frozen=True)
class Sample:
    """Clayton times with Kendall's tau 0.5 and a mean of 2.5 years, in days."""

    n: int
    whole_days: bool = False
    paired: bool = False
    common_censoring: bool = True  # which Lin-Ying needs

    def draw(self):
        """Times and event indicators, each of shape (n, 2)."""
        mean = 2.5 * YEAR
        model = gt.simulation.Clayton(0.5, rates=(1 / mean, 1 / mean))
        if self.whole_days:
            model = model.rounded(up=True)
        if self.paired:
            censoring = gt.simulation.Uniform(4 * YEAR)
            data = model.sample_paired(self.n, censoring, common=self.common_censoring, seed=1)
            return np.array(data.times), np.array(data.events)
        data = model.sample(self.n, gt.simulation.Uniform(10 * YEAR), seed=1)
        return np.array(data.gaps), np.array(data.events)


def grid(points, last=4):
    """Evenly spaced times up to ``last`` years."""
    return np.linspace(0, last * YEAR, points + 1)[1:]
