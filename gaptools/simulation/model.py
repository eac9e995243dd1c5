"""What every model offers, worked out from its joint survival function and its sampler."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from gaptools._base.arrays import Floats, Seed
from gaptools._base.errors import DataError
from gaptools._base.parallel import generator, positive_count
from gaptools._base.ties import at_most
from gaptools._data import GapData, PairedData
from gaptools.simulation._checks import numbers, require, whole_part
from gaptools.simulation.censoring import Exponential, Uniform, draw_censoring
from gaptools.simulation.truth import TrueCurve

# Every gap exceeds this, a zero gap included.
_BELOW_ALL = -1.0
_INTEGRATION_CELLS = 2000

# The range (low, high] of a gap, where None is no upper limit.
_Range = tuple[Floats | float, Floats | float | None]


class Model(ABC):
    """A joint distribution of successive gaps: its true functions, and synthetic samples from it.

    The questions have the names and the outer grids of the fits, so a truth and its estimate
    line up. :class:`Gumbel`, :class:`Clayton` and :class:`PositiveStable` are models.

    Examples
    --------
    >>> import gaptools as gt
    >>> model = gt.simulation.Clayton(tau=0.5)
    >>> model.cdf([1, 2], [1, 2, 3]).shape
    (2, 3)
    >>> model.given_at_most(1).survival([0.5, 1]).round(3).tolist()
    [0.435, 0.156]
    >>> len(model.sample(50, gt.simulation.Uniform(4), seed=1))
    50
    """

    _whole_numbers = False

    @property
    @abstractmethod
    def n_gaps(self) -> int:
        """The number of gaps."""

    @abstractmethod
    def _survival(self, *t: Floats) -> Floats:
        """P(every gap exceeds its time), broadcasting; a time may be negative or infinite."""

    @abstractmethod
    def _draw(self, n: int, rng: np.random.Generator) -> Floats:
        """Uncensored gaps, one row a subject."""

    def _recorded(self, times: Floats) -> Floats:
        """Censoring times on the scale on which the gaps are recorded."""
        return times

    def survival(self, *t: ArrayLike) -> Floats:
        """P(T1 > t1, T2 > t2, ...) on the outer grid of the times. A scalar drops its axis.

        Examples
        --------
        >>> import gaptools as gt
        >>> gt.simulation.Gumbel(theta=0).survival([0, 1], 1).round(3).tolist()
        [0.368, 0.135]
        """
        return self._probability([(axis, None) for axis in self._grid(t)])

    def cdf(self, *t: ArrayLike) -> Floats:
        """P(T1 <= t1, T2 <= t2, ...) on the outer grid of the times. A scalar drops its axis.

        Examples
        --------
        >>> import gaptools as gt
        >>> gt.simulation.Gumbel(theta=1).cdf(0.2231, [0.2231, 0.5108]).round(3).tolist()
        [0.066, 0.118]
        """
        return self._probability([(_BELOW_ALL, axis) for axis in self._grid(t)])

    def marginal(self, gap: int) -> TrueCurve:
        """The distribution of one gap, counted from 1, whatever the others are.

        Examples
        --------
        >>> import gaptools as gt
        >>> round(float(gt.simulation.Clayton(tau=0.5).marginal(2).survival(1)), 3)
        0.368
        """
        self._require_gap(gap, first=1)
        return self._curve([(_BELOW_ALL, None)] * (gap - 1))

    def given_at_most(self, t: float, *, gap: int = 2) -> TrueCurve:
        """The second or third gap's distribution, given that the event before it came by ``t``.

        Examples
        --------
        >>> import gaptools as gt
        >>> model = gt.simulation.Gumbel(theta=1)
        >>> round(float(model.given_at_most(0.5108).cdf(0.2231)), 3)
        0.296
        """
        return self.given_between(-np.inf, np.inf, gap=gap, total_at_most=t)

    def given_above(self, t1: float) -> TrueCurve:
        """The distribution of the second gap given T1 > t1.

        Examples
        --------
        >>> import gaptools as gt
        >>> model = gt.simulation.PositiveStable(alpha=0.5)
        >>> round(float(model.given_above(1).survival(3)), 3)
        0.368
        """
        return self.given_between(t1, np.inf)

    def given_between(
        self, a: float, b: float, *, gap: int = 2, total_at_most: float = np.inf
    ) -> TrueCurve:
        """The distribution of a later gap given a < T1 <= b.

        Parameters
        ----------
        a, b : float
            The limits of the first gap. Either may be infinite.
        gap : int, default 2
            The gap of interest, counted from 1.
        total_at_most : float, optional
            Also condition on the event before that gap coming by this total time. For the
            third gap of a continuous model the truth is then a numerical integral, good to
            about four decimals.

        Examples
        --------
        >>> import gaptools as gt
        >>> round(float(gt.simulation.Gumbel(theta=0).given_between(1, 2).survival(1)), 3)
        0.368
        """
        self._require_gap(gap, first=2)
        for name, limit in {"a": a, "b": b, "The total time": total_at_most}.items():
            require(limit, name, lambda number: not np.isnan(number), "that is not missing")
        b = min(b, total_at_most)
        if b <= a:
            raise DataError(f"No first gap is above {a:g} and at most {b:g}.")
        if gap == 2 or total_at_most == np.inf:
            return self._curve([(a, b), *[(_BELOW_ALL, None)] * (gap - 2)])
        if gap > 3:
            raise DataError("The truth given a total time is known for gaps 2 and 3 only.")
        # T1 + T2 <= y is a triangle, which we cut into strips of the first gap.
        if self._whole_numbers:
            edges = np.arange(float(whole_part(max(a, _BELOW_ALL))), float(whole_part(b)) + 1)
            first = edges[1:]
        else:
            edges = np.linspace(max(a, 0), b, _INTEGRATION_CELLS + 1)
            first = (edges[:-1] + edges[1:]) / 2
        return self._curve([(edges[:-1], edges[1:]), (_BELOW_ALL, total_at_most - first)])

    def rounded(self, *, up: bool = False) -> Model:
        """The same model with every gap, and the censoring time, rounded to a whole number.

        Rounding down, the default, gives zero gaps; rounding up gives none. The true functions
        are those of the rounded gaps. Small ``rates`` make the rounding fine.

        Examples
        --------
        >>> import gaptools as gt
        >>> weeks = gt.simulation.Gumbel(theta=1, rates=(0.1, 0.1)).rounded()
        >>> round(float(weeks.marginal(2).cdf(0)), 3)
        0.095
        """
        return self if self._whole_numbers else Rounded(self, up)

    def sample(
        self,
        n: int,
        censoring: Uniform | Exponential | None = None,
        *,
        seed: Seed = None,
        followup: bool = False,
    ) -> GapData:
        """Draw synthetic successive gaps, with one censoring time on the total-time scale.

        Parameters
        ----------
        n : int
            The number of subjects.
        censoring : Uniform, Exponential or None
            The distribution of the censoring time. One seed gives the same gaps under every
            distribution.
        seed : int or numpy.random.Generator, optional
            The source of randomness.
        followup : bool, default False
            Record everyone's censoring time, for ``censoring="followup"``.

        Examples
        --------
        >>> import gaptools as gt
        >>> model = gt.simulation.Gumbel(theta=1)
        >>> model.sample(50, gt.simulation.Uniform(4), seed=1).gaps.shape
        (50, 2)
        """
        if followup and censoring is None:
            raise DataError("followup=True records censoring times: give a censoring distribution.")
        gaps, limit = self._draw_with_censoring(n, censoring, 1, seed)
        totals = gaps.cumsum(axis=1)
        starts = np.column_stack([np.zeros(n), totals[:, :-1]])
        events = at_most(totals, limit)
        seen = np.where(events, gaps, (limit - starts).clip(min=0))
        return GapData.from_gaps(seen, events, followup=limit[:, 0] if followup else None)

    def sample_paired(
        self,
        n: int,
        censoring: Uniform | Exponential | None = None,
        *,
        common: bool = False,
        seed: Seed = None,
    ) -> PairedData:
        """Draw synthetic parallel times: the same distribution, with every clock started at once.

        Parameters
        ----------
        n : int
            The number of subjects.
        censoring : Uniform, Exponential or None
            The distribution of the censoring times.
        common : bool, default False
            Censor all of a subject's times at one moment, rather than each independently.
        seed : int or numpy.random.Generator, optional
            The source of randomness.

        Examples
        --------
        >>> import gaptools as gt
        >>> model = gt.simulation.Gumbel(theta=1)
        >>> len(model.sample_paired(50, gt.simulation.Exponential(0.5), seed=1))
        50
        """
        times, limit = self._draw_with_censoring(n, censoring, 1 if common else self.n_gaps, seed)
        return PairedData(np.minimum(times, limit), at_most(times, limit))

    def _draw_with_censoring(
        self, n: int, censoring: Uniform | Exponential | None, columns: int, seed: Seed
    ) -> tuple[Floats, Floats]:
        rng = generator(seed)
        gaps = self._draw(positive_count(n, "n"), rng)
        return gaps, self._recorded(draw_censoring(censoring, (n, columns), rng))

    def _require_gap(self, gap: int, first: int) -> None:
        if positive_count(gap, "gap") not in range(first, self.n_gaps + 1):
            raise DataError(f"gap must be from {first} to {self.n_gaps}, not {gap}.")

    def _grid(self, t: Sequence[ArrayLike]) -> list[Floats]:
        if not 1 <= len(t) <= self.n_gaps:
            raise DataError(f"Give times for 1 to {self.n_gaps} gaps, not for {len(t)}.")
        grid: list[Floats] = []
        for times in t:
            axis = numbers(times, "Times")
            grid = [earlier.reshape(earlier.shape + (1,) * axis.ndim) for earlier in grid]
            grid.append(axis)
        return grid

    def _probability(self, ranges: Sequence[_Range]) -> Floats:
        """P(each of the first gaps lies in its range), by inclusion and exclusion."""
        free = [np.asarray(_BELOW_ALL)] * (self.n_gaps - len(ranges))
        sides = [[(1, low)] if high is None else [(1, low), (-1, high)] for low, high in ranges]
        total = np.zeros(())
        for corner in product(*sides):
            signs, times = zip(*corner, strict=True)
            total = total + np.prod(signs) * self._survival(*map(np.asarray, times), *free)
        # The signed sum can miss 0 by a rounding error.
        return total.clip(0, 1)

    def _curve(self, earlier: Sequence[_Range]) -> TrueCurve:
        """The gap after those in ``earlier``, whose ranges may be several strips."""
        mass = float(self._mass(earlier, 1.0, np.asarray(_BELOW_ALL)))
        if mass < 1e-12:
            raise DataError("The model gives that condition no probability: widen its limits.")
        return TrueCurve(partial(self._mass, earlier, mass), self._whole_numbers)

    def _mass(self, earlier: Sequence[_Range], divisor: float, t: Floats) -> Floats:
        strips = self._probability([*earlier, (t[..., None], None)])
        mass: Floats = strips.sum(axis=-1) / divisor
        return mass


@dataclass(frozen=True)
class Rounded(Model):
    """What `Model.rounded` returns."""

    model: Model
    up: bool
    _whole_numbers = True

    def __repr__(self) -> str:
        return f"{self.model!r}.rounded(up={self.up})"

    @property
    def n_gaps(self) -> int:
        return self.model.n_gaps

    def _survival(self, *t: Floats) -> Floats:
        # Rounded up, a gap exceeds t if T > floor(t); rounded down, if T >= floor(t) + 1.
        return self.model._survival(*(whole_part(time) + (not self.up) for time in t))

    def _draw(self, n: int, rng: np.random.Generator) -> Floats:
        return self._recorded(self.model._draw(n, rng))

    def _recorded(self, times: Floats) -> Floats:
        return np.ceil(times) if self.up else np.floor(times)
