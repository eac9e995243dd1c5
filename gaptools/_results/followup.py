"""How far the data can see, and through how many subjects."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.limits import blocks
from gaptools._base.ties import TOLERANCE, at_most, count_at_most, count_below, exceeds
from gaptools._kernels.censoring import Weights
from gaptools._kernels.counting import Orthants, effective_counts, ratio, risk_table
from gaptools._kernels.sample import effective_size
from gaptools._results.guard import FEW_SUBJECTS, thin_level

_DELEGATES = 16  # subjects whose chances of being followed stand for a stratum's


@dataclass(frozen=True)
class Reach:
    """A gap that may begin as late as ``start`` can be followed until total time ``end``.

    ``closed`` says whether the end itself is in reach: weights 1 / G(t-) exist there, and
    weights 1 / G(t) do not. If ``empty`` names a stratum, nothing is in reach.

    If the longest time is an event, an estimate has nowhere left to fall. The end is then
    ``soft``, and values past it stand, for a curve that is zero, or if many were still followed.
    """

    end: float = np.inf
    start: float = 0.0
    closed: bool = True
    empty: str = ""
    soft: bool = False

    @property
    def limit(self) -> float:
        """The longest gap in reach."""
        if self.empty:
            return 0.0
        return np.inf if np.isinf(self.end) else max(self.end - self.start, 0.0)

    def passed(self, t: Floats) -> Bools:
        """Where a time is out of reach."""
        if self.empty or np.isinf(self.end):
            return np.full(np.shape(t), bool(self.empty))
        total = self.start + t
        return exceeds(total, self.end) if self.closed else at_most(self.end, total)

    def hides(self, t: Floats) -> Bools:
        """Where there is no value to give."""
        return self.passed(t) & (not self.soft or bool(self.empty))

    def why(self, total: str = "") -> str:
        """The reason for a NaN. ``total`` is the sum of the times asked, such as "t1 + t2"."""
        if self.empty:
            return f"the stratum {self.empty} is empty"
        bound = "at most" if self.closed else "below"
        ends = f"follow-up ends at {self.end:.6g}"
        if total or self.start == 0:
            return f"{ends}, so {total or 't'} must be {bound} that"
        if self.limit == 0:
            return f"{ends}, and this gap may begin as late as {self.start:.6g}"
        return (
            f"{ends} and this gap may begin as late as {self.start:.6g}, "
            f"so t must be {bound} {self.limit:.6g}"
        )


@dataclass(frozen=True, eq=False)
class Observed:
    """The observed times behind a curve, of subjects with positive ``weights``."""

    time: Floats
    event: Bools
    weights: Floats | None = None
    entry: Floats | None = None

    @classmethod
    def of(
        cls, time: Floats, event: Bools, weights: Floats | None, entry: Floats | None = None
    ) -> "Observed":
        """Leaving out subjects of weight zero."""
        if weights is None:
            return cls(time, event, None, entry)
        kept = weights > 0
        return cls(time[kept], event[kept], weights[kept], None if entry is None else entry[kept])

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def event_times(self) -> Floats:
        """The time of every event, in order."""
        return np.sort(self.time[self.event])

    @cached_property
    def _leaving(self) -> "_Tails":
        return _Tails(self.time, self.weights)

    @cached_property
    def _entering(self) -> "_Tails":
        assert self.entry is not None
        return _Tails(np.where(self.entry > 0, self.entry, -1.0), self.weights)

    def _at_risk(self, t: Floats, power: int) -> Floats:
        total = self._leaving.from_(t, power)
        return total if self.entry is None else total - self._entering.from_(t, power)

    def at_risk(self, t: Floats) -> Ints:
        """How many subjects are at risk, whatever their weights."""
        return self._at_risk(t, 0).astype(np.intp)

    def weight_at_risk(self, t: Floats) -> Floats:
        return self._at_risk(t, 1)

    def effective_at_risk(self, t: Floats) -> Floats:
        if self.weights is None:
            return self._at_risk(t, 0)
        effective = ratio(self._at_risk(t, 1) ** 2, self._at_risk(t, 2))
        return np.clip(effective, 0, self._at_risk(t, 0))

    def effective_events(self, t: Floats) -> Floats:
        """The events by each time, less an allowance for unequal weights."""
        if self.weights is None:
            return count_at_most(self.event_times, t).astype(float)
        return effective_counts([self.time[self.event]], self.weights[self.event], [t])


class _Tails:
    """Sums of a power of the weights, over the times at or after a given one."""

    def __init__(self, times: Floats, weights: Floats | None) -> None:
        self._sums: dict[int, Floats] = {}
        if weights is None:
            self._ordered = np.sort(times)
            return
        order = np.argsort(times)
        self._ordered = times[order]
        for power in (1, 2):
            self._sums[power] = np.append(np.cumsum(weights[order][::-1] ** power)[::-1], 0.0)

    def from_(self, t: Floats, power: int) -> Floats:
        before = count_below(self._ordered, t)
        if power in self._sums:
            return self._sums[power][before]
        return np.asarray(len(self._ordered) - before, dtype=float)


class Followed(Protocol):
    """How well the subjects of a curve are followed: the guard's ``size`` and ``unseen``."""

    def size(self, t: Floats) -> Floats: ...

    def unseen(self, t: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class FollowedDirectly:
    """One time under independent censoring, where the number at risk tells all."""

    observed: Observed

    @cached_property
    def _product_limit(self) -> tuple[Floats, Floats]:
        seen = self.observed
        table = risk_table(seen.time, seen.event, seen.weights, entry=seen.entry)
        return table.times, table.survival

    def _size(self, t: Floats) -> Floats:
        times, survival = self._product_limit
        return ratio(self.observed.effective_at_risk(t), survival[count_below(times, t)])

    def size(self, t: Floats) -> Floats:
        """Those at risk are a share S(t-) of those whom censoring would have spared."""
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
        thin = (seen.effective_at_risk(edges[1:]) < FEW_SUBJECTS / 4) * np.diff(edges)
        rate = seen.event.sum() / max(np.sum(seen.time - seen.entry), np.finfo(float).tiny)
        return np.asarray(-np.expm1(-rate * np.interp(t, edges, np.append(0, np.cumsum(thin)))))


@dataclass(frozen=True, eq=False)
class FollowedFromStart:
    """The subjects ``W``, whose gap began at the ascending total times ``start``.

    They stand for a population whose gaps may begin as late as ``latest``; ``never()`` is the
    share of the whole sample that was not seen to begin. If the population is the ``whole``
    sample, as for a joint probability, all others count as seen. G itself is known only through
    a handful of subjects after ``thin_from``.
    """

    W: Weights
    start: Floats
    never: Callable[[], float]
    latest: float = np.inf
    whole: bool = False
    thin_from: float = np.inf

    @cached_property
    def _mass(self) -> Floats:
        """The share of the whole sample for which each subject stands."""
        return self.W.on(self.W.step(self.start, before=True)) / self.W.censoring.n

    @property
    def _at_stake(self) -> Floats:
        """The share that is in doubt once a subject's follow-up is thin."""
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
        """The total time after which follow-up is thin, for all subjects or for each."""
        horizon = self.W.censoring.horizon(self.W.rows, thin_level(self._uncensored_size))
        last = np.minimum(horizon, min(self.W.censoring.end, self.thin_from))
        return np.asarray(last * (1 + 4 * TOLERANCE))

    def never_by(self, latest: Floats | float) -> Floats:
        """Those not seen to begin, where the bound ``latest`` is late enough to take them in."""
        horizon = self._horizon
        if horizon.ndim:
            horizon = np.asarray(np.median(horizon) if horizon.size else 0.0)
        late = np.greater(latest, horizon)
        return late * self.never() if late.any() else np.zeros(())

    @cached_property
    def _delegates(self) -> Ints:
        so_far = np.cumsum(self._mass)
        shares = (np.arange(_DELEGATES) + 0.5) / _DELEGATES
        return np.asarray(np.searchsorted(so_far, so_far[-1] * shares))

    def size(
        self, t: Floats, earliest: Floats | float = 0.0, latest: Floats | float = np.inf
    ) -> Floats:
        """The effective number whom censoring spares for ``t``, with starts kept within bounds."""
        censoring, spared = self.W.censoring, np.zeros(np.broadcast(t, earliest, latest).shape)
        for part in blocks(_DELEGATES if len(self.W) else 0, spared.size):
            some = self._delegates[part].reshape(-1, *[1] * spared.ndim)
            step = censoring.step(np.clip(self.start[some], earliest, latest) + t, before=True)
            spared += ratio(1.0, censoring.weight(self.W.rows[some], step)).sum(axis=0)
        return spared * self._uncensored_size / _DELEGATES

    def unseen(self, t: Floats) -> Floats:
        """The share of the population whose gap cannot be watched for as long as ``t``."""
        return self.unseen_among([], [t]) + ratio(self.never_by(self.latest), self._population)

    def unseen_among(self, earlier: list[Floats], axes: list[Floats]) -> Floats:
        """`unseen` on the last axis, among those whose ``earlier`` gaps were seen in bounds."""
        seen_for = self._horizon - self.start
        rows = np.flatnonzero(seen_for < axes[-1].max())
        if not len(rows):
            return np.zeros([len(axis) for axis in axes])
        t = np.sort(axes[-1])
        times = [*(column[rows] for column in earlier), np.maximum(seen_for[rows], 0)]
        mass = Orthants(times, [*axes[:-1], t]).sum(self._at_stake[rows])
        return ratio(mass[..., t.searchsorted(axes[-1])], self._population)
