"""A log-rank-type test: weighted differences between each group's hazard and the pooled one."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from gaptools._base.arrays import Floats
from gaptools._base.errors import DataError
from gaptools._base.limits import ROUND_THE_TIMES, check_size
from gaptools._base.progress import Progress
from gaptools._base.ties import at_most, count_at_most, distinct
from gaptools._diagnostics.comparisons import flag_groups, for_log_rank, typical_step
from gaptools._diagnostics.flags import Diagnostics
from gaptools._diagnostics.followup import SingleTimeFollowUp
from gaptools._inference.groups import Groups
from gaptools._kernels.counting import ratio
from gaptools._kernels.steps import HazardSteps, PlainHazard
from gaptools._results.curve_state import CurveState
from gaptools._results.hypothesis import HypothesisTest, chi_squared, concluded
from gaptools._results.intervals import satterthwaite


class _Increments(NamedTuple):
    """One group's hazard or rate over each interval that ends at one of some times.

    ``influence(weights)`` has the influence values of ``weights @ value``, for each row of weights.
    """

    value: Floats
    influence: Callable[[Floats], Floats]


def _of_hazard(steps: HazardSteps, t: Floats) -> _Increments:
    stop = count_at_most(steps.knots, t[-1:])
    place = count_at_most(t, steps.knots[: stop[0]]) - 1

    def influence(weights: Floats) -> Floats:
        gradients = np.pad(weights[:, place], [(0, 0), (0, len(steps.knots) - len(place))])
        return np.concatenate([steps.hazard.influence(row, 0, stop) for row in gradients])

    jumps = np.bincount(place, steps.hazard.jumps[: len(place)], len(t))
    return _Increments(jumps.astype(float), influence)


def _increments(state: CurveState, t: Floats) -> _Increments:
    """A mean count gives its rises, and a curve with no hazard the proportions that it loses."""
    if isinstance(state.steps, HazardSteps):
        return _of_hazard(state.steps, t)
    after, of_heights = state.steps.survival(t)[0], partial(state.steps.combined_influence, t)
    if state.kind != "survival":
        rises = np.diff(after, prepend=0.0)
        return _Increments(rises, lambda weights: of_heights(-np.diff(weights, append=0.0)))
    before = np.append(1.0, after[:-1])

    def influence(weights: Floats) -> Floats:
        # Each height ends one interval and begins the next.
        gradients = -ratio(weights, before)
        gradients[:, :-1] += ratio(weights * after, before**2)[:, 1:]
        return of_heights(gradients)

    return _Increments(ratio(before - after, before), influence)


def _is_unweighted(state: CurveState) -> bool:
    """Whether each jump of the hazard is a number of events over a number at risk."""
    hazard = state.steps.hazard if isinstance(state.steps, HazardSteps) else None
    return isinstance(hazard, PlainHazard) and not hazard.pooled and hazard.table.weights is None


def _at_risk(state: CurveState, t: Floats, of_counts: bool) -> Floats:
    """On the scale of the effective number of subjects.

    The dead stay at risk of a mean count's events, and of a cumulative incidence's (Gray, 1988).
    """
    if of_counts or state.incidence:
        free = 1.0 if of_counts else np.append(1.0, state.steps.survival(t)[0][:-1])
        return free * state.followup.size(t) * (state.observed.at_risk(t) > 0)
    return state.observed.weight_at_risk(t) * (state.sample.size / state.sample.n)


def log_rank(groups: Groups, stop: float | None) -> HypothesisTest:
    groups.refuse_untestable()
    t, states, count = _times(groups, stop), groups.states, len(groups)
    n = groups.alignment.sample.n
    what, advice = f"A log-rank test of {count:,} groups", f"Compare fewer. {ROUND_THE_TIMES}"
    check_size(what, advice, held=count * (8 * len(t) + n), visited=count**2 * len(t))
    present = ~groups.unidentified(t, strictly=stop is None)
    lengths = np.maximum(present.sum(axis=1), 1)
    increments = [_increments(state, t[:k]) for state, k in zip(states, lengths, strict=True)]
    dLambda = np.array([np.pad(each.value, (0, len(t) - len(each.value))) for each in increments])
    R = present * [_at_risk(state, t, groups.of_counts) for state in states]
    observed, expected = R * dLambda, R * ratio(np.sum(R * dLambda, axis=0), R.sum(axis=0))
    covariance = _covariance(groups, t, increments, R, dLambda)

    details = {
        "group": groups.labels,
        "subjects": [state.subjects for state in states],
        "observed": observed.sum(axis=1),
        "expected": expected.sum(axis=1),
    }
    what = "cumulative incidences" if groups.of_incidence else "curves"
    name = f"Log-rank-type test of equal {what} up to t = {t[-1] if stop is None else stop:.4g}"
    U, clusters = np.sum(observed - expected, axis=1)[1:], groups.alignment.sample.cluster_count
    compared = expected * (np.count_nonzero(R, axis=0) > 1)
    diagnostics = [_diagnose(s, t, row) for s, row in zip(states, compared, strict=True)]
    # The variance owes most to the groups that expect least.
    df = satterthwaite(ratio(1.0, compared.sum(axis=1)), [each.df for each in diagnostics])
    units = min(clusters, count + float(df))
    test = chi_squared(name, U, covariance, pd.DataFrame(details), units, scale=1.0)
    _, caveat, warning = flag_groups(groups.labels, diagnostics)
    failure = "too few events fall while two groups are at risk"
    if clusters < count:
        failure = "there are too few clusters to estimate its variance"
    return concluded(test, caveat, warning, failure * bool(np.isnan(test.statistic)))


def _covariance(
    groups: Groups, t: Floats, increments: list[_Increments], R: Floats, dLambda: Floats
) -> Floats:
    """The covariance of U for all groups but the first, whose U is minus the sum of theirs.

    The numbers at risk R and the hazard's jumps have a row for each group.
    """
    alignment, share = groups.alignment, ratio(R, R.sum(axis=0))
    n_at_risk = np.sum([s.observed.at_risk(t) for s in groups.states] * (R > 0), axis=0)
    pooled = np.sum(share * dLambda, axis=0)
    under_null = pooled * (1 - pooled) * ratio(n_at_risk, n_at_risk - 1)
    influence = np.zeros((len(groups) - 1, alignment.sample.n))
    covariance = np.zeros((len(groups) - 1, len(groups) - 1))
    with Progress(len(groups), "Groups") as bar:
        for g, (state, own) in enumerate(zip(groups.states, increments, strict=True)):
            # Influence values measure the variance at the group's own events, so that a group that
            # happens to have few seems precise. Each branch moves it to the pooled events.
            if groups.of_counts:
                # With no events to scale, the variance is Poisson's.
                scale = float(np.sqrt(ratio(R[g] @ pooled, R[g] @ dLambda[g])))
                variance = R[g] * pooled * (not R[g] @ dLambda[g])
            else:
                alone = [g] in alignment.linked and alignment.sample.clusters is None
                scale = not (alone and _is_unweighted(state))  # Or all of it is binomial.
                binomial = under_null - scale * dLambda[g] * (1 - dLambda[g])
                size = R[g] if state.incidence else state.observed.effective_at_risk(t)
                variance = R[g] ** 2 * ratio(binomial, size)
            contrast = np.eye(len(groups))[1:, [g]] - share[1:]
            if scale:
                gradients = (scale * contrast * R[g])[:, : len(own.value)]
                influence[:, alignment.columns[g]] += own.influence(gradients)
            covariance += (contrast * variance) @ contrast.T
            bar.advance(1)
    return covariance + alignment.squares(influence)


def _times(groups: Groups, stop: float | None) -> Floats:
    """Every observed time in range: between them, nobody leaves."""
    times = [state.observed.time for state in groups.states]
    times += [state.event_times for state in groups.states if groups.of_counts]
    t = distinct(np.concatenate(times))[0]
    if stop is None:
        # A group that is left alone adds nothing to U, but the ordinary table counts its events.
        ordinary = all(isinstance(state.followup, SingleTimeFollowUp) for state in groups.states)
        t = t[np.sum(~groups.unidentified(t, strictly=True), axis=0) >= (1 if ordinary else 2)]
    else:
        t = t[at_most(t, groups.read_stop(stop, 2))]
    if len(t) == 0:
        raise DataError("No time was observed in the range of the test, so it has nothing to test.")
    return t


def _diagnose(state: CurveState, t: Floats, expected: Floats) -> Diagnostics:
    diagnostics = for_log_rank(state.diagnose(t[[typical_step(expected)]]), expected)
    # Only the hazard need be unbiased.
    same_hazard = state.reference_fit is not None and state.reference_fit.shares_hazard
    return diagnostics.without_bias() if same_hazard else diagnostics
