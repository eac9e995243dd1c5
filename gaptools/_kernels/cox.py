"""Cox's weighted score, its root, the hazards that it predicts, and its robust variance.

Covariates ``z`` have a row for each term and a column for each row of data. Sums over risk sets
are left to `RiskSets`, so the same code serves fixed weights and weights that change with time.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.newton import inverse, maximise
from gaptools._kernels.counting import Sample, effective_size, kish, ratio
from gaptools._kernels.influence import by_group
from gaptools._kernels.risk_sets import RiskSets
from gaptools._kernels.steps import HazardSteps

_MOST_LEVERAGE = 0.99  # a unit that alone decides a term has 1, which cannot be divided out
_NEGLIGIBLE_LEVERAGE = 0.002  # an average so small changes a standard error by 0.1%


@dataclass(eq=False)
class Score:
    """U(beta), the sum over events of W (z - mean z), the mean being weighted by W exp(beta z).

    A time with d tied events, of total weight D, is taken in m steps: d for ``efron``, and 1 for
    Breslow's rule. In step j the tied events are at risk with a share 1 - j/m of their weight, and
    the baseline hazard jumps by D / m over the sum of W exp(beta z).

    A row that is not ``exposed`` adds its event, but nothing to the risk set. It is a further
    event of a subject whom another row already holds at risk at that time.
    """

    sets: RiskSets
    z: Floats
    beta: Floats
    efron: bool
    exposed: Bools | bool = True

    def __post_init__(self) -> None:
        sets, z, beta = self.sets, self.z, self.beta
        count, failed, at = len(sets.times), sets.failed, sets.failed_at
        self.risk = np.exp(beta @ z) * self.exposed
        moments = np.empty((len(z) + 1, len(self.risk)))
        moments[0] = self.risk
        np.multiply(z, self.risk, out=moments[1:])
        self.survivors = survivors = sets.totals(moments)
        tied = moments.take(failed, axis=1) * sets.failed_weight
        tied = by_group(tied, at, count) if count else survivors
        self.events = np.bincount(at, sets.failed_weight, count).astype(float)
        self.at_risk = survivors[0] + tied[0]

        self._m = np.bincount(at, minlength=count) if self.efron else np.ones(count, dtype=np.intp)
        self._first = np.cumsum(self._m) - self._m
        time = np.repeat(np.arange(count), self._m)
        self._share = 1 - (np.arange(len(time)) - self._first[time]) / self._m[time]
        sums = survivors.take(time, axis=1) + self._share * tied.take(time, axis=1)
        self._sum, self._mean = sums[0], sums[1:] / sums[0]
        self._part = (self.events / self._m)[time]
        self._jump = self._part / self._sum

        of_events = z @ np.bincount(failed, sets.failed_weight, len(self.risk))
        self.value = of_events - self._mean @ self._part
        self.log_likelihood = float(beta @ of_events - self._part @ np.log(self._sum))

    def _by_time(self, steps: Floats) -> Floats:
        if len(self._first) == steps.shape[-1]:
            return steps
        return np.add.reduceat(steps, self._first, axis=-1)

    @cached_property
    def jumps(self) -> Floats:
        """The baseline hazard's jump at each time, where z is 0."""
        return self._by_time(self._jump)

    @cached_property
    def mean(self) -> Floats:
        """The mean of z with which the events of each time are compared."""
        return self._by_time(self._mean) / self._m

    @cached_property
    def drift(self) -> Floats:
        """Minus the derivative of each jump with respect to beta: the jump times the mean z."""
        return self._by_time(self._mean * self._jump)

    @cached_property
    def jump_gradients(self) -> tuple[Floats, Floats, Floats]:
        """At fixed beta, a unit of weight changes a jump by ``-risk * lost`` if its row lives on,
        and by ``gained - risk * lost_by_tied`` if it fails. Returns gained, lost, lost_by_tied.
        """
        lost = self._jump / self._sum
        return self.jumps / self.events, self._by_time(lost), self._by_time(lost * self._share)

    def _tied_part(self, steps: Floats) -> Floats:
        """For each event, its weight times its own time's ``steps``, as far as it is at risk."""
        at_own_time = self._by_time(steps * self._share).take(self.sets.failed_at, axis=-1)
        return np.asarray(at_own_time * self.sets.failed_weight)

    def expected_sums(self, values: Floats) -> Floats:
        """Each row's weighted, expected events, times ``values``: (q, times) to (q, rows)."""
        sums = self.sets.exposures(values * self.jumps)
        own = values.take(self.sets.failed_at, axis=1) * self._tied_part(self._jump)
        for row, part in zip(sums, own, strict=True):
            row[self.sets.failed] += part
        sums *= self.risk
        return sums

    @cached_property
    def expected(self) -> Floats:
        """Each row's weighted, expected number of events."""
        return np.asarray(self.expected_sums(np.ones((1, len(self.jumps))))[0])

    def variation(self, factor: Floats | None = None) -> Floats:
        """The covariance of z in each event's risk set, summed with the weights W ``factor``."""
        part = self._part if factor is None else self._part * np.repeat(factor, self._m)
        expected = self.expected if factor is None else self.expected_sums(factor[None])
        return np.asarray((self.z * expected) @ self.z.T - (self._mean * part) @ self._mean.T)

    @cached_property
    def information(self) -> Floats:
        """Minus the derivative of U."""
        return self.variation()

    @cached_property
    def event_terms(self) -> Floats:
        """Each event's weight times the derivative of U with respect to its weight at that time."""
        sets, z = self.sets, self.z.take(self.sets.failed, axis=1)
        expected = z * self._tied_part(self._jump) - self._tied_part(self._jump * self._mean)
        observed = (z - self.mean.take(sets.failed_at, axis=1)) * sets.failed_weight
        return np.asarray(observed - self.risk[sets.failed] * expected)

    def residuals(self, contrasts: Floats, factor: Floats | float = 1.0) -> Floats:
        """Each subject's influence on ``contrasts @ U`` at fixed beta, G's part included.

        A unit of weight that lives through a time adds ``-risk * (z - mean) * jump``.
        """
        sets, whole, rows = self.sets, np.array([len(self.jumps)]), []
        for a in contrasts:
            events = a @ self.event_terms * np.broadcast_to(factor, whole)[sets.failed_at]
            gained = sets.influence(self.risk, a @ self.drift * factor, events, 0, whole)
            z = a @ self.z
            lost = sets.influence(self.risk * z, self.jumps * factor, 0 * events, 0, whole)
            rows.append(gained[0] - lost[0])
        return np.array(rows)

    def adjusting(self, tested: list[int]) -> Floats:
        """The contrasts of U that give the ``tested`` terms' score, adjusted for the others."""
        contrasts = np.eye(len(self.z))[tested]
        if others := [j for j in range(len(self.z)) if j not in tested]:
            rows = self.information[others]
            contrasts[:, others] = -(inverse(rows[:, others]) @ rows[:, tested]).T
        return contrasts


@dataclass(frozen=True, eq=False)
class Cox:
    """The ``score`` at its root, for covariates less their ``centre``.

    Coefficients marked ``infinite`` were still growing when the likelihood had stopped rising.
    """

    score: Score
    centre: Floats
    infinite: Bools

    @property
    def beta(self) -> Floats:
        return self.score.beta

    @cached_property
    def inverse_information(self) -> Floats:
        return inverse(self.score.information)

    @cached_property
    def influence(self) -> Floats:
        """Each subject's influence on beta, a row for each term."""
        with np.errstate(all="ignore" if self.infinite.any() else None):
            return self.score.residuals(self.inverse_information)


def fit_cox(sets: RiskSets, z: Floats, *, efron: bool, exposed: Bools | bool) -> Cox:
    """Solve U(beta) = 0."""
    centre = z.mean(axis=1)
    z = np.ascontiguousarray(z - centre[:, None])
    at = partial(Score, sets, z, efron=efron, exposed=exposed)
    score, infinite = maximise(at, z, float(sets.failed_weight.sum()))
    return Cox(score, centre, infinite)


def fit_without(score: Score, tested: list[int]) -> Score:
    """The score of all the terms, at the fit in which the ``tested`` coefficients are 0."""
    beta, others = np.zeros(len(score.z)), np.delete(np.arange(len(score.z)), tested)
    if len(others):
        z = score.z[others]
        beta[others] = maximise(lambda b: replace(score, z=z, beta=b), z, score.events.sum())[
            0
        ].beta
    return replace(score, beta=beta)


@dataclass(frozen=True, eq=False)
class PredictedHazard:
    """exp(beta z) times the baseline hazard of one ``stratum``."""

    cox: Cox
    z: Floats
    stratum: int = 0

    @property
    def n(self) -> int:
        return int(self.cox.influence.shape[1])

    @property
    def _own(self) -> slice:
        return slice(*self.cox.score.sets.bounds[self.stratum : self.stratum + 2])

    @property
    def _risk(self) -> float:
        return float(np.exp(np.clip(self.cox.beta @ (self.z - self.cox.centre), -300, 300)))

    @property
    def times(self) -> Floats:
        return self.cox.score.sets.times[self._own]

    @cached_property
    def jumps(self) -> Floats:
        return self._risk * self.cox.score.jumps[self._own]

    @property
    def steps(self) -> HazardSteps:
        """Survival, as exp(-hazard)."""
        return HazardSteps(self, np.exp(-np.cumsum(self.jumps)), product_limit=False)

    def influence(self, gradient: Floats, first: int, stops: Ints) -> Floats:
        """Through the weights, as for any weighted hazard; and through beta."""
        score, own = self.cox.score, self._own
        sets, every = score.sets, np.zeros(len(score.jumps))
        every[own] = gradient * self._risk
        first, stops = first + own.start, stops + own.start

        gained, lost, lost_by_tied = (every * each for each in score.jump_gradients)
        if_it_fails = (
            gained[sets.failed_at] - score.risk[sets.failed] * lost_by_tied[sets.failed_at]
        )
        direct = sets.influence(score.risk, -lost, sets.failed_weight * if_it_fails, first, stops)

        by_beta = every * (np.outer(self.z - self.cox.centre, score.jumps) - score.drift)
        so_far = np.cumsum(np.pad(by_beta, ((0, 0), (1, 0))), axis=1)
        return np.asarray(direct + (so_far[:, stops] - so_far[:, [first]]).T @ self.cox.influence)


class Informing(NamedTuple):
    """What informs one estimate: each unit's ``leverage``, and the effective number of events."""

    leverage: Floats | float
    df: float
    events: float


@dataclass(frozen=True, eq=False)
class Sandwich:
    """The robust variance of ``cox``, whose rows belong to the subjects ``subject`` of ``sample``.

    Its correction for few informative units, which are clusters or else subjects, follows Bell and
    McCaffrey (2002). The fit is treated as the Poisson regression that it resembles, with each
    row's expected number of events as its working variance. A unit pulls the fit towards itself, so
    its squared influence value is too small by the factor 1 - h, where h is its leverage. The
    degrees of freedom are Satterthwaite's.
    """

    cox: Cox
    sample: Sample
    subject: Ints

    def by_unit(self, influence: Floats) -> Floats:
        """Influence values, summed within clusters if there are any."""
        clusters = self.sample.clusters
        return influence if clusters is None else by_group(influence, clusters, clusters.max() + 1)

    @cached_property
    def se(self) -> Floats:
        return np.asarray(np.linalg.norm(self.by_unit(self.cox.influence), axis=1))

    @cached_property
    def subjects(self) -> int:
        return int(np.count_nonzero(np.bincount(self.subject)))

    @cached_property
    def _event_weights(self) -> Floats:
        sets = self.cox.score.sets
        return np.bincount(self.subject[sets.failed], sets.failed_weight).astype(float)

    @cached_property
    def events(self) -> float:
        """The effective number of subjects who have an event, however many they have."""
        return effective_size(self._event_weights)

    @property
    def subjects_with_events(self) -> int:
        return int(np.count_nonzero(self._event_weights))

    @cached_property
    def _working_model(self) -> tuple[Floats, Floats, Floats]:
        """Each row's expected events; its regressors, which are 1 and z less the means of the risk
        sets that it was in; and the inverse of their information.
        """
        score = self.cox.score
        expected = score.expected
        means = ratio(score.expected_sums(score.mean), expected)
        x = np.vstack([np.ones(len(expected)), score.z - means])
        return expected, x, inverse((x * expected) @ x.T)

    @cached_property
    def moves(self) -> Floats:
        """About how far each term moves, in standard errors, if each subject is left out."""
        expected, x, covariance = self._working_model
        by_row = expected * np.einsum("ji,ji->i", covariance @ x, x)
        leverage = np.minimum(np.bincount(self.subject, by_row, self.sample.n), _MOST_LEVERAGE)
        return ratio(np.abs(self.cox.influence) / (1 - leverage), self.se[:, None])

    def informing(self, contrast: Floats) -> Informing:
        """For the estimate ``contrast @ (log baseline hazard, beta)``."""
        expected, x, covariance = self._working_model
        unit = self.subject if self.sample.clusters is None else self.sample.clusters[self.subject]
        count = self.sample.n if self.sample.clusters is None else self.sample.clusters.max() + 1
        u = contrast @ covariance @ x
        by_row = expected * u**2
        variance, W = np.bincount(unit, by_row, count), self.cox.score.sets.failed_weight
        events = float(kish(variance.sum(), by_row @ u**2) * W.sum() / (W @ W))
        leverage: Floats | float = 0.0
        df = effective_size(variance.astype(float))
        if df * _NEGLIGIBLE_LEVERAGE < len(x):
            # Residuals have the covariance diag(variance) - pull' covariance pull, between units.
            pull = by_group(x * (expected * u), unit, count)
            fitted = np.einsum("ju,ju->u", covariance @ pull, pull)
            leverage = np.clip(ratio(fitted, variance), 0, _MOST_LEVERAGE)
            own, fitted = variance / (1 - leverage), fitted / (1 - leverage)
            shared = covariance @ (pull / (1 - leverage)) @ pull.T
            df = float(
                kish(np.sum(own - fitted), own @ (own - 2 * fitted) + np.sum(shared * shared.T))
            )
        return Informing(leverage, df, events)

    @cached_property
    def by_term(self) -> list[Informing]:
        with np.errstate(all="ignore" if self.cox.infinite.any() else None):
            return [self.informing(row) for row in np.eye(len(self.cox.beta) + 1)[1:]]

    @cached_property
    def df(self) -> Floats:
        """The degrees of freedom of each coefficient.

        By Satterthwaite's rule a sum of d squared martingale residuals has about d of them if
        events are rare, and d / 4 if nobody is censored (an exponential has kurtosis 9).
        """
        share = self.subjects_with_events / self.subjects
        most = min(self.events / (1 + 3 * share), self.sample.cluster_count - 1)
        return np.maximum(np.minimum([each.df for each in self.by_term], most), 1.0)

    @cached_property
    def corrected_se(self) -> Floats:
        """The standard errors from which confidence intervals are built."""
        parts = zip(self.by_unit(self.cox.influence), self.by_term, strict=True)
        return np.sqrt([np.sum(phi**2 / (1 - each.leverage)) for phi, each in parts])
