"""Counts of events and of subjects at risk, under every product-limit estimate."""

from dataclasses import dataclass

import numpy as np

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.ties import distinct

ROUNDING = 1e-12  # a probability or a relative difference this small is arithmetic, not data


@dataclass(frozen=True)
class RiskTable:
    """One row for each distinct time at which something happens.

    ``exposure[i]`` is the number of rows at which subject ``i`` is at risk. If it happens
    to that subject (``happened[i]``), it does so at the last of those rows.
    """

    times: Floats
    count: Ints
    at_risk: Ints
    exposure: Ints
    happened: Bools

    @property
    def hazard(self) -> Floats:
        """The share of those at risk to whom it happens, at each time."""
        return self.count / self.at_risk

    @property
    def survival(self) -> Floats:
        """The product-limit estimate: 1, then its value after each time."""
        return np.concatenate([[1.0], np.cumprod(1 - self.hazard)])


def risk_table(time: Floats, happened: Bools, *, others_leave_first: bool = False) -> RiskTable:
    """Count occurrences and subjects at risk.

    At a tie, subjects who leave for another reason are still at risk, as Kaplan-Meier has
    it. The estimate of the censoring distribution needs ``others_leave_first``.
    """
    values, place = distinct(time)
    count = np.bincount(place[happened], minlength=len(values))
    is_row = count > 0
    exposure = np.cumsum(is_row, dtype=np.intp)[place]
    if others_leave_first:
        exposure -= is_row[place] & ~happened
    leaving = np.bincount(exposure, minlength=int(is_row.sum()) + 1)
    at_risk = len(time) - np.cumsum(leaving)[:-1]
    return RiskTable(values[is_row], count[is_row], at_risk, exposure, happened)


def ratio(numerator: Floats | Ints | float, denominator: Floats | Ints | float) -> Floats:
    """Divide, giving 0 where the denominator is 0: the papers' convention for 0/0."""
    result = np.zeros(np.broadcast(numerator, denominator).shape)
    np.divide(numerator, denominator, out=result, where=np.not_equal(denominator, 0))
    return result
