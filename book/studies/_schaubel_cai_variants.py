"""Departures from the printed formulas, to trace where the published tables differ from ours.

These are diagnostics and not estimators to use: the variance is too small for dependent gaps,
and ignoring events biases the tail.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

import gaptools as gt

EVENTS_IGNORED = 2


class Hazard(NamedTuple):
    """A cumulative hazard with the paper's interval."""

    value: np.ndarray
    se: np.ndarray

    def interval(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        factor = np.exp(NormalDist().inv_cdf((1 + level) / 2) * self.se / self.value)
        return self.value / factor, self.value * factor


def variants(
    data: gt.GapData, t1: float, times: np.ndarray, horizon: float
) -> tuple[np.ndarray, Hazard, np.ndarray, Hazard]:
    """Product-limit survival and the hazard with summed squares; then both, held early.

    The times must be continuous.
    """
    inside = data.events[:, 0] & (data.gaps[:, 0] <= t1)
    start, gap = data.gaps[inside, :1], data.gaps[inside, 1:]
    steps = np.sort(gap[data.events[inside, 1:] & (gap <= horizon)])
    censorings = np.sort(data.times[~data.events[:, 1], 1])
    heights = gt.censoring_distribution(data).survival(np.append(0, censorings)).value
    followed = heights[np.searchsorted(censorings, start + steps)]
    weights = np.divide(1, followed, out=np.zeros_like(followed), where=gap >= steps)
    shares = weights / weights.sum(axis=0)
    jumps = (shares * (gap == steps)).sum(axis=0)
    squares = ((shares * ((gap == steps) - jumps)) ** 2).sum(axis=0)

    def after(count: np.ndarray) -> tuple[np.ndarray, Hazard]:
        used = np.arange(len(steps)) < count[:, None]
        return (1 - used * jumps).prod(axis=1), Hazard(used @ jumps, np.sqrt(used @ squares))

    count = np.searchsorted(steps, times, side="right")
    return *after(count), *after(np.minimum(count, len(steps) - EVENTS_IGNORED))
