"""Censoring weights on bins of total time, for large samples with few ties.

The exact weighted hazard looks up a weight for every subject at every event time. Within a narrow
bin of total time 1 / G hardly changes, so one value can serve the bin. A subject's time at risk
then falls into a hundred or so pieces of constant weight, however large the sample is.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gaptools._base.arrays import Floats, Ints
from gaptools._base.progress import Progress
from gaptools._base.ties import TOLERANCE, BucketedSearch
from gaptools._kernels.censoring import Censoring, ReverseKaplanMeier, Weights
from gaptools._kernels.modelled_censoring import ModelledCensoring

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


def _log_jumps(censoring: Censoring) -> Floats:
    """How far log G falls at each of its times; under a model, for those often censored."""
    if isinstance(censoring, ReverseKaplanMeier):
        return -np.log1p(-np.minimum(censoring.table.hazard, 0.5))
    assert isinstance(censoring, ModelledCensoring)
    model, jumps = censoring.hazard.model, np.zeros(len(censoring.times))
    scaled = np.where(model.final, 1.0, model.jumps * np.quantile(censoring.hazard.risk, 0.9))
    np.maximum.at(jumps, model.sets.times.astype(np.intp) - 1, scaled)
    return jumps


class BinnedWeights:
    """Subject i began at ``start[i]``, and outlives the first ``outlived[i]`` of ``times``."""

    def __init__(self, start: Floats, outlived: Ints, W: Weights, times: Floats) -> None:
        self._start, self._outlived, self._W, self._times = start, outlived, W, times
        censoring, stop = W.censoring, start + times[np.maximum(outlived - 1, 0)]
        steps = censoring.step(np.concatenate([start, stop]), before=W.exact)
        share = np.bincount(steps, minlength=len(censoring.times) + 1) / len(steps)
        position = np.append(0.0, np.cumsum(_log_jumps(censoring))) / _LOG_WIDTH
        position += _FEWEST_BINS * (np.cumsum(share) - share / 2)
        first = np.flatnonzero(np.diff(np.floor(position), prepend=-1.0))
        # The middle step of G in a bin gives the bin's weight.
        self._middle = (first + np.append(first[1:], len(position)) - 1) // 2
        self.changes_weights = len(first) < len(position)

        edges = censoring.times[first[1:] - 1]
        self._bin_of = BucketedSearch(edges, below=W.exact).count
        self._times_until = BucketedSearch(times, below=not W.exact).count
        self._opens = np.append(0.0, edges * (1 + TOLERANCE) ** (1 if W.exact else -1))
        self.pieces = int(np.sum(self._bin_of(stop) - self._bin_of(start) + 1))

    def step(self, total_time: Floats) -> Ints:
        """The step of G that stands for each time."""
        return np.asarray(self._middle.take(self._bin_of(total_time)))

    def _cut(self, first: int, last: int) -> Iterator[_Pieces]:
        """The pieces of the times ``first`` to ``last - 1``, for a few subjects at a time."""
        if last <= first or not len(present := np.flatnonzero(self._outlived > first)):
            return
        start, end = self._start[present], np.minimum(self._outlived[present], last)
        low = self._bin_of(start + self._times[first])
        count = self._bin_of(start + self._times[end - 1]) - low + 1
        cuts = np.flatnonzero(np.diff(np.cumsum(count) // 20_000)) + 1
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
        with Progress(self.pieces, "Weights") as bar:
            for pieces in self._cut(0, len(self._times)):
                np.add.at(changes, pieces.left, pieces.weight)
                np.subtract.at(changes, pieces.entered, pieces.weight)
                bar.advance(len(pieces.left))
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
