"""Counts of events and of subjects at risk, under every product-limit estimate."""

from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.ties import count_at_most, count_below, distinct

ROUNDING = 1e-12  # a probability or a relative difference this small is arithmetic, not data


@dataclass(frozen=True, eq=False)
class RiskTable:
    """One row for each distinct time at which something happens.

    Subject ``i`` is at risk in the rows from ``entered[i]`` (0, without delayed entry) up to
    ``exposure[i] - 1``. If it happens to that subject (``happened[i]``), it does so in the last
    of them. ``count`` and ``at_risk`` are sums of ``weights``, where there are any.
    """

    times: Floats
    count: Floats | Ints
    at_risk: Floats | Ints
    exposure: Ints
    happened: Bools
    weights: Floats | None = None
    entered: Ints | None = None

    @cached_property
    def hazard(self) -> Floats:
        """The share of those at risk to whom it happens, at each time."""
        return self.count / self.at_risk

    @cached_property
    def survival(self) -> Floats:
        """The product-limit estimate: 1, then its value after each time."""
        return np.concatenate([[1.0], np.cumprod(1 - self.hazard)])


def risk_table(
    time: Floats,
    happened: Bools,
    weights: Floats | None = None,
    *,
    entry: Floats | None = None,
    others_leave_first: bool = False,
) -> RiskTable:
    """Count occurrences and subjects at risk, each with its weight.

    A subject is at risk after its ``entry``; one who enters at 0 is there from the start. At a
    tie, subjects who leave for another reason are still at risk, as Kaplan-Meier has it. The
    estimate of the censoring distribution needs ``others_leave_first``.
    """
    if weights is not None:
        happened = happened & (weights > 0)
    values, place = distinct(time)
    which = happened.nonzero()[0]
    count = np.bincount(place[which], None if weights is None else weights[which], len(values))
    is_row = count > 0
    times, count = values.compress(is_row), count.compress(is_row)
    exposure = is_row.cumsum(dtype=np.intp)[place]
    if others_leave_first:
        exposure -= is_row[place] & ~happened
    at_risk, entered = count_above(exposure, len(times), weights), None
    if entry is not None:
        entered = count_at_most(times, entry) * (entry > 0)
        # Counting heads keeps rounding in the weights from leaving a sliver of a survivor.
        present = np.ones(len(time), dtype=bool) if weights is None else weights > 0
        survivors = count_above((exposure - happened)[present], len(times))
        survivors -= count_above(entered[present], len(times))
        at_risk = np.where(survivors, at_risk - count_above(entered, len(times), weights), count)
    return RiskTable(times, count, at_risk, exposure, happened, weights, entered)


def count_above(reached: Ints, length: int, weights: Floats | None = None) -> Floats | Ints:
    """For each j below ``length``, the number or the weight of those with ``reached > j``."""
    return np.bincount(reached, weights, length + 1)[:0:-1].cumsum()[::-1]


def ratio(numerator: Floats | Ints | float, denominator: Floats | Ints | float) -> Floats:
    """Divide, giving 0 where the denominator is 0: the papers' convention for 0/0."""
    result = np.zeros(np.broadcast(numerator, denominator).shape)
    np.divide(numerator, denominator, out=result, where=np.not_equal(denominator, 0))
    return result


class Orthants:
    """Sums over the subjects whose times are at most each point of a grid, in one pass."""

    def __init__(self, times: list[Floats], axes: list[Floats]) -> None:
        self._shape = tuple(len(axis) + 1 for axis in axes)
        first = [count_below(axis, column) for axis, column in zip(axes, times, strict=True)]
        self._cell = first[0] if len(first) == 1 else np.ravel_multi_index(first, self._shape)

    def sum(self, terms: Floats | None) -> Floats:
        sums = np.bincount(self._cell, terms, prod(self._shape)).reshape(self._shape)
        for axis in range(sums.ndim):
            sums = sums.cumsum(axis=axis)
        return np.asarray(sums[(slice(-1),) * sums.ndim], dtype=float)


def effective_counts(times: list[Floats], weights: Floats | None, axes: list[Floats]) -> Floats:
    """How many subjects lie in each of the `Orthants`, less an allowance for unequal weights."""
    within = Orthants(times, axes)
    if weights is None:
        return within.sum(None)
    return ratio(within.sum(weights) ** 2, within.sum(weights**2))
