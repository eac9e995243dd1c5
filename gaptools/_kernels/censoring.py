"""Censoring weights 1 / G, sample means under them, and what estimating G adds to their error."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, Self

import numpy as np

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.limits import ROUND_THE_TIMES, blocks, check_size
from gaptools._base.ties import BucketedSearch, at_most, distinct
from gaptools._kernels.counting import Orthants, RiskTable, Sample, count_above, ratio, risk_table
from gaptools._kernels.influence import SamplingError
from gaptools._kernels.steps import Answer, HazardSteps, Steps, jump_influence


@dataclass(frozen=True, eq=False)
class Censoring(ABC):
    """Each subject's estimated probability G of remaining uncensored, with steps at ``times``.

    "Step j" is the stretch of time after j of those. Nothing is known of G after ``end``.

    To find the influence through G, a kernel uses `accumulate` to add each weighted term of a sum
    to that sum's row of an `adjoint`, which holds its derivatives with respect to log(1 / G).
    Adjoints are linear, so they can be added and scaled as their sums are.
    """

    sample: Sample
    times: Floats
    end: float

    effort: ClassVar[int] = 1  # the relative cost of looking up a weight and booking it

    @property
    def n(self) -> int:
        return self.sample.n

    def step(self, t: Floats, *, before: bool) -> Ints:
        """The step that gives G(t-) if ``before``, and G(t) if not."""
        return self._searches[before].count(t)

    @cached_property
    def _searches(self) -> dict[bool, BucketedSearch]:
        return {before: BucketedSearch(self.times, below=before) for before in (False, True)}

    def during(self, gap: int) -> Self:
        """G as it would be if the gap with this number never ended."""
        return self

    @abstractmethod
    def weight(self, rows: Ints, step: Ints) -> Floats:
        """1 / G for subjects on steps, which broadcast. Where G is 0 the weight is 0."""

    @abstractmethod
    def alike(self, rows: Ints) -> Ints | None:
        """Labels such that subjects with one label and one start share their later weights.

        None says that a start is enough.
        """

    @abstractmethod
    def horizon(self, rows: Ints, level: float) -> Floats | float:
        """The time at which each subject's G falls below ``level``; infinite if it never does."""

    @abstractmethod
    def log_jumps(self) -> Floats:
        """How far log G falls at each of its times; under a model, for those often censored."""

    @abstractmethod
    def adjoint(self, sums: int) -> Floats:
        """Zeros, with a row for each of some weighted sums."""

    @abstractmethod
    def accumulate(
        self, adjoint: Floats, which: Ints, rows: Ints, step: Ints, terms: Floats
    ) -> None:
        """Enter ``terms``, weighted by ``weight(rows, step)``, under the sums ``which``.

        The other arrays broadcast to the shape of ``terms``.
        """

    @abstractmethod
    def influence(self, adjoint: Floats) -> Floats:
        """Each subject's influence on the sums through G alone, a row for each sum."""

    def total_influence(self, adjoint: Floats, rows: Ints, own: Floats) -> Floats:
        """`influence`, plus the ``own`` terms that the subjects ``rows`` have in each sum."""
        # Indexing the columns of a few long rows would be several times slower than this.
        total, cell = self.influence(adjoint).ravel(), np.arange(len(own))[:, None] * self.n + rows
        np.add.at(total, cell.ravel(), own.ravel())
        return total.reshape(len(own), self.n)

    def integral(self, rows: Ints, start: Floats, stop: Floats) -> tuple[Floats, Floats]:
        """Each subject's case weight times its integral of 1 / G, and the adjoint of their sum."""
        edges = np.concatenate([[0.0], self.times, [np.inf]])
        first, last = self.step(start, before=False), self.step(stop, before=False)
        widest = int(np.max(last - first, initial=0)) + 1
        check_size("The restricted mean", ROUND_THE_TIMES, visited=len(rows) * widest * self.effort)
        terms, adjoint = np.empty(len(rows)), self.adjoint(1)
        for part in blocks(len(rows), widest + 1):
            passed = np.minimum(first[part, None] + np.arange(widest + 1), len(edges) - 1)
            step = np.minimum(passed[:, :-1], len(self.times))
            spent = np.diff(np.clip(edges[passed], start[part, None], stop[part, None]))
            cells = self.sample.weigh((spent * self.weight(rows[part, None], step)).T, rows[part]).T
            self.accumulate(adjoint, np.zeros(1, dtype=np.intp), rows[part, None], step, cells)
            terms[part] = cells.sum(axis=1)
        return terms, adjoint


@dataclass(frozen=True, eq=False)
class ReverseKaplanMeier(Censoring):
    """One G for everybody, from the observed ``time``. An adjoint has a column for each step."""

    time: Floats
    table: RiskTable

    @classmethod
    def estimate(cls, time: Floats, censored: Bools, sample: Sample) -> "ReverseKaplanMeier":
        """Follow-up ends with the longest time, be it an event, unless nobody was censored."""
        table = risk_table(time, censored, sample.weights, others_leave_first=True)
        end = float(time[sample.counted].max()) if len(table.times) else np.inf
        return cls(sample, table.times, end, time, table)

    @cached_property
    def _weights(self) -> Floats:
        return ratio(1.0, self.table.survival)

    def weight(self, rows: Ints, step: Ints) -> Floats:
        return self._weights.take(step)

    def alike(self, rows: Ints) -> None:
        return None

    def horizon(self, rows: Ints, level: float) -> float:
        return float(np.append(self.times, np.inf)[np.sum(self.table.survival[1:] >= level)])

    def log_jumps(self) -> Floats:
        return -np.log1p(-np.minimum(self.table.hazard, 0.5))

    def adjoint(self, sums: int) -> Floats:
        return np.zeros((sums, len(self._weights)))

    def accumulate(
        self, adjoint: Floats, which: Ints, rows: Ints, step: Ints, terms: Floats
    ) -> None:
        cell = np.broadcast_to(which * adjoint.shape[1] + step, terms.shape)
        np.add.at(adjoint.ravel(), cell.ravel(), terms.ravel())

    def integrand(self, adjoint: Floats) -> Floats:
        """For each jump of G, the part of a weighted sum whose weights include that jump."""
        return np.cumsum(adjoint[:, :0:-1], axis=1)[:, ::-1]

    def influence(self, adjoint: Floats) -> Floats:
        """A weight is a product of factors 1 / (1 - h), each the derivative of its logarithm."""
        gradient = self.integrand(adjoint) * ratio(1.0, 1 - self.table.hazard)
        return jump_influence(self.table, gradient)

    def integral(self, rows: Ints, start: Floats, stop: Floats) -> tuple[Floats, Floats]:
        edges, w = np.append(0.0, self.times), self.sample.weigh(np.ones(len(rows)), rows)
        widths = np.append(np.diff(edges), 0.0)
        up_to_edge = np.cumsum(widths * self._weights) - widths * self._weights

        def from_zero(end: Floats) -> tuple[Floats, Floats]:
            step = self.step(end, before=False)
            rest = end - edges[step]
            spent = count_above(step, len(edges), w) * widths
            spent += np.bincount(step, w * rest, len(edges))
            return w * (up_to_edge[step] + rest * self._weights[step]), spent * self._weights

        (later, later_adjoint), (sooner, sooner_adjoint) = from_zero(stop), from_zero(start)
        return later - sooner, (later_adjoint - sooner_adjoint)[None]


@dataclass(frozen=True, eq=False)
class Weights:
    """The weights W = w / G of the subjects ``rows``. Indexing picks some of those subjects.

    With ``exact``, being seen at time y has the probability G(y-); the papers print G(y). A
    subject's weight stops growing on its ``last`` step, if it has one: a death settles its fate for
    good.
    """

    censoring: Censoring
    rows: Ints
    exact: bool = True
    last: Ints | None = None

    def __getitem__(self, keep: Bools | Ints) -> "Weights":
        last = None if self.last is None else self.last[keep]
        return replace(self, rows=self.rows[keep], last=last)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def case(self) -> Floats | None:
        """The case weights w, unless they are all equal."""
        return self.censoring.sample.weights_of(self.rows)

    def step(self, time: Floats, *, before: bool) -> Ints:
        step = self.censoring.step(time, before=before)
        return step if self.last is None else np.minimum(step, self.last)

    def on(self, step: Ints) -> Floats:
        """W on these steps, whose last axis runs over the subjects."""
        return self.censoring.sample.weigh(self.censoring.weight(self.rows, step), self.rows)


@dataclass(frozen=True, eq=False)
class WeightedMeans:
    """Several means over all n subjects, to which only the subjects ``rows`` add anything.

    ``terms[q, i]`` is what subject ``rows[i]`` adds to sum q. ``accumulate`` gives the sums'
    adjoint (see `Censoring`), which only standard errors need.
    """

    censoring: Censoring
    rows: Ints
    terms: Floats
    accumulate: Callable[[], Floats]

    @cached_property
    def adjoint(self) -> Floats:
        return self.accumulate()

    @cached_property
    def value(self) -> Floats:
        return np.asarray(self.terms.sum(axis=1) / self.censoring.n)

    def __add__(self, other: "WeightedMeans") -> "WeightedMeans":
        terms = self.terms + other.terms
        return replace(self, terms=terms, accumulate=lambda: self.adjoint + other.adjoint)

    def __sub__(self, other: "WeightedMeans") -> "WeightedMeans":
        terms = self.terms - other.terms
        return replace(self, terms=terms, accumulate=lambda: self.adjoint - other.adjoint)

    def __mul__(self, factor: Floats | float) -> "WeightedMeans":
        column = np.reshape(factor, (-1, 1))
        return replace(self, terms=self.terms * column, accumulate=lambda: self.adjoint * column)

    def influence(self) -> Floats:
        """Each subject's own term less the mean, plus its influence through G, over n."""
        influence = self.censoring.total_influence(self.adjoint, self.rows, self.terms)
        influence -= self.censoring.sample.weigh(self.value[:, None])
        influence /= self.censoring.n
        return influence


def influence_of(means: Callable[[], Iterable[WeightedMeans]]) -> Iterator[Floats]:
    """The influence values of means that are computed a block at a time."""
    return (block.influence() for block in means())


def error_of_means(means: Callable[..., Iterable[WeightedMeans]], *arguments: Any) -> SamplingError:
    """The sampling error of the blocks that ``means(*arguments)`` yields."""
    return SamplingError(partial(influence_of, partial(means, *arguments)))


def weighted_mean(counted: Bools | Floats, W: Weights, *, seen_at: Floats) -> WeightedMeans:
    """The mean of ``counted / G(seen_at-)``, for what is settled by an event at that time.

    ``counted`` has a column for each subject of ``W``, and may have a row for each of several
    means.
    """
    return mean_on_steps(counted, W, W.step(seen_at, before=W.exact))


def mean_on_steps(
    counted: Bools | Floats, W: Weights, step: Ints, adjoint_step: Ints | None = None
) -> WeightedMeans:
    """Means of ``counted * W``, with G read on ``step``. The adjoint may use other steps."""
    terms = np.atleast_2d(counted * W.on(step))
    steps = step if adjoint_step is None else adjoint_step

    def accumulate() -> Floats:
        adjoint, which = W.censoring.adjoint(len(terms)), np.arange(len(terms))[:, None]
        W.censoring.accumulate(adjoint, which, W.rows, steps, terms)
        return adjoint

    return WeightedMeans(W.censoring, W.rows, terms, accumulate)


@dataclass(frozen=True, eq=False)
class WeightedEvents(Steps):
    """Kaplan-Meier as weights: 1 - S(t) is the sum of delta I(T <= t) / G(T-), over n.

    Where it ``equals`` a product limit, it borrows that variance.
    """

    time: Floats
    event: Bools
    W: Weights
    equals: HazardSteps | None = None

    @cached_property
    def _mass(self) -> Floats:
        events = weighted_mean(self.event, self.W, seen_at=self.time)
        return np.asarray(events.terms[0] / self.W.censoring.n)

    @cached_property
    def knots(self) -> Floats:
        counted = self.event if self.W.case is None else self.event & (self.W.case > 0)
        return distinct(self.time[counted])[0]

    def by(self, t: Floats) -> Iterator[WeightedMeans]:
        for part in blocks(len(t), self.W.censoring.n):
            counted = self.event & at_most(self.time, t[part, None])
            yield weighted_mean(counted, self.W, seen_at=self.time)

    def cdf(self, t: Floats) -> Floats:
        return Orthants([self.time], [t]).sum(self._mass)

    def survival(self, t: Floats) -> Answer:
        own = error_of_means(self.by, t).scaled(-1.0)
        return 1 - self.cdf(t), own if self.equals is None else self.equals.survival(t)[1]

    def _time_lost(self, taus: Floats) -> Iterator[WeightedMeans]:
        for part in blocks(len(taus), len(self.time)):
            lost = self.event * np.maximum(taus[part, None] - self.time, 0)
            yield weighted_mean(lost, self.W, seen_at=self.time)

    def area(self, taus: Floats) -> Answer:
        return super().area(taus)[0], error_of_means(self._time_lost, taus).scaled(-1.0)
