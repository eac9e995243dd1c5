"""Sample means in which each subject is weighted by 1 / G at a time of its own."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._core.censoring import Censoring


@dataclass(frozen=True)
class WeightedMeans:
    """Several means over all n subjects, to which only the subjects ``rows`` add anything.

    ``terms[q, i]`` is what subject ``rows[i]`` adds to sum q, and ``by_step[q, j]`` is the
    part of that sum that is weighted by step j of G.
    """

    censoring: Censoring
    rows: Ints
    terms: Floats
    by_step: Floats

    @property
    def value(self) -> Floats:
        return np.asarray(self.terms.sum(axis=1) / self.censoring.n)

    def __add__(self, other: "WeightedMeans") -> "WeightedMeans":
        return replace(self, terms=self.terms + other.terms, by_step=self.by_step + other.by_step)

    def __sub__(self, other: "WeightedMeans") -> "WeightedMeans":
        return replace(self, terms=self.terms - other.terms, by_step=self.by_step - other.by_step)

    def __mul__(self, factor: Floats | float) -> "WeightedMeans":
        column = np.reshape(factor, (-1, 1))
        return replace(self, terms=self.terms * column, by_step=self.by_step * column)

    def influence(self) -> Floats:
        """Each subject's own term less the mean, plus its influence through G, over n."""
        influence = self.censoring.influence(self.by_step) - self.value[:, None]
        influence[:, self.rows] += self.terms
        return influence / self.censoring.n

    def influence_blocks(self) -> list[Floats]:
        return [self.influence()]


def influence_of(means: Callable[[], Iterable[WeightedMeans]]) -> Iterator[Floats]:
    """The influence values of means that are computed a block at a time."""
    return (block.influence() for block in means())


def weigh(
    censoring: Censoring,
    rows: Ints,
    counted: Bools | Floats,
    step: Ints,
    credited: Ints | None = None,
) -> WeightedMeans:
    """Means of ``counted / G``, with G read on ``step``. ``counted`` has a row for each mean.

    Each term is booked to the step that weighs it, or to ``credited`` if that is given.
    """
    terms = np.atleast_2d(counted * censoring.weights[step])
    booked = np.broadcast_to(step if credited is None else credited, terms.shape)
    by_step = np.empty((len(terms), len(censoring.weights)))
    for row in range(len(terms)):
        by_step[row] = np.bincount(booked[row], terms[row], by_step.shape[1])
    return WeightedMeans(censoring, rows, terms, by_step)


def weigh_span(censoring: Censoring, rows: Ints, start: Floats, stop: Floats) -> WeightedMeans:
    """The mean of the integral of 1 / G from each subject's ``start`` to its ``stop``."""
    edges = np.concatenate([[0.0], censoring.table.times])
    widths = np.append(np.diff(edges), 0.0)
    up_to_edge = np.cumsum(widths * censoring.weights) - widths * censoring.weights

    def from_zero(end: Floats) -> WeightedMeans:
        step = censoring.step(end, before=False)
        rest = end - edges[step]
        passed = len(end) - np.cumsum(np.bincount(step, minlength=len(edges)))
        time_spent = passed * widths + np.bincount(step, rest, len(edges))
        terms = up_to_edge[step] + rest * censoring.weights[step]
        return WeightedMeans(censoring, rows, terms[None], (time_spent * censoring.weights)[None])

    return from_zero(stop) - from_zero(start)
