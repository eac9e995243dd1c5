"""The Nelson-Aalen hazard, and the step functions behind a `Curve`, with their influence values."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaptools._base.arrays import Floats, Ints
from gaptools._base.limits import blocks
from gaptools._base.ties import count_at_most
from gaptools._kernels.counting import RiskTable, count_above, ratio
from gaptools._kernels.influence import InfluenceProcess, SamplingError, by_group

Answer: TypeAlias = tuple[Floats, SamplingError | None]


class Hazard(Protocol):
    """The jumps of a cumulative hazard, estimated from ``n`` subjects."""

    @property
    def n(self) -> int: ...

    @property
    def times(self) -> Floats: ...

    @property
    def jumps(self) -> Floats: ...

    def influence(self, gradient: Floats, first: int, stops: Ints) -> Floats:
        """Influence values of ``sum((gradient * jumps)[first:stop])``, a row for each stop."""


def jump_influence(table: RiskTable, gradient: Floats) -> Floats:
    """Influence values of ``gradient @ table.hazard``: shape (q, jumps) in, (q, subjects) out.

    A subject adds ``1 / at_risk`` to the jump at its own event, and takes
    ``hazard / at_risk`` from every jump at which it is at risk.
    """
    gained = np.zeros((len(gradient), len(table.times) + 1))
    gained[:, 1:] = gradient / table.at_risk
    lost = np.zeros_like(gained)
    np.cumsum(gained[:, 1:] * table.hazard, axis=1, out=lost[:, 1:])
    influence: Floats = gained.take(table.exposure, axis=1)
    influence *= table.happened
    influence -= lost.take(table.exposure, axis=1)
    if table.entered is not None:
        influence += lost.take(table.entered, axis=1)
    return influence if table.weights is None else influence * table.weights


@dataclass(frozen=True, eq=False)
class PlainHazard:
    """Events over numbers at risk, among the subjects ``rows`` of a sample of ``n``.

    If ``pooled``, a subject may have several of the table's times.
    """

    table: RiskTable
    rows: Ints
    n: int
    pooled: bool = False

    @classmethod
    def of_everyone(cls, table: RiskTable) -> "PlainHazard":
        """The hazard when the table's subjects are the whole sample."""
        n = len(table.happened)
        return cls(table, np.arange(n), n)

    @property
    def times(self) -> Floats:
        return self.table.times

    @property
    def jumps(self) -> Floats:
        return self.table.hazard

    @property
    def has_closed_variance(self) -> bool:
        return not self.pooled or self.table.entered is None

    def running_variance(self, gradient: Floats) -> Floats:
        """The sum of squared influence values of ``cumsum(gradient * jumps)``, from 0.

        With equal weights and no delayed entry, that is Greenwood's formula.
        """
        table, h = self.table, self.jumps
        if table.weights is None and table.entered is None and not self.pooled:
            return np.append(0.0, np.cumsum(gradient**2 * h * (1 - h) / table.at_risk))
        w = np.ones(len(table.exposure)) if table.weights is None else table.weights
        entered = np.zeros_like(table.exposure) if table.entered is None else table.entered
        gained = np.append(0.0, gradient / table.at_risk)
        lost = np.append(0.0, np.cumsum(gained[1:] * h))
        # A subject's influence is settled once it leaves. Until then it is all that was lost
        # so far, less what was ``before_entry`` it by entering late.
        before_entry = lost[entered]
        settled = w * (
            gained[table.exposure] * table.happened - lost[table.exposure] + before_entry
        )
        if self.pooled:
            opening = np.array([np.zeros(self.n), np.bincount(self.rows, w, self.n)])
            changes, factors = np.array([settled, -w]), np.array([np.ones(len(lost)), -lost])
            return InfluenceProcess(opening, self.rows, table.exposure, changes, factors).variance()
        left = np.cumsum(np.bincount(table.exposure, settled**2, len(lost)))
        staying = [
            np.append(count_above(table.exposure, len(h), v) - count_above(entered, len(h), v), 0)
            for v in (w**2, w**2 * before_entry, w**2 * before_entry**2)
        ]
        running = staying[0] * lost**2 - 2 * staying[1] * lost + staying[2]
        return np.asarray(left + np.maximum(running, 0) * (lost != 0))

    def influence(self, gradient: Floats, first: int, stops: Ints) -> Floats:
        jump, influence = np.arange(len(gradient)), np.zeros((len(stops), self.n))
        for part in blocks(len(stops), len(self.rows)):  # Pooled rows may far outnumber subjects.
            counted = (jump >= first) & (jump < stops[part, None])
            own = jump_influence(self.table, gradient * counted)
            if self.pooled:
                influence[part] = by_group(own, self.rows, self.n)
            else:
                influence[part, self.rows] = own
        return influence


class Steps(ABC):
    """A survival step function. Times passed in are distinct and ascending."""

    # Whether censorings move the function too, as they do a weighted mean of survivors.
    moves_between_events = False
    binned = False  # whether the censoring weights were evaluated on bins
    has_errors = True

    @property
    @abstractmethod
    def knots(self) -> Floats:
        """The times at which the function can fall."""

    @abstractmethod
    def survival(self, t: Floats) -> Answer: ...

    def cumulative_hazard(self, t: Floats) -> Answer:
        """Minus the logarithm of survival, where no hazard was estimated."""
        survival, error = self.survival(t)
        with np.errstate(divide="ignore"):
            value = 0.0 - np.log(np.maximum(survival, 0))
        gradient = np.where(survival > 0, -ratio(1.0, survival), np.nan)
        return value, None if error is None else error.scaled(gradient)

    def area(self, taus: Floats) -> Answer:
        """The area under a function that is constant between its knots."""
        heights, edges = self.all_heights(), np.append(0.0, self.knots)
        to_edge = np.append(0.0, np.cumsum(heights[:-1] * np.diff(edges)))
        step = np.searchsorted(self.knots, taus)
        value = to_edge[step] + heights[step] * (taus - edges[step])
        return value, SamplingError(
            partial(self._area_influence, taus)
        ) if self.has_errors else None

    def _area_influence(self, taus: Floats) -> Iterator[Floats]:
        for tau in taus:
            edges = np.append(0.0, self.knots[self.knots < tau])
            yield self.combined_influence(edges, np.diff(edges, append=tau)[None])

    def combined_influence(self, t: Floats, coefficients: Floats) -> Floats:
        """Influence values of ``coefficients @ survival(t)``, a row for each of their rows."""
        error = self.survival(t)[1]
        assert error is not None
        return error.combined(coefficients)

    def all_heights(self) -> Floats:
        """Survival before the first knot, then at each."""
        at_knots = self.survival(self.knots)[0] if len(self.knots) else np.empty(0)
        return np.concatenate([self.survival(np.zeros(1))[0], at_knots])


def binning_note(curves: Iterable[Steps]) -> str:
    """Words for the name of a result, if any curve behind it has binned weights."""
    return " (binned weights)" if any(steps.binned for steps in curves) else ""


@dataclass(frozen=True, eq=False)
class TabulatedSteps(Steps):
    """A function known only by its ``heights``: before the first of ``times``, and after each."""

    times: Floats
    heights: Floats

    has_errors = False

    @property
    def knots(self) -> Floats:
        return self.times

    def survival(self, t: Floats) -> Answer:
        return self.heights[count_at_most(self.times, t)], None


@dataclass(frozen=True, eq=False)
class HazardSteps(Steps):
    """Survival ``after`` each jump of a hazard: their product limit, or else exp(-their sum)."""

    hazard: Hazard
    after: NDArray[np.floating[Any]]
    product_limit: bool = True

    @classmethod
    def of(cls, hazard: Hazard) -> "HazardSteps":
        """The product limit of any hazard."""
        return cls(hazard, np.cumprod(1 - hazard.jumps))

    @classmethod
    def exponential(cls, hazard: Hazard) -> "HazardSteps":
        """exp(-the cumulative hazard)."""
        return cls(hazard, np.exp(-np.cumsum(hazard.jumps)), product_limit=False)

    @property
    def knots(self) -> Floats:
        return self.hazard.times

    @cached_property
    def binned(self) -> bool:  # type: ignore[override]
        return bool(getattr(self.hazard, "binned", False))

    @cached_property
    def _heights(self) -> Floats:
        return np.append(1.0, self.after)

    @cached_property
    def _log_gradient(self) -> Floats:
        """The derivative of log survival with respect to each jump."""
        jumps = self.hazard.jumps
        return -ratio(1.0, 1 - jumps) if self.product_limit else -np.ones(len(jumps))

    def survival(self, t: Floats) -> Answer:
        value = self._heights[count_at_most(self.knots, t)]
        return value, self._error_of_sum(self._log_gradient, t).scaled(value)

    def cumulative_hazard(self, t: Floats) -> Answer:
        value = np.append(0.0, np.cumsum(self.hazard.jumps))[count_at_most(self.knots, t)]
        return value, self._error_of_sum(np.ones(len(self.knots)), t)

    def all_heights(self) -> Floats:
        return self._heights

    def combined_influence(self, t: Floats, coefficients: Floats) -> Floats:
        """A jump scales the survival at every later time."""
        passed, stop = count_at_most(self.knots, t), count_at_most(self.knots, t[-1:])
        scaled = coefficients * self._heights[passed]
        later = (np.cumsum(np.bincount(passed, row, len(self._heights))[::-1]) for row in scaled)
        gradients = (self._log_gradient * sums[-2::-1] for sums in later)
        return np.concatenate([self.hazard.influence(gradient, 0, stop) for gradient in gradients])

    def _error_of_sum(self, gradient: Floats, t: Floats) -> SamplingError:
        closed = isinstance(self.hazard, PlainHazard) and self.hazard.has_closed_variance
        formula = partial(self._sum_variance, gradient, t) if closed else None
        return SamplingError(partial(self._sum_influence, gradient, t), formula, closed=closed)

    def _sum_variance(self, gradient: Floats, t: Floats) -> Floats:
        assert isinstance(self.hazard, PlainHazard)
        return self.hazard.running_variance(gradient)[count_at_most(self.knots, t)]

    def _sum_influence(self, gradient: Floats, t: Floats) -> Iterator[Floats]:
        """Influence on the sum of ``gradient * jumps`` up to each t, visiting each jump once."""
        stops = count_at_most(self.knots, t)
        first, so_far = 0, np.zeros(self.hazard.n)
        for part in blocks(len(t), self.hazard.n):
            block = self.hazard.influence(gradient, first, stops[part])
            block += so_far
            first, so_far = int(stops[part][-1]), block[-1]
            yield block


@dataclass(frozen=True, eq=False)
class RunningMinimum(Steps):
    """The least value so far, starting from 1. In large samples the variance is unchanged."""

    raw: Steps

    moves_between_events = True  # A curve needs its running minimum only if it can rise.

    @property
    def knots(self) -> Floats:
        return self.raw.knots

    @cached_property
    def _table(self) -> TabulatedSteps:
        heights = self.raw.all_heights()
        return TabulatedSteps(self.knots, np.minimum.accumulate(np.minimum(heights, 1.0)))

    def survival(self, t: Floats) -> Answer:
        return self._table.survival(t)[0], self.raw.survival(t)[1]

    def area(self, taus: Floats) -> Answer:
        return self._table.area(taus)[0], self.raw.area(taus)[1]

    def combined_influence(self, t: Floats, coefficients: Floats) -> Floats:
        return self.raw.combined_influence(t, coefficients)


def path_product(
    probability: Floats, probability_error: SamplingError, within: Sequence[Steps], t: Floats
) -> tuple[Floats, SamplingError]:
    """``probability[j] * within[j](t)``, with a row for each stratum j."""
    value = probability[:, None] * np.array([steps.survival(t)[0] for steps in within])
    return value, SamplingError(partial(_product_rule, probability, probability_error, within, t))


def _product_rule(
    probability: Floats, probability_error: SamplingError, within: Sequence[Steps], t: Floats
) -> Iterator[Floats]:
    """Adding influence values subject by subject brings in the two factors' covariance."""
    on_probability = probability_error.influence(len(probability))
    for share, on_share, steps in zip(probability, on_probability, within, strict=True):
        survival, error = steps.survival(t)
        assert error is not None
        gradient, done = np.broadcast_to(error.gradient, t.shape), 0
        for block in error.blocks():
            part = slice(done, done + len(block))
            yield share * gradient[part, None] * block + survival[part, None] * on_share
            done = part.stop
