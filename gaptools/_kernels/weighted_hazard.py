"""The weighted hazard of a later gap, shared by Wang-Wells, Gomez-Serrat, Schaubel-Cai and others.

A subject whose gap began at total time Y counts W = w / G(Y + v) times at gap time v, among the
events and among those at risk. The estimators differ in the subjects that they pass in.
"""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.limits import ROUND_THE_TIMES, blocks, check_size
from gaptools._base.progress import Progress
from gaptools._base.ties import TOLERANCE, BucketedSearch, distinct
from gaptools._kernels.censoring import ReverseKaplanMeier, Weights
from gaptools._kernels.counting import ratio, risk_table
from gaptools._kernels.steps import Hazard, PlainHazard

_CACHE_CELLS = 40_000  # blocks this small stay in the processor's cache
_CACHE_PIECES = 20_000  # the same, for pieces of constant weight
_STRETCHES = 16  # parts of the time axis that are summed in turn, for the cache's sake too
_KEPT_CELLS = 10_000_000  # the most whose weights are stored for repeated passes: 160 MB
_EXACT_CELLS = 50_000_000  # the most that are always summed exactly: about a second's work
_CELLS_A_PIECE = 5  # a piece of constant weight costs about as much as this many cells
# The most that log G moves within a bin. Rounding a weight by a fraction x moves an estimate by
# about x standard errors, and a jump of G that is larger than this is always the edge of a bin.
_LOG_WIDTH = 0.005
# Bins also hold a small share of the times, or light censoring would leave a few long ones, whose
# rounding errors would not average out.
_FEWEST_BINS = 100


class _Pieces(NamedTuple):
    """Stretches of the event times ``entered`` to ``left - 1``, by subject and then in order."""

    subjects: Ints
    opening: Ints  # the number of each subject's first piece
    rows: Ints
    step: Ints
    weight: Floats
    entered: Ints
    left: Ints


class BinnedWeights:
    """The sums of `Survivors` for large samples with few ties, with G on bins of total time.

    The exact sums look up a weight for every subject at every event time. Within a narrow bin
    1 / G hardly changes, so one value can serve the bin. A subject's time at risk then falls into
    a hundred or so pieces of constant weight, however large the sample is.
    """

    def __init__(self, start: Floats, outlived: Ints, W: Weights, times: Floats) -> None:
        self._start, self._outlived, self._W, self._times = start, outlived, W, times
        censoring, stop = W.censoring, start + times[np.maximum(outlived - 1, 0)]
        steps = censoring.step(np.concatenate([start, stop]), before=W.exact)
        share = np.bincount(steps, minlength=len(censoring.times) + 1) / len(steps)
        position = np.append(0.0, np.cumsum(censoring.log_jumps())) / _LOG_WIDTH
        position += _FEWEST_BINS * (np.cumsum(share) - share / 2)
        first = np.flatnonzero(np.diff(np.floor(position), prepend=-1.0))
        # The middle step of G in a bin gives the bin's weight.
        self._middle = (first + np.append(first[1:], len(position)) - 1) // 2
        self.changes_weights = len(first) < len(position)

        edges = censoring.times[first[1:] - 1]
        self._bin_of = BucketedSearch(edges, below=W.exact).count
        self._times_until = BucketedSearch(times, below=not W.exact).count
        self._opens = np.append(0.0, edges * (1 + TOLERANCE) ** (1 if W.exact else -1))
        self._last_bin = self._bin_of(stop)
        self.pieces = int(np.sum(self._last_bin - self._bin_of(start) + 1))

    def step(self, total_time: Floats) -> Ints:
        """The step of G that stands for each time."""
        return np.asarray(self._middle.take(self._bin_of(total_time)))

    def _cut(self, first: int, last: int) -> Iterator[_Pieces]:
        """The pieces of the times ``first`` to ``last - 1``, for a few subjects at a time."""
        if last <= first or not len(present := np.flatnonzero(self._outlived > first)):
            return
        start, end = self._start[present], np.minimum(self._outlived[present], last)
        low = self._bin_of(start + self._times[first])
        high = np.minimum(self._bin_of(start + self._times[last - 1]), self._last_bin[present])
        count = high - low + 1
        # Subjects come in order of their starts, so those of a block need neighbouring times.
        cuts = np.flatnonzero(np.diff(np.cumsum(count) // _CACHE_PIECES)) + 1
        for part in map(slice, [0, *cuts], [*cuts, len(present)]):
            each, subjects = count[part], present[part]
            opening = np.cumsum(each) - each
            bins = np.arange(each.sum()) + np.repeat(low[part] - opening, each)
            entered = self._times_until(self._opens.take(bins) - np.repeat(start[part], each))
            entered[opening] = first
            left = np.append(entered[1:], 0)
            left[opening + each - 1] = end[part]
            rows, step = np.repeat(self._W.rows[subjects], each), self._middle.take(bins)
            weight = self._W.censoring.sample.weigh(self._W.censoring.weight(rows, step), rows)
            yield _Pieces(subjects, opening, rows, step, weight, entered, left)

    def totals(self) -> Floats:
        """At each time, the sum of the weights of those who outlive it."""
        changes = np.zeros(len(self._times) + 1)
        # Within a short stretch of time a block meets few bins, and reads the tables in few places.
        ends = self._times.searchsorted(np.linspace(0, self._times[-1], _STRETCHES, endpoint=False))
        with Progress(self.pieces - len(self._start), "Weights") as bar:
            for pieces in chain(*map(self._cut, ends, [*ends[1:], len(self._times)])):
                np.add.at(changes, pieces.left, pieces.weight)
                np.subtract.at(changes, pieces.entered, pieces.weight)
                bar.advance(len(pieces.left) - len(pieces.subjects))
        # Summed from the end, the total is exactly 0 once nobody is left.
        return np.cumsum(changes[:0:-1])[::-1]

    def sums(self, gradient: Floats, first: int, stops: Ints) -> tuple[Floats, Floats]:
        """As `Survivors.sums`."""
        censoring, so_far = self._W.censoring, np.append(0.0, np.cumsum(gradient))
        parts, adjoint = np.zeros((len(stops), len(self._start))), censoring.adjoint(len(stops))
        for k, stop in enumerate(stops):
            for pieces in self._cut(int(stops[k - 1]) if k else first, int(stop)):
                terms = pieces.weight * (so_far.take(pieces.left) - so_far.take(pieces.entered))
                parts[k, pieces.subjects] = np.add.reduceat(terms, pieces.opening)
                censoring.accumulate(adjoint, np.array([k]), pieces.rows, pieces.step, terms)
        return np.cumsum(parts, axis=0), np.cumsum(adjoint, axis=0)


class _Block(NamedTuple):
    """Some cohorts (rows) by some times (columns), and the subjects of those cohorts."""

    cohorts: slice
    step: Ints
    weight: Floats
    members: slice
    member_row: Ints
    member_width: Ints

    def survivors(self, case: Floats | None) -> Floats | Ints:
        """In each cell, the sum of ``case`` (or of 1) over the cohort's members who outlive it."""
        cohorts, width = self.step.shape
        cell, own = self.member_row * (width + 1) + self.member_width, self.members
        leaving = np.bincount(cell, None if case is None else case[own], cohorts * (width + 1))
        return np.cumsum(leaving.reshape(-1, width + 1)[:, :0:-1], axis=1)[:, ::-1]

    def so_far(self, each: Floats, reached: Ints) -> Floats:
        """For each member, the sum of its cohort's first ``reached`` cells of ``each``."""
        so_far = np.zeros((len(each), each.shape[1] + 1))
        np.cumsum(each, axis=1, out=so_far[:, 1:])
        return so_far[self.member_row, reached]


def _longest(group: Ints, outlived: Ints) -> Ints:
    """For each group, the most times that any of its subjects outlives."""
    longest = np.zeros(group.max(initial=-1) + 1, dtype=np.intp)
    np.maximum.at(longest, group, outlived)
    return longest


class Survivors:
    """Subject i began at ``start[i]``, and outlives the first ``outlived[i]`` of ``times``.

    With ``before`` the weights are 1 / G(y + v-). A cohort is the subjects who share weights.
    With ``may_bin`` the weights are `BinnedWeights`, if the exact sum would be much slower.
    """

    binned: BinnedWeights | None = None

    def __init__(
        self,
        start: Floats,
        outlived: Ints,
        W: Weights,
        times: Floats,
        *,
        before: bool,
        may_bin: bool = False,
    ) -> None:
        self._censoring, self._times, self._before = W.censoring, times, before
        self.starts, self.start_of = distinct(start)
        cohort, labels = self.start_of, W.censoring.alike(W.rows)
        if labels is not None:
            cohort = np.unique(labels * len(self.starts) + cohort, return_inverse=True)[1]
        reach = _longest(cohort, outlived)
        self.cells = work = int(reach.sum())
        # Tied times share their cells, and stay exact even where a model gives each its own weight.
        if may_bin and (shared := _longest(self.start_of, outlived).sum()) > _EXACT_CELLS:
            binned = BinnedWeights(self.starts[self.start_of], outlived, W, times)
            if shared > _CELLS_A_PIECE * binned.pieces:
                self.binned, work = binned, binned.pieces
        what = "The weighted hazard or weighted mean at every step"
        check_size(what, ROUND_THE_TIMES, visited=work * W.censoring.effort)

        # Cohorts go in order of how far their subjects reach, so that blocks waste few cells.
        self._order = np.argsort(cohort - len(reach) * reach[cohort])
        opens_cohort = np.diff(cohort[self._order], prepend=-1) != 0
        self._rank, self._outlived = np.cumsum(opens_cohort) - 1, outlived[self._order]
        self._case = W.censoring.sample.weights_of(W.rows[self._order])
        self._first_member = np.append(np.flatnonzero(opens_cohort), len(cohort))
        representative = self._order[self._first_member[:-1]]
        self._row, self._start = W.rows[representative, None], self.start_of[representative]
        self._reach = reach[cohort[representative]]
        self._kept: list[_Block] = []

    def step(self, total_time: Floats) -> Ints:
        """The step of G that gives the weight at each total time."""
        if self.binned is not None:
            return self.binned.step(total_time)
        return self._censoring.step(total_time, before=self._before)

    def keep(self) -> None:
        """Look the weights up once and for all, if they are few enough."""
        if self.cells <= _KEPT_CELLS:
            self._kept = list(self._blocks(0, len(self._times)))

    def _blocks(self, first: int, last: int) -> Iterator[_Block]:
        """The cells of the times ``first`` to ``last - 1`` that somebody outlives."""
        if self._kept and (first, last) == (0, len(self._times)):
            yield from self._kept
            return
        count = int(np.sum(self._reach > first)) if last > first else 0
        for part in blocks(count, last - first, _CACHE_CELLS):
            width = min(last, int(self._reach[part.start])) - first
            members = slice(self._first_member[part.start], self._first_member[part.stop])
            row = self._rank[members] - part.start
            outlived = np.clip(self._outlived[members] - first, 0, width)
            total_time = self.starts[self._start[part], None] + self._times[first : first + width]
            step = self.step(total_time)
            weight = self._censoring.weight(self._row[part], step)
            yield _Block(part, step, weight, members, row, outlived)

    def totals(self) -> Floats:
        """At each time, the sum of the weights of those who outlive it."""
        return self.totals_of([None])[0] if self.binned is None else self.binned.totals()

    def _times_case(self, values: Floats | None) -> Floats | None:
        if values is None:
            return self._case
        return values[self._order] * (1.0 if self._case is None else self._case)

    def totals_of(self, values: Floats | list[None]) -> Floats:
        """`totals`, with each weight times its subject's value: (q, subjects) to (q, times)."""
        cases = [self._times_case(row) for row in values]
        totals = np.zeros((len(cases), len(self._times)))
        with Progress(self.cells, "Weights") as bar:
            for block in self._blocks(0, len(self._times)):
                for total, case in zip(totals[:, : block.step.shape[1]], cases, strict=True):
                    total += np.einsum("ij,ij->j", block.weight, block.survivors(case))
                bar.advance(int(self._reach[block.cohorts].sum()))
        return totals

    def exposures(self, gradients: Floats) -> Floats:
        """Each subject's part of ``gradients @ totals``, for each row of gradients."""
        parts = np.zeros((len(gradients), len(self._order)))
        for block in self._blocks(0, len(self._times)):
            for part, gradient in zip(parts, gradients[:, : block.step.shape[1]], strict=True):
                part[block.members] = block.so_far(block.weight * gradient, block.member_width)
        parts *= 1.0 if self._case is None else self._case
        return parts[:, np.argsort(self._order)]

    def totals_by_start(self) -> Floats:
        """`totals`, with a row for each of ``starts`` and a last row of zeros."""
        totals = np.zeros((len(self.starts) + 1, len(self._times)))
        for block in self._blocks(0, len(self._times)):
            columns = totals[:, : block.step.shape[1]]
            weighted = block.weight * block.survivors(self._case)
            np.add.at(columns, self._start[block.cohorts], weighted)
        return totals

    def sums(
        self, gradient: Floats, first: int, stops: Ints, values: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Take apart ``sum((gradient * totals)[first:stop])``, with a row for each stop.

        Returns each subject's part of the sum, and the sum's adjoint. Each weight is times its
        subject's value, if there are ``values``.
        """
        if self.binned is not None and stops[-1] - first > _CELLS_A_PIECE * len(stops):
            return self.binned.sums(gradient, first, stops)
        case = self._times_case(values)
        first_stop = np.searchsorted(stops, np.arange(len(self._times)), side="right")
        parts = np.zeros((len(stops), len(self._order)))
        adjoint = self._censoring.adjoint(len(stops))
        for block in self._blocks(first, int(stops[-1])):
            columns = slice(first, first + block.step.shape[1])
            each = block.weight * gradient[columns]
            rows, terms = self._row[block.cohorts], each * block.survivors(case)
            self._censoring.accumulate(adjoint, first_stop[columns], rows, block.step, terms)
            own = block.so_far(each, np.minimum(block.member_width, stops[:, None] - first))
            own *= 1.0 if case is None else case[block.members]
            parts[:, self._order[block.members]] = own
        return parts, np.cumsum(adjoint, axis=0)


class WeightedRiskSets:
    """The gaps T that began at Y. At gap time v each counts W = w / G(Y + v) times."""

    def __init__(
        self, Y: Floats, T: Floats, delta: Bools, W: Weights, *, may_bin: bool = False
    ) -> None:
        table = risk_table(T, delta, W.case)
        self.n, self.times, self._W = W.censoring.n, table.times, W
        self.bounds = np.array([0, len(self.times)], dtype=np.intp)
        outlived = table.exposure - table.happened
        self.survivors = Survivors(Y, outlived, W, self.times, before=W.exact, may_bin=may_bin)

        self.failed = np.flatnonzero(table.happened)
        self.failed_at = outlived[self.failed]
        began = self.survivors.starts[self.survivors.start_of[self.failed]]
        self._failed_step = self.survivors.step(began + self.times[self.failed_at])
        self.failed_weight = W[self.failed].on(self._failed_step)

    def totals(self, values: Floats) -> Floats:
        return self.survivors.totals_of(values)

    def exposures(self, gradients: Floats) -> Floats:
        return self.survivors.exposures(gradients)

    def influence(
        self, values: Floats | None, gradient: Floats, of_events: Floats, first: int, stops: Ints
    ) -> Floats:
        """The terms give the direct influence by subject, and the censoring term by step of G."""
        censoring, rows = self._W.censoring, self._W.rows
        direct, adjoint = self.survivors.sums(gradient, first, stops, values)

        inside = np.flatnonzero((self.failed_at >= first) & (self.failed_at < stops[-1]))
        failed, at, gained = self.failed[inside], self.failed_at[inside], of_events[inside]
        direct[:, failed] += gained * (at < stops[:, None])
        gains, first_stop = censoring.adjoint(len(stops)), np.searchsorted(stops, at, side="right")
        censoring.accumulate(gains, first_stop, rows[failed], self._failed_step[inside], gained)
        return censoring.total_influence(adjoint + np.cumsum(gains, axis=0), rows, direct)


class WeightedHazard:
    """Weighted ``events`` over the weighted number ``at_risk``, at each time of an event."""

    def __init__(
        self, Y: Floats, T: Floats, delta: Bools, W: Weights, *, may_bin: bool = False
    ) -> None:
        self._sets = sets = WeightedRiskSets(Y, T, delta, W, may_bin=may_bin)
        self.n, self.times, self.survivors = sets.n, sets.times, sets.survivors
        self.events = np.bincount(sets.failed_at, sets.failed_weight, len(self.times))
        self.at_risk = self.events + self.survivors.totals()
        self.jumps = ratio(self.events, self.at_risk)

    @property
    def binned(self) -> bool:
        """Whether any weight is that of a bin. If G has only large jumps, each is a bin's edge."""
        return self.survivors.binned is not None and self.survivors.binned.changes_weights

    def jumps_of(self, cause: Bools) -> Floats:
        """The hazard of those events that have this ``cause``."""
        weight = self._sets.failed_weight * cause[self._sets.failed]
        return ratio(np.bincount(self._sets.failed_at, weight, len(self.times)), self.at_risk)

    def influence(
        self,
        gradient: Floats,
        first: int,
        stops: Ints,
        on_cause: tuple[Bools, Floats] | None = None,
    ) -> Floats:
        """Influence values of ``sum((gradient * jumps)[first:stop])``, a row for each stop.

        A unit of weight at risk lowers a jump by ``jump / at_risk``, and raises it by
        ``1 / at_risk`` if its subject fails there. ``on_cause`` holds a cause and a second
        gradient, and adds the same sum over `jumps_of` that cause.
        """
        sets, per_weight = self._sets, ratio(gradient, self.at_risk)
        lowered, of_cause = per_weight * self.jumps, np.zeros(())
        if on_cause is not None:
            cause, per_cause = on_cause[0], ratio(on_cause[1], self.at_risk)
            lowered += per_cause * self.jumps_of(cause)
            of_cause = per_cause[sets.failed_at] * cause[sets.failed]
        of_events = (per_weight - lowered)[sets.failed_at] + of_cause
        return sets.influence(None, -lowered, of_events * sets.failed_weight, first, stops)

    def jumps_from_each_start(self) -> Floats:
        """Row j holds the jumps among subjects that start at ``survivors.starts[j]`` or later.

        A last row of zeros stands for the empty set past the last start.
        """
        survivors = self.survivors.totals_by_start()
        events, start = np.zeros(survivors.shape), self.survivors.start_of[self._sets.failed]
        np.add.at(events, (start, self._sets.failed_at), self._sets.failed_weight)
        for table in (events, survivors):
            np.cumsum(table[::-1], axis=0, out=table[::-1])
        return ratio(events, events + survivors)


def weighted_hazard(Y: Floats, T: Floats, delta: Bools, W: Weights) -> Hazard:
    """At each event time v: the sum of W(Y + v) over events at v, over its sum where T >= v."""
    if isinstance(W.censoring, ReverseKaplanMeier) and len(W.censoring.times) == 0:  # G is 1.
        return PlainHazard(risk_table(T, delta, W.case), W.rows, W.censoring.n)
    return WeightedHazard(Y, T, delta, W, may_bin=True)
