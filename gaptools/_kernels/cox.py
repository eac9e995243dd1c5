"""Cox's weighted score, its root, and each row's part in it.

Covariates ``z`` have a row for each term and a column for each row of data. Sums over risk sets
are left to `RiskSets`, so the same code serves fixed weights and weights that change with time.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Protocol, TypeVar

import numpy as np

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._kernels.influence import by_group
from gaptools._kernels.risk_sets import RiskSets
from gaptools._kernels.steps import HazardSteps

MAX_STEPS = 60
_SETTLED = 1e-10  # a change in a coefficient, times its term's spread, that ends the search
_FLAT = 1e-9  # the share of its information at which a direction counts as having none


class NoInformation(ArithmeticError):
    """Within risk sets, the term ``column`` is constant, or is a combination of ``others``."""

    def __init__(self, column: int, others: list[int]) -> None:
        super().__init__(column, others)
        self.column, self.others = column, others


class Score:
    """U(beta), the sum over events of W (z - mean z), the mean being weighted by W exp(beta z).

    A time with d tied events, of total weight D, is taken in m steps: d for ``efron``, and 1 for
    Breslow's rule. In step j the tied events are at risk with a share 1 - j/m of their weight, and
    the baseline hazard jumps by D / m over the sum of W exp(beta z).

    A row that is not ``exposed`` adds its event, but nothing to the risk set. It is a further
    event of a subject whom another row already holds at risk at that time.
    """

    exposed: Bools | bool = True

    def __init__(
        self, sets: RiskSets, z: Floats, beta: Floats, *, efron: bool, exposed: Bools | bool = True
    ) -> None:
        self.sets, self.z, self.beta, self.efron, self.exposed = sets, z, beta, efron, exposed
        count, failed, at = len(sets.times), sets.failed, sets.failed_at
        self.risk = np.exp(beta @ z) * exposed
        moments = np.empty((len(z) + 1, len(self.risk)))
        moments[0] = self.risk
        np.multiply(z, self.risk, out=moments[1:])
        self.survivors = survivors = sets.totals(moments)
        tied = moments.take(failed, axis=1) * sets.failed_weight
        tied = by_group(tied, at, count) if count else survivors
        self.events = np.bincount(at, sets.failed_weight, count).astype(float)
        self.at_risk = survivors[0] + tied[0]

        self._m = np.bincount(at, minlength=count) if efron else np.ones(count, dtype=np.intp)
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

    def with_terms(self, z: Floats, beta: Floats) -> "Score":
        """The score of the same rows, for other terms or at other coefficients."""
        return Score(self.sets, z, beta, efron=self.efron, exposed=self.exposed)

    def with_ties(self, *, efron: bool) -> "Score":
        """The score at the same coefficients, by this rule for ties."""
        if efron == self.efron:
            return self
        return Score(self.sets, self.z, self.beta, efron=efron, exposed=self.exposed)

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
    converged: bool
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


def fit_cox(sets: RiskSets, z: Floats, *, efron: bool, exposed: Bools | bool = True) -> Cox:
    """Solve U(beta) = 0."""
    centre = z.mean(axis=1)
    z = np.ascontiguousarray(z - centre[:, None])
    at = partial(Score, sets, z, efron=efron, exposed=exposed)
    score, converged, infinite = maximise(at, z, float(sets.failed_weight.sum()))
    return Cox(score, centre, converged, infinite)


def fit_without(score: Score, tested: list[int]) -> Score:
    """The score of all the terms, at the fit in which the ``tested`` coefficients are 0."""
    beta, others = np.zeros(len(score.z)), np.delete(np.arange(len(score.z)), tested)
    if len(others):
        z = score.z[others]
        beta[others] = maximise(partial(score.with_terms, z), z, float(score.events.sum()))[0].beta
    return score.with_terms(score.z, beta)


class Likelihood(Protocol):
    """A concave log likelihood at ``beta``, its derivative ``value``, and minus the second."""

    beta: Floats
    value: Floats
    log_likelihood: float

    @property
    def information(self) -> Floats: ...


L = TypeVar("L", bound=Likelihood)


def maximise(at: Callable[[Floats], L], z: Floats, events: float) -> tuple[L, bool, Bools]:
    """Newton's method from 0, for centred covariates ``z`` and ``events`` of this total weight.

    Returns the likelihood where the search ended, whether it converged, and which coefficients
    are infinite.
    """
    here, none = at(np.zeros(len(z))), np.zeros(len(z), dtype=bool)
    if not len(z):
        return here, True, none
    spread = z.std(axis=1)
    _refuse_aliased(here.information, events * spread**2)
    whiten = np.linalg.inv(np.linalg.cholesky(here.information))
    for _ in range(MAX_STEPS):
        step = inverse(here.information) @ here.value
        moved = np.abs(step) * spread
        if np.linalg.eigvalsh(whiten @ here.information @ whiten.T)[0] < _FLAT:
            return here, True, moved >= 1e-3 * moved.max()
        # Nearly collinear terms leave rounding in the step, but none that the likelihood feels.
        if moved.max() < _SETTLED or step @ here.value < 1e-22 * events:
            here.beta = here.beta + step  # It is too small to be worth another pass over the rows.
            return here, True, none
        if (better := _climb(at, here, step, events)) is None:
            break
        here = better
    # The likelihood of a separated continuous term overflows before it is seen to be flat.
    vast = np.abs(here.beta) * np.ptp(z, axis=1) > 300
    return here, bool(vast.any()), vast


def _climb(at: Callable[[Floats], L], here: L, step: Floats, events: float) -> L | None:
    """Halve the step until it does not lower the likelihood."""
    floor = here.log_likelihood - 1e-12 * (abs(here.log_likelihood) + events)
    for halvings in range(30):
        with np.errstate(all="ignore"):
            trial = at(here.beta + step / 2**halvings)
            if floor <= trial.log_likelihood < np.inf and np.isfinite(trial.information).all():
                return trial
    return None


def inverse(information: Floats) -> Floats:
    """Scaled first, so that the units of the terms do not matter."""
    scale = np.sqrt(np.maximum(np.abs(np.diag(information)), 1e-150))
    outer = np.outer(scale, scale)
    return np.asarray(np.linalg.pinv(information / outer, 1e-15, hermitian=True) / outer)


def _refuse_aliased(information: Floats, full: Floats) -> None:
    """Regress each term on the earlier ones, within risk sets, and see whether any is left."""
    for j in range(len(full)):
        if information[j, j] <= _FLAT * full[j] or full[j] == 0:
            raise NoInformation(j, [])
        slopes = inverse(information[:j, :j]) @ information[:j, j]
        if information[j, j] - slopes @ information[:j, j] <= 10 * _FLAT * information[j, j]:
            size = np.abs(slopes) * np.sqrt(np.diag(information)[:j] / information[j, j])
            others: Ints = np.flatnonzero(size > 1e-3)
            raise NoInformation(j, others.tolist())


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
