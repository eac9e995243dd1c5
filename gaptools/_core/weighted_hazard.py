"""The weighted hazard of a later gap, shared by Wang-Wells, Gomez-Serrat and Schaubel-Cai.

A subject whose gap began at total time y is seen at gap time v with probability G(y + v),
so it counts 1 / G(y + v) times, among the events and among those at risk. The three
estimators differ only in the subjects that they pass in.

Subjects that begin at the same time share their weights, so the work is one cell for each
distinct start and distinct event time. Cells are visited in blocks and never all stored.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gaptools._base.arrays import Floats, Ints
from gaptools._base.counting import RiskTable, ratio
from gaptools._base.limits import ROUND_THE_TIMES, blocks, refuse_if_too_long
from gaptools._base.ties import distinct
from gaptools._core.censoring import Censoring

_CACHE_CELLS = 40_000  # blocks this small stay in the processor's cache


class _Block(NamedTuple):
    """Some distinct starts (rows) by some event times (columns), and the subjects there."""

    starts: Ints
    step: Ints
    survivors: Ints
    subjects: Ints
    subject_row: Ints
    subject_width: Ints


class WeightedHazard:
    """Weighted events over weighted numbers at risk.

    ``table`` counts the gaps of the subjects ``rows``, which began at the total times
    ``start``. With ``before`` the weights are 1 / G(y + v -).
    """

    def __init__(
        self, table: RiskTable, rows: Ints, start: Floats, censoring: Censoring, *, before: bool
    ) -> None:
        self.n, self.times = censoring.n, table.times
        self._rows, self._censoring, self._before = rows, censoring, before
        self.starts, self._start = distinct(start)
        self._outlived = table.exposure - table.happened
        self._group_by_start()

        self._failed = np.flatnonzero(table.happened)
        self._failed_at = self._outlived[self._failed]
        total_time = self.starts[self._start[self._failed]] + self.times[self._failed_at]
        self._failed_step = censoring.step(total_time, before=before)
        self._failed_weight = censoring.weights[self._failed_step]

        events = np.bincount(self._failed_at, self._failed_weight, len(self.times))
        self._at_risk = events.astype(float)
        for block in self._blocks(0, len(self.times)):
            weighted = censoring.weights[block.step] * block.survivors
            self._at_risk[: weighted.shape[1]] += weighted.sum(axis=0)
        self.jumps = ratio(events, self._at_risk)

    def _group_by_start(self) -> None:
        """Order the starts by how far their subjects reach, so blocks waste few cells."""
        reach = np.zeros(len(self.starts), dtype=np.intp)
        np.maximum.at(reach, self._start, self._outlived)
        refuse_if_too_long(int(reach.sum()), "The weighted hazard", ROUND_THE_TIMES)
        self._by_reach = np.argsort(-reach, kind="stable")
        self._reach = reach[self._by_reach]
        rank = np.argsort(self._by_reach)[self._start]
        self._subjects = np.argsort(rank)
        self._rank = rank[self._subjects]

    def _blocks(self, first: int, last: int) -> Iterator[_Block]:
        """The cells of event times ``first`` to ``last - 1`` that somebody outlives."""
        if last <= first:
            return
        for part in blocks(int(np.sum(self._reach > first)), last - first, _CACHE_CELLS):
            starts = self._by_reach[part]
            width = min(last, int(self._reach[part.start])) - first
            members = slice(*np.searchsorted(self._rank, [part.start, part.stop]))
            subjects, row = self._subjects[members], self._rank[members] - part.start
            outlived = np.clip(self._outlived[subjects] - first, 0, width)
            leaving = np.bincount(row * (width + 1) + outlived, minlength=len(starts) * (width + 1))
            survivors = np.cumsum(leaving.reshape(-1, width + 1)[:, :0:-1], axis=1)[:, ::-1]
            total_time = self.starts[starts, None] + self.times[first : first + width]
            step = self._censoring.step(total_time, before=self._before)
            yield _Block(starts, step, survivors, subjects, row, outlived)

    def influence(self, slope: Floats, first: int, stops: Ints) -> Floats:
        """Influence values of ``sum((slope * jumps)[first:stop])``, a row for each stop.

        A unit of weight raises a jump by ``(1 - jump) / at_risk`` if its subject fails there,
        and lowers it by ``jump / at_risk`` if its subject lives on. Summed by subject, that
        is the direct influence. Summed by step of G, it gives the censoring term.
        """
        per_weight = ratio(slope, self._at_risk)
        gain, loss = per_weight * (1 - self.jumps), per_weight * self.jumps
        first_stop = np.searchsorted(stops, np.arange(len(self.times)), side="right")
        direct = np.zeros((len(stops), len(self._rows)))
        by_step = np.zeros((len(stops), len(self._censoring.weights)))
        offset = first_stop * by_step.shape[1]

        inside = (self._failed_at >= first) & (self._failed_at < stops[-1])
        at = self._failed_at[inside]
        gained = self._failed_weight[inside] * gain[at]
        direct[:, self._failed[inside]] = gained * (at < stops[:, None])
        np.add.at(by_step.ravel(), offset[at] + self._failed_step[inside], gained)

        for block in self._blocks(first, int(stops[-1])):
            columns = slice(first, first + block.step.shape[1])
            lost = self._censoring.weights[block.step] * loss[columns]
            cell = offset[columns] + block.step
            np.subtract.at(by_step.ravel(), cell.ravel(), (lost * block.survivors).ravel())
            so_far = np.zeros((len(lost), lost.shape[1] + 1))
            np.cumsum(lost, axis=1, out=so_far[:, 1:])
            reached = np.minimum(block.subject_width, stops[:, None] - first)
            direct[:, block.subjects] -= so_far[block.subject_row, reached]

        influence = self._censoring.influence(np.cumsum(by_step, axis=0))
        influence[:, self._rows] += direct
        return influence

    def jumps_from_each_start(self) -> Floats:
        """Row j holds the jumps among subjects that start at ``starts[j]`` or later.

        A last row of zeros stands for the empty set past the last start.
        """
        shape = (len(self.starts) + 1, len(self.times))
        events, survivors = np.zeros(shape), np.zeros(shape)
        np.add.at(events, (self._start[self._failed], self._failed_at), self._failed_weight)
        for block in self._blocks(0, len(self.times)):
            weighted = self._censoring.weights[block.step] * block.survivors
            survivors[block.starts, : weighted.shape[1]] = weighted
        for table in (events, survivors):
            np.cumsum(table[::-1], axis=0, out=table[::-1])
        return ratio(events, events + survivors)
