"""The censoring distribution G, and what estimating it adds to a weighted sum's error."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.counting import RiskTable, ratio, risk_table
from gaptools._base.errors import DataError
from gaptools._base.ties import count_at_most, count_below
from gaptools._core.hazard import jump_influence
from gaptools._data import GapData

CensoringChoice: TypeAlias = Literal["total", "followup", "none"] | int


@dataclass(frozen=True)
class Censoring:
    """Reverse Kaplan-Meier. "Step j" is the stretch of time after j jumps of G.

    ``end`` is the time at which G reaches zero, and is infinite if it never does.
    """

    time: Floats
    table: RiskTable
    end: float

    @classmethod
    def estimate(cls, time: Floats, censored: Bools) -> "Censoring":
        table = risk_table(time, censored, others_leave_first=True)
        reaches_zero = len(table.times) > 0 and table.count[-1] == table.at_risk[-1]
        return cls(time, table, float(table.times[-1]) if reaches_zero else np.inf)

    @property
    def n(self) -> int:
        return len(self.time)

    @cached_property
    def weights(self) -> Floats:
        """1 / G on each step. Where G is 0 the weight is 0, so none is infinite."""
        return ratio(1.0, self.table.survival)

    def step(self, t: Floats, *, before: bool) -> Ints:
        """The step that gives G(t-) if ``before``, and G(t) if not."""
        return (count_below if before else count_at_most)(self.table.times, t)

    def at_stake(self, by_step: Floats) -> Floats:
        """For each jump of G, the part of a weighted sum whose weights include that jump."""
        return np.cumsum(by_step[:, :0:-1], axis=1)[:, ::-1]

    def influence(self, by_step: Floats) -> Floats:
        """Each subject's influence on weighted sums through G alone, a row for each sum.

        ``by_step[q, j]`` is the part of sum q that is weighted by step j. A weight is a
        product of factors ``1 / (1 - h)``, whose logarithms have derivatives ``1 / (1 - h)``.
        """
        slope = self.at_stake(by_step) * ratio(1.0, 1 - self.table.hazard)
        return jump_influence(self.table, slope)


def estimate_censoring(data: GapData, choice: CensoringChoice) -> Censoring:
    """Estimate G from the times that ``censoring=`` names."""
    check_censoring(data, choice)
    if choice == "none":
        unweighted = Censoring.estimate(data.times[:, -1], np.zeros(len(data), dtype=bool))
        return replace(unweighted, end=estimate_censoring(data, "total").end)
    if choice == "followup":
        assert data.followup is not None
        assert data.followup_observed is not None
        return Censoring.estimate(data.followup, data.followup_observed)
    column = -1 if choice == "total" else int(choice) - 1
    return Censoring.estimate(data.times[:, column], ~data.events[:, column] & ~data.competing)


def is_whole_number(value: object) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def check_censoring(data: GapData, choice: CensoringChoice) -> None:
    """Refuse a ``censoring=`` that these data cannot serve."""
    count = data.gaps.shape[1]
    named = isinstance(choice, str) and choice in ("total", "followup", "none")
    if not (named or (is_whole_number(choice) and 1 <= int(choice) <= count)):
        raise DataError(
            f'censoring must be "total", "followup", "none" or the number of an event '
            f"(1 to {count}), not {choice!r}."
        )
    if choice == "followup" and data.followup is None:
        raise DataError(
            'censoring="followup" needs a recorded follow-up, and these data have none. '
            'Pass followup= when you build the data, or use censoring="total".'
        )
