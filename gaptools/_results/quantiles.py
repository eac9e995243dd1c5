"""Quantiles of a curve, with Brookmeyer and Crowley's confidence intervals."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.ties import at_most, tied
from gaptools._diagnostics.flags import flag_values
from gaptools._diagnostics.thresholds import FOR_A_QUANTILE
from gaptools._results.curve_state import CurveState
from gaptools._results.estimate import Estimate, announce
from gaptools._results.intervals import Scale

_CELLS_AT_ONCE = 1_000_000  # subjects times steps at which to find limits in one round
_FEWEST_AT_ONCE = 4
_Known = dict[tuple[float, Scale | None], tuple[Floats, Floats]]  # intervals, by level and scale


def _first(reached: Bools) -> int:
    """The place of the first true entry, or else the number of entries."""
    return int(np.append(reached, True).argmax())


def _reaches(survival: Floats, p: Floats | float) -> Bools:
    # The tolerance lets a product that should be exactly 1 - p count as reaching it.
    return at_most(p, 1 - survival)


def quantile_of(
    state: CurveState, p: Floats, *, midpoint: bool = False, quiet: bool = False
) -> Estimate:
    """The first time at which the distribution function reaches each ``p``."""
    wanted, times = np.atleast_1d(p), np.append(state.times, np.nan)
    lowest = np.maximum.accumulate(1 - state.heights)
    place = np.array([np.sum(~at_most(share, lowest)) for share in wanted])
    value, found = times[place], place < len(state.times)

    flags, caveat = np.zeros(len(wanted), dtype=np.int8), ""
    if found.any():
        rising = np.argsort(wanted)[: found.sum()]
        t, reached = value[rising], wanted[rising]
        diagnostics = state.diagnose(t, state.heights[place[rising]], FOR_A_QUANTILE)
        # What matters is how many lie on each side of the true quantile, not of this step.
        events = np.minimum(state.observed.effective_events(t), diagnostics.size * reached)
        flags[rising], caveat = flag_values(replace(diagnostics, events=events), 1 - reached)
    if not (quiet or state.extrapolate):
        limited = state.identifiable.empty or np.isfinite(state.identifiable.limit)
        why = state.identifiable.why() if limited else "it levels off first"
        missed = wanted[~found].min(initial=1)
        announce(flags, caveat, ~found, f"the curve does not reach p = {missed:g}, as {why}")
    if midpoint:
        value = np.array([_middle(state, *pair) for pair in zip(place, wanted, strict=True)])
    name, call = f"Quantile of {state.of('{}')}{state.binning_note}", f"{state.call}.quantile(p)"
    bounds = partial(_bounds, state, wanted, place, {}) if state.steps.has_errors else None
    estimate = Estimate(
        value, {"p": p}, name=name, bounds=bounds, call=call, sample=state.sample, flags=flags
    )
    estimate._quantiles_of = state
    return estimate


def _middle(state: CurveState, place: int, p: float) -> float:
    """Half way along a stretch at exactly 1 - p, which a step or the last observation ends."""
    if place == len(state.times):
        return np.nan
    level = tied(np.maximum(1 - state.heights[place:], 0), p)
    last = min(state.observed.time.max(), state.identifiable.limit) if p < 1 else state.times[place]
    ends = np.append(state.times[place:], max(last, state.times[-1]))
    return float((ends[0] + ends[_first(~level)]) / 2)


def _bounds(
    state: CurveState, p: Floats, place: Ints, known: _Known, level: float, scale: Scale | None
) -> tuple[Floats, Floats]:
    if (level, scale) not in known:
        bounds, limits = np.full((2, len(p)), np.nan), _Limits(state, level, scale)
        # One cluster gives no standard errors, and so no limits to invert.
        for k in np.flatnonzero((place < len(state.times)) & (state.sample.cluster_count > 1)):
            low, high = (limits.crossing(side, p[k], place[k]) for side in (0, 1))
            bounds[:, k] = min(low, limits.before_any_event(p[k])), high
        known[level, scale] = bounds[0], bounds[1]
    return known[level, scale]


class _Limits:
    """A curve's pointwise limits, found only at the steps where they are wanted."""

    def __init__(self, state: CurveState, level: float, scale: Scale | None) -> None:
        self._state, self._level, self._scale = state, level, scale
        self._known = np.full((2, len(state.times)), np.nan)
        self._at_once = max(_FEWEST_AT_ONCE, _CELLS_AT_ONCE // state.sample.n)
        if state.error(np.zeros(1)).closed:
            self._at_once = len(state.times)

    def _at(self, steps: Ints) -> Floats:
        if len(new := steps[np.isnan(self._known[0, steps])]):
            state = replace(self._state, reference_fit=None)  # Limits do not allow for bias.
            estimate = state.estimate(self._state.times[new], quiet=True)
            self._known[:, new] = estimate.interval(self._level, scale=self._scale)
        return self._known[:, steps]

    def crossing(self, side: int, p: float, step: int) -> float:
        """When the lower (0) or upper (1) limit reaches 1 - p, as the curve does at ``step``."""
        heights, before, after = self._state.heights, -1, len(self._state.times)

        def crosses(steps: Ints | int) -> Bools:
            return _reaches(self._at(np.atleast_1d(steps))[side], p)

        if len(heights) > self._at_once:
            # Begin where the limit would cross if it kept its distance from the curve.
            distance = self._at(np.array([step]))[side] - heights[step]
            near = min(_first(_reaches(heights + distance, p)), after - 1)
            before, after = _bracket(crosses, near, after, self._at_once)
        while after - before > 1:
            inside = min(self._at_once, after - before - 1)
            tried = np.linspace(before, after, inside + 2).round().astype(np.intp)
            first = _first(crosses(tried[1:-1]))
            before, after = tried[first], tried[first + 1]
        return float(self._state.times[after]) if after < len(heights) else np.inf

    def before_any_event(self, p: float) -> float:
        """Before the first event, the lower limit falls as subjects leave, though no step does."""
        seen, state = self._state.observed, self._state
        t = np.unique(seen.time[seen.time <= seen.event_times[:1].max(initial=0)])
        low = ((1 - self._level) / 2) ** (1 / np.maximum(state.followup.size(t), 1e-3))
        return float(t[_reaches(low, p) & ~state.excludes(t)].min(initial=np.inf))


def _bracket(crosses: Callable[[int], Bools], near: int, count: int, width: int) -> list[int]:
    """Two of ``count`` steps with a crossing between them, by ever longer strides from ``near``."""
    crossed = crosses(near)
    inner, width = near, -width if crossed else width
    while 0 <= near + width < count and crosses(near + width) == crossed:
        inner, width = near + width, 4 * width
    return sorted([inner, int(np.clip(near + width, -1, count))])
