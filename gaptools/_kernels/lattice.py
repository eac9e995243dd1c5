"""Counts of subjects on a lattice of times, and the influence values of what they give.

A subject is in every count at or below its own ranks. So given the gradient with respect to the
counts, one running sum of that gradient holds every subject's derivative.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from math import prod
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.limits import blocks, check_size
from gaptools._base.progress import Progress
from gaptools._base.ties import count_at_most, count_below
from gaptools._kernels.counting import Orthants, RiskTable, ratio
from gaptools._kernels.influence import SamplingError

CELLS_IN_A_BLOCK = 160_000  # a block this small stays in the processor's cache
CANCELLED = 1e-11  # what is left of a long sum that should be zero
COARSER_TIMES = "Round the times to a coarser unit, or ask about earlier or fewer of the times."
_COUNTS_IN_A_TERM = 5  # a count is cheaper than the terms in which the limit on time is set
_TINY = np.finfo(float).tiny

_TABLES_HELD = 6
_QUICK = 200_000_000  # counts visited in a few seconds


class Axis(NamedTuple):
    """One coordinate: its lines, each with ``stride`` counts, and the line of each time asked.

    A subject is in every count up to its ``rank``, and in none if that is negative.
    """

    rank: Ints
    place: Ints
    stride: int = 1

    @classmethod
    def of_events(cls, margin: RiskTable, t: Floats) -> "Axis":
        """A line for each event time, which counts those at risk of it, then those through it.

        Line 0 stands before all times, so everybody comes through it.
        """
        place = count_at_most(margin.times, t)
        return cls(np.minimum(2 * margin.exposure - margin.happened, 2 * place[-1]) + 1, place, 2)

    @classmethod
    def beyond(cls, time: Floats, t: Floats) -> "Axis":
        """A line for each t, which counts those with ``time > t``."""
        return cls(count_below(t, time) - 1, np.arange(len(t)))

    @classmethod
    def reaching(cls, time: Floats, t: Floats) -> "Axis":
        """A line for each t, which counts those with ``time >= t``."""
        return cls(count_at_most(t, time) - 1, np.arange(len(t)))

    @property
    def lines(self) -> int:
        return int(self.place[-1]) + 1


@dataclass(frozen=True, eq=False)
class Lattice:
    """The subjects, with their case ``weights``, who get so far on each of the ``axes``."""

    axes: list[Axis]
    weights: Floats | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the table of counts."""
        return tuple(axis.stride * axis.lines for axis in self.axes)

    def __str__(self) -> str:
        sizes = (axis.lines - (axis.stride == 2) for axis in self.axes)
        return f"A lattice of {' x '.join(f'{size:,}' for size in sizes)} distinct times"

    def counts(self) -> Iterator[Floats]:
        """The table of counts, in blocks of whole lines, for a sort and one pass over it."""
        return (table for table, _ in self._blocks(live=False))

    def live_counts(self) -> Iterator[tuple[Floats, Ints]]:
        """As `counts`, without the last axis's event times at which nobody in the block fails.

        With each block comes, for every line of that axis, the last line kept up to there.
        Unweighted counts are short integers, which are quicker to make.
        """
        for table, kept in self._blocks(live=True):
            yield table, kept[::2].cumsum() - 1

    def _blocks(self, live: bool) -> Iterator[tuple[Floats, Bools]]:
        shape, stride = self.shape, self.axes[0].stride
        width, kept = prod(shape[1:]), np.ones(shape[-1], dtype=bool)
        passes = shape[0] * width * (len(shape) - 1)
        check_size(str(self), COARSER_TIMES, held=8 * width, visited=passes // _COUNTS_IN_A_TERM)
        cells, w = self._cells()
        if prod(shape) <= CELLS_IN_A_BLOCK:
            yield _tails(cells, w, shape), kept
            return
        dtype = np.min_scalar_type(len(cells)) if live and w is None else np.dtype(float)
        if w is None:
            cells.sort()
            later = at_or_beyond(np.bincount(cells % width, None, width).reshape(shape[1:]))
            later, size = later.astype(dtype), CELLS_IN_A_BLOCK * (3 if live else 1)
        else:
            order = np.argsort(cells)
            cells, w, size = cells[order], w[order], max(CELLS_IN_A_BLOCK, 4 * len(cells))
        needed_until = self._last_failures() if live else np.full(shape[-1], shape[0])
        for part in blocks(self.axes[0].lines, stride * width, size):
            start, stop = stride * part.start, stride * part.stop
            first, last = cells.searchsorted([start * width, stop * width])
            own = None if w is None else w[first:last]
            before, kept = kept, needed_until >= start
            tails = partial(_tails, columns=kept.nonzero()[0], dtype=dtype)
            table = tails(cells[first:last] - start * width, own, (stop - start, *shape[1:]))
            if w is None:
                later = later.compress(kept[before], axis=-1) - table[0]
            else:  # Subtracting weights would leave a sliver in an empty risk set.
                later = tails(cells[last:] % width, w[last:], (1, *shape[1:]))[0]
            table += later
            yield table, kept

    def _cells(self) -> tuple[Ints, Floats | None]:
        """The flat index of the last count that each subject is in, and the subject's weight."""
        ranks, w = [axis.rank for axis in self.axes], self.weights
        if min(rank.min() for rank in ranks) < 0:
            counted = np.flatnonzero(np.logical_and.reduce([rank >= 0 for rank in ranks]))
            ranks, w = [rank[counted] for rank in ranks], None if w is None else w[counted]
        return np.asarray(np.ravel_multi_index(ranks, self.shape)), w

    def _last_failures(self) -> Ints:
        """For each column, the last row to count somebody who fails at that column's time."""
        furthest = np.full(self.shape[-1], -1)
        np.maximum.at(furthest, self.axes[-1].rank, self.axes[0].rank)
        furthest[0] = self.shape[0]  # Line 0 holds a margin.
        return furthest[::2].repeat(2)

    def on_grid(self, surface: Iterable[Floats]) -> Iterator[Floats]:
        """From blocks with a value at each point of the lattice, keep the times asked."""
        start, rows = 0, self.axes[0].place
        picks = [(k, _as_slice(axis.place)) for k, axis in enumerate(self.axes)][1:]
        for block in surface:
            first, last = rows.searchsorted([start, start + len(block)])
            kept = block[_as_slice(rows[first:last] - start)]
            for k, pick in picks:
                kept = kept[(slice(None),) * k + (pick,)]
            start += len(block)
            yield kept

    def nobody(self) -> Bools:
        """Where the count is zero. That is found from each line's furthest subject."""
        *leading, last = (axis.rank for axis in self.axes)
        counted = np.logical_and.reduce([rank >= 0 for rank in leading])
        if self.weights is not None:
            counted &= self.weights > 0
        furthest = np.full(self.shape[:-1], -1)
        cell = np.ravel_multi_index(leading, furthest.shape, mode="clip")
        np.maximum.at(furthest.ravel(), cell, np.where(counted, last, -1))
        backwards = np.flip(furthest)
        for axis in range(furthest.ndim):
            np.maximum.accumulate(backwards, axis=axis, out=backwards)
        return furthest.astype(np.int32)[..., None] < np.arange(self.shape[-1], dtype=np.int32)


def _as_slice(place: Ints) -> Ints | slice:
    unbroken = len(place) and (place[1:] - place[:-1] == 1).all()
    return slice(place[0], place[-1] + 1) if unbroken else place


def _tails(
    cells: Ints,
    w: Floats | None,
    shape: tuple[int, ...],
    columns: Ints | None = None,
    dtype: DTypeLike = float,
) -> Floats:
    """The weight of the flat indices ``cells`` at or beyond each entry in a table's ``columns``."""
    # Few columns of a block are occupied, so we sum over those and then fill in the rest.
    line, column = np.divmod(cells, shape[-1])
    is_used, number = np.zeros(shape[-1], dtype=bool), np.empty(shape[-1], dtype=np.intp)
    is_used[column] = is_used[-1] = True
    used = is_used.nonzero()[0]
    number[used] = np.arange(len(used))
    table = np.bincount(line * len(used) + number[column], w, prod(shape[:-1]) * len(used))
    runs = used + 1 if columns is None else columns.searchsorted(used, side="right")
    runs[1:] -= runs[:-1].copy()
    return at_or_beyond(table.reshape(*shape[:-1], -1)).astype(dtype).repeat(runs, axis=-1)


def at_or_beyond(table: NDArray[Any]) -> NDArray[Any]:
    """Sums over all the cells at or beyond each one, computed in place."""
    backwards = table[(slice(None, None, -1),) * table.ndim]
    for axis in range(table.ndim):
        backwards.cumsum(axis=axis, out=backwards)
    return table


def across(operation: np.ufunc, block: Floats) -> Floats:
    """Running sums or products along every axis but the first, computed in place."""
    for axis in range(1, block.ndim):
        operation.accumulate(block, axis=axis, out=block)
    return block


def down(operation: np.ufunc, rows: Iterable[Floats]) -> Iterator[Floats]:
    """Running sums or products from row to row and block to block, computed in place."""
    so_far = operation.identity
    for block in rows:
        for row in block:
            so_far = operation(row, so_far, row)
        yield block


def running(operation: np.ufunc, cells: Iterable[Floats]) -> Iterator[Floats]:
    """Sums or products over all the cells at or below each one, computed in place."""
    return down(operation, (across(operation, block) for block in cells))


def with_rows(table: Iterable[Floats], beside: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Each block of a ``table``, after the same rows of the array ``beside`` it."""
    start = 0
    for block in table:
        yield beside[start : start + len(block)], block
        start += len(block)


def assemble(rows: Iterable[Floats], shape: tuple[int, ...], *, sums: bool = True) -> Floats:
    """Stack blocks of rows. Where ``sums`` cancel to zero but for rounding, they become zero."""
    surface, start = np.empty(shape), 0
    with Progress(shape[0], "Lattice") as bar:
        for block in rows:
            part = surface[start : start + len(block)]
            part[:] = block
            if sums:
                part[np.abs(part) < CANCELLED] = 0.0
            start += len(block)
            bar.advance(len(block))
    return surface


def share(part: ArrayLike, whole: Floats) -> Floats:
    """``part / whole``, where a part of nothing is 0."""
    return np.asarray(np.divide(part, np.maximum(whole, _TINY)))


def single_hazard(counts: Floats) -> Floats:
    """The jumps of the hazard along each row, whose columns are `Axis.of_events`."""
    return share(counts[:, ::2] - counts[:, 1::2], counts[:, ::2])


def three_hazards(counts: Floats) -> tuple[Floats, Floats, Floats]:
    """At each pair of event times: the jumps of the two single hazards, and of the double."""
    at_risk = np.maximum(counts[::2, ::2], _TINY)
    first, second = counts[::2, ::2] - counts[1::2, ::2], counts[::2, ::2] - counts[::2, 1::2]
    both = first - (counts[::2, 1::2] - counts[1::2, 1::2])
    return first / at_risk, second / at_risk, both / at_risk


def double_hazard(counts: Floats) -> Floats:
    """The last of `three_hazards`."""
    failing = counts[::2] - counts[1::2]
    return share(failing[:, ::2] - failing[:, 1::2], counts[::2, ::2])


def through_counts(lattice: Lattice, gradients: Floats) -> Floats:
    """Influence values from the gradient in the leading counts, which it overwrites."""
    (sums,) = running(np.add, [gradients])
    row, column = (np.minimum(lattice.axes[k].rank, sums.shape[k] - 1) for k in (0, 1))
    derivative = np.where((row >= 0) & (column >= 0), sums[row, column], 0.0)
    return derivative if lattice.weights is None else derivative * lattice.weights


def hazard_gradients(
    counts: Floats, s10: Floats | float, s01: Floats | float, s11: Floats
) -> Floats:
    """The gradient in the counts, from the gradient in their `three_hazards`."""
    counts = counts[: 2 * s11.shape[0], : 2 * s11.shape[1]]
    (dL10, dL01, dL11), each = three_hazards(counts), ratio(1.0, counts[::2, ::2])
    gradients = np.empty(counts.shape)
    gradients[::2, ::2] = (s10 * (1 - dL10) + s01 * (1 - dL01) + s11 * (1 - dL11)) * each
    gradients[1::2, ::2] = -(s10 + s11) * each
    gradients[::2, 1::2] = -(s01 + s11) * each
    gradients[1::2, 1::2] = s11 * each
    return gradients


def product_gradients(hazard: Floats, terms: Floats) -> Floats:
    """The gradient in a ``hazard``'s jumps of a sum of ``terms``, each a multiple of its curve."""
    return -ratio(np.cumsum(terms[::-1])[::-1], 1 - hazard[: len(terms)])


class Combination(NamedTuple):
    """The sum of ``coefficients`` times a surface, at these rows and columns of its grid."""

    rows: Ints
    columns: Ints
    coefficients: Floats

    def on(self, lattice: Lattice) -> Floats:
        """A coefficient for each point of the lattice, as far as any is needed."""
        used = self.coefficients != 0
        row, column = (lattice.axes[k].place[self[k][used]] for k in (0, 1))
        table = np.zeros((row.max(initial=0) + 1, column.max(initial=0) + 1))
        np.add.at(table, (row, column), self.coefficients[used])
        return table


# From the whole table of counts: a function from a table of coefficients to influence values.
BackwardPass: TypeAlias = Callable[[Lattice], Callable[[Floats], Floats]]
Combinations: TypeAlias = Callable[[], Iterable[Combination]]


def backward_pass_error(
    lattice: Lattice, backward_pass: BackwardPass, combinations: Combinations, count: int
) -> SamplingError:
    """The sampling error of ``count`` combinations, each of which takes a backward pass."""
    slow = max(count, 2 * _TABLES_HELD) * prod(lattice.shape) > _QUICK
    influence = partial(_by_backward_pass, lattice, backward_pass, combinations, count)
    return SamplingError(influence, slow=slow)


def _by_backward_pass(
    lattice: Lattice, backward_pass: BackwardPass, combinations: Combinations, count: int
) -> Iterator[Floats]:
    cells, advice = prod(lattice.shape), f"{COARSER_TIMES} Or use gt.bootstrap."
    what = f"{lattice}, swept for {count:,} standard errors,"
    check_size(what, advice, held=_TABLES_HELD * cells, visited=count * cells)
    influence = backward_pass(lattice)
    for combination in combinations():
        yield influence(combination.on(lattice))[None]


def each_point(shape: tuple[int, ...]) -> Iterator[Combination]:
    """The values on a grid, one at a time."""
    for row, column in np.ndindex(shape):
        yield Combination(np.array([row]), np.array([column]), np.ones(1))


@dataclass(frozen=True, eq=False)
class LatticeSum:
    """A sum of terms, one for each pair of event times at or below a point of the grid.

    The ``gradients`` of the counts, in blocks of rows, are then the same for every point. With K
    their running sum, a subject's derivative is K at its ranks or at the point, whichever is less
    on each axis. One backward pass serves the whole grid, and the lattice is never held whole.
    """

    lattice: Lattice
    gradients: Callable[[Lattice], Iterable[Floats]]

    def error(self) -> SamplingError:
        return SamplingError(self._influence, self._variance)

    @property
    def _places(self) -> list[Ints]:
        """The subjects' two ranks, then those of the grid's two axes."""
        axes = self.lattice.axes
        return [axis.rank for axis in axes] + [2 * axis.place + 1 for axis in axes]

    @cached_property
    def _sums(self) -> tuple[Floats, Floats, Floats]:
        """K at each subject's ranks, along the rows of the grid, and along its columns."""
        rank1, rank2, asked1, asked2 = self._places
        height, width = self.lattice.shape
        size = len(asked1) * width + len(asked2) * height
        advice = "Ask for a coarser grid, or take only .value."
        check_size("Finding these standard errors", advice, held=7 * size)
        own = np.empty(len(rank1))
        rows, columns = np.empty((len(asked1), width)), np.empty((len(asked2), height))
        order = np.argsort(rank1)
        ordered, start = rank1[order], 0
        with Progress(height, "Errors") as bar:
            for block in running(np.add, self.gradients(self.lattice)):
                span = [start, start + len(block)]
                here = order[slice(*ordered.searchsorted(span))]
                own[here] = block[rank1[here] - start, rank2[here]]
                wanted = slice(*asked1.searchsorted(span))
                rows[wanted] = block[asked1[wanted] - start]
                columns[:, slice(*span)] = block[:, asked2].T
                start += len(block)
                bar.advance(len(block))
        return own, rows, columns

    def _influence(self) -> Iterator[Floats]:
        rank1, rank2, asked1, asked2 = self._places
        (own, rows, columns), w = self._sums, self.lattice.weights
        for bound1, row in zip(asked1, rows, strict=True):
            for part in blocks(len(asked2), len(own)):
                bound2 = asked2[part, None]
                within_first = np.where(rank2 > bound2, columns[part][:, rank1], own)
                block = np.where(rank1 > bound1, row[np.minimum(rank2, bound2)], within_first)
                yield block if w is None else block * w

    def _variance(self) -> Floats:
        """The sums of squares, quadrant by quadrant, with no pass over subjects for each point."""
        rank1, rank2, asked1, asked2 = self._places
        own, rows, columns = self._sums
        w = np.ones(len(own)) if self.lattice.weights is None else self.lattice.weights
        past1 = _past(asked1, rank1, rank2, rows.shape[1], w**2)
        past2 = _past(asked2, rank2, rank1, columns.shape[1], w**2)
        past_both = _past(asked1, rank1, np.searchsorted(asked2, rank2), len(asked2) + 1, w**2)
        places = [ranks.astype(float) for ranks in self._places]
        quadrants = Orthants(places[:2], places[2:]).sum((w * own) ** 2)
        quadrants += np.cumsum(past1 * rows * rows, axis=1)[:, asked2]
        quadrants += np.cumsum(past2 * columns * columns, axis=1)[:, asked1].T
        corner = rows[:, asked2]
        quadrants += np.cumsum(past_both[:, :0:-1], axis=1)[:, ::-1] * corner * corner
        return quadrants.ravel()


def _past(bounds: Ints, rank: Ints, other: Ints, width: int, terms: Floats) -> Floats:
    """For each bound and each ``other`` rank, the ``terms`` of those with ``rank`` above it."""
    cells = np.searchsorted(bounds, rank) * width + other
    table = np.bincount(cells, terms, (len(bounds) + 1) * width).reshape(-1, width)
    return np.cumsum(table[:0:-1], axis=0, dtype=float)[::-1]
