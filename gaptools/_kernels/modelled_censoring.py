"""Censoring weights that differ between subjects: by group, by covariates, and by stage.

Subject i has G_i(t) = exp(-r_i A_i(t)), with r_i = exp(beta z_i). A_i(t) sums the baseline jumps
a(u) over u <= t, each from the stratum that the subject is in at u: its group, and its stage,
which is the number of its events so far. Events leave first, so a censoring at the very time of
an event belongs to the stage after it.

The hazard is that of Prentice and Gloeckler (1978): a row at risk is uncensored through time u
with probability exp(-a(u) r). That is exact however many censorings are tied, where the rules of
Breslow and Efron are approximations. With no terms, exp(-a) is Kaplan-Meier's factor 1 - d / R.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.newton import MAX_STEPS, inverse, maximise
from gaptools._base.ties import count_below
from gaptools._kernels.censoring import Censoring, ReverseKaplanMeier
from gaptools._kernels.counting import ratio
from gaptools._kernels.influence import by_group
from gaptools._kernels.risk_sets import PlainRiskSets

_VAST = 300.0  # minus the logarithm of a G that counts as 0


def _score_of_event(x: Floats) -> Floats:
    """The derivative of log(1 - exp(-x)) with respect to log x. For a survivor it is -x."""
    return np.asarray(x * np.exp(-x) / -np.expm1(-x))


class GroupedLikelihood:
    """The likelihood at ``beta``, with the best baseline ``jumps`` a(u) for it.

    A time that nobody outlives is ``final``. Its jump is infinite whatever beta is, so it says
    nothing of beta, and is held as 0.
    """

    def __init__(self, sets: PlainRiskSets, z: Floats, beta: Floats) -> None:
        self.sets, self.z, self.beta, self.risk = sets, z, beta, np.exp(beta @ z)
        self._survivors = sets.totals(np.vstack([self.risk, self.risk * z]))
        self.final = self._survivors[0] <= 0
        telling = ~self.final[sets.failed_at]
        self._failed, self._at = sets.failed[telling], sets.failed_at[telling]
        w = self._w = sets.failed_weight[telling]
        self.jumps = self._best_jumps()

        x = self.jumps[self._at] * self.risk[self._failed]
        score = _score_of_event(x)
        self._gained, self._bent = w * score, w * score * (score + x - 1)
        self.value = z[:, self._failed] @ self._gained - self._survivors[1:] @ self.jumps
        self.log_likelihood = float(w @ np.log(-np.expm1(-x)) - self.jumps @ self._survivors[0])

    def _by_time(self, values: Floats) -> Floats:
        """Sums over the events of each time. Final times get 1, which is safe to divide by."""
        return np.asarray(np.bincount(self._at, values, len(self.final)) + self.final, dtype=float)

    def _best_jumps(self) -> Floats:
        """Make each time's scores sum to zero. Newton's steps approach that root from below."""
        r, w = self.risk[self._failed], self._w
        survivors = np.where(self.final, 1.0, self._survivors[0])
        a = self._by_time(w) / (survivors + self._by_time(w * r) / 2)
        for _ in range(MAX_STEPS):
            x = a[self._at] * r
            score = _score_of_event(x)
            gained, gradient = self._by_time(w * score), self._by_time(w * score * (score + x))
            step = np.log(gained / (a * survivors)) * gained / gradient * ~self.final
            a *= 1 + step
            if not np.abs(step).max(initial=0) > 1e-10:
                break
        return np.asarray(a * ~self.final)

    @cached_property
    def curvature(self) -> Floats:
        """The information on the logarithm of each jump."""
        return np.asarray(self.jumps * self._survivors[0] + self._by_time(self._bent))

    @cached_property
    def mean(self) -> Floats:
        """Minus the derivative of each best log jump with respect to beta: a mean of z."""
        sums = self.jumps * self._survivors[1:]
        if sums.size:
            sums += by_group(self.z[:, self._failed] * self._bent, self._at, len(self.jumps))
        return np.asarray(sums / self.curvature)

    @cached_property
    def information(self) -> Floats:
        """Minus the derivative of the score ``value``, as the jumps move with beta."""
        each = self.risk * self.sets.exposures(self.jumps[None])[0]
        each[self._failed] += self._bent
        return np.asarray((self.z * each) @ self.z.T - (self.mean * self.curvature) @ self.mean.T)

    def scores(self, gradients: Floats) -> Floats:
        """Each row's weighted scores for the log jumps, summed: (q, times) to (q, rows)."""
        sums = -self.risk * self.sets.exposures(gradients * self.jumps)
        sums[:, self._failed] += gradients[:, self._at] * self._gained
        return np.asarray(sums)

    def residuals(self) -> Floats:
        """Each row's weight times the derivative of ``value`` with respect to it."""
        total = self.scores(np.ones((1, len(self.jumps))))
        return np.asarray(self.z * total - self.scores(self.mean))


@dataclass(frozen=True, eq=False)
class CensoringHazard:
    """The fitted ``model``, whose rows are stays of a ``subject`` in a stratum.

    The jumps of all strata lie end to end. A "place" is a number of them passed.
    """

    model: GroupedLikelihood
    infinite: Bools
    subject: Ints
    z: Floats
    steps: int

    @cached_property
    def risk(self) -> Floats:
        return np.asarray(np.exp(self.model.beta @ self.z))

    @cached_property
    def _keys(self) -> Ints:
        sets = self.model.sets
        stratum = np.repeat(np.arange(len(sets.bounds) - 1), np.diff(sets.bounds))
        return np.asarray(stratum * (self.steps + 1) + sets.times.astype(np.intp))

    def place(self, stratum: Ints, step: Ints) -> Ints:
        """Where a stratum's jumps stand on these steps of G."""
        return np.asarray(np.searchsorted(self._keys, stratum * (self.steps + 1) + step, "right"))

    @cached_property
    def summed(self) -> Floats:
        """The sum of the finite jumps, up to each place."""
        return np.append(0.0, np.cumsum(self.model.jumps))

    @cached_property
    def finals(self) -> Ints:
        """The number of infinite jumps, up to each place."""
        return np.append(0, np.cumsum(self.model.final))

    def by_subject(self, rows: Floats) -> Floats:
        return by_group(rows, self.subject, self.z.shape[1]).astype(float, copy=False)

    @cached_property
    def on_beta(self) -> Floats:
        """Each subject's influence on beta, a row for each term."""
        if not len(self.z):
            return self.z
        return self.by_subject(inverse(self.model.information) @ self.model.residuals())


@dataclass(frozen=True, eq=False)
class ModelledCensoring(Censoring):
    """Subject i enters stage k on step ``entered[i, k]``, and is then in ``stratum[i] + k``.

    An adjoint has a column for each place, and then one for each subject.
    """

    time: Floats
    lost: Bools
    group: Ints
    stratum: Ints
    entered: Ints
    hazard: CensoringHazard

    effort = 4

    @classmethod
    def estimate(
        cls, shared: ReverseKaplanMeier, group: Ints, z: Floats, events: Floats
    ) -> "ModelledCensoring":
        """Model the censorings that ``shared`` counts. ``z`` has a row for each term.

        ``events`` has a column for each total time that opens a stage, infinite if not seen.
        """
        sample, lost, steps = shared.sample, shared.table.happened, len(shared.times)
        entered = count_below(shared.times, np.column_stack([np.zeros(sample.n), events]))
        stratum, left = group * entered.shape[1], shared.table.exposure[:, None]
        until = np.minimum(np.column_stack([entered[:, 1:], left]), left)
        subject, stage = np.nonzero(until > entered)
        sets = PlainRiskSets(
            until[subject, stage].astype(float),
            lost[subject] & (until[subject, stage] == left[subject, 0]),
            sample.weights_of(subject),
            strata=stratum[subject] + stage,
            entry=entered[subject, stage].astype(float),
        )
        if GroupedLikelihood(sets, z[:0, subject], np.zeros(0)).final.all():
            z = z[:0]  # No time has both a censoring and a survivor, so G does not depend on beta.
        z = z - (sample.weigh(z).mean(axis=1, keepdims=True))
        at, censored = partial(GroupedLikelihood, sets, z[:, subject]), sets.failed_weight.sum()
        hazard = CensoringHazard(*maximise(at, z[:, subject], censored), subject, z, steps)
        path = group, stratum, entered
        return cls(sample, shared.times, shared.end, shared.time, lost, *path, hazard)

    def during(self, gap: int) -> Self:
        return replace(self, entered=self.entered[:, :gap])

    def _stays(self, rows: Ints, step: Ints) -> Iterator[tuple[Ints, Ints]]:
        """For each stage, the places between which subjects are in it, as far as ``step``."""
        place, stages = self.hazard.place, self.entered.shape[1]
        for stage in range(stages):
            first, stratum = self.entered[rows, stage], self.stratum[rows] + stage
            if stage and np.all(step <= first):
                return
            last = step
            if stage + 1 < stages:
                leaves = self.entered[rows, stage + 1]
                # A stage that is over needs a look-up for each subject, and not for each step.
                last = leaves if np.all(step >= leaves) else np.minimum(step, leaves)
            yield place(stratum, first), place(stratum, np.maximum(last, first) if stage else last)

    def _log_weight(self, rows: Ints, stays: list[tuple[Ints, Ints]]) -> Floats:
        summed = self.hazard.summed
        return np.asarray(self.hazard.risk[rows] * sum(summed[b] - summed[a] for a, b in stays))

    def weight(self, rows: Ints, step: Ints) -> Floats:
        stays, finals = list(self._stays(rows, step)), self.hazard.finals
        log_weight = self._log_weight(rows, stays)
        positive = np.broadcast_to(log_weight < _VAST, np.broadcast(rows, step).shape)
        for first, last in stays if finals[-1] else []:
            positive = positive & (finals[last] == finals[first])
        return np.asarray(np.exp(np.minimum(log_weight, _VAST)) * positive)

    def alike(self, rows: Ints) -> Ints:
        labels = self.group[rows]
        for column in [*self.hazard.z[:, rows], *self.entered[rows, 1:].T]:
            kinds = np.unique(column, return_inverse=True)[1]
            labels = np.unique(labels * len(rows) + kinds, return_inverse=True)[1]
        return labels

    def horizon(self, rows: Ints, level: float) -> Floats:
        """A group's follow-up also ends with its longest time, unless its G is still large."""
        hazard, ends, n_uncensored = self.hazard, *self._ends_of_groups
        horizon = np.where(n_uncensored < level, ends, np.inf)[self.group[rows]]
        times = np.append(self.times[hazard.model.sets.times.astype(np.intp) - 1], np.inf)
        left = max(-np.log(level), 0) / hazard.risk[rows]
        for first, last in self._stays(rows, np.array(len(self.times))):
            falls = np.searchsorted(hazard.summed, hazard.summed[first] + left, "right")
            falls = np.minimum(falls, np.searchsorted(hazard.finals, hazard.finals[first], "right"))
            horizon = np.minimum(horizon, times[np.where(falls <= last, falls - 1, -1)])
            left = np.maximum(left - (hazard.summed[last] - hazard.summed[first]), 0)
        return horizon

    @cached_property
    def _ends_of_groups(self) -> tuple[Floats, Floats]:
        """Each group's longest time, if it has a censoring, and the share uncensored by then."""
        rows, count = np.arange(self.n)[self.sample.counted], self.group.max() + 1
        group, ends = self.group[rows], np.zeros(count)
        np.maximum.at(ends, group, self.time[rows])
        probability = ratio(1.0, self.weight(rows, self.step(ends, before=False)[group]))
        n_uncensored = np.bincount(group, self.sample.weigh(probability, rows), count) / self.n
        return np.where(np.bincount(group, self.lost[rows], count), ends, np.inf), n_uncensored

    def log_jumps(self) -> Floats:
        model, jumps = self.hazard.model, np.zeros(len(self.times))
        scaled = np.where(model.final, 1.0, model.jumps * np.quantile(self.hazard.risk, 0.9))
        np.maximum.at(jumps, model.sets.times.astype(np.intp) - 1, scaled)
        return jumps

    def adjoint(self, sums: int) -> Floats:
        return np.zeros((sums, len(self.hazard.summed) + self.n * bool(len(self.hazard.z))))

    def accumulate(
        self, adjoint: Floats, which: Ints, rows: Ints, step: Ints, terms: Floats
    ) -> None:
        def add(column: Ints, amounts: Floats) -> None:
            cell = np.broadcast_to(which * adjoint.shape[1] + column, terms.shape)
            np.add.at(adjoint.ravel(), cell.ravel(), amounts.ravel())

        stays, scaled = list(self._stays(rows, step)), terms * self.hazard.risk[rows]
        for first, last in stays:
            add(last, scaled)
            add(first, -scaled)
        if len(self.hazard.z):
            add(len(self.hazard.summed) + rows, terms * self._log_weight(rows, stays))

    def influence(self, adjoint: Floats) -> Floats:
        """log W = r A moves by r a with each log jump that it has passed, and by z log W with beta.

        A log jump moves by its score over its curvature, and by ``-mean`` with beta.
        """
        hazard, model, places = self.hazard, self.hazard.model, len(self.hazard.summed)
        integrand = np.cumsum(adjoint[:, places - 1 : 0 : -1], axis=1)[:, ::-1] * model.jumps
        influence = hazard.by_subject(model.scores(integrand / model.curvature))
        if len(hazard.z):
            gradient = adjoint[:, places:] @ hazard.z.T - integrand @ model.mean.T
            influence += gradient @ hazard.on_beta
        return influence
