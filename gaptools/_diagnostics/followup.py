"""How far the data can see, and through how many subjects."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from gaptools._base.arrays import Floats, Ints
from gaptools._base.limits import blocks
from gaptools._base.ties import TOLERANCE, count_at_most, count_below
from gaptools._diagnostics.identifiability import IdentifiableRange
from gaptools._diagnostics.thresholds import HARDLY_ANY_AT_RISK, positivity_threshold
from gaptools._kernels.censoring import Weights
from gaptools._kernels.counting import (
    Observed,
    Orthants,
    effective_size,
    ratio,
    risk_table,
)

_REPRESENTATIVES = 16  # subjects whose probabilities G represent a stratum's


class FollowUp(Protocol):
    """How well the subjects of a curve are followed: the diagnostics' ``size`` and ``unseen``."""

    def size(self, t: Floats) -> Floats: ...

    def unseen(self, t: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class SingleTimeFollowUp:
    """One time under independent censoring, where the number at risk tells all."""

    observed: Observed

    @cached_property
    def _product_limit(self) -> tuple[Floats, Floats]:
        seen = self.observed
        table = risk_table(seen.time, seen.event, seen.weights, entry=seen.entry)
        return table.times, table.survival

    def identifiable_range(self, *, closed: bool = True) -> IdentifiableRange:
        """Follow-up ends with the longest time, unless nobody was censored."""
        end = np.inf if self.observed.event.all() else float(self.observed.time.max())
        return IdentifiableRange(end, closed=closed, soft=bool(self._product_limit[1][-1] == 0))

    def _size(self, t: Floats) -> Floats:
        times, survival = self._product_limit
        return ratio(self.observed.effective_at_risk(t), survival[count_below(times, t)])

    def size(self, t: Floats) -> Floats:
        """Those at risk are a share S(t-) of those who would be uncensored."""
        size = self._size(np.minimum(t, self.observed.time.max(initial=0)))
        if self.observed.entry is None:
            return size
        # With delayed entry, an early event among few at risk scales all that follows.
        times = self._product_limit[0]
        least = np.minimum.accumulate(np.append(np.inf, self._size(times)))
        return np.minimum(size, least[count_at_most(times, t)])

    def unseen(self, t: Floats) -> Floats:
        """With delayed entry: roughly, the share who fail while hardly anybody is at risk."""
        seen = self.observed
        if seen.entry is None:
            return np.zeros(np.shape(t))
        edges = np.union1d(seen.entry, seen.time)
        thin = (seen.effective_at_risk(edges[1:]) < HARDLY_ANY_AT_RISK) * np.diff(edges)
        rate = seen.event.sum() / max(np.sum(seen.time - seen.entry), np.finfo(float).tiny)
        return np.asarray(-np.expm1(-rate * np.interp(t, edges, np.append(0, np.cumsum(thin)))))


@dataclass(frozen=True, eq=False)
class GapFollowUp:
    """The subjects ``W``, whose gap began at the ascending total times ``start``.

    They represent a population whose gaps may begin as late as ``latest``; ``never()`` is the
    share of the whole sample that was not seen to begin. If the population is the ``whole``
    sample, as for a joint probability, all others count as seen. G itself is known only through
    a handful of subjects after ``sparse_from``.
    """

    W: Weights
    start: Floats
    never: Callable[[], float]
    latest: float = np.inf
    whole: bool = False
    sparse_from: float = np.inf

    @cached_property
    def _mass(self) -> Floats:
        """The share of the whole sample for which each subject stands."""
        return self.W.on(self.W.step(self.start, before=True)) / self.W.censoring.n

    @property
    def _mass_represented(self) -> Floats:
        """The share that goes unseen once a subject's G is near zero."""
        return self._mass

    @cached_property
    def _population(self) -> float:
        return 1.0 if self.whole else float(self._mass.sum() + self.never_by(self.latest))

    @cached_property
    def _uncensored_size(self) -> float:
        if self.whole:
            return self.W.censoring.sample.size
        case, seen = self.W.case, self._mass.sum() * self.W.censoring.n
        return float(seen if case is None else effective_size(case) * ratio(seen, case.sum()))

    @cached_property
    def _horizon(self) -> Floats:
        """The total time after which G is near zero, for all subjects or for each."""
        horizon = self.W.censoring.horizon(self.W.rows, positivity_threshold(self._uncensored_size))
        last = np.minimum(horizon, min(self.W.censoring.end, self.sparse_from))
        return np.asarray(last * (1 + 4 * TOLERANCE))

    def never_by(self, latest: Floats | float) -> Floats:
        """Those not seen to begin, where the bound ``latest`` is late enough to take them in."""
        horizon = self._horizon
        if horizon.ndim:
            horizon = np.asarray(np.median(horizon) if horizon.size else 0.0)
        late = np.greater(latest, horizon)
        return late * self.never() if late.any() else np.zeros(())

    @cached_property
    def _representatives(self) -> Ints:
        so_far = np.cumsum(self._mass)
        shares = (np.arange(_REPRESENTATIVES) + 0.5) / _REPRESENTATIVES
        return np.asarray(np.searchsorted(so_far, so_far[-1] * shares))

    def size(
        self, t: Floats, earliest: Floats | float = 0.0, latest: Floats | float = np.inf
    ) -> Floats:
        """The effective number still uncensored after ``t``, with starts kept within bounds."""
        censoring, n_uncensored = (
            self.W.censoring,
            np.zeros(np.broadcast(t, earliest, latest).shape),
        )
        for part in blocks(_REPRESENTATIVES if len(self.W) else 0, n_uncensored.size):
            some = self._representatives[part].reshape(-1, *[1] * n_uncensored.ndim)
            step = censoring.step(np.clip(self.start[some], earliest, latest) + t, before=True)
            n_uncensored += ratio(1.0, censoring.weight(self.W.rows[some], step)).sum(axis=0)
        return n_uncensored * self._uncensored_size / _REPRESENTATIVES

    def unseen(self, t: Floats) -> Floats:
        """The share of the population whose gap cannot be followed for as long as ``t``."""
        return self.unseen_among([], [t]) + ratio(self.never_by(self.latest), self._population)

    def unseen_among(self, earlier: list[Floats], axes: list[Floats]) -> Floats:
        """`unseen` on the last axis, among those whose ``earlier`` gaps were seen in bounds."""
        seen_for = self._horizon - self.start
        rows = np.flatnonzero(seen_for < axes[-1].max())
        if not len(rows):
            return np.zeros([len(axis) for axis in axes])
        t = np.sort(axes[-1])
        times = [*(column[rows] for column in earlier), np.maximum(seen_for[rows], 0)]
        mass = Orthants(times, [*axes[:-1], t]).sum(self._mass_represented[rows])
        return ratio(mass[..., t.searchsorted(axes[-1])], self._population)
