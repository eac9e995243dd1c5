"""Differences between quantiles, with intervals that need no estimate of a density.

Two times are plausible as the groups' quantiles if the curves are jointly close to p there, by a
chi-squared statistic. The interval holds the differences of all such pairs, as in Su and Wei's
(1993) minimum-dispersion test.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np

from gaptools._base.arrays import Floats
from gaptools._base.ties import tied
from gaptools._inference.alignment import by_pair
from gaptools._inference.contrasts import Contrast, GroupEstimates
from gaptools._inference.proportions import effective_number, usable_size
from gaptools._results.curve_state import CurveState
from gaptools._results.intervals import Scale, check_scale, critical_value
from gaptools._results.simultaneous import standardised

_ANGLES = np.linspace(0, 2 * np.pi, 720, endpoint=False)
_LARGEST_Z, _HALVINGS = 38.0, 40  # No p-value beyond that z can be represented.
_Inverse: TypeAlias = Callable[[Floats], Any]


def _inverse(state: CurveState, p: float, at: Floats, variance: float) -> _Inverse:
    """The time at which a curve is z standard errors past p, as a function of z."""
    size = usable_size(state.followup.size(at))
    m = effective_number(1 - state.heights_at(at), variance, size).item()
    # Half a subject of each jump is spread over the time to the next. That removes the
    # conservatism of steps from continuous times, and leaves ties as they are.
    reached = np.maximum.accumulate(np.append(0.0, 1 - state.heights))
    k = np.flatnonzero(np.diff(reached) > 0)
    half = np.minimum(np.diff(reached)[k], 1 / m) / 2
    levels = np.r_[0, np.c_[reached[k] + half, reached[k + 1] - half].ravel(), reached[-1]]
    times = np.r_[0, state.times[k].repeat(2), state.times[k[-1]]]
    z = (levels - p) / np.sqrt(max(p * (1 - p), 1 / m) / m)
    return partial(np.interp, xp=z, fp=times, right=np.inf)


class _Region:
    """The plausible values of two groups' quantiles at ``p``, around their estimates ``at``."""

    def __init__(self, pair: list[CurveState], p: float, at: Floats, covariance: Floats) -> None:
        se, correlation = standardised(covariance)
        self._first, self._second = (_inverse(pair[k], p, at[k], se[k] ** 2) for k in (0, 1))
        self._angle, self._estimate = np.arccos(correlation[0, 1].clip(-1, 1)), _subtracted(*at)

    def limits(self, critical: float) -> tuple[float, float]:
        """The extreme differences on the ellipse at which the statistic is ``critical`` squared."""
        a = self._first(critical * np.cos(_ANGLES))
        b = self._second(critical * np.cos(_ANGLES - self._angle))
        if (np.isinf(a) & np.isinf(b)).any():
            return -np.inf, np.inf
        differences = np.append(_subtracted(a, b), self._estimate)
        return differences.min(), differences.max()

    def z(self) -> float:
        """The least critical value at which the interval holds zero."""
        z = _LARGEST_Z
        for halving in range(1, _HALVINGS):
            low, high = self.limits(z - _LARGEST_Z / 2**halving)
            z -= (low <= 0 <= high) * _LARGEST_Z / 2**halving
        return z


def _subtracted(a: Floats, b: Floats) -> Floats:
    return np.where(tied(a, b), 0.0, b - a)


class QuantileDifference(Contrast):
    """Its interval comes first, and ``se`` is the width of the 95% interval over 2 x 1.96."""

    def __init__(self, groups: GroupEstimates, states: Sequence[CurveState]) -> None:
        value = _subtracted(*by_pair(groups.stacked("_value"), groups.pairs))
        bounds = self._limits if all(state.steps.has_errors for state in states) else None
        name, call = "Difference in quantiles", "quantile_difference(p)"
        super().__init__(groups, value, name, call, bounds=bounds)
        self._groups, self._states = groups, states

    @cached_property
    def _regions(self) -> list[_Region | None]:
        known = ~np.isnan(self._value).reshape(len(self._groups.pairs), -1) & (self._clusters > 1)
        return [self._region(*place) if known[place] else None for place in np.ndindex(known.shape)]

    def _region(self, row: int, column: int) -> _Region:
        """For the pair of groups in this ``row``, and the p in this ``column``."""
        pair, at = list(self._groups.pairs[row]), self._groups.stacked("_value")[:, [column]]
        errors = {g: self._states[g].error(at[g]) for g in pair}
        covariance, p = self._groups.alignment.covariance(errors, 1), self._axes["p"].flat[column]
        return _Region([self._states[g] for g in pair], p, at[pair], covariance)

    def _limits(self, level: float, scale: Scale | None) -> tuple[Floats, Floats]:
        check_scale(scale, ("plain",))
        z = critical_value(level, self._degrees_of_freedom)
        low, high = np.transpose([r.limits(z) if r else (np.nan, np.nan) for r in self._regions])
        return low, high

    def _z(self) -> Floats:
        return np.array([region.z() if region else np.nan for region in self._regions])
