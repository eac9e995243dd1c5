"""The validated form in which every layout ends."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaptools._base.arrays import Bools, Floats, Ints
from gaptools._base.errors import DataError
from gaptools._base.limits import check_size
from gaptools._data.covariates import NO_COVARIATES, Covariates
from gaptools._data.wording import named

# The last axis runs over subjects, so that each event's column is contiguous.
Arrays: TypeAlias = dict[str, NDArray[Any]]


class Table(NamedTuple):
    """A row for each subject, a column for each gap."""

    times: Floats
    gaps: Floats
    events: Bools


class Episodes(NamedTuple):
    """A row for each gap begun, by subject and then by ``number``, which counts from 0."""

    subject: Ints
    number: Ints
    start: Floats
    stop: Floats
    gap: Floats
    event: Bools


def frozen(arrays: Arrays) -> Arrays:
    """The same arrays, made read-only."""
    for array in arrays.values():
        array.setflags(write=False)
    return arrays


def unrolled(counts: Ints) -> tuple[Ints, Ints]:
    """The subject of each row and its place in that subject's series, from the series' lengths."""
    subject = np.repeat(np.arange(len(counts)), counts)
    return subject, np.arange(len(subject)) - (np.cumsum(counts) - counts)[subject]


@dataclass(frozen=True, eq=False)
class Ragged:
    """Series laid end to end, so that one long series does not widen everybody's row."""

    counts: Ints  # of each subject's gaps begun
    rows: Arrays  # times, gaps and events
    width: int

    @cached_property
    def starts(self) -> Ints:
        """Each subject's first row."""
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def table(self) -> Arrays:
        """Every gap, side by side."""
        return self.first(self.width)

    def first(self, width: int) -> Arrays:
        """The first gaps, side by side."""
        shape = width, len(self.counts)
        what = f"A table of {shape[1]:,} subjects by {width:,} gaps"
        advice = "Build the data with max_gaps= to keep the first few gaps."
        check_size(what, advice, held=len(self.rows) * width * shape[1])
        table = {key: np.zeros(shape, flat.dtype) for key, flat in self.rows.items()}
        for k in range(width):
            table["times"][k] = table["times"][k - 1]
            begun = np.flatnonzero(self.counts > k)
            for key, flat in self.rows.items():
                table[key][k, begun] = flat[self.starts[begun] + k]
        return frozen(table)

    def take(self, subjects: Ints) -> "Ragged":
        """The given subjects."""
        counts = self.counts[subjects]
        owner, number = unrolled(counts)
        places = self.starts[subjects][owner] + number
        return Ragged(counts, {key: flat[places] for key, flat in self.rows.items()}, self.width)


class Contents(NamedTuple):
    """Validated data. Times, gaps and events are in ``ragged`` if it is there, else in ``arrays``.

    ``notes`` say what was done with the input. ``row_labels`` are the input's own, if it had any.
    ``episode_covariates`` have a row for each row of `episodes`.
    """

    arrays: Arrays
    names: tuple[str, ...]
    unit: str | None = None
    covariates: Covariates = NO_COVARIATES
    dropped: int = 0
    notes: tuple[str, ...] = ()
    cluster_labels: tuple[Hashable, ...] = ()
    ragged: Ragged | None = None
    row_labels: Any = None
    episode_covariates: Covariates = NO_COVARIATES

    @property
    def size(self) -> int:
        """The number of subjects."""
        return int(next(iter(self.arrays.values())).shape[-1])

    @property
    def is_series(self) -> bool:
        """Whether the events are successive, and not parallel."""
        return "competing" in self.arrays

    @property
    def table(self) -> Arrays:
        """Times, gaps and events of shape (K, n), which ragged series build when first asked."""
        return self.arrays if self.ragged is None else self.ragged.table

    def first(self, width: int) -> Table:
        """The first gaps."""
        width = min(width, len(self.names))
        table = self.arrays if self.ragged is None else self.ragged.first(width)
        return Table(*(table[key][:width].T for key in Table._fields))

    def end(self) -> tuple[Floats, Bools]:
        """Each subject's last time, and whether every event was seen."""
        if self.ragged is None:
            return self.arrays["times"][-1], self.arrays["events"][-1]
        last = self.ragged.starts + self.ragged.counts - 1
        return self.ragged.rows["times"][last], self.ragged.rows["events"][last]

    def gaps_begun(self) -> Ints:
        """How many rows each subject has in `episodes`."""
        if self.ragged is None:
            return np.asarray(1 + self.arrays["events"][:-1].sum(axis=0))
        return self.ragged.counts

    def episode_rows(self, subject: Ints, number: Ints | int) -> Ints:
        """The rows of `episodes` that hold these subjects' gaps."""
        counts = self.gaps_begun()
        return (np.cumsum(counts) - counts)[subject] + number

    def episodes(self) -> Episodes:
        """Every gap that was begun."""
        subject, number = unrolled(self.gaps_begun())
        if self.ragged is None:
            stop, gap, event = (self.arrays[key][number, subject] for key in Table._fields)
        else:
            stop, gap, event = (self.ragged.rows[key].view() for key in Table._fields)
        start = np.where(number > 0, np.roll(stop, 1), 0.0)
        return Episodes(subject, number, start, stop, gap, event)

    def where(self, rows: Ints) -> str:
        """Where a fault lies: the subjects' ids, or else the input's row labels or positions."""
        rows = np.unique(rows)
        if self.covariates.ids is not None:
            return f"for {named('subject', self.covariates.ids.take(rows).to_series())}"
        return f"in {named('row', rows if self.row_labels is None else self.row_labels[rows])}"

    def groups(self, name: Hashable) -> dict[Any, Ints]:
        """The subjects who have each value of a covariate."""
        if name in self.episode_covariates.names:
            raise DataError(f"{name!r} changes from gap to gap, so it cannot group the subjects.")
        variable = self.covariates.named(name)
        groups = variable.rows_by_value()
        if sum(map(len, groups.values())) < self.size:
            where = self.where(np.flatnonzero(variable.to_series().isna()))
            raise DataError(
                f"Covariate {variable.name!r} is missing {where}, so the group is unknown. Fill it "
                f"in, or leave them out with data.take(data.covariates[{variable.name!r}].notna())."
            )
        return groups

    def take(self, rows: Ints) -> "Contents":
        """The given subjects. Counts of what was left out describe the whole, so they go."""
        by_episode = self.episode_covariates
        if by_episode.variables:
            owner, number = unrolled(self.gaps_begun()[rows])
            by_episode = by_episode.take(self.episode_rows(rows[owner], number))
        return self._replace(
            episode_covariates=by_episode,
            arrays={key: array.take(rows, axis=-1) for key, array in self.arrays.items()},
            covariates=self.covariates.take(rows),
            dropped=0,
            notes=(),
            ragged=None if self.ragged is None else self.ragged.take(rows),
            row_labels=None if self.row_labels is None else self.row_labels.take(rows),
        )
