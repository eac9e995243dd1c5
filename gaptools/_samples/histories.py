"""Each subject's gaps as flat rows, how its record ends, and those gaps pooled."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.ties import exceeds
from gaptools._data import GapData
from gaptools._kernels.counting import Observed, RiskTable, Sample, effective_size, risk_table
from gaptools._kernels.steps import TabulatedSteps
from gaptools._samples.censoring import sample_of


@dataclass(frozen=True, eq=False)
class Histories:
    """A row for each gap begun by a subject of positive weight, by subject and then by ``number``.

    A series is ``full`` if it has as many events as the data have gaps. What came after that
    is known only through ``data.followup``, which then gives it one more row, with no event.
    """

    data: GapData
    sample: Sample
    subject: Ints
    number: Ints
    stop: Floats
    gap: Floats
    event: Bools

    @classmethod
    def of(cls, data: GapData) -> "Histories":
        sample, rows, (last, full) = sample_of(data), data._episodes(), data._end()
        columns: list[Any] = [rows.subject, rows.number, rows.stop, rows.gap, rows.event]
        if data.followup is not None:
            who = np.flatnonzero(full & exceeds(data.followup, last))
            place, end = np.searchsorted(rows.subject, who, side="right"), data.followup[who]
            added: list[Any] = [who, data._width, end, end - last[who], False]
            columns = [np.insert(old, place, new) for old, new in zip(columns, added, strict=True)]
        if sample.weights is not None:
            kept = sample.weights[columns[0]] > 0
            columns = [column[kept] for column in columns]
        return cls(data, sample, *columns)

    def where(self, keep: Bools) -> "Histories":
        columns = self.subject, self.number, self.stop, self.gap, self.event
        kept: list[Any] = [column[keep] for column in columns]
        return self if keep.all() else Histories(self.data, self.sample, *kept)

    @cached_property
    def w(self) -> Floats:
        """Each subject's case weight."""
        return self.sample.weigh(np.ones(self.sample.n))

    @cached_property
    def end(self) -> Floats:
        """The total time to which each subject is followed; 0 for those of no weight."""
        end = np.zeros(self.sample.n)
        np.maximum.at(end, self.subject, self.stop)
        return end

    @cached_property
    def full(self) -> Bools:
        return self.data._end()[1] & (self.w > 0)

    @cached_property
    def died(self) -> Bools:
        return self.data.competing & (self.w > 0)

    @cached_property
    def cut(self) -> bool:
        """Whether the data are known to leave out events that came after a full series."""
        return bool((self.data._shortened & self.full).any())


@dataclass(frozen=True, eq=False)
class PooledGaps:
    """Kaplan-Meier on the gaps in ``rows``, each with its ``share`` of its subject's weight."""

    rows: Histories
    share: Floats

    @classmethod
    def equally(cls, rows: Histories, most: float) -> "PooledGaps":
        """Each of a subject's first ``most`` gaps has weight 1, censored or not."""
        return cls(rows, np.where(rows.number < most, 1.0, 0.0))

    @classmethod
    def by_subject(cls, rows: Histories) -> "PooledGaps":
        """Wang and Chang's weights: 1 / K for each of a subject's K complete gaps.

        Its censored gap counts only if K is 0, and then with weight 1.
        """
        K = np.bincount(rows.subject, rows.event)[rows.subject]
        return cls(rows, np.where(K > 0, rows.event / np.maximum(K, 1), 1.0))

    @cached_property
    def kept(self) -> Ints:
        return np.flatnonzero(self.share)

    @cached_property
    def subject(self) -> Ints:
        return self.rows.subject[self.kept]

    @cached_property
    def observed(self) -> Observed:
        weights = self.share[self.kept] * self.rows.w[self.subject]
        return Observed(self.rows.gap[self.kept], self.rows.event[self.kept], weights)

    @cached_property
    def table(self) -> RiskTable:
        return risk_table(self.observed.time, self.observed.event, self.observed.weights)

    @property
    def heights(self) -> TabulatedSteps:
        return TabulatedSteps(self.table.times, self.table.survival)

    @cached_property
    def subjects(self) -> float:
        """Their effective number, given how much weight each has in the pool."""
        return effective_size(np.bincount(self.subject, self.observed.weights).astype(float))
