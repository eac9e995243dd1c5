"""Aalen-Johansen estimators with their influence values: mean counts, incidence and states."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.limits import FEWER_TIMES, blocks, check_size
from gaptools._base.ties import count_at_most, distinct
from gaptools._kernels.censoring import ReverseKaplanMeier, Weights
from gaptools._kernels.counting import ROUNDING, count_above, ratio
from gaptools._kernels.influence import InfluenceProcess, SamplingError
from gaptools._kernels.steps import Answer, PlainHazard, Steps
from gaptools._kernels.weighted_hazard import WeightedHazard


@dataclass(frozen=True, eq=False)
class EventCounts:
    """The weight of ``events``, of ``deaths`` and ``at_risk``, at each time of either.

    Event r befalls ``subject[r]`` at the time numbered ``step[r]``, counting from 1. Subject i
    has weight ``w[i]``, is at risk at the first ``exposure[i]`` times, and ``died`` at the last.
    """

    times: Floats
    events: Floats
    deaths: Floats
    at_risk: Floats
    subject: Ints
    step: Ints
    exposure: Ints
    died: Bools
    w: Floats

    @classmethod
    def of(cls, time: Floats, subject: Ints, end: Floats, died: Bools, w: Floats) -> "EventCounts":
        """From the ``time`` of each event, and each subject's ``end``, at which it is at risk."""
        values, place = distinct(np.concatenate([time, end]))
        events = np.bincount(place[: len(time)], w[subject], len(values))
        deaths = np.bincount(place[len(time) :], w * died, len(values))
        kept = events + deaths > 0
        step, exposure = np.split(np.cumsum(kept, dtype=np.intp)[place], [len(time)])
        at_risk = count_above(exposure, int(kept.sum()), w).astype(float)
        counts = values[kept], events[kept].astype(float), deaths[kept].astype(float), at_risk
        return cls(*counts, subject, step, exposure, died, w)


@dataclass(frozen=True, eq=False)
class MeanSteps(Steps):
    """The mean count ``after`` each of the times of ``counts``. These steps rise from 0."""

    counts: EventCounts
    after: Floats

    @classmethod
    def of(cls, counts: EventCounts) -> "MeanSteps":
        """mu(t) is the sum over u <= t of S(u-) d(u) / R(u), with S Kaplan-Meier's for death."""
        d, deaths, R = counts.events, counts.deaths, counts.at_risk
        S_before = np.cumprod(np.append(1.0, 1 - deaths / R))[:-1]
        return cls(counts, np.cumsum(S_before * d / R))

    @cached_property
    def knots(self) -> Floats:
        return self.counts.times[self.counts.events > 0]

    @cached_property
    def _process(self) -> InfluenceProcess:
        """An event adds S(u-) / R(u). A death takes away a share of the mean's later rise."""
        c, mu = self.counts, np.append(0.0, self.after)
        rise, survives = np.diff(mu), 1 - c.deaths / c.at_risk
        per_event = np.append(0.0, ratio(rise, c.events))
        per_death = np.append(0.0, ratio(1 / c.at_risk, survives * (survives > ROUNDING)))
        # While a subject is at risk, it is charged a - mu(t) b for what was expected of it.
        expected_deaths = per_death[1:] * c.deaths / c.at_risk
        a = np.append(0.0, np.cumsum(rise / c.at_risk + mu[1:] * expected_deaths))
        b = np.append(0.0, np.cumsum(expected_deaths))
        last, nothing = c.exposure, np.zeros(len(c.step))
        death = c.died * per_death[last]
        leaving = c.w * [death * mu[last] - a[last], b[last] - death, -np.ones(len(last))]
        return InfluenceProcess(
            opening=np.outer([0.0, 0.0, 1.0], c.w),
            subject=np.append(c.subject, np.arange(len(last))),
            step=np.append(c.step, last),
            changes=np.hstack([[c.w[c.subject] * per_event[c.step], nothing, nothing], leaving]),
            factors=np.array([np.ones(len(mu)), mu, mu * b - a]),
        )

    @cached_property
    def _variance(self) -> Floats:
        return self._process.variance()

    def _influence(self, steps: Ints) -> Iterator[Floats]:
        return self._process.influence(steps)

    def _variance_at(self, steps: Ints) -> Floats:
        return self._variance[steps]

    def survival(self, t: Floats) -> Answer:
        """The heights at ``t``."""
        steps = count_at_most(self.counts.times, t)
        influence, variance = partial(self._influence, steps), partial(self._variance_at, steps)
        return np.append(0.0, self.after)[steps], SamplingError(influence, variance, closed=True)

    def combined_influence(self, t: Floats, coefficients: Floats) -> Floats:
        steps, count = count_at_most(self.counts.times, t), len(self.after) + 1
        by_step = (np.bincount(steps, row, count).astype(float) for row in coefficients)
        return np.array([self._process.combined(row) for row in by_step])


@dataclass(frozen=True, eq=False)
class WeightedIncidence(Steps):
    """One minus the incidence F(t), which is the sum of S(v-) a(v) over v <= t.

    S is the product limit of ``hazard``, whose jumps h count both causes. The jumps a count only
    the events ``of_cause``.
    """

    hazard: WeightedHazard
    of_cause: Bools

    @cached_property
    def binned(self) -> bool:  # type: ignore[override]
        return self.hazard.binned

    @cached_property
    def _jumps(self) -> Floats:
        return self.hazard.jumps_of(self.of_cause)

    @cached_property
    def knots(self) -> Floats:
        return self.hazard.times[self._jumps > 0]

    @cached_property
    def _survival_before(self) -> Floats:
        return np.append(1.0, np.cumprod(1 - self.hazard.jumps))[:-1]

    @cached_property
    def _F(self) -> Floats:
        return np.append(0.0, np.cumsum(self._survival_before * self._jumps))

    @cached_property
    def _per_survivor(self) -> Floats:
        survives = 1 - self.hazard.jumps
        return ratio(1.0, survives * (survives > ROUNDING))

    def survival(self, t: Floats) -> Answer:
        stops = count_at_most(self.hazard.times, t)
        return np.maximum(1 - self._F[stops], 0), SamplingError(partial(self._influence, stops))

    def _influence(self, stops: Ints) -> Iterator[Floats]:
        """dF(t) sums S(v-) da(v) - (F(t) - F(v)) dh(v) / (1 - h(v)) over v <= t.

        Taking F(t) outside leaves two running sums, so that each jump is visited once.
        """
        hazard, F, first = self.hazard, self._F, 0
        gained, lost = np.zeros((2, 1, hazard.n))
        on_cause = self.of_cause, self._survival_before
        for part in blocks(len(stops), hazard.n):
            some, gradient = stops[part], self._per_survivor
            gained = gained[-1] + hazard.influence(F[1:] * gradient, first, some, on_cause)
            lost, first = lost[-1] + hazard.influence(gradient, first, some), int(some[-1])
            yield F[some, None] * lost - gained

    def combined_influence(self, t: Floats, coefficients: Floats) -> Floats:
        stops, F, rows = count_at_most(self.hazard.times, t), self._F, []
        for row in coefficients:
            by_step = np.bincount(stops, row, len(F))
            later: Floats = np.cumsum(by_step[:0:-1], dtype=float)[::-1]
            later_F: Floats = np.cumsum((by_step * F)[:0:-1], dtype=float)[::-1]
            gradient = (F[1:] * later - later_F) * self._per_survivor
            on_cause = self.of_cause, self._survival_before * later
            rows.append(self.hazard.influence(gradient, 0, stops[-1:], on_cause))
        return -np.concatenate(rows)


class PlainIncidence(MeanSteps):
    """One minus the mean count of an event that can happen once, until either cause ends it."""

    def survival(self, t: Floats) -> Answer:
        value, error = super().survival(t)
        assert error is not None
        return np.maximum(1 - value, 0), error.scaled(-1.0)

    def combined_influence(self, t: Floats, coefficients: Floats) -> Floats:
        return -super().combined_influence(t, coefficients)


def incidence(Y: Floats, T: Floats, ended: Bools, of_cause: Bools, W: Weights) -> Steps:
    """For the gaps T that began at Y, of which some ``ended``, and some of those ``of_cause``.

    The heights are one minus the cumulative incidence: the survival of a time that the other cause
    makes infinite.
    """
    G = W.censoring
    if not isinstance(G, ReverseKaplanMeier) or (len(G.times) and Y.any()):
        return WeightedIncidence(WeightedHazard(Y, T, ended, W, may_bin=True), of_cause)
    # All who are at risk share one weight, which cancels.
    (w, end), left = np.zeros((2, G.n)), np.zeros(G.n, dtype=bool)
    w[W.rows], end[W.rows], left[W.rows] = 1.0 if W.case is None else W.case, T, ended
    return PlainIncidence.of(EventCounts.of(T[of_cause], W.rows[of_cause], end, left, w))


@dataclass(frozen=True, eq=False)
class Transitions:
    """The ``hazards`` of the moves 0 to 1, 0 to 2 and 1 to 2, laid on one list of times."""

    hazards: tuple[PlainHazard, ...]

    @cached_property
    def _grid(self) -> tuple[Floats, list[Ints]]:
        times, place = distinct(np.concatenate([hazard.times for hazard in self.hazards]))
        return times, np.split(place, np.cumsum([len(h.times) for h in self.hazards[:2]]))

    @property
    def times(self) -> Floats:
        return self._grid[0]

    def _spread(self, values: list[Floats | Ints]) -> Floats:
        spread = np.zeros((3, len(self.times)))
        for row, place, value in zip(spread, self._grid[1], values, strict=True):
            row[place] = value
        return spread

    @cached_property
    def jumps(self) -> Floats:
        """A row for each move, and a column for each time."""
        return self._spread([hazard.jumps for hazard in self.hazards])

    @cached_property
    def at_risk(self) -> Floats:
        """The number at risk of each move when somebody makes it, if all weights are equal."""
        tables = [hazard.table for hazard in self.hazards]
        units = [1 if table.weights is None else table.weights.max(initial=1) for table in tables]
        return self._spread([t.at_risk / unit for t, unit in zip(tables, units, strict=True)])

    def influence(self, gradients: Floats) -> Floats:
        """Influence values of ``sum(gradients * jumps)``, as one row."""
        parts = zip(self.hazards, gradients, self._grid[1], strict=True)
        by_move = [h.influence(gradient[at], 0, np.array([len(at)])) for h, gradient, at in parts]
        return np.asarray(sum(by_move))


@dataclass(frozen=True, eq=False)
class StateProbabilities:
    """The probabilities of being well (row 0) and ill (row 1): at first, and after each time."""

    transitions: Transitions
    P: Floats

    @classmethod
    def starting_in(cls, start: int, transitions: Transitions) -> "StateProbabilities":
        """The row ``start`` of the product of I + dA(u) over the times u."""
        well, ill = float(start == 0), float(start == 1)
        P = [(well, ill)]
        for a01, a02, a12 in zip(*transitions.jumps.tolist(), strict=True):
            well, ill = well * (1 - a01 - a02), ill * (1 - a12) + well * a01
            P.append((well, ill))
        return cls(transitions, np.array(P).T)

    def _gradients(self, end: int, step: int) -> Floats:
        """The gradient, in the jumps, of the probability of the state ``end`` after ``step``.

        A move at u trades the probability of reaching ``end`` from one state for that from another.
        """
        (a01, a02, a12), (well, ill) = self.transitions.jumps[:, :step], self.P[:, : step + 1]
        if_well, if_ill = ((1, 0), (0, 1), (-1, -1))[end]  # The dead are all the rest.
        from_ill = if_ill * np.append(np.cumprod(1 - a12[::-1])[::-1], 1.0)[1:]
        via_illness = np.append(np.cumsum((well[:-1] * a01 * from_ill)[::-1])[::-1], 0.0)[1:]
        stays = 1 - a01 - a02
        forgone = ratio(if_well * well[-1] + via_illness, stays * (stays > ROUNDING))
        gradients = np.zeros(self.transitions.jumps.shape)
        gradients[:, :step] = well[:-1] * from_ill - forgone, -forgone, -ill[:-1] * from_ill
        return gradients

    def _influence(self, end: int, steps: Ints) -> Iterator[Floats]:
        return (self.transitions.influence(self._gradients(end, step)) for step in steps)

    def _greenwood_terms(self, end: int, step: int) -> Floats:
        """Terms whose products sum to the covariance, if the moves at each time are multinomial.

        The well first fall ill or not; those who do not then die or not.
        """
        (g01, g02, g12), (a01, a02, a12) = self._gradients(end, step), self.transitions.jumps
        dies = np.minimum(ratio(a02, 1 - a01), 1)
        gradients = np.array([g01 - g02 * dies, g02, g12])
        variances = np.array([a01 * (1 - a01), a02 * (1 - dies), a12 * (1 - a12)])
        return np.ravel(gradients * np.sqrt(ratio(variances, self.transitions.at_risk)))

    def _greenwood_variance(self, end: int, steps: Ints) -> Floats:
        visited = len(steps) * self.transitions.jumps.size
        check_size(f"The standard errors of {len(steps):,} estimates", FEWER_TIMES, visited=visited)
        return np.array([np.sum(self._greenwood_terms(end, step) ** 2) for step in steps])

    def _greenwood_covariance(self, end: int, steps: Ints) -> Floats:
        held = len(steps) * self.transitions.jumps.size
        check_size("The covariance matrix", FEWER_TIMES, held=held)
        terms = np.array([self._greenwood_terms(end, step) for step in steps])
        return np.asarray(terms @ terms.T)

    def of(self, end: int, steps: Ints) -> Floats:
        """The probability of the state ``end`` after so many of the times."""
        probability: Floats = self.P[end, steps] if end < 2 else 1 - self.P[:, steps].sum(axis=0)
        return np.clip(probability, 0, 1)

    def error(self, end: int, steps: Ints, *, greenwood: bool) -> SamplingError:
        """The sampling error of `of`. Greenwood's needs the Markov property and equal weights."""
        formulas = [self._greenwood_variance, self._greenwood_covariance] if greenwood else []
        variance, covariance = [partial(f, end, steps) for f in formulas] or (None, None)
        return SamplingError(partial(self._influence, end, steps), variance, covariance)
