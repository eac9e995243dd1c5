"""What censoring allows the estimators on the plane, for parallel times and for total times."""

from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce

import numpy as np

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.ties import at_most, count_at_most, count_below, exceeds
from gaptools._data import PairedData
from gaptools._diagnostics.flags import Diagnostics, as_percentage
from gaptools._diagnostics.identifiability import IdentifiableRange
from gaptools._diagnostics.later_gaps import FollowUpChecks
from gaptools._diagnostics.thresholds import (
    FOR_LIN_YING,
    FOR_LIN_YING_ON_GAPS,
    FOR_UNPLACED_MASS,
    well_followed_threshold,
)
from gaptools._kernels.censoring import ReverseKaplanMeier
from gaptools._kernels.counting import (
    Observed,
    Orthants,
    RiskTable,
    Sample,
    count_above,
    effective_counts,
    kish,
    ratio,
)
from gaptools._kernels.lattice import Axis, Lattice, assemble

_WHY = "censoring leaves no subject at risk at those times together"
_GAPS = (
    "These pairs look like successive gaps, whose censoring depends on the gaps before. "
    "Unless the gaps are independent, use gt.lin_sun_ying or gt.via_total_times."
)


def censored_apart(data: PairedData) -> Ints:
    """The subjects whose times cannot share one censoring time."""
    times, events = data.times.T, data.events.T
    apart = (~events & exceeds(times.max(axis=0), times)).any(axis=0)
    return np.flatnonzero(apart if data.weights is None else apart & (data.weights > 0))


def _double_events(times: Floats, events: Bools, sample: Sample, axes: list[Floats]) -> Floats:
    """The effective number of subjects seen to have their first two events by each point."""
    both = np.flatnonzero(events[:, :2].all(axis=1))
    return effective_counts(list(times[both, :2].T), sample.weights_of(both), axes)


@dataclass(frozen=True, eq=False)
class PlaneChecks:
    """The `Diagnostics` of each question about parallel times, on a grid with these ``axes``."""

    data: PairedData
    sample: Sample
    margins: list[RiskTable]
    extrapolate: bool

    def surface(self, axes: list[Floats], survival: Floats) -> Diagnostics:
        """For the joint ``survival`` function."""
        corner = [at_most(t[-1], seen.time) for t, seen in zip(axes, self._seen, strict=False)]
        reached = np.logical_and.reduce(corner).any()
        nobody = np.zeros((), dtype=bool) if reached else self._at_risk(axes).nobody()
        diagnostics = self._diagnose(axes, nobody, survival)
        if self._censored_apart:
            size = self._n_jointly_uncensored(axes, self._at_risk(axes), survival)
            return replace(diagnostics, size=size)
        # With one censoring time, whoever is uncensored at the latest time is uncensored at all.
        size, cap = self._n_uncensored(axes)
        return replace(diagnostics, size=size, cap=cap)

    def path(self, axes: list[Floats], survival: Floats, given: int) -> Diagnostics:
        """For a product along a path, which needs subjects beyond the time ``given``."""
        # Before the first event, the conditional factor is 1 whoever is in the stratum.
        needed = count_at_most(self.margins[1 - given].times, axes[1 - given]) > 0
        empty = self._at_risk(axes, beyond=given).nobody() & np.expand_dims(needed, given)
        surface = self.surface(axes, survival)
        return replace(surface, unidentified=surface.unidentified | (empty & (survival != 0)))

    def single_hazard(self, axes: list[Floats], within: Floats, given: int) -> Diagnostics:
        """For the hazard among those beyond the time ``given``, who survive it as ``within``."""
        at_risk = self._at_risk(axes, beyond=given)
        size = self._n_jointly_uncensored(axes, at_risk, within)
        # Where the curve has fallen to zero, no more than the stratum was ever uncensored.
        starts = [t if k == given else np.zeros(1) for k, t in enumerate(axes)]
        whole = np.ones([len(t) for t in starts])
        cap = self._n_jointly_uncensored(starts, self._at_risk(starts, beyond=given), whole)
        diagnostics = self._diagnose(axes, at_risk.nobody(), within)
        return replace(diagnostics, size=np.minimum(size, cap), probability=within)

    def double_hazard(self, axes: list[Floats], survival: Floats) -> Diagnostics:
        """For the hazard of double failures, where this is the joint ``survival``."""
        events = _double_events(self.data.times, self.data.events, self.sample, axes)
        surface = self.surface(axes, survival)
        return replace(surface, probability=np.minimum(survival, 1), events=events)

    @cached_property
    def _seen(self) -> list[Observed]:
        columns = zip(self.data.times.T, self.data.events.T, strict=True)
        return [Observed.of(time, event, self.sample.weights) for time, event in columns]

    @cached_property
    def _censored_apart(self) -> bool:
        return len(censored_apart(self.data)) > 0

    def _at_risk(self, axes: list[Floats], beyond: int | None = None) -> Lattice:
        """Those who reach each point of a grid, and pass it in the coordinate ``beyond``."""
        lines = [
            (Axis.beyond if k == beyond else Axis.reaching)(self.data.times[:, k], t)
            for k, t in enumerate(axes)
        ]
        return Lattice(lines, self.sample.weights)

    def _n_uncensored(self, axes: list[Floats]) -> tuple[Floats, Floats]:
        """The effective number still uncensored in the first coordinate, and in the rest."""
        sizes = []
        for seen, margin, t in zip(self._seen, self.margins, axes, strict=False):
            t = np.minimum(t, seen.time.max())
            before = margin.survival[count_below(margin.times, t)]
            at_risk = partial(count_above, count_at_most(t, seen.time), len(t))
            w = seen.weights
            effective = at_risk() if w is None else kish(at_risk(w), at_risk(w**2))
            sizes.append(ratio(effective, before))
        first, *rest = np.meshgrid(*sizes, indexing="ij", sparse=True)
        return first, reduce(np.minimum, rest)

    def _n_jointly_uncensored(self, axes: list[Floats], at_risk: Lattice, S: Floats) -> Floats:
        """At most `_n_uncensored`. Those at risk are a share S of the uncensored, unless S is 0."""
        counts, (first, rest) = at_risk.counts(), self._n_uncensored(axes)
        if (w := at_risk.weights) is not None:
            counts = map(kish, counts, Lattice(at_risk.axes, w**2).counts())
        size = assemble(counts, S.shape, sums=False)
        with np.errstate(divide="ignore", invalid="ignore"):
            size /= S
        size[S <= 0] = np.inf
        np.fmin(size, rest, out=size)
        return np.fmin(size, first, out=size)

    def _diagnose(self, axes: list[Floats], nobody: Bools, S: Floats) -> Diagnostics:
        """The share at risk is S times G, so where ``nobody`` is and S is not zero, G is."""
        bias = self._bias_on_gaps(axes)
        diagnostics = Diagnostics(self.sample, self.extrapolate, why=_WHY, bias=bias, cause=_GAPS)
        if not nobody.any():
            return diagnostics
        # A zero that stands there is doubtful, if anybody was censored.
        censored = not all(seen.event.all() for seen in self._seen[: len(axes)])
        return replace(diagnostics, unidentified=nobody & (S != 0), passed=censored and nobody)

    def _bias_on_gaps(self, axes: list[Floats]) -> Floats | float:
        """For gaps, the share whose later gaps are censored too soon to say; for others, 0.

        Gaps give themselves away: after a censored one, the next is censored at zero.
        """
        first, second = self._seen[:2]
        stopped, began = ~first.event, (second.time > 0) | second.event
        if (stopped & began).any() or not first.time[stopped].any():
            return 0.0
        shares = [np.zeros(1)]
        for k, t in enumerate(axes[1:], start=1):
            lost = self.sample.weigh(np.where(self.data.events[:, k], 0.0, 1.0))
            by_then = Orthants([self.data.times[:, k]], [t]).sum(lost)
            shares.append(by_then * (t > 0) / len(self.data))
        return np.minimum(reduce(np.add.outer, shares), 1.0)


def for_lin_ying(
    censoring: ReverseKaplanMeier, axes: list[Floats], extrapolate: bool
) -> Diagnostics:
    """For a share that is divided by G at the latest of its times."""
    sample, G = censoring.sample, censoring.table.survival
    soft = bool(G[-1] >= well_followed_threshold(sample.size))
    limit = IdentifiableRange(censoring.end, closed=False, soft=soft)
    lost = reduce(np.logical_or.outer, map(limit.excludes, axes))
    passed = reduce(np.logical_or.outer, map(limit.passed, axes))
    sizes = [sample.size * G[count_at_most(censoring.times, t)] for t in axes]
    why, size = limit.why("each time"), reduce(np.minimum.outer, sizes)
    return Diagnostics(sample, extrapolate, lost, why, passed, size, needs=FOR_LIN_YING)


@dataclass(frozen=True, eq=False)
class TotalTimeChecks:
    """Follow-up limits an ``estimator`` of the total times just as it does censoring weights."""

    followup: FollowUpChecks
    estimator: str

    @property
    def _closed(self) -> bool:
        # Lin-Ying divides by G itself, so it stops short of the last censoring.
        return self.estimator != "lin_ying"

    def beyond_followup(self, total: Floats) -> Bools:
        """Where the data cannot confirm that the second event comes after a ``total`` time."""
        data = self.followup.weighted.data
        times, _, events = data._first(2)
        second = Observed.of(times[:, 1], events[:, 1], data.weights)
        # If the longest times are all events, the estimate has placed all its mass.
        end = float(second.time.max())
        left_open = at_most(end, second.time[~second.event]).any()
        return IdentifiableRange(end if left_open else np.inf, closed=self._closed).excludes(total)

    def cdf(self, axes: list[Floats]) -> Diagnostics:
        diagnostics = self.followup.at_most(axes, closed=self._closed)
        if self.estimator != "lin_ying":
            return diagnostics
        _, gaps, seen = self.followup.weighted.data._first(2)
        events = _double_events(gaps, seen, diagnostics.sample, axes)
        return replace(diagnostics, events=events, needs=FOR_LIN_YING_ON_GAPS)

    def survival(self, axes: list[Floats], unplaced: Floats, never_started: float) -> Diagnostics:
        """The estimate leaves the mass ``never_started`` with no first event in follow-up."""
        advice = "What lies beyond follow-up is counted as surviving; .unplaced(t1, t2) gives it."
        diagnostics = self.followup.above(axes, advice, closed=self._closed)
        beyond = self.followup.weighted.unseen(1)
        return replace(
            diagnostics,
            unseen=np.maximum(diagnostics.unseen, np.abs(unplaced)),
            # Lin-Ying's margin is not Kaplan-Meier, and its last few subjects can take it to zero.
            bias=max(beyond - never_started, 0.0),
            cause=f"Kaplan-Meier leaves {as_percentage(beyond)} of the first gap's mass beyond "
            f'follow-up, and "{self.estimator}" loses some of it in its tail. Use "dabrowska".',
        )

    def unplaced(self, axes: list[Floats]) -> Diagnostics:
        """This is the measure of what is unseen, so that is no reason to flag it."""
        checks, (t1, t2) = self.followup, np.ix_(*axes)
        size = checks.followup(checks.weighted.began(2), 2, whole=True).size(t2, earliest=t1)
        diagnostics = checks.until(t1 + t2, "t1 + t2", closed=self._closed)
        return replace(diagnostics, size=size, needs=FOR_UNPLACED_MASS)
