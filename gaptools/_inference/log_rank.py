"""A log-rank-type test: weighted differences between each group's hazard and the pooled one."""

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


def score(R: Floats, dLambda: Floats) -> tuple[Floats, Floats]:
    """Each group's observed and expected events, by time. U is the sum of their differences.

    The numbers at risk R and the hazard's jumps have a row for each group.
    """
    pooled = ratio(np.sum(R * dLambda, axis=0), np.sum(R, axis=0))
    return R * dLambda, R * pooled


class Increments:
    """One group's hazard over each interval that ends at one of the times ``t``.

    A curve that estimates no hazard gives the proportion of its height that it loses there.
    """

    def __init__(self, state: CurveState, t: Floats) -> None:
        self._steps, self.t = state.steps, t
        if isinstance(self._steps, HazardSteps):
            knots = self._steps.knots[: count_at_most(self._steps.knots, t[-1])]
            self._place = count_at_most(t, knots) - 1
            self.value = np.zeros(len(t))
            np.add.at(self.value, self._place, self._steps.hazard.jumps[: len(knots)])
        else:
            self._after = self._steps.survival(t)[0]
            self._before = np.concatenate([[1.0], self._after[:-1]])
            self.value = ratio(self._before - self._after, self._before)

    @property
    def are_counts(self) -> bool:
        """Whether each is a number of events over a number at risk, with no weights."""
        hazard = self._steps.hazard if isinstance(self._steps, HazardSteps) else None
        return (
            isinstance(hazard, PlainHazard) and not hazard.pooled and hazard.table.weights is None
        )

    def influence(self, weights: Floats) -> Floats:
        """Influence values of ``weights @ value``, a row for each row of weights."""
        if isinstance(self._steps, HazardSteps):
            gradients = np.zeros((len(weights), len(self._steps.knots)))
            gradients[:, : len(self._place)] = weights[:, self._place]
            stop = np.array([len(self._place)])
            return np.concatenate([self._steps.hazard.influence(row, 0, stop) for row in gradients])
        # Each height ends one interval and begins the next.
        gradients = -ratio(weights, self._before)
        gradients[:, :-1] += ratio(weights * self._after, self._before**2)[:, 1:]
        return self._steps.combined_influence(self.t, gradients)


class RateIncrements(Increments):
    """The same for a mean count: how far it rises over each interval."""

    def __init__(self, state: CurveState, t: Floats) -> None:
        self._steps, self.t = state.steps, t
        self.value = np.diff(state.steps.survival(t)[0], prepend=0.0)

    def influence(self, weights: Floats) -> Floats:
        return self._steps.combined_influence(self.t, -np.diff(weights, append=0.0))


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
    check_size(
        f"A log-rank test of {count:,} groups",
        f"Compare fewer. {ROUND_THE_TIMES}",
        held=count * (8 * len(t) + n),
        visited=count**2 * len(t),
    )
    present = ~groups.unidentified(t, strictly=stop is None)
    kind = RateIncrements if groups.of_counts else Increments
    increments = [kind(s, t[: max(1, k)]) for s, k in zip(states, present.sum(axis=1), strict=True)]
    dLambda = np.array([np.pad(each.value, (0, len(t) - len(each.t))) for each in increments])
    R = present * [_at_risk(state, t, groups.of_counts) for state in states]
    observed, expected = score(R, dLambda)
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
    units = min(clusters, count + _welch(compared.sum(axis=1), [each.df for each in diagnostics]))
    test = chi_squared(name, U, covariance, pd.DataFrame(details), units, scale=1.0)
    _, caveat, warning = flag_groups(groups.labels, diagnostics)
    failure = "too few events fall while two groups are at risk"
    if clusters < count:
        failure = "there are too few clusters to estimate its variance"
    return concluded(test, caveat, warning, failure * bool(np.isnan(test.statistic)))


def _covariance(
    groups: Groups, t: Floats, increments: list[Increments], R: Floats, dLambda: Floats
) -> Floats:
    """The covariance of U for all groups but the first, whose U is minus the sum of theirs."""
    alignment, share = groups.alignment, ratio(R, R.sum(axis=0))
    observed, expected = score(R, dLambda)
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
                scale = float(np.sqrt(ratio(expected[g].sum(), observed[g].sum())))
                variance = expected[g] * (not observed[g].any())
            else:
                alone = [g] in alignment.linked and alignment.sample.clusters is None
                scale = not (alone and own.are_counts)  # Or the binomial part is all there is.
                binomial = under_null - scale * dLambda[g] * (1 - dLambda[g])
                size = R[g] if state.incidence else state.observed.effective_at_risk(t)
                variance = R[g] ** 2 * ratio(binomial, size)
            contrast = np.eye(len(groups))[1:, [g]] - share[1:]
            if scale:
                gradients = (scale * contrast * R[g])[:, : len(own.t)]
                influence[:, alignment.columns[g]] += own.influence(gradients)
            covariance += (contrast * variance) @ contrast.T
            bar.advance(1)
    return covariance + alignment.squares(influence)


def _welch(expected: Floats, df: list[float]) -> float:
    """The degrees of freedom of a variance that owes most to the groups that expect least."""
    parts = ratio(1.0, expected)
    noise = float(np.sum(parts**2 / df))
    return float(parts.sum()) ** 2 / noise if noise > 0 else np.inf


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
    unbiased = state.reference_fit is not None and state.reference_fit.shares_hazard
    diagnostics = state.diagnose(t[[typical_step(expected)]])
    return for_log_rank(diagnostics, expected.sum(), unbiased=unbiased)
