"""Influence values, and the variances and covariances that follow from them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations_with_replacement

import numpy as np

from gaptools._base.arrays import Floats, Ints
from gaptools._base.limits import FEWER_TIMES, blocks, check_size
from gaptools._base.progress import Progress


def by_group(values: Floats, group: Ints, count: int) -> Floats:
    """Sum the columns of ``values`` within each of ``count`` groups."""
    return np.array([np.bincount(group, row, count) for row in values]).reshape(-1, count)


@dataclass(frozen=True, eq=False)
class SamplingError:
    """How to compute the standard errors of some estimates, when they are first wanted.

    ``blocks()`` yields influence values, a row for each estimate and a column for each
    subject, a few rows at a time. An influence value is the subject's case weight times the
    derivative with respect to it. Subjects of one of the ``clusters`` are summed, then squared.

    Without clusters a formula, where there is one, replaces the sums of squares. It is
    ``closed`` if it equals them, and costs no more than the estimates did. Callables are
    partials of methods, not closures, so that results can be pickled.

    The estimates reported are ``gradient`` times those numbered ``chosen``. A table does not wait
    for errors that are ``slow``.
    """

    blocks: Callable[[], Iterable[Floats]]
    variance_formula: Callable[[], Floats] | None = None
    covariance_formula: Callable[[], Floats] | None = None
    gradient: Floats | float = 1.0
    chosen: Ints | None = None
    closed: bool = False
    clusters: Ints | None = None
    slow: bool = False

    def scaled(self, gradient: Floats | float) -> "SamplingError":
        """The delta method, for a function of each estimate with this derivative."""
        return replace(self, gradient=self.gradient * gradient)

    def clustered(self, clusters: Ints | None) -> "SamplingError":
        """The same estimates' standard errors, if subjects are dependent within these clusters."""
        if clusters is None:
            return self
        return replace(replace(self, closed=False).by_influence(), clusters=clusters)

    def by_influence(self) -> "SamplingError":
        """Without any formula that differs from the sums of squares."""
        if self.closed:
            return self
        return replace(self, variance_formula=None, covariance_formula=None)

    def _reported(self, rows: Floats, power: int = 1) -> Floats:
        scaled = np.asarray((rows.T * self.gradient**power).T)
        return scaled if self.chosen is None else scaled[self.chosen]

    def _computed(self, size: int) -> int:
        """How many rows the blocks have, when ``size`` estimates are reported."""
        return size if self.chosen is None else int(self.chosen.max()) + 1

    def _checked(self, size: int, *, keep: bool) -> Iterator[Floats]:
        for block in self.blocks():
            cells = self._computed(size) * block.shape[1]
            what = f"The standard errors of {size:,} estimates from {block.shape[1]:,} subjects"
            check_size(what, FEWER_TIMES, held=cells * keep, visited=cells)
            yield block

    def _by_unit(self, block: Floats) -> Floats:
        if self.clusters is None:
            return block
        return by_group(block, self.clusters, int(self.clusters.max()) + 1)

    def _stacked(self, size: int, *, by_unit: bool) -> Floats:
        stack, done = np.empty(0), 0
        with Progress(self._computed(size), "Errors") as bar:
            for block in self._checked(size, keep=not by_unit or self.clusters is None):
                rows = self._by_unit(block) if by_unit else block
                if done == 0:
                    stack = np.empty((self._computed(size), rows.shape[1]))
                stack[done : done + len(rows)] = rows
                done += len(rows)
                bar.advance(len(rows))
        return stack

    def variance(self, size: int) -> Floats:
        """The variances of the ``size`` estimates."""
        if self.variance_formula is not None:
            return self._reported(self.variance_formula(), power=2)
        squares = []
        with Progress(self._computed(size), "Errors") as bar:
            for block in map(self._by_unit, self._checked(size, keep=False)):
                squares.append(np.einsum("qi,qi->q", block, block))
                bar.advance(len(block))
        return self._reported(np.concatenate(squares), power=2)

    def influence(self, size: int) -> Floats:
        """A row for each of the ``size`` estimates, and a column for each subject."""
        return self._reported(self._stacked(size, by_unit=False))

    def covariance(self, size: int) -> Floats:
        check_size("The covariance matrix", FEWER_TIMES, held=size * size)
        if self.covariance_formula is not None:
            covariance = self.covariance_formula()
        else:
            rows = self._stacked(size, by_unit=True)
            covariance = rows @ rows.T
        return self._reported(self._reported(covariance).T)

    def combined(self, coefficients: Floats) -> Floats:
        """Influence values of ``coefficients @ estimates``, without keeping those of each."""
        assert self.chosen is None
        gradients, total, done = coefficients * self.gradient, np.zeros(()), 0
        for block in self._checked(gradients.shape[1], keep=False):
            total = total + gradients[:, done : done + len(block)] @ block
            done += len(block)
        return total


def transposed(blocks: Callable[[], Iterable[Floats]], shape: tuple[int, ...]) -> SamplingError:
    """The sampling error of a grid, from influence values that come column by column."""
    order = np.arange(shape[0] * shape[1]).reshape(shape[::-1]).T.ravel()
    by_column = SamplingError(blocks, chosen=order)
    return SamplingError(
        partial(_in_one_block, by_column, len(order)), partial(by_column.variance, len(order))
    )


def _in_one_block(error: SamplingError, size: int) -> list[Floats]:
    return [error.influence(size)]


@dataclass(frozen=True, eq=False)
class InfluenceProcess:
    """A subject's influence at step j is ``balances @ factors[:, j]``.

    Each subject holds a few balances, which start at its column of ``opening``. Entry r adds
    ``changes[:, r]`` to those of ``subject[r]``, from ``step[r]`` on. The factors are common to
    all, so the variance at every step costs one pass through the entries.
    """

    opening: Floats
    subject: Ints
    step: Ints
    changes: Floats
    factors: Floats

    def variance(self) -> Floats:
        """The sum of squared influence values, at every step."""
        steps = self.factors.shape[1]
        order = np.argsort(self.subject * steps + self.step, kind="stable")
        subject, step, changes = self.subject[order], self.step[order], self.changes[:, order]
        counts = np.bincount(subject, minlength=self.opening.shape[1])
        before = np.cumsum(changes, axis=1) - changes
        before += self.opening[:, subject] - before[:, (np.cumsum(counts) - counts)[subject]]
        after, variance = before + changes, np.zeros(steps)
        for a, b in combinations_with_replacement(range(len(changes)), 2):
            growth = np.bincount(step, after[a] * after[b] - before[a] * before[b], steps)
            products = self.opening[a] @ self.opening[b] + np.cumsum(growth)
            variance += (1 + (a != b)) * self.factors[a] * self.factors[b] * products
        return np.maximum(variance, 0)

    @cached_property
    def _by_step(self) -> tuple[Ints, Ints]:
        """The entries in order of step, and how many have been made by each step."""
        made = np.cumsum(np.bincount(self.step, minlength=self.factors.shape[1]))
        return np.argsort(self.step), made

    def influence(self, steps: Ints) -> Iterator[Floats]:
        """Influence values at ascending steps, a row for each, in blocks."""
        (order, made), balances, done = self._by_step, self.opening.copy(), 0
        for part in blocks(len(steps), balances.shape[1]):
            block = np.empty((part.stop - part.start, balances.shape[1]))
            for row, step in zip(block, steps[part], strict=True):
                new, done = order[done : made[step]], made[step]
                for balance, change in zip(balances, self.changes, strict=True):
                    np.add.at(balance, self.subject[new], change[new])
                row[:] = self.factors[:, step] @ balances
            yield block

    def combined(self, coefficients: Floats) -> Floats:
        """Influence values of a sum over all the steps, with these coefficients."""
        later = np.cumsum((self.factors * coefficients)[:, ::-1], axis=1)[:, ::-1]
        entries = np.einsum("kr,kr->r", self.changes, later[:, self.step])
        n = self.opening.shape[1]
        return np.asarray(later[:, 0] @ self.opening + np.bincount(self.subject, entries, n))
